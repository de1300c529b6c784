// Package backup writes a store to one file, and restores it.
//
// A backup is a zip archive that contains global.db, a SQLite copy of the catalog, and each shard that this copy
// references, under its key.
package backup

import (
	"archive/zip"
	"context"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"time"

	"tessera/internal/store"
	"tessera/internal/store/blob"
	"tessera/internal/store/scratch"
	"tessera/internal/store/sqlite"
)

const catalogEntry = "global.db"

// IsArchive reports whether file looks like a backup. [Open] validates its content.
func IsArchive(file string) bool {
	archive, err := zip.OpenReader(file)
	if err != nil {
		return false
	}
	defer archive.Close()
	return len(archive.File) > 0 && archive.File[0].Name == catalogEntry
}

// Write writes a backup of st to w, which is consistent even while other processes use the store. migrations are the
// SQLite migration scripts.
func Write(ctx context.Context, st *store.Store, migrations []string, w io.Writer) error {
	release, err := st.BlockShardDeletion(ctx)
	if err != nil {
		return err
	}
	defer release()
	scratchDir, remove, err := scratch.NewDir(st.Dir)
	if err != nil {
		return err
	}
	defer remove()

	catalogCopy := filepath.Join(scratchDir, catalogEntry)
	if err := st.Catalog.Export(ctx, catalogCopy); err != nil {
		return err
	}
	keys, err := listReferencedShards(ctx, catalogCopy, migrations)
	if err != nil {
		return err
	}
	archive := zip.NewWriter(w)
	if err := addEntry(archive, catalogEntry, catalogCopy, zip.Deflate); err != nil {
		return err
	}
	for _, key := range keys {
		err := st.UseBlob(ctx, key, func(local blob.File) error {
			return addEntry(archive, key, local.Path, zip.Store) // a shard's text is compressed already
		})
		if errors.Is(err, fs.ErrNotExist) {
			return fmt.Errorf("%w; run `tessera doctor` to find the corrupt index, and rebuild it first", err)
		}
		if err := errors.Join(err, ctx.Err()); err != nil {
			return err
		}
	}
	return archive.Close()
}

// listReferencedShards migrates and checks the catalog copy in file, and returns the sorted keys of its projects'
// shards.
func listReferencedShards(ctx context.Context, file string, migrations []string) (keys []string, err error) {
	db, err := sqlite.OpenCopy(file, migrations)
	if err != nil {
		return nil, err
	}
	defer func() { err = errors.Join(err, db.Close()) }()
	if err := db.CheckIntegrity(ctx); err != nil {
		return nil, err
	}
	projects, err := db.ListProjectIDs(ctx)
	if err != nil {
		return nil, err
	}
	for _, id := range projects {
		references, err := db.ListShardRefs(ctx, id)
		if err != nil {
			return nil, err
		}
		for _, reference := range references {
			keys = append(keys, reference.Key)
		}
	}
	slices.Sort(keys)
	return slices.Compact(keys), nil
}

func addEntry(archive *zip.Writer, name, file string, method uint16) error {
	f, err := os.Open(file)
	if err != nil {
		return err
	}
	defer f.Close()
	header := &zip.FileHeader{Name: name, Method: method, Modified: time.Now()}
	header.SetMode(0o600)
	entry, err := archive.CreateHeader(header)
	if err == nil {
		_, err = io.Copy(entry, f)
	}
	return err
}
