package sqlcatalog

import "context"

func (db *sqlCatalog) RewriteArguments(ctx context.Context, rewrite func(string) string) error {
	type row struct {
		id        int64
		arguments string
	}
	const batchSize = 1000
	newest, err := db.getNewestSeal(ctx)
	if err != nil {
		return err
	}
	for lastID := newest.lastRowID; ; {
		rows, err := selectAll(ctx, db, func(r *row) []any { return []any{&r.id, &r.arguments} },
			"SELECT id, arguments FROM audit_log WHERE id > ? ORDER BY id LIMIT ?", lastID, batchSize)
		if err != nil {
			return err
		}
		if len(rows) == 0 {
			break
		}
		var updates [][]any
		for _, r := range rows {
			if rewritten := rewrite(r.arguments); rewritten != r.arguments {
				updates = append(updates, []any{rewritten, r.id, r.arguments})
			}
			lastID = r.id
		}
		if err := db.overwriteRows(ctx, "UPDATE audit_log SET arguments = ? WHERE id = ? AND arguments = ?", updates); err != nil {
			return err
		}
	}
	previews, err := selectAll(ctx, db, BindValue[string], "SELECT DISTINCT arguments FROM consents")
	if err != nil {
		return err
	}
	var updates [][]any
	for _, preview := range previews {
		if rewritten := rewrite(preview); rewritten != preview {
			updates = append(updates, []any{rewritten, preview})
		}
	}
	return db.overwriteRows(ctx, "UPDATE consents SET arguments = ? WHERE arguments = ?", updates)
}

// overwriteRows runs an UPDATE once for each list of arguments. SQLite zeroes the old values, which it would otherwise leave in the file.
func (db *sqlCatalog) overwriteRows(ctx context.Context, query string, args [][]any) error {
	if len(args) == 0 {
		return nil
	}
	return db.runTransaction(ctx, Durable, func(tx Tx) error {
		if db.dialect == SQLite {
			if _, err := tx.Exec("PRAGMA secure_delete = ON"); err != nil {
				return err
			}
		}
		return tx.ExecEach(query, args)
	})
}
