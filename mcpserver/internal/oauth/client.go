package oauth

import (
	"crypto/rand"
	"encoding/base64"
	"encoding/json"
	"net/url"
	"slices"
	"strings"

	"tessera/auth"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/guard"
)

// maxClientIDBytes keeps an authorization URL within the limits of proxies.
const maxClientIDBytes = 3 << 10

// A client is a stateless registration: its ID is the encoding of these fields, so any gateway can decode it. The ID
// needs no signature, because anyone can register any client, it is validated on each use, and a sign-in is bound to
// the entire ID.
type client struct {
	Nonce        string   `json:"i"`
	Name         string   `json:"n"`
	RedirectURIs []string `json:"r"`
	// Secret is the digest of the client secret, if the client requested one.
	Secret auth.Digest `json:"s,omitempty"`
}

func newClient(name string, redirectURIs []string) client {
	return client{Nonce: rand.Text()[:12], Name: gate.SanitizeClientName(name), RedirectURIs: redirectURIs}
}

func (c client) encodeID() string {
	text, _ := gate.Marshal(c) // marshaling strings cannot fail
	return base64.RawURLEncoding.EncodeToString(text)
}

var errUnknownClient = newError(invalidClient, gate.Unauthenticated, "client_id is missing or unknown; register the client again")

func decodeClientID(id string) (c client, _ error) {
	text, err := base64.RawURLEncoding.DecodeString(id)
	if err != nil || json.Unmarshal(text, &c) != nil || c.encodeID() != id || c.validate() != nil {
		return client{}, errUnknownClient
	}
	c.Name = gate.SanitizeClientName(c.Name)
	return c, nil
}

func (c client) validate() error {
	if len(c.RedirectURIs) == 0 {
		return newBadRequestError(invalidRedirectURI, "redirect_uris is empty; list at least one redirect URI")
	}
	if len(c.encodeID()) > maxClientIDBytes {
		return newBadRequestError(invalidMetadata, "redirect_uris is too long; list fewer, or shorter ones")
	}
	for _, uri := range c.RedirectURIs {
		if !isRedirectURI(uri) {
			return newBadRequestError(invalidRedirectURI, "invalid redirect URI %q; use https, http on loopback or a custom scheme, in ASCII, with no user or fragment", gate.Truncate(uri, 200))
		}
	}
	return nil
}

// browserSchemes are the schemes that a browser executes or fetches, instead of opening an app.
var browserSchemes = []string{
	"about", "blob", "chrome", "data", "file", "filesystem", "ftp", "intent", "jar", "javascript", "mailto", "vbscript", "view-source", "ws", "wss",
}

func isRedirectURI(text string) bool {
	u, err := url.Parse(text)
	// The page displays the URI, so reject characters that a user and a browser could interpret differently.
	isAmbiguous := func(r rune) bool { return r <= ' ' || r > '~' || strings.ContainsRune(`#\*"<>`, r) }
	if err != nil || u.User != nil || strings.ContainsFunc(text, isAmbiguous) || strings.ContainsFunc(u.Host, isAmbiguous) {
		return false
	}
	switch u.Scheme {
	case "https":
		return u.Hostname() != ""
	case "http":
		return guard.IsLoopback(u.Hostname())
	}
	return u.Scheme != "" && u.Opaque == "" && !slices.Contains(browserSchemes, u.Scheme)
}

func isLoopbackURL(u *url.URL) bool { return u.Scheme == "http" && guard.IsLoopback(u.Hostname()) }

// allowsRedirectURI reports whether the client registered uri. The match is exact, except for the port of a loopback
// URI, which a native app chooses at run time (RFC 8252).
func (c client) allowsRedirectURI(uri string) bool {
	return isRedirectURI(uri) && slices.ContainsFunc(c.RedirectURIs, func(registeredURI string) bool { return stripLoopbackPort(registeredURI) == stripLoopbackPort(uri) })
}

func stripLoopbackPort(uri string) string {
	u, err := url.Parse(uri)
	if err != nil || !isLoopbackURL(u) {
		return uri
	}
	return strings.Replace(uri, u.Host, strings.TrimSuffix(u.Host, ":"+u.Port()), 1)
}
