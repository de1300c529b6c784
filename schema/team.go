package schema

import (
	"cmp"
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"

	"github.com/dustin/go-humanize"

	"tessera/internal/store"
	"tessera/internal/store/blob"
	"tessera/internal/store/monitor"
	"tessera/internal/store/postgres"
	"tessera/internal/store/s3"
	"tessera/internal/store/scratch"
	"tessera/internal/store/sqlcatalog"
)

// A Team configures a store that multiple hosts share. The zero value selects a local store.
type Team struct {
	// DatabaseURL is postgres://USER:PASSWORD@HOST/DATABASE.
	DatabaseURL string
	// ShardURL is s3://BUCKET/PREFIX?endpoint=URL. Credentials come from the standard AWS variables and files.
	ShardURL string
	// CacheBytes limits this host's shard cache in the data directory. The default is 10 GiB.
	CacheBytes int64
}

// TeamFromEnv reads TESSERA_DATABASE_URL, TESSERA_SHARD_URL and TESSERA_CACHE_SIZE.
func TeamFromEnv() (Team, error) {
	t := Team{DatabaseURL: strings.TrimSpace(os.Getenv("TESSERA_DATABASE_URL")), ShardURL: strings.TrimSpace(os.Getenv("TESSERA_SHARD_URL"))}
	if text := os.Getenv("TESSERA_CACHE_SIZE"); text != "" {
		size, err := humanize.ParseBytes(strings.TrimSpace(text))
		t.CacheBytes = int64(size)
		if err != nil || t.CacheBytes <= 0 {
			return t, fmt.Errorf("TESSERA_CACHE_SIZE is %q; specify a size such as 20GB", text)
		}
	}
	return t, nil
}

func (t Team) isLocal() bool { return t.DatabaseURL == "" && t.ShardURL == "" }

// Open opens the team's store, creating or migrating it as needed, and caches shards in the data directory dir. If
// neither URL is set, it calls the package-level [Open].
func (t Team) Open(ctx context.Context, dir string) (*Folder, error) {
	if t.isLocal() {
		return Open(dir)
	}
	return t.openShared(ctx, dir, false)
}

func (t Team) openShared(ctx context.Context, dir string, isRestoring bool) (*Folder, error) {
	if t.DatabaseURL == "" || t.ShardURL == "" {
		return nil, errors.New("a team's store needs both TESSERA_DATABASE_URL and TESSERA_SHARD_URL; set the other too, or neither for a local store")
	}
	failures := new(monitor.Monitor)
	client, err := s3.Open(t.ShardURL, failures)
	if err != nil {
		return nil, fmt.Errorf("TESSERA_SHARD_URL is not usable: %w", err)
	}
	if dir, err = makeDir(dir); err != nil {
		return nil, err
	}
	db, err := postgres.Open(ctx, t.DatabaseURL, postgres.Options{
		Migrations: loadMigrations("postgres"), SQLiteMigrations: loadMigrations("sqlite"), IsRestoring: isRestoring,
		Markers: blob.Markers{Client: client}, Monitor: failures,
	})
	if err != nil {
		return nil, err
	}
	scratch.RemoveStale(dir)
	const defaultCacheBytes = 10 << 30
	// Project ids are specific to a catalog, so each catalog has its own directory.
	hostDir := filepath.Join(dir, "team", db.ID())
	bucket := blob.NewBucket(client, db.ID(), blob.NewCache(filepath.Join(hostDir, "cache"), cmp.Or(t.CacheBytes, defaultCacheBytes)))
	digest := sha256.Sum256([]byte(dir))
	host := fmt.Sprintf("%s/%x", getMachineName(), digest[:4])
	s := &store.Store{
		Catalog: sqlcatalog.New(db, sqlcatalog.PostgreSQL, host), Blobs: bucket, Locks: db.Locks(),
		Shared: db, Bucket: bucket, Cache: bucket.Cache, Monitor: failures, Dir: dir, HostDir: hostDir, Host: host,
	}
	return &Folder{s.NewHandle()}, nil
}

func getMachineName() string {
	name, _ := os.Hostname() // unnamed hosts are still distinguished by their data directories
	return strings.NewReplacer(":", "-", "/", "-").Replace(cmp.Or(name, "unnamed"))
}
