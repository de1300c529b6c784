package update

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"tessera/indexer/internal/clone"

	"tessera/indexer/internal/walk"
	"tessera/internal/decode"
	"tessera/internal/settings"
	"tessera/internal/store/catalog"
	"tessera/internal/store/snapshot"
	"tessera/internal/upgrade"
	"tessera/schema/record"
)

// An updater makes one attempt at a job.
type updater struct {
	*Writer
	job      Job
	project  record.Project
	tree     *walk.Tree
	export   *clone.Export // the directory that tree reads, in a job with a clone
	maxBytes int64
	encoding decode.Encoding
	result   Result

	// index is the project's snapshot, and expectedFileCount the number of live files that it must have.
	index             *snapshot.Snapshot
	expectedFileCount int
	// siblings contains the shards of other checkouts, if useSiblings is true.
	siblings    *snapshot.Snapshot
	useSiblings bool
	// opened lists every snapshot that the attempt must release.
	opened      []*snapshot.Snapshot
	unlockBuild func()

	// The next commit publishes these.
	pending     []change
	built       []catalog.Shard
	shouldPurge func(*snapshot.Part) bool // nil for none
}

func (w *Writer) runAttempt(ctx context.Context, job Job) (Result, error) {
	u := &updater{Writer: w, job: job, siblings: &snapshot.Snapshot{}, unlockBuild: func() {}}
	defer func() {
		u.unlockBuild()
		for _, snap := range u.opened {
			snap.Release()
		}
	}()
	if err := u.checkSource(ctx); err != nil {
		return Result{}, err
	}
	err := u.load(ctx)
	if errors.Is(err, snapshot.ErrOldFormat) {
		err = cmp.Or(upgrade.RebuildProject(ctx, w.Store, job.Project), u.load(ctx))
	}
	if err != nil {
		return Result{}, err
	}
	values, err := settings.Load(ctx, w.Store.Catalog)
	if err != nil {
		return Result{}, err
	}
	rules := values.GetIgnoreOptions(job.Project)
	u.maxBytes, u.encoding = values.GetMaxFileBytes(w.MaxFileBytes), decode.Encoding(rules.Encoding)
	if u.project.State != record.Ready {
		u.job.Paths = nil // only a full scan finds the missing files
	}
	if err := u.openTree(ctx, rules); err != nil {
		return Result{}, err
	}
	defer u.closeTree()
	if err := u.checkCheckout(ctx); err != nil {
		return Result{}, err
	}
	u.tree.OnEnterDir, u.expectedFileCount = job.OnEnter, u.index.CountFiles()
	err = snapshot.RecoverFaults(func() error { return u.run(ctx) })
	return u.result, snapshot.DiagnoseCorruption(ctx, err, u.index, u.siblings)
}

func (u *updater) load(ctx context.Context) (err error) {
	u.project, err = u.Store.Catalog.GetProject(ctx, u.job.Project)
	if err != nil {
		return fmt.Errorf("project %d: %w", u.job.Project, err)
	}
	snap, err := snapshot.Load(ctx, u.Store, &u.project)
	if err == nil {
		u.index, u.opened = snap, append(u.opened, snap)
	}
	return err
}

func (u *updater) loadSiblings(ctx context.Context) error {
	if !u.useSiblings {
		return nil
	}
	rows, err := u.Store.Catalog.ListSiblingShards(ctx, u.project.ID)
	if err != nil {
		return err
	}
	snap, err := snapshot.Open(ctx, u.Store, rows)
	if err == nil {
		u.siblings, u.opened = snap, append(u.opened, snap)
	}
	return err
}

// reload loads the current snapshot from the catalog. A merge preserves the project's file count. If files are
// missing, a corrupt shard was withdrawn, and the plan is invalid.
func (u *updater) reload(ctx context.Context) error {
	if err := u.load(ctx); err != nil {
		return err
	}
	if u.index.CountFiles() != u.expectedFileCount {
		return catalog.ErrConflict
	}
	return u.loadSiblings(ctx)
}

func (u *updater) run(ctx context.Context) error {
	startTime, isFullScan := time.Now().UnixNano(), u.job.Paths == nil
	starts := removeNestedPaths(u.job.Paths)
	listing, err := u.tree.Scan(ctx, starts, 0)
	if err != nil {
		return err
	}
	mixEncodingIntoStats(listing.Files, u.encoding)
	if u.export != nil {
		listing.Skips = append(listing.Skips, u.export.Skips...)
	}
	u.result.UnwatchedFiles = u.tree.ListExternalFiles(listing)
	if isFullScan {
		u.collectWarnings()
	}
	pl, err := u.computePlan(ctx, starts, listing)
	if err != nil {
		return err
	}
	if err := u.storeChangedFiles(ctx, pl); err != nil {
		return err
	}
	p, err := u.finishPlan(ctx, pl)
	if err != nil || !isFullScan && u.export == nil && len(u.pending)+len(p.Skip)+len(p.Unskip) == 0 {
		return err
	}
	if p.Commit, err = u.findIndexedCommit(ctx); err != nil {
		return err
	}
	p.IndexedAt = time.Now().UnixNano()
	if isFullScan {
		p.ScannedAt = startTime
	}
	return u.commit(ctx, p)
}

func (u *updater) collectWarnings() {
	if u.project.State == record.Corrupt {
		u.Log.Warn("rebuilding a damaged shard", "project", u.project.Name, "problem", u.project.StateReason)
		u.result.Warnings = append(u.result.Warnings, u.project.StateReason+"; its files were indexed again")
	}
	if err := u.tree.Rules.IndexError(); err != nil {
		u.Log.Warn("ignore rules also hide tracked files", "project", u.project.Name, "error", err)
		u.result.Warnings = append(u.result.Warnings, err.Error()+"; ignore rules also hide tracked files")
	}
	for _, warning := range u.tree.Rules.Warnings() {
		u.Log.Warn("an ignore file cannot override the security tier", "project", u.project.Name,
			"file", warning.File, "line", warning.Line, "pattern", warning.Pattern)
		u.result.Warnings = append(u.result.Warnings,
			fmt.Sprintf("%s:%d: %q cannot override the security tier", warning.File, warning.Line, warning.Pattern))
	}
}
