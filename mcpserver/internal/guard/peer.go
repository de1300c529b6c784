package guard

import (
	"crypto/sha256"
	"encoding/hex"
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strings"

	"tessera/mcpserver/internal/gate"
)

// A Peer is the remote end of a request.
type Peer struct {
	Addr netip.Addr
	// Fingerprint is a hash of the address and user agent, for logging.
	Fingerprint string
}

// NewPeer returns the peer of r. If behindProxy is set, its address is the last one in X-Forwarded-For, which the
// proxy appended; a client can forge the earlier ones.
func NewPeer(r *http.Request, behindProxy bool) Peer {
	addr := parseAddr(r.RemoteAddr)
	if behindProxy && r.Header.Get("X-Forwarded-For") != "" {
		addr = parseAddr(getLastHeaderValue(r.Header, "X-Forwarded-For"))
	}
	hash := sha256.Sum256([]byte(addr.String() + "\n" + r.UserAgent()))
	return Peer{addr, hex.EncodeToString(hash[:8])}
}

func getLastHeaderValue(header http.Header, name string) string {
	joinedValues := strings.Join(header.Values(name), ",")
	return strings.TrimSpace(joinedValues[strings.LastIndexByte(joinedValues, ',')+1:])
}

// parseAddr returns the zero address, which no network contains, if text is malformed.
func parseAddr(text string) netip.Addr {
	addr, err := netip.ParseAddr(text)
	if err != nil {
		addrPort, _ := netip.ParseAddrPort(text)
		addr = addrPort.Addr()
	}
	return addr.Unmap().WithZone("")
}

// Key returns the peer's rate limit key: its IPv4 address, or its IPv6 /64 prefix, because one host controls a whole
// /64.
func (p Peer) Key() string {
	if p.Addr.Is6() {
		return netip.PrefixFrom(p.Addr, 64).Masked().String()
	}
	return p.Addr.String()
}

// Networks is an allowlist of peer addresses. An empty list allows all.
type Networks []netip.Prefix

// ParseNetworks parses CIDR ranges such as 10.0.0.0/8, and single addresses.
func ParseNetworks(texts []string) (networks Networks, _ error) {
	for _, text := range texts {
		prefix, err := netip.ParsePrefix(text)
		if addr, addrErr := netip.ParseAddr(text); addrErr == nil {
			prefix, err = addr.Prefix(addr.BitLen())
		}
		if err != nil {
			return nil, fmt.Errorf("invalid --allow-cidr %q; use a CIDR range such as 10.0.0.0/8", text)
		}
		networks = append(networks, prefix)
	}
	return networks, nil
}

// Check returns an error unless the allowlist contains p.
func (n Networks) Check(p Peer) error {
	if len(n) == 0 || slices.ContainsFunc(n, func(network netip.Prefix) bool { return network.Contains(p.Addr) }) {
		return nil
	}
	return gate.Errorf(ForbiddenAddress, "address %s is not allowed; add it with --allow-cidr", p.Addr)
}
