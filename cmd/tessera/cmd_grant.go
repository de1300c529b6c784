package main

import (
	"context"
	"fmt"
	"slices"
	"strconv"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"tessera/auth"
	"tessera/schema/record"
)

func newGrantCommand(a *app) *cobra.Command {
	return newParentCommand("grant", "Grant scopes to the users of your identity provider",
		bindCommand(a, runGrantAdd, &cobra.Command{
			Use: "add (--subject S | --group G) (--project P... | --collection C... | --global)", Short: "Grant a scope to a subject or a group", Args: cobra.NoArgs,
			Long: `Grant a scope to a subject or a group of the provider in "serve --oidc-issuer". A user
with no grant has no access. A user's grants are merged if one scope can represent them.`,
			Example: "  tessera grant add --group engineering --project web",
		}),
		bindCommand(a, runGrantList, &cobra.Command{Use: "list", Short: "List the grants", Example: "  tessera grant list", Args: cobra.NoArgs}),
		bindCommand(a, runGrantRemove, &cobra.Command{
			Use: "remove (ID | --subject S | --group G)", Short: "Remove a grant, or all grants of a subject or group, effective from the next call",
			Example: "  tessera grant remove --group contractors", Args: cobra.MaximumNArgs(1),
		}))
}

// granteeOptions selects the subject or group of a grant.
type granteeOptions struct {
	jsonOptions
	subject, group string
}

func (o *granteeOptions) addFlags(flags *pflag.FlagSet) {
	o.jsonOptions.addFlags(flags)
	flags.StringVar(&o.subject, "subject", "", "the user whose tokens have this `sub` claim")
	flags.StringVar(&o.group, "group", "", "the members of this `group`; see serve --oidc-groups-claim")
}

type grantAddOptions struct {
	granteeOptions
	scopeOptions
}

func (o *grantAddOptions) addFlags(flags *pflag.FlagSet) {
	o.granteeOptions.addFlags(flags)
	o.scopeOptions.addFlags(flags)
}

func runGrantAdd(ctx context.Context, a *app, opts *grantAddOptions, _ []string) error {
	if (opts.subject == "") == (opts.group == "") {
		return a.newUsageError("pass exactly one of --subject and --group")
	}
	r, requested, err := a.resolveAdminGrant(ctx, tokenOptions{scopeOptions: opts.scopeOptions})
	if err != nil {
		return err
	}
	grant, err := a.auth.Grants.Add(ctx, opts.subject, opts.group, requested.Scope)
	if err != nil {
		return err
	}
	a.stdout.printResult(opts.asJSON, grant, "Grant %d gives %s: %s.", grant.ID, formatGrantee(grant), r.formatScope(grant.Scope))
	return a.warnIfUnmergeable(ctx, grant)
}

func formatGrantee(g record.AccessGrant) string {
	if g.Group != "" {
		return "group " + g.Group
	}
	return "subject " + g.Subject
}

// warnIfUnmergeable reports the first grant that can apply to the same user as added but cannot be merged with it.
func (a *app) warnIfUnmergeable(ctx context.Context, added record.AccessGrant) error {
	grants, err := a.auth.Grants.List(ctx)
	for _, other := range grants {
		isDifferentUser := added.Subject != "" && other.Subject != "" && added.Subject != other.Subject
		if _, isMergeable := auth.NewScopeFromRecord(added.Scope).Join(auth.NewScopeFromRecord(other.Scope)); !isMergeable && !isDifferentUser {
			a.printStatus("A user who also has grant %d (%s) gets only one of the two, since a token's paths and tools apply to all its projects: "+
				"the one with fewer kinds of restriction, or else the older. `tessera token list` shows each user's scope.", other.ID, formatGrantee(other))
			break
		}
	}
	return err
}

func runGrantList(ctx context.Context, a *app, opts *jsonOptions, _ []string) error {
	r, err := a.newAdminResolver(ctx)
	if err != nil {
		return err
	}
	grants, err := a.auth.Grants.List(ctx)
	if err == nil {
		printList(a.stdout, opts.asJSON, grants, "ID\tFOR\tADDED\tSCOPE", func(g record.AccessGrant) []any {
			return []any{g.ID, formatGrantee(g), formatLocalTime(g.CreatedAt), r.formatScope(g.Scope)}
		})
	}
	return err
}

func runGrantRemove(ctx context.Context, a *app, opts *granteeOptions, ids []string) error {
	if len(ids)+min(len(opts.subject), 1)+min(len(opts.group), 1) != 1 {
		return a.newUsageError("pass exactly one of ID, --subject and --group")
	}
	grants, err := a.auth.Grants.List(ctx)
	if err != nil {
		return err
	}
	grants = slices.DeleteFunc(grants, func(g record.AccessGrant) bool {
		return (g.Subject != opts.subject || g.Group != opts.group) && !slices.Contains(ids, strconv.FormatInt(g.ID, 10))
	})
	for _, g := range grants {
		if err := a.auth.Grants.Remove(ctx, g.ID); err != nil {
			return fmt.Errorf("grant %d: %w", g.ID, err)
		}
	}
	a.stdout.printResult(opts.asJSON, map[string]int{"removed": len(grants)}, "Removed %s.", formatCount(len(grants), "grant"))
	if len(grants) == 0 {
		a.printStatus("No grant matched. `tessera grant list` shows their ids, subjects and groups.")
		return exitNoMatch
	}
	return nil
}
