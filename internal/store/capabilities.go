package store

import (
	"context"
	"fmt"

	"tessera/internal/store/blob"
)

// AllowsImplicitWrites reports whether a command may register a directory or store an environment
// variable as a side effect. A team store does not, since one host would change what every host serves.
func (s *Store) AllowsImplicitWrites() bool { return !s.IsTeam() }

// CheckBlobs verifies that the shard storage is reachable and belongs to this catalog, and returns a description of it.
func (s *Store) CheckBlobs(ctx context.Context) (description string, err error) {
	if !s.IsTeam() {
		return "in the data directory", nil
	}
	return fmt.Sprintf("%s is reachable and belongs to this catalog", s.Bucket), s.Bucket.CheckOwner(ctx)
}

// ReadCacheStats returns the statistics of this host's shard cache, and whether the store has one.
func (s *Store) ReadCacheStats() (_ blob.CacheStats, hasCache bool) {
	if s.Cache == nil {
		return blob.CacheStats{}, false
	}
	return s.Cache.Stats(), true
}
