package sqlcatalog

import (
	"context"
	"time"

	"tessera/internal/store/catalog"
	"tessera/schema/record"
)

func (db *sqlCatalog) ListApps(ctx context.Context) ([]catalog.App, error) {
	bindColumns := func(a *catalog.App) []any {
		return []any{&a.ClientID, asJSON(&a.Offer), asTime(&a.CreatedAt)}
	}
	return selectAll(ctx, db, bindColumns, "SELECT client_id, offer, created_at FROM apps ORDER BY name")
}

func (db *sqlCatalog) AddApp(ctx context.Context, a catalog.App, secret string) error {
	insertedCount, err := db.exec(ctx, Durable, "INSERT INTO apps VALUES (?, ?, ?, ?, ?) ON CONFLICT DO NOTHING",
		a.ClientID, a.AgentID, secret, asJSON(&a.Offer), formatTime(a.CreatedAt))
	if err == nil && insertedCount == 0 {
		return catalog.ErrNameTaken
	}
	return err
}

func (db *sqlCatalog) AddAppToken(ctx context.Context, clientID, secret string, v record.Verifier, now time.Time) (t record.Token, _ error) {
	const selectOffer = "SELECT offer FROM apps WHERE client_id = ? AND secret = ?"
	// Read first, so that an invalid secret is rejected without contending for the write lock.
	if _, err := selectOne(ctx, db, BindValue[string], selectOffer, clientID, secret); err != nil {
		return t, err
	}
	err := db.runTransaction(ctx, Durable, func(tx Tx) error {
		var offer catalog.Offer
		err := tx.QueryRow(selectOffer, clientID, secret).Scan(asJSON(&offer))
		if err == nil {
			t, err = insertToken(tx, v, offer.Grant, now, now.Add(offer.TTL))
		}
		if err == nil {
			_, err = tx.Exec("INSERT INTO app_tokens VALUES (?, ?)", t.ID, clientID)
		}
		return err
	})
	return t, err
}

func (db *sqlCatalog) DeleteApp(ctx context.Context, clientID string) (tokenCount int, err error) {
	err = db.runTransaction(ctx, Access, func(tx Tx) error {
		tokenCount, err = tx.Exec("DELETE FROM sessions WHERE id IN (SELECT token_id FROM app_tokens WHERE client_id = ?)", clientID)
		if err != nil {
			return err
		}
		return checkFound(tx.Exec("DELETE FROM apps WHERE client_id = ?", clientID))
	})
	return tokenCount, err
}
