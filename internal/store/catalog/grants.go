package catalog

import (
	"context"
	"errors"
	"time"

	"tessera/schema/record"
)

// ErrRevoked reports a provider token whose sign-in was revoked.
var ErrRevoked = errors.New("revoked")

// Grants maps the identities that an OIDC provider authenticates to scopes. A signed-in identity has one token,
// whose scope always equals the result of resolving the grants.
type Grants interface {
	ListAccessGrants(ctx context.Context) ([]record.AccessGrant, error)
	// AddAccessGrant returns the stored grant, which is an existing one if g is a duplicate.
	AddAccessGrant(ctx context.Context, g record.AccessGrant, resolve Resolver) (record.AccessGrant, error)
	// DeleteAccessGrant also deletes the tokens of the identities that no longer match any grant, and the
	// descendants of those that can no longer issue them.
	DeleteAccessGrant(ctx context.Context, id int64, resolve Resolver) error
	// AuthorizeIdentity creates or extends an identity's token, and returns it. It returns ErrNotFound if no grant
	// matches, and ErrRevoked if the provider token was used before and its token has been deleted.
	AuthorizeIdentity(ctx context.Context, a ProviderLogin, resolve Resolver) (record.Token, error)

	// GetProviderKeys returns the keys that SetProviderKeys stored, or ErrNotFound.
	GetProviderKeys(ctx context.Context, issuer string) (ProviderKeys, error)
	// SetProviderKeys does nothing if the stored keys were fetched later.
	SetProviderKeys(ctx context.Context, issuer string, keys ProviderKeys) error
}

// A Resolver returns the scope that the grants assign to an identity, and whether any grant matches.
type Resolver func(record.Identity, []record.AccessGrant) (record.Scope, bool)

// A ProviderLogin describes a verified provider token.
type ProviderLogin struct {
	record.Identity
	// IdentityDigest is equal for equal identities. TokenDigest is the digest of the provider token.
	IdentityDigest, TokenDigest string
	// AgentID and Verifier are used if the identity has no token yet.
	AgentID         string
	Verifier        record.Verifier
	Now, ValidUntil time.Time
}

// ProviderKeys are the public keys that a provider published.
type ProviderKeys struct {
	Set       string // a JSON Web Key Set
	FetchedAt time.Time
}
