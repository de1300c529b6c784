package gateway

import (
	"cmp"
	"crypto/tls"
	"fmt"
	"net"
)

// The defaults of [Options].
const (
	DefaultRate     = 600
	DefaultMaxFiles = 50_000
)

// Options configure a Gateway. With the zero value it listens on a free port of 127.0.0.1 and requires a token.
// Errors refer to each option by its `tessera serve` flag.
type Options struct {
	// Address is HOST:PORT. Port 0 selects a free port.
	Address string
	// AllowPublic permits a non-loopback Address. It requires TLS or BehindProxy.
	AllowPublic bool
	// TLSCert and TLSKey are the paths of PEM files.
	TLSCert, TLSKey string
	// BehindProxy declares that a reverse proxy terminates TLS, and trusts its X-Forwarded headers.
	BehindProxy bool
	// AllowCIDRs, if not empty, is the allowlist of peer addresses.
	AllowCIDRs []string
	// AllowOrigins lists the allowed Origin values, in addition to loopback origins.
	AllowOrigins []string
	// AllowHosts lists the allowed Host values, in addition to the listen address and loopback names.
	AllowHosts []string
	// Pairing accepts clients without a token, so that they can call claim_session.
	Pairing bool
	// OAuth lets clients sign in with a pairing code, and apps with their secrets.
	OAuth bool
	// OIDCIssuer is the URL of an identity provider whose access tokens the gateway accepts.
	OIDCIssuer string
	// OIDCAudiences lists the accepted audiences of those tokens. The default is the gateway's URL.
	OIDCAudiences []string
	// OIDCScopes lists the scopes that clients request from the provider. The default is "openid".
	OIDCScopes []string
	// OIDCGroupsClaim is the claim that lists a user's groups.
	OIDCGroupsClaim string
	// PublicURL is the URL that clients use, such as that of a reverse proxy.
	PublicURL string
	// Workspaces lists the directories under which callers may register projects. The default is the working
	// directory, unless that is the root or the home directory.
	Workspaces []string
	// MaxFiles is the maximum file count of such a project.
	MaxFiles int
	// Rate is the maximum number of calls per token in any minute.
	Rate int
}

// resolveListenAddress resolves and validates Address. Listen on the result, because a host name could resolve
// differently a second time.
func (o Options) resolveListenAddress() (*net.TCPAddr, error) {
	addr, err := net.ResolveTCPAddr("tcp", cmp.Or(o.Address, "127.0.0.1:0"))
	switch {
	case err != nil:
		return nil, fmt.Errorf("cannot listen on %q: %w; use HOST:PORT, such as 127.0.0.1:7777", o.Address, err)
	case addr.IP.IsLoopback():
	case !o.AllowPublic:
		return nil, fmt.Errorf("%q is not a loopback address; listen on 127.0.0.1, or pass --allow-public with TLS (--tls-cert, --tls-key) or --behind-proxy", o.Address)
	case o.TLSCert == "" && !o.BehindProxy:
		return nil, fmt.Errorf("tokens would reach %q unencrypted; --allow-public requires --tls-cert and --tls-key, or --behind-proxy if a proxy terminates TLS", o.Address)
	}
	return addr, nil
}

// loadTLSConfig returns nil for plain HTTP.
func (o Options) loadTLSConfig() (*tls.Config, error) {
	if o.TLSCert == "" && o.TLSKey == "" {
		return nil, nil
	}
	certificate, err := tls.LoadX509KeyPair(o.TLSCert, o.TLSKey)
	if err != nil {
		return nil, fmt.Errorf("cannot set up TLS: %w; set --tls-cert and --tls-key to the PEM files of a certificate and its key", err)
	}
	return &tls.Config{Certificates: []tls.Certificate{certificate}, NextProtos: []string{"http/1.1"}}, nil
}
