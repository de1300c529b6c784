package sqlcatalog

import (
	"context"
)

func (db *sqlCatalog) GetSettings(ctx context.Context) (map[string]string, error) {
	type setting struct{ name, value string }
	rows, err := selectAll(ctx, db, func(s *setting) []any { return []any{&s.name, &s.value} }, "SELECT name, value FROM settings")
	values := make(map[string]string, len(rows))
	for _, s := range rows {
		values[s.name] = s.value
	}
	return values, err
}

func (db *sqlCatalog) SetSettings(ctx context.Context, values map[string]string) error {
	return db.runTransaction(ctx, Access, func(tx Tx) error {
		for name, value := range values {
			if _, err := tx.Exec("INSERT INTO settings VALUES (?1, ?2) ON CONFLICT (name) DO UPDATE SET value = ?2", name, value); err != nil {
				return err
			}
		}
		_, err := tx.Exec("DELETE FROM settings WHERE value = ''")
		return err
	})
}
