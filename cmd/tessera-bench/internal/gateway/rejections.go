package gateway

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"strings"
	"sync"
	"time"

	"tessera/cmd/tessera-bench/internal/report"
	"tessera/cmd/tessera-bench/internal/require"
)

const (
	// rejectionDuration exceeds the gateway's body read timeout.
	rejectionDuration   = 15 * time.Second
	slowClientCount     = 200
	invalidClientCount  = 4 // per request type, except slow requests
	invalidRequestDelay = 10 * time.Millisecond
	// Valid clients stay below lowRateLimit.
	validClientCount  = 10
	validRequestDelay = 200 * time.Millisecond
	// lowRateLimit is exhausted before the measurement starts.
	lowRateLimit = 100
)

// measureRejections sends requests that the gateway must reject, while valid clients search.
func (r *benchmark) measureRejections(ctx context.Context) {
	r.LogProgress("slow, oversized and over-rate requests")
	s := startGateway(ctx, r.Bench, r.dataDir, "--rate", fmt.Sprint(lowRateLimit))
	defer s.stop()
	clients := r.connectClients(ctx, s, min(validClientCount, r.ClientCount))
	token := r.tokens[r.ClientCount]
	for c := s.newClient(token); c.lastID < lowRateLimit; {
		require.NoError(c.search(ctx, r.queries[0]))
	}

	newSlowSender := func(start string) func(*client) error {
		return func(*client) error { return s.sendPartialRequest("POST /mcp HTTP/1.1\r\nHost: localhost\r\n" + start) }
	}
	largeBody := make([]byte, 4<<20)
	kinds := []struct {
		name         string
		workers      int
		send         func(*client) error
		requestStats requestStats
	}{
		{name: "Partial header; closed", workers: slowClientCount, send: newSlowSender("")},
		{name: "Partial body; 408", workers: slowClientCount, send: newSlowSender("Authorization: Bearer " + token + "\r\nContent-Length: 1000\r\n\r\n{")},
		{name: "4 MiB, with Content-Length; 413", workers: invalidClientCount, send: func(c *client) error {
			return expectStatus(http.StatusRequestEntityTooLarge)(c.post(ctx, bytes.NewReader(largeBody)))
		}},
		{name: "4 MiB, in chunks; 413", workers: invalidClientCount, send: func(*client) error {
			// A single token would exhaust its rate limit for large messages, and be rejected before the size is
			// known.
			c := s.newClient(r.tokens[rand.IntN(len(r.tokens))])
			defer c.http.CloseIdleConnections()
			return expectStatus(http.StatusRequestEntityTooLarge)(c.post(ctx, io.MultiReader(bytes.NewReader(largeBody))))
		}},
		{name: "Over the rate limit; 429", workers: invalidClientCount, send: func(c *client) error {
			return expectStatus(http.StatusTooManyRequests)(c.postToolCall(ctx, "status", []byte("{}")))
		}},
	}
	memory, duration := s.monitorMemory(), min(rejectionDuration, r.Duration)
	var group sync.WaitGroup
	for i := range kinds {
		kind := &kinds[i]
		group.Go(func() {
			runWorkers(ctx, kind.workers, duration, invalidRequestDelay, func(int, int) {
				c := s.newClient(token)
				defer c.http.CloseIdleConnections()
				kind.requestStats.record(func() error { return kind.send(c) })
			})
		})
	}
	validStats := r.runSearches(ctx, clients, duration, validRequestDelay)
	group.Wait()

	err := validStats.err
	table := report.NewTable("Request; outcome", "Clients", "As expected", "Otherwise", "Time, p50 and p95")
	for i := range kinds {
		t := &kinds[i].requestStats
		table.AddRow(kinds[i].name, kinds[i].workers, len(t.durations), t.failureCount, t.formatPercentiles())
		err = errors.Join(err, t.err)
	}
	table.AddRow("Concurrent search; results", len(clients), len(validStats.durations), validStats.failureCount, validStats.formatPercentiles())
	r.PrintTable(table)
	r.PrintText("Private memory: %s before these requests, and at most %s during them.", report.FormatSize(memory.initial), report.FormatSize(memory.stop()))
	require.NoError(err)
}

func expectStatus(expected int) func(status int, reply []byte, err error) error {
	return func(status int, reply []byte, err error) error {
		if err == nil && status != expected {
			err = fmt.Errorf("status %d, expected %d: %.300s", status, expected, reply)
		}
		return err
	}
}

// sendPartialRequest sends prefix, and waits for the gateway to close the connection.
func (s *server) sendPartialRequest(prefix string) (err error) {
	defer require.Recover(&err)
	conn := require.Value(net.Dial("tcp", s.address))
	defer conn.Close()
	require.NoError(conn.SetDeadline(time.Now().Add(responseTimeout)))
	require.Value(io.WriteString(conn, prefix))
	reply := require.Value(io.ReadAll(conn))
	if strings.Contains(prefix, "\r\n\r\n") && !bytes.HasPrefix(reply, []byte("HTTP/1.1 408")) {
		return fmt.Errorf("a partial body received %.100q, expected status 408", reply)
	}
	return nil
}
