package main

import (
	"bufio"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net"
	"os"
	"path/filepath"
	"sync"

	"tessera/cmd/tessera/internal/clients"
	"tessera/mcpserver"
)

// A socketHeader is the first line of a connection to run's socket. MCP follows it.
type socketHeader struct {
	// Token replaces the token of run, so that a delegate's sub-agent has its own narrower scope.
	Token       string `json:"token"`
	TextReplies bool   `json:"text_replies"`
}

// serveSocket serves MCP under token on a new Unix socket, for a child that cannot open the store and starts in
// workDir. Only this user can connect. Call stop after the child exits.
func (a *app) serveSocket(ctx context.Context, token, workDir string) (path string, stop func() error, err error) {
	dir, err := os.MkdirTemp("", "tessera-")
	if err != nil {
		return "", nil, err
	}
	path = filepath.Join(dir, "mcp")
	listener, err := net.Listen("unix", path)
	if err != nil {
		return "", nil, errors.Join(fmt.Errorf("%w; set TMPDIR to a shorter path", err), os.RemoveAll(dir))
	}
	ctx, cancel := context.WithCancel(ctx)
	var connections sync.WaitGroup
	connections.Go(func() {
		for {
			conn, err := listener.Accept()
			if err != nil {
				return
			}
			connections.Go(func() {
				defer conn.Close()
				defer context.AfterFunc(ctx, func() { _ = conn.Close() })() // unblocks a pending read or write
				if err := a.serveConnection(ctx, conn, token, workDir); err != nil {
					a.options.Logger.Debug("a connection to the socket failed", "error", err)
				}
			})
		}
	})
	return path, func() error {
		cancel()
		err := listener.Close()
		connections.Wait()
		return errors.Join(err, os.RemoveAll(dir))
	}, nil
}

func (a *app) serveConnection(ctx context.Context, conn net.Conn, defaultToken, workDir string) error {
	reader := bufio.NewReader(conn)
	line, err := reader.ReadSlice('\n')
	if err != nil {
		return err
	}
	var header socketHeader
	if err := json.Unmarshal(line, &header); err != nil {
		return err
	}
	server, err := mcpserver.New(ctx, a.dataDir, mcpserver.Options{
		Token: cmp.Or(header.Token, defaultToken), TextReplies: header.TextReplies, WorkDir: workDir, RequireAuth: true, Version: a.options.Version,
	})
	if err != nil {
		return err
	}
	return errors.Join(server.ServeStdio(ctx, reader, conn), server.Close())
}

// getSocketPath returns the socket of an enclosing run, or "".
func getSocketPath() string {
	if path := os.Getenv(clients.SocketVariable); !clients.IsUnexpanded(path) {
		return path
	}
	return ""
}

// relayToSocket connects stdin and stdout to the socket at path, until the server closes it or ctx is cancelled.
func (a *app) relayToSocket(ctx context.Context, path string) error {
	conn, err := net.DialUnix("unix", nil, &net.UnixAddr{Name: path})
	if err != nil {
		return fmt.Errorf("the `tessera run` that set %s has exited: %w; start the client again", clients.SocketVariable, err)
	}
	defer conn.Close()
	defer context.AfterFunc(ctx, func() { _ = conn.Close() })()
	if err := json.NewEncoder(conn).Encode(socketHeader{a.options.Token, a.options.TextReplies}); err != nil {
		return err
	}
	go func() {
		_, _ = io.Copy(conn, a.stdin) // on any error, the server sees EOF and closes the connection
		_ = conn.CloseWrite()
	}()
	if _, err := io.Copy(a.stdout.file, conn); ctx.Err() == nil {
		return err
	}
	return nil
}
