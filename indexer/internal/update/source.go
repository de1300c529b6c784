package update

import (
	"context"
	"errors"
	"fmt"

	"tessera/ignore"
	"tessera/indexer/internal/checkout"
	"tessera/indexer/internal/clone"
	"tessera/indexer/internal/walk"
	"tessera/internal/render"
	"tessera/internal/util/errkind"
	"tessera/schema/record"
)

// checkSource runs before the index is opened, which in a team would download it.
func (u *updater) checkSource(ctx context.Context) error {
	p, err := u.Store.Catalog.GetProject(ctx, u.job.Project)
	if err != nil {
		return fmt.Errorf("project %d: %w", u.job.Project, err)
	}
	if p.OnOtherHost && u.job.Clone == nil {
		return errkind.Errorf(ErrNoLocalCheckout, "this host has no checkout of project %q; run `tessera index` on the host that has its directory", p.Name)
	}
	return nil
}

// checkCheckout fails if the project's path now leads to another checkout, which the project's tokens must not
// read. Otherwise it records changes such as a new remote URL. It runs after the directory is opened, so
// that a concurrent replacement cannot pass the check.
func (u *updater) checkCheckout(ctx context.Context) error {
	if u.export != nil {
		return nil
	}
	if checkout.IsRemoved(u.project) {
		return fmt.Errorf("the worktree at %s %w", u.project.Path, walk.ErrRootMissing)
	}
	if u.job.Paths != nil { // a watcher scans the whole project when its directory or .git is replaced
		return nil
	}
	current := checkout.RefreshIdentity(u.project)
	if checkout.IsOtherRepository(u.project.Checkout, current) {
		return fmt.Errorf("%s now contains a clone of another repository; run `tessera project move %s %s` to let the project's tokens read it, or `tessera project remove`",
			u.project.Path, render.QuoteShell(u.project.Name), render.QuoteShell(u.project.Path))
	}
	if current == u.project.Checkout {
		return nil
	}
	u.project.Checkout = current
	return u.Store.Catalog.SetCheckout(ctx, u.project.ID, current)
}

// openTree opens the project's directory or, for a job with a clone, the files that its commit changed.
func (u *updater) openTree(ctx context.Context, rules ignore.Options) (err error) {
	if u.job.Clone == nil {
		u.tree, err = walk.Open(u.project.Path, u.Store.Dir, rules)
		return err
	}
	selection := clone.Selection{Rules: rules, SizeLimit: func(path string) int64 { return getSizeLimit(path, u.maxBytes) }}
	if u.project.State == record.Ready && !u.job.Full {
		selection.BaseCommit = u.project.Commit
	}
	if u.export, err = u.job.Clone.Export(ctx, u.job.Commit, selection); err != nil {
		return err
	}
	u.job.Paths = u.export.Paths
	if u.tree, err = walk.Open(u.export.Dir, "", rules); err != nil {
		return errors.Join(err, u.export.Close())
	}
	return nil
}

func (u *updater) closeTree() {
	_ = u.tree.Close() // it was opened read-only
	if u.export == nil {
		return
	}
	if err := u.export.Close(); err != nil {
		u.Log.Warn("cannot delete the worker's exported files", "project", u.project.Name, "error", err)
	}
}

// findIndexedCommit returns the commit id to publish with the files that were read.
func (u *updater) findIndexedCommit(ctx context.Context) (string, error) {
	switch {
	case u.export != nil:
		return u.job.Commit, u.export.Verify()
	case u.Store.IsTeam(): // a local store can read the repository directly
		return checkout.ReadHeadCommit(ctx, u.project.Path), nil
	}
	return "", nil
}
