package search

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"tessera/internal/glob"
	"tessera/internal/store/snapshot"
	"tessera/schema/record"
	"tessera/search/internal/corpus"
)

// A View is a snapshot of the files in one [Scope]. It is safe for concurrent use.
//
// If a query's context deadline expires, the query returns its results so far as a partial [Page]. Cancellation is
// an error.
type View struct {
	corpus      corpus.Corpus
	snapshots   []*snapshot.Snapshot
	paths       []glob.Glob
	filterCache *corpus.FilterCache
	engine      *Engine
	workDir     string
	// requestedIDs contains the scope's project IDs, and rows the catalog rows found for them.
	requestedIDs []int64
	rows         []record.Project
}

// Close releases the view. Results stay valid.
func (v *View) Close() {
	for _, snap := range v.snapshots {
		snap.Release()
	}
	v.snapshots, v.corpus = nil, nil
}

// IsLatest reports whether no project has been updated since the view was opened, so that a new view would return
// the same results. It may be called after Close.
func (v *View) IsLatest(ctx context.Context) bool {
	currentRows, err := v.engine.store.Catalog.ListProjectsByID(ctx, v.requestedIDs)
	return err == nil && slices.Equal(v.rows, currentRows)
}

// CountProjects returns the number of projects in the view.
func (v *View) CountProjects() int { return len(v.corpus) }

func (v *View) restrictToPaths(ctx context.Context, paths []string) error {
	if len(paths) == 0 {
		return nil
	}
	for _, text := range paths {
		g, _ := glob.NewScope(text) // an invalid glob matches only literally, which fails closed
		v.paths = append(v.paths, g)
	}
	return v.runGuarded(ctx, func() (err error) {
		v.corpus, err = v.filterCache.FilterFiles(ctx, v.corpus, fmt.Sprintf("scope %q", paths), func(f corpus.File) bool { return v.isInScope(f.Path()) })
		return err
	})
}

func (v *View) isInScope(path string) bool {
	return v.paths == nil || slices.ContainsFunc(v.paths, func(g glob.Glob) bool { return g.MatchFromRoot(path) })
}

func (v *View) runGuarded(ctx context.Context, query func() error) error {
	err := snapshot.RunGuarded(ctx, query, v.snapshots...)
	if missing, ok := errors.AsType[*missingFileError](err); ok {
		return v.explainMissingFile(ctx, missing)
	}
	return err
}

// A Location identifies the file of a result.
type Location struct {
	ProjectID   int64  `json:"project_id"`
	ProjectName string `json:"project_name"`
	// FilePath is relative to the project root, with forward slashes. A byte that is not valid UTF-8 is written as
	// \xNN.
	FilePath string `json:"file_path"`
}

func newLocation(f corpus.File) Location {
	return Location{f.Part.Project.ID, f.Part.Project.Name, f.Path()}
}

// ListIndexWarnings returns a note for each project whose index is incomplete or out of date. Every [Page] already
// includes these notes.
func (v *View) ListIndexWarnings() (notes []string) {
	for _, p := range v.corpus {
		if failure := v.formatLastFailure(p); failure != "" && p.State != record.Failed {
			notes = append(notes, fmt.Sprintf("Project %q could not be fetched, so results may be out of date: %s", p.Name, failure))
		}
		switch {
		case p.State == record.Indexing && p.IsRemote():
			notes = append(notes, fmt.Sprintf("Project %q is waiting for `tessera worker` to finish its first index, so results are incomplete. Try again shortly.", p.Name))
		case p.State == record.Failed && p.OnOtherHost && !p.IsRemote():
			notes = append(notes, fmt.Sprintf("The index of project %q may be out of date until it is published again. The last attempt failed: %s", p.Name, v.formatStateReason(p)))
		case p.State == record.Indexing:
			notes = append(notes, fmt.Sprintf("Indexing of project %q is in progress, so results are incomplete. Try again shortly.", p.Name))
		case p.State == record.Outdated:
			notes = append(notes, fmt.Sprintf("The index of project %q is outdated until its next update, so it may contain files that are now deleted or ignored: %s", p.Name, v.formatStateReason(p)))
		case p.State == record.Missing:
			notes = append(notes, fmt.Sprintf("The directory of project %q is missing, so results come from its last index.", p.Name))
		case p.State == record.Corrupt && p.OnOtherHost && !p.IsRemote():
			notes = append(notes, fmt.Sprintf("The index of project %q is incomplete until `tessera index` runs on the host that has its directory: %s", p.Name, v.formatStateReason(p)))
		case p.State == record.Corrupt:
			notes = append(notes, fmt.Sprintf("The index of project %q is being rebuilt, so results are incomplete: %s", p.Name, v.formatStateReason(p)))
		case p.State == record.Failed:
			notes = append(notes, fmt.Sprintf("The index of project %q may be out of date: %s", p.Name, v.formatStateReason(p)))
		}
	}
	return notes
}

// formatStateReason hides the details from a path-scoped view, because they may name out-of-scope files.
func (v *View) formatStateReason(p *corpus.Project) string {
	if v.paths != nil && p.StateReason != "" {
		return "the owner can view the cause with `tessera status`"
	}
	return p.StateReason
}
