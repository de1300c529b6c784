package gateway

import (
	"errors"
	"fmt"
	"net"
	"net/url"
	"slices"
	"strconv"

	"tessera/auth"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/guard"
	"tessera/mcpserver/internal/oauth"
	"tessera/schema"
)

// setUpSignIn requires an open listener, because the gateway's URL contains its port.
func (g *Gateway) setUpSignIn(f *schema.Folder) (err error) {
	g.resource, err = g.newResource()
	if err != nil {
		return err
	}
	g.oauth = oauth.NewServer(g.resource, g.gate, g.auth, g.shared)
	g.provider, err = g.newProvider(f)
	return err
}

// newResource builds the OAuth protected resource from the options.
func (g *Gateway) newResource() (*oauth.Resource, error) {
	r := &oauth.Resource{IssuesTokens: g.opts.OAuth}
	if g.opts.OIDCIssuer != "" {
		r.Providers, r.Scopes = []string{g.opts.OIDCIssuer}, g.opts.getProviderScopes()
	}
	if g.opts.PublicURL != "" {
		publicURL, err := parsePublicURL(g.opts.PublicURL)
		if err != nil {
			return nil, err
		}
		r.URLs = []string{publicURL.String()}
		g.serverNames.Hosts = append(g.serverNames.Hosts, publicURL.Host)
		g.origins = append(g.origins, publicURL.Scheme+"://"+publicURL.Host)
		return r, nil
	}
	for _, baseURL := range g.listBaseURLs() {
		if u, ok := oauth.ParseURL(baseURL); ok {
			r.URLs = append(r.URLs, u.String())
		}
	}
	if r.IsEnabled() && len(r.URLs) == 0 {
		return nil, errors.New("sign-in requires the URL that clients use; set --public-url, such as https://code.example.com")
	}
	return r, nil
}

func parsePublicURL(text string) (*url.URL, error) {
	u, ok := oauth.ParseURL(text)
	switch {
	case !ok:
		return nil, errors.New("--public-url requires a scheme and a host, with an optional path, such as https://code.example.com")
	case u.Scheme != "https" && !guard.IsLoopback(u.Hostname()):
		return nil, fmt.Errorf("tokens would reach %s unencrypted; set --public-url to an https URL", u)
	case u.Path == "/mcp":
		return nil, errors.New("--public-url is the gateway's base URL; remove /mcp")
	}
	return u, nil
}

// listBaseURLs returns the URLs of a gateway that has no PublicURL, in order of preference.
func (g *Gateway) listBaseURLs() (urls []string) {
	addr := g.listener.Addr().(*net.TCPAddr)
	scheme, port := "http://", strconv.Itoa(addr.Port)
	var hosts []string
	if cert := g.serverNames.Certificate; cert != nil {
		scheme, hosts = "https://", slices.Clone(cert.DNSNames)
		for _, ip := range cert.IPAddresses {
			hosts = append(hosts, ip.String())
		}
	}
	if g.isLoopback {
		hosts = append(hosts, addr.IP.String(), "localhost")
	}
	for _, name := range g.serverNames.Hosts {
		switch u := (url.URL{Host: name}); {
		case g.opts.BehindProxy:
			urls = append(urls, "https://"+name)
		case u.Port() != "":
			urls = append(urls, scheme+name)
		default:
			hosts = append(hosts, u.Hostname())
		}
	}
	for _, host := range hosts {
		urls = append(urls, scheme+net.JoinHostPort(host, port))
	}
	return urls
}

// findOAuthRoute is findRoute for the OAuth endpoints.
func (g *Gateway) findOAuthRoute(path string) (_ route, methods []string) {
	handle, methods := g.oauth.FindHandler(path)
	if handle == nil {
		return nil, nil
	}
	return func(req *request) error {
		handle(req.w, oauth.Request{Request: req.r.WithContext(req.ctx), Peer: req.peer, ReportError: req.recordOAuthError})
		return nil
	}, methods
}

// recordOAuthError logs err, and counts invalid client credentials toward the peer's lockout.
func (req *request) recordOAuthError(err error) (lockoutErr error) {
	req.recordError(err)
	if getErrorCode(err) != gate.Unauthenticated {
		return nil
	}
	if errors.Is(err, auth.ErrInvalidGrant) { // after a revocation, each parallel call attempts a refresh
		req.g.gate.Metrics().FailedSignIns.Inc()
		return nil
	}
	return req.countFailure()
}

// writeError writes an error response. A 401 includes the location of the OAuth metadata.
func (g *Gateway) writeError(req *request, err error) {
	if g.resource.IsEnabled() && getErrorCode(err) == gate.Unauthenticated {
		req.w.Header().Set("WWW-Authenticate", g.resource.FormatChallenge(req.r))
	}
	guard.WriteError(req.w, req.r, err)
}
