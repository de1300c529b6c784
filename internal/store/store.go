// Package store combines the three parts of Tessera's storage: a catalog, a blob store for shards, and locks. A new
// backend implements one of their interfaces, and is added to the list in store_test.go.
package store

import (
	"path/filepath"
	"strconv"

	"tessera/internal/store/blob"
	"tessera/internal/store/catalog"
	"tessera/internal/store/lock"
	"tessera/internal/store/monitor"
)

// A Store is safe for concurrent use, by many processes.
type Store struct {
	Catalog catalog.Catalog
	Blobs   blob.Store
	Locks   lock.Locker
	// Shared is the state that a team's gateways share, and Bucket is the team's Blobs. Both are nil in a local
	// store.
	Shared catalog.Shared
	Bucket *blob.Bucket
	// Cache contains this host's evictable copies of Blobs. It is nil if Blobs are local files.
	Cache *blob.Cache
	// Monitor counts and logs the failed requests to PostgreSQL and S3.
	Monitor *monitor.Monitor
	// Dir is the resolved path of this host's data directory. HostDir is the directory in it for this catalog.
	Dir, HostDir string
	// Host identifies this machine and data directory among those of a team, even after the directory is emptied. It
	// is empty for a local store.
	Host string
}

// IsTeam reports whether other hosts may be using the store.
func (s *Store) IsTeam() bool { return s.Host != "" }

// ProjectsPrefix is the key prefix of all projects' blobs and locks.
const ProjectsPrefix = "projects/"

// FormatProjectPrefix returns the key prefix of the blobs and locks of project.
func FormatProjectPrefix(project int64) string {
	return ProjectsPrefix + strconv.FormatInt(project, 10) + "/"
}

// GetProjectDir returns the directory for this host's files about project, such as the watcher's lock.
func (s *Store) GetProjectDir(project int64) string {
	return filepath.Join(s.HostDir, FormatProjectPrefix(project))
}

// A Handle lets a public type contain a Store without exporting it. The type embeds the Handle, and [Unwrap] reads
// it.
type Handle struct{ s *Store }

// NewHandle returns a Handle for s.
func (s *Store) NewHandle() Handle { return Handle{s} }

func (h Handle) store() *Store { return h.s }

// Unwrap returns the Store of a schema.Folder.
func Unwrap(wrapper interface{ store() *Store }) *Store { return wrapper.store() }
