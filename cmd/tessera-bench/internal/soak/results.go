package soak

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync"
	"time"

	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/measure"
	"tessera/cmd/tessera-bench/internal/report"
	"tessera/cmd/tessera-bench/internal/require"
)

type violation string

const (
	failedCall  violation = "Failed or empty calls in surviving processes"
	outOfScope  violation = "Replies out of scope, or to a revoked token"
	unaudited   violation = "Acknowledged calls with no audit row"
	brokenChain violation = "Audit logs that fail `audit verify`, restored ones included"
	lostEdit    violation = "Servers missing the last edit"
	badBackup   violation = "Restored backups missing a project, collection, file or earlier audit row"
	// staleReply is allowed, because the reply contains a warning.
	staleReply violation = "Replies with a staleness note"
)

// A recorder counts acknowledged calls and violations.
type recorder struct {
	mu           sync.Mutex
	acknowledged map[string]int // by agent
	violations   map[violation]int
	log          report.Report
}

func (l *recorder) recordCall(agent string) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.acknowledged[agent]++
}

// recordViolation counts a violation, and logs the first five of each kind.
func (l *recorder) recordViolation(f violation, format string, args ...any) {
	l.mu.Lock()
	defer l.mu.Unlock()
	l.violations[f]++
	if l.violations[f] <= 5 {
		l.log.LogProgress("%s: %s", f, fmt.Sprintf(format, args...))
	}
}

func (s *soak) verifyChain(ctx context.Context, dataDir *harness.DataDir) {
	if output, err := dataDir.Run(ctx, "", "audit", "verify"); err != nil {
		s.recorder.recordViolation(brokenChain, "%v: %s", err, output)
	}
}

func (s *soak) checkAudit(ctx context.Context) {
	s.verifyChain(ctx, s.dataDir)
	db := s.dataDir.OpenCatalog()
	defer db.Close()
	rows, err := db.QueryContext(ctx, "SELECT agent_id, count(*) FROM audit_log GROUP BY agent_id")
	require.NoError(err)
	defer rows.Close()
	audited := map[string]int{}
	for rows.Next() {
		var agent string
		var n int
		require.NoError(rows.Scan(&agent, &n))
		audited[agent] = n
	}
	require.NoError(rows.Err())
	for agent, n := range s.recorder.acknowledged {
		for range n - audited[agent] {
			s.recorder.recordViolation(unaudited, "%s had %d replies, but has %d rows", agent, n, audited[agent])
		}
	}
}

func (s *soak) sampleResources() {
	for _, slot := range s.slots {
		server := slot.current.Load()
		process, processErr := measure.ReadProcessStats(server.PID())
		descriptorCount, openErr := measure.CountDescriptors(server.PID())
		err := errors.Join(processErr, openErr)
		require.True(err == nil || server.killed.Load(), "a server exited unexpectedly: %w", err)
		if err == nil {
			server.memory, server.descriptors = append(server.memory, process.PrivateBytes), append(server.descriptors, int64(descriptorCount))
		}
	}
}

// Samples fluctuate with garbage collection and merges, so growth within these margins is ignored.
const (
	memoryMargin     = 8e6
	descriptorMargin = 8
	// minTrendDuration is the minimum run time that distinguishes a leak from warm-up.
	minTrendDuration = time.Minute
)

// computeGrowth returns the median of the last quarter of samples minus the median of the second quarter.
func computeGrowth(samples []int64) int64 {
	quarter := len(samples) / 4
	median := func(part []int64) int64 { return slices.Sorted(slices.Values(part))[quarter/2] }
	return median(samples[len(samples)-quarter:]) - median(samples[quarter:2*quarter])
}

// checkGrowth adds rows for the servers that were never killed, and reports whether their growth is within the
// margins.
func (s *soak) checkGrowth(table *report.Table) bool {
	sampleCount := len(s.slots[protectedProject].current.Load().memory)
	if s.Duration < minTrendDuration || sampleCount < 4 {
		table.AddRow("Growth in memory and descriptors", "Not checked in runs under 1 minute")
		return true
	}
	var memory, descriptors []int64
	for _, slot := range s.slots {
		if server := slot.current.Load(); len(server.memory) == sampleCount {
			memory, descriptors = append(memory, computeGrowth(server.memory)), append(descriptors, computeGrowth(server.descriptors))
		}
	}
	suffix := fmt.Sprintf(", worst of the %d servers that were never killed", len(memory))
	bytes, descriptorCount := slices.Max(memory), slices.Max(descriptors)
	table.AddRow("Growth in private memory"+suffix, report.FormatSize(bytes), "None, to within 8 MB", bytes <= memoryMargin)
	table.AddRow("Growth in descriptors"+suffix, descriptorCount, "None, to within 8", descriptorCount <= descriptorMargin)
	return bytes <= memoryMargin && descriptorCount <= descriptorMargin
}

func (s *soak) printResults(elapsed time.Duration) {
	callCount, editCount := 0, 0
	for _, n := range s.recorder.acknowledged {
		callCount += n
	}
	for _, p := range s.projects {
		editCount += p.revision
	}
	s.PrintHeading("Soak")
	s.PrintText("%d servers answered %d calls in %s, during %d edits, %d revocations and %d backups. %d watchers and %d index runs were killed.",
		s.ServerCount, callCount, report.FormatDuration(elapsed), editCount, s.revokedCount.Load(), s.backupCount, s.watcherKills, s.indexKills)
	table, passed := report.NewTable("Metric", "Tessera", "Target", "Met"), true
	for _, f := range []violation{failedCall, outOfScope, unaudited, brokenChain, lostEdit, badBackup} {
		table.AddRow(f, s.recorder.violations[f], "None", s.recorder.violations[f] == 0)
		passed = passed && s.recorder.violations[f] == 0
	}
	passed = s.checkGrowth(table) && passed
	table.AddRow(staleReply, s.recorder.violations[staleReply])
	s.PrintTable(table)
	require.True(passed, "the soak test failed; see the table for the violations")
}
