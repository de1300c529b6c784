package sqlite

import (
	"context"
	"database/sql"
	"errors"
	"io/fs"
	"os"
	"path/filepath"

	"tessera/internal/store/catalog"
	"tessera/internal/store/scratch"
	"tessera/internal/store/sqlcatalog"
	"tessera/schema/record"
)

// Reset moves the catalog in file, if any, to previous, and replaces it with an empty catalog that has dev mode
// disabled.
func Reset(ctx context.Context, file, previous string, migrations []string) error {
	// The catalog is created in a temporary directory, so that no process can open it in dev mode.
	scratchDir, remove, err := scratch.NewDir(filepath.Dir(file))
	if err != nil {
		return err
	}
	defer remove()
	emptyCatalog := filepath.Join(scratchDir, filepath.Base(file))
	db, err := OpenCopy(emptyCatalog, migrations)
	if err != nil {
		return err
	}
	if err := errors.Join(db.SetSettings(ctx, map[string]string{catalog.RequireAuthSetting: "true"}), db.Close()); err != nil {
		return err
	}
	for _, suffix := range []string{"", "-wal", "-shm"} {
		if err := os.Rename(file+suffix, previous+suffix); err != nil && !errors.Is(err, fs.ErrNotExist) {
			return err
		}
	}
	return errors.Join(os.Rename(emptyCatalog, file), os.Rename(getIdentityPath(emptyCatalog), getIdentityPath(file)))
}

func (db *database) Export(ctx context.Context, file string) error {
	if err := createPrivate(file); err != nil {
		return err
	}
	// The other connections are either read-only or needed for writes.
	exporter := db.newPool(1, "synchronous(NORMAL)")
	_, err := exporter.ExecContext(ctx, "VACUUM INTO ?", file)
	return errors.Join(db.translateError(err), exporter.Close())
}

func (db *database) Import(ctx context.Context, file string) (revoked []record.Credential, err error) {
	// The pool has one connection, so the transaction sees the attached database.
	if _, err := db.durablePool.ExecContext(ctx, "ATTACH ? AS backup", file); err != nil {
		return nil, db.translateError(err)
	}
	defer db.durablePool.ExecContext(context.WithoutCancel(ctx), "DETACH backup") //nolint:errcheck // closing detaches too
	err = db.changeAccess(ctx, func(tx *sql.Tx) error {
		if _, err := tx.Exec(prepareImportSQL); err != nil {
			return err
		}
		revoked, err = sqlcatalog.Import(conn{tx}, "main", "backup")
		return err
	})
	return revoked, err
}

const prepareImportSQL = `PRAGMA defer_foreign_keys = true;
	-- Ids are never reused.
	INSERT INTO main.sqlite_sequence SELECT name, 0 FROM backup.sqlite_sequence WHERE name NOT IN (SELECT name FROM main.sqlite_sequence);
	UPDATE main.sqlite_sequence AS ours SET seq = max(seq, coalesce((SELECT seq FROM backup.sqlite_sequence WHERE name = ours.name), 0))`
