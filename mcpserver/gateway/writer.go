package gateway

import (
	"bytes"
	"fmt"
	"maps"
	"net/http"
	"sync"
	"time"

	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/guard"
)

// An mcpWriter is the response writer for mcp-go. It intercepts the response to a rate-limited call and mcp-go's
// plain-text errors, so that the gateway can send them in its own error format.
type mcpWriter struct {
	request *request
	// header is used only by mcp-go, because a call may start the response concurrently; see [mcpWriter.send].
	header http.Header

	// mu serializes the gateway's writes with mcp-go's.
	mu             sync.Mutex
	status         int
	intercepted    *bytes.Buffer
	keepAliveTimer *time.Timer // nil unless a stream is open
}

// keepAliveInterval is the time between SSE comments, which stop proxies from closing an idle stream.
const keepAliveInterval = 15 * time.Second

func (r *mcpWriter) Header() http.Header { return r.header }
func (r *mcpWriter) CanStream() bool     { return true }

const eventStreamType = "text/event-stream"

func (r *mcpWriter) WriteHeader(status int) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.startResponse(status, r.header)
}

func (r *mcpWriter) startResponse(status int, header http.Header) {
	if r.status != 0 {
		return
	}
	r.status = status
	responseHeader := r.request.w.Header()
	maps.Copy(responseHeader, header)
	if r.request.rateLimitErr.Load() != nil || status >= http.StatusBadRequest && responseHeader.Get("Content-Type") != "application/json" {
		r.intercepted = new(bytes.Buffer)
		return
	}
	responseHeader.Set("Cache-Control", "no-store")
	responseHeader.Set("X-Accel-Buffering", "no") // disables response buffering in nginx
	r.request.w.WriteHeader(status)
	if r.isStreaming() {
		r.keepAliveTimer = time.AfterFunc(r.request.g.keepAliveInterval, r.sendComment)
	}
}

func (r *mcpWriter) isStreaming() bool {
	return r.request.w.Header().Get("Content-Type") == eventStreamType
}

// send writes message as an SSE event, and starts the stream if necessary.
func (r *mcpWriter) send(message []byte) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.startResponse(http.StatusOK, http.Header{"Content-Type": {eventStreamType}})
	_ = r.writeEvent(message) // a write error cancels the request's context
}

func (r *mcpWriter) writeEvent(message []byte) error {
	fmt.Fprintf(r.request.w, "event: message\ndata: %s\n\n", bytes.TrimSpace(message))
	return http.NewResponseController(r.request.w).Flush()
}

func (r *mcpWriter) sendComment() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.keepAliveTimer != nil {
		fmt.Fprint(r.request.w, ": keep-alive\n\n")
		_ = http.NewResponseController(r.request.w).Flush() // a write error cancels the request's context
		r.keepAliveTimer.Reset(r.request.g.keepAliveInterval)
	}
}

// close stops the keep-alive timer. It must be called before the handler returns.
func (r *mcpWriter) close() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.keepAliveTimer != nil {
		r.keepAliveTimer.Stop()
		r.keepAliveTimer = nil
	}
}

func (r *mcpWriter) Write(data []byte) (int, error) {
	r.mu.Lock()
	defer r.mu.Unlock()
	r.startResponse(http.StatusOK, r.header)
	switch {
	case r.intercepted != nil:
		return r.intercepted.Write(data)
	case r.isStreaming() && r.header.Get("Content-Type") != eventStreamType: // mcp-go's JSON result, after send started a stream
		return len(data), r.writeEvent(data)
	}
	return r.request.w.Write(data)
}

func (r *mcpWriter) Flush() {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.status != 0 && r.intercepted == nil {
		_ = http.NewResponseController(r.request.w).Flush() // the next write reports the error
	}
}

// getInterceptedError converts an intercepted response to an error, or returns nil.
func (r *mcpWriter) getInterceptedError() error {
	if r.intercepted == nil {
		return nil
	}
	if rateLimitErr := r.request.rateLimitErr.Load(); rateLimitErr != nil {
		return *rateLimitErr
	}
	code := gate.Internal
	switch r.status {
	case http.StatusBadRequest:
		code = gate.InvalidArgument
	case http.StatusNotFound:
		code = gate.NotFound
	case http.StatusMethodNotAllowed:
		code = guard.WrongMethod
	}
	return gate.Errorf(code, "%s", bytes.TrimSpace(r.intercepted.Bytes()))
}
