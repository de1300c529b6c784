package main

import (
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"tessera/internal/render"
	"tessera/internal/toolapi"
	"tessera/search"
)

type exploreOptions struct {
	listOptions
	args toolapi.ExploreArgs
}

func (o *exploreOptions) addFlags(flags *pflag.FlagSet) {
	o.addFilterFlags(flags)
	flags.StringVar((*string)(&o.args.SourceType), "source-type", "", "only code, docs or config")
	flags.IntVar(&o.args.MaxBytes, "max-bytes", 0, fmt.Sprintf("the maximum size of the result (default %d)", search.DefaultExploreBytes))
}

func newExploreCommand(a *app) *cobra.Command {
	return bindCommand(a, runExplore, &cobra.Command{
		Use: "explore [QUERY] [PATH]", Short: "Print the code that answers a question", Annotations: selfAuthorizing,
		Long: `Print the functions that answer a question, in call order, with their types and tests.
QUERY is a question, symbol names or a whole issue; - reads it from stdin. Two names
also give the call path between them. An empty or missing QUERY prints an overview.

PATH limits the result to a project or a directory in one, and is indexed first if it
is new.`,
		Example: `  tessera explore "how is a token revoked?" .` + "\n" + `  tessera explore "how does main reach Store.Open?"` + "\n" + `  tessera explore "" .`,
		Args: func(_ *cobra.Command, args []string) error {
			if len(args) > 2 {
				return errors.New("too many arguments; put a query of several words in quotes")
			}
			return nil
		},
	})
}

func runExplore(ctx context.Context, a *app, opts *exploreOptions, args []string) (err error) {
	request := opts.args
	if len(args) > 0 && args[0] != "." { // a lone "." can only be a PATH
		if request.Query, err = a.readArgument(args[0]); err != nil {
			return err
		}
		args = args[1:]
	}
	q, err := a.startListQuery(ctx, request, opts.listOptions, args, ", and put a query of several words in quotes")
	if err != nil {
		return err
	}
	request.ProjectIDs, request.Path, request.FileFilterArgs = q.filter.ProjectIDs, q.filter.Path, q.filter.FileFilterArgs
	reply, text, err := callTool[toolapi.ExploreReply](ctx, a, request)
	if err != nil {
		return err
	}
	if q.asJSON {
		q.stdout.printRawJSON(text)
	} else {
		q.printExploration(reply.Exploration)
		q.printLabeled("note", reply.ReplyNotes.Notes)
	}
	if reply.CountResults() == 0 {
		return exitNoMatch
	}
	return nil
}

func (q *query) printExploration(x search.Exploration) {
	out := q.stdout
	if len(x.Path) > 0 {
		out.printLine("call path:")
		for _, call := range x.Path {
			fmt.Fprintln(out, " ", q.formatLocation(call.Location, call.StartLine), render.EscapeControls(call.FormatStep()))
		}
		fmt.Fprintln(out)
	}
	for _, excerpt := range x.Excerpts {
		fmt.Fprintln(out, strings.TrimSuffix(q.formatLocation(excerpt.GetLocation(), excerpt.StartLine)+" "+out.applyStyle(bold, excerpt.Symbol), " "))
		for row := range strings.Lines(excerpt.Code) {
			number, text, _ := strings.Cut(strings.TrimSuffix(row, "\n"), ":")
			fmt.Fprintf(out, "%s  %s\n", out.applyStyle(faint, fmt.Sprintf("%6s", number)), render.EscapeControls(text))
		}
		fmt.Fprintln(out)
	}
	for i, d := range x.Overview.Directories {
		if i == 0 {
			out.printLine("directories:")
		}
		fmt.Fprintf(out, "  %s: %s\n", q.formatPath(d.Location), render.EscapeControls(d.FormatSummary()))
	}
	for _, section := range x.ListSections() {
		out.printLine("%s:", section.Title)
		for _, r := range section.Ranges {
			fmt.Fprintln(out, " ", strings.TrimSuffix(q.formatLocation(r.GetLocation(), r.StartLine)+" "+render.EscapeControls(r.FormatDescription()), " "))
		}
	}
}
