package sqlite

import (
	"cmp"
	"context"
	"database/sql"
	"errors"

	"modernc.org/sqlite"
	sqlite3 "modernc.org/sqlite/lib"

	"tessera/internal/store/sqlcatalog"
)

func (db *database) Run(ctx context.Context, mode sqlcatalog.Mode, body func(sqlcatalog.Conn) error) error {
	switch mode {
	case sqlcatalog.Read, sqlcatalog.LongRead:
		return db.translateError(body(conn{db.readPool}))
	case sqlcatalog.Direct:
		return db.runWrite(ctx, func() error { return body(conn{db.quickPool}) })
	case sqlcatalog.Access:
		return db.changeAccess(ctx, func(tx *sql.Tx) error { return body(conn{tx}) })
	case sqlcatalog.Quick:
		return db.runTransaction(ctx, db.quickPool, func(tx *sql.Tx) error { return body(conn{tx}) })
	}
	return db.runTransaction(ctx, db.durablePool, func(tx *sql.Tx) error { return body(conn{tx}) })
}

func (db *database) AppendAudit(ctx context.Context, query string, args ...any) error {
	if _, _, err := db.readIdentities(); err != nil {
		return err
	}
	return db.runWrite(ctx, func() error {
		_, err := db.quickPool.Exec(query, args...)
		return err
	})
}

// A conn is a pool or a transaction. It takes no context: statements are short, and the driver starts a goroutine
// for each cancellable context.
type conn struct {
	executor interface {
		Exec(query string, args ...any) (sql.Result, error)
		Query(query string, args ...any) (*sql.Rows, error)
		Prepare(query string) (*sql.Stmt, error)
	}
}

func (c conn) Exec(query string, args ...any) (int, error) {
	result, err := c.executor.Exec(query, args...)
	if err != nil {
		return 0, err
	}
	n, err := result.RowsAffected()
	return int(n), err
}

func (c conn) ExecEach(query string, argLists [][]any) error {
	stmt, err := c.executor.Prepare(query)
	if err != nil {
		return err
	}
	defer stmt.Close()
	for _, args := range argLists {
		if _, err := stmt.Exec(args...); err != nil {
			return err
		}
	}
	return nil
}

func (c conn) Query(query string, args []any, visitRow func(sqlcatalog.Row) error) error {
	rows, err := c.executor.Query(query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := visitRow(rows); err != nil {
			return err
		}
	}
	return cmp.Or(rows.Err(), rows.Close())
}

// readRow scans the single row of query into columns.
func (db *database) readRow(query string, columns ...any) error {
	return db.translateError(sqlcatalog.Tx{Conn: conn{db.readPool}}.QueryRow(query).Scan(columns...))
}

func (db *database) runWrite(ctx context.Context, attempt func() error) error {
	if err := db.checkSameFile(); err != nil {
		return err
	}
	return db.translateError(db.retryOnFullDisk(ctx, attempt))
}

// runTransaction runs body in a write transaction, and commits if it returns nil. If ctx is urgent, body may run again.
func (db *database) runTransaction(ctx context.Context, p *pool, body func(*sql.Tx) error) error {
	return db.runWrite(ctx, func() error {
		tx, err := p.Begin()
		if err != nil {
			return err
		}
		if err := body(tx); err != nil {
			_ = tx.Rollback() // body's error takes precedence
			return err
		}
		return tx.Commit()
	})
}

func isDuplicate(err error) bool {
	e, ok := errors.AsType[*sqlite.Error](err)
	return ok && (e.Code() == sqlite3.SQLITE_CONSTRAINT_UNIQUE || e.Code() == sqlite3.SQLITE_CONSTRAINT_PRIMARYKEY)
}

// getResultCode returns SQLite's primary result code, or 0 if err is not SQLite's.
func getResultCode(err error) int {
	if e, ok := errors.AsType[*sqlite.Error](err); ok {
		return e.Code() & 0xff
	}
	return 0
}

const writableAdvice = "make the data directory writable, or set TESSERA_HOME to another directory"

func suggestRemedy(err error) string {
	switch getResultCode(err) {
	case sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR:
		return "; check that its disk has free space (`tessera audit prune` and `tessera project remove` work on a full disk)"
	case sqlite3.SQLITE_READONLY, sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_PERM:
		return "; " + writableAdvice
	}
	return ""
}
