package main

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"tessera/mcpserver"
	"tessera/schema/record"
)

func newConsentCommand(a *app) *cobra.Command {
	return newParentCommand("consent", "Manage what each client may do under serve --ask-consent",
		bindCommand(a, runConsentList, &cobra.Command{
			Use: "list", Short: "List the decisions and pending requests", Example: "  tessera consent list", Args: cobra.NoArgs,
		}),
		bindCommand(a, runConsentDecide, &cobra.Command{
			Use: "grant --client C --project P (--tool T | --all-tools)", Short: "Allow a client to use a tool on a project",
			Example: "  tessera consent grant --client cursor --project web --tool search", Args: cobra.NoArgs,
		}),
		bindCommand(a, runConsentDecide, &cobra.Command{
			Use: "deny --client C --project P (--tool T | --all-tools)", Short: "Deny a client a tool on a project, with no further prompt",
			Example: "  tessera consent deny --client cursor --project web --tool search", Args: cobra.NoArgs,
		}),
		bindCommand(a, runConsentForget, &cobra.Command{
			Use: "forget --client C [--project P] [--tool T]", Short: "Delete a client's decisions, so that it must request consent again",
			Example: "  tessera consent forget --client cursor", Args: cobra.NoArgs,
		}))
}

func runConsentList(ctx context.Context, a *app, opts *jsonOptions, _ []string) error {
	r, err := a.newAdminResolver(ctx)
	if err != nil {
		return err
	}
	consents, err := a.auth.Consents.List(ctx)
	if err == nil {
		printList(a.stdout, opts.asJSON, consents, "CLIENT\tPROJECT\tTOOL\tDECISION\tSINCE", func(c record.Consent) []any {
			return []any{c.Client, r.GetProject(c.ProjectID).Name, c.Tool, formatDecision(c), formatLocalTime(c.UpdatedAt)}
		})
	}
	return err
}

func formatDecision(c record.Consent) string {
	if c.SingleUse {
		return string(c.Decision) + " once"
	}
	return string(c.Decision)
}

// consentOptions selects the client, projects and tool of a decision.
type consentOptions struct {
	client, tool string
	projects     []string
	allTools     bool
}

func (o *consentOptions) addFlags(flags *pflag.FlagSet) {
	flags.StringVar(&o.client, "client", "", "the client's `name`")
	flags.StringArrayVar(&o.projects, "project", nil, "the `project`, by id, name or path (repeatable)")
	flags.StringVar(&o.tool, "tool", "", "the `tool`")
	flags.BoolVar(&o.allTools, "all-tools", false, "every tool")
}

// resolveProjects validates o and returns the IDs of its projects.
func (o *consentOptions) resolveProjects(ctx context.Context, a *app) (r resolver, ids []int64, err error) {
	switch names := listToolNames(func(mcpserver.Tool) bool { return true }); {
	case o.client == "":
		return r, nil, a.newUsageError("--client is required")
	case o.tool != "" && o.allTools:
		return r, nil, a.newUsageError("pass --tool or --all-tools, not both")
	case o.tool != "" && !slices.Contains(names, o.tool):
		return r, nil, fmt.Errorf("unknown tool %q; choose from %s", o.tool, strings.Join(names, ", "))
	}
	if r, err = a.newAdminResolver(ctx); err == nil {
		ids, err = r.resolveProjectIDs(o.projects)
	}
	return r, ids, err
}

type consentDecideOptions struct {
	consentOptions
	singleUse bool
}

func (o *consentDecideOptions) addFlags(flags *pflag.FlagSet) {
	o.consentOptions.addFlags(flags)
	flags.BoolVar(&o.singleUse, "once", false, "for the next call only")
}

// runConsentDecide runs "consent grant" and "consent deny".
func runConsentDecide(ctx context.Context, a *app, opts *consentDecideOptions, _ []string) error {
	r, ids, err := opts.resolveProjects(ctx, a)
	if err != nil {
		return err
	}
	if len(ids) == 0 || opts.tool == "" && !opts.allTools {
		return a.newUsageError("pass --project, and --tool or --all-tools")
	}
	consent := record.Consent{Client: opts.client, Tool: cmp.Or(opts.tool, record.AllTools), SingleUse: opts.singleUse, Decision: record.Denied}
	if a.command.Name() == "grant" {
		consent.Decision = record.Granted
	}
	for _, consent.ProjectID = range ids {
		if err := a.auth.Consents.SetDecision(ctx, consent); err != nil {
			return err
		}
		a.printStatus("%s is %s: %s on %s.", opts.client, formatDecision(consent), cmp.Or(opts.tool, "all tools"), r.GetProject(consent.ProjectID).Name)
	}
	return nil
}

type consentForgetOptions struct {
	jsonOptions
	consentOptions
}

func (o *consentForgetOptions) addFlags(flags *pflag.FlagSet) {
	o.jsonOptions.addFlags(flags)
	o.consentOptions.addFlags(flags)
}

func runConsentForget(ctx context.Context, a *app, opts *consentForgetOptions, _ []string) error {
	_, ids, err := opts.resolveProjects(ctx, a)
	if err != nil {
		return err
	}
	if len(ids) == 0 {
		ids = []int64{0} // all projects
	}
	total := 0
	for _, id := range ids {
		deletedCount, err := a.auth.Consents.Delete(ctx, opts.client, id, cmp.Or(opts.tool, record.AllTools))
		if err != nil {
			return err
		}
		total += deletedCount
	}
	a.stdout.printDeletedCount(opts.asJSON, total, "decision")
	if total == 0 {
		return exitNoMatch
	}
	return nil
}
