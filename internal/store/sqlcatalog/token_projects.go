package sqlcatalog

import (
	"context"
	"slices"
)

func (db *sqlCatalog) AddTokenProject(ctx context.Context, tokenIDs []int64, projectID int64) error {
	return db.runTransaction(ctx, Durable, func(tx Tx) error {
		for _, tokenID := range tokenIDs {
			// The no-op update locks the row, so that concurrent additions are not lost.
			var projectIDs []int64
			if err := tx.QueryRow("UPDATE sessions SET level = level WHERE id = ? RETURNING projects_list", tokenID).Scan(asJSON(&projectIDs)); err != nil {
				return err
			}
			projectIDs = slices.Compact(slices.Sorted(slices.Values(append(projectIDs, projectID))))
			if _, err := tx.Exec("UPDATE sessions SET projects_list = ? WHERE id = ? AND level != 'global'", FormatList(projectIDs), tokenID); err != nil {
				return err
			}
		}
		return nil
	})
}
