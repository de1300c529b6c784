// Package corpus defines the set of files that one query may read. Every query starts from a Corpus, so none can
// access a deleted or out-of-scope file.
package corpus

import (
	"cmp"
	"iter"
	"strings"

	"tessera/internal/bitmap"
	"tessera/internal/store/shard"
	"tessera/internal/store/snapshot"
	"tessera/schema/record"
)

// A Corpus is an immutable subset of the files of some projects, sorted by project ID.
type Corpus []*Project

// A Project is a snapshot with a visibility bitmap for each shard.
type Project struct {
	record.Project
	Snapshot *snapshot.Snapshot
	Parts    []Part
}

// A Part is one shard of a project.
type Part struct {
	*shard.Shard
	Project *Project
	Visible bitmap.Bitmap

	shardKey string
}

// IsFullyVisible reports whether every file of the shard is visible.
func (p *Part) IsFullyVisible() bool { return p.Visible.Count() == len(p.Files) }

// NewProject returns a Project in which all live files of snap are visible.
func NewProject(row record.Project, snap *snapshot.Snapshot) *Project {
	p := &Project{Project: row, Snapshot: snap, Parts: make([]Part, len(snap.Parts))}
	for i, part := range snap.Parts {
		p.Parts[i] = Part{Shard: part.Shard, Project: p, Visible: part.Live, shardKey: part.Row.Key}
	}
	return p
}

// A File is a visible file.
type File struct {
	Part  *Part
	Index int
}

// Path returns the file's path relative to the project root.
func (f File) Path() string { return f.Part.Path(f.Index) }

// Language returns the name of the file's language.
func (f File) Language() string { return f.Part.Language(f.Index) }

// Info returns the file's row in its shard.
func (f File) Info() *shard.File { return &f.Part.Files[f.Index] }

// Compare orders files by project ID and path, independently of their shards.
func (f File) Compare(other File) int {
	return cmp.Or(cmp.Compare(f.Part.Project.ID, other.Part.Project.ID), strings.Compare(f.Path(), other.Path()))
}

// Parts yields every shard that has a visible file.
func (c Corpus) Parts() iter.Seq[*Part] {
	return func(yield func(*Part) bool) {
		for _, p := range c {
			for i := range p.Parts {
				if !p.Parts[i].Visible.IsEmpty() && !yield(&p.Parts[i]) {
					return
				}
			}
		}
	}
}

// IsEmpty reports whether no file is visible.
func (c Corpus) IsEmpty() bool {
	for range c.Parts() {
		return false
	}
	return true
}

// CountFiles returns the number of visible files.
func (c Corpus) CountFiles() (count int) {
	for part := range c.Parts() {
		count += part.Visible.Count()
	}
	return count
}

// ExceedsSize reports whether the total size of the visible files is greater than maxBytes.
func (c Corpus) ExceedsSize(maxBytes int) bool {
	for part := range c.Parts() {
		for n := range part.Visible.All() {
			maxBytes -= int(part.Files[n].Size)
			if maxBytes < 0 {
				return true
			}
		}
	}
	return false
}

// Files yields the visible files in order of project and path.
func (c Corpus) Files() iter.Seq[File] {
	return func(yield func(File) bool) {
		for _, p := range c {
			for _, run := range p.Snapshot.GetRuns() {
				part := &p.Parts[run.Part]
				for n := run.Start; n < run.End; n++ {
					if part.Visible.Has(n) && !yield(File{part, n}) {
						return
					}
				}
			}
		}
	}
}

// FindFile returns the visible file with the given path.
func (p *Project) FindFile(path string) (File, bool) {
	for i := range p.Parts {
		part := &p.Parts[i]
		if n, ok := part.Seek(path); ok && part.Visible.Has(n) {
			return File{part, n}, true
		}
	}
	return File{}, false
}

// HasDirectory reports whether dir contains a visible file, at any depth.
func (c Corpus) HasDirectory(dir string) bool {
	dir += "/"
	for part := range c.Parts() {
		for n, _ := part.Seek(dir); n < len(part.Files) && strings.HasPrefix(part.Path(n), dir); n++ {
			if part.Visible.Has(n) {
				return true
			}
		}
	}
	return false
}
