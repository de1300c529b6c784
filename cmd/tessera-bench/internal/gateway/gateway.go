// Package gateway benchmarks a gateway under concurrent load, invalid requests and worst-case calls, and a team
// deployment.
package gateway

import (
	"context"
	"fmt"
	"time"

	"tessera/cmd/tessera-bench/internal/corpus"
	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/report"
	"tessera/cmd/tessera-bench/internal/require"
)

// Options are the benchmark's flags.
type Options struct {
	CorpusDir   string
	ClientCount int
	Duration    time.Duration
}

// targetRate is in searches per second.
const targetRate = 250

type benchmark struct {
	*harness.Bench
	Options
	dataDir *harness.DataDir
	project harness.Project
	queries []corpus.Query
	// tokens contains one token per client, followed by one for requests that exceed limits.
	tokens []string
}

// Run runs the three parts. It fails if a search fails or is not audited, or if an invalid request is accepted.
func Run(ctx context.Context, b *harness.Bench, o Options) {
	require.True(o.Duration > 0, "--duration must be positive")
	c := corpus.Open(ctx, b, o.CorpusDir)
	r := &benchmark{Bench: b, Options: o, dataDir: b.OpenDataDir("gateway-" + c.Key)}
	r.queries = c.SampleVocabulary(r.NewRand(0)).GenerateSearches()
	r.project, _ = c.Index(ctx, r.dataDir)
	for range r.ClientCount + 1 {
		r.tokens = append(r.tokens, r.dataDir.CreateToken(ctx, r.project))
	}
	r.PrintHeading("Gateway: " + c.String())
	r.measureThroughput(ctx)
	r.measureRejections(ctx)
	r.measureWorstCase(ctx)
}

// measureThroughput makes every client search continuously.
func (r *benchmark) measureThroughput(ctx context.Context) {
	r.LogProgress("%d clients search for %s", r.ClientCount, r.Duration)
	s := startGateway(ctx, r.Bench, r.dataDir, "--rate", "1000000")
	defer s.stop()
	clients := r.connectClients(ctx, s, r.ClientCount)
	before := r.queryAudit(ctx, countSearches)
	memory, start := s.monitorMemory(), time.Now()
	searches := r.runSearches(ctx, clients, r.Duration, 0)
	rate := float64(len(searches.durations)) / time.Since(start).Seconds()
	peak := report.FormatSize(memory.stop())
	after := r.queryAudit(ctx, countSearches)

	table := report.NewTable("Metric", "Result", "Target", "Met")
	table.AddRow(fmt.Sprintf("Searches per second, by %d clients for %s", r.ClientCount, r.Duration), fmt.Sprintf("%.0f", rate), fmt.Sprint("At least ", targetRate), rate >= targetRate)
	table.AddRow("Errors", searches.failureCount, 0, searches.failureCount == 0)
	table.AddRow("Audit rows", after-before, len(searches.durations), after-before == len(searches.durations))
	table.AddRow("Time of a search, p50 and p95", searches.formatPercentiles())
	table.AddRow("Peak private memory", peak)
	r.PrintTable(table)
	require.NoError(searches.err)
	require.True(after-before == len(searches.durations), "%d searches produced %d audit rows", len(searches.durations), after-before)
}

const countSearches = "SELECT count(*) FROM audit_log WHERE tool_called = 'search' AND outcome = 'ok'"

// queryAudit runs an audit log query that returns one integer.
func (r *benchmark) queryAudit(ctx context.Context, query string) (n int) {
	db := r.dataDir.OpenCatalog()
	defer db.Close()
	require.NoError(db.QueryRowContext(ctx, query).Scan(&n))
	return n
}
