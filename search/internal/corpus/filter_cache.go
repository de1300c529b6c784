package corpus

import (
	"context"
	"slices"
	"sync"

	"tessera/internal/bitmap"
)

// A FilterCache filters corpora. Shards are immutable, so it caches the result of each predicate for each shard. The
// zero value is ready to use, and is safe for concurrent use.
type FilterCache struct {
	mu           sync.Mutex
	matchesByKey map[filterKey]bitmap.Bitmap
	sizeBytes    int
}

type filterKey struct{ shard, predicate string }

// maxFilterCacheBytes bounds the memory of a FilterCache. Exceeding it clears the cache.
const maxFilterCacheBytes = 4 << 20

// FilterFiles returns the files of c that satisfy predicate. cacheKey must identify predicate uniquely. After ctx is
// done, predicate may return any value. The only possible error is ctx.Err().
func (s *FilterCache) FilterFiles(ctx context.Context, c Corpus, cacheKey string, predicate func(File) bool) (Corpus, error) {
	filtered := make(Corpus, len(c))
	for i, p := range c {
		q := &Project{Project: p.Project, Snapshot: p.Snapshot, Parts: slices.Clone(p.Parts)}
		for j := range q.Parts {
			part := &q.Parts[j]
			part.Project, part.Visible = q, slices.Clone(part.Visible)
			matches, err := s.filterShard(ctx, part, cacheKey, predicate)
			if err != nil {
				return nil, err
			}
			part.Visible.And(matches)
		}
		filtered[i] = q
	}
	return filtered, nil
}

func (s *FilterCache) filterShard(ctx context.Context, part *Part, cacheKey string, predicate func(File) bool) (bitmap.Bitmap, error) {
	key := filterKey{part.shardKey, cacheKey}
	s.mu.Lock()
	matches, ok := s.matchesByKey[key]
	s.mu.Unlock()
	if ok {
		return matches, nil
	}
	matches = bitmap.New(len(part.Files))
	for n := range part.Files {
		if predicate(File{part, n}) {
			matches.Add(n)
		}
		if err := ctx.Err(); err != nil {
			return nil, err
		}
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	const entryBytes = 128
	s.sizeBytes += len(matches) + len(cacheKey) + entryBytes
	if s.matchesByKey == nil || s.sizeBytes > maxFilterCacheBytes {
		s.matchesByKey, s.sizeBytes = map[filterKey]bitmap.Bitmap{}, 0
	}
	s.matchesByKey[key] = matches
	return matches, nil
}
