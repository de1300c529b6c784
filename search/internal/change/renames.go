package change

import (
	"bytes"
	"cmp"
	"context"
	"hash/maphash"
	"slices"

	"tessera/internal/gitrepo/history"
)

// maxRenameCandidates limits the number of added and of deleted files that are compared pairwise.
const maxRenameCandidates = 200

// findRenames pairs each deleted file with an added file that has identical or similar content.
func (c *comparison) findRenames(ctx context.Context) error {
	c.sortFiles()
	deleted, added := c.filterByStatus(Deleted), c.filterByStatus(Added)
	if len(deleted) == 0 || len(added) == 0 {
		return nil
	}
	byBlob := map[history.ID][]*File{}
	for _, f := range deleted {
		byBlob[f.baseBlob] = append(byBlob[f.baseBlob], f)
	}
	for _, f := range added {
		text, err := f.Indexed.Part.ReadText(f.Indexed.Index)
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		if id := c.history.HashBlob(text); len(byBlob[id]) > 0 && len(text) > 0 {
			markRenamed(byBlob[id][0], f)
			byBlob[id] = byBlob[id][1:]
			f.hasSameContent = true
		}
	}
	return c.findEditedRenames(ctx, c.filterByStatus(Deleted), c.filterByStatus(Added))
}

func (c *comparison) filterByStatus(status Status) []*File {
	return slices.DeleteFunc(slices.Clone(c.Files), func(f *File) bool { return f.Status != status || status == Added && f.Indexed.Part == nil })
}

// markRenamed clears the status of source, so that sortFiles removes it.
func markRenamed(source, target *File) {
	target.Status, target.OldPath, target.baseBlob, source.Status = Renamed, source.Path, source.baseBlob, ""
}

func (c *comparison) findEditedRenames(ctx context.Context, deleted, added []*File) error {
	if len(deleted) == 0 || len(added) == 0 {
		return nil
	}
	if len(deleted) > maxRenameCandidates || len(added) > maxRenameCandidates {
		c.addNote("Too many files were added and deleted for rename detection, so a renamed and edited file is listed as both.")
		return nil
	}
	lineHashes := map[*File][]uint64{}
	for _, f := range slices.Concat(deleted, added) {
		text, err := c.readBaseText(ctx, f.Path, f.baseBlob)
		if f.Status == Added {
			text, err = f.Indexed.Part.ReadText(f.Indexed.Index)
		}
		if err := cmp.Or(err, ctx.Err()); err != nil {
			return err
		}
		lineHashes[f] = hashLines(text)
	}
	type pair struct {
		source, target *File
		similarity     float64
	}
	var pairs []pair
	for _, source := range deleted {
		for _, target := range added {
			if s := computeSimilarity(lineHashes[source], lineHashes[target]); s >= 0.5 { // git's threshold
				pairs = append(pairs, pair{source, target, s})
			}
		}
		if err := ctx.Err(); err != nil {
			return err
		}
	}
	slices.SortStableFunc(pairs, func(a, b pair) int { return cmp.Compare(b.similarity, a.similarity) })
	for _, p := range pairs {
		if p.source.Status == Deleted && p.target.Status == Added {
			markRenamed(p.source, p.target)
		}
	}
	return nil
}

var lineSeed = maphash.MakeSeed()

// hashLines returns the sorted hashes of the first maxLines lines that are longer than one character.
func hashLines(text []byte) (hashes []uint64) {
	const maxLines = 4000
	for line := range bytes.Lines(text) {
		line = bytes.TrimSpace(line)
		if len(line) > 1 && len(hashes) < maxLines {
			hashes = append(hashes, maphash.Bytes(lineSeed, line))
		}
	}
	slices.Sort(hashes)
	return hashes
}

// computeSimilarity returns the fraction of the longer sorted list that the other list also contains.
func computeSimilarity(a, b []uint64) float64 {
	commonCount, maxLength := 0, max(len(a), len(b), 1)
	for len(a) > 0 && len(b) > 0 {
		switch {
		case a[0] < b[0]:
			a = a[1:]
		case a[0] > b[0]:
			b = b[1:]
		default:
			a, b, commonCount = a[1:], b[1:], commonCount+1
		}
	}
	return float64(commonCount) / float64(maxLength)
}
