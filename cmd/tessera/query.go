package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"

	"tessera/auth"
	"tessera/indexer"
	"tessera/internal/toolapi"
	"tessera/internal/util/pathutil"
	"tessera/schema/record"
	"tessera/search"
)

// queryOptions contains the flags of every query command.
type queryOptions struct {
	jsonOptions
	noRefresh bool
}

func (o *queryOptions) addFlags(flags *pflag.FlagSet) {
	o.jsonOptions.addFlags(flags)
	flags.BoolVar(&o.noRefresh, "no-refresh", false, "do not update the index first")
}

// listOptions contains the flags of every query that returns a list.
type listOptions struct {
	queryOptions
	projects []string
	filter   toolapi.ListArgs
}

// addFilterFlags adds the flags that select files, without those that select a page.
func (o *listOptions) addFilterFlags(flags *pflag.FlagSet) {
	o.queryOptions.addFlags(flags)
	flags.StringArrayVar(&o.projects, "project", nil, "only this `project`, by id, name or path (repeatable)")
	flags.StringVar(&o.filter.Language, "language", "", "only this language")
	flags.StringVar((*string)(&o.filter.Tests), "tests", "", "include, exclude or only tests (default include)")
	flags.StringVar((*string)(&o.filter.Generated), "generated", "", "include, exclude or only generated and vendored files (default include)")
}

func (o *listOptions) addFlags(flags *pflag.FlagSet) {
	o.addFilterFlags(flags)
	flags.IntVar(&o.filter.Limit, "limit", 0, "print at most this many results")
	flags.IntVar(&o.filter.Offset, "offset", 0, "skip this many results")
}

// A query is a running query command.
type query struct {
	*app
	queryOptions
	resolver resolver
	workDir  string
	// paths are the PATH arguments. filter and absolutePaths are the tool arguments that they resolve to.
	paths, absolutePaths []string
	filter               toolapi.ListArgs
}

// startQuery opens the store for a call of the tool that accepts args.
func (a *app) startQuery(ctx context.Context, args toolapi.Args, opts queryOptions) (q *query, err error) {
	if opts.noRefresh {
		a.options.Freshness = indexer.Manual
	}
	q = &query{app: a, queryOptions: opts}
	q.workDir, _ = pathutil.Resolve(".") // on failure, absolute paths are printed
	a.options.WorkDir = q.workDir
	q.resolver, err = a.newResolver(ctx, args.ToolName(), auth.Project)
	return q, err
}

// startListQuery is startQuery followed by resolveFilter.
func (a *app) startListQuery(ctx context.Context, args toolapi.Args, opts listOptions, paths []string, pathHint string) (*query, error) {
	q, err := a.startQuery(ctx, args, opts.queryOptions)
	if err != nil {
		return nil, err
	}
	return q, q.resolveFilter(ctx, opts, paths, pathHint)
}

var globEscaper = strings.NewReplacer(`\`, `\\`, "*", `\*`, "?", `\?`, "[", `\[`, "]", `\]`, "{", `\{`, "}", `\}`)

// resolveFilter sets q.filter from opts and paths. pathHint is appended to the error for a nonexistent path.
func (q *query) resolveFilter(ctx context.Context, opts listOptions, paths []string, pathHint string) (err error) {
	q.paths, q.filter = paths, opts.filter
	if q.filter.ProjectIDs, err = q.resolver.resolveProjectIDs(opts.projects); err != nil {
		return err
	}
	if len(paths) > 0 && len(opts.projects) > 0 {
		return errors.New("pass either PATH or --project, not both")
	}
	for _, path := range paths {
		p, rel, err := q.resolvePath(ctx, path, pathHint)
		if err != nil {
			return err
		}
		if len(q.resolver.Caller.Paths) > 0 || !isDirectory(path) {
			rel = globEscaper.Replace(rel) // the tool already matches a directory name literally
		}
		if len(paths) > 1 {
			q.absolutePaths = append(q.absolutePaths, filepath.ToSlash(p.Root())+"/"+rel) // so that each applies only to its project
		} else if rel != "." {
			q.filter.Path = "./" + rel // anchored at the project root
		}
		if !slices.Contains(q.filter.ProjectIDs, p.ID) {
			q.filter.ProjectIDs = append(q.filter.ProjectIDs, p.ID)
		}
	}
	return nil
}

// resolvePath returns the project that ref names or is contained in, and the path relative to it.
// A directory outside every project is indexed first.
func (q *query) resolvePath(ctx context.Context, ref, pathHint string) (p record.Project, rel string, err error) {
	isPathScoped := len(q.resolver.Caller.Paths) > 0
	if p, err := q.resolver.FindProjectRoot(ref); !errors.Is(err, auth.ErrNotFound) && (isPathScoped || !isFile(ref)) {
		return p, ".", err
	}
	if isPathScoped {
		if p, rel, found := q.resolver.findProjectLexically(ref); found {
			return p, rel, nil
		}
	}
	path, err := pathutil.Resolve(ref)
	if err == nil {
		return q.ensureProject(ctx, q.resolver, path, ref)
	}
	name, rel, _ := strings.Cut(filepath.ToSlash(ref), "/") // PROJECT/PATH, as formatPath prints it
	if p, err := q.resolver.FindProject(name); err == nil && p.OnOtherHost {
		return p, filepath.ToSlash(filepath.Clean(rel)), nil
	}
	if errors.Is(err, fs.ErrNotExist) {
		err = fmt.Errorf("%s is neither a path nor a project name; check the spelling%s", ref, pathHint)
	}
	return p, "", err
}

// formatPath returns the styled path of l: relative to the working directory if it is
// below it, otherwise absolute, or PROJECT/PATH if this host has no checkout.
func (q *query) formatPath(l search.Location) string {
	p := q.resolver.GetProject(l.ProjectID)
	path := filepath.Join(p.Path, filepath.FromSlash(l.FilePath))
	if p.OnOtherHost {
		path = p.Name + "/" + l.FilePath
	} else if rel, ok := pathutil.RelativeTo(q.workDir, path); ok {
		path = filepath.FromSlash(rel)
	}
	return q.stdout.applyStyle(magenta, path)
}

// formatLocation returns the styled PATH:LINE, or only PATH if line is 0.
func (q *query) formatLocation(l search.Location, line int) string {
	if line == 0 {
		return q.formatPath(l)
	}
	return q.formatPath(l) + ":" + q.stdout.applyStyle(green, strconv.Itoa(line))
}

// runListTool calls a tool that returns a list, and prints the results. It returns exitNoMatch if there are none.
func runListTool[T any](ctx context.Context, q *query, args toolapi.Args, printResults func([]T)) error {
	reply, text, err := callTool[toolapi.ListReply[T]](ctx, q.app, args)
	if err != nil {
		return err
	}
	if q.asJSON {
		q.stdout.printRawJSON(text)
	} else {
		printResults(reply.Results)
		q.printLabeled("note", reply.Notes)
		if reply.Total > 0 {
			q.printStatus("There are %d results; see more with --offset %d, or raise --limit.", reply.Total, reply.NextOffset)
		} else if reply.Truncated {
			q.printStatus("There are more results; see them with --offset %d, or raise --limit.", reply.NextOffset)
		}
	}
	if len(reply.Results) > 0 {
		return nil
	}
	if q.resolver.Caller.Level == auth.Global {
		for _, path := range q.paths {
			if result, err := q.checkIgnored(ctx, q.resolver.Projects, path); err == nil && result.Ignored {
				q.printStatus("note: %s", result)
			}
		}
	}
	return exitNoMatch
}
