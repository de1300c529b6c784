package backup

import (
	"archive/zip"
	"bufio"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"tessera/internal/store"
	"tessera/internal/store/catalog"
	"tessera/internal/store/sqlite"
	"tessera/schema/record"
)

// A Source is a backup that has been fully validated.
type Source struct {
	catalogPath string // path of a temporary copy
	keys        []string
	// archive is nil if the source is a bare catalog file, which relies on the shards that are still in the store.
	archive *zip.ReadCloser
	shards  []*zip.File
}

// Open validates a backup or a catalog copy, unpacking its catalog in scratchDir. If file is "", the Source is
// empty. The caller must close it.
func Open(ctx context.Context, file, scratchDir string, migrations []string) (_ *Source, err error) {
	s := &Source{catalogPath: filepath.Join(scratchDir, catalogEntry)}
	if file != "" {
		if _, err := os.Stat(file); err != nil {
			return nil, fmt.Errorf("%w, so nothing was changed; name a file that `tessera backup` wrote", err)
		}
		err = s.unpackCatalog(file)
	}
	if err == nil {
		s.keys, err = listReferencedShards(ctx, s.catalogPath, migrations)
	}
	if err == nil && s.archive != nil {
		err = s.checkShards(ctx)
	}
	if err != nil {
		return nil, errors.Join(describeOpenError(file, err), s.Close())
	}
	return s, nil
}

// describeOpenError reports the backup as invalid only if err is not caused by the environment.
func describeOpenError(file string, err error) error {
	_, isFileError := errors.AsType[*fs.PathError](err)
	switch {
	case sqlite.IsDiskFull(err):
		return fmt.Errorf("cannot unpack %s in the data directory, so nothing was changed; free space on its disk: %w", file, err)
	case errors.Is(err, catalog.ErrNewer):
		return fmt.Errorf("%s was %w, so nothing was changed; upgrade Tessera", file, catalog.ErrNewer)
	case isFileError && !errors.Is(err, fs.ErrNotExist), errors.Is(err, context.Canceled):
		return fmt.Errorf("cannot unpack %s, so nothing was changed: %w", file, err)
	}
	return fmt.Errorf("%s is not a valid backup, so nothing was changed: %w", file, err)
}

// Close closes the backup file.
func (s *Source) Close() error {
	if s.archive == nil {
		return nil
	}
	return s.archive.Close()
}

func (s *Source) unpackCatalog(file string) (err error) {
	dir, name := os.DirFS(filepath.Dir(file)), filepath.Base(file)
	if isSQLite(file) {
		// The latest changes may still be in the write-ahead log.
		if err := extractFile(dir, name+"-wal", s.catalogPath+"-wal"); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
		return extractFile(dir, name, s.catalogPath)
	}
	if s.archive, err = zip.OpenReader(file); err != nil {
		return err
	}
	return extractFile(s.archive, catalogEntry, s.catalogPath)
}

func isSQLite(file string) bool {
	f, err := os.Open(file)
	if err != nil {
		return false
	}
	defer f.Close()
	header, _ := bufio.NewReader(io.LimitReader(f, 16)).ReadString(0)
	return header == "SQLite format 3\x00"
}

func extractFile(source fs.FS, name, targetPath string) error {
	in, err := source.Open(name)
	if err != nil {
		return err
	}
	defer in.Close()
	out, err := os.OpenFile(targetPath, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
	if err != nil {
		return err
	}
	byteCount, err := io.Copy(out, in)
	if err == nil && byteCount == 0 && filepath.Base(targetPath) == catalogEntry {
		err = errors.New("the catalog entry is empty")
	}
	return errors.Join(err, out.Close())
}

func (s *Source) checkShards(ctx context.Context) error {
	entries := map[string]*zip.File{}
	for _, entry := range s.archive.File {
		entries[entry.Name] = entry
	}
	for _, key := range s.keys {
		entry := entries[key]
		if entry == nil || !filepath.IsLocal(key) || !strings.HasSuffix(key, store.ShardSuffix) {
			return fmt.Errorf("shard %q is missing from the archive", key)
		}
		// Reading an entry to EOF verifies its checksum.
		if _, err := (entryWriter{entry}).WriteTo(io.Discard); err != nil || ctx.Err() != nil {
			return fmt.Errorf("shard %s: %w", key, errors.Join(err, ctx.Err()))
		}
		s.shards = append(s.shards, entry)
	}
	return nil
}

type entryWriter struct{ entry *zip.File }

func (c entryWriter) WriteTo(w io.Writer) (int64, error) {
	r, err := c.entry.Open()
	if err != nil {
		return 0, err
	}
	defer r.Close()
	return io.Copy(w, r)
}

// Restore replaces the content of st, as [catalog.Backups] describes. Other processes may be using
// the store: they see one atomic change. It calls beforeImport once the shards are stored.
func (s *Source) Restore(ctx context.Context, st *store.Store, beforeImport func() error) (revoked []record.Credential, err error) {
	release, err := st.BlockShardDeletion(ctx)
	if err != nil {
		return nil, err
	}
	defer release()
	// A team deletes unreferenced shards after a grace period. A shard that is
	// written after this listing may belong to the restored catalog.
	var previousKeys []string
	if !st.IsTeam() {
		if previousKeys, err = st.Blobs.List(ctx, store.ProjectsPrefix); err != nil {
			return nil, err
		}
	}
	for _, entry := range s.shards {
		if err = putShard(ctx, st, entry); err != nil {
			break
		}
	}
	if err == nil {
		err = beforeImport()
	}
	if err != nil {
		if !st.IsTeam() {
			deleteShardsExcept(ctx, st, s.keys, previousKeys)
		}
		return nil, fmt.Errorf("the restore failed, and no project was replaced: %w", err)
	}
	if revoked, err = st.Catalog.Import(ctx, s.catalogPath); err == nil {
		deleteShardsExcept(ctx, st, previousKeys, s.keys)
	}
	return revoked, err
}

// deleteShardsExcept deletes the shards among keys that are not in retainedKeys.
func deleteShardsExcept(ctx context.Context, st *store.Store, keys, retainedKeys []string) {
	retainedKeys = slices.Sorted(slices.Values(retainedKeys))
	for _, key := range keys {
		if _, isRetained := slices.BinarySearch(retainedKeys, key); !isRetained && strings.HasSuffix(key, store.ShardSuffix) {
			if err := st.Blobs.Delete(ctx, key); err != nil { // Windows cannot delete a mapped file
				st.Monitor.LogWarning("cannot delete an unused shard", err)
			}
		}
	}
}

// putShard stores a shard unless the store has an intact copy, which a reader may have mapped.
func putShard(ctx context.Context, st *store.Store, entry *zip.File) error {
	if st.Cache != nil {
		st.Cache.Discard(entry.Name) // a cached copy does not prove that the bucket has the object
	}
	if local, err := st.Blobs.Fetch(ctx, entry.Name); err == nil {
		if data, err := os.ReadFile(local.Path); err == nil && crc32.ChecksumIEEE(data) == entry.CRC32 {
			return nil
		}
	}
	if err := st.Blobs.Delete(ctx, entry.Name); err != nil {
		return err
	}
	_, err := st.Blobs.Put(ctx, entry.Name, entryWriter{entry})
	return err
}
