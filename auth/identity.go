package auth

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"
	"unicode"

	"tessera/internal/store/catalog"
	"tessera/schema/record"
)

// ErrNoGrant reports an authenticated user whom no grant matches.
var ErrNoGrant = errors.New("no grant")

// An Assertion contains the claims of an identity provider's token.
type Assertion struct {
	record.Identity
	// Name is a display name, such as an email address. It is not used for authorization.
	Name string
	// Digest identifies the provider's token.
	Digest     Digest
	ValidUntil time.Time
}

// FormatAgentID returns the user's name in token lists and the audit log. It always includes the subject, because
// many providers let users choose their display names.
func (a Assertion) FormatAgentID() string {
	if a.Name == "" || a.Name == a.Subject {
		return replaceUnprintable(a.Subject)
	}
	return replaceUnprintable(fmt.Sprintf("%.60s (%s)", a.Name, a.Subject))
}

func replaceUnprintable(text string) string {
	return strings.Map(func(r rune) rune {
		if !unicode.IsGraphic(r) {
			return unicode.ReplacementChar
		}
		return r
	}, text)
}

// Authenticate returns the session for an assertion that the caller has verified. An identity keeps one session,
// whose secret is discarded, as long as it presents new assertions. After that session is revoked, the assertions
// already presented return [ErrInvalidSession].
func (g *Grants) Authenticate(ctx context.Context, a Assertion) (Session, error) {
	if a.Subject == "" || len(a.Subject) > maxSubjectBytes || replaceUnprintable(a.Subject) != a.Subject {
		return Session{}, ErrInvalidSession
	}
	// Check with a read first, so that users without a grant cannot block writers.
	grants, err := g.List(ctx)
	if err != nil {
		return Session{}, err
	}
	if _, hasMatch := resolveGrants(a.Identity, grants); !hasMatch {
		return Session{}, ErrNoGrant
	}
	a.Groups = sortUnique(a.Groups)
	admission := catalog.ProviderLogin{
		Identity: a.Identity, IdentityDigest: string(ComputeDigest(fmt.Sprintf("%q %q %q", a.Issuer, a.Subject, a.Groups))),
		TokenDigest: string(a.Digest), AgentID: a.FormatAgentID(), Now: time.Now(), ValidUntil: a.ValidUntil,
	}
	_, admission.Verifier = newToken()
	if maxExpiry := admission.Now.Add(MaxTTL); admission.ValidUntil.After(maxExpiry) {
		admission.ValidUntil = maxExpiry
	}
	row, err := g.tokens.db.AuthorizeIdentity(ctx, admission, resolveGrants)
	switch {
	case errors.Is(err, catalog.ErrNotFound):
		return Session{}, ErrNoGrant
	case errors.Is(err, catalog.ErrRevoked):
		return Session{}, ErrInvalidSession
	case err != nil:
		return Session{}, err
	}
	return newSession(row), nil
}
