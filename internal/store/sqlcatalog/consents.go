package sqlcatalog

import (
	"context"
	"math"

	"tessera/schema/record"
)

const consentFields = "client, project_id, tool, decision, once, updated_at, arguments"

func bindConsent(c *record.Consent) []any {
	return []any{&c.Client, &c.ProjectID, &c.Tool, &c.Decision, &c.SingleUse, asTime(&c.UpdatedAt), &c.Arguments}
}

func (db *sqlCatalog) ListConsents(ctx context.Context) ([]record.Consent, error) {
	return selectAll(ctx, db, bindConsent, "SELECT "+consentFields+" FROM consents ORDER BY client, project_id, tool")
}

func (db *sqlCatalog) ListDecidedConsents(ctx context.Context, client, tool string) ([]record.Consent, error) {
	return selectAll(ctx, db, bindConsent, "SELECT "+consentFields+` FROM consents
		WHERE client = ? AND tool IN ('*', ?) AND decision != 'pending' ORDER BY tool != '*'`, client, tool)
}

const deleteConsents = "DELETE FROM consents WHERE client = ? AND ? IN (0, project_id) AND ? IN ('*', tool)"

func (db *sqlCatalog) SetConsent(ctx context.Context, c record.Consent) error {
	return db.runTransaction(ctx, Access, func(tx Tx) error {
		if _, err := tx.Exec(deleteConsents, c.Client, c.ProjectID, c.Tool); err != nil {
			return err
		}
		_, err := tx.Exec("INSERT INTO consents VALUES (?, ?, ?, ?, ?, ?, ?)", c.Client, c.ProjectID, c.Tool, c.Decision, c.SingleUse, formatTime(c.UpdatedAt), c.Arguments)
		return err
	})
}

func (db *sqlCatalog) DeleteConsents(ctx context.Context, client string, projectID int64, tool string) (int, error) {
	return db.exec(ctx, Access, deleteConsents, client, projectID, tool)
}

func (db *sqlCatalog) ConsumeConsents(ctx context.Context, consents []record.Consent) error {
	return db.runTransaction(ctx, Access, func(tx Tx) error {
		for _, c := range consents {
			err := tx.QueryRow("DELETE FROM consents WHERE client = ? AND project_id = ? AND tool = ? AND decision = ? AND arguments = ? AND once RETURNING once",
				c.Client, c.ProjectID, c.Tool, c.Decision, c.Arguments).Scan(&c.SingleUse)
			if err != nil {
				return err
			}
		}
		return nil
	})
}

func (db *sqlCatalog) AddPendingConsents(ctx context.Context, c record.Consent, projectIDs []int64, maxPending int) error {
	return db.runTransaction(ctx, Quick, func(tx Tx) error {
		_, err := tx.Exec(`INSERT INTO consents SELECT ?, id, ?, 'pending', false, ?, ? FROM projects WHERE id IN `+buildIDSubquery("?")+`
			ON CONFLICT (client, project_id, tool) DO UPDATE SET arguments = excluded.arguments WHERE consents.decision = 'pending'`,
			c.Client, c.Tool, formatTime(c.UpdatedAt), c.Arguments, FormatList(projectIDs))
		if err != nil {
			return err
		}
		_, err = tx.Exec(`DELETE FROM consents WHERE (client, project_id, tool) IN (SELECT client, project_id, tool
			FROM consents WHERE decision = 'pending' ORDER BY updated_at DESC LIMIT ? OFFSET ?)`, math.MaxInt64, maxPending)
		return err
	})
}

func (db *sqlCatalog) DeletePendingConsent(ctx context.Context, client string, projectID int64, tool string) error {
	_, err := db.exec(ctx, Quick,
		"DELETE FROM consents WHERE client = ? AND project_id = ? AND tool = ? AND decision = 'pending'", client, projectID, tool)
	return err
}
