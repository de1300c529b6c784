package postgres

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"uuid"

	"tessera/internal/store/catalog"
	"tessera/internal/store/sqlcatalog"
)

const minServerVersion = 14

// migrate upgrades the catalog to the current format, and loads its id.
func (db *Database) migrate(ctx context.Context) error {
	var format int
	err := db.runRead(ctx, statementTimeout, func(c conn) error {
		return c.scanRow(catalogRowQuery, &db.id, &format, &db.isBucketMarked, &db.tableOID)
	})
	switch {
	case err == nil && format == len(db.options.Migrations):
		return nil
	case err != nil && !hasCode(err, undefinedTable) && !errors.Is(err, catalog.ErrNotFound):
		return err
	}
	return db.runOnConn(ctx, longTimeout, func(c conn) error {
		// The lock serializes hosts, so each sees the migrations that earlier ones committed.
		_, err := c.Exec(`BEGIN; SET LOCAL idle_in_transaction_session_timeout = '1min';
			SELECT pg_advisory_xact_lock(hashtextextended('tessera migrations in ' || current_schema(), 0))`)
		if err == nil {
			err = db.applyMigrations(c)
		}
		return c.endTransaction(err)
	})
}

const catalogRowQuery = "SELECT id::text, format, marked, tableoid::bigint FROM tessera_catalog"

func (db *Database) applyMigrations(c conn) error {
	format, err := db.loadFormat(c)
	latestFormat := len(db.options.Migrations)
	switch {
	case err != nil:
		return err
	case format > latestFormat:
		return fmt.Errorf("the team's database %s was %w (format %d, and this release supports up to %d); upgrade Tessera", db, catalog.ErrNewer, format, latestFormat)
	case format == latestFormat && db.id != "":
		return nil
	case db.id == "":
		db.id = uuid.New().String()
	}
	if _, err := c.Exec(strings.Join(db.options.Migrations[format:], "\n")); err != nil {
		return err
	}
	return sqlcatalog.Tx{Conn: c}.QueryRow(`INSERT INTO tessera_catalog VALUES (CAST(?1 AS uuid), ?2)
		ON CONFLICT (id) DO UPDATE SET format = ?2 RETURNING tableoid::bigint`, db.id, latestFormat).Scan(&db.tableOID)
}

// loadFormat returns the catalog's format and loads its id. Both are zero for an empty schema in which a catalog may
// be created.
func (db *Database) loadFormat(c conn) (format int, err error) {
	var tableCount, version int
	var hasCatalog bool
	var encoding string
	// Tables that belong to an extension are not counted as foreign data.
	err = c.scanRow(`SELECT count(*), coalesce(bool_or(relname = 'tessera_catalog'), false),
			current_setting('server_version_num')::int / 10000, current_setting('server_encoding')
		FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace WHERE nspname = current_schema() AND relkind IN ('r', 'p')
			AND NOT EXISTS (SELECT FROM pg_depend WHERE objid = c.oid AND deptype = 'e')`, &tableCount, &hasCatalog, &version, &encoding)
	switch {
	case err != nil:
		return 0, err
	case version < minServerVersion:
		return 0, fmt.Errorf("the team's database %s is PostgreSQL %d, and Tessera needs %d or later", db, version, minServerVersion)
	case encoding != "UTF8" && encoding != "SQL_ASCII":
		return 0, fmt.Errorf("the team's database %s has the encoding %s; create one with ENCODING 'UTF8'", db, encoding)
	case tableCount > 0 && !hasCatalog:
		return 0, fmt.Errorf("the team's database %s has other tables, and is %w; name an empty database in TESSERA_DATABASE_URL, "+
			"or an empty schema with ?search_path=NAME", db, catalog.ErrForeign)
	case tableCount == 0 && db.options.IsRestoring:
		return 0, nil
	case tableCount == 0:
		return 0, db.checkNotLost(c.ctx)
	}
	err = c.scanRow(catalogRowQuery, &db.id, &format, &db.isBucketMarked, &db.tableOID)
	switch {
	case !errors.Is(err, catalog.ErrNotFound):
		return format, err
	case db.options.IsRestoring:
		return len(db.options.Migrations), nil
	}
	return 0, db.newLostError("was emptied")
}

func (db *Database) checkNotLost(ctx context.Context) error {
	owner, err := db.options.Markers.ReadOwner(ctx)
	if owner != "" {
		return db.newLostError("is empty, though the bucket has been used with a catalog")
	}
	return err
}

// CheckIntegrity detects missing tables, incorrect reference counts and a rollback. The server enforces the
// constraints.
func (db *Database) CheckIntegrity(ctx context.Context) error {
	var queries []string
	for _, script := range db.options.Migrations {
		for line := range strings.Lines(script) {
			if words := strings.Fields(line); len(words) > 2 && words[0] == "CREATE" && words[1] == "TABLE" {
				queries = append(queries, "SELECT FROM "+words[2]+" LIMIT 0;")
			}
		}
	}
	var mismatchCount int
	err := db.runRead(ctx, longTimeout, func(c conn) error {
		if _, err := c.Exec(strings.Join(queries, "")); err != nil {
			return err
		}
		return c.scanRow("SELECT count(*) FROM shard_files WHERE listings != (SELECT count(*) FROM listings WHERE shard = key)", &mismatchCount)
	})
	if mismatchCount > 0 {
		return db.newLostError(fmt.Sprintf("is corrupt (%d shards have an incorrect reference count)", mismatchCount))
	}
	if err != nil {
		return db.translateError(err)
	}
	return db.SyncRevision(ctx)
}
