package guard

import (
	"context"
	"crypto/rand"
	"crypto/x509"
	"encoding/base64"
	"errors"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"strings"

	"tessera/auth"
	"tessera/mcpserver/internal/gate"
)

// ServerNames are the server's own host names. A challenge response is valid only for one of them. This prevents a
// relay attack, in which another server forwards the challenge to its own client and replays the signature with its
// own name as the Host.
type ServerNames struct {
	Hosts Hosts
	// Certificate, if set, contributes its subject alternative names.
	Certificate *x509.Certificate
	// BehindProxy trusts the proxy to forward only requests for its own host name.
	BehindProxy bool
}

// A Challenge lets a client prove possession of a token without sending it.
type Challenge struct {
	nonce [32]byte
	host  string
	// names are the accepted spellings of the host and port. It is empty if host is not one of the server's names.
	names []string
}

// NewChallenge returns a random challenge for the client that sent r.
func (s ServerNames) NewChallenge(r *http.Request) *Challenge {
	c := &Challenge{host: strings.ToLower(r.Host)}
	_, _ = rand.Read(c.nonce[:]) // never fails
	if forwardedHost := getLastHeaderValue(r.Header, "X-Forwarded-Host"); s.BehindProxy && forwardedHost != "" {
		c.host = strings.ToLower(forwardedHost)
	}
	u, names := url.URL{Host: c.host}, []string{c.host}
	if u.Port() == "" { // a client may include or omit the default port
		port := ":80"
		if r.TLS != nil || s.BehindProxy && getLastHeaderValue(r.Header, "X-Forwarded-Proto") != "http" {
			port = ":443"
		}
		u.Host += port
		names = append(names, u.Host)
	}
	if s.BehindProxy || s.Hosts.contains(u.Host) || s.isListenAddress(r, u.Hostname(), u.Port()) {
		c.names = names
	}
	return c
}

func (s ServerNames) isListenAddress(r *http.Request, host, port string) bool {
	localAddr, ok := r.Context().Value(http.LocalAddrContextKey).(*net.TCPAddr)
	if !ok || port != strconv.Itoa(localAddr.Port) {
		return false
	}
	return localAddr.IP.Equal(net.ParseIP(host)) || localAddr.IP.IsLoopback() && host == "localhost" ||
		s.Certificate != nil && s.Certificate.VerifyHostname(host) == nil
}

// String returns the bytes to sign, in base64url.
func (c *Challenge) String() string { return base64.RawURLEncoding.EncodeToString(c.nonce[:]) }

// Verify returns the session whose key signed the nonce followed by the host and port.
func (c *Challenge) Verify(ctx context.Context, tokens *auth.Tokens, key, signature string) (session auth.Session, err error) {
	if len(c.names) == 0 {
		return session, gate.Errorf(gate.Unauthenticated, "%q is not one of the gateway's host names; add it with --allow-host", gate.Truncate(c.host, 200))
	}
	for _, name := range c.names {
		session, err = tokens.ValidateProof(ctx, decodeBase64(key), append(c.nonce[:], name...), decodeBase64(signature))
		if !errors.Is(err, auth.ErrInvalidSession) {
			break
		}
	}
	return session, err
}

// decodeBase64 decodes base64url with optional padding. It returns nil if text is malformed.
func decodeBase64(text string) []byte {
	data, err := base64.RawURLEncoding.DecodeString(strings.TrimRight(text, "="))
	if err != nil {
		return nil
	}
	return data
}
