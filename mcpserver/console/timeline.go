package console

import (
	"context"
	"time"

	"tessera/schema/record"
)

const (
	timelineColumns = 60
	// minColumnHeight keeps one refusal among thousands of calls visible.
	minColumnHeight = 3
)

// A timeline is a chart of calls over time. Its lengths are percentages of the chart.
type timeline struct {
	From, To time.Time
	Columns  []column
}

type column struct {
	record.IntervalCounts
	X, Width float64
	Segments []barSegment
}

func (c *Console) loadTimeline(ctx context.Context, f record.AuditFilter) (t timeline, err error) {
	t.From, t.To = f.Since, time.Now()
	if t.From.IsZero() {
		oldestRows, err := c.auth.Audit.ListRows(ctx, record.AuditFilter{OldestFirst: true, Limit: 1})
		if len(oldestRows) == 0 {
			return t, err
		}
		t.From = oldestRows[0].Timestamp
	}
	span := max(t.To.Sub(t.From), timelineColumns*time.Second)
	t.From, f.Since = t.To.Add(-span), t.To.Add(-span)
	// Rounding up includes the calls of the current second.
	interval := (span/timelineColumns + time.Second).Truncate(time.Second)
	intervals, err := c.auth.Audit.CountByInterval(ctx, f, interval)
	maxCount := 1
	for _, p := range intervals {
		maxCount = max(maxCount, p.Sum())
	}
	const width = 100.0 / timelineColumns
	for _, p := range intervals {
		t.Columns = append(t.Columns, column{
			IntervalCounts: p, X: float64(p.Start.Sub(t.From).Round(interval)/interval) * width, Width: width,
			Segments: stackSegments(p.CallCounts, maxCount, minColumnHeight),
		})
	}
	return t, err
}

// stackSegments returns consecutive segments for the outcomes in t, as percentages of maxCount.
func stackSegments(t record.CallCounts, maxCount int, minLength float64) (segments []barSegment) {
	scale, start := (100-3*minLength)/float64(maxCount), 0.0
	outcomes := []string{record.OutcomeOK, record.OutcomeRefused, record.OutcomeError}
	for i, callCount := range []int{t.OKCount, t.RefusedCount, t.ErrorCount} {
		if callCount > 0 {
			length := max(float64(callCount)*scale, minLength)
			segments = append(segments, barSegment{outcomes[i], start, length})
			start += length
		}
	}
	return segments
}
