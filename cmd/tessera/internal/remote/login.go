package remote

import (
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"golang.org/x/oauth2"

	"tessera/internal/discovery"
)

// ErrNoSignIn reports a gateway that has no authorization server.
var ErrNoSignIn = errors.New("the gateway offers no sign-in")

// A Login is the authorization code flow for a gateway.
type Login struct {
	// ClientID is a preregistered client. If it is empty, Run registers one dynamically.
	ClientID string
	// Port is the port of the redirect URI on 127.0.0.1. 0 selects a free port.
	Port int

	gateway  Gateway
	resource string
	scopes   []string
	server   discovery.Metadata
}

// DiscoverLogin returns the gateway's flow, or [ErrNoSignIn].
func (g Gateway) DiscoverLogin(ctx context.Context) (*Login, error) {
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	var resourceMetadata struct {
		Resource string   `json:"resource"`
		Servers  []string `json:"authorization_servers"`
		Scopes   []string `json:"scopes_supported"`
	}
	switch err := discovery.Get(ctx, string(g)+"/.well-known/oauth-protected-resource/mcp", &resourceMetadata); {
	case errors.Is(err, discovery.ErrNoDocument), err == nil && len(resourceMetadata.Servers) == 0:
		return nil, ErrNoSignIn
	case err != nil:
		return nil, g.wrapDialError(nil, err)
	}
	// Otherwise this gateway could obtain a token that was issued for another.
	if resourceGateway, _ := Parse(resourceMetadata.Resource); resourceGateway != g {
		return nil, fmt.Errorf("the gateway's resource URL is %.200q, not %s; use that URL, or ask its owner to correct --public-url", resourceMetadata.Resource, g)
	}
	server, err := discovery.Fetch(ctx, resourceMetadata.Servers[0], func(m discovery.Metadata) bool {
		return m.AuthorizationURL != "" && m.TokenURL != ""
	})
	if err != nil {
		return nil, fmt.Errorf("cannot sign in: %w", err)
	}
	// Some providers, such as Entra ID, support S256 but publish no list.
	if len(server.ChallengeMethods) > 0 && !slices.Contains(server.ChallengeMethods, "S256") {
		return nil, fmt.Errorf("cannot sign in: %s supports the PKCE methods %.100q; enable S256 at the provider", server.Issuer, server.ChallengeMethods)
	}
	if server.EntraCloud != "" {
		resourceMetadata.Resource = "" // Entra ID takes the resource from the scope, and rejects the parameter (AADSTS9010010)
	}
	return &Login{gateway: g, resource: resourceMetadata.Resource, scopes: resourceMetadata.Scopes, server: server}, nil
}

// loginTimeout is how long the user has to complete the sign-in.
const loginTimeout = 10 * time.Minute

// Run signs the user in, and stores the tokens in the OS keystore. It calls openURL with the authorization URL.
func (l *Login) Run(ctx context.Context, openURL func(address string)) error {
	// Check the keystore first, to avoid consuming a pairing code for tokens that cannot be stored.
	if _, err := l.gateway.loadWithReadLock(ctx); err != nil && !errors.Is(err, errNotStored) {
		return err
	}
	ctx, cancel := context.WithTimeoutCause(ctx, loginTimeout, errors.New("the sign-in timed out after ten minutes; run the command again"))
	defer cancel()
	listener, err := net.Listen("tcp", net.JoinHostPort("127.0.0.1", strconv.Itoa(l.Port)))
	if err != nil {
		return fmt.Errorf("%w; choose another --port", err)
	}
	defer listener.Close()
	config := oauth2.Config{
		ClientID: l.ClientID, RedirectURL: "http://" + listener.Addr().String() + "/callback", Scopes: l.scopes,
		Endpoint: oauth2.Endpoint{AuthURL: l.server.AuthorizationURL, TokenURL: l.server.TokenURL, AuthStyle: oauth2.AuthStyleInParams},
	}
	if config.ClientID == "" {
		if config.ClientID, err = l.registerClient(ctx, config.RedirectURL); err != nil {
			return fmt.Errorf("%w; register a public client with the provider, and pass its --client-id", err)
		}
	}
	var resource []oauth2.AuthCodeOption
	if l.resource != "" {
		resource = append(resource, oauth2.SetAuthURLParam("resource", l.resource))
	}
	state, verifier := rand.Text(), oauth2.GenerateVerifier()
	options := append(slices.Clone(resource), oauth2.S256ChallengeOption(verifier))
	if slices.Contains(l.server.Scopes, offlineAccessScope) { // the OpenID scope that requests a refresh token
		config.Scopes = slices.Compact(slices.Sorted(slices.Values(append(config.Scopes, offlineAccessScope))))
		if l.server.EntraCloud == "" { // on Entra ID, prompt=consent blocks users who rely on an administrator's consent
			options = append(options, oauth2.ApprovalForce)
		}
	}
	openURL(config.AuthCodeURL(state, options...))
	code, err := l.awaitCode(ctx, listener, state)
	if err != nil {
		return err
	}
	token, err := config.Exchange(disableRedirects(ctx), code, append(resource, oauth2.VerifierOption(verifier))...)
	if err != nil {
		return fmt.Errorf("the sign-in was rejected: %w; run the command again", err)
	}
	s := signIn{ClientID: config.ClientID, Resource: l.resource, TokenURL: l.server.TokenURL, RevocationURL: l.server.RevocationURL}
	s.applyToken(token)
	if err := l.gateway.CheckToken(ctx, s.AccessToken); err != nil {
		return err
	}
	return withWriteLock(ctx, func() error { return l.gateway.saveSignIn(ctx, s) })
}

const offlineAccessScope = "offline_access"

func disableRedirects(ctx context.Context) context.Context {
	return context.WithValue(ctx, oauth2.HTTPClient, discovery.NewClient())
}

func (l *Login) registerClient(ctx context.Context, redirectURL string) (clientID string, _ error) {
	if l.server.RegistrationURL == "" {
		return "", fmt.Errorf("%s does not support dynamic client registration", l.server.Issuer)
	}
	body, _ := json.Marshal(struct { // marshaling strings cannot fail
		Name          string   `json:"client_name"`
		Type          string   `json:"application_type"`
		RedirectURIs  []string `json:"redirect_uris"`
		AuthMethod    string   `json:"token_endpoint_auth_method"`
		GrantTypes    []string `json:"grant_types"`
		ResponseTypes []string `json:"response_types"`
	}{"tessera login", "native", []string{redirectURL}, "none", []string{"authorization_code", "refresh_token"}, []string{"code"}})
	_, text, err := sendPost(ctx, l.server.RegistrationURL, http.Header{"Content-Type": {"application/json"}}, body)
	if err != nil {
		return "", err
	}
	var registration struct {
		ClientID string `json:"client_id"`
	}
	if json.Unmarshal(text, &registration) != nil || registration.ClientID == "" {
		return "", fmt.Errorf("%s rejected the client registration: %.300q", l.server.Issuer, bytes.TrimSpace(text))
	}
	return registration.ClientID, nil
}

// awaitCode serves the redirect URI. Any web page can request it, so requests with the wrong state are rejected.
func (l *Login) awaitCode(ctx context.Context, listener net.Listener, state string) (string, error) {
	callbacks := make(chan url.Values, 1)
	server := &http.Server{ReadHeaderTimeout: dialTimeout, Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Query().Get("state") != state {
			http.Error(w, "This is not the sign-in that tessera login is waiting for.", http.StatusBadRequest)
			return
		}
		const text = "You can close this page, and go back to tessera login.\n"
		w.Header().Set("Content-Type", "text/plain")
		w.Header().Set("Content-Length", strconv.Itoa(len(text)))
		_, _ = io.WriteString(w, text)
		_ = http.NewResponseController(w).Flush() // before the server closes
		select {
		case callbacks <- r.URL.Query():
		default:
		}
	})}
	go func() { _ = server.Serve(listener) }() // returns when the server is closed
	defer server.Close()
	select {
	case <-ctx.Done():
		return "", context.Cause(ctx)
	case callback := <-callbacks:
		if (callback.Has("iss") || l.server.SupportsIssuerParameter) && callback.Get("iss") != l.server.Issuer {
			return "", fmt.Errorf("the authorization response has the issuer %.200q, not %s; report this to the gateway's owner", callback.Get("iss"), l.server.Issuer)
		}
		if callback.Get("code") == "" {
			reason := cmp.Or(strings.TrimSpace(callback.Get("error_description")), callback.Get("error"))
			return "", fmt.Errorf("the sign-in was rejected: %.300q; run the command again", reason)
		}
		return callback.Get("code"), nil
	}
}
