package corpus

import (
	"cmp"
	"slices"

	"tessera/internal/bitmap"
	"tessera/internal/store/shard"
)

// DeduplicateCheckouts returns c with each file that is identical in several checkouts of a repository visible in
// only one: the project preferredID, else a main checkout, else the oldest.
func (c Corpus) DeduplicateCheckouts(preferredID int64) Corpus {
	byOrigin := map[string][]int{}
	for i, p := range c {
		if p.Origin != "" {
			byOrigin[p.Origin] = append(byOrigin[p.Origin], i)
		}
	}
	getPriority := func(p *Project) int {
		switch {
		case p.ID == preferredID:
			return 0
		case p.Worktree == "":
			return 1
		}
		return 2
	}
	deduplicated := slices.Clone(c)
	for _, checkouts := range byOrigin {
		if len(checkouts) == 1 {
			continue
		}
		slices.SortStableFunc(checkouts, func(i, j int) int { return cmp.Compare(getPriority(c[i]), getPriority(c[j])) })
		seen := seenFiles{firstCheckout: c[checkouts[0]], byShard: map[*shard.Shard]bitmap.Bitmap{}, byContent: map[contentKey]bool{}}
		for _, part := range seen.firstCheckout.Parts {
			seen.byShard[part.Shard] = slices.Clone(part.Visible)
		}
		for _, i := range checkouts[1:] {
			deduplicated[i] = seen.addProject(c[i])
		}
	}
	return deduplicated
}

// A seenFiles is the set of files in the checkouts processed so far. Nearly all duplicates are the same file of the
// same shard, so only the others are compared by path and hash.
type seenFiles struct {
	firstCheckout *Project
	byShard       map[*shard.Shard]bitmap.Bitmap
	byContent     map[contentKey]bool
}

type contentKey struct {
	path string
	hash shard.Hash
}

// addProject records the files of p, and returns a copy of p in which only the previously unseen files are visible.
func (s *seenFiles) addProject(p *Project) *Project {
	filtered := *p
	filtered.Parts = slices.Clone(p.Parts)
	for i := range filtered.Parts {
		part := &filtered.Parts[i]
		if s.byShard[part.Shard] == nil {
			s.byShard[part.Shard] = bitmap.New(len(part.Files))
		}
		part.Project, part.Visible = &filtered, part.Visible.Without(s.byShard[part.Shard])
		s.byShard[part.Shard].Or(part.Visible)
		for n := range part.Visible.All() {
			f := File{part, n}
			key := contentKey{f.Path(), f.Info().Hash}
			if s.byContent[key] || s.firstCheckout.hasCopy(f) {
				part.Visible.Remove(n)
			}
			s.byContent[key] = true
		}
	}
	return &filtered
}

func (p *Project) hasCopy(f File) bool {
	other, ok := p.FindFile(f.Path())
	return ok && other.Info().Hash == f.Info().Hash
}

// FindCopies returns the other checkouts of f's repository in which an identical file is visible.
func (c Corpus) FindCopies(f File) (projects []*Project) {
	source := f.Part.Project
	for _, p := range c {
		if source.Origin != "" && p.Origin == source.Origin && p.ID != source.ID && p.hasCopy(f) {
			projects = append(projects, p)
		}
	}
	return projects
}
