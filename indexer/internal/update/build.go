package update

import (
	"context"
	"errors"
	"runtime"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"

	"tessera/indexer/internal/walk"
	"tessera/internal/extract"
	"tessera/internal/store/catalog"
	"tessera/internal/store/shard"
	"tessera/internal/store/snapshot"
)

// Each worker builds one shard in memory at a time, so these two constants bound the memory of indexing regardless
// of the project's size.
const (
	shardBytes = 16 << 20 // of text
	maxWorkers = 8
)

// minBatchBytes is the smallest batch that gets its own worker.
const minBatchBytes = 512 << 10

// fileOverheadBytes accounts for the table rows and the chunk that even an empty file needs.
const fileOverheadBytes = 256

func sumSizes(files []walk.File) (total int64) {
	for _, f := range files {
		total += f.Size + fileOverheadBytes
	}
	return total
}

// splitBatches splits files into contiguous batches of similar size, an equal number for each worker.
func splitBatches(files []walk.File, workers int) (result [][]walk.File) {
	total := sumSizes(files)
	rounds := total/(int64(workers)*shardBytes) + 1
	target := max(total/(rounds*int64(workers)), minBatchBytes)
	start, size := 0, int64(0)
	for i, f := range files {
		size += f.Size + fileOverheadBytes
		if size > target || i == len(files)-1 {
			result, start, size = append(result, files[start:i+1]), i+1, 0
		}
	}
	return result
}

// A build reads the changed files of a plan into new shards.
type build struct {
	*updater
	mu                    sync.Mutex // guards the updater, the plan and done
	plan                  *plan
	doneCount, totalCount int
}

func (u *updater) buildShards(ctx context.Context, pl *plan) error {
	b := &build{updater: u, plan: pl, totalCount: u.result.Reused + len(pl.changed)}
	// Count reused files too. Otherwise the progress would reveal the content of another checkout.
	for range u.result.Reused {
		b.reportProgress()
	}
	workers := min(runtime.GOMAXPROCS(0), maxWorkers)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(workers)
	for _, batch := range splitBatches(pl.changed, workers) {
		group.Go(func() error {
			// A panic on one file must not crash the server.
			return snapshot.RecoverFaults(func() error { return b.buildShard(ctx, batch) })
		})
	}
	return group.Wait()
}

func (b *build) buildShard(ctx context.Context, files []walk.File) error {
	reader, x := b.newReader(), extract.New()
	defer x.Close()
	var builder shard.Builder
	var changes []change
	for i := range files {
		if err := ctx.Err(); err != nil {
			return err
		}
		f, startTime := &files[i], time.Now()
		text, err := reader.readText(f)
		fileStat := newFileStat(f, startTime)
		if err == nil {
			source := x.BuildSource(f.Path, text.Bytes)
			if text.HasInvalidBytes {
				source.Flags |= shard.InvalidBytes
			}
			changes = append(changes, change{path: f.Path, hash: builder.Add(source), fileStat: fileStat})
		}
		if err := b.recordRead(f.Path, fileStat, err); err != nil {
			return err
		}
	}
	if builder.Len() == 0 {
		return nil
	}
	image, err := builder.Finish()
	if err != nil {
		return err
	}
	row, err := b.Store.PutShard(ctx, b.job.Project, image)
	if err != nil {
		return err
	}
	b.mu.Lock()
	defer b.mu.Unlock()
	b.pending, b.built = append(b.pending, changes...), append(b.built, row)
	// A first index has no previous version to preserve. Publishing it incrementally gives early results, and keeps
	// the work if the process exits.
	if b.project.IndexedAt != 0 || b.doneCount == b.totalCount {
		return nil
	}
	if err := b.commit(ctx, catalog.Publication{}); err != nil {
		return err
	}
	return b.reload(ctx)
}

func (b *build) reportProgress() {
	b.doneCount++
	if b.job.Progress != nil {
		b.job.Progress(b.doneCount, b.totalCount)
	}
}

// recordRead records the result of reading a file, and returns err if it must abort the update.
func (b *build) recordRead(path string, fileStat catalog.FileStat, err error) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.reportProgress()
	skipped, isSkipped := errors.AsType[*skipError](err)
	switch {
	case err == nil:
		b.result.Indexed++
		delete(b.plan.stale, path)
	case isSkipped:
		skip := catalog.Skip{Path: path, Reason: skipped.reason}
		if skip.Reason == catalog.Binary {
			skip.StatDigest = int64(fileStat.Digest)
		}
		b.plan.addSkip(skip)
	case !errors.Is(err, walk.ErrFileDeleted):
		return err
	}
	return nil
}
