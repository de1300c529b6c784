package remote

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/zalando/go-keyring"

	"tessera/cmd/tessera/internal/clients"
)

const (
	// keystoreService is the keystore's service name. Each gateway's URL is an account under it.
	keystoreService = "tessera"
	// keystoreTimeout is below Codex's ten-second startup timeout for a server.
	keystoreTimeout = 8 * time.Second
)

var errNotStored = errors.New("the OS keystore has no token")

// StoreToken stores a token for the gateway in the OS keystore.
func (g Gateway) StoreToken(ctx context.Context, token string) error {
	return withWriteLock(ctx, func() error { return g.writeEntry(ctx, token) })
}

func (g Gateway) writeEntry(ctx context.Context, text string) error {
	_, err := g.callKeystore(ctx, func() (string, error) { return "", keyring.Set(keystoreService, string(g), text) })
	return err
}

func (g Gateway) saveSignIn(ctx context.Context, s signIn) error {
	text, _ := json.Marshal(s) // marshaling plain fields cannot fail
	err := g.writeEntry(ctx, string(text))
	if errors.Is(err, keyring.ErrSetDataTooBig) && s.AccessToken != "" && s.RefreshToken != "" {
		s.AccessToken = "" // a provider's access token can exceed the limit on macOS and Windows
		return g.saveSignIn(ctx, s)
	}
	return err
}

// loadWithReadLock is [Gateway.loadSignIn] for a caller that has not acquired the lock.
func (g Gateway) loadWithReadLock(ctx context.Context) (s signIn, err error) {
	err = withReadLock(ctx, func() error {
		s, err = g.loadSignIn(ctx)
		return err
	})
	return s, err
}

func (g Gateway) loadSignIn(ctx context.Context) (s signIn, _ error) {
	text, err := g.callKeystore(ctx, func() (string, error) { return keyring.Get(keystoreService, string(g)) })
	if json.Unmarshal([]byte(text), &s) != nil {
		s.AccessToken = text
	}
	return s, err
}

func (g Gateway) deleteEntry(ctx context.Context) error {
	_, err := g.callKeystore(ctx, func() (string, error) { return "", keyring.Delete(keystoreService, string(g)) })
	return err
}

// callKeystore runs request with a timeout. The library cannot cancel a request, and a locked keystore without a
// display never responds.
func (g Gateway) callKeystore(ctx context.Context, request func() (string, error)) (string, error) {
	var token string
	done := make(chan error, 1)
	go func() {
		var err error
		token, err = request()
		done <- err
	}()
	select {
	case <-ctx.Done():
		return "", ctx.Err()
	case <-time.After(keystoreTimeout):
		return "", fmt.Errorf("the OS keystore did not respond within %s; unlock it and try again, or put the token in %s", keystoreTimeout, clients.TokenVariable)
	case err := <-done:
		return token, g.wrapKeystoreError(err)
	}
}

func (g Gateway) wrapKeystoreError(err error) error {
	switch {
	case err == nil:
		return nil
	case errors.Is(err, keyring.ErrNotFound):
		return fmt.Errorf("%w for %s; `tessera login %[2]s` stores one, or set %s", errNotStored, g, clients.TokenVariable)
	case errors.Is(err, keyring.ErrSetDataTooBig):
		return fmt.Errorf("the token exceeds the OS keystore's size limit, about 2.5 KB on Windows and 3 KB on macOS (%w); "+
			"configure the provider to issue fewer claims, or put the token in %s", err, clients.TokenVariable)
	}
	return fmt.Errorf("no OS keystore is usable (%w); unlock it, or put the token in %s instead", err, clients.TokenVariable)
}
