package shard

import "tessera/internal/syntax"

// Short names, such as Close, occur in so much text that scanning for their references is slow. The words section
// therefore has postings for them, under a key that cannot be a word, with the first chunk of each referring file.
const maxReferrerNameLength = 8

// The first byte of a key selects the relation between a file and the name that follows.
const referrerPrefix, renamerPrefix = 0, 1

func formatReferrerKey(dst []byte, prefix byte, name string) []byte {
	return append(append(dst[:0], prefix), name...)
}

func (b *Builder) addReferrerPostings(o *syntax.Outline) {
	var key []byte
	for i := range o.Refs {
		if name := o.Refs[i].Name; HasReferrerPostings(name) {
			key = formatReferrerKey(key, referrerPrefix, name)
			b.words.addOnce(key)
		}
	}
	for i := range o.Imports {
		if imp := &o.Imports[i]; imp.Name != "" && imp.Alias != "" {
			key = formatReferrerKey(key, renamerPrefix, imp.Name)
			b.words.addOnce(key)
		}
	}
}

// HasReferrerPostings reports whether [Shard.FindReferrers] supports name.
func HasReferrerPostings(name string) bool { return len(name) <= maxReferrerNameLength }

// FindReferrers returns the sorted indexes of the files that may refer to name.
func (s *Shard) FindReferrers(name string) []int { return s.findFilesByKey(referrerPrefix, name) }

// FindRenamers returns the sorted indexes of the files that may import or export name under an alias.
func (s *Shard) FindRenamers(name string) []int { return s.findFilesByKey(renamerPrefix, name) }

func (s *Shard) findFilesByKey(prefix byte, name string) (files []int) {
	for _, p := range s.AppendWordPostings(nil, string(formatReferrerKey(nil, prefix, name))) {
		files = append(files, int(s.Chunks[p.Chunk].File))
	}
	return files
}
