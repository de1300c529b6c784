package main

import (
	"context"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"tessera/auth"
	"tessera/schema/record"
)

func newAppCommand(a *app) *cobra.Command {
	return newParentCommand("app", "Manage the client credentials with which services sign in",
		bindCommand(a, runAppCreate, &cobra.Command{
			Use: "create NAME (--project P... | --collection C... | --global)", Short: "Create a client id and secret with a fixed scope", Args: cobra.MaximumNArgs(1),
			Long: `Create a client id and secret with a fixed scope. A service exchanges them for tokens
at /token of a gateway that runs with --oauth, using the client credentials grant.
NAME, or --agent, is the agent of those tokens.`,
			Example: "  tessera app create nightly --project web",
		}),
		bindCommand(a, runAppList, &cobra.Command{Use: "list", Short: "List the apps, without their secrets", Example: "  tessera app list", Args: cobra.NoArgs}),
		bindCommand(a, runAppRemove, &cobra.Command{
			Use: "remove APP", Short: "Remove an app by name or client id, and revoke its tokens", Example: "  tessera app remove nightly", Args: cobra.ExactArgs(1),
		}))
}

// An appRow is the JSON representation of an [auth.App].
type appRow struct {
	ClientID string `json:"client_id"`
	Secret   string `json:"client_secret,omitempty"`
	Name     string `json:"name"`
	record.Scope
	Issuer    string    `json:"issuer"`
	CreatedAt time.Time `json:"created_at"`
}

func newAppRow(service auth.App, secret string) appRow {
	return appRow{service.ClientID, secret, service.Name, service.ToRecord(), service.Issuer, service.CreatedAt}
}

type appCreateOptions struct{ issueOptions }

func (o *appCreateOptions) addFlags(flags *pflag.FlagSet) {
	o.jsonOptions.addFlags(flags)
	o.addTokenFlags(flags, auth.MaxAppTokenTTL, "the time to live of each token, at most 2h")
}

func runAppCreate(ctx context.Context, a *app, opts *appCreateOptions, args []string) error {
	if len(args) == 1 {
		if opts.agent != "" && opts.agent != args[0] {
			return a.newUsageError("pass NAME or --agent, not both")
		}
		opts.agent = args[0]
	}
	r, grant, err := a.resolveAdminGrant(ctx, opts.tokenOptions)
	if err != nil {
		return err
	}
	mode, _ := a.auth.Tokens.GetDevMode(ctx) // only selects a notice
	service, secret, err := a.auth.Apps.Create(ctx, r.Caller, grant)
	if err == nil && mode == auth.DevModeUntilFirstToken {
		a.printStatus("note: %s", auth.DevModeEndedNotice)
	}
	switch {
	case err != nil:
		return err
	case opts.asJSON:
		a.stdout.printJSON(newAppRow(service, secret))
	default:
		a.stdout.printLine("client_id=%s", service.ClientID)
		a.stdout.printLine("client_secret=%s", secret)
		a.printStatus("The secret is not shown again. It grants %s, at a gateway that runs with --oauth.", r.formatScope(service.ToRecord()))
	}
	return nil
}

func runAppList(ctx context.Context, a *app, opts *jsonOptions, _ []string) error {
	r, err := a.newAdminResolver(ctx)
	if err != nil {
		return err
	}
	services, err := a.auth.Apps.List(ctx)
	if err != nil {
		return err
	}
	var rows []appRow
	for _, service := range services {
		rows = append(rows, newAppRow(service, ""))
	}
	printList(a.stdout, opts.asJSON, rows, "NAME\tCLIENT ID\tISSUER\tCREATED\tSCOPE", func(row appRow) []any {
		return []any{row.Name, row.ClientID, row.Issuer, formatLocalTime(row.CreatedAt), r.formatScope(row.Scope)}
	})
	return nil
}

func runAppRemove(ctx context.Context, a *app, opts *jsonOptions, args []string) error {
	services, err := a.auth.Apps.List(ctx)
	if err != nil {
		return err
	}
	clientID := args[0]
	if i := slices.IndexFunc(services, func(service auth.App) bool { return service.Name == args[0] }); i >= 0 {
		clientID = services[i].ClientID
	}
	revokedCount, err := a.auth.Apps.Remove(ctx, clientID)
	if err == nil {
		a.stdout.printResult(opts.asJSON, map[string]any{"client_id": clientID, "sessions_revoked": revokedCount},
			"Removed %s, and revoked %s.", args[0], formatCount(revokedCount, "token"))
	}
	return err
}
