package remote

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"
	"net/http/httptest"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/coder/websocket"

	"tessera/internal/fixture"
)

func TestParse(t *testing.T) {
	for text, expected := range map[string]Gateway{
		"http://127.0.0.1:7777/":              "http://127.0.0.1:7777",
		"http://[::1]:7777/ws":                "http://[::1]:7777",
		"HTTP://LocalHost:80/mcp":             "http://localhost",
		"https://Code.example.com:443/a/mcp/": "https://code.example.com/a",
	} {
		if actual, err := Parse(text); actual != expected {
			t.Errorf("%s: got %s, %v", text, actual, err)
		}
	}
	for text, expected := range map[string]string{
		"http://code.example.com":          "plain HTTP",
		"http://localhost.example.com":     "plain HTTP",
		"http://192.0.2.1:7777":            "plain HTTP",
		"https://a:b@code.example.com":     "must not be in a URL",
		"https://code.example.com?token=a": "must not be in a URL",
		"127.0.0.1:7777":                   "must look like",
		"":                                 "must look like",
	} {
		_, err := Parse(text)
		fixture.AssertContains(t, fmt.Sprint(text, " ", err), expected)
	}
}

func TestRedirectIsNotFollowed(t *testing.T) {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if r.URL.Path != "/ws" {
			t.Errorf("the redirect to %s was followed", r.URL)
		}
		http.Redirect(w, r, "/elsewhere", http.StatusFound)
	}))
	defer server.Close()
	fixture.AssertContains(t, fmt.Sprint(Gateway(server.URL).CheckToken(t.Context(), "a")), "returned 302")
}

// sendAndDisconnect returns the bridge's output when the gateway reads message and then closes the connection.
func sendAndDisconnect(t *testing.T, message string) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if ws, err := websocket.Accept(w, r, nil); err == nil {
			_, _, _ = ws.Read(r.Context())
			_ = ws.CloseNow()
		}
	}))
	defer server.Close()
	var out strings.Builder
	fixture.Must(t, Gateway(server.URL).RunBridge(t.Context(), NewStaticSource("a"), "", strings.NewReader(message), &out, slog.New(slog.DiscardHandler)))
	return out.String()
}

func TestPendingCallFailsOnDisconnect(t *testing.T) {
	out := sendAndDisconnect(t, `{"jsonrpc":"2.0","id":"a","method":"tools/call","params":{"name":"reindex"}}`)
	fixture.AssertContains(t, out, `"id":"a"`, `"isError":true`, "Error: the connection to the gateway was lost")
	fixture.AssertElements(t, "responses", []int{strings.Count(out, "\n")}, 1)
}

func TestPendingBatchFailsOnDisconnect(t *testing.T) {
	out := sendAndDisconnect(t, `[{"jsonrpc":"2.0","id":"a","method":"ping"},{"jsonrpc":"2.0","method":"notifications/initialized"},{"jsonrpc":"2.0","id":"b","method":"ping"}]`)
	fixture.AssertContains(t, out, `[{"jsonrpc":"2.0","id":"a","error"`, `[{"jsonrpc":"2.0","id":"b","error"`)
	fixture.AssertElements(t, "responses", []int{strings.Count(out, "\n")}, 2)
}

func TestKeystoreRequestTimesOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		blocked := make(chan string)
		defer close(blocked)
		request := func() (string, error) { return <-blocked, nil }
		_, err := Gateway("").callKeystore(t.Context(), request)
		fixture.AssertContains(t, fmt.Sprint(err), "did not respond within 8s", "TESSERA_SESSION_ID")

		cancelledCtx, cancel := context.WithCancel(t.Context())
		time.AfterFunc(time.Second, cancel)
		_, err = Gateway("").callKeystore(cancelledCtx, request)
		fixture.AssertElements(t, "after a signal", []error{err}, context.Canceled)
	})
}
