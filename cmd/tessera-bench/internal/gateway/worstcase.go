package gateway

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"time"

	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/report"
	"tessera/cmd/tessera-bench/internal/require"
	"tessera/internal/fixture/costly"
)

const (
	maxWorstCaseClients = 200
	// maxDefinitions is the maximum number of definitions per generated worst-case file.
	maxDefinitions = 20_000
	// Targets. maxCallDuration is the call timeout plus 1 s.
	maxCallDuration  = 11 * time.Second
	maxMemoryBytes   = 500e6
	maxSearchLatency = 100 * time.Millisecond
)

// measureWorstCase sends the most expensive known calls with one token and no effective rate limit: first
// sequentially, then from many clients while another token searches.
func (r *benchmark) measureWorstCase(ctx context.Context) {
	r.LogProgress("worst-case calls")
	token := r.createWorstCaseToken(ctx)
	s := startGateway(ctx, r.Bench, r.dataDir, "--rate", "1000000")
	defer s.stop()
	validClients := r.connectClients(ctx, s, 1)
	calls, memory := costly.ListCalls(), s.monitorMemory()
	sequentialTable := report.NewTable("Call, sequential", "Time", "Peak private memory so far", "Reply")
	for _, call := range calls {
		start := time.Now()
		reply := require.Value(s.newClient(token).sendCostlyCall(ctx, call))
		sequentialTable.AddRow(call.Tool+": "+call.Name, report.FormatDuration(time.Since(start)), report.FormatSize(memory.peak.Load()), reply)
	}
	r.PrintTable(sequentialTable)

	clients := make([]*client, min(maxWorstCaseClients, r.ClientCount))
	for i := range clients {
		clients[i] = s.newClient(token)
	}
	var costlyStats requestStats
	var costlyGroup sync.WaitGroup
	costlyGroup.Go(func() {
		runWorkers(ctx, len(clients), r.Duration, 0, func(worker, round int) {
			costlyStats.record(func() error {
				_, err := clients[worker].sendCostlyCall(ctx, calls[(worker+round)%len(calls)])
				return err
			})
		})
	})
	validStats := r.runSearches(ctx, validClients, r.Duration, 50*time.Millisecond)
	costlyGroup.Wait()
	// The worst-case token has the highest id.
	milliseconds := r.queryAudit(ctx, "SELECT CAST(max(duration_ms) AS INTEGER) FROM audit_log WHERE token_id = (SELECT max(token_id) FROM audit_log)")
	require.NoError(errors.Join(costlyStats.err, validStats.err))

	peak, maxDuration, p95 := memory.stop(), time.Duration(milliseconds)*time.Millisecond, validStats.durations.P95()
	table := report.NewTable(fmt.Sprintf("Under %d worst-case calls from %d clients", len(costlyStats.durations), len(clients)), "Result", "Target", "Met")
	table.AddRow("Another token's search, p50 and p95", validStats.formatPercentiles(), "p95 under "+report.FormatDuration(maxSearchLatency), p95 < maxSearchLatency)
	table.AddRow("Peak private memory", report.FormatSize(peak), "Under "+report.FormatSize(maxMemoryBytes), peak > 0 && peak < maxMemoryBytes)
	table.AddRow("The longest worst-case call", report.FormatDuration(maxDuration), "Under "+report.FormatDuration(maxCallDuration), maxDuration < maxCallDuration)
	r.PrintTable(table)
}

// createWorstCaseToken returns a token for the corpus and for a project of pathological files.
func (r *benchmark) createWorstCaseToken(ctx context.Context) string {
	dir := r.CreateEmptyDir("costly")
	require.NoError(costly.Write(dir, min(maxDefinitions, 100*r.ClientCount)))
	project, _ := r.dataDir.Index(ctx, dir)
	token := require.Value(r.dataDir.Run(ctx, "", "token", "create", "--agent", "worst-case", "--project", fmt.Sprint(r.project.ID), "--project", fmt.Sprint(project.ID)))
	return string(bytes.TrimSpace(token))
}

// sendCostlyCall sends call and classifies the reply. Only a transport, protocol or internal error is a failure.
func (c *client) sendCostlyCall(ctx context.Context, call costly.Call) (string, error) {
	status, body, err := c.postToolCall(ctx, call.Tool, call.Arguments)
	var response struct{ Result harness.ToolResult }
	switch {
	case err == nil && status == http.StatusTooManyRequests:
		return "Throttled", nil
	case err != nil || json.Unmarshal(body, &response) != nil || len(response.Result.Content) != 1 || bytes.Contains(body, []byte("internal error")):
		return "", errors.Join(fmt.Errorf("%s, %s: status %d, %.300s", call.Tool, call.Name, status, body), err)
	}
	switch text := response.Result.Content[0].Text; {
	case strings.Contains(text, "time limit"):
		return "Stopped at the time limit", nil
	case strings.HasPrefix(text, "Error: "):
		return "Rejected", nil
	}
	return "Succeeded", nil
}
