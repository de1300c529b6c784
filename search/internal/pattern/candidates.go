package pattern

import (
	"context"
	"slices"
	"strings"

	"tessera/internal/bitmap"
	"tessera/internal/store/shard"
)

// FindCandidates returns the blocks of s that may contain a match, or the files for a multiline pattern. After ctx
// is done it eliminates no more candidates.
func (p *Pattern) FindCandidates(ctx context.Context, s *shard.Shard) bitmap.Bitmap {
	count, filter := len(s.Blocks)-1, (*shard.Shard).FilterBlocks
	if p.isMultiline {
		count, filter = len(s.Files), filterFiles
	}
	set := bitmap.Full(count)
	p.requirement.filterCandidates(set, func(set bitmap.Bitmap, literal string) bool { return ctx.Err() != nil || filter(s, set, literal) })
	return set
}

// filterFiles removes the files that cannot contain literal, and reports whether any remain. Each line of literal
// may be in a different block.
func filterFiles(s *shard.Shard, files bitmap.Bitmap, literal string) bool {
	for line := range strings.Lines(literal) {
		blocks, containingFiles := bitmap.Full(len(s.Blocks)-1), bitmap.New(len(s.Files))
		s.FilterBlocks(blocks, line)
		for block := range blocks.All() {
			for n, last := s.FindFileAt(s.Blocks[block].Start), s.FindFileAt(s.Blocks[block+1].Start-1); n <= last; n++ {
				containingFiles.Add(n)
			}
		}
		if !files.And(containingFiles) {
			return false
		}
	}
	return true
}

// filterCandidates removes from set the candidates that cannot satisfy n, and reports whether any may remain.
// filterByLiteral does the same for one literal.
func (n *requirement) filterCandidates(set bitmap.Bitmap, filterByLiteral func(bitmap.Bitmap, string) bool) bool {
	switch {
	case n == nil:
		return true
	case n.allOf != nil:
		return !slices.ContainsFunc(n.allOf, func(sub *requirement) bool { return !sub.filterCandidates(set, filterByLiteral) })
	case n.anyOf != nil:
		union, branch := make(bitmap.Bitmap, len(set)), make(bitmap.Bitmap, len(set))
		for _, sub := range n.anyOf {
			copy(branch, set)
			if sub.filterCandidates(branch, filterByLiteral) {
				union.Or(branch)
			}
		}
		return set.And(union)
	}
	return filterByLiteral(set, n.literal)
}
