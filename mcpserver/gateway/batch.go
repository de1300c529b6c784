package gateway

import (
	"bytes"
	"encoding/json"
	"net/http"
	"sync"

	"github.com/mark3labs/mcp-go/mcp"
	"github.com/mark3labs/mcp-go/server"

	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/guard"
	"tessera/mcpserver/internal/rpc"
)

// forwardBatch passes each message to mcp-go separately, because it does not support batches.
func (x mcpRequest) forwardBatch(transport *server.StreamableHTTPServer, conn *gate.Conn, protocol string) error {
	batch := x.message.Batch
	for i := range batch {
		if err := x.countMessage(conn, &batch[i]); err != nil {
			return err
		}
	}
	if err := x.message.CheckBatch(protocol); err != nil {
		return err
	}
	writers := make([]bufferedWriter, len(batch))
	var handlers sync.WaitGroup
	for i := range batch {
		handlers.Go(func() { _ = x.handleMessage(x.ctx, &writers[i], transport, conn, &batch[i]) }) // errors of notifications cannot be reported
	}
	handlers.Wait()

	var responses []any
	for i := range writers {
		switch text := bytes.TrimSpace(writers[i].Bytes()); {
		case json.Valid(text):
			responses = append(responses, json.RawMessage(text))
		case len(text) > 0: // one of mcp-go's plain-text errors
			responses = append(responses, rpc.NewErrorResponse(batch[i].ID, mcp.INVALID_REQUEST, string(text)))
		}
	}
	if responses == nil {
		x.w.WriteHeader(http.StatusAccepted)
		return nil
	}
	text, _ := gate.Marshal(responses) // each response is valid JSON
	guard.WriteJSON(x.w, http.StatusOK, text)
	return nil
}

// A bufferedWriter records a response body. It cannot stream, so mcp-go sends it no notifications.
type bufferedWriter struct{ bytes.Buffer }

func (*bufferedWriter) Header() http.Header { return http.Header{} }
func (*bufferedWriter) WriteHeader(int)     {}
func (*bufferedWriter) Flush()              {}
func (*bufferedWriter) CanStream() bool     { return false }
