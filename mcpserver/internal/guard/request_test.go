package guard

import (
	"errors"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"uuid"

	"tessera/internal/fixture"
	"tessera/mcpserver/internal/gate"
)

var must = fixture.Must

// newRequest returns a request with header lines of the form "Name: value".
func newRequest(target string, header ...string) *http.Request {
	r := httptest.NewRequest(http.MethodGet, target, nil)
	for _, line := range header {
		name, value, _ := strings.Cut(line, ": ")
		r.Header.Add(name, value)
	}
	return r
}

// assertErrorCode checks that err has the expected code, or is nil if expected is "".
func assertErrorCode(t *testing.T, label any, err error, expected gate.Code) {
	t.Helper()
	if err == nil && expected != "" || err != nil && NewProblem(err).Code != expected {
		t.Errorf("%v: got %v, expected %q", label, err, expected)
	}
}

func TestParseBearerToken(t *testing.T) {
	token := uuid.NewV4().String()
	validHeader := "Authorization: bearer " + token
	for r, expected := range map[*http.Request]string{newRequest("/?a=1", validHeader): token, newRequest("/"): ""} {
		if actual, err := ParseBearerToken(r); actual != expected || err != nil {
			t.Errorf("%v: got %q, %v", r.Header, actual, err)
		}
	}
	for _, r := range []*http.Request{
		newRequest("/?token=a", validHeader), newRequest("/?access_token=a"), newRequest("/?session_id="), newRequest("/?x=" + token),
		newRequest("/", validHeader, validHeader), newRequest("/", "Authorization: Basic "+token), newRequest("/", "Authorization: Bearer"),
	} {
		_, err := ParseBearerToken(r)
		assertErrorCode(t, fmt.Sprint(r.URL, r.Header), err, gate.Unauthenticated)
	}
}

func TestOrigins(t *testing.T) {
	origins, err := ParseOrigins([]string{"https://App.example.com:443/"})
	must(t, err)
	assertErrorCode(t, "no origin", origins.Check(newRequest("/")), "")
	for _, origin := range []string{"http://localhost:3000", "HTTP://LOCALHOST", "https://127.0.0.1", "http://[::1]:1", "https://APP.example.com"} {
		assertErrorCode(t, origin, origins.Check(newRequest("/", "Origin: "+origin)), "")
	}
	for _, origin := range []string{
		"", "null", "http://localhost.example.com", "http://127.0.0.1.example.com", "http://localhost@example.com", "ftp://localhost",
		"http://app.example.com", "https://app.example.com:8443", "https://app.example.com.example.org", "https://app.example.com/page",
	} {
		assertErrorCode(t, origin, origins.Check(newRequest("/", "Origin: http://localhost", "Origin: "+origin)), ForbiddenOrigin)
	}
	for _, text := range []string{"*", "null", "app.example.com", "https://*.example.com"} {
		if _, err := ParseOrigins([]string{text}); err == nil {
			t.Errorf("ParseOrigins accepted %q", text)
		}
	}
}

func TestHosts(t *testing.T) {
	hosts, err := ParseHosts([]string{"Any.example.com", "one.example.com:8443"})
	must(t, err)
	for host, expected := range map[string]gate.Code{
		"localhost:1": "", "127.0.0.1": "", "[::1]:7777": "", "any.example.com:1": "", "ONE.example.com:8443": "",
		"one.example.com": ForbiddenOrigin, "localhost.example.com": ForbiddenOrigin, "192.0.2.1": ForbiddenOrigin,
	} {
		assertErrorCode(t, host, hosts.Check(newRequest("http://"+host)), expected)
	}
}

func TestPeersAndNetworks(t *testing.T) {
	r := newRequest("/", "X-Forwarded-For: 10.0.0.1", "X-Forwarded-For: 10.0.0.2, ::ffff:10.0.0.3")
	direct, proxied := NewPeer(r, false), NewPeer(r, true)
	malformed, ipv6Peer := NewPeer(newRequest("/", "X-Forwarded-For: nobody"), true), NewPeer(newRequest("/", "X-Forwarded-For: 2001:db8::5"), true)
	fixture.AssertElements(t, "keys", []string{direct.Key(), proxied.Key(), ipv6Peer.Key()}, "192.0.2.1", "10.0.0.3", "2001:db8::/64")
	if direct.Fingerprint == proxied.Fingerprint || direct.Fingerprint == NewPeer(newRequest("/", "User-Agent: b"), false).Fingerprint {
		t.Error("the fingerprint must depend on the address and the user agent")
	}
	networks, err := ParseNetworks([]string{"10.0.0.0/8", "2001:db8::5"})
	must(t, err)
	for peer, expected := range map[Peer]gate.Code{proxied: "", ipv6Peer: "", direct: ForbiddenAddress, malformed: ForbiddenAddress} {
		assertErrorCode(t, peer, networks.Check(peer), expected)
		assertErrorCode(t, peer, Networks{}.Check(peer), "")
	}
}

func TestWriteErrorRedactsTokensAndInternalErrors(t *testing.T) {
	token := uuid.NewV4().String()
	for expectedStatus, err := range map[int]error{
		http.StatusInternalServerError: errors.New("open /private/" + token),
		http.StatusBadRequest:          gate.Errorf(gate.InvalidArgument, "unknown name %s", token),
	} {
		w := httptest.NewRecorder()
		WriteError(w, newRequest("/"), err)
		if body := w.Body.String(); w.Code != expectedStatus || strings.Contains(body, token) || strings.Contains(body, "/private") {
			t.Errorf("got %d %s, expected %d with no token or path", w.Code, body, expectedStatus)
		}
	}
}
