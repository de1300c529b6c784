// Package discovery fetches the metadata of an OAuth authorization server, for a gateway that verifies its tokens
// and for a client that signs in with it.
package discovery

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"
)

// Errors to test for with [errors.Is].
var (
	ErrNoDocument     = errors.New("no such document")
	ErrIssuerMismatch = errors.New("the provider's metadata has the issuer")
)

// Metadata describes an authorization server (RFC 8414).
type Metadata struct {
	Issuer           string   `json:"issuer"`
	KeysURL          string   `json:"jwks_uri"`
	AuthorizationURL string   `json:"authorization_endpoint"`
	TokenURL         string   `json:"token_endpoint"`
	RegistrationURL  string   `json:"registration_endpoint"`
	RevocationURL    string   `json:"revocation_endpoint"`
	Scopes           []string `json:"scopes_supported"`
	ChallengeMethods []string `json:"code_challenge_methods_supported"`
	// EntraCloud is non-empty for Microsoft Entra ID.
	EntraCloud string `json:"cloud_instance_name"`
	// SupportsIssuerParameter reports that each authorization response has an iss parameter (RFC 9207).
	SupportsIssuerParameter bool `json:"authorization_response_iss_parameter_supported"`
}

// CheckIssuer returns an error unless text is a valid issuer URL.
func CheckIssuer(text string) error {
	u, err := url.Parse(text)
	switch {
	case err != nil || u.Hostname() == "" || u.User != nil || strings.ContainsAny(text, "?#"):
		return errors.New("an issuer is a URL with no user, query or fragment, such as https://login.example.com")
	case !isSecure(u):
		return fmt.Errorf("%s is neither https nor loopback, so it could be impersonated; use https", u.Host)
	case strings.Contains(u.Path, "/.well-known/"):
		return errors.New("the URL is a metadata document, not an issuer; remove /.well-known/ and the rest of the path")
	}
	return nil
}

func isSecure(u *url.URL) bool {
	addr, _ := netip.ParseAddr(u.Hostname())
	return u.Scheme == "https" || u.Scheme == "http" && (strings.EqualFold(u.Hostname(), "localhost") || addr.IsLoopback())
}

// Fetch returns the first of the issuer's metadata documents that satisfies isComplete.
func Fetch(ctx context.Context, issuer string, isComplete func(Metadata) bool) (Metadata, error) {
	if err := CheckIssuer(issuer); err != nil {
		return Metadata{}, err
	}
	var mismatchErr error
	for _, address := range listMetadataURLs(issuer) {
		var m Metadata
		switch err := Get(ctx, address, &m); {
		case errors.Is(err, ErrNoDocument):
		case err != nil:
			return Metadata{}, err
		case m.Issuer != "" && m.Issuer != issuer:
			mismatchErr = fmt.Errorf("%w %.200q, not %q", ErrIssuerMismatch, m.Issuer, issuer)
		case m.Issuer != "" && isComplete(m):
			return m, m.checkEndpoints()
		}
	}
	return Metadata{}, cmp.Or(mismatchErr, fmt.Errorf("%s publishes no OAuth or OpenID metadata with the required endpoints", issuer))
}

// listMetadataURLs returns the possible metadata URLs of issuer, in the order that MCP specifies.
func listMetadataURLs(issuer string) []string {
	const oauthPath, openIDPath = "/.well-known/oauth-authorization-server", "/.well-known/openid-configuration"
	u, _ := url.Parse(issuer) // validated by CheckIssuer
	origin, path := u.Scheme+"://"+u.Host, strings.TrimSuffix(u.EscapedPath(), "/")
	return slices.Compact([]string{origin + oauthPath + path, origin + openIDPath + path, origin + path + openIDPath})
}

func (m Metadata) checkEndpoints() error {
	for _, endpoint := range []string{m.KeysURL, m.AuthorizationURL, m.TokenURL, m.RegistrationURL, m.RevocationURL} {
		u, err := url.Parse(endpoint)
		if endpoint != "" && (err != nil || !isSecure(u) || u.Scheme != "https" && strings.HasPrefix(m.Issuer, "https:")) {
			return fmt.Errorf("%s declares the endpoint %.200q, which is not https", m.Issuer, endpoint)
		}
	}
	return nil
}

// NewClient returns an HTTP client that follows no redirects, which could leak a secret to another host.
func NewClient() *http.Client {
	return &http.Client{CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }}
}

// MaxBytes is the size limit of a document.
const MaxBytes = 1 << 20

// Get decodes the JSON document at address into v. It returns [ErrNoDocument] for any other response, except a 5xx
// or 429 status.
func Get(ctx context.Context, address string, v any) error {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, address, nil)
	if err != nil {
		return err
	}
	request.Header.Set("Accept", "application/json")
	response, err := NewClient().Do(request)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	body, err := io.ReadAll(io.LimitReader(response.Body, MaxBytes))
	switch status := response.StatusCode; {
	case err != nil:
		return fmt.Errorf("reading %s: %w", address, err)
	case status >= http.StatusInternalServerError, status == http.StatusTooManyRequests:
		return fmt.Errorf("%s returned status %d", address, status)
	case status != http.StatusOK:
		return fmt.Errorf("%w: %s answered %d", ErrNoDocument, address, status)
	case json.Unmarshal(body, v) != nil:
		return fmt.Errorf("%w: %s is not the expected JSON", ErrNoDocument, address)
	}
	return nil
}
