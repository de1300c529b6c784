package gate

import (
	"context"
	"time"

	"tessera/auth"
	"tessera/schema/record"
)

// AuditSignIn audits an OAuth step, which is not a tool call. failure is nil, or the rejection of a revoked secret.
func (g *Gate) AuditSignIn(ctx context.Context, action, client string, session auth.Session, failure error) error {
	row := record.AuditRow{
		Timestamp: time.Now(), AgentID: session.AgentID, ScopeLevel: string(session.Level), TokenID: session.ID,
		Tool: action, Client: client, Transport: "oauth", Arguments: "{}", Outcome: record.OutcomeOK,
		Files: []record.DisclosedFile{},
	}
	if failure != nil {
		row.Outcome, row.ErrorCode, row.Attempt = record.OutcomeRefused, string(toCallError(failure).Code), record.RevokedToken
	}
	return g.storeAuditRow(ctx, row)
}

// NormalizeDigest maps the digest of a token in a message to the digest that conn uses. The two differ for a
// sign-in, whose connection outlives each access token.
func (g *Gate) NormalizeDigest(ctx context.Context, conn *Conn, token auth.Digest) auth.Digest {
	connToken := conn.Token()
	if token == "" || token == connToken || !connToken.IsSignIn() {
		return token
	}
	session, err := g.auth.Tokens.ValidateDigest(ctx, token)
	if err != nil {
		return token
	}
	return session.Digest
}
