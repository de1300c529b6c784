package gateway

import (
	"context"
	"crypto/ed25519"
	"encoding/base64"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/coder/websocket"

	"tessera/auth"
	"tessera/internal/fixture"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/gatetest"
)

// A socketClient is the client side of a WebSocket.
type socketClient struct {
	t   *testing.T
	ctx context.Context
	ws  *websocket.Conn
}

// tryDial returns a socketClient, or nil and the error response.
func (s *testGateway) tryDial(token string, header ...string) (*socketClient, testResponse) {
	ctx, cancel := context.WithTimeout(s.t.Context(), fixture.Timeout)
	s.t.Cleanup(cancel)
	h := parseHeaders(token, header)
	ws, response, err := websocket.Dial(ctx, s.URL()+"/ws", &websocket.DialOptions{HTTPClient: s.client, HTTPHeader: h, Host: h.Get("Host"), Subprotocols: []string{"mcp"}})
	if response == nil {
		s.t.Fatal(err)
	} else if err != nil {
		return nil, s.readResponse(response)
	}
	s.t.Cleanup(func() { _ = ws.CloseNow() })
	ws.SetReadLimit(-1)
	return &socketClient{s.t, ctx, ws}, testResponse{t: s.t, status: response.StatusCode}
}

func (s *testGateway) dial(token string, header ...string) *socketClient {
	s.t.Helper()
	l, errorResponse := s.tryDial(token, header...)
	if l == nil || l.ws.Subprotocol() != "mcp" {
		s.t.Fatalf("no WebSocket with subprotocol mcp: %+v", errorResponse)
	}
	return l
}

func (l *socketClient) send(message string) {
	l.t.Helper()
	must(l.t, l.ws.Write(l.ctx, websocket.MessageText, []byte(message)))
}

func (l *socketClient) receive() string {
	l.t.Helper()
	_, message, err := l.ws.Read(l.ctx)
	must(l.t, err)
	return string(message)
}

func (l *socketClient) roundTrip(message string) string {
	l.t.Helper()
	l.send(message)
	return l.receive()
}

// assertClosed checks that the next frame is a close frame with the given status and reason.
func (l *socketClient) assertClosed(status websocket.StatusCode, reason string) {
	l.t.Helper()
	_, message, err := l.ws.Read(l.ctx)
	if actual, _ := errors.AsType[websocket.CloseError](err); actual.Code != status || !strings.Contains(actual.Reason, reason) {
		l.t.Errorf("got %s %v, expected close %d with %q", message, err, status, reason)
	}
}

func (l *socketClient) readChallenge() []byte {
	l.t.Helper()
	var m struct{ Type, Challenge string }
	must(l.t, json.Unmarshal([]byte(l.receive()), &m))
	nonce, err := base64.RawURLEncoding.DecodeString(m.Challenge)
	if err != nil || m.Type != "challenge" || len(nonce) != 32 {
		l.t.Fatalf("the challenge is %+v", m)
	}
	return nonce
}

func signChallenge(token string, nonce []byte, host string) string {
	key, encode := auth.DeriveSigningKey(token), base64.RawURLEncoding.EncodeToString
	return fmt.Sprintf(`{"type":"challenge_response","key":%q,"signature":%q}`,
		encode(key.Public().(ed25519.PublicKey)), encode(ed25519.Sign(key, append(nonce, host...))))
}

const verifiedMessage = `{"type":"challenge_verified"}`

func TestChallengeRejectsReplayedAndRelayedSignatures(t *testing.T) {
	s := newTestGateway(t, Options{})
	token, host := s.IssueToken("page", webScope), s.listener.Addr().String()
	validClient := s.dial("")
	nonce := validClient.readChallenge()
	fixture.AssertContains(t, validClient.roundTrip(signChallenge("invalid-token", nonce, host)), "challenge_failed", "UNAUTHENTICATED")
	fixture.AssertContains(t, validClient.roundTrip(signChallenge(s.IssueExpiredToken("late"), nonce, host)), "challenge_failed", "Session expired")
	fixture.AssertContains(t, validClient.roundTrip(signChallenge(token, nonce, host)), verifiedMessage)
	fixture.AssertContains(t, validClient.roundTrip(formatToolCall("search", searchArguments)), expectedPath)
	if row := s.ListAuditRows()[0]; row.AgentID != "page" || row.Transport != "ws" {
		t.Errorf("audited as %+v", row)
	}

	invalidClient := s.dial("")
	currentNonce := invalidClient.readChallenge()
	for _, response := range []string{signChallenge(token, nonce, host), signChallenge(token, currentNonce, "elsewhere.example:443"), `{"type":"challenge_response","key":7}`} {
		fixture.AssertContains(t, invalidClient.roundTrip(response), "challenge_failed")
	}
	invalidClient.assertClosed(websocket.StatusPolicyViolation, "three times")

	s.Revoke("page")
	validClient.assertClosed(websocket.StatusPolicyViolation, "Invalid session")
}

func TestChallengeIsMandatoryAndTimesOut(t *testing.T) {
	s := newTestGateway(t, Options{})
	skippingClient := s.dial("")
	skippingClient.readChallenge()
	skippingClient.send(formatToolCall("search", addToken(s.IssueToken("a", webScope), searchArguments)))
	skippingClient.assertClosed(websocket.StatusPolicyViolation, "Answer the challenge first")
	if rows := s.ListAuditRows(); len(rows) > 0 {
		t.Errorf("a call reached the gate: %+v", rows)
	}

	idleClient := newTestGateway(t, Options{}, func(g *Gateway) { g.challengeTimeout = time.Millisecond }).dial("")
	idleClient.readChallenge()
	idleClient.assertClosed(websocket.StatusPolicyViolation, "challenge timed out")
}

func TestSocketLimitsSizeRateAndSlowMessages(t *testing.T) {
	s := newTestGateway(t, Options{Rate: 1})
	l := s.dial(s.IssueToken("a", webScope))
	fixture.AssertContains(t, l.roundTrip(formatToolCall("search", searchArguments)), expectedPath)
	fixture.AssertContains(t, parseToolText(t, l.roundTrip(formatToolCall("search", searchArguments))), "Error: RATE_LIMITED", "try again in")
	for range maxLargeMessages + 1 { // each message releases its slot
		fixture.AssertContains(t, l.roundTrip(padMessage(pingRequest, gate.MaxMessageBytes)), `"result":{}`)
	}
	l.send(padMessage(pingRequest, gate.MaxMessageBytes+1))
	l.assertClosed(websocket.StatusMessageTooBig, "1 MiB")

	s = newTestGateway(t, Options{}, func(g *Gateway) { g.timeouts.Request = 50 * time.Millisecond })
	l = s.dial(s.IssueToken("a", webScope))
	partialWriter, err := l.ws.Writer(l.ctx, websocket.MessageText)
	must(t, err)
	_, err = partialWriter.Write(make([]byte, 16<<10)) // exceeds the client's write buffer
	must(t, err)
	l.assertClosed(websocket.StatusPolicyViolation, "timed out reading")
}

func TestSocketRejectsOtherTokenAndForwardsCancellation(t *testing.T) {
	w := gatetest.NewEnv(t)
	tool, started, _ := newBlockingTool()
	s := startGateway(t, w, w.NewGate(gate.Options{}, tool), Options{})
	l, otherToken := s.dial(s.IssueToken("a", webScope)), s.IssueToken("b", globalScope)
	fixture.AssertContains(t, l.roundTrip(formatToolCall("search", addToken(otherToken, searchArguments))), "Error: FORBIDDEN_SESSION")
	fixture.AssertContains(t, l.roundTrip(formatInitialize(otherToken)), "FORBIDDEN_SESSION")
	l.send(formatToolCall("wait", "{}"))
	<-started
	l.send(cancelRequest)
	fixture.WaitUntil(t, "the call is cancelled", func() bool { return s.ListAuditRows()[0].ErrorCode == "CANCELLED" })
	s.do("GET /ws", otherToken, "").assertError(http.StatusBadRequest, "INVALID_ARGUMENT")
}

func padMessage(message string, size int) string {
	return message + strings.Repeat(" ", size-len(message))
}

func formatInitialize(token string) string {
	return strings.Replace(initializeRequest, `"capabilities"`, fmt.Sprintf(`"initializationOptions":{"session_id":%q},"capabilities"`, token), 1)
}
