// Package source finds the files of a corpus by path, by text or by indexed name, without decoding their outlines.
package source

import (
	"cmp"
	"context"
	"slices"

	"tessera/internal/bitmap"
	"tessera/internal/store/shard"
	"tessera/internal/syntax"
	"tessera/internal/util/lazy"
	"tessera/search/internal/corpus"
	"tessera/search/internal/pattern"
	"tessera/search/internal/scan"
)

// A Filter reports whether a search includes a file.
type Filter = func(corpus.File) bool

// MatchAny is the Filter that includes every file.
func MatchAny(corpus.File) bool { return true }

// A Finder serves one query, and returns files in order of project and path. A failed read
// yields an empty result and is recorded for Err, so callers check for errors only in their outer loops.
type Finder struct {
	Context context.Context
	Corpus  corpus.Corpus
	// IsImportable selects the files that FindByPathSuffix considers.
	IsImportable Filter

	err           error
	byBaseName    lazy.Map[string, []corpus.File]
	definingFiles lazy.Map[string, []corpus.File]
}

// RecordError stores err, unless an earlier error is stored.
func (s *Finder) RecordError(err error) { s.err = cmp.Or(s.err, err) }

// Err returns the first recorded error, or else the context's.
func (s *Finder) Err() error { return cmp.Or(s.err, s.Context.Err()) }

// ReadText returns the stored text of f.
func (s *Finder) ReadText(f corpus.File) []byte {
	text, err := f.Part.ReadText(f.Index)
	s.RecordError(err)
	return text
}

// ReadRefs returns all references in f.
func (s *Finder) ReadRefs(f corpus.File) []syntax.Ref {
	refs, err := f.Part.ReadRefs(f.Index)
	s.RecordError(err)
	return refs
}

// FindDefining returns the files that may define name. The caller must not modify the result.
func (s *Finder) FindDefining(name string) []corpus.File {
	return s.definingFiles.Get(name, func() []corpus.File { return s.findInPostings((*shard.Shard).FindDefinitions, name) })
}

// FindExtending returns the files that may use name as a base type, or add a base type to it.
func (s *Finder) FindExtending(name string) []corpus.File {
	return s.findInPostings((*shard.Shard).FindSubtypes, name)
}

func (s *Finder) findInPostings(lookup func(*shard.Shard, string) []shard.Definition, name string) (files []corpus.File) {
	for part := range s.Corpus.Parts() {
		for _, d := range lookup(part.Shard, name) {
			if n := int(part.Chunks[d.Chunk()].File); part.Visible.Has(n) && d.Kind() < syntax.Heading {
				files = append(files, corpus.File{Part: part, Index: n})
			}
		}
	}
	return SortUnique(files)
}

// SortUnique sorts files in place by project and path, and removes duplicates.
func SortUnique(files []corpus.File) []corpus.File {
	slices.SortFunc(files, corpus.File.Compare)
	return slices.Compact(files)
}

// FindReferring returns the files that pass filter and may contain a reference to name.
func (s *Finder) FindReferring(name string, filter Filter) []corpus.File {
	if !shard.HasReferrerPostings(name) {
		return s.FindContaining(name, filter)
	}
	return s.findInFilePostings((*shard.Shard).FindReferrers, name, filter)
}

// FindRenaming returns the files that pass filter and may import or export name under an alias.
func (s *Finder) FindRenaming(name string, filter Filter) []corpus.File {
	return s.findInFilePostings((*shard.Shard).FindRenamers, name, filter)
}

func (s *Finder) findInFilePostings(lookup func(*shard.Shard, string) []int, name string, filter Filter) (files []corpus.File) {
	for part := range s.Corpus.Parts() {
		for _, n := range lookup(part.Shard, name) {
			if f := (corpus.File{Part: part, Index: n}); part.Visible.Has(n) && filter(f) {
				files = append(files, f)
			}
		}
	}
	return SortUnique(files)
}

// FindContaining returns the files that pass filter and contain word. Scanning a file's text is far cheaper than decoding its references.
func (s *Finder) FindContaining(word string, filter Filter) (files []corpus.File) {
	p, err := pattern.Compile(word, pattern.Options{Literal: true, Word: true})
	if err != nil {
		return nil // word is invalid UTF-8, or longer than any name
	}
	candidates := slices.DeleteFunc(scan.ListCandidateFiles(s.Context, s.Corpus, p), func(f corpus.File) bool { return s.Err() != nil || !filter(f) })
	lines, err := scan.CollectLines(s.Context, buildSubcorpus(candidates), scan.Query{Pattern: p, FirstOnly: true})
	s.RecordError(err)
	// Both lists are sorted, but only the candidates point into s.Corpus.
	for _, f := range candidates {
		if len(lines) > 0 && lines[0].File.Compare(f) == 0 {
			files, lines = append(files, f), lines[1:]
		}
	}
	return files
}

// FindCandidates returns the files of a language whose text may match a regular expression.
func (s *Finder) FindCandidates(expression, language string) []corpus.File {
	p, err := pattern.Compile(expression, pattern.Options{})
	s.RecordError(err)
	return slices.DeleteFunc(scan.ListCandidateFiles(s.Context, s.Corpus, p), func(f corpus.File) bool { return f.Language() != language })
}

// buildSubcorpus returns a corpus in which only files are visible.
func buildSubcorpus(files []corpus.File) (c corpus.Corpus) {
	visible := map[*shard.Shard]bitmap.Bitmap{}
	for i, f := range files {
		if i == 0 || files[i-1].Part.Project != f.Part.Project {
			p := corpus.NewProject(f.Part.Project.Project, f.Part.Project.Snapshot)
			for j := range p.Parts {
				part := &p.Parts[j]
				part.Visible = bitmap.New(len(part.Files))
				visible[part.Shard] = part.Visible
			}
			c = append(c, p)
		}
		visible[f.Part.Shard].Add(f.Index)
	}
	return c
}
