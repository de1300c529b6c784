// Package timeparse parses durations and timestamps from flags and tool arguments.
package timeparse

import (
	"fmt"
	"math"
	"strconv"
	"strings"
	"time"
)

// Day is the duration of the unit "d".
const Day = 24 * time.Hour

// Duration extends [time.ParseDuration] with days, as in "7d".
func Duration(text string) (time.Duration, error) {
	if number, ok := strings.CutSuffix(text, "d"); ok {
		if days, err := strconv.ParseFloat(number, 64); err == nil && math.Abs(days) < float64(math.MaxInt64/Day) {
			return time.Duration(days * float64(Day)), nil
		}
	}
	d, err := time.ParseDuration(text)
	if err != nil {
		return 0, fmt.Errorf("%q is not a duration; use a value such as 30m, 12h or 7d", text)
	}
	return d, nil
}

// Since parses text as a duration before now, or as an ISO 8601 date or timestamp,
// which defaults to UTC. An empty text returns the zero time.
func Since(text string) (time.Time, error) {
	if text == "" {
		return time.Time{}, nil
	}
	if ago, err := Duration(text); err == nil && ago >= 0 {
		return time.Now().Add(-ago), nil
	}
	for _, layout := range []string{time.RFC3339, "2006-01-02T15:04:05", time.DateTime, time.DateOnly} {
		if t, err := time.Parse(layout, text); err == nil {
			return t, nil
		}
	}
	return time.Time{}, fmt.Errorf("since: %q is not a duration or timestamp; use a value such as 2h, 7d, 2026-01-31 or 2026-01-31T09:00:00Z", text)
}
