package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"tessera/indexer"
	"tessera/internal/store"
	"tessera/internal/store/catalog"
)

func newProjectCommand(a *app) *cobra.Command {
	return newParentCommand("project", "Add, list, move and remove projects",
		bindCommand(a, runProjectAdd, &cobra.Command{
			Use: "add GIT_URL", Short: "Register a git URL as a project, which tessera worker updates", Args: cobra.ExactArgs(1), Annotations: selfAuthorizing,
			Long: `Register a git URL as a project, which tessera worker updates. The URL must contain
no credentials: workers use their own credential helpers and SSH keys.`,
			Example: "  tessera project add https://git.example.com/shop/web.git --branch main",
		}),
		bindCommand(a, runProjectList, &cobra.Command{Use: "list", Short: "List the projects", Example: "  tessera project list", Args: cobra.NoArgs}),
		bindCommand(a, runProjectMove, &cobra.Command{
			Use: "move PROJECT PATH", Short: "Update the path of a moved project, keeping its id, tokens and collections",
			Example: "  tessera project move web ./shop", Args: cobra.ExactArgs(2),
		}),
		bindCommand(a, runProjectRemove, &cobra.Command{
			Use: "remove PROJECT...", Short: "Unregister projects and delete their indexes, but not their files",
			Example: "  tessera project remove web", Args: cobra.MinimumNArgs(1),
		}),
		bindCommand(a, runProjectPrune, &cobra.Command{
			Use: "prune", Short: "Remove the projects whose directories are missing on this host", Example: "  tessera project prune --dry-run", Args: cobra.NoArgs,
		}))
}

type projectAddOptions struct {
	jsonOptions
	remote indexer.Remote
}

func (o *projectAddOptions) addFlags(flags *pflag.FlagSet) {
	o.jsonOptions.addFlags(flags)
	flags.StringVar(&o.remote.Name, "name", "", "the project name (default: the repository name)")
	flags.StringVar(&o.remote.Branch, "branch", "", "the branch to track (default: the repository's default branch)")
	addDurationFlag(flags, &o.remote.Every, "every", "the interval at which to poll for new commits (default 1m)")
}

func runProjectAdd(ctx context.Context, a *app, opts *projectAddOptions, args []string) error {
	opts.remote.URL = args[0]
	// Validate before authorizing, so that a URL with a password never reaches the audit log.
	if err := opts.remote.Validate(); err != nil {
		return err
	}
	if err := a.authorizeCommand(ctx); err != nil {
		return err
	}
	p, err := a.newIndexer().AddRemote(ctx, opts.remote)
	if err != nil {
		return err
	}
	a.printLabeled("warning", p.Warnings)
	result := indexResult{ID: p.ID, Name: p.Name, IsQueued: true}
	a.stdout.printResult(opts.asJSON, result, "%s", result)
	return nil
}

func runProjectList(ctx context.Context, a *app, opts *jsonOptions, _ []string) error {
	type projectRow struct {
		ID        int64     `json:"id"`
		Name      string    `json:"name"`
		Path      string    `json:"path"`
		State     string    `json:"state"`
		IndexedAt time.Time `json:"indexed_at,omitzero"`
		Source    string    `json:"source"`
		Commit    string    `json:"commit,omitempty"`
		// LastFailure is the error of the last fetch, if that failed.
		LastFailure string `json:"last_failure,omitempty"`
	}
	r, err := a.newAdminResolver(ctx)
	if err != nil {
		return err
	}
	rows := make([]projectRow, len(r.Projects))
	for i, p := range r.Projects {
		rows[i] = projectRow{ID: p.ID, Name: p.Name, Path: p.Path, State: string(p.State), Source: p.FormatSource(), Commit: p.Commit}
		if p.Remote.FailureCount > 0 {
			rows[i].LastFailure = p.Remote.LastError
			a.printLabeled("warning", []string{fmt.Sprintf("the last fetch of %s failed: %s", p.Name, p.Remote.LastError)})
		}
		if p.IndexedAt != 0 {
			rows[i].IndexedAt = time.Unix(0, p.IndexedAt).UTC()
		}
	}
	printList(a.stdout, opts.asJSON, rows, "ID\tNAME\tSTATE\tINDEXED\tPATH", func(row projectRow) []any {
		return []any{row.ID, row.Name, row.State, formatLocalTime(row.IndexedAt), row.Source}
	})
	return nil
}

func runProjectRemove(ctx context.Context, a *app, _ *noOptions, refs []string) error {
	r, err := a.newAdminResolver(ctx)
	if err != nil {
		return err
	}
	ids, err := r.resolveProjectIDs(refs)
	for _, id := range ids {
		if err := a.newIndexer().Remove(ctx, id); err != nil {
			return err
		}
		a.printStatus("Removed %s (project %d) and its index.", r.GetProject(id).Name, id)
	}
	return err
}

func runProjectMove(ctx context.Context, a *app, _ *noOptions, args []string) error {
	r, err := a.newAdminResolver(ctx)
	if err != nil {
		return err
	}
	original, err := r.resolveProject(args[0])
	if err != nil {
		return err
	}
	moved, err := a.newIndexer().Move(ctx, original.ID, args[1])
	if err != nil {
		return err
	}
	a.printLabeled("warning", moved.Warnings)
	a.printStatus("Moved %s (project %d) from %s to %s.", original.Name, original.ID, original.FormatSource(), moved.Path)
	result, err := a.indexDirectory(ctx, moved.Path, indexOptions{})
	if err == nil {
		a.stdout.printLine("%s", result)
	}
	return err
}

type projectPruneOptions struct{ dryRun bool }

func (o *projectPruneOptions) addFlags(flags *pflag.FlagSet) {
	flags.BoolVar(&o.dryRun, "dry-run", false, "list the projects without removing them")
}

func runProjectPrune(ctx context.Context, a *app, opts *projectPruneOptions, _ []string) error {
	ix := a.newIndexer()
	missing, err := ix.ListMissing(ctx)
	if err == nil && len(missing) == 0 {
		a.printStatus("No project directory is missing.")
	}
	for _, p := range missing {
		action := "Would remove"
		if !opts.dryRun {
			action = "Removed"
			if err := ix.Remove(ctx, p.ID); err != nil && !errors.Is(err, catalog.ErrNotFound) {
				return err
			}
		}
		a.stdout.printLine("%s %s (project %d): %s is missing.", action, p.Name, p.ID, p.Path)
	}
	if err != nil || opts.dryRun {
		return err
	}
	return a.getStore().CollectGarbage(ctx, store.DefaultGracePeriods)
}
