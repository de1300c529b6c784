// Package oidc verifies the access tokens of an external identity provider, and maps them to sessions. It fetches
// only URLs from the configured issuer's metadata, never a URL from a token.
package oidc

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync/atomic"
	"time"

	"golang.org/x/time/rate"

	"tessera/auth"
	"tessera/internal/discovery"
	"tessera/internal/store"
	"tessera/internal/store/catalog"
	"tessera/schema"
)

// Config specifies the tokens that a [Provider] accepts.
type Config struct {
	Issuer string
	// IsAudience reports whether an audience identifies the gateway. Audience is one such value, for error messages.
	IsAudience func(string) bool
	Audience   string
	// GroupsClaim is the claim that lists a user's groups. Dots select nested objects.
	GroupsClaim string
}

// A Provider verifies the tokens of one issuer. It is safe for concurrent use.
type Provider struct {
	Config
	db   catalog.Grants
	auth *auth.Service
	log  *slog.Logger
	// refetchLimiter limits the key fetches that unknown keys trigger.
	refetchLimiter *rate.Limiter

	keys atomic.Pointer[keySet]
	// fetchLock is a one-slot semaphore that guards the fields below.
	fetchLock     chan struct{}
	keysURL       string
	isUnreachable bool
}

// startupTimeout is the maximum time that an unresponsive provider delays the gateway's startup.
const startupTimeout = 2 * time.Second

// New fetches the provider's keys. If the provider is unreachable, it loads the stored keys.
func New(ctx context.Context, f *schema.Folder, c Config, log *slog.Logger) (*Provider, error) {
	if err := discovery.CheckIssuer(c.Issuer); err != nil {
		return nil, err
	}
	p := &Provider{
		Config: c, db: store.Unwrap(f).Catalog, auth: auth.New(f), log: log,
		refetchLimiter: rate.NewLimiter(rate.Every(fetchInterval), fetchBurst), fetchLock: make(chan struct{}, 1),
	}
	p.keys.Store(newKeySet(nil))
	ctx, cancel := context.WithTimeout(ctx, startupTimeout)
	defer cancel()
	if err := p.updateKeys(ctx); errors.Is(err, discovery.ErrIssuerMismatch) {
		return nil, fmt.Errorf("%w; the two must match exactly", err)
	}
	return p, nil
}

// An Identity is the user that a token describes.
type Identity struct {
	auth.Assertion
	// HasGroupsOverage reports that the provider omitted the groups because there are too many.
	HasGroupsOverage bool
}

// A verifiedToken has a valid signature and valid claims. Its exp and nbf are checked on each use.
type verifiedToken struct {
	Identity
	notBefore time.Time
	// session caches the digest of the user's session after the first authorization.
	session atomic.Pointer[auth.Digest]
}

// Authenticate returns the session for token. If the token is authentic but is rejected, the identity is returned
// with the error.
func (p *Provider) Authenticate(ctx context.Context, token string) (auth.Session, Identity, error) {
	v, err := p.verifyToken(ctx, token)
	if err != nil {
		return auth.Session{}, Identity{}, err
	}
	if err := v.checkTimes(); err != nil {
		return auth.Session{}, v.Identity, err
	}
	if digest := v.session.Load(); digest != nil {
		session, err := p.auth.Tokens.ValidateDigest(ctx, *digest)
		if !errors.Is(err, auth.ErrInvalidSession) && !errors.Is(err, auth.ErrExpired) {
			return session, v.Identity, err
		}
	}
	session, err := p.auth.Grants.Authenticate(ctx, v.Assertion)
	if err == nil {
		v.session.Store(new(session.Digest))
	}
	return session, v.Identity, err
}

// WatchToken blocks until token expires or its key is removed, and returns the cause. The user's session may
// continue with a newer token. It returns nil when ctx is cancelled.
func (p *Provider) WatchToken(ctx context.Context, token string) error {
	for ctx.Err() == nil {
		keys := p.keys.Load()
		v, err := p.verifyWithKeys(keys, token)
		if err == nil {
			err = v.checkTimes()
		}
		if err != nil {
			return err
		}
		select {
		case <-ctx.Done():
		case <-keys.replaced:
		case <-time.After(min(time.Until(v.ValidUntil), refreshInterval)): // timers do not advance while the machine is suspended
		}
	}
	return nil
}
