// Package sqlite stores a catalog in a SQLite file. Every write is an immediate transaction, which makes each method
// atomic.
package sqlite

import (
	"context"
	"database/sql"
	"errors"
	"fmt"
	"io/fs"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync"

	_ "modernc.org/sqlite" // the "sqlite" driver
	sqlite3 "modernc.org/sqlite/lib"

	"tessera/internal/store/catalog"
	"tessera/internal/store/sqlcatalog"
)

type database struct {
	file       string
	openedInfo fs.FileInfo
	migrations []string
	readPool   *pool
	// Commits on durablePool are fsynced. Those on quickPool are not: they survive a process crash, but not a power
	// failure.
	durablePool, quickPool *pool
}

// Open opens a store's catalog, or creates it if the directory never had one. The script migrations[n] migrates
// format n to n+1.
func Open(file string, migrations []string) (catalog.Catalog, error) {
	ctx := context.Background()
	if err := checkNotLost(file); err != nil {
		return nil, err
	}
	db, err := openDatabase(ctx, file, migrations)
	if err != nil {
		return nil, err
	}
	if err := db.checkIdentity(ctx); err != nil {
		return nil, errors.Join(err, db.Close())
	}
	db.fillReserve()
	return sqlcatalog.New(db, sqlcatalog.SQLite, ""), nil
}

// OpenCopy is like Open for a temporary copy of a catalog, and skips the identity checks.
func OpenCopy(file string, migrations []string) (sqlcatalog.Catalog, error) {
	db, err := openDatabase(context.Background(), file, migrations)
	if err != nil {
		return nil, err
	}
	return sqlcatalog.New(db, sqlcatalog.SQLite, ""), nil
}

func openDatabase(ctx context.Context, file string, migrations []string) (db *database, err error) {
	db = &database{file: file, migrations: migrations}
	if err = createPrivate(file); err == nil || errors.Is(err, fs.ErrExist) {
		db.openedInfo, err = os.Stat(file)
	}
	if err != nil {
		return nil, fmt.Errorf("%w; %s", err, writableAdvice)
	}
	// With one connection per write pool, writers queue in FIFO order instead of polling SQLite's lock.
	db.readPool = db.newPool(4, "query_only(1)")
	db.durablePool = db.newPool(1, "synchronous(FULL)")
	db.quickPool = db.newPool(1, "synchronous(NORMAL)")
	// Even reading requires some disk space. Half of the reserve is retained for urgent writes.
	err = db.migrate(ctx)
	for IsDiskFull(err) && db.releaseReserve(reserveBytes/2) {
		err = db.migrate(ctx)
	}
	if err != nil {
		return nil, errors.Join(err, db.Close())
	}
	return db, nil
}

// createPrivate creates a database file with mode 0600; SQLite would make it world-readable. O_EXCL is required,
// because closing a file that SQLite has open in this process would release its POSIX locks.
func createPrivate(file string) error {
	f, err := os.OpenFile(file, os.O_CREATE|os.O_EXCL|os.O_WRONLY, 0o600)
	if err != nil {
		return err
	}
	return f.Close()
}

func (db *database) Close() error {
	return errors.Join(db.readPool.Close(), db.quickPool.Close(), db.durablePool.Close())
}

// translateError maps SQLite errors to catalog errors, and adds the file name and a remedy.
func (db *database) translateError(err error) error {
	switch {
	case err == nil:
		return nil
	case isDuplicate(err):
		return catalog.ErrNameTaken
	case getResultCode(err) == 0:
		return err
	case getResultCode(err) == sqlite3.SQLITE_CORRUPT, getResultCode(err) == sqlite3.SQLITE_NOTADB:
		return newLostError(db.file, fmt.Sprintf("is corrupt (%v)", err))
	}
	return fmt.Errorf("catalog %s: %w%s", db.file, err, suggestRemedy(err))
}

// A pool is a set of connections with the same pragmas.
type pool struct {
	*sql.DB
	statements sync.Map // query text → *sql.Stmt
}

func (db *database) newPool(size int, pragma string) *pool {
	path := "/" + strings.TrimPrefix(filepath.ToSlash(db.file), "/")
	dsn := url.URL{Scheme: "file", Path: path, RawQuery: url.Values{
		"_pragma": {"busy_timeout(30000)", "foreign_keys(1)", "journal_size_limit(8388608)", pragma},
		"_txlock": {"immediate"},
	}.Encode()}
	conns, _ := sql.Open("sqlite", dsn.String()) // fails only for an unknown driver
	conns.SetMaxOpenConns(size)
	conns.SetMaxIdleConns(size)
	return &pool{DB: conns}
}

// prepareOnce returns the cached statement for query. Preparing costs more than executing most of the queries.
func (p *pool) prepareOnce(query string) (*sql.Stmt, error) {
	if stmt, ok := p.statements.Load(query); ok {
		return stmt.(*sql.Stmt), nil
	}
	stmt, err := p.Prepare(query)
	if err != nil {
		return nil, err
	}
	if existing, isLoaded := p.statements.LoadOrStore(query, stmt); isLoaded {
		return existing.(*sql.Stmt), stmt.Close()
	}
	return stmt, nil
}

func (p *pool) Exec(query string, args ...any) (sql.Result, error) {
	stmt, err := p.prepareOnce(query)
	if err != nil {
		return nil, err
	}
	return stmt.Exec(args...)
}

func (p *pool) Query(query string, args ...any) (*sql.Rows, error) {
	stmt, err := p.prepareOnce(query)
	if err != nil {
		return nil, err
	}
	return stmt.Query(args...)
}
