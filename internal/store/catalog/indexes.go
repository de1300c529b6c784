package catalog

import (
	"context"
	"encoding/binary"
)

// Indexes stores the shard references that make up each project's index. Several projects may reference one shard.
type Indexes interface {
	// ListShardRefs returns a project's references sorted by key, and ListRefsToShard a shard's references sorted by
	// project.
	ListShardRefs(ctx context.Context, project int64) ([]ShardRef, error)
	ListRefsToShard(ctx context.Context, key string) ([]ShardRef, error)
	// GetFileStats returns the file stats of a reference, or nil if the reference does not exist.
	GetFileStats(ctx context.Context, project int64, key string) (FileStats, error)
	// ListSiblingShards returns the shards in the current format that a project's siblings reference, sorted by
	// descending reference count and then size.
	ListSiblingShards(ctx context.Context, project int64) ([]Shard, error)
	// ListSkips returns a project's skips whose paths start with prefix, sorted by path.
	ListSkips(ctx context.Context, project int64, prefix string) ([]Skip, error)
	// Publish atomically applies changes, which must be sorted by project. It returns ErrConflict if a change is
	// based on an outdated generation, or references a shard whose reference count has dropped to zero.
	Publish(ctx context.Context, changes ...*Publication) error
	// WithdrawShard removes all references to a corrupt shard, so that each project's next scan reindexes its files.
	// It requests a job for each of those projects that comes from a git URL.
	WithdrawShard(ctx context.Context, key, reason string) error

	// ListShardKeys returns the sorted keys of the published shards that start with prefix, including unreferenced
	// ones.
	ListShardKeys(ctx context.Context, prefix string) ([]string, error)
	// ListShardsToClean returns the shards that are unreferenced or marked for a purge.
	ListShardsToClean(ctx context.Context) ([]Shard, error)
	// DeleteShardRows deletes the rows of unreferenced shards, after their blobs have been deleted.
	DeleteShardRows(ctx context.Context, keys []string) error
}

// A Shard is the catalog row of a shard.
type Shard struct {
	// Key is the key of its blob.
	Key    string
	Format int
	// Size and ModTime are those of the file at publication. A file that still matches them needs no full
	// verification.
	Size, ModTime int64
	// RefCount is the number of projects that reference the shard.
	RefCount int
	// NeedsPurge requests a rewrite without the files that are live in no project, which may be ignored or belong to
	// a removed project.
	NeedsPurge bool
}

// A ShardRef makes a shard part of a project's index.
type ShardRef struct {
	Shard
	// Generation is the generation of Project.
	Project, Generation int64
	// Tombstones is a bitmap of the shard's files that are not in the project.
	Tombstones []byte
}

// A FileStat is the stat metadata of a file in one project's directory.
type FileStat struct {
	// Digest is a hash of the stat result, or 0 if the file's content must be compared again.
	Digest uint64
	// ReadAt is when the project indexed this content, in Unix seconds.
	ReadAt uint32
}

// FileStats is a packed array with a FileStat for each file of a shard.
type FileStats []byte

const fileStatSize = 12

// NewFileStats returns fileCount zero entries.
func NewFileStats(fileCount int) FileStats { return make(FileStats, fileStatSize*fileCount) }

// Get returns the entry at fileIndex. s may be nil.
func (s FileStats) Get(fileIndex int) FileStat {
	if len(s) == 0 {
		return FileStat{}
	}
	s = s[fileStatSize*fileIndex:]
	return FileStat{binary.LittleEndian.Uint64(s), binary.LittleEndian.Uint32(s[8:])}
}

// Set replaces the entry at fileIndex.
func (s FileStats) Set(fileIndex int, stat FileStat) {
	s = s[fileStatSize*fileIndex:]
	binary.LittleEndian.PutUint64(s, stat.Digest)
	binary.LittleEndian.PutUint32(s[8:], stat.ReadAt)
}

// A Skip is a file or directory that was excluded from the index.
type Skip struct {
	// Path ends with a slash for a directory.
	Path   string
	Reason string
	// StatDigest is set for a file that was skipped because of its content, so that it is not read again.
	StatDigest int64
}

// The values of Skip.Reason. With the last two, the file is still searchable, but some of its symbols are missing.
const (
	Ignored      = "ignored"
	Security     = "security"
	Link         = "link"      // a target inside the project is indexed under its own path
	Special      = "special"   // a pipe, socket or device
	Submodule    = "submodule" // in a project from a git URL
	TooLarge     = "too_large"
	Binary       = "binary"
	Unreadable   = "unreadable"
	SyntaxError  = "syntax_error"
	ParseTimeout = "parse_timeout"
	// InvalidEncoding marks a file that is indexed with U+FFFD in place of its invalid bytes.
	InvalidEncoding = "invalid_encoding"
)

// A Publication is one change to a project's index.
type Publication struct {
	Project int64
	// Generation is the generation on which the change is based.
	Generation int64
	Put        []ShardRefUpdate
	// Drop contains the keys of the shards to dereference. Purge and Purged set and clear NeedsPurge on any shard,
	// but a shard that some project references without tombstones is never marked.
	Drop, Purge, Purged []string
	Skip                []Skip
	Unskip              []string
	// ScannedAt, if not zero, is the start time of a completed full scan.
	ScannedAt int64
	// IndexedAt, if not zero, is the end time of the update.
	IndexedAt int64
	// Commit becomes the project's commit if IndexedAt is not zero.
	Commit string
}

// ChangesShardRefs reports whether p increments the project's generation.
func (p *Publication) ChangesShardRefs() bool { return len(p.Put)+len(p.Drop) > 0 }

// A ShardRefUpdate adds or replaces a reference. A Shard with a RefCount of 0 is new.
type ShardRefUpdate struct {
	Shard
	Tombstones []byte
	FileStats  FileStats
}
