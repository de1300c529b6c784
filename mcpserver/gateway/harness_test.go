package gateway

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"testing"

	"tessera/auth"
	"tessera/internal/fixture"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/gatetest"
)

var (
	must        = fixture.Must
	globalScope = auth.Scope{Level: auth.Global}
	webScope    = gatetest.NewProjectScope(gatetest.Web)
)

// A testGateway is a running gateway on loopback, with its data directory.
type testGateway struct {
	*gatetest.Env
	*Gateway
	t      *testing.T
	client *http.Client
	// stop shuts down the gateway and waits until it has stopped.
	stop func()
}

func newTestGateway(t *testing.T, opts Options, modifiers ...func(*Gateway)) *testGateway {
	w := gatetest.NewEnv(t)
	return startGateway(t, w, w.NewGate(gate.Options{}), opts, modifiers...)
}

func startGateway(t *testing.T, w *gatetest.Env, callGate *gate.Gate, opts Options, modifiers ...func(*Gateway)) *testGateway {
	if opts.Workspaces == nil {
		opts.Workspaces = []string{w.Root}
	}
	g, err := Listen(w.Store, gatetest.NewServer(callGate), opts)
	must(t, err)
	for _, modify := range modifiers {
		modify(g)
	}
	ctx, cancel := context.WithCancel(context.Background())
	serveErr := make(chan error, 1)
	go func() { serveErr <- g.Serve(ctx) }()
	s := &testGateway{Env: w, Gateway: g, t: t, client: &http.Client{Transport: new(http.Transport), Timeout: fixture.Timeout}}
	s.stop = sync.OnceFunc(func() {
		s.client.CloseIdleConnections()
		cancel()
		if err := <-serveErr; err != nil {
			t.Error(err)
		}
	})
	t.Cleanup(s.stop)
	return s
}

// parseHeaders parses lines of the form "Name: value", and adds a bearer token unless token is "".
func parseHeaders(token string, lines []string) http.Header {
	header := http.Header{"Content-Type": {"application/json"}}
	if token != "" {
		header.Set("Authorization", "Bearer "+token)
	}
	for _, line := range lines {
		name, value, _ := strings.Cut(line, ": ")
		header.Set(name, value)
	}
	return header
}

// sendRequest sends a request such as "POST /mcp". The caller closes the body.
func (s *testGateway) sendRequest(request, token string, body io.Reader, header ...string) *http.Response {
	s.t.Helper()
	method, path, _ := strings.Cut(request, " ")
	r, err := http.NewRequestWithContext(s.t.Context(), method, s.URL()+path, body)
	must(s.t, err)
	r.Header = parseHeaders(token, header)
	r.Host = cmp.Or(r.Header.Get("Host"), r.Host)
	response, err := s.client.Do(r)
	must(s.t, err)
	return response
}

// A testResponse is a fully read response.
type testResponse struct {
	t      *testing.T
	status int
	header http.Header
	body   string
}

func (s *testGateway) readResponse(response *http.Response) testResponse {
	s.t.Helper()
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	must(s.t, err)
	return testResponse{s.t, response.StatusCode, response.Header, string(body)}
}

func (s *testGateway) do(request, token, body string, header ...string) testResponse {
	s.t.Helper()
	return s.readResponse(s.sendRequest(request, token, strings.NewReader(body), header...)) //nolint:bodyclose // readResponse closes it
}

func (r testResponse) parseError() (code, message string) {
	var body struct {
		Error struct{ Code, Message string }
	}
	_ = json.Unmarshal([]byte(r.body), &body) // a body that is not an error leaves both fields empty
	return body.Error.Code, body.Error.Message
}

func (r testResponse) assertError(status int, code string) testResponse {
	r.t.Helper()
	if actual, message := r.parseError(); r.status != status || actual != code || message == "" {
		r.t.Errorf("got %d %.300s, expected %d %s", r.status, r.body, status, code)
	}
	return r
}

func (r testResponse) assertOK(substrings ...string) testResponse {
	r.t.Helper()
	if r.status != http.StatusOK {
		r.t.Errorf("got %d %.300s, expected 200", r.status, r.body)
	}
	fixture.AssertContains(r.t, r.body, substrings...)
	return r
}

const (
	searchArguments   = `{"query":"charge"}`
	expectedPath      = "billing/charge.go"
	initializeRequest = `{"jsonrpc":"2.0","id":1,"method":"initialize","params":{"protocolVersion":"2025-06-18","capabilities":{},"clientInfo":{"name":"test","version":"1"}}}`
	pingRequest       = `{"jsonrpc":"2.0","id":1,"method":"ping"}`
	// cancelRequest cancels a request from formatToolCall.
	cancelRequest = `{"jsonrpc":"2.0","method":"notifications/cancelled","params":{"requestId":2}}`
)

func (s *testGateway) search(token string, header ...string) testResponse {
	s.t.Helper()
	return s.do("POST /api/search", token, searchArguments, header...)
}

// openSession sends initialize to /mcp, and returns the session header.
func (s *testGateway) openSession(token string) string {
	s.t.Helper()
	return "Mcp-Session-Id: " + s.do("POST /mcp", token, initializeRequest).assertOK().header.Get("Mcp-Session-Id")
}

func formatToolCall(tool, arguments string) string {
	return fmt.Sprintf(`{"jsonrpc":"2.0","id":2,"method":"tools/call","params":{"name":%q,"arguments":%s}}`, tool, arguments)
}

// addToken adds a session_id to arguments.
func addToken(token, arguments string) string {
	return strings.Replace(fmt.Sprintf(`{"session_id":%q,%s`, token, arguments[1:]), ",}", "}", 1)
}

// parseToolText returns a tool's text from a JSON response, or from the last event of a stream.
func parseToolText(t *testing.T, response string) string {
	t.Helper()
	if i := strings.LastIndex(response, "\ndata: "); i >= 0 {
		response = response[i+len("\ndata: "):]
	}
	var m struct {
		Result struct{ Content []struct{ Text string } }
	}
	if err := json.Unmarshal([]byte(response), &m); err != nil || len(m.Result.Content) != 1 {
		t.Fatalf("expected one text block, got %s", response)
	}
	return m.Result.Content[0].Text
}

// newBlockingTool returns a tool that signals started for each call, and blocks until release or cancellation.
func newBlockingTool() (tool *gate.Tool, started <-chan struct{}, release func()) {
	calls, released := make(chan struct{}, 100), make(chan struct{})
	return gate.NewAction(gate.Spec{Name: "wait", Level: auth.Project}, func(ctx context.Context, _ *gate.Call, _ struct{}) (gate.Result, error) {
		calls <- struct{}{}
		select {
		case <-released:
		case <-ctx.Done():
		}
		return gate.NewObjectResult(struct{ Released bool }{true}), ctx.Err()
	}), calls, func() { close(released) }
}
