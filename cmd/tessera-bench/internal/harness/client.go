package harness

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"os"
	"os/exec"
	"time"

	"tessera/cmd/tessera-bench/internal/measure"
	"tessera/cmd/tessera-bench/internal/require"
)

// responseTimeout is the time after which an unresponsive server is killed.
const responseTimeout = 2 * time.Minute

// A Client is a sequential MCP stdio client. It times a call from writing the request to reading the last byte of
// the response, excluding decoding.
type Client struct {
	cmd    *exec.Cmd
	stdin  io.WriteCloser
	stdout *bufio.Reader
	lastID int
	// logPath is the server's stderr. It is a file so that logging does not wake the client.
	logPath string
}

// Connect starts cmd and performs the MCP handshake.
func (d *DataDir) Connect(cmd *exec.Cmd) *Client {
	log := require.Value(os.CreateTemp(d.bench.WorkDir, "server-*.log"))
	defer log.Close()
	cmd.Stderr = log
	in, out := require.Value(cmd.StdinPipe()), require.Value(cmd.StdoutPipe())
	require.NoError(cmd.Start())
	c := &Client{cmd: cmd, stdin: in, stdout: bufio.NewReaderSize(out, 128<<10), logPath: log.Name()}
	_, _, err := c.sendRequest("initialize", []byte(InitializeParams))
	if err == nil {
		_, err = io.WriteString(in, `{"jsonrpc":"2.0","method":"notifications/initialized"}`+"\n")
	}
	if err != nil {
		c.Close()
	}
	return require.Value(c, err)
}

// PID returns the server's process id.
func (c *Client) PID() int { return c.cmd.Process.Pid }

// Kill terminates the server immediately. It may be called during a call, and Close must still be called.
func (c *Client) Kill() { _ = c.cmd.Process.Kill() }

// Close stops the server and waits for it to exit. It is idempotent.
func (c *Client) Close() {
	defer time.AfterFunc(10*time.Second, c.Kill).Stop()
	_, _, _ = c.stdin.Close(), c.cmd.Wait(), os.Remove(c.logPath) // failures are reported by the calls
}

func (c *Client) sendRequest(method string, params []byte) (ToolResult, time.Duration, error) {
	c.lastID++
	message := fmt.Appendf(nil, `{"jsonrpc":"2.0","id":%d,"method":%q,"params":%s}`+"\n", c.lastID, method, params)
	defer time.AfterFunc(responseTimeout, c.Kill).Stop()
	start := time.Now()
	if _, err := c.stdin.Write(message); err != nil {
		return ToolResult{}, 0, c.wrapConnectionError(err)
	}
	for {
		line, err := c.stdout.ReadBytes('\n')
		elapsed := time.Since(start)
		if err != nil {
			return ToolResult{}, 0, c.wrapConnectionError(err)
		}
		var response struct {
			ID     int             `json:"id"`
			Result ToolResult      `json:"result"`
			Error  json.RawMessage `json:"error"`
		}
		switch err := json.Unmarshal(line, &response); {
		case err != nil:
			return ToolResult{}, 0, fmt.Errorf("invalid JSON-RPC response %.200q: %w", line, err)
		case response.Error != nil:
			return ToolResult{}, 0, fmt.Errorf("%s: %s", method, response.Error)
		case response.ID == c.lastID:
			return response.Result, elapsed, nil
		}
	}
}

func (c *Client) wrapConnectionError(err error) error {
	log, _ := os.ReadFile(c.logPath)
	return fmt.Errorf("the server exited or timed out (%w); end of its log:\n%s", err, measure.TailLog(log))
}

// InitializeParams are the params of the MCP initialize request.
const InitializeParams = `{"protocolVersion":"2025-06-18","capabilities":{},"clientInfo":{"name":"tessera-bench","version":"1"}}`
