package postgres

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5"

	"tessera/internal/store/sqlcatalog"
	"tessera/internal/store/sqlite"
	"tessera/schema/record"
)

// extendIdleTimeoutSQL lets a transaction stay idle while this host reads or writes a backup's catalog.
const extendIdleTimeoutSQL = "; SET LOCAL idle_in_transaction_session_timeout = '5min'"

// A table exists in both the PostgreSQL and the SQLite schema.
type table struct {
	name      string
	columns   []string
	isBoolean []bool
	// sequence is the name of the table's id sequence, or "".
	sequence string
}

// listCommonTables returns the tables of the SQLite catalog in file that also exist in PostgreSQL.
func listCommonTables(c conn, file sqlcatalog.Conn) (tables []table, err error) {
	err = file.Query("SELECT name FROM sqlite_schema WHERE type = 'table' ORDER BY rowid", nil, func(r sqlcatalog.Row) error {
		var t table
		if err := r.Scan(&t.name); err != nil {
			return err
		}
		err := sqlcatalog.Tx{Conn: c}.QueryRow(`SELECT array_agg(quote_ident(attname) ORDER BY attnum), array_agg(atttypid = 'bool'::regtype ORDER BY attnum),
				coalesce(max(CASE WHEN attidentity != '' THEN pg_get_serial_sequence(relname::text, attname) END), '')
			FROM pg_class c JOIN pg_namespace n ON n.oid = relnamespace JOIN pg_attribute ON attrelid = c.oid
			WHERE nspname = current_schema() AND relname = ? AND relkind = 'r' AND attnum > 0 AND NOT attisdropped`, t.name).
			Scan(&t.columns, &t.isBoolean, &t.sequence)
		if len(t.columns) > 0 {
			tables = append(tables, t)
		}
		return err
	})
	return tables, err
}

// runWithFile runs body in two transactions: one on the temporary SQLite catalog at path, and one on db at
// isolationLevel.
func (db *Database) runWithFile(ctx context.Context, path, isolationLevel string, body func(c conn, file sqlcatalog.Conn, tables []table) error) error {
	if err := db.CheckHealth(ctx); err != nil {
		return err
	}
	fileCatalog, err := sqlite.OpenCopy(path, db.options.SQLiteMigrations)
	if err != nil {
		return err
	}
	err = fileCatalog.Run(ctx, sqlcatalog.Quick, func(file sqlcatalog.Conn) error {
		return db.translateError(db.runOnConn(ctx, longTimeout, func(c conn) error {
			return db.runInTransaction(c, isolationLevel+extendIdleTimeoutSQL, func() error {
				tables, err := listCommonTables(c, file)
				if err != nil {
					return err
				}
				return body(c, file, tables)
			})
		}))
	})
	return errors.Join(err, fileCatalog.Close())
}

// Export implements [tessera/internal/store/catalog.Backups].
func (db *Database) Export(ctx context.Context, name string) error {
	return db.runWithFile(ctx, name, "REPEATABLE READ", func(c conn, file sqlcatalog.Conn, tables []table) error {
		if _, err := file.Exec("PRAGMA defer_foreign_keys = true"); err != nil {
			return err
		}
		for _, t := range tables {
			if err := exportTable(c, file, t); err != nil {
				return err
			}
		}
		return nil
	})
}

func exportTable(c conn, file sqlcatalog.Conn, t table) error {
	// A trigger may already have written a row, as those in dev_mode.sql do to settings.
	insert := fmt.Sprintf("REPLACE INTO %s (%s) VALUES (?%s)", t.name, strings.Join(t.columns, ", "), strings.Repeat(", ?", len(t.columns)-1))
	err := copyRows(c, t, func(_ int, value any) any {
		if text, ok := value.(string); ok {
			return unescapeText(text)
		}
		return value
	}, func(rows [][]any) error { return file.ExecEach(insert, rows) })
	if err != nil || t.sequence == "" {
		return err
	}
	var lastID int64
	if err := c.scanRow("SELECT CASE WHEN is_called THEN last_value ELSE 0 END FROM "+t.sequence, &lastID); err != nil {
		return err
	}
	if _, err := file.Exec("DELETE FROM sqlite_sequence WHERE name = ?", t.name); err != nil {
		return err
	}
	_, err = file.Exec("INSERT INTO sqlite_sequence VALUES (?, ?)", t.name, lastID)
	return err
}

// copyRows reads t from source, converts each value, and calls write with batches of rows.
func copyRows(source sqlcatalog.Conn, t table, convert func(column int, value any) any, write func([][]any) error) error {
	const batchSize = 500
	var rows [][]any
	err := source.Query("SELECT "+strings.Join(t.columns, ", ")+" FROM "+t.name, nil, func(r sqlcatalog.Row) error {
		values, columns := make([]any, len(t.columns)), make([]any, len(t.columns))
		for i := range values {
			columns[i] = &values[i]
		}
		if err := r.Scan(columns...); err != nil {
			return err
		}
		for i, value := range values {
			values[i] = convert(i, value)
		}
		rows = append(rows, values)
		if len(rows) < batchSize {
			return nil
		}
		batch := rows
		rows = nil
		return write(batch)
	})
	if err != nil {
		return err
	}
	return write(rows)
}

// Import implements [tessera/internal/store/catalog.Backups]. Writers are blocked only after the backup has been
// uploaded to temporary tables.
func (db *Database) Import(ctx context.Context, name string) (revoked []record.Credential, err error) {
	recordedRevision, err := db.options.Markers.ReadRevision(ctx, db.id)
	if err != nil {
		return nil, err
	}
	err = db.runWithFile(ctx, name, "READ COMMITTED", func(c conn, file sqlcatalog.Conn, tables []table) error {
		var schema string
		if err := c.scanRow("SELECT quote_ident(current_schema())", &schema); err != nil {
			return err
		}
		// By default, a temporary table would shadow the permanent table with the same name.
		if _, err := c.Exec("SET LOCAL search_path = " + schema + ", pg_temp"); err != nil {
			return err
		}
		var tableNames []string
		for _, t := range tables {
			if err := importTable(c, file, t); err != nil {
				return err
			}
			tableNames = append(tableNames, t.name)
		}
		// Lock order: tessera_catalog waits for transactions, then audit_log for audit inserts, which update
		// sessions.
		if _, err := c.Exec("LOCK tessera_catalog, audit_log, " + strings.Join(tableNames, ", ") + " IN EXCLUSIVE MODE"); err != nil {
			return err
		}
		revoked, err = sqlcatalog.Import(c, schema, "pg_temp")
		if err != nil {
			return err
		}
		if err := advanceRevision(c, recordedRevision); err != nil {
			return err
		}
		return advanceSequences(c, file, tables)
	})
	if err == nil {
		db.recordRevision(ctx)
	}
	return revoked, err
}

func importTable(c conn, file sqlcatalog.Conn, t table) error {
	if _, err := c.Exec(fmt.Sprintf("CREATE TEMPORARY TABLE %[1]s (LIKE %[1]s) ON COMMIT DROP", t.name)); err != nil {
		return err
	}
	var names []string
	for _, column := range t.columns {
		names = append(names, strings.Trim(column, `"`))
	}
	err := copyRows(file, t, func(column int, value any) any {
		if t.isBoolean[column] && value != nil {
			return value != int64(0)
		}
		if text, ok := value.(string); ok {
			return escapeText(text)
		}
		return value
	}, func(rows [][]any) error {
		_, err := c.pg.CopyFrom(c.ctx, pgx.Identifier{"pg_temp", t.name}, names, pgx.CopyFromRows(rows))
		return err
	})
	if err == nil {
		_, err = c.Exec("ANALYZE pg_temp." + t.name)
	}
	return err
}

// advanceSequences ensures that no id from either catalog is reused.
func advanceSequences(c conn, file sqlcatalog.Conn, tables []table) error {
	for _, t := range slices.DeleteFunc(tables, func(t table) bool { return t.sequence == "" }) {
		var backupLastID int64
		err := sqlcatalog.Tx{Conn: file}.QueryRow("SELECT coalesce(max(seq), 0) FROM sqlite_sequence WHERE name = ?", t.name).Scan(&backupLastID)
		if err != nil {
			return err
		}
		_, err = c.Exec(fmt.Sprintf(`SELECT setval(CAST(? AS regclass), greatest(last_value, top)) FROM %s,
			(SELECT greatest(?, max(id)) AS top FROM %s) AS ids WHERE top > 0`, t.sequence, t.name), t.sequence, backupLastID)
		if err != nil {
			return err
		}
	}
	return nil
}
