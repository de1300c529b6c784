package gate

import (
	"slices"
	"strings"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"tessera/schema/record"
)

// rejectionCodes are the error codes that tessera_refusals_total counts, including those of the network guards.
var rejectionCodes = []Code{
	Unauthenticated, ForbiddenScope, ForbiddenSession, ConsentRequired, InvalidCode, RateLimited, Unavailable,
	"FORBIDDEN_ORIGIN", "FORBIDDEN_ADDRESS", "OUTSIDE_WORKSPACE", "TOO_LARGE", "TOO_SLOW",
}

// otherTool is the label for all unknown tools, because callers control those names.
const otherTool = "other"

// Metrics contains a process's Prometheus metrics for calls and rejections. It is safe for concurrent use.
type Metrics struct {
	FailedSignIns, FailedChallenges, ChangedFingerprints prometheus.Counter

	calls, rejections *prometheus.CounterVec
	callDurations     *prometheus.HistogramVec
}

func newMetrics() *Metrics {
	newCounter := func(name, help string) prometheus.Counter {
		return prometheus.NewCounter(prometheus.CounterOpts{Name: name, Help: help})
	}
	return &Metrics{
		FailedSignIns:       newCounter("tessera_failed_sign_ins_total", "Invalid credentials received over the network."),
		FailedChallenges:    newCounter("tessera_failed_challenges_total", "Invalid responses to the WebSocket challenge."),
		ChangedFingerprints: newCounter("tessera_changed_fingerprints_total", "Changes of a session's address or user agent."),

		calls:      prometheus.NewCounterVec(prometheus.CounterOpts{Name: "tessera_calls_total", Help: "Tool calls."}, []string{"tool", "outcome"}),
		rejections: prometheus.NewCounterVec(prometheus.CounterOpts{Name: "tessera_refusals_total", Help: "Rejected calls and requests."}, []string{"cause"}),
		callDurations: prometheus.NewHistogramVec(prometheus.HistogramOpts{
			Name: "tessera_call_duration_seconds", Help: "Time from a call's arrival to its stored audit row, excluding rejected calls.",
			Buckets: append([]float64{0.001, 0.0025}, prometheus.DefBuckets...),
		}, []string{"tool"}),
	}
}

// Metrics returns the gate's metrics, which transports also update.
func (g *Gate) Metrics() *Metrics { return g.metrics }

// CountRejection counts a rejected request. It ignores a code that is not in rejectionCodes.
func (m *Metrics) CountRejection(code Code) {
	if slices.Contains(rejectionCodes, code) {
		m.rejections.WithLabelValues(strings.ToLower(string(code))).Inc()
	}
}

func (g *Gate) countCall(tool, outcome string, code Code, duration time.Duration) {
	if g.FindTool(tool) == nil {
		tool = otherTool
	}
	g.metrics.CountRejection(code)
	g.metrics.calls.WithLabelValues(tool, outcome).Inc()
	if outcome != record.OutcomeRefused { // a flood of rejections would hide slow calls
		g.metrics.callDurations.WithLabelValues(tool).Observe(duration.Seconds())
	}
}

// ListCollectors returns the gate's metrics with every series initialized, so that Prometheus sees its first increase.
func (g *Gate) ListCollectors() []prometheus.Collector {
	m, toolNames := g.metrics, []string{otherTool}
	for _, t := range g.tools {
		toolNames = append(toolNames, t.Name)
	}
	for _, name := range toolNames {
		m.callDurations.WithLabelValues(name)
		for _, outcome := range []string{record.OutcomeOK, record.OutcomeRefused, record.OutcomeError} {
			m.calls.WithLabelValues(name, outcome)
		}
	}
	for _, code := range rejectionCodes {
		m.rejections.WithLabelValues(strings.ToLower(string(code)))
	}
	return []prometheus.Collector{m.calls, m.callDurations, m.rejections, m.FailedSignIns, m.FailedChallenges, m.ChangedFingerprints}
}
