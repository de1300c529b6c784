package guard

import (
	"fmt"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"tessera/mcpserver/internal/gate"
)

// Origins is an allowlist for the Origin header, in addition to loopback origins.
type Origins []string

// ParseOrigins parses origins of the form https://app.example.com[:8443].
func ParseOrigins(texts []string) (origins Origins, _ error) {
	for _, text := range texts {
		origin, _, ok := parseOrigin(strings.TrimSuffix(text, "/"))
		if !ok || strings.Contains(origin, "*") {
			return nil, fmt.Errorf("invalid --allow-origin %q; use a scheme and one host, such as https://app.example.com", text)
		}
		origins = append(origins, origin)
	}
	return origins, nil
}

// parseOrigin normalizes an origin as a browser does: lower case, without the default port.
func parseOrigin(text string) (origin string, isLoopback, ok bool) {
	text = strings.ToLower(text)
	u, err := url.Parse(text)
	if err != nil || u.Hostname() == "" || text != u.Scheme+"://"+u.Host {
		return "", false, false
	}
	defaultPort, isHTTP := map[string]string{"http": ":80", "https": ":443"}[u.Scheme]
	return strings.TrimSuffix(text, defaultPort), isHTTP && IsLoopback(u.Hostname()), true
}

// Check returns an error if r has an Origin header that is neither loopback nor in the allowlist.
func (o Origins) Check(r *http.Request) error {
	for _, text := range r.Header.Values("Origin") {
		if origin, isLoopback, ok := parseOrigin(text); !ok || !isLoopback && !slices.Contains(o, origin) {
			return gate.Errorf(ForbiddenOrigin, "origin %q is not allowed; add it with --allow-origin", gate.Truncate(text, 200))
		}
	}
	return nil
}

// IsLoopback reports whether host, which has no port, is localhost or a loopback address.
func IsLoopback(host string) bool {
	addr, err := netip.ParseAddr(host)
	return strings.EqualFold(host, "localhost") || err == nil && addr.IsLoopback()
}
