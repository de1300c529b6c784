package postgres

import (
	"context"
	"database/sql/driver"
	"fmt"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"

	"tessera/internal/store/sqlcatalog"
)

// A conn is a [sqlcatalog.Conn] that applies a timeout to each statement.
type conn struct {
	ctx     context.Context
	pg      *pgx.Conn
	timeout time.Duration
}

// Exec accepts several statements if there are no arguments, and runs them in one round trip.
func (c conn) Exec(query string, args ...any) (int, error) {
	query, args, err := bindArguments(query, args)
	if err != nil {
		return 0, err
	}
	ctx, cancel := context.WithTimeout(c.ctx, c.timeout)
	defer cancel()
	tag, err := c.pg.Exec(ctx, query, args...)
	return int(tag.RowsAffected()), err
}

func (c conn) ExecEach(query string, argLists [][]any) error {
	const batchSize = 1000
	for chunk := range slices.Chunk(argLists, batchSize) {
		var batch pgx.Batch
		for _, args := range chunk {
			query, args, err := bindArguments(query, args)
			if err != nil {
				return err
			}
			batch.Queue(query, args...)
		}
		if err := c.sendBatch(&batch); err != nil {
			return err
		}
	}
	return nil
}

func (c conn) sendBatch(batch *pgx.Batch) error {
	ctx, cancel := context.WithTimeout(c.ctx, c.timeout)
	defer cancel()
	return c.pg.SendBatch(ctx, batch).Close()
}

func (c conn) Query(query string, args []any, visitRow func(sqlcatalog.Row) error) error {
	query, args, err := bindArguments(query, args)
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(c.ctx, c.timeout)
	defer cancel()
	rows, err := c.pg.Query(ctx, query, args...)
	if err != nil {
		return err
	}
	defer rows.Close()
	for rows.Next() {
		if err := visitRow(row{rows}); err != nil {
			return err
		}
	}
	return rows.Err()
}

// scanRow scans the single row of query into columns.
func (c conn) scanRow(query string, columns ...any) error {
	return sqlcatalog.Tx{Conn: c}.QueryRow(query).Scan(columns...)
}

type row struct{ pgx.Rows }

func (r row) Scan(columns ...any) error {
	if err := r.Rows.Scan(columns...); err != nil {
		return err
	}
	for _, column := range columns {
		if v := reflect.Indirect(reflect.ValueOf(column)); v.Kind() == reflect.String {
			v.SetString(unescapeText(v.String()))
		}
	}
	return nil
}

// bindArguments replaces each ? and ?N outside quotes with $N, cast to the type of its argument. As in SQLite, an
// argument's type is then independent of its position in the query.
func bindArguments(query string, args []any) (string, []any, error) {
	if len(args) == 0 {
		return query, nil, nil
	}
	values, casts := make([]any, len(args)), make([]string, len(args))
	for i, arg := range args {
		var err error
		if values[i], casts[i], err = convertArgument(arg); err != nil {
			return "", nil, err
		}
	}
	var bound strings.Builder
	bound.Grow(len(query) + 16*len(args))
	for maxIndex, isQuoted := 0, false; ; {
		before, after, found := strings.Cut(query, "?")
		bound.WriteString(before)
		if !found {
			return bound.String(), values, nil
		}
		query = after
		isQuoted = isQuoted != (strings.Count(before, "'")%2 == 1)
		if isQuoted {
			bound.WriteByte('?')
			continue
		}
		query = strings.TrimLeft(after, "0123456789")
		argIndex := maxIndex + 1
		if len(query) < len(after) {
			argIndex, _ = strconv.Atoi(after[:len(after)-len(query)])
		}
		if argIndex < 1 || argIndex > len(args) {
			return "", nil, fmt.Errorf("statement has %d arguments but references parameter %d", len(args), argIndex)
		}
		maxIndex = max(maxIndex, argIndex)
		bound.WriteString("$" + strconv.Itoa(argIndex) + casts[argIndex-1])
	}
}

func convertArgument(arg any) (value any, cast string, err error) {
	value, err = driver.DefaultParameterConverter.ConvertValue(arg)
	switch v := value.(type) {
	case string:
		return escapeText(v), "::text", err
	case int64:
		cast = "::bigint"
	case float64:
		cast = "::float8"
	case bool:
		cast = "::boolean"
	case []byte:
		cast = "::bytea"
	}
	return value, cast, err
}
