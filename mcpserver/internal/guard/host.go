package guard

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"tessera/mcpserver/internal/gate"
)

// Hosts is an allowlist of HOST or HOST:PORT values for the Host header, in addition to loopback names.
type Hosts []string

// ParseHosts parses names of the form code.example.com[:8443].
func ParseHosts(texts []string) (hosts Hosts, _ error) {
	for _, text := range texts {
		if u, err := url.Parse("//" + text); err != nil || u.Host != text || u.Hostname() == "" || strings.Contains(text, "*") {
			return nil, fmt.Errorf("invalid --allow-host %q; use a host name without a scheme, such as code.example.com", text)
		}
		hosts = append(hosts, strings.ToLower(text))
	}
	return hosts, nil
}

// Check protects a loopback listener against DNS rebinding, in which a page's own host name resolves to this machine
// and its requests are therefore same-origin.
func (h Hosts) Check(r *http.Request) error {
	if IsLoopback((&url.URL{Host: r.Host}).Hostname()) || h.contains(r.Host) {
		return nil
	}
	return gate.Errorf(ForbiddenOrigin, "host %q is not allowed; use 127.0.0.1 or localhost", gate.Truncate(r.Host, 200))
}

// contains reports whether the list contains HOST[:PORT]. An entry without a port matches any port.
func (h Hosts) contains(host string) bool {
	u := url.URL{Host: strings.ToLower(host)}
	return slices.Contains(h, u.Host) || slices.Contains(h, strings.TrimSuffix(u.Host, ":"+u.Port()))
}
