// Package sqlcatalog implements the catalog in SQL that is shared by SQLite and PostgreSQL. Packages sqlite and
// postgres each provide a [Database] that runs it.
//
// Each method is one statement or one transaction. Transactions are serializable in both databases, so a
// read-modify-write needs no explicit lock.
//
// Statements use ? or ?N placeholders, and only the syntax that both databases support: ON CONFLICT with a column
// list, CASE, true and false, and an alias for each subquery in FROM. Times and lists are stored as text; see
// columns.go. The PostgreSQL schema defines json_each and ->> for text, and selectDialect covers the remaining
// differences.
package sqlcatalog

import (
	"context"
	"io"

	"tessera/internal/store/catalog"
)

// A Database runs the catalog's statements. It reports a unique constraint violation as [catalog.ErrNameTaken].
type Database interface {
	// Run calls body, and commits if it returns nil. It may roll back and retry, so body must reset its state on
	// each call, and must return when a statement fails.
	Run(ctx context.Context, mode Mode, body func(Conn) error) error
	// AppendAudit runs the statement that inserts an audit row. Every tool call requires it, so it also returns
	// [catalog.ErrLost] if the catalog is no longer the one that was opened.
	AppendAudit(ctx context.Context, query string, args ...any) error
	// Shrink releases the disk space of deleted rows, on a best-effort basis.
	Shrink(ctx context.Context)
	CheckHealth(ctx context.Context) error
	CheckIntegrity(ctx context.Context) error
	catalog.Backups
	io.Closer
}

// A Mode specifies the isolation and durability that a body requires.
type Mode int

const (
	// Read is for one short query.
	Read Mode = iota
	// LongRead is for one query that may take minutes.
	LongRead
	// Direct is for one atomic write, such as an upsert. It uses no explicit transaction, so on PostgreSQL it takes
	// one round trip and waits only for row locks.
	Direct
	// Quick is a transaction that survives a process crash, but not necessarily a power failure.
	Quick
	// Durable is a transaction that is fsynced before it returns.
	Durable
	// Access is a durable transaction that changes permissions, and is protected against rollback. It is always
	// urgent; see [catalog.MarkUrgent].
	Access
)

// A Conn runs one statement at a time.
type Conn interface {
	// Exec returns the number of affected rows.
	Exec(query string, args ...any) (rowCount int, err error)
	// ExecEach runs a statement once for each list of arguments.
	ExecEach(query string, args [][]any) error
	// Query calls visitRow for each row of the result.
	Query(query string, args []any, visitRow func(Row) error) error
}

// A Row is one row of a result.
type Row interface{ Scan(columns ...any) error }

// A Dialect identifies the SQL variant of a database.
type Dialect int

// The dialects.
const (
	SQLite Dialect = iota
	PostgreSQL
)

// A Catalog is a catalog together with its underlying database.
type Catalog interface {
	catalog.Catalog
	Database
}

type sqlCatalog struct {
	Database
	dialect Dialect
	host    string
}

// New returns the catalog in db. host identifies this host in a team, and is "" for a local store.
func New(db Database, dialect Dialect, host string) Catalog {
	return &sqlCatalog{db, dialect, host}
}

// selectDialect returns the SQL variant for this catalog's database.
func (db *sqlCatalog) selectDialect(sqlite, postgres string) string {
	if db.dialect == PostgreSQL {
		return postgres
	}
	return sqlite
}
