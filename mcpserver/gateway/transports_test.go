package gateway

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"testing"

	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/gatetest"
)

func TestToolResultsAreIdenticalAcrossTransports(t *testing.T) {
	var expected []string
	t.Run("stdio", func(t *testing.T) { expected = gatetest.RunConformance(t, newStdioCaller) })
	for name, call := range map[string]networkCall{"mcp": callMCP, "ws": callWebSocket, "api": callAPI} {
		t.Run(name, func(t *testing.T) {
			actual := gatetest.RunConformance(t, call.newCaller)
			if len(actual) != len(expected) {
				t.Fatalf("got %d responses, expected %d as on stdio", len(actual), len(expected))
			}
			for i := range actual {
				if actual[i] != expected[i] {
					t.Fatalf("got\n%s\nand on stdio\n%s", actual[i], expected[i])
				}
			}
		})
	}
}

func newStdioCaller(t *testing.T, _ *gatetest.Env, g *gate.Gate) gatetest.Caller {
	return func(token, tool string, arguments json.RawMessage) string {
		serverIn, in := io.Pipe()
		out, serverOut := io.Pipe()
		serveErr := make(chan error)
		go func() { serveErr <- gatetest.NewServer(g).ServeStdio(t.Context(), serverIn, serverOut) }()
		go fmt.Fprintf(in, "%s\n%s\n", formatInitialize(token), formatToolCall(tool, string(arguments)))
		responses := bufio.NewScanner(out)
		for responses.Scan() && !strings.Contains(responses.Text(), `"content"`) {
			continue
		}
		must(t, in.Close())
		must(t, <-serveErr)
		return parseToolText(t, responses.Text())
	}
}

// A networkCall is a [gatetest.Caller] that also sends a header.
type networkCall func(s *testGateway, token, tool, arguments, header string) string

// newCaller forwards each call from a different address, so that the invalid tokens in gatetest.Walk cause no
// lockout.
func (call networkCall) newCaller(t *testing.T, w *gatetest.Env, g *gate.Gate) gatetest.Caller {
	s, n := startGateway(t, w, g, Options{Pairing: true, BehindProxy: true, Rate: 100_000}), 0
	return func(token, tool string, arguments json.RawMessage) string {
		n++
		return call(s, token, tool, string(arguments), fmt.Sprintf("X-Forwarded-For: 10.0.%d.%d", n/256, n%256))
	}
}

func (r testResponse) formatToolError() string {
	_, message := r.parseError()
	return "Error: " + message
}

func callAPI(s *testGateway, token, tool, arguments, header string) string {
	r := s.do("POST /api/tools/"+tool, token, arguments, header)
	if r.status != http.StatusOK {
		return r.formatToolError()
	}
	var wrapped struct{ Text string }
	if strings.HasPrefix(r.body, `{"text":`) && json.Unmarshal([]byte(r.body), &wrapped) == nil { // a text output_format
		return wrapped.Text
	}
	return r.body
}

func callMCP(s *testGateway, token, tool, arguments, header string) string {
	session := "Mcp-Session-Id: " + s.do("POST /mcp", token, initializeRequest, header).header.Get("Mcp-Session-Id")
	defer s.do("DELETE /mcp", token, "", header, session)
	r := s.do("POST /mcp", token, formatToolCall(tool, arguments), header, session)
	if r.status != http.StatusOK {
		return r.formatToolError()
	}
	return parseToolText(s.t, r.body)
}

func callWebSocket(s *testGateway, token, tool, arguments, header string) string {
	l, upgradeResponse := s.tryDial(token, header)
	if l == nil { // the upgrade was rejected, so pass the token as an argument to reach the gate
		upgradeResponse.assertError(http.StatusUnauthorized, "UNAUTHENTICATED")
		l, arguments = s.dial("", header), addToken(token, arguments)
	}
	defer l.ws.CloseNow() //nolint:errcheck // cleanup
	response := l.roundTrip(formatToolCall(tool, arguments))
	for !strings.Contains(response, `"content"`) { // skip the challenge and notifications
		response = l.receive()
	}
	return parseToolText(s.t, response)
}
