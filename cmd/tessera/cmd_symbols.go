package main

import (
	"cmp"
	"context"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"tessera/internal/toolapi"
	"tessera/search"
)

type symbolsOptions struct {
	listOptions
	args toolapi.SymbolsArgs
}

func (o *symbolsOptions) addFlags(flags *pflag.FlagSet) {
	o.listOptions.addFlags(flags)
	flags.StringVar((*string)(&o.args.Kind), "kind", "", "only this kind, such as function or class")
}

func newSymbolsCommand(a *app) *cobra.Command {
	return bindCommand(a, runSymbols, &cobra.Command{
		Use: "symbols NAME [PATH]", Short: "Find where a name is defined", Args: cobra.RangeArgs(1, 2), Annotations: selfAuthorizing,
		Long:    "Find where a name is defined. NAME is exact, or contains * as a wildcard.",
		Example: "  tessera symbols 'Revoke*' .",
	})
}

func runSymbols(ctx context.Context, a *app, opts *symbolsOptions, args []string) error {
	q, err := a.startListQuery(ctx, opts.args, opts.listOptions, args[1:], "")
	if err != nil {
		return err
	}
	opts.args.Query, opts.args.ListArgs = args[0], q.filter
	return runListTool(ctx, q, opts.args, func(symbols []search.Symbol) {
		for _, s := range symbols {
			fmt.Fprintf(a.stdout, "%s: %s %s  %s\n", q.formatLocation(s.Location, s.StartLine),
				s.Kind, a.stdout.applyStyle(bold, cmp.Or(s.QualifiedName, s.Name)), a.stdout.applyStyle(faint, s.Signature))
		}
	})
}
