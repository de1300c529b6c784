package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"tessera/auth"
	"tessera/internal/toolapi"
	"tessera/internal/util/pathutil"
	"tessera/search"
)

type outlineOptions struct {
	queryOptions
	project string
}

func (o *outlineOptions) addFlags(flags *pflag.FlagSet) {
	o.queryOptions.addFlags(flags)
	flags.StringVar(&o.project, "project", "", "resolve FILE from the root of this `project`")
}

func newOutlineCommand(a *app) *cobra.Command {
	return bindCommand(a, runOutline, &cobra.Command{
		Use: "outline FILE", Short: "List a file's definitions and imports", Args: cobra.ExactArgs(1), Annotations: selfAuthorizing,
		Long:    "List a file's definitions and imports. FILE is a path on disk, or else relative to a project root.",
		Example: "  tessera outline main.go",
	})
}

func runOutline(ctx context.Context, a *app, opts *outlineOptions, args []string) error {
	q, err := a.startQuery(ctx, toolapi.FileContextArgs{}, opts.queryOptions)
	if err != nil {
		return err
	}
	candidates, err := q.resolver.listFileCandidates(args[0], opts.project)
	if err != nil {
		return err
	}
	reply, text, err := callTool[toolapi.FileContextReply](ctx, a, candidates[0])
	if errors.Is(err, search.ErrFileNotFound) && len(candidates) > 1 {
		if fallback, fallbackText, fallbackErr := callTool[toolapi.FileContextReply](ctx, a, candidates[1]); fallbackErr == nil {
			reply, text, err = fallback, fallbackText, nil
		}
	}
	if err != nil {
		return err
	}
	if opts.asJSON {
		a.stdout.printRawJSON(text)
		return nil
	}
	var rows [][]any
	for _, s := range reply.Symbols {
		rows = append(rows, []any{fmt.Sprintf("%d-%d", s.StartLine, s.EndLine), s.Kind, cmp.Or(s.QualifiedName, s.Name), s.Signature})
	}
	if len(reply.Imports) > 0 {
		a.stdout.printLine("Imports: %s", strings.Join(reply.Imports, ", "))
	}
	a.stdout.printTable("LINES\tKIND\tNAME\tSIGNATURE", rows)
	a.printLabeled("note", reply.Notes)
	return nil
}

// listFileCandidates returns the tool arguments that file may refer to, most likely first.
func (r resolver) listFileCandidates(file, project string) ([]toolapi.FileContextArgs, error) {
	type candidates = []toolapi.FileContextArgs
	if project != "" {
		p, err := r.resolveProject(project)
		return candidates{{FilePath: file, ProjectID: &p.ID}}, err
	}
	// For a scoped caller the file system must not decide, or errors would reveal which files exist.
	if r.Caller.Level != auth.Global {
		switch p, rel, found := r.findProjectLexically(file); {
		case !found:
			return candidates{{FilePath: file}}, nil
		case rel == file && len(r.Projects) == 1:
			return candidates{{FilePath: rel, ProjectID: &p.ID}}, nil
		default:
			return candidates{{FilePath: rel, ProjectID: &p.ID}, {FilePath: file}}, nil
		}
	}
	path, err := pathutil.Resolve(file)
	if err != nil {
		return candidates{{FilePath: file}}, nil
	}
	if isDirectory(path) {
		return nil, fmt.Errorf("%s is a directory; pass a file, or list a directory's definitions with `tessera symbols '*' PATH`", file)
	}
	p, rel, found := r.findEnclosingProject(path)
	if !found {
		return nil, fmt.Errorf("%s is in none of your projects; `tessera status` lists them, and `tessera index PATH` adds one", file)
	}
	return candidates{{FilePath: rel, ProjectID: &p.ID}}, nil
}
