package sqlcatalog

import (
	"cmp"
	"context"
	"errors"
	"time"

	"tessera/internal/store/catalog"
	"tessera/schema/record"
)

func (db *sqlCatalog) AddClaimCode(ctx context.Context, code string, o catalog.Offer, now, validUntil time.Time) error {
	if _, err := db.exec(ctx, Quick, "DELETE FROM claim_codes WHERE valid_until <= ?", formatTime(now)); err != nil {
		return err
	}
	insertedCount, err := db.exec(ctx, Durable, "INSERT INTO claim_codes VALUES (?, ?, ?) ON CONFLICT DO NOTHING", code, asJSON(&o), formatTime(validUntil))
	if err == nil && insertedCount == 0 {
		return catalog.ErrNameTaken
	}
	return err
}

func (db *sqlCatalog) ListClaimCodes(ctx context.Context, now time.Time) ([]catalog.ClaimCode, error) {
	return selectAll(ctx, db, func(c *catalog.ClaimCode) []any { return []any{&c.Digest, asJSON(&c.Offer), asTime(&c.ValidUntil)} },
		"SELECT code, offer, valid_until FROM claim_codes WHERE valid_until > ? ORDER BY valid_until", formatTime(now))
}

func (db *sqlCatalog) DeleteClaimCode(ctx context.Context, code string) (int, error) {
	return db.exec(ctx, Access, "DELETE FROM claim_codes WHERE code = ?", code)
}

func (db *sqlCatalog) ClaimToken(ctx context.Context, c catalog.Claim) (t record.Token, err error) {
	err = db.consumeCode(ctx, c, func(tx Tx, offer catalog.Offer) error {
		t, err = insertToken(tx, c.Verifier, offer.Grant, c.Now, c.Now.Add(offer.TTL))
		return err
	})
	return t, err
}

// consumeCode deletes a code and passes its offer to accept, in one transaction. If accept returns ErrNotFound, the
// code counts as invalid.
func (db *sqlCatalog) consumeCode(ctx context.Context, c catalog.Claim, accept func(Tx, catalog.Offer) error) error {
	var rejection error // separate from the transaction's error, so that the failure count is committed
	err := db.runTransaction(ctx, Durable, func(tx Tx) error {
		rejection = nil
		if _, err := tx.Exec("DELETE FROM wrong_claims WHERE timestamp <= ?", formatTime(c.Now.Add(-c.Window))); err != nil {
			return err
		}
		var failureCount int
		if err := tx.QueryRow("SELECT count(*) FROM wrong_claims").Scan(&failureCount); err != nil {
			return err
		}
		if failureCount >= c.MaxFailures {
			rejection = catalog.ErrThrottled
			return nil
		}
		var offer catalog.Offer
		err := tx.QueryRow("DELETE FROM claim_codes WHERE code = ? AND valid_until > ? RETURNING offer", c.Code, formatTime(c.Now)).Scan(asJSON(&offer))
		if err == nil {
			offer.AgentID = cmp.Or(offer.AgentID, c.AgentID)
			err = accept(tx, offer)
		}
		if errors.Is(err, catalog.ErrNotFound) {
			rejection = catalog.ErrNotFound
			_, err = tx.Exec("INSERT INTO wrong_claims VALUES (?)", formatTime(c.Now))
		}
		return err
	})
	return cmp.Or(err, rejection)
}
