package oidc

import (
	"crypto/rand"
	"crypto/rsa"
	"log/slog"
	"testing"

	"github.com/go-jose/go-jose/v4"

	"tessera/internal/fixture"
	"tessera/internal/fixture/provider"
	"tessera/mcpserver/internal/gatetest"
)

const audience = "https://code.example.com"

func newTestProvider(t testing.TB, w *gatetest.Env, issuer *provider.Provider) *Provider {
	config := Config{Issuer: issuer.URL, Audience: audience, IsAudience: func(a string) bool { return a == audience }}
	p, err := New(t.Context(), w.Store, config, slog.New(slog.DiscardHandler))
	fixture.Must(t, err)
	return p
}

func TestUnknownKeyFetchesAreRateLimited(t *testing.T) {
	issuer := provider.Start(t)
	p := newTestProvider(t, gatetest.NewEnv(t), issuer)
	for range 30 {
		if _, _, err := p.Authenticate(t.Context(), issuer.SignToken(provider.NewKey(), jose.SignerOptions{}, audience, "ada", nil)); err == nil {
			t.Fatal("a token signed by an unknown key was accepted")
		}
	}
	if n := issuer.KeyFetchCount.Load(); n > 2*fetchBurst {
		t.Errorf("the keys were fetched %d times", n)
	}
}

// BenchmarkVerify measures token verification with a cold and a warm cache.
func BenchmarkVerify(b *testing.B) {
	key, err := rsa.GenerateKey(rand.Reader, minRSABits)
	fixture.Must(b, err)
	issuer := provider.Start(b)
	issuer.Key = jose.JSONWebKey{Key: key, KeyID: "rsa", Algorithm: string(jose.RS256)}
	issuer.PublishKeys(issuer.Key)
	p, token := newTestProvider(b, gatetest.NewEnv(b), issuer), issuer.NewToken(audience, "ada", nil)
	for name, isCached := range map[string]bool{"warm": true, "cold": false} {
		b.Run(name, func(b *testing.B) {
			keys := p.keys.Load()
			for b.Loop() {
				if !isCached {
					keys.tokenCache.Purge()
				}
				_, err := p.verifyWithKeys(keys, token)
				fixture.Must(b, err)
			}
		})
	}
}
