package rpc_test

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"strings"
	"testing"

	"tessera/internal/fixture"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/rpc"
)

// A client exchanges raw lines with a stdio server, so that tests can check the wire format.
type client struct {
	t     testing.TB
	in    io.WriteCloser
	lines *bufio.Reader
	meta  string // the _meta member of each request, in protocol 2026-07-28
	id    int
	// notifications contains the notifications received while waiting for a response.
	notifications []message
}

type message struct {
	ID     json.RawMessage
	Method string
	Params json.RawMessage
	Error  struct{ Code int }
	Result struct {
		Content       []struct{ Text string }
		IsError       bool
		Tools         []struct{ Name string }
		Instructions  string
		ResultType    string
		RequestState  string
		InputRequests json.RawMessage
	}
}

// startServer starts a server that stops when its input closes or the test ends.
func startServer(t testing.TB, g *gate.Gate) (in io.WriteCloser, out io.Reader) {
	serverIn, in, err := os.Pipe()
	fixture.Must(t, err)
	clientOut, serverOut, err := os.Pipe()
	fixture.Must(t, err)
	done := make(chan error)
	go func() {
		err := rpc.NewServer(g, nil).ServeStdio(t.Context(), serverIn, serverOut)
		_, _ = serverOut.Close(), serverIn.Close()
		done <- err
	}()
	t.Cleanup(func() {
		_, _ = in.Close(), clientOut.Close()
		fixture.Must(t, <-done)
	})
	return in, clientOut
}

func dial(t testing.TB, g *gate.Gate) *client {
	in, out := startServer(t, g)
	return &client{t: t, in: in, lines: bufio.NewReader(out)}
}

// dialWithHandshake connects and sends initialize, with members appended to its parameters.
func dialWithHandshake(t testing.TB, g *gate.Gate, name, members string) *client {
	c := dial(t, g)
	reply := c.roundTrip("initialize", fmt.Sprintf(`"protocolVersion":"2025-06-18","clientInfo":{"name":%q,"version":"1"}%s`, name, members))
	if reply.Result.Instructions == "" {
		t.Fatalf("initialize returned %+v", reply)
	}
	c.send(`{"jsonrpc":"2.0","method":"notifications/initialized"}`)
	return c
}

func dialWithoutHandshake(t testing.TB, g *gate.Gate, name, capabilities string) *client {
	c := dial(t, g)
	c.meta = fmt.Sprintf(`"_meta":{"io.modelcontextprotocol/protocolVersion":"2026-07-28",`+
		`"io.modelcontextprotocol/clientInfo":{"name":%q,"version":"1"},"io.modelcontextprotocol/clientCapabilities":%s}`, name, capabilities)
	return c
}

func (c *client) send(line string) {
	c.t.Helper()
	_, err := io.WriteString(c.in, line+"\n")
	fixture.Must(c.t, err)
}

func (c *client) receive() (m message) {
	c.t.Helper()
	line, err := c.lines.ReadBytes('\n')
	fixture.Must(c.t, err)
	fixture.Must(c.t, json.Unmarshal(line, &m))
	return m
}

// sendRequest sends a request whose parameters consist of members.
func (c *client) sendRequest(method, members string) {
	c.t.Helper()
	c.id++
	c.send(fmt.Sprintf(`{"jsonrpc":"2.0","id":%d,"method":%q,"params":{%s}}`, c.id, method, strings.Trim(members+","+c.meta, ",")))
}

// receiveNonNotification returns the next message that has an ID.
func (c *client) receiveNonNotification() message {
	c.t.Helper()
	for {
		m := c.receive()
		if m.ID != nil {
			return m
		}
		c.notifications = append(c.notifications, m)
	}
}

func (c *client) roundTrip(method, members string) message {
	c.t.Helper()
	c.sendRequest(method, members)
	return c.receiveNonNotification()
}

func formatToolCall(tool, arguments string) string {
	return fmt.Sprintf(`"name":%q,"arguments":%s`, tool, arguments)
}

func (c *client) callTool(tool, arguments string) string {
	c.t.Helper()
	return c.getText(c.roundTrip("tools/call", formatToolCall(tool, arguments)))
}

func (c *client) getText(m message) string {
	c.t.Helper()
	if len(m.Result.Content) != 1 || m.Result.IsError != strings.HasPrefix(m.Result.Content[0].Text, "Error: ") {
		c.t.Fatalf("expected one text block, with isError if it is an error; got %+v", m)
	}
	return m.Result.Content[0].Text
}

// listTools returns the tool names, each surrounded by spaces.
func (c *client) listTools() string {
	names := " "
	for _, tool := range c.roundTrip("tools/list", "").Result.Tools {
		names += tool.Name + " "
	}
	return names
}
