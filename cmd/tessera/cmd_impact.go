package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"tessera/internal/render"
	"tessera/internal/toolapi"
	"tessera/search"
)

type impactOptions struct {
	listOptions
	args toolapi.ImpactArgs
}

func (o *impactOptions) addFlags(flags *pflag.FlagSet) {
	o.listOptions.addFlags(flags)
	flags.StringVar((*string)(&o.args.Direction), "direction", "", "callers or callees (default callers, or callees with --to)")
	flags.StringVar(&o.args.To, "to", "", "print one call path between NAME and this `symbol`")
	flags.IntVar(&o.args.Depth, "depth", 0, "the maximum depth, up to 10 (default 3, or 10 with --to)")
}

func newImpactCommand(a *app) *cobra.Command {
	return bindCommand(a, runImpact, &cobra.Command{
		Use: "impact NAME [PATH]", Short: "List a symbol's callers or callees, or a call path", Args: cobra.RangeArgs(1, 2), Annotations: selfAuthorizing,
		Long: `List the symbols that depend on NAME, directly or transitively, or with --direction callees
the functions that it calls. With --to, print one call path from NAME to that symbol,
through interfaces, function values and callbacks; if there is none, a note says where it
breaks. Each row has the location of the use or call.`,
		Example: "  tessera impact Store.Revoke .\n  tessera impact main --to Store.Revoke .",
	})
}

func runImpact(ctx context.Context, a *app, opts *impactOptions, args []string) error {
	q, err := a.startListQuery(ctx, opts.args, opts.listOptions, args[1:], "")
	if err != nil {
		return err
	}
	opts.args.SymbolName, opts.args.ListArgs = args[0], q.filter
	printRow := func(location, name, description string, depth int, confidence search.Confidence) {
		if description = fmt.Sprintf("depth %d, %s", depth, description); confidence != search.Resolved {
			description += ", unresolved"
		}
		fmt.Fprintf(a.stdout, "%s: %s  %s\n", location, a.stdout.applyStyle(bold, name), a.stdout.applyStyle(faint, "["+description+"]"))
	}
	if opts.args.ListsCalls() {
		return runListTool(ctx, q, opts.args, func(calls []search.Call) {
			for _, c := range calls {
				location := q.formatLocation(search.Location{ProjectID: c.Caller.ProjectID, FilePath: c.Caller.FilePath}, c.Caller.Line)
				printRow(location, c.QualifiedName, render.DescribeCall(c.Edge, c.Caller.QualifiedName, c.Via), c.Depth, c.Confidence)
			}
		})
	}
	return runListTool(ctx, q, opts.args, func(dependents []search.Dependent) {
		for _, d := range dependents {
			printRow(q.formatLocation(d.Location, d.Line), d.QualifiedName, "uses "+d.Via, d.Depth, d.Confidence)
		}
	})
}
