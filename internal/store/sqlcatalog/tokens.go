package sqlcatalog

import (
	"context"
	"fmt"
	"time"

	"tessera/internal/store/catalog"
	"tessera/schema/record"
)

// selectTokens reads a token and resolves its scope in one statement, so that the two are consistent.
var selectTokens = `SELECT id, session_id, agent_id, level, projects_list, collections_list, paths_list, capabilities,
	delegate, delegator_ids, issuer, created_at, valid_until, renew_until, last_used, CASE level
		WHEN 'global' THEN (SELECT ` + buildIDAggregate("id") + ` FROM projects)
		WHEN 'project' THEN (SELECT ` + buildIDAggregate("p.id") + ` FROM json_each(projects_list) j CROSS JOIN projects p WHERE p.id = CAST(j.value AS BIGINT))
		WHEN 'collection' THEN (SELECT ` + buildIDAggregate("project_id") + ` FROM (SELECT project_id
			FROM json_each(collections_list) j CROSS JOIN collection_projects WHERE collection_id = CAST(j.value AS BIGINT)
			UNION SELECT p.id FROM json_each(projects_list) j CROSS JOIN projects p WHERE p.id = CAST(j.value AS BIGINT)) AS members)
		ELSE '[]' END
	FROM sessions `

func bindToken(t *record.Token) []any {
	return []any{
		&t.ID, &t.Digest, &t.AgentID, &t.Level, asJSON(&t.ProjectIDs), asJSON(&t.CollectionIDs),
		asJSON(&t.Paths), asJSON(&t.Tools), &t.Delegate, asJSON(&t.DelegatorIDs), &t.Issuer,
		asTime(&t.CreatedAt), asTime(&t.ValidUntil), asTime(&t.RenewUntil), asTime(&t.LastUsed), asSortedIDs(&t.ReadableProjectIDs),
	}
}

// buildDigestClause returns the WHERE clause that selects the token with digest, which may come from
// [catalog.FormatSignInDigest].
func buildDigestClause(digest string) (clause string, arg any) {
	if id, ok := catalog.ParseSignInDigest(digest); ok {
		return "WHERE id = ? AND renew_until != ''", id
	}
	return "WHERE session_id = ?", digest
}

func (db *sqlCatalog) GetToken(ctx context.Context, digest string) (record.Token, error) {
	where, arg := buildDigestClause(digest)
	return selectOne(ctx, db, bindToken, selectTokens+where, arg)
}

func (db *sqlCatalog) GetTokenByKey(ctx context.Context, publicKey []byte) (record.Token, error) {
	return selectOne(ctx, db, bindToken, selectTokens+"WHERE public_key = ?", publicKey)
}

func (db *sqlCatalog) GetDeletedToken(ctx context.Context, v record.Verifier) (record.Token, error) {
	bindColumns := func(t *record.Token) []any { return []any{&t.ID, &t.AgentID, &t.Level, asTime(&t.ValidUntil)} }
	const query = "SELECT token_id, agent_id, level, CASE WHEN ended_at < valid_until THEN '' ELSE valid_until END FROM ended_tokens "
	if id, ok := catalog.ParseSignInDigest(v.Digest); ok {
		return selectOne(ctx, db, bindColumns, query+"WHERE token_id = ? ORDER BY ended_at DESC LIMIT 1", id)
	}
	return selectOne(ctx, db, bindColumns, query+"WHERE session_id = ? OR public_key = ?", v.Digest, v.PublicKey)
}

func (db *sqlCatalog) ListTokens(ctx context.Context) ([]record.Token, error) {
	return selectAll(ctx, db, bindToken, selectTokens+"ORDER BY id")
}

func (db *sqlCatalog) ListTokensByID(ctx context.Context, ids []int64) ([]record.Token, error) {
	return selectAll(ctx, db, bindToken, selectTokens+"WHERE id IN "+buildIDSubquery("?")+" ORDER BY id", FormatList(ids))
}

func (db *sqlCatalog) ListDelegatedTokens(ctx context.Context, delegatorID int64) ([]record.Token, error) {
	return selectAll(ctx, db, bindToken, selectTokens+"WHERE ? IN "+buildIDSubquery("delegator_ids")+" ORDER BY id", delegatorID)
}

func (db *sqlCatalog) AddToken(ctx context.Context, v record.Verifier, g record.Grant, now, validUntil time.Time) (t record.Token, err error) {
	err = db.runTransaction(ctx, Durable, func(tx Tx) error {
		t, err = insertToken(tx, v, g, now, validUntil)
		return err
	})
	return t, err
}

func insertToken(tx Tx, v record.Verifier, g record.Grant, now, validUntil time.Time) (t record.Token, err error) {
	var ancestorIDs []int64
	var ancestorAgents []string
	if g.IssuerID != 0 {
		var issuer string
		err := tx.QueryRow("SELECT ancestor_ids, ancestor_agents, agent_id FROM sessions WHERE id = ? AND valid_until > ?",
			g.IssuerID, formatTime(now)).Scan(asJSON(&ancestorIDs), asJSON(&ancestorAgents), &issuer)
		if err != nil {
			return t, err
		}
		ancestorIDs, ancestorAgents = append(ancestorIDs, g.IssuerID), append(ancestorAgents, issuer)
	}
	_, err = tx.Exec(`INSERT INTO sessions (session_id, public_key, agent_id, level, projects_list, collections_list, paths_list,
		capabilities, created_at, valid_until, issuer, ancestor_ids, ancestor_agents, delegate, delegator_ids)
		VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)`,
		v.Digest, v.PublicKey, g.AgentID, g.Level, FormatList(g.ProjectIDs), FormatList(g.CollectionIDs),
		FormatList(g.Paths), FormatList(g.Tools), formatTime(now), formatTime(validUntil),
		g.Issuer, FormatList(ancestorIDs), FormatList(ancestorAgents), g.Delegate, FormatList(g.DelegatorIDs))
	if err != nil {
		return t, err
	}
	err = tx.QueryRow(selectTokens+"WHERE session_id = ?", v.Digest).Scan(bindToken(&t)...)
	return t, err
}

func (db *sqlCatalog) ReplaceVerifier(ctx context.Context, oldDigest string, v record.Verifier) error {
	where, arg := buildDigestClause(oldDigest)
	return checkFound(db.exec(ctx, Access, "UPDATE sessions SET session_id = ?, public_key = ?, renew_until = '' "+where, v.Digest, v.PublicKey, arg))
}

func (db *sqlCatalog) SetExpiry(ctx context.Context, id int64, validUntil time.Time) error {
	return checkFound(db.exec(ctx, Durable, "UPDATE sessions SET valid_until = ?, extended = true WHERE id = ?", formatTime(validUntil), id))
}

func (db *sqlCatalog) DeleteAgentTokens(ctx context.Context, agentID string, includeDescendants bool) (int, error) {
	lowerName, upperName := getUserNameBounds(agentID)
	return db.exec(ctx, Access, `WITH named AS (SELECT id FROM sessions WHERE agent_id = ?1
			OR id IN (SELECT token_id FROM identities) AND `+fmt.Sprintf(isUserNamedSQL, "?3", "?4")+`)
		DELETE FROM sessions WHERE id IN (SELECT id FROM named) OR ?2 AND ?1 IN (SELECT value FROM json_each(ancestor_agents))
		OR EXISTS (SELECT 1 FROM json_each(delegator_ids) j WHERE CAST(j.value AS BIGINT) IN (SELECT id FROM named))
		OR ?2 AND EXISTS (SELECT 1 FROM json_each(ancestor_ids) j WHERE CAST(j.value AS BIGINT) IN (SELECT id FROM named))`,
		agentID, includeDescendants, lowerName, upperName)
}

func (db *sqlCatalog) DeleteToken(ctx context.Context, id int64, includeDescendants bool) (int, error) {
	return db.exec(ctx, Access, "DELETE FROM sessions WHERE id = ?1 OR ?2 AND ?1 IN "+buildIDSubquery("ancestor_ids")+" OR ?1 IN "+buildIDSubquery("delegator_ids"), id, includeDescendants)
}

func (db *sqlCatalog) DeleteExpiredTokens(ctx context.Context, cutoff time.Time) (int, error) {
	return db.exec(catalog.MarkUrgent(ctx), Durable, "DELETE FROM sessions WHERE valid_until <= ?1 AND renew_until <= ?1 AND (NOT extended OR valid_until <= ?2)",
		formatTime(cutoff), formatTime(cutoff.Add(-catalog.ExtendedTokenRetention)))
}
