package main

import (
	"context"
	"errors"
	"fmt"
	"strconv"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"tessera/internal/render"
	"tessera/internal/toolapi"
	"tessera/search"
)

type searchOptions struct {
	listOptions
	args toolapi.SearchArgs
}

func (o *searchOptions) addFlags(flags *pflag.FlagSet) {
	o.listOptions.addFlags(flags)
	flags.StringVar((*string)(&o.args.SourceType), "source-type", "", "only code, docs or config")
	flags.BoolVar(&o.args.Explain, "explain", false, "show the components of each score")
}

func newSearchCommand(a *app) *cobra.Command {
	return bindCommand(a, runSearch, &cobra.Command{
		Use: "search QUERY [PATH]", Short: "Find the code most relevant to a query", Annotations: selfAuthorizing,
		Long: `Find the code most relevant to a query. A QUERY of - is read from stdin. PATH limits
the search to a project or a directory in one, and is indexed first if it is new.`,
		Example: `  tessera search "revoke a token" .` + "\n  tessera search - . <issue.md",
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) > 2 {
				return errors.New("too many arguments; put a query of several words in quotes")
			}
			return cobra.RangeArgs(1, 2)(cmd, args)
		},
	})
}

func runSearch(ctx context.Context, a *app, opts *searchOptions, args []string) (err error) {
	if opts.args.Query, err = a.readArgument(args[0]); err != nil {
		return err
	}
	q, err := a.startListQuery(ctx, opts.args, opts.listOptions, args[1:], ", and put a query of several words in quotes")
	if err != nil {
		return err
	}
	opts.args.ListArgs = q.filter
	return runListTool(ctx, q, opts.args, q.printHits)
}

func (q *query) printHits(hits []search.Hit) {
	out := q.stdout
	for i, hit := range hits {
		if i > 0 {
			fmt.Fprintln(out)
		}
		heading := strings.TrimSuffix(q.formatLocation(hit.Location, hit.StartLine)+" "+out.applyStyle(bold, hit.Symbol), " ")
		if len(hit.AlsoIn) > 0 {
			heading += " " + out.applyStyle(faint, hit.FormatAlsoIn())
		}
		fmt.Fprintln(out, heading)
		if len(hit.Explain) > 0 {
			fmt.Fprintln(out, " ", out.applyStyle(faint, hit.FormatExplanation()))
		}
		width := len(strconv.Itoa(hit.EndLine))
		for _, row := range render.NumberLines(hit.Snippet, hit.StartLine) {
			fmt.Fprintf(out, "  %s  %s\n", out.applyStyle(faint, fmt.Sprintf("%*d", width, row.Line)), render.EscapeControls(row.Text))
		}
	}
}
