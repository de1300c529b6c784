package sqlcatalog

import (
	"context"

	"tessera/internal/store/catalog"
)

// A Tx is a Conn within one call of [Database.Run].
type Tx struct{ Conn }

// QueryRow returns the single row of query. If there is none, Scan returns [catalog.ErrNotFound].
func (tx Tx) QueryRow(query string, args ...any) Row { return singleRow{tx, query, args} }

type singleRow struct {
	conn  Conn
	query string
	args  []any
}

func (r singleRow) Scan(columns ...any) error {
	rowCount := 0
	err := r.conn.Query(r.query, r.args, func(row Row) error {
		rowCount++
		return row.Scan(columns...)
	})
	return checkFound(rowCount, err)
}

// queryAll returns all rows of query. bindColumns returns the scan destinations within one T.
func queryAll[T any](conn Conn, bindColumns func(*T) []any, query string, args ...any) (items []T, err error) {
	err = conn.Query(query, args, func(row Row) error {
		var item T
		err := row.Scan(bindColumns(&item)...)
		items = append(items, item)
		return err
	})
	if err != nil {
		return nil, err
	}
	return items, nil
}

// SelectInMode calls queryAll in its own [Database.Run].
func SelectInMode[T any](ctx context.Context, db Database, mode Mode, bindColumns func(*T) []any, query string, args ...any) (items []T, err error) {
	err = db.Run(ctx, mode, func(conn Conn) error {
		items, err = queryAll(conn, bindColumns, query, args...)
		return err
	})
	return items, err
}

// selectAll calls SelectInMode for a short query.
func selectAll[T any](ctx context.Context, db *sqlCatalog, bindColumns func(*T) []any, query string, args ...any) ([]T, error) {
	return SelectInMode(ctx, db, Read, bindColumns, query, args...)
}

// selectOne returns the first row of a short query, or ErrNotFound.
func selectOne[T any](ctx context.Context, db *sqlCatalog, bindColumns func(*T) []any, query string, args ...any) (row T, err error) {
	items, err := selectAll(ctx, db, bindColumns, query, args...)
	if len(items) == 0 {
		return row, checkFound(0, err)
	}
	return items[0], nil
}

// runTransaction calls [Database.Run], whose contract body must follow.
func (db *sqlCatalog) runTransaction(ctx context.Context, mode Mode, body func(Tx) error) error {
	return db.Run(ctx, mode, func(conn Conn) error { return body(Tx{conn}) })
}

// exec runs one statement, and returns the number of affected rows.
func (db *sqlCatalog) exec(ctx context.Context, mode Mode, query string, args ...any) (rowCount int, err error) {
	err = db.Run(ctx, mode, func(conn Conn) error {
		rowCount, err = conn.Exec(query, args...)
		return err
	})
	return rowCount, err
}

// checkFound returns err, or ErrNotFound if rowCount is 0.
func checkFound(rowCount int, err error) error {
	if err == nil && rowCount == 0 {
		return catalog.ErrNotFound
	}
	return err
}

// buildIDSubquery returns a subquery that selects the ids in a JSON array.
func buildIDSubquery(array string) string {
	return "(SELECT CAST(value AS BIGINT) FROM json_each(" + array + "))"
}

// buildIDAggregate returns an expression that aggregates column into a JSON array, for [asSortedIDs].
func buildIDAggregate(column string) string {
	return "'[' || coalesce(string_agg(CAST(" + column + " AS TEXT), ','), '') || ']'"
}
