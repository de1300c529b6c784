package rpc

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/mark3labs/mcp-go/mcp"

	"tessera/internal/util/jsonlines"
	"tessera/mcpserver/internal/keyedsem"
)

// drainTimeout is how long calls may run after the input closes. It covers one wait for the index, and still lets
// the process exit within two seconds.
const drainTimeout = 1400 * time.Millisecond

// ServeStdio serves newline-delimited messages until in is closed or ctx is cancelled. A pending read of in may
// continue after it returns.
func (s *Server) ServeStdio(ctx context.Context, in io.Reader, out io.Writer) error {
	conn := s.gate.NewStdioConn()
	stream := s.NewStream(ctx, conn, keyedsem.MaxWaiters, func(message []byte) error {
		_, err := out.Write(append(message, '\n'))
		return err
	})
	s.gate.LogTokenWarnings(ctx, conn)
	s.gate.WatchProjects(ctx, conn)
	go s.gate.RunMaintenance(stream.ctx, "stdio")

	readErr := make(chan error, 1)
	go func() { readErr <- receiveLines(stream, in) }()
	select {
	case err := <-readErr:
		stream.Close(drainTimeout)
		return err
	case <-stream.Done():
		stream.Close(0)
		return nil
	}
}

func receiveLines(stream *Stream, in io.Reader) error {
	for line, err := range jsonlines.Read(in) {
		switch {
		case stream.ctx.Err() != nil:
			return nil
		case errors.Is(err, jsonlines.ErrTooLong):
			stream.write(NewErrorResponse(nil, mcp.INVALID_REQUEST, err.Error()))
		case err != nil:
			return err
		default:
			stream.Receive(Parse(line), func() {})
		}
	}
	return nil
}
