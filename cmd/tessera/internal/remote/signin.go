package remote

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"time"

	"golang.org/x/oauth2"
	"golang.org/x/oauth2/clientcredentials"
)

// A Credential is an access token and the time to refresh it. A zero RefreshAt means never.
type Credential struct {
	AccessToken string    `json:"access_token"`
	RefreshAt   time.Time `json:"refresh_at,omitzero"`
}

func (c Credential) isRefreshDue() bool {
	return !c.RefreshAt.IsZero() && !time.Now().Before(c.RefreshAt)
}

// A Source returns the current credential. rejectedToken, if set, is a token for which the gateway has just returned
// 401.
type Source func(ctx context.Context, rejectedToken string) (Credential, error)

// NewStaticSource returns a source that always returns token, which may be "".
func NewStaticSource(token string) Source {
	return func(context.Context, string) (Credential, error) { return Credential{AccessToken: token}, nil }
}

// callWithRetry calls request with a credential, and after a 401 retries once with a refreshed one.
func (source Source) callWithRetry(ctx context.Context, request func(Credential) error) error {
	first, err := source(ctx, "")
	if err != nil {
		return err
	}
	failure := request(first)
	if !isUnauthorized(failure) {
		return failure
	}
	second, err := source(ctx, first.AccessToken)
	if err != nil || second.AccessToken == first.AccessToken {
		return cmp.Or(err, failure)
	}
	return request(second)
}

// A signIn is a gateway's keystore entry. For a plain token, only AccessToken is set.
type signIn struct {
	Credential
	RefreshToken  string `json:"refresh_token,omitempty"`
	ClientID      string `json:"client_id"`
	Resource      string `json:"resource"`
	TokenURL      string `json:"token_endpoint"`
	RevocationURL string `json:"revocation_endpoint,omitempty"`
}

func (s *signIn) applyToken(token *oauth2.Token) {
	s.Credential, s.RefreshToken = Credential{AccessToken: token.AccessToken}, cmp.Or(token.RefreshToken, s.RefreshToken)
	if !token.Expiry.IsZero() && s.RefreshToken != "" {
		s.RefreshAt = time.Now().Add(time.Until(token.Expiry) * 4 / 5).Round(0)
	}
}

// NewKeystoreSource returns a source for the gateway's keystore entry, which refreshes a sign-in when it is due.
func (g Gateway) NewKeystoreSource(ctx context.Context) (Source, error) {
	s, err := g.loadWithReadLock(ctx)
	if err != nil || s.RefreshToken == "" {
		return NewStaticSource(s.AccessToken), err
	}
	return func(ctx context.Context, rejectedToken string) (c Credential, err error) {
		// A refresh token is single-use, and reuse can revoke the sign-in.
		err = withWriteLock(ctx, func() error {
			c, err = g.refresh(context.WithoutCancel(ctx), rejectedToken)
			return err
		})
		return c, err
	}, nil
}

// refreshRetryDelay is how long the current access token stays in use after a failed refresh.
const refreshRetryDelay = 30 * time.Second

func (g Gateway) refresh(ctx context.Context, rejectedToken string) (Credential, error) {
	s, err := g.loadSignIn(ctx)
	isUsable := s.AccessToken != "" && s.AccessToken != rejectedToken
	if err != nil || s.RefreshToken == "" || isUsable && !s.isRefreshDue() {
		return s.Credential, err
	}
	// Unlike oauth2.Config, this can send the resource parameter, which MCP requires.
	request := clientcredentials.Config{
		ClientID: s.ClientID, TokenURL: s.TokenURL, AuthStyle: oauth2.AuthStyleInParams,
		EndpointParams: url.Values{"grant_type": {"refresh_token"}, "refresh_token": {s.RefreshToken}},
	}
	if s.Resource != "" {
		request.EndpointParams.Set("resource", s.Resource)
	}
	requestCtx, cancel := context.WithTimeout(disableRedirects(ctx), dialTimeout)
	defer cancel()
	token, err := request.Token(requestCtx)
	retrieveErr, hasResponse := errors.AsType[*oauth2.RetrieveError](err)
	switch {
	case err == nil:
		s.applyToken(token)
		return s.Credential, g.saveSignIn(ctx, s)
	case hasResponse && (retrieveErr.ErrorCode == "invalid_grant" || retrieveErr.ErrorCode == "invalid_client"):
		return Credential{}, fmt.Errorf("the sign-in is expired or revoked; run `tessera login %s`", g)
	case isUsable:
		return Credential{s.AccessToken, time.Now().Add(refreshRetryDelay)}, nil
	}
	return Credential{}, fmt.Errorf("cannot refresh the sign-in: %w; try again shortly", err)
}

// Logout deletes the gateway's keystore entry, and reports whether the server also revoked the sign-in.
func (g Gateway) Logout(ctx context.Context) (isRevoked bool, _ error) {
	var s signIn
	err := withWriteLock(ctx, func() (err error) {
		if s, err = g.loadSignIn(ctx); err != nil {
			return err
		}
		return g.deleteEntry(ctx)
	})
	if err != nil || s.RevocationURL == "" {
		return false, err
	}
	form := url.Values{"client_id": {s.ClientID}, "token": {cmp.Or(s.RefreshToken, s.AccessToken)}}
	status, _, failure := sendPost(ctx, s.RevocationURL, http.Header{"Content-Type": {"application/x-www-form-urlencoded"}}, []byte(form.Encode()))
	return failure == nil && status == http.StatusOK, nil
}
