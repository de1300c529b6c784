package sqlcatalog

import (
	"database/sql"
	"database/sql/driver"
	"encoding/json"
	"slices"
	"time"
)

// A jsonColumn reads or writes the value at its pointer as JSON text.
type jsonColumn struct{ pointer any }

func asJSON[T any](pointer *T) jsonColumn { return jsonColumn{pointer} }

func (c jsonColumn) Value() (driver.Value, error) {
	text, err := json.Marshal(c.pointer)
	return string(text), err
}

// Scan leaves a slice unchanged if the array is empty.
func (c jsonColumn) Scan(src any) error {
	text, _ := src.(string)
	if text == "[]" {
		return nil
	}
	return json.Unmarshal([]byte(text), c.pointer)
}

// FormatList returns items as a JSON array, which is [] for nil.
func FormatList[T int64 | string](items []T) string {
	text, _ := json.Marshal(append([]T{}, items...)) // these types cannot fail
	return string(text)
}

type sortedIDsColumn struct{ ids *[]int64 }

// asSortedIDs scans a JSON array into ids and sorts it. With ORDER BY, SQLite would open a temporary table on every call.
func asSortedIDs(ids *[]int64) sql.Scanner { return sortedIDsColumn{ids} }

func (c sortedIDsColumn) Scan(src any) error {
	err := asJSON(c.ids).Scan(src)
	slices.Sort(*c.ids)
	return err
}

// formatTime returns t as fixed-width text, so that SQL can compare it.
func formatTime(t time.Time) string { return t.UTC().Format("2006-01-02T15:04:05.000Z") }

type timeColumn struct{ time *time.Time }

// asTime scans the result of formatTime into t. An empty column leaves t unchanged.
func asTime(t *time.Time) sql.Scanner { return timeColumn{t} }

func (c timeColumn) Scan(src any) (err error) {
	if text, _ := src.(string); text != "" {
		*c.time, err = time.Parse(time.RFC3339, text)
	}
	return err
}

// BindValue returns the scan destination of a query with one column.
func BindValue[T any](value *T) []any { return []any{value} }
