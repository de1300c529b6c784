package update

import (
	"cmp"
	"context"
	"errors"
	"maps"
	"slices"
	"strings"

	"tessera/internal/bitmap"
	"tessera/internal/store/catalog"
	"tessera/internal/store/shard"
)

// A fileLocation identifies a file in one of a merge's inputs or outputs.
type fileLocation struct{ shard, file int }

// A mergeResult contains the output shards of a merge.
type mergeResult struct {
	images     []*shard.Image
	fileCounts []int // of each image
	// destinations maps each referenced input file to its location in the outputs.
	destinations map[fileLocation]fileLocation
}

// mergeShards replaces inputs with new shards of their referenced files, for every project that references them.
// project must be one of those.
func (w *Writer) mergeShards(ctx context.Context, project int64, inputs []mergeInput) error {
	m, err := buildMerged(ctx, inputs)
	if err != nil {
		return err
	}
	unlock, err := w.Store.LockProject(ctx, project, true)
	if err != nil {
		return err
	}
	defer unlock()
	return errors.Join(w.publishMerge(ctx, project, inputs, m), w.Store.DeleteUnusedShards(ctx, project))
}

// buildMerged copies the stored texts and outlines. A shard contains each path once, so if projects have different
// texts for a path, the second text goes to a second shard, and so on. The first shard contains all the inputs' live
// files.
func buildMerged(ctx context.Context, inputs []mergeInput) (*mergeResult, error) {
	var live, others []fileLocation
	for i, in := range inputs {
		for file := range in.referenced.All() {
			if in.Live.Has(file) {
				live = append(live, fileLocation{i, file})
			} else {
				others = append(others, fileLocation{i, file})
			}
		}
	}
	files := slices.Concat(live, others)
	path := func(s fileLocation) string { return inputs[s.shard].Path(s.file) }
	slices.SortStableFunc(files, func(a, b fileLocation) int { return strings.Compare(path(a), path(b)) })

	m := &mergeResult{destinations: map[fileLocation]fileLocation{}}
	builders, readers := make([]shard.Builder, len(inputs)), make([]shard.TextReader, len(inputs))
	var versions []shard.Hash // of the current path
	for i, from := range files {
		if i > 0 && path(from) != path(files[i-1]) {
			versions = versions[:0]
		}
		hash := inputs[from.shard].Files[from.file].Hash
		output := slices.Index(versions, hash)
		if output < 0 {
			src, err := readers[from.shard].ReadSource(inputs[from.shard].Shard, from.file)
			if err := cmp.Or(err, ctx.Err()); err != nil {
				return nil, err
			}
			output, versions = len(versions), append(versions, hash)
			builders[output].Add(&src)
		}
		m.destinations[from] = fileLocation{output, builders[output].Len() - 1}
	}
	for i := 0; i < len(builders) && builders[i].Len() > 0; i++ {
		image, err := builders[i].Finish()
		if err != nil {
			return nil, err
		}
		m.images, m.fileCounts = append(m.images, image), append(m.fileCounts, builders[i].Len())
	}
	return m, nil
}

// publishMerge stores and publishes merged shards. Other projects are not locked, so it retries after a conflict.
func (w *Writer) publishMerge(ctx context.Context, project int64, inputs []mergeInput, m *mergeResult) (err error) {
	outputs := make([]catalog.Shard, len(m.images))
	for i, image := range m.images {
		outputs[i], err = w.Store.PutShard(ctx, project, image)
		if err != nil {
			return err
		}
	}
	for {
		changes, err := w.remapReferences(ctx, inputs, outputs, m)
		if err != nil {
			return err
		}
		// Garbage collection after this project's removal would delete the outputs, so the publication must include
		// the project.
		if !slices.ContainsFunc(changes, func(p *catalog.Publication) bool { return p.Project == project }) {
			return catalog.ErrConflict
		}
		if err := w.Store.Catalog.Publish(ctx, changes...); !errors.Is(err, catalog.ErrConflict) {
			return err
		}
	}
}

// remapReferences moves each project's current references from the inputs to the outputs.
func (w *Writer) remapReferences(ctx context.Context, inputs []mergeInput, outputs []catalog.Shard, m *mergeResult) ([]*catalog.Publication, error) {
	changes, drafts, purge := map[int64]*catalog.Publication{}, map[int64][]*draft{}, false
	for i, in := range inputs {
		listings, err := w.Store.Catalog.ListRefsToShard(ctx, in.Row.Key)
		if err != nil || len(listings) == 0 {
			return nil, cmp.Or(err, catalog.ErrConflict)
		}
		for _, l := range listings {
			if changes[l.Project] == nil {
				changes[l.Project] = &catalog.Publication{Project: l.Project, Generation: l.Generation}
				for output, row := range outputs {
					drafts[l.Project] = append(drafts[l.Project], newDraft(row, m.fileCounts[output]))
				}
			}
			changes[l.Project].Drop = append(changes[l.Project].Drop, l.Key)
			purge = purge || l.NeedsPurge
			fileStats, err := w.Store.Catalog.GetFileStats(ctx, l.Project, l.Key)
			if err != nil {
				return nil, err
			}
			for file := range bitmap.Full(len(in.Files)).Without(l.Tombstones).All() {
				to, ok := m.destinations[fileLocation{i, file}]
				if !ok {
					return nil, catalog.ErrConflict // a project reverted to a text that the merge omitted
				}
				d := drafts[l.Project][to.shard]
				d.live.Add(to.file)
				d.fileStats.Set(to.file, fileStats.Get(file))
			}
		}
	}
	for project, change := range changes {
		for _, d := range drafts[project] {
			if d.live.IsEmpty() {
				continue
			}
			change.Put = append(change.Put, d.toPut())
			if purge { // the mark may be for a file that was dropped during the merge
				change.Purge = append(change.Purge, d.shard.Key)
			}
		}
	}
	return slices.SortedFunc(maps.Values(changes), func(a, b *catalog.Publication) int { return cmp.Compare(a.Project, b.Project) }), nil
}
