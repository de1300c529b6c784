// Package monitor counts and logs the failed requests to a team store's servers.
package monitor

import (
	"context"
	"log/slog"
	"sync"
	"time"
)

// The names of the backends, as they appear in logs and metrics.
const (
	PostgreSQL = "postgres"
	S3         = "s3"
)

// logInterval is the minimum time between two log lines for one backend. During an outage every call fails.
const logInterval = 10 * time.Second

// A Monitor is safe for concurrent use. The zero value counts failures and logs nothing.
type Monitor struct {
	mu            sync.Mutex
	logger        *slog.Logger
	failureLevel  slog.Level
	failureCounts map[string]int64
	lastLoggedAt  map[string]time.Time
}

// SetLogger starts logging. failureLevel applies to the failures that are also returned to a caller.
func (m *Monitor) SetLogger(logger *slog.Logger, failureLevel slog.Level) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.logger, m.failureLevel = logger, failureLevel
}

// RecordFailure counts and logs a failed request to backend, and returns err.
func (m *Monitor) RecordFailure(backend string, err error) error {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.failureCounts == nil {
		m.failureCounts, m.lastLoggedAt = map[string]int64{}, map[string]time.Time{}
	}
	m.failureCounts[backend]++
	if m.logger != nil && time.Since(m.lastLoggedAt[backend]) >= logInterval {
		m.lastLoggedAt[backend] = time.Now()
		m.logger.Log(context.Background(), m.failureLevel, "store request failed", "backend", backend, "failures", m.failureCounts[backend], "error", err)
	}
	return err
}

// LogWarning logs an error that is not returned to any caller.
func (m *Monitor) LogWarning(message string, err error) {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.logger != nil {
		m.logger.Warn(message, "error", err)
	}
}

// CountFailures returns the number of this process's failed requests to backend.
func (m *Monitor) CountFailures(backend string) int64 {
	m.mu.Lock()
	defer m.mu.Unlock()
	return m.failureCounts[backend]
}
