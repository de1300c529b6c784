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

type changesOptions struct {
	listOptions
	args toolapi.ChangesArgs
}

func (o *changesOptions) addFlags(flags *pflag.FlagSet) {
	o.listOptions.addFlags(flags)
	flags.StringVar(&o.args.Revision, "revision", "", "compare with this ancestor of HEAD (default: the merge base with the default branch)")
	flags.StringVar((*string)(&o.args.Only), "only", "", "only results of this `type`: file, symbol, test or dependent")
	flags.IntVar(&o.args.Depth, "depth", 0, "the maximum depth of dependents (default 3)")
}

func newChangesCommand(a *app) *cobra.Command {
	return bindCommand(a, runChanges, &cobra.Command{
		Use: "changes [PATH]", Short: "List a branch's changes, and the code and tests that they affect", Args: cobra.MaximumNArgs(1), Annotations: selfAuthorizing,
		Long: `List the files and symbols that differ from a revision, including uncommitted and
untracked ones, then the tests and other code that depend on them.

PATH is a project, or a directory in one. Without PATH or --project, the command uses
the project that contains the working directory, or else all projects.`,
		Example: "  tessera changes\n  tessera changes --revision HEAD~3 --only test",
	})
}

func runChanges(ctx context.Context, a *app, opts *changesOptions, paths []string) error {
	q, err := a.startQuery(ctx, opts.args, opts.queryOptions)
	if err != nil {
		return err
	}
	if p, _, found := q.resolver.findEnclosingProject(q.workDir); found && len(paths)+len(opts.projects) == 0 {
		paths = []string{p.Path}
	}
	if err := q.resolveFilter(ctx, opts.listOptions, paths, ", and pass a branch or commit with --revision"); err != nil {
		return err
	}
	request := opts.args
	request.ProjectIDs, request.Path, request.FileFilterArgs, request.PageArgs = q.filter.ProjectIDs, q.filter.Path, q.filter.FileFilterArgs, q.filter.PageArgs
	return runListTool(ctx, q, request, func(changes []search.Change) {
		for i, c := range changes {
			if i == 0 || changes[i-1].Type != c.Type {
				a.stdout.printLine("%ss:", c.Type)
			}
			description := render.DescribeChange(c.Status, c.OldPath, c.Kind, c.QualifiedName, c.Via, c.Confidence == search.ByName)
			fmt.Fprintf(a.stdout, "  %s: %s\n", q.formatLocation(c.Location, c.StartLine), a.stdout.applyStyle(faint, description))
		}
	})
}
