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

type refsOptions struct {
	listOptions
	args toolapi.ReferencesArgs
}

func (o *refsOptions) addFlags(flags *pflag.FlagSet) {
	o.listOptions.addFlags(flags)
	flags.StringVar((*string)(&o.args.Kind), "kind", "", "only this kind: call, import, extends, use or implements")
	flags.IntVarP(&o.args.Context, "context", "C", 0, "print this many `lines` before and after each reference")
	flags.BoolVar(&o.args.Definitions, "definitions", false, "also list the definitions, prototypes and overrides")
}

func newRefsCommand(a *app) *cobra.Command {
	return bindCommand(a, runRefs, &cobra.Command{
		Use: "refs NAME [PATH]", Aliases: []string{"references"}, Short: "Find where a name is used", Args: cobra.RangeArgs(1, 2), Annotations: selfAuthorizing,
		Long: `Find where a name is used in code. Qualify NAME, as in Server.Close, to exclude other
symbols with that name. Resolved references come first, then calls through an interface
or base class; the rest are marked "by name only". --kind implements lists the types
or methods that implement or override NAME.`,
		Example: "  tessera refs Store.Revoke .",
	})
}

func runRefs(ctx context.Context, a *app, opts *refsOptions, args []string) error {
	q, err := a.startListQuery(ctx, opts.args, opts.listOptions, args[1:], "")
	if err != nil {
		return err
	}
	opts.args.SymbolName, opts.args.ListArgs = args[0], q.filter
	return runListTool(ctx, q, opts.args, func(references []search.Reference) {
		for _, r := range references {
			description := "[" + render.DescribeReference(r.Kind, r.Target.QualifiedName, r.Via, r.FromSymbol) + "]"
			for _, row := range render.NumberMatch(r.Line, r.Text, r.Before, r.After) {
				if location := q.formatLocation(r.Location, row.Line); row.Context {
					fmt.Fprintf(a.stdout, "%s- %s\n", location, render.EscapeControls(row.Text))
				} else {
					fmt.Fprintf(a.stdout, "%s: %s  %s\n", location, a.stdout.applyStyle(bold, row.Text), a.stdout.applyStyle(faint, description))
				}
			}
		}
	})
}
