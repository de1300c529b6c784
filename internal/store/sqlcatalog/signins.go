package sqlcatalog

import (
	"context"
	"time"

	"tessera/internal/store/catalog"
	"tessera/schema/record"
)

const selectSignIns = `SELECT i.id, coalesce(token_id, 0), client_id, client_name, redirect_uri, challenge, offer, secret,
	coalesce(s.created_at, ''), refreshed_at, refresh_salt FROM sign_ins i LEFT JOIN sessions s ON s.id = token_id `

func bindSignIn(s *catalog.SignIn) []any {
	return []any{
		&s.ID, &s.TokenID, &s.ClientID, &s.ClientName, &s.RedirectURI, &s.Challenge, asJSON(&s.Offer), &s.Secret, asTime(&s.StartedAt),
		asTime(&s.RefreshedAt), &s.RefreshSalt,
	}
}

func (db *sqlCatalog) ListSignIns(ctx context.Context) ([]catalog.SignIn, error) {
	return selectAll(ctx, db, bindSignIn, selectSignIns+"WHERE token_id IS NOT NULL ORDER BY i.id")
}

func (db *sqlCatalog) GetSignInBySecret(ctx context.Context, digest string) (catalog.SignIn, error) {
	return selectOne(ctx, db, bindSignIn,
		selectSignIns+"WHERE secret = ?1 OR i.id = (SELECT sign_in_id FROM spent_secrets WHERE spent_secrets.secret = ?1)", digest)
}

func (db *sqlCatalog) AddSignIn(ctx context.Context, c catalog.Claim, a record.Authorization, secret string, codeValidUntil time.Time) error {
	return db.consumeCode(ctx, c, func(tx Tx, offer catalog.Offer) error {
		if offer.IssuerID != 0 {
			err := tx.QueryRow("SELECT id FROM sessions WHERE id = ? AND valid_until > ?", offer.IssuerID, formatTime(c.Now)).Scan(new(int64))
			if err != nil {
				return err
			}
		}
		if _, err := tx.Exec("DELETE FROM sign_ins WHERE token_id IS NULL AND code_until <= ?", formatTime(c.Now)); err != nil {
			return err
		}
		_, err := tx.Exec("INSERT INTO sign_ins (secret, code_until, client_id, client_name, redirect_uri, challenge, offer) VALUES (?, ?, ?, ?, ?, ?, ?)",
			secret, formatTime(codeValidUntil), a.ClientID, a.ClientName, a.RedirectURI, a.Challenge, asJSON(&offer))
		return err
	})
}

func (db *sqlCatalog) RenewSignIn(ctx context.Context, s catalog.SignIn, r catalog.Renewal) (t record.Token, err error) {
	err = db.runTransaction(ctx, Access, func(tx Tx) error {
		// Compare-and-swap: only the first of several concurrent requests with the same secret proceeds.
		if err := checkFound(tx.Exec("UPDATE sign_ins SET secret = ? WHERE id = ? AND secret = ?", r.Secret, s.ID, s.Secret)); err != nil {
			return err
		}
		if _, err := tx.Exec("INSERT INTO spent_secrets VALUES (?, ?)", s.Secret, s.ID); err != nil {
			return err
		}
		if s.TokenID == 0 {
			t, err = startSignIn(tx, s, r)
			return err
		}
		if _, err := tx.Exec("UPDATE sign_ins SET refreshed_at = ?, refresh_salt = ? WHERE id = ?", formatTime(r.Now), r.RefreshSalt, s.ID); err != nil {
			return err
		}
		err := checkFound(tx.Exec("UPDATE sessions SET session_id = ?, public_key = ?, valid_until = ?, renew_until = ? WHERE id = ? AND renew_until > ?",
			r.Verifier.Digest, r.Verifier.PublicKey, formatTime(r.ValidUntil), formatTime(r.RenewUntil), s.TokenID, formatTime(r.Now)))
		if err != nil {
			return err
		}
		return tx.QueryRow(selectTokens+"WHERE session_id = ?", r.Verifier.Digest).Scan(bindToken(&t)...)
	})
	return t, err
}

func (db *sqlCatalog) ExtendSignIn(ctx context.Context, s catalog.SignIn, r catalog.Renewal) (t record.Token, err error) {
	err = db.runTransaction(ctx, Durable, func(tx Tx) error {
		err := checkFound(tx.Exec("UPDATE sessions SET valid_until = ?, renew_until = ? WHERE id = ? AND session_id = ? AND renew_until > ?",
			formatTime(r.ValidUntil), formatTime(r.RenewUntil), s.TokenID, r.Verifier.Digest, formatTime(r.Now)))
		if err != nil {
			return err
		}
		return tx.QueryRow(selectTokens+"WHERE id = ?", s.TokenID).Scan(bindToken(&t)...)
	})
	return t, err
}

func startSignIn(tx Tx, s catalog.SignIn, r catalog.Renewal) (record.Token, error) {
	t, err := insertToken(tx, r.Verifier, s.Offer.Grant, r.Now, r.ValidUntil)
	if err != nil {
		return t, err
	}
	if err := checkFound(tx.Exec("UPDATE sign_ins SET token_id = ? WHERE id = ? AND code_until > ?", t.ID, s.ID, formatTime(r.Now))); err != nil {
		return t, err
	}
	return t, tx.QueryRow("UPDATE sessions SET renew_until = ? WHERE id = ? RETURNING renew_until", formatTime(r.RenewUntil), t.ID).Scan(asTime(&t.RenewUntil))
}

func (db *sqlCatalog) GetTokenClientID(ctx context.Context, tokenID int64) (string, error) {
	return selectOne(ctx, db, BindValue[string],
		"SELECT client_id FROM sign_ins WHERE token_id = ?1 UNION ALL SELECT client_id FROM app_tokens WHERE token_id = ?1", tokenID)
}
