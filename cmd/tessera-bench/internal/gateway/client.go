package gateway

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"time"

	"tessera/cmd/tessera-bench/internal/corpus"
	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/measure"
	"tessera/cmd/tessera-bench/internal/report"
	"tessera/cmd/tessera-bench/internal/require"
	"tessera/internal/toolapi"
)

// responseTimeout is the maximum time to wait for a gateway.
const responseTimeout = time.Minute

// A client is an MCP HTTP client with a dedicated token, connection and session.
type client struct {
	http                *http.Client
	url, token, session string
	lastID              int
}

func (s *server) newClient(token string) *client {
	return &client{http: &http.Client{Transport: new(http.Transport), Timeout: responseTimeout}, url: "http://" + s.address + "/mcp", token: token}
}

func (c *client) post(ctx context.Context, body io.Reader) (status int, reply []byte, _ error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, c.url, body)
	if err != nil {
		return 0, nil, err
	}
	request.Header = http.Header{
		"Authorization": {"Bearer " + c.token}, "Mcp-Session-Id": {c.session},
		"Content-Type": {"application/json"}, "Accept": {"application/json, text/event-stream"},
	}
	response, err := c.http.Do(request)
	if err != nil {
		return 0, nil, err
	}
	defer response.Body.Close()
	c.session = cmp.Or(response.Header.Get("Mcp-Session-Id"), c.session)
	reply, err = io.ReadAll(response.Body)
	return response.StatusCode, reply, err
}

func (c *client) postToolCall(ctx context.Context, tool string, arguments []byte) (status int, reply []byte, _ error) {
	c.lastID++
	return c.post(ctx, bytes.NewReader(fmt.Appendf(nil, `{"jsonrpc":"2.0","id":%d,"method":"tools/call","params":{"name":%q,"arguments":%s}}`, c.lastID, tool, arguments)))
}

// call returns a tool's reply. A rejected call returns a [harness.ToolError].
func (c *client) call(ctx context.Context, args toolapi.Args) (harness.Reply, error) {
	status, body, err := c.postToolCall(ctx, args.ToolName(), toolapi.EncodeArgs(args))
	if err != nil {
		return harness.Reply{}, err
	}
	var response struct {
		Error  struct{ Message string }
		Result harness.ToolResult
	}
	switch err := json.Unmarshal(body, &response); {
	case response.Error.Message != "":
		return harness.Reply{}, harness.ToolError(response.Error.Message)
	case err != nil || len(response.Result.Content) != 1:
		return harness.Reply{}, fmt.Errorf("status %d, %.300s", status, body)
	}
	return response.Result.Parse()
}

// search returns an error unless the reply is complete and has results.
func (c *client) search(ctx context.Context, q corpus.Query) error {
	reply, err := c.call(ctx, q.Args)
	if err == nil && len(reply.Results) == 0 {
		err = errors.New("no results")
	}
	if err != nil {
		return fmt.Errorf("%s: %w: %.300s", harness.FormatCall(q.Args), err, reply.Text)
	}
	return nil
}

// initialize opens the client's MCP session.
func (c *client) initialize(ctx context.Context) error {
	const request = `{"jsonrpc":"2.0","id":0,"method":"initialize","params":` + harness.InitializeParams + "}"
	if _, reply, err := c.post(ctx, strings.NewReader(request)); c.session == "" {
		return cmp.Or(err, fmt.Errorf("initialize: %.300s", reply))
	}
	return nil
}

// connectClients initializes n clients, and waits until the gateway's index is up to date.
func (r *benchmark) connectClients(ctx context.Context, s *server, n int) []*client {
	clients := make([]*client, n)
	for i := range clients {
		clients[i] = s.newClient(r.tokens[i])
		require.NoError(clients[i].initialize(ctx))
	}
	for deadline := time.Now().Add(responseTimeout); ; {
		if err := clients[0].search(ctx, r.queries[0]); !errors.Is(err, harness.ErrIncomplete) || time.Now().After(deadline) {
			return require.Value(clients, err)
		}
	}
}

// runSearches makes each client cycle through the queries for duration, sleeping for delay after each.
func (r *benchmark) runSearches(ctx context.Context, clients []*client, duration, delay time.Duration) *requestStats {
	var t requestStats
	runWorkers(ctx, len(clients), duration, delay, func(worker, round int) {
		t.record(func() error { return clients[worker].search(ctx, r.queries[(worker+round)%len(r.queries)]) })
	})
	return &t
}

// runWorkers runs n goroutines that each call step repeatedly, at least once, until duration elapses.
func runWorkers(ctx context.Context, n int, duration, delay time.Duration, step func(worker, round int)) {
	var workers sync.WaitGroup
	end := time.Now().Add(duration)
	for worker := range n {
		workers.Go(func() {
			for round := 0; round == 0 || harness.Sleep(ctx, delay) == nil && time.Now().Before(end); round++ {
				step(worker, round)
			}
		})
	}
	workers.Wait()
}

// requestStats records the latencies of successful requests, and counts failures.
type requestStats struct {
	mu           sync.Mutex
	durations    measure.Durations
	failureCount int
	err          error // the first failure
}

func (t *requestStats) record(request func() error) {
	start := time.Now()
	err := request()
	elapsed := time.Since(start)
	t.mu.Lock()
	defer t.mu.Unlock()
	if err != nil {
		t.failureCount, t.err = t.failureCount+1, cmp.Or(t.err, err)
		return
	}
	t.durations = append(t.durations, elapsed)
}

func (t *requestStats) formatPercentiles() string {
	if len(t.durations) == 0 {
		return ""
	}
	return report.FormatDuration(t.durations.P50()) + ", " + report.FormatDuration(t.durations.P95())
}
