package auth

import (
	"context"
	"errors"
	"time"

	"tessera/internal/store/catalog"
	"tessera/internal/util/errkind"
	"tessera/schema/record"
)

// Grants assigns scopes to users who sign in through an external identity provider. A change applies to the next
// call of those users and of every token that they delegated.
type Grants struct{ tokens *Tokens }

// maxSubjectBytes is the OpenID Connect limit on a subject. It also applies to group names.
const maxSubjectBytes = 255

// Add grants scope to subject or to group; the other must be "". If an identical grant exists, Add returns it.
func (g *Grants) Add(ctx context.Context, subject, group string, scope Scope) (record.AccessGrant, error) {
	switch name := subject + group; {
	case (subject == "") == (group == ""):
		return record.AccessGrant{}, newInvalidError("a grant needs either a subject or a group")
	case len(name) > maxSubjectBytes || replaceUnprintable(name) != name:
		return record.AccessGrant{}, newInvalidError("a subject or group must be printable text of at most %d bytes; use the value from the provider's tokens", maxSubjectBytes)
	}
	if _, err := g.tokens.db.GetToken(ctx, string(ComputeDigest(subject+group))); err == nil {
		return record.AccessGrant{}, newInvalidError("the subject or group is a token; use the value from the provider's sub or groups claim")
	}
	checked, err := g.tokens.checkGrant(ctx, Session{AgentID: Owner}, Grant{Scope: scope, TTL: DefaultTTL})
	if err != nil {
		return record.AccessGrant{}, err
	}
	return g.tokens.db.AddAccessGrant(ctx, record.AccessGrant{Subject: subject, Group: group, Scope: checked.Scope, CreatedAt: time.Now()}, resolveGrants)
}

// List returns all grants, oldest first.
func (g *Grants) List(ctx context.Context) ([]record.AccessGrant, error) {
	return g.tokens.db.ListAccessGrants(ctx)
}

// Remove deletes a grant, or returns [ErrNotFound]. Affected users keep the scope of their other grants.
func (g *Grants) Remove(ctx context.Context, id int64) error {
	err := g.tokens.db.DeleteAccessGrant(ctx, id, resolveGrants)
	if errors.Is(err, catalog.ErrNotFound) {
		return errkind.Errorf(ErrNotFound, "no grant has the id %d; `tessera grant list` lists the grants", id)
	}
	return err
}
