package schema

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strings"
	"time"

	"tessera/internal/store"
	"tessera/internal/store/backup"
	"tessera/internal/store/catalog"
	"tessera/internal/store/scratch"
	"tessera/internal/store/sqlite"
	"tessera/schema/record"
)

// Backup writes a consistent snapshot of the catalog and the indexes to w, while other processes keep using the
// store. A backup contains the projects' masked text.
func (f *Folder) Backup(ctx context.Context, w io.Writer) error {
	return backup.Write(ctx, store.Unwrap(f), loadMigrations("sqlite"), w)
}

// A RestoreResult describes the effects of [Team.Restore].
type RestoreResult struct {
	// Revoked lists the credentials of the store and of the backup, all of which are now invalid.
	Revoked []record.Credential `json:"ended"`
	// PreviousCatalog is the path of a copy of the replaced catalog, or "" if there was none.
	PreviousCatalog string `json:"previous_catalog,omitempty"`
}

// Restore replaces the content of the store, even one for which [Team.Open] returns [ErrLost]. The zero Team
// restores the local store in dir. file is a backup of either kind of store, a copy of global.db, or "" for an empty
// catalog.
//
// A backup does not record later revocations. So every token, pairing code, sign-in, grant, app and granted consent
// is revoked, and dev mode is disabled. The store's audit rows are merged with the backup's.
func (t Team) Restore(ctx context.Context, dir, file string) (r RestoreResult, err error) {
	if dir, err = makeDir(dir); err != nil {
		return r, err
	}
	scratchDir, remove, err := scratch.NewDir(dir)
	if err != nil {
		return r, fmt.Errorf("nothing was changed: %w; check that the data directory is writable and has free space", err)
	}
	defer remove()
	source, err := backup.Open(ctx, file, scratchDir, loadMigrations("sqlite"))
	if err != nil {
		return r, err
	}
	defer source.Close()

	previousPath := filepath.Join(dir, catalogFile+time.Now().UTC().Format(".before-20060102-150405.000"))
	dataDir, wasReset, err := t.openForRestore(ctx, dir, previousPath)
	if err != nil {
		return r, err
	}
	st := store.Unwrap(dataDir)
	r.Revoked, err = source.Restore(ctx, st, func() error {
		if wasReset {
			return nil
		}
		return exportAtomically(ctx, st.Catalog, previousPath)
	})
	if _, err := os.Stat(previousPath); err == nil {
		r.PreviousCatalog = previousPath
	}
	if err == nil {
		err = adoptLocalProjects(ctx, st)
	}
	return r, errors.Join(err, dataDir.Close())
}

// RestoreInPlace restores the team's catalog from its own current content, which revokes all
// credentials. It makes a database usable again after a rollback, such as by pg_restore.
func (t Team) RestoreInPlace(ctx context.Context, dir string) (RestoreResult, error) {
	if t.isLocal() {
		return RestoreResult{}, errors.New("only a team's database can be restored in place; for a local store, name its global.db as the file to restore")
	}
	dataDir, err := t.openShared(ctx, dir, true)
	if err != nil {
		return RestoreResult{}, err
	}
	defer dataDir.Close()
	scratchDir, remove, err := scratch.NewDir(dataDir.Dir())
	if err != nil {
		return RestoreResult{}, err
	}
	defer remove()
	file := filepath.Join(scratchDir, catalogFile)
	if err := store.Unwrap(dataDir).Catalog.Export(ctx, file); err != nil {
		return RestoreResult{}, err
	}
	return t.Restore(ctx, dir, file)
}

// adoptLocalProjects assigns to this host the restored projects whose directories exist on this machine.
func adoptLocalProjects(ctx context.Context, st *store.Store) error {
	projects, err := st.Catalog.ListProjects(ctx)
	for _, p := range projects {
		if !p.OnOtherHost || p.Host != "" && (st.IsTeam() || !strings.HasPrefix(p.Host, getMachineName()+"/")) {
			continue
		}
		if info, statErr := os.Stat(p.Path); statErr == nil && info.IsDir() {
			if moveErr := st.Catalog.MoveProject(ctx, p.ID, p.Path); !errors.Is(moveErr, catalog.ErrNameTaken) {
				err = errors.Join(err, moveErr)
			}
		}
	}
	return err
}

// exportAtomically exports db in a temporary directory and renames the result to file. In the data directory itself,
// the local identity file would make the new catalog look like an older copy.
func exportAtomically(ctx context.Context, db catalog.Backups, file string) error {
	scratchDir, remove, err := scratch.NewDir(filepath.Dir(file))
	if err != nil {
		return err
	}
	defer remove()
	exportPath := filepath.Join(scratchDir, catalogFile)
	if err := db.Export(ctx, exportPath); err != nil {
		return err
	}
	return os.Rename(exportPath, file)
}

// openForRestore opens the store. A local catalog that is missing or corrupt is moved to previous and replaced by an empty one.
func (t Team) openForRestore(ctx context.Context, dir, previousPath string) (dataDir *Folder, wasReset bool, err error) {
	if !t.isLocal() {
		dataDir, err = t.openShared(ctx, dir, true)
		return dataDir, false, err
	}
	if _, err := os.Stat(filepath.Join(dir, catalogFile)); err == nil {
		if dataDir, err = Open(dir); err == nil {
			if err = store.Unwrap(dataDir).Catalog.CheckIntegrity(ctx); err == nil {
				return dataDir, false, nil
			}
			err = errors.Join(err, dataDir.Close())
		}
		if !errors.Is(err, ErrLost) {
			return nil, false, err
		}
	}
	if err := sqlite.Reset(ctx, filepath.Join(dir, catalogFile), previousPath, loadMigrations("sqlite")); err != nil {
		return nil, false, err
	}
	dataDir, err = Open(dir)
	return dataDir, true, err
}
