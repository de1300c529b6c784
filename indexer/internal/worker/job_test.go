package worker

import (
	"testing"
	"time"
)

func TestBackoffDoublesUpToLimit(t *testing.T) {
	for _, c := range []struct {
		failures           int
		interval, expected time.Duration
	}{
		{0, time.Minute, time.Second},
		{3, time.Minute, 8 * time.Second},
		{9, time.Second, 30 * time.Second},
		{1000, time.Minute, 10 * time.Minute},
		{1000, time.Hour, time.Hour},
	} {
		if actual := computeBackoff(c.failures, c.interval); actual < c.expected || actual > c.expected*5/4 {
			t.Errorf("after %d failures, at an interval of %v: got %v, expected %v plus at most 25%% jitter", c.failures, c.interval, actual, c.expected)
		}
	}
}
