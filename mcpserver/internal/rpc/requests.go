package rpc

import (
	"context"
	"encoding/json"

	"github.com/mark3labs/mcp-go/mcp"
)

const (
	// MaxRunning is the maximum number of concurrent requests per token on a stream.
	MaxRunning = 64
	// bytesPerSlot is the request size that occupies one slot of a stream's capacity.
	bytesPerSlot = 32 << 10
)

// A request is a pending request of a [Stream].
type request struct {
	cancel      context.CancelFunc
	isCancelled bool // by the client, so no response is sent
}

// startRequest runs a request in the background. The request is registered before startRequest returns, so that the
// next message can cancel it.
func (st *Stream) startRequest(message *Message, respond func(response any)) {
	slotCount := min(st.capacity, int64(1+max(len(message.Text), len(message.Params.Arguments))/bytesPerSlot))
	if st.slots.Acquire(st.ctx, slotCount) != nil {
		respond(nil)
		return
	}
	parent := st.ctx
	if message.Method == mcp.MethodSubscriptionsListen {
		parent = st.inputCtx
	}
	ctx, cancel := context.WithCancel(parent)
	finish := func(response any) {
		respond(response)
		cancel()
		st.slots.Release(slotCount)
	}
	if !st.addRequest(string(message.ID), cancel) {
		finish(NewErrorResponse(nil, mcp.INVALID_REQUEST, "a running request has this id; use a unique id for each request"))
		return
	}
	st.dispatch(func() {
		response := st.handleWithLimit(ctx, message)
		if st.removeRequest(string(message.ID)).isCancelled {
			response = nil
		}
		finish(response)
	})
}

// handleWithLimit limits concurrency per token, so that agents on the same stream do not delay each other.
func (st *Stream) handleWithLimit(ctx context.Context, message *Message) (response any) {
	var arguments struct {
		Token string `json:"session_id"`
	}
	_ = json.Unmarshal(message.Params.Arguments, &arguments) // the gate rejects malformed arguments
	// Waiting fails only if ctx is cancelled, and that call still needs its audit row.
	if release, err := st.limiter.Acquire(ctx, arguments.Token); err == nil {
		defer release()
	}
	return st.handle(ctx, message)
}

// dispatch runs job on an idle goroutine if there is one, because its stack has already grown. That makes
// BenchmarkRoundTrip 7% faster.
func (st *Stream) dispatch(job func()) {
	select {
	case st.jobs <- job:
	default:
		go func() {
			for {
				job()
				select {
				case job = <-st.jobs:
				case <-st.ctx.Done():
					return
				}
			}
		}()
	}
}

func (st *Stream) addRequest(id string, cancel context.CancelFunc) (isAdded bool) {
	st.mu.Lock()
	defer st.mu.Unlock()
	if st.requests[id] != nil {
		return false
	}
	st.requests[id] = &request{cancel: cancel}
	return true
}

func (st *Stream) removeRequest(id string) *request {
	st.mu.Lock()
	defer st.mu.Unlock()
	r := st.requests[id]
	delete(st.requests, id)
	return r
}

func (st *Stream) cancelRequest(id string) {
	st.mu.Lock()
	defer st.mu.Unlock()
	if r := st.requests[id]; r != nil {
		r.isCancelled = true
		r.cancel()
	}
}
