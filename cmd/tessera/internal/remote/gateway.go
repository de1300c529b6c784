// Package remote is the client of a gateway: the stdio bridge, the sign-in flow, and token storage in the OS
// keystore.
package remote

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"time"

	"github.com/coder/websocket"

	"tessera/internal/discovery"
	"tessera/mcpserver/gateway"
)

// A Gateway is a gateway's normalized base URL.
type Gateway string

// Parse normalizes a gateway's URL, which may end in /mcp or /ws.
func Parse(text string) (Gateway, error) {
	u, err := url.Parse(text)
	if err != nil || u.Hostname() == "" || u.Scheme != "http" && u.Scheme != "https" {
		return "", errors.New("the gateway's URL must look like https://code.example.com:7777 or http://127.0.0.1:7777")
	}
	host := strings.ToLower(u.Hostname())
	switch addr, _ := netip.ParseAddr(host); {
	case u.User != nil || u.RawQuery != "" || u.Fragment != "":
		return "", errors.New("the gateway's URL must contain no user, query or fragment; a token must not be in a URL")
	case u.Scheme == "http" && host != "localhost" && !addr.IsLoopback():
		return "", fmt.Errorf("plain HTTP would send the token to %s unencrypted; use https://", host)
	}
	defaultPort := map[string]string{"http": ":80", "https": ":443"}[u.Scheme]
	path := strings.TrimSuffix(strings.TrimSuffix(strings.TrimRight(u.EscapedPath(), "/"), "/mcp"), "/ws")
	return Gateway(u.Scheme + "://" + strings.TrimSuffix(strings.ToLower(u.Host), defaultPort) + path), nil
}

// A statusError is an HTTP error response from a gateway.
type statusError struct {
	status  int
	message string
}

func (r statusError) Error() string { return r.message }

const (
	dialTimeout = 10 * time.Second
	// maxResponseBytes far exceeds any valid response, and only guards against a faulty gateway.
	maxResponseBytes = 16 << 20
)

// dial opens a WebSocket, which carries progress, cancellation and elicitation as stdio does.
func (g Gateway) dial(ctx context.Context, token, format string) (*websocket.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, dialTimeout)
	defer cancel()
	header := http.Header{"User-Agent": {"tessera"}}
	if token != "" {
		header.Set("Authorization", "Bearer "+strings.TrimSpace(token))
	}
	if format != "" {
		header.Set(gateway.FormatHeader, format)
	}
	//nolint:bodyclose // the library owns the body
	ws, response, err := websocket.Dial(ctx, string(g)+"/ws", &websocket.DialOptions{HTTPClient: discovery.NewClient(), HTTPHeader: header, Subprotocols: []string{"mcp"}})
	if err != nil {
		return nil, g.wrapDialError(response, err)
	}
	ws.SetReadLimit(maxResponseBytes)
	if token == "" {
		if _, _, err := ws.Read(ctx); err != nil { // discard the challenge, which requires a token
			return nil, g.wrapDialError(nil, err)
		}
	}
	return ws, nil
}

func (g Gateway) wrapDialError(response *http.Response, err error) error {
	if response == nil {
		if cause, ok := errors.AsType[*url.Error](err); ok {
			err = cause.Err
		}
		return fmt.Errorf("cannot reach the gateway at %s: %w; check the URL, and that the gateway is running", g, err)
	}
	return parseStatusError(response.Body, response.StatusCode, fmt.Sprintf("%s/ws returned %s; check the URL, and that any proxy forwards WebSockets", g, response.Status))
}

// parseStatusError returns the gateway's error message in body, or else fallbackMessage.
func parseStatusError(body io.Reader, status int, fallbackMessage string) error {
	var response struct{ Error struct{ Message string } }
	if body != nil {
		_ = json.NewDecoder(body).Decode(&response) // a proxy's response may not be JSON
	}
	return statusError{status, cmp.Or(response.Error.Message, fallbackMessage)}
}

func isUnauthorized(err error) bool {
	r, _ := errors.AsType[statusError](err)
	return r.status == http.StatusUnauthorized
}

// isTransient reports whether a connection error is consistent with a gateway restart.
func isTransient(err error) bool {
	if r, ok := errors.AsType[statusError](err); ok {
		return r.status >= http.StatusBadGateway
	}
	_, isNetworkError := errors.AsType[*net.OpError](err)
	return isNetworkError || errors.Is(err, io.EOF)
}

// CheckToken returns nil if the gateway accepts token.
func (g Gateway) CheckToken(ctx context.Context, token string) error {
	ws, err := g.dial(ctx, token, "")
	if err == nil {
		_ = ws.Close(websocket.StatusNormalClosure, "") // the token was accepted
	}
	return err
}
