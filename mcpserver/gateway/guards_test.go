package gateway

import (
	"fmt"
	"io"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"tessera/internal/fixture"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/gatetest"
)

// requestAllRoutes sends a search to /api and /mcp, and an upgrade request to /ws.
func (s *testGateway) requestAllRoutes(token string, header ...string) []testResponse {
	s.t.Helper()
	_, socket := s.tryDial(token, header...)
	if socket.status == http.StatusSwitchingProtocols {
		socket.status = http.StatusOK
	}
	return []testResponse{s.search(token, header...), s.do("POST /mcp", token, formatToolCall("search", searchArguments), header...), socket}
}

func (s *testGateway) assertAllRoutesOK(token string, header ...string) {
	s.t.Helper()
	for _, r := range s.requestAllRoutes(token, header...) {
		r.assertOK()
	}
}

func (s *testGateway) assertAllRoutesFail(status int, code, token string, header ...string) {
	s.t.Helper()
	for _, r := range s.requestAllRoutes(token, header...) {
		r.assertError(status, code)
	}
}

func TestTokenGuard(t *testing.T) {
	w := gatetest.NewEnv(t)
	token := w.IssueToken("own", globalScope)
	s := startGateway(t, w, w.NewGate(gate.Options{Token: token}), Options{}) // callers must not inherit this token
	s.assertAllRoutesOK(token)
	s.assertAllRoutesFail(401, "UNAUTHENTICATED", "invalid-token")
	s.assertAllRoutesFail(401, "UNAUTHENTICATED", s.IssueExpiredToken("late"))
	fixture.AssertContains(t, s.search("").assertError(401, "UNAUTHENTICATED").header.Get("WWW-Authenticate"), "Bearer")
	s.do("POST /mcp", "", initializeRequest).assertError(401, "UNAUTHENTICATED")
	s.do("POST /api/search", "", addToken(token, searchArguments)).assertError(401, "UNAUTHENTICATED")
	s.do("POST /api/search?token="+token, token, searchArguments).assertError(401, "UNAUTHENTICATED")
	s.do("POST /api/tools/"+token, "", searchArguments).assertError(401, "UNAUTHENTICATED")

	code := fmt.Sprintf(`{"code":%q}`, s.CreatePairingCode(webScope))
	s.do("POST /api/tools/claim_session", "", code).assertError(401, "UNAUTHENTICATED")
	startGateway(t, w, s.gate, Options{Pairing: true}).do("POST /api/tools/claim_session", "", code).assertOK("session_id") // the code is still unused

	fixture.AssertContains(t, s.ReadLog(), `"msg":"security","event":"unauthenticated","severity":"warning","address":"127.0.0.1","fingerprint":"`)
	if strings.Contains(s.ReadLog()+fmt.Sprint(s.ListAuditRows()), token) {
		t.Errorf("the token is in the log or the audit:\n%s", s.ReadLog())
	}
}

func TestLevelGuard(t *testing.T) {
	s := newTestGateway(t, Options{})
	projectToken := s.IssueToken("p", webScope)
	s.do("POST /api/tools/audit_log", s.IssueToken("g", globalScope), "").assertOK()
	s.do("POST /api/tools/audit_log", projectToken, "").assertError(403, "FORBIDDEN_SCOPE")
	s.do("POST /api/index", projectToken, `{"path":"web"}`).assertError(403, "FORBIDDEN_SCOPE")
	s.do("POST /mcp", projectToken, formatToolCall("audit_log", "{}")).assertOK("Error: Insufficient scope. Required: global, have: project")
}

func TestOriginGuard(t *testing.T) {
	s := newTestGateway(t, Options{AllowOrigins: []string{"https://App.example.com"}, AllowHosts: []string{"code.example.com"}})
	token := s.IssueToken("a", webScope)
	for _, header := range []string{"Origin: http://localhost:3000", "Origin: HTTPS://APP.EXAMPLE.COM", "Host: localhost", "Host: code.example.com"} {
		s.assertAllRoutesOK(token, header)
	}
	for _, header := range []string{"Origin: null", "Origin: http://localhost.example.com", "Origin: http://app.example.com", "Host: other.example.com"} {
		s.assertAllRoutesFail(403, "FORBIDDEN_ORIGIN", token, header)
	}
	preflight := s.do("OPTIONS /mcp", "", "", "Origin: https://app.example.com", "Access-Control-Request-Headers: authorization")
	fixture.AssertContains(t, fmt.Sprint(preflight.status, preflight.header), "204", "Allow-Origin:[https://app.example.com]", "Allow-Headers:[authorization]")
	if r := s.do("OPTIONS /mcp", "", "", "Origin: null").assertError(403, "FORBIDDEN_ORIGIN"); r.header.Get("Access-Control-Allow-Origin") != "" {
		t.Errorf("CORS headers for a rejected origin: %v", r.header)
	}
}

func TestAddressGuardTrustsForwardedForOnlyBehindProxy(t *testing.T) {
	const allowedHeader, deniedHeader = "X-Forwarded-For: 10.1.2.3", "X-Forwarded-For: 10.1.2.3, 192.0.2.1"
	direct := newTestGateway(t, Options{AllowCIDRs: []string{"10.0.0.0/8"}})
	token := direct.IssueToken("a", webScope)
	direct.assertAllRoutesFail(403, "FORBIDDEN_ADDRESS", token, allowedHeader)
	startGateway(t, direct.Env, direct.gate, Options{AllowCIDRs: []string{"127.0.0.0/8"}}).assertAllRoutesOK(token, deniedHeader)
	proxied := startGateway(t, direct.Env, direct.gate, Options{AllowCIDRs: []string{"10.0.0.0/8"}, BehindProxy: true})
	proxied.assertAllRoutesOK(token, allowedHeader)
	proxied.assertAllRoutesFail(403, "FORBIDDEN_ADDRESS", token, deniedHeader)
}

func TestWorkspaceGuardCoversAllRegistrationRoutes(t *testing.T) {
	s := newTestGateway(t, Options{MaxFiles: 2})
	token, externalTree := s.IssueToken("g", globalScope), fixture.NewTree(t, "outside", fixture.Files{"a.txt": "a"})
	for _, name := range []string{"small/a.txt", "small/b.txt", "large/a.txt", "large/b.txt", "large/c.txt"} {
		s.WriteFile(name, "pelican\n")
	}
	must(t, os.Symlink(externalTree.Dir, filepath.Join(s.Root, "link")))
	socket := s.dial(token)
	for _, path := range []string{externalTree.Dir, "link", "..", "large"} {
		arguments := fmt.Sprintf(`{"path":%q}`, path)
		s.do("POST /api/index", token, arguments).assertError(400, "OUTSIDE_WORKSPACE")
		s.do("POST /api/tools/register_project", token, arguments).assertError(400, "OUTSIDE_WORKSPACE")
		s.do("POST /mcp", token, formatToolCall("register_project", arguments)).assertOK("Error: OUTSIDE_WORKSPACE")
		fixture.AssertContains(t, socket.roundTrip(formatToolCall("register_project", arguments)), "Error: OUTSIDE_WORKSPACE")
	}
	s.do("POST /api/index", token, `{"path":"small"}`).assertOK(`{"id":4,"name":"small"`, `"files":2`)
	s.do("POST /api/search", token, `{"query":"pelican","output_format":"files"}`).assertOK("a.txt")
}

func TestSizeGuard(t *testing.T) {
	s := newTestGateway(t, Options{})
	token := s.IssueToken("a", webScope)
	for route, message := range map[string]string{"POST /api/search": searchArguments, "POST /mcp": formatToolCall("search", searchArguments)} {
		s.do(route, token, padMessage(message, gate.MaxMessageBytes)).assertOK(expectedPath)
		tooLarge := padMessage(message, gate.MaxMessageBytes+1)
		s.do(route, token, tooLarge).assertError(413, "TOO_LARGE")
		chunkedBody := io.MultiReader(strings.NewReader(tooLarge))
		s.readResponse(s.sendRequest(route, token, chunkedBody)).assertError(413, "TOO_LARGE") //nolint:bodyclose // readResponse closes it
	}
}

func TestReadTimeoutsCloseSlowClientsButNotStreams(t *testing.T) {
	const timeout = time.Second
	s := newTestGateway(t, Options{}, func(g *Gateway) {
		g.timeouts.Header, g.timeouts.Request, g.timeouts.Idle = timeout, timeout, timeout
	})
	token := s.IssueToken("a", webScope)
	stream, socket := s.openEventStream(token, s.openSession(token)), s.dial(token)
	expectedByConn := map[net.Conn]string{}
	for rawRequest, expected := range map[string]string{
		"POST /mcp HTTP/1.1\r\nHost: localhost\r\n":                                                                  "",
		"GET /health HTTP/1.1\r\nHost: localhost\r\n\r\n":                                                            "200 OK",
		"POST /mcp HTTP/1.1\r\nHost: localhost\r\nAuthorization: Bearer " + token + "\r\nContent-Length: 9\r\n\r\n{": `"TOO_SLOW"`,
	} {
		conn, err := net.Dial("tcp", s.listener.Addr().String())
		must(t, err)
		defer conn.Close()
		must(t, conn.SetDeadline(time.Now().Add(fixture.Timeout)))
		fmt.Fprint(conn, rawRequest)
		expectedByConn[conn] = expected
	}
	for conn, expected := range expectedByConn {
		rawResponse, err := io.ReadAll(conn) // returns when the gateway closes the connection
		must(t, err)
		fixture.AssertContains(t, string(rawResponse), expected)
	}
	fixture.AssertContains(t, socket.roundTrip(pingRequest), `"result":{}`)
	select {
	case <-stream:
		t.Error("the request timeout closed the stream")
	default:
	}
}

func TestRateGuard(t *testing.T) {
	s := newTestGateway(t, Options{Rate: 2, Pairing: true})
	token := s.IssueToken("a", webScope)
	session := s.openSession(token)
	s.search(token).assertOK(expectedPath)
	s.do("POST /mcp", token, formatToolCall("search", searchArguments), session).assertOK(expectedPath)
	for _, r := range []testResponse{
		s.search(token), s.do("POST /mcp", token, formatToolCall("search", searchArguments), session), s.do("POST /api/search", "", addToken(token, searchArguments)),
	} {
		if seconds, _ := strconv.Atoi(r.assertError(429, "RATE_LIMITED").header.Get("Retry-After")); seconds < 1 || seconds > 60 {
			t.Errorf("Retry-After is %q", r.header.Get("Retry-After"))
		}
	}
	s.do("POST /mcp", token, pingRequest, session).assertOK()
	s.search(s.IssueToken("b", webScope)).assertOK(expectedPath)

	const requestCount = 2 * maxReportsPerMinute
	for range requestCount {
		s.search(token).assertError(429, "RATE_LIMITED")
	}
	if rowCount, lineCount := len(s.ListAuditRows()), strings.Count(s.ReadLog(), `"event":"rate_limited"`); min(rowCount, lineCount) < maxReportsPerMinute || max(rowCount, lineCount) >= requestCount {
		t.Errorf("%d rejections produced %d audit rows and %d events", requestCount, rowCount, lineCount)
	}
}

func TestExpiredTokenGets401DuringLockout(t *testing.T) {
	s := newTestGateway(t, Options{OAuth: true})
	expired := s.IssueExpiredToken("late")
	for range 11 {
		s.search(expired).assertError(401, "UNAUTHENTICATED")
	}
	for range 10 {
		s.search("invalid-token").assertError(401, "UNAUTHENTICATED")
	}
	s.search("invalid-token").assertError(429, "RATE_LIMITED")
	fixture.AssertContains(t, s.search(expired).assertError(401, "UNAUTHENTICATED").header.Get("WWW-Authenticate"), "resource_metadata")
}

func TestFailedSignInsBlockOnlyInvalidTokens(t *testing.T) {
	s := newTestGateway(t, Options{Pairing: true})
	for range 5 {
		s.search("invalid-token").assertError(401, "UNAUTHENTICATED")
		s.do("POST /api/search", "", addToken("invalid-token", searchArguments)).assertError(401, "UNAUTHENTICATED")
	}
	s.assertAllRoutesFail(429, "RATE_LIMITED", "invalid-token", "X-Forwarded-For: 192.0.2.1")
	r := s.do("POST /api/search", "", addToken("invalid-token", searchArguments)).assertError(429, "RATE_LIMITED")
	if seconds, _ := strconv.Atoi(r.header.Get("Retry-After")); seconds <= 60 || seconds > 900 {
		t.Errorf("Retry-After is %d", seconds)
	}
	s.assertAllRoutesOK(s.IssueToken("a", webScope))
	s.do("POST /api/tools/claim_session", "", fmt.Sprintf(`{"code":%q}`, s.CreatePairingCode(webScope))).assertOK("session_id")
	s.do("GET /health/ready", "", "").assertOK()
}
