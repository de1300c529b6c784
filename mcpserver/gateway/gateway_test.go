package gateway

import (
	"crypto/ed25519"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"encoding/pem"
	"fmt"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/coder/websocket"

	"tessera/internal/fixture"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/gatetest"
	"tessera/schema/record"
)

func TestInvalidOptionErrorsNameTheFlag(t *testing.T) {
	s := newTestGateway(t, Options{})
	for expected, opts := range map[string]Options{
		"use HOST:PORT":       {Address: "7777"},
		"choose another port": {Address: s.listener.Addr().String()},
		"--tls-key":           {TLSCert: "absent.pem"},
		"--allow-cidr":        {AllowCIDRs: []string{"10.0.0.0/33"}},
		"--allow-origin":      {AllowOrigins: []string{"*"}},
		"--allow-host":        {AllowHosts: []string{"https://code.example.com"}},
		"--workspace":         {Workspaces: []string{"/"}},
		"--rate":              {Rate: -1},
	} {
		_, err := Listen(s.Store, gatetest.NewServer(s.gate), opts)
		fixture.AssertContains(t, fmt.Sprint(err), expected)
	}
}

// This test calls only the validation, so that it opens no public port.
func TestPublicAddressRequiresFlagAndEncryption(t *testing.T) {
	for _, c := range []struct {
		opts     Options
		expected string
	}{
		{Options{Address: "[::1]:7777"}, "<nil>"},
		{Options{Address: ":7777"}, "not a loopback address"},
		{Options{Address: "0.0.0.0:7777", TLSCert: "a", BehindProxy: true}, "not a loopback address"},
		{Options{Address: "192.0.2.1:7777", AllowPublic: true}, "unencrypted"},
		{Options{Address: "192.0.2.1:7777", AllowPublic: true, TLSCert: "a"}, "<nil>"},
		{Options{Address: "[::]:7777", AllowPublic: true, BehindProxy: true}, "<nil>"},
	} {
		_, err := c.opts.resolveListenAddress()
		fixture.AssertContains(t, fmt.Sprint(c.opts.Address, " ", err), c.expected)
	}
}

func TestRoutesRespondWithJSON(t *testing.T) {
	s := newTestGateway(t, Options{})
	token := s.IssueToken("a", webScope)
	for _, probe := range []string{"/health", "/health/live", "/health/ready"} {
		if r := s.do("GET "+probe, "", "").assertOK(); r.body != `{"status":"ok"}` {
			t.Errorf("%s returned %s", probe, r.body)
		}
	}
	s.do("GET /", token, "").assertError(404, "NOT_FOUND")
	s.do("POST /api/tools/nothing", token, "").assertError(404, "NOT_FOUND")
	s.do("POST /api/search", token, `{"query":`).assertError(400, "INVALID_ARGUMENT")
	fixture.AssertContains(t, s.do("GET /api/search", token, "").assertError(405, "METHOD_NOT_ALLOWED").header.Get("Allow"), "POST")
	s.do("DELETE /mcp", token, "").assertError(400, "INVALID_ARGUMENT")
	s.do("GET /mcp", token, "", "Mcp-Protocol-Version: 2026-07-28").assertError(405, "METHOD_NOT_ALLOWED")
	s.do("POST /mcp", token, initializeRequest, "Content-Type: text/plain").assertError(400, "INVALID_ARGUMENT")
	if openTokens := s.connections.listTokens(); len(openTokens) > 0 {
		t.Error("a failed handshake leaked a connection")
	}
	if r := s.do("POST /api/search", token, `{"query":"charge","output_format":"markdown"}`).assertOK(expectedPath); !json.Valid([]byte(r.body)) {
		t.Errorf("not JSON: %s", r.body)
	}
}

func TestCatalogFailureFailsReadinessAndCalls(t *testing.T) {
	s := newTestGateway(t, Options{})
	token := s.IssueToken("a", webScope)
	must(t, s.Store.Close())
	s.do("GET /health/live", "", "").assertOK()
	s.do("GET /health/ready", "", "").assertError(503, "UNAVAILABLE")
	s.search(token).assertError(500, "INTERNAL")
}

func TestConsentOnJSONRoutesUsesAgentID(t *testing.T) {
	w := gatetest.NewEnv(t)
	s := startGateway(t, w, w.NewGate(gate.Options{AskConsent: true}), Options{})
	first, second := s.IssueToken("first", webScope), s.IssueToken("second", webScope)
	fixture.AssertContains(t, s.search(first).assertError(403, "CONSENT_REQUIRED").body, "--client first")
	must(t, s.Auth.Consents.SetDecision(t.Context(), record.Consent{Client: "first", ProjectID: gatetest.Web, Tool: "search", Decision: record.Granted}))
	s.search(first).assertOK(expectedPath)
	s.search(second).assertError(403, "CONSENT_REQUIRED")
}

func TestTLS(t *testing.T) {
	publicKey, privateKey, err := ed25519.GenerateKey(nil)
	must(t, err)
	template := &x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}, NotAfter: time.Now().Add(time.Hour)}
	cert, err := x509.CreateCertificate(rand.Reader, template, template, publicKey, privateKey)
	must(t, err)
	key, err := x509.MarshalPKCS8PrivateKey(privateKey)
	must(t, err)
	certPEM := pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: cert})
	files := fixture.NewTree(t, "tls", fixture.Files{"cert": string(certPEM), "key": string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key}))})

	s, roots := newTestGateway(t, Options{TLSCert: files.Path("cert"), TLSKey: files.Path("key")}), x509.NewCertPool()
	roots.AppendCertsFromPEM(certPEM)
	s.client.Transport = &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}}
	token := s.IssueToken("a", webScope)
	fixture.AssertContains(t, s.URL(), "https://127.0.0.1:")
	s.assertAllRoutesOK(token)
	browserSocket := s.dial("")
	fixture.AssertContains(t, browserSocket.roundTrip(signChallenge(token, browserSocket.readChallenge(), s.listener.Addr().String())), verifiedMessage)

	plainResponse, err := s.client.Get(strings.Replace(s.URL(), "https", "http", 1) + "/health")
	if err == nil { // the connection may also be reset before the response is read
		defer plainResponse.Body.Close()
		fixture.AssertElements(t, "the status without TLS", []int{plainResponse.StatusCode}, http.StatusBadRequest)
	}
}

func TestShutdownCompletesCallsAndClosesStreams(t *testing.T) {
	w := gatetest.NewEnv(t)
	tool, started, release := newBlockingTool()
	s := startGateway(t, w, w.NewGate(gate.Options{}, tool), Options{})
	token := s.IssueToken("a", webScope)
	stream, subscription, idleSocket, busySocket := s.openEventStream(token, s.openSession(token)), s.subscribe(token), s.dial(token), s.dial(token)
	var requests sync.WaitGroup
	requests.Go(func() { s.do("POST /api/tools/wait", token, "").assertOK("Released") })
	requests.Go(func() { s.do("POST /mcp", token, formatToolCall("wait", "{}")).assertOK("Released") })
	busySocket.send(formatToolCall("wait", "{}"))
	for range 3 {
		<-started
	}

	requests.Go(s.stop)
	<-stream
	<-subscription
	idleSocket.assertClosed(websocket.StatusGoingAway, "stopping")
	release()
	fixture.AssertContains(t, busySocket.receive(), "Released")
	busySocket.assertClosed(websocket.StatusGoingAway, "stopping")
	requests.Wait()
	fixture.AssertElements(t, "audit rows", []int{len(s.ListAuditRows())}, 3)
}
