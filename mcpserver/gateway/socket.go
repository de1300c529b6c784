package gateway

import (
	"context"
	"errors"
	"sync"
	"sync/atomic"
	"time"

	"github.com/coder/websocket"

	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/guard"
)

// A socket is a request upgraded to a WebSocket. A background goroutine reads it, because the library closes a
// socket without a close reason when a read is cancelled.
type socket struct {
	*request
	ws     *websocket.Conn
	frames chan *frame
	// conn is the current gate connection. A successful challenge replaces it.
	conn atomic.Pointer[gate.Conn]
	// readCtx is cancelled, with a cause, when no more messages can be read.
	readCtx    context.Context
	cancelRead context.CancelCauseFunc
	background sync.WaitGroup
}

// A frame is a complete message. Call release after using it.
type frame struct {
	data    []byte
	release func()
}

var (
	errDisconnected = errors.New("the client has disconnected")
	errFrameTimeout = gate.Errorf(guard.TooSlow, "timed out reading the message; send it without delays")
)

func openSocket(req *request, ws *websocket.Conn, conn *gate.Conn) *socket {
	ws.SetReadLimit(-1) // readMessage enforces the size limit
	s := &socket{request: req, ws: ws, frames: make(chan *frame)}
	s.conn.Store(conn)
	s.readCtx, s.cancelRead = context.WithCancelCause(req.ctx)
	s.background.Go(func() { s.cancelRead(s.readFrames()) })
	s.background.Go(s.sendPings)
	return s
}

func (s *socket) readFrames() error {
	for {
		_, message, err := s.ws.Reader(s.ctx)
		if err != nil {
			return errDisconnected
		}
		timeoutTimer := time.AfterFunc(s.g.timeouts.Request, func() { s.cancelRead(errFrameTimeout) })
		data, release, err := s.readMessage(message, s.conn.Load().Token())
		timeoutTimer.Stop()
		if err != nil {
			return err
		}
		select {
		case s.frames <- &frame{data, release}:
		case <-s.readCtx.Done():
			release()
			return nil
		}
	}
}

func (s *socket) sendPings() {
	for tick := time.Tick(pingInterval); ; {
		select {
		case <-s.readCtx.Done():
			return
		case <-tick:
		}
		ctx, cancel := context.WithTimeout(s.readCtx, s.g.timeouts.Idle)
		if s.ws.Ping(ctx) != nil {
			s.cancelRead(errDisconnected)
		}
		cancel()
	}
}

// receiveFrame returns the client's next message, or the reason that reading stopped.
func (s *socket) receiveFrame(ctx context.Context) (*frame, error) {
	select {
	case f := <-s.frames:
		return f, nil
	case <-s.readCtx.Done():
		return nil, context.Cause(s.readCtx)
	case <-ctx.Done():
		return nil, context.Cause(ctx)
	}
}

func (s *socket) write(message []byte) error {
	return s.ws.Write(s.ctx, websocket.MessageText, message)
}

// maxCloseReasonBytes is the size limit of the reason in a close frame.
const maxCloseReasonBytes = 123

// close sends cause as the close reason, and waits for the background goroutines.
func (s *socket) close(cause error) {
	status, problem := websocket.StatusGoingAway, guard.NewProblem(cause)
	switch problem.Code {
	case gate.Unauthenticated, guard.TooSlow:
		status = websocket.StatusPolicyViolation
	case guard.TooLarge:
		status = websocket.StatusMessageTooBig
	case gate.RateLimited:
		status = websocket.StatusTryAgainLater
	}
	s.cancelRead(cause)
	_ = s.ws.Close(status, gate.Truncate(problem.Message, maxCloseReasonBytes)) // closes the socket even if the client does not respond
	s.background.Wait()
}
