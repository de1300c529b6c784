// Package oauth implements OAuth 2.1 over HTTP for a gateway. A [Resource] is the protected resource, and a [Server]
// is its authorization server. Package auth issues the tokens.
package oauth

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
)

const resourceMetadataPath = "/.well-known/oauth-protected-resource"

// resourcePaths are the suffixes of the gateway's URL that are valid in a resource identifier.
var resourcePaths = []string{"", "/mcp", "/ws"}

// A Resource describes the gateway as an OAuth protected resource (RFC 9728).
type Resource struct {
	// URLs are the gateway's base URLs, normalized by [ParseURL]. A request's Host selects one, but never adds one.
	URLs []string
	// Providers are the external issuers whose tokens the gateway accepts.
	Providers []string
	// Scopes are the scopes that a client should request from a provider.
	Scopes []string
	// IssuesTokens reports that the gateway is also an authorization server.
	IssuesTokens bool
}

// ParseURL normalizes an HTTP or HTTPS URL: lower-case scheme and host, no default port and no trailing slash.
func ParseURL(text string) (*url.URL, bool) {
	u, err := url.Parse(text)
	if err != nil || u.Hostname() == "" || u.User != nil || strings.ContainsAny(text, `?#*"\ `) {
		return nil, false
	}
	defaultPort, isHTTP := map[string]string{"http": ":80", "https": ":443"}[u.Scheme]
	host := strings.TrimSuffix(strings.ToLower(u.Host), defaultPort)
	return &url.URL{Scheme: u.Scheme, Host: host, Path: strings.TrimRight(u.Path, "/")}, isHTTP
}

// IsEnabled reports whether any authorization server is configured.
func (r *Resource) IsEnabled() bool { return r.IssuesTokens || len(r.Providers) > 0 }

// MatchesAudience reports whether an audience or resource parameter identifies the gateway.
func (r *Resource) MatchesAudience(audience string) bool {
	u, ok := ParseURL(audience)
	return ok && slices.ContainsFunc(r.URLs, func(baseURL string) bool {
		suffix, ok := strings.CutPrefix(u.String(), baseURL)
		return ok && slices.Contains(resourcePaths, suffix)
	})
}

// SelectURL returns the base URL that matches the Host of req. Clients reject metadata for a different host.
func (r *Resource) SelectURL(req *http.Request) string {
	for _, baseURL := range r.URLs {
		u, _ := ParseURL(baseURL)
		if strings.EqualFold(u.Host, req.Host) {
			return baseURL
		}
	}
	return r.URLs[0]
}

// FormatChallenge returns the WWW-Authenticate header that refers an unauthenticated client to the metadata.
func (r *Resource) FormatChallenge(req *http.Request) string {
	metadata := r.SelectURL(req) + resourceMetadataPath
	if slices.Contains(resourcePaths, req.URL.Path) {
		metadata += req.URL.Path
	}
	challenge := fmt.Sprintf(`Bearer realm="tessera", resource_metadata=%q`, metadata)
	if len(r.Scopes) > 0 {
		challenge += fmt.Sprintf(`, scope=%q`, strings.Join(r.Scopes, " "))
	}
	if req.Header.Get("Authorization") != "" {
		challenge += `, error="invalid_token"`
	}
	return challenge
}

// matchWellKnownPath reports whether path requests the well-known document, and for which of resourcePaths. If the
// gateway's URL has a path, clients append it to the document's name.
func (r *Resource) matchWellKnownPath(document, path string) (resourcePath string, ok bool) {
	suffix, ok := strings.CutPrefix(strings.TrimSuffix(path, "/"), document)
	if !ok || !r.IsEnabled() {
		return "", false
	}
	baseURL, _ := ParseURL(r.URLs[0])
	for _, candidate := range []string{strings.TrimPrefix(suffix, baseURL.Path), suffix} {
		if slices.Contains(resourcePaths, candidate) {
			return candidate, true
		}
	}
	return "", false
}

// writeMetadata writes the protected resource metadata.
func (r *Resource) writeMetadata(w http.ResponseWriter, req Request) {
	path, _ := r.matchWellKnownPath(resourceMetadataPath, req.URL.Path)
	servers := slices.Clone(r.Providers) // clients use the first
	if r.IssuesTokens {
		servers = append(servers, r.SelectURL(req.Request))
	}
	writeJSON(w, http.StatusOK, struct {
		Resource string   `json:"resource"`
		Name     string   `json:"resource_name"`
		Servers  []string `json:"authorization_servers"`
		Methods  []string `json:"bearer_methods_supported"`
		Scopes   []string `json:"scopes_supported,omitempty"`
	}{r.SelectURL(req.Request) + path, "Tessera", servers, []string{"header"}, r.Scopes})
}

// writeOAuthDisabled responds to a client that found no metadata and tried a default endpoint. Such clients display
// only errors in OAuth's format.
func (r *Resource) writeOAuthDisabled(w http.ResponseWriter, _ Request) {
	hint := "Get a token from `tessera token create` and send it as `Authorization: Bearer TOKEN`"
	if len(r.Providers) > 0 {
		hint = "Sign in at " + r.Providers[0]
	}
	writeJSON(w, http.StatusNotFound, errorBody{
		"invalid_request", "This Tessera gateway does not offer OAuth sign-in. " + hint + ", or ask its owner to start it with --oauth.",
	})
}
