package sqlite

import (
	"context"
	"database/sql"
	"fmt"
	"strings"
	"time"

	sqlite3 "modernc.org/sqlite/lib"

	"tessera/internal/store/catalog"
)

// applicationID marks the database as Tessera's: "TSRA".
const applicationID = 0x54535241

const versionQuery = `SELECT application_id, user_version, (SELECT count(*) FROM sqlite_schema)
	FROM pragma_application_id, pragma_user_version`

// scanVersion reads the format from a row of versionQuery. An empty database has version 0.
func (db *database) scanVersion(row *sql.Row) (int, error) {
	var actualID, version, objectCount int
	err := row.Scan(&actualID, &version, &objectCount)
	isEmpty := actualID == 0 && version == 0 && objectCount == 0
	switch {
	case err != nil && getResultCode(err) != sqlite3.SQLITE_NOTADB:
		return 0, err
	case err != nil, actualID != applicationID && !isEmpty:
		if saved, _ := readIdentity(getIdentityPath(db.file)); saved.revision > 0 {
			return 0, newLostError(db.file, "was overwritten with a file that is not a catalog")
		}
		return 0, fmt.Errorf("%s is %w; move it away, or set TESSERA_HOME to another directory", db.file, catalog.ErrForeign)
	case version > len(db.migrations):
		return 0, fmt.Errorf("%s was %w (format %d, and this release supports up to %d); upgrade Tessera, or set TESSERA_HOME to another directory",
			db.file, catalog.ErrNewer, version, len(db.migrations))
	}
	return version, nil
}

func (db *database) migrate(ctx context.Context) error {
	version, err := db.scanVersion(db.readPool.QueryRowContext(ctx, versionQuery))
	if err == nil {
		err = db.enableWAL(ctx)
	}
	if err != nil || version == len(db.migrations) {
		return db.translateError(err)
	}
	return db.runTransaction(ctx, db.durablePool, func(tx *sql.Tx) error {
		// Another process may have migrated the catalog in the meantime.
		version, err := db.scanVersion(tx.QueryRow(versionQuery))
		if err != nil {
			return err
		}
		for _, script := range db.migrations[version:] {
			if _, err := tx.Exec(script); err != nil {
				return err
			}
		}
		if err := db.createIdentity(tx); err != nil {
			return err
		}
		_, err = tx.Exec(fmt.Sprintf("PRAGMA application_id = %d; PRAGMA user_version = %d", applicationID, len(db.migrations)))
		return err
	})
}

// enableWAL runs at every open, because a copy made by VACUUM INTO is not in WAL mode. It retries because the busy
// timeout does not apply to this change.
func (db *database) enableWAL(ctx context.Context) error {
	var mode string
	if err := db.readPool.QueryRowContext(ctx, "PRAGMA journal_mode").Scan(&mode); err != nil || mode == "wal" {
		return err
	}
	for deadline := time.Now().Add(30 * time.Second); ; time.Sleep(5 * time.Millisecond) {
		// auto_vacuum takes effect only in a new database. It lets pruning release disk space.
		_, err := db.durablePool.ExecContext(ctx, "PRAGMA auto_vacuum = INCREMENTAL; PRAGMA journal_mode = WAL")
		if getResultCode(err) != sqlite3.SQLITE_BUSY || time.Now().After(deadline) {
			return err
		}
	}
}

func (db *database) CheckIntegrity(context.Context) error {
	var violations string
	err := db.readRow(`SELECT coalesce(string_agg(integrity_check, '; '), '') FROM (
		SELECT integrity_check FROM pragma_integrity_check WHERE integrity_check != 'ok'
		UNION SELECT 'a row of ' || "table" || ' references a missing row of ' || parent FROM pragma_foreign_key_check LIMIT 3)`, &violations)
	if err == nil && violations != "" {
		err = newLostError(db.file, "is corrupt ("+strings.Join(strings.Fields(violations), " ")+")")
	}
	return err
}
