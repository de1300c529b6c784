package update

import (
	"context"
	"maps"
	"path"
	"slices"
	"sort"
	"strings"

	"tessera/indexer/internal/walk"
	"tessera/internal/bitmap"
	"tessera/internal/store/catalog"
	"tessera/internal/store/shard"
	"tessera/internal/store/snapshot"
	"tessera/internal/util/pathutil"
)

// A plan is the difference between the file system and the index, within a job's paths.
type plan struct {
	// changed lists, sorted by path, the files that are new or whose metadata changed.
	changed []walk.File
	// stale contains the indexed files that changed or were deleted. Files are removed from it as they are indexed
	// again, which leaves the deleted ones.
	stale              map[string]indexedFile
	oldSkips, newSkips map[string]catalog.Skip
	fileStats          map[*snapshot.Part]catalog.FileStats
}

type indexedFile struct {
	file     *shard.File
	fileStat catalog.FileStat
}

// removeNestedPaths removes the paths that are inside others. Nil means the root.
func removeNestedPaths(starts []string) []string {
	if starts == nil || slices.Contains(starts, ".") {
		return []string{"."}
	}
	starts = slices.Compact(slices.Sorted(slices.Values(starts)))
	return slices.DeleteFunc(slices.Clone(starts), func(p string) bool {
		for p = path.Dir(p); p != "."; p = path.Dir(p) {
			if _, found := slices.BinarySearch(starts, p); found {
				return true
			}
		}
		return false
	})
}

func (u *updater) computePlan(ctx context.Context, starts []string, listing walk.ScanResult) (*plan, error) {
	pl := &plan{
		stale: map[string]indexedFile{}, fileStats: map[*snapshot.Part]catalog.FileStats{},
		oldSkips: map[string]catalog.Skip{}, newSkips: map[string]catalog.Skip{},
	}
	disk := &diskState{files: listing.Files, unchanged: bitmap.New(len(listing.Files))}
	for _, start := range starts {
		if err := u.compareWithIndex(ctx, pl, disk, pathutil.EscapeInvalidUTF8(start)); err != nil {
			return nil, err
		}
	}
	for _, skip := range listing.Skips {
		pl.addSkip(skip)
	}
	for i, f := range listing.Files {
		switch {
		case disk.unchanged.Has(i):
		case u.isTooLarge(&f):
			pl.addSkip(catalog.Skip{Path: f.Path, Reason: catalog.TooLarge})
		case !u.job.Full && pl.oldSkips[f.Path].StatDigest == int64(f.StatHash):
			pl.addSkip(pl.oldSkips[f.Path])
		default:
			pl.changed = append(pl.changed, f)
		}
	}
	return pl, ctx.Err()
}

func (u *updater) isTooLarge(f *walk.File) bool {
	return f.Size > u.maxBytes && f.Size > getSizeLimit(f.Path, u.maxBytes)
}

// diskState contains the files on disk, and the set of those that match the index.
type diskState struct {
	files     []walk.File
	unchanged bitmap.Bitmap
	nextIndex int
}

// findPath takes constant time if paths are requested in order, as those of one shard are.
func (d *diskState) findPath(path string) (i int, found bool) {
	i, found = d.nextIndex, d.nextIndex < len(d.files) && d.files[d.nextIndex].Path == path
	if !found {
		i, found = sort.Find(len(d.files), func(i int) int { return strings.Compare(path, d.files[i].Path) })
	}
	d.nextIndex = i + 1
	return i, found
}

// compareWithIndex records the indexed files and skips at and below start.
func (u *updater) compareWithIndex(ctx context.Context, pl *plan, disk *diskState, start string) error {
	dirPrefix := start + "/"
	if start == "." {
		start, dirPrefix = "", ""
	}
	for _, part := range u.index.Parts {
		var files []int
		if file, ok := part.Seek(start); ok {
			files = append(files, file)
		}
		for file, _ := part.Seek(dirPrefix); file < len(part.Files) && strings.HasPrefix(part.Path(file), dirPrefix); file++ {
			files = append(files, file)
		}
		files = slices.DeleteFunc(files, func(file int) bool { return !part.Live.Has(file) })
		if len(files) == 0 {
			continue
		}
		if pl.fileStats[part] == nil {
			fileStats, err := u.index.LoadFileStats(ctx, part)
			if err != nil {
				return err
			}
			pl.fileStats[part] = fileStats
		}
		for _, file := range files {
			fileStat := pl.fileStats[part].Get(file)
			i, found := disk.findPath(part.Path(file))
			if found && !u.job.Full && disk.files[i].StatHash == fileStat.Digest && !u.isTooLarge(&disk.files[i]) {
				disk.unchanged.Add(i)
			} else {
				pl.stale[part.Path(file)] = indexedFile{&part.Files[file], fileStat}
			}
		}
	}
	skips, err := u.Store.Catalog.ListSkips(ctx, u.project.ID, start)
	for _, skip := range skips {
		if skip.Path == start || strings.HasPrefix(skip.Path, dirPrefix) {
			pl.oldSkips[skip.Path] = skip
		}
	}
	return err
}

func (pl *plan) addSkip(s catalog.Skip) { pl.newSkips[s.Path] = s }

// finishPlan queues the removal of the remaining stale files, and returns the changes to skips and purge marks.
func (u *updater) finishPlan(ctx context.Context, pl *plan) (p catalog.Publication, err error) {
	newlyIgnored := false
	for path, skip := range pl.newSkips {
		if pl.oldSkips[path] != skip {
			p.Skip = append(p.Skip, skip)
			newlyIgnored = newlyIgnored || isSkippedByRule(skip)
		}
	}
	for path := range pl.oldSkips {
		if _, exists := pl.newSkips[path]; !exists {
			p.Unskip = append(p.Unskip, path)
		}
	}
	removed := slices.Sorted(maps.Keys(pl.stale))
	for _, path := range removed {
		u.pending = append(u.pending, change{path: path, isDeleted: true})
	}
	u.result.Removed = len(removed)
	// If a path is newly ignored, the removed files may be that path, or may have been moved there. If a rule
	// matches one of them, its text may also be stored under an earlier name.
	switch {
	case u.job.Full, newlyIgnored && slices.ContainsFunc(removed, pl.isIgnored):
		u.shouldPurge = func(*snapshot.Part) bool { return true }
	case newlyIgnored && len(removed) > 0:
		u.shouldPurge = func(part *snapshot.Part) bool {
			return slices.ContainsFunc(removed, func(path string) bool {
				_, found := part.Seek(path)
				return found
			})
		}
	default:
		return p, nil
	}
	u.useSiblings = true // an old version may be in a shard that only siblings reference
	return p, u.loadSiblings(ctx)
}

// isIgnored reports whether a rule excludes file or one of its ancestor directories.
func (pl *plan) isIgnored(file string) bool {
	for dir := path.Dir(file); dir != "."; dir = path.Dir(dir) {
		if isSkippedByRule(pl.newSkips[dir+"/"]) {
			return true
		}
	}
	return isSkippedByRule(pl.newSkips[file])
}

func isSkippedByRule(s catalog.Skip) bool {
	return s.Reason == catalog.Ignored || s.Reason == catalog.Security
}
