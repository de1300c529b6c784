package oidc

import (
	"context"
	"crypto/rsa"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"github.com/go-jose/go-jose/v4"
	lru "github.com/hashicorp/golang-lru/v2"

	"tessera/auth"
	"tessera/internal/discovery"
	"tessera/internal/store/catalog"
)

const (
	// refreshInterval is the maximum time that a removed key stays valid. maxKeyAge replaces it while the provider
	// is unreachable.
	refreshInterval = time.Minute
	maxKeyAge       = 7 * 24 * time.Hour
	// Tokens with an unknown key trigger a burst of fetchBurst fetches, then one per fetchInterval.
	fetchBurst    = 3
	fetchInterval = 10 * time.Second
	fetchTimeout  = 5 * time.Second

	minRSABits      = 2048
	maxCachedTokens = 10_000
)

// A keySet is one version of the provider's JWKS, with a cache of the tokens verified against it.
type keySet struct {
	encoded string
	keys    []jose.JSONWebKey
	// fetchedAtMillis is the Unix time of the last fetch that returned these keys.
	fetchedAtMillis atomic.Int64
	// replaced is closed when the provider publishes different keys.
	replaced chan struct{}
	// tokenCache avoids repeating a signature check, which takes up to 2 ms.
	tokenCache *lru.Cache[auth.Digest, *verifiedToken]
}

type keysDocument struct {
	Keys []json.RawMessage `json:"keys"`
}

// newKeySet parses the signature keys, and skips unsupported or weak ones.
func newKeySet(encodedKeys []json.RawMessage) *keySet {
	s := &keySet{replaced: make(chan struct{})}
	s.tokenCache, _ = lru.New[auth.Digest, *verifiedToken](maxCachedTokens) // fails only for a non-positive size
	for _, text := range encodedKeys {
		var key jose.JSONWebKey
		if key.UnmarshalJSON(text) != nil || !key.IsPublic() || key.Use != "" && key.Use != "sig" {
			continue
		}
		if r, ok := key.Key.(*rsa.PublicKey); !ok || r.N.BitLen() >= minRSABits {
			s.keys = append(s.keys, key)
		}
	}
	text, _ := json.Marshal(jose.JSONWebKeySet{Keys: s.keys}) // the keys were parsed from JSON
	s.encoded = string(text)
	return s
}

func (s *keySet) getFetchTime() time.Time { return time.UnixMilli(s.fetchedAtMillis.Load()) }

// verifySignature reports whether jws is signed by one of the keys.
func (s *keySet) verifySignature(jws *jose.JSONWebSignature) bool {
	header := jws.Signatures[0].Header
	return slices.ContainsFunc(s.keys, func(key jose.JSONWebKey) bool {
		if header.KeyID != "" && header.KeyID != key.KeyID || key.Algorithm != "" && key.Algorithm != header.Algorithm {
			return false
		}
		_, err := jws.Verify(key.Key)
		return err == nil
	})
}

// PollKeys refreshes the keys periodically until ctx is cancelled.
func (p *Provider) PollKeys(ctx context.Context) {
	for tick := time.Tick(refreshInterval); ; {
		select {
		case <-ctx.Done():
			return
		case <-tick:
		}
		p.fetchLock <- struct{}{}
		_ = p.updateKeys(ctx) // updateKeys logs the error
		<-p.fetchLock
	}
}

// refetchKeys fetches the keys after staleKeys failed to verify a token, subject to a rate limit.
func (p *Provider) refetchKeys(ctx context.Context, staleKeys *keySet) {
	select {
	case p.fetchLock <- struct{}{}:
	case <-ctx.Done():
		return
	case <-time.After(fetchTimeout):
		return
	}
	defer func() { <-p.fetchLock }()
	if p.keys.Load() == staleKeys && p.refetchLimiter.Allow() {
		_ = p.updateKeys(context.WithoutCancel(ctx)) // a client disconnect must not abort the fetch
	}
}

// updateKeys fetches and stores the provider's keys. On failure it loads the stored keys, which an earlier process
// or another gateway may have fetched.
func (p *Provider) updateKeys(ctx context.Context) error {
	start := time.Now()
	keys, err := p.fetchKeys(ctx)
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), fetchTimeout)
	defer cancel()
	if err != nil {
		p.loadKeys(ctx)
		if !p.isUnreachable {
			p.log.Warn("cannot fetch the provider's keys; using cached keys", "issuer", p.Issuer, "keys", len(p.keys.Load().keys), "error", err)
		}
		p.keysURL, p.isUnreachable = "", true
		return err
	}
	if p.isUnreachable {
		p.log.Info("the provider is reachable again", "issuer", p.Issuer)
	}
	p.isUnreachable = false
	p.installKeys(keys, start)
	if err := p.db.SetProviderKeys(ctx, p.Issuer, catalog.ProviderKeys{Set: keys.encoded, FetchedAt: start}); err != nil {
		p.log.Warn("cannot store the provider's keys", "error", err)
	}
	return nil
}

func (p *Provider) fetchKeys(ctx context.Context) (*keySet, error) {
	ctx, cancel := context.WithTimeout(ctx, fetchTimeout)
	defer cancel()
	if p.keysURL == "" || time.Since(p.keys.Load().getFetchTime()) > refreshInterval/2 { // jwks_uri may have changed
		metadata, err := discovery.Fetch(ctx, p.Issuer, func(m discovery.Metadata) bool { return m.KeysURL != "" })
		if err != nil {
			return nil, err
		}
		p.keysURL = metadata.KeysURL
	}
	var document keysDocument
	if err := discovery.Get(ctx, p.keysURL, &document); err != nil {
		return nil, err
	}
	if document.Keys == nil {
		return nil, fmt.Errorf("%s is not a JWKS document", p.keysURL)
	}
	return newKeySet(document.Keys), nil
}

func (p *Provider) loadKeys(ctx context.Context) {
	var document keysDocument
	stored, err := p.db.GetProviderKeys(ctx, p.Issuer)
	if err == nil {
		err = json.Unmarshal([]byte(stored.Set), &document)
	}
	switch {
	case errors.Is(err, catalog.ErrNotFound):
	case err != nil:
		p.log.Warn("cannot read the provider's stored keys", "error", err)
	case stored.FetchedAt.After(p.keys.Load().getFetchTime()):
		p.installKeys(newKeySet(document.Keys), stored.FetchedAt)
	}
}

func (p *Provider) installKeys(keys *keySet, fetchedAt time.Time) {
	currentKeys := p.keys.Load()
	if keys.encoded == currentKeys.encoded {
		currentKeys.fetchedAtMillis.Store(fetchedAt.UnixMilli())
		return
	}
	keys.fetchedAtMillis.Store(fetchedAt.UnixMilli())
	p.keys.Store(keys)
	close(currentKeys.replaced)
}
