package indexer

import (
	"context"
	"errors"
	"fmt"

	"tessera/indexer/internal/checkout"
	"tessera/indexer/internal/walk"
	"tessera/indexer/internal/watch"
	"tessera/internal/store/catalog"
	"tessera/schema/record"
)

// Move changes a project's directory to path. The project keeps its id, tokens and collections. The next update
// indexes the differences.
func (ix *Indexer) Move(ctx context.Context, id int64, path string) (Project, error) {
	root, err := ix.resolveRoot(path)
	if err != nil {
		return Project{}, fmt.Errorf("%w %q: %w", ErrRefused, path, err)
	}
	// An update of the old directory must not be published after the move.
	unlock, err := ix.store.LockProject(ctx, id, true)
	if err != nil {
		return Project{}, err
	}
	defer unlock()
	db := ix.store.Catalog
	row, err := db.GetProject(ctx, id)
	if err != nil {
		return Project{}, err
	}
	if row.IsRemote() {
		return Project{}, fmt.Errorf("%w %q: project %q comes from a git URL, and has no directory to move; index this one under another name", ErrRefused, path, row.Name)
	}
	err = db.MoveProject(ctx, id, root)
	if errors.Is(err, catalog.ErrNameTaken) {
		return Project{}, fmt.Errorf("%w %q: it is another project's directory; remove that project first", ErrRefused, path)
	}
	if err != nil {
		return Project{}, err
	}
	if err := errors.Join(db.SetCheckout(ctx, id, checkout.Identify(root)), db.SetState(ctx, id, record.Outdated, "the project was moved")); err != nil {
		return Project{}, err
	}
	watch.RequestScan(ix.store, id)
	row, err = db.GetProject(ctx, id)
	if err != nil {
		return Project{}, err
	}
	warnings, err := ix.warnOfNesting(ctx, row)
	return Project{ID: id, Name: row.Name, Path: row.Path, Warnings: warnings}, err
}

// RemoveReplaced removes those of projects that were worktrees whose path now belongs to another worktree or
// directory, and returns their number. Call it before mapping a path to a project.
func (ix *Indexer) RemoveReplaced(ctx context.Context, projects []record.Project) (removedCount int, err error) {
	for _, p := range projects {
		if checkout.IsRemoved(p) && !walk.IsRootMissing(p.Path) {
			if _, err := ix.findProjectAt(ctx, p.Path); err != nil {
				return removedCount, err
			}
			removedCount++
		}
	}
	return removedCount, nil
}

// ListMissing returns the projects whose directories no longer exist on this host. Pass them to [Indexer.Move] or
// [Indexer.Remove].
func (ix *Indexer) ListMissing(ctx context.Context) (missing []Project, err error) {
	projects, err := ix.store.Catalog.ListProjects(ctx)
	for _, p := range projects {
		if !p.OnOtherHost && walk.IsRootMissing(p.Path) {
			missing = append(missing, Project{ID: p.ID, Name: p.Name, Path: p.Path})
		}
	}
	return missing, err
}
