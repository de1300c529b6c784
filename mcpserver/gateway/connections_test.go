package gateway

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/coder/websocket"

	"tessera/auth"
	"tessera/internal/fixture"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/gatetest"
)

// readStream returns a channel that receives the entire stream when it closes.
func (s *testGateway) readStream(request, token, body string, header ...string) <-chan string {
	s.t.Helper()
	response := s.sendRequest(request, token, strings.NewReader(body), header...) //nolint:bodyclose // closed below
	if response.Header.Get("Content-Type") != "text/event-stream" {
		s.t.Fatalf("no stream: %+v", s.readResponse(response))
	}
	streamBody := make(chan string, 1)
	go func() {
		defer response.Body.Close()
		content, err := io.ReadAll(response.Body)
		if err != nil && s.t.Context().Err() == nil {
			s.t.Errorf("reading the stream failed: %v", err)
		}
		streamBody <- string(content)
	}()
	return streamBody
}

func (s *testGateway) openEventStream(token, session string) <-chan string {
	s.t.Helper()
	return s.readStream("GET /mcp", token, "", session)
}

// subscribe opens a subscription stream in protocol 2026-07-28.
func (s *testGateway) subscribe(token string) <-chan string {
	s.t.Helper()
	return s.readStream("POST /mcp", token, `{"jsonrpc":"2.0","id":1,"method":"subscriptions/listen","params":{"notifications":{"toolsListChanged":true},
		"_meta":{"io.modelcontextprotocol/protocolVersion":"2026-07-28","io.modelcontextprotocol/clientCapabilities":{}}}}`,
		"Mcp-Protocol-Version: 2026-07-28", "Mcp-Method: subscriptions/listen")
}

func TestSessionBelongsToTheTokenThatOpenedIt(t *testing.T) {
	s := newTestGateway(t, Options{Pairing: true})
	ownerToken, otherToken := s.IssueToken("own", webScope), s.IssueToken("other", globalScope)
	session := s.openSession(ownerToken)
	if id, err := base64.RawURLEncoding.DecodeString(strings.TrimPrefix(session, "Mcp-Session-Id: ")); err != nil || len(id) != 32 || session == s.openSession(ownerToken) {
		t.Errorf("%s is not 32 random bytes", session)
	}
	for _, request := range []string{"POST /mcp", "GET /mcp", "DELETE /mcp"} {
		s.do(request, otherToken, pingRequest, session).assertError(403, "FORBIDDEN_SESSION")
		s.do(request, "", pingRequest, session).assertError(403, "FORBIDDEN_SESSION")
	}
	s.do("POST /mcp", otherToken, pingRequest, s.openSession("")).assertError(403, "FORBIDDEN_SESSION")
	s.do("POST /mcp", ownerToken, formatInitialize(otherToken)).assertError(403, "FORBIDDEN_SESSION")
	s.do("POST /api/search", ownerToken, addToken(otherToken, searchArguments)).assertError(403, "FORBIDDEN_SESSION")
	s.do("POST /mcp", ownerToken, formatToolCall("search", addToken(otherToken, searchArguments)), session).assertOK("Error: FORBIDDEN_SESSION")
	s.do("POST /mcp", ownerToken, formatToolCall("search", addToken(ownerToken, searchArguments)), session).assertOK(expectedPath)

	const fingerprintEvent = `"event":"fingerprint_changed","severity":"warning"`
	initialCount := strings.Count(s.ReadLog(), fingerprintEvent)
	s.do("POST /mcp", ownerToken, pingRequest, session, "User-Agent: another").assertOK()
	fixture.AssertElements(t, "warnings before and after", []int{initialCount, strings.Count(s.ReadLog(), fingerprintEvent)}, 0, 1)

	first, second := s.openEventStream(ownerToken, session), s.openEventStream(ownerToken, session)
	<-first
	s.do("DELETE /mcp", ownerToken, "", session).assertOK()
	<-second
	s.do("POST /mcp", ownerToken, pingRequest, session).assertError(404, "NOT_FOUND")
}

func TestStreamsCloseWhenTokenIsInvalidated(t *testing.T) {
	s := newTestGateway(t, Options{})
	unaffectedSocket := s.dial(s.IssueToken("bystander", webScope))
	invalidators := map[string]func(auth.Session) error{
		"revoked": func(token auth.Session) error {
			_, err := s.Auth.Tokens.RevokeID(t.Context(), token.ID, false)
			return err
		},
		"rotated": func(token auth.Session) error { _, err := s.Auth.Tokens.Rotate(t.Context(), token); return err },
		"expired": func(token auth.Session) error { return s.Auth.Tokens.Extend(t.Context(), token.ID, time.Nanosecond) },
	}
	for name, invalidate := range invalidators {
		token := s.IssueToken(name, webScope)
		socket, stream, subscription := s.dial(token), s.openEventStream(token, s.openSession(token)), s.subscribe(token)
		session, err := s.Auth.Tokens.ValidateDigest(t.Context(), auth.ComputeDigest(token))
		must(t, err)
		must(t, invalidate(session))
		socket.assertClosed(websocket.StatusPolicyViolation, map[bool]string{true: "Session expired", false: "Invalid session"}[name == "expired"])
		<-stream
		fixture.AssertContains(t, <-subscription, "acknowledged")
	}
	fixture.AssertContains(t, unaffectedSocket.roundTrip(formatToolCall("search", searchArguments)), expectedPath)
	fixture.WaitUntil(t, "only the valid token has a connection", func() bool { return len(s.connections.listTokens()) == 1 })
}

func TestPairedSessionCanClaimAgainAfterRevocation(t *testing.T) {
	s := newTestGateway(t, Options{Pairing: true})
	session := s.openSession("")
	claim := func() testResponse {
		return s.do("POST /mcp", "", formatToolCall("claim_session", fmt.Sprintf(`{"code":%q}`, s.CreatePairingCode(webScope))), session)
	}
	stream := s.openEventStream("", session)
	claim().assertOK("notifications/tools/list_changed", "session_id")
	claim().assertOK("has a token already")
	s.Revoke("test")
	<-stream
	s.do("GET /mcp", "", "", session).assertError(401, "UNAUTHENTICATED")
	s.do("POST /mcp", "", formatToolCall("search", searchArguments), session).assertOK("Error: Invalid session")
	claim().assertOK("session_id")
	s.do("POST /mcp", "", formatToolCall("search", searchArguments), session).assertOK(expectedPath)
}

func TestConnectionsAreBoundedAndExpire(t *testing.T) {
	s := newTestGateway(t, Options{})
	token := s.IssueToken("a", webScope)
	socket, oldest, newest := s.dial(token), s.openSession(token), ""
	for range maxConnectionsPerCaller - 2 {
		newest = s.openSession(token)
	}
	fixture.AssertContains(t, s.do("POST /mcp", token, initializeRequest).assertError(429, "RATE_LIMITED").body, "64 connections")
	_, errorResponse := s.tryDial(token)
	errorResponse.assertError(429, "RATE_LIMITED")
	s.openSession(s.IssueToken("b", webScope))

	s.connections.mu.Lock()
	s.connections.byKey[auth.ComputeDigest(strings.TrimPrefix(oldest, "Mcp-Session-Id: "))].lastUsed = time.Now().Add(-2 * evictAfter)
	s.connections.mu.Unlock()
	s.openSession(token)
	s.do("POST /mcp", token, pingRequest, oldest).assertError(404, "NOT_FOUND")
	s.do("POST /mcp", token, pingRequest, newest).assertOK()

	s.connections.prune(nil, time.Now().Add(2*idleTimeout))
	s.do("POST /mcp", token, pingRequest, newest).assertError(404, "NOT_FOUND")
	fixture.AssertContains(t, socket.roundTrip(pingRequest), `"result":{}`)
}

func TestQueuedCallIsAuthorizedAfterWaiting(t *testing.T) {
	w := gatetest.NewEnv(t)
	tool, started, release := newBlockingTool()
	s := startGateway(t, w, w.NewGate(gate.Options{}, tool), Options{Rate: 9})
	token := s.IssueToken("busy", globalScope)
	var calls sync.WaitGroup
	for range 8 {
		calls.Go(func() { s.do("POST /api/tools/wait", token, "") })
		<-started
	}
	// Of two more calls, one exceeds the rate limit, which proves that the other is queued.
	responses := make(chan testResponse)
	for range 2 {
		go func() { responses <- s.do("POST /api/tools/create_collection_tool", token, `{"name":"late"}`) }()
	}
	(<-responses).assertError(429, "RATE_LIMITED")
	otherToken := s.IssueToken("other", globalScope)
	s.search(otherToken).assertOK(expectedPath)
	s.Revoke("busy")
	release()
	(<-responses).assertError(401, "UNAUTHENTICATED")
	calls.Wait()
	if r := s.do("POST /api/tools/list_collections_tool", otherToken, "").assertOK("acme"); strings.Contains(r.body, "late") {
		t.Errorf("the ninth call ran: %s", r.body)
	}
}

func TestLongCallReportsProgressAndStopsOnCancelOrRevoke(t *testing.T) {
	w := gatetest.NewEnv(t)
	tool, started, _ := newBlockingTool()
	s := startGateway(t, w, w.NewGate(gate.Options{}, tool), Options{})
	token := s.IssueToken("a", globalScope)
	session := s.openSession(token)
	s.do("POST /mcp", token, formatToolCall("reindex", `{"project_id":1,"mode":"full"},"_meta":{"progressToken":"p"}`), session).assertOK("notifications/progress", "indexed")

	for _, c := range []struct {
		invalidate func()
		code       string
	}{
		{func() { s.do("POST /mcp", token, cancelRequest, session) }, "CANCELLED"},
		{func() { s.Revoke("a") }, "UNAUTHENTICATED"},
	} {
		var call sync.WaitGroup
		call.Go(func() { s.do("POST /mcp", token, formatToolCall("wait", "{}"), session) })
		<-started
		c.invalidate()
		call.Wait()
		fixture.AssertElements(t, "the audit's code", []string{s.ListAuditRows()[0].ErrorCode}, c.code)
	}
}

func TestCallWithNoSessionIsCancelledOnlyByItsOwnToken(t *testing.T) {
	w := gatetest.NewEnv(t)
	tool, started, release := newBlockingTool()
	s := startGateway(t, w, w.NewGate(gate.Options{}, tool), Options{Pairing: true})
	ownerToken, otherToken := s.IssueToken("own", webScope), s.IssueToken("other", webScope)
	responses := make(chan string)
	startCall := func(token, arguments string) {
		go func() { responses <- s.do("POST /mcp", token, formatToolCall("wait", arguments)).body }()
		<-started
	}
	startCall(ownerToken, "{}")
	s.do("POST /mcp", ownerToken, cancelRequest)
	fixture.AssertContains(t, <-responses, "was cancelled")

	startCall(ownerToken, "{}")
	startCall("", addToken(ownerToken, "{}"))
	for _, token := range []string{otherToken, ""} {
		s.do("POST /mcp", token, cancelRequest)
		s.do("POST /mcp", token, cancelRequest, "Mcp-Protocol-Version: 2026-07-28")
		s.do("POST /mcp", token, "["+cancelRequest+"]")
		s.do("POST /mcp", token, cancelRequest, s.openSession(token))
	}
	release()
	fixture.AssertContains(t, <-responses, "Released")
	fixture.AssertContains(t, <-responses, "Released")
}

func TestIdleSubscriptionReceivesKeepAlivesAndFinalResult(t *testing.T) {
	s := newTestGateway(t, Options{}, func(g *Gateway) { g.keepAliveInterval = time.Millisecond })
	subscription := s.subscribe(s.IssueToken("a", webScope))
	s.Revoke("a")
	fixture.AssertContains(t, <-subscription, "acknowledged", "\n\n: keep-alive\n\n", `"id":1,"result":{"resultType":"complete"`)
}

func TestBatchRequiresItsProtocolVersion(t *testing.T) {
	s := newTestGateway(t, Options{Rate: 3})
	token := s.IssueToken("a", webScope)
	const initialized = `{"jsonrpc":"2.0","method":"notifications/initialized"}`
	batch := "[" + pingRequest + "," + initialized + "," + formatToolCall("search", searchArguments) + "]"
	batchInitialize := strings.Replace(initializeRequest, "2025-06-18", "2025-03-26", 1)
	session := "Mcp-Session-Id: " + s.do("POST /mcp", token, batchInitialize).header.Get("Mcp-Session-Id")
	socket := s.dial(token)
	socket.roundTrip(batchInitialize)
	for _, text := range []string{s.do("POST /mcp", token, batch, session).body, s.do("POST /mcp", token, batch).body, socket.roundTrip(batch)} {
		var responses []struct{ ID int }
		must(t, json.Unmarshal([]byte(text), &responses))
		fixture.AssertElements(t, "responses", responses, struct{ ID int }{1}, struct{ ID int }{2})
		fixture.AssertContains(t, text, expectedPath)
	}
	s.do("POST /mcp", token, batch, session).assertOK("Error: RATE_LIMITED")
	s.do("POST /mcp", "invalid-token", batch).assertError(401, "UNAUTHENTICATED")
	fixture.AssertElements(t, "audit rows, and the status of notifications", []int{len(s.ListAuditRows()), s.do("POST /mcp", token, "["+initialized+"]", session).status}, 5, 202)

	s.do("POST /mcp", token, batch, s.openSession(token)).assertError(400, "INVALID_ARGUMENT")
	s.do("POST /mcp", token, batch, "Mcp-Protocol-Version: 2025-06-18").assertError(400, "INVALID_ARGUMENT")
	s.do("POST /mcp", token, "["+batchInitialize+"]").assertError(400, "INVALID_ARGUMENT")
	fixture.AssertContains(t, s.do("POST /mcp", token, "["+strings.Repeat(pingRequest+",", 100)+pingRequest+"]").assertError(400, "INVALID_ARGUMENT").body, "limit of 100")
}

func TestLargeMessageLimitIsPerToken(t *testing.T) {
	w := gatetest.NewEnv(t)
	tool, started, release := newBlockingTool()
	s := startGateway(t, w, w.NewGate(gate.Options{}, tool), Options{})
	saturatingToken := s.IssueToken("greedy", webScope)
	var calls sync.WaitGroup
	for range 20 {
		calls.Go(func() { s.do("POST /api/tools/wait", saturatingToken, padMessage("{}", 64<<10)).assertOK("Released") })
	}
	for range maxLargeMessages {
		<-started
	}
	s.do("POST /api/search", s.IssueToken("other", webScope), padMessage(searchArguments, 64<<10)).assertOK(expectedPath)
	fixture.AssertElements(t, "calls started over the limit", []int{len(started)}, 0)
	release()
	calls.Wait()
}
