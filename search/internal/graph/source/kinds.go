package source

import (
	"slices"

	"tessera/internal/store/shard"
	"tessera/search/internal/corpus"
)

// SelectNonMemberDefiners returns a filter for the files that may define name as anything but a method or a field.
func (s *Finder) SelectNonMemberDefiners(name string) Filter {
	files := s.findInPostings(func(part *shard.Shard, name string) []shard.Definition {
		return slices.DeleteFunc(slices.Clone(part.FindDefinitions(name)), func(d shard.Definition) bool { return d.Kind().IsMember() })
	}, name)
	return func(f corpus.File) bool {
		_, found := slices.BinarySearchFunc(files, f, corpus.File.Compare)
		return found
	}
}
