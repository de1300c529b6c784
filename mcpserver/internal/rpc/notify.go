package rpc

import (
	"context"
	"sync"
	"time"

	"github.com/mark3labs/mcp-go/mcp"
	"github.com/mark3labs/mcp-go/server"
)

const progressInterval = 100 * time.Millisecond

// sendNotification sends a notification to the client of a request. A Stream writes it synchronously, so that it
// precedes the response. A send error does not fail the call.
func (s *Server) sendNotification(ctx context.Context, method string, params map[string]any) {
	if stream, ok := server.ClientSessionFromContext(ctx).(*Stream); ok {
		stream.write(outgoingMessage{Method: method, Params: params})
		return
	}
	_ = s.MCP.SendNotificationToClient(ctx, method, params)
}

// newProgressReporter returns a callback that sends rate-limited progress notifications with increasing counts.
func (s *Server) newProgressReporter(ctx context.Context, token mcp.ProgressToken) func(doneCount, totalCount int) {
	var (
		mu         sync.Mutex
		lastCount  = -1
		lastSentAt time.Time
	)
	return func(doneCount, totalCount int) {
		mu.Lock()
		defer mu.Unlock()
		if doneCount <= lastCount || doneCount != totalCount && time.Since(lastSentAt) < progressInterval {
			return
		}
		lastCount, lastSentAt = doneCount, time.Now()
		params := map[string]any{"progressToken": token, "progress": doneCount}
		if totalCount >= doneCount {
			params["total"] = totalCount
		}
		s.sendNotification(ctx, string(mcp.MethodNotificationProgress), params)
	}
}
