package sqlcatalog

import (
	"context"
	"errors"

	"tessera/internal/store/catalog"
	"tessera/schema/record"
)

const selectGrants = "SELECT id, subject, group_name, scope, created_at FROM grants "

func bindGrant(g *record.AccessGrant) []any {
	return []any{&g.ID, &g.Subject, &g.Group, asJSON(&g.Scope), asTime(&g.CreatedAt)}
}

func (db *sqlCatalog) ListAccessGrants(ctx context.Context) ([]record.AccessGrant, error) {
	return selectAll(ctx, db, bindGrant, selectGrants+"ORDER BY id")
}

func (db *sqlCatalog) AddAccessGrant(ctx context.Context, g record.AccessGrant, resolve catalog.Resolver) (stored record.AccessGrant, err error) {
	err = db.runTransaction(ctx, Access, func(tx Tx) error {
		err := tx.QueryRow(selectGrants+"WHERE subject = ? AND group_name = ? AND scope = ?", g.Subject, g.Group, asJSON(&g.Scope)).Scan(bindGrant(&stored)...)
		if !errors.Is(err, catalog.ErrNotFound) {
			return err
		}
		err = tx.QueryRow("INSERT INTO grants (subject, group_name, scope, created_at) VALUES (?, ?, ?, ?) RETURNING id, subject, group_name, scope, created_at",
			g.Subject, g.Group, asJSON(&g.Scope), formatTime(g.CreatedAt)).Scan(bindGrant(&stored)...)
		if err != nil {
			return err
		}
		return updateIdentityScopes(tx, stored, false, resolve)
	})
	return stored, err
}

func (db *sqlCatalog) DeleteAccessGrant(ctx context.Context, id int64, resolve catalog.Resolver) error {
	return db.runTransaction(ctx, Access, func(tx Tx) error {
		var g record.AccessGrant
		err := tx.QueryRow("DELETE FROM grants WHERE id = ? RETURNING id, subject, group_name, scope, created_at", id).Scan(bindGrant(&g)...)
		if err != nil {
			return err
		}
		return updateIdentityScopes(tx, g, true, resolve)
	})
}

// updateIdentityScopes recomputes the tokens of the identities that match changed, after that grant was added or
// removed.
func updateIdentityScopes(tx Tx, changed record.AccessGrant, wasRemoved bool, resolve catalog.Resolver) error {
	type identityRow struct {
		tokenID int64
		record.Identity
	}
	bindColumns := func(h *identityRow) []any { return []any{&h.tokenID, &h.Subject, asJSON(&h.Groups)} }
	identities, err := queryAll(tx, bindColumns, "SELECT token_id, subject, groups_list FROM identities")
	if err != nil {
		return err
	}
	grants, err := queryAll(tx, bindGrant, selectGrants+"ORDER BY id")
	if err != nil {
		return err
	}
	for _, h := range identities {
		if _, affected := resolve(h.Identity, []record.AccessGrant{changed}); !affected {
			continue
		}
		scope, matched := resolve(h.Identity, grants)
		if !matched || wasRemoved && mustRevokeDescendants(changed.Scope, scope) {
			if _, err := tx.Exec("DELETE FROM sessions WHERE ? IN "+buildIDSubquery("ancestor_ids"), h.tokenID); err != nil {
				return err
			}
		}
		if matched {
			err = setScope(tx, h.tokenID, scope)
		} else {
			err = deleteIdentity(tx, h.tokenID)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// mustRevokeDescendants reports whether the tokens issued under removedScope could exceed remainingScope. A
// delegate's tokens narrow automatically while it can still delegate, but those of a global token do not.
func mustRevokeDescendants(removedScope, remainingScope record.Scope) bool {
	const global = "global"
	return remainingScope.Level != global && (removedScope.Level == global || removedScope.Delegate && !remainingScope.Delegate)
}

func setScope(tx Tx, tokenID int64, s record.Scope) error {
	_, err := tx.Exec("UPDATE sessions SET level = ?, projects_list = ?, collections_list = ?, paths_list = ?, capabilities = ?, delegate = ? WHERE id = ?",
		s.Level, FormatList(s.ProjectIDs), FormatList(s.CollectionIDs), FormatList(s.Paths), FormatList(s.Tools), s.Delegate, tokenID)
	return err
}

// deleteIdentity deletes an identity's token without revoking its provider tokens, which become valid again under a
// new grant.
func deleteIdentity(tx Tx, tokenID int64) error {
	_, err := tx.Exec("DELETE FROM provider_tokens WHERE token_id = ?", tokenID)
	if err == nil {
		_, err = tx.Exec("DELETE FROM sessions WHERE id = ?", tokenID)
	}
	return err
}

const selectProviderToken = "SELECT token_id FROM provider_tokens WHERE digest = ?"

func (db *sqlCatalog) AuthorizeIdentity(ctx context.Context, login catalog.ProviderLogin, resolve catalog.Resolver) (record.Token, error) {
	id, err := selectOne(ctx, db, BindValue[int64], selectProviderToken, login.TokenDigest)
	if errors.Is(err, catalog.ErrNotFound) {
		err = db.runTransaction(ctx, Quick, func(tx Tx) (err error) {
			id, err = recordLogin(tx, login, resolve)
			return err
		})
	}
	if err != nil {
		return record.Token{}, err
	}
	token, err := selectOne(ctx, db, bindToken, selectTokens+"WHERE id = ?", id)
	if errors.Is(err, catalog.ErrNotFound) {
		err = catalog.ErrRevoked
	}
	return token, err
}

// recordLogin stores the digest of a provider token, and returns the id of the identity's token.
func recordLogin(tx Tx, login catalog.ProviderLogin, resolve catalog.Resolver) (id int64, err error) {
	err = tx.QueryRow(selectProviderToken, login.TokenDigest).Scan(&id)
	if !errors.Is(err, catalog.ErrNotFound) {
		return id, err // a concurrent request recorded it
	}
	err = tx.QueryRow("SELECT token_id FROM identities WHERE digest = ?", login.IdentityDigest).Scan(&id)
	if errors.Is(err, catalog.ErrNotFound) {
		id, err = insertIdentity(tx, login, resolve)
	}
	if err != nil {
		return 0, err
	}
	if _, err := tx.Exec("UPDATE sessions SET valid_until = ?1 WHERE id = ?2 AND valid_until <= ?1", formatTime(login.ValidUntil), id); err != nil {
		return 0, err
	}
	if _, err := tx.Exec("DELETE FROM provider_tokens WHERE valid_until <= ?", formatTime(login.Now)); err != nil {
		return 0, err
	}
	_, err = tx.Exec("INSERT INTO provider_tokens (digest, token_id, valid_until) VALUES (?, ?, ?)", login.TokenDigest, id, formatTime(login.ValidUntil))
	return id, err
}

func insertIdentity(tx Tx, login catalog.ProviderLogin, resolve catalog.Resolver) (tokenID int64, _ error) {
	grants, err := queryAll(tx, bindGrant, selectGrants+"ORDER BY id")
	if err != nil {
		return 0, err
	}
	scope, matched := resolve(login.Identity, grants)
	if !matched {
		return 0, catalog.ErrNotFound
	}
	token, err := insertToken(tx, login.Verifier, record.Grant{AgentID: login.AgentID, Scope: scope, Issuer: login.Issuer}, login.Now, login.ValidUntil)
	if err != nil {
		return 0, err
	}
	_, err = tx.Exec("INSERT INTO identities (token_id, digest, subject, groups_list) VALUES (?, ?, ?, ?)", token.ID, login.IdentityDigest, login.Subject, FormatList(login.Groups))
	return token.ID, err
}

func (db *sqlCatalog) GetProviderKeys(ctx context.Context, issuer string) (catalog.ProviderKeys, error) {
	bindColumns := func(k *catalog.ProviderKeys) []any { return []any{&k.Set, asTime(&k.FetchedAt)} }
	return selectOne(ctx, db, bindColumns, "SELECT key_set, fetched_at FROM provider_keys WHERE issuer = ?", issuer)
}

func (db *sqlCatalog) SetProviderKeys(ctx context.Context, issuer string, keys catalog.ProviderKeys) error {
	_, err := db.exec(ctx, Access, `INSERT INTO provider_keys (issuer, key_set, fetched_at) VALUES (?, ?, ?)
		ON CONFLICT (issuer) DO UPDATE SET key_set = excluded.key_set, fetched_at = excluded.fetched_at
		WHERE provider_keys.fetched_at <= excluded.fetched_at`, issuer, keys.Set, formatTime(keys.FetchedAt))
	return err
}
