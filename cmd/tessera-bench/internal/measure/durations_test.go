package measure

import (
	"slices"
	"testing"
	"time"
)

func TestPercentileUsesNearestRank(t *testing.T) {
	var samples Durations
	for i := range 20 {
		samples = append(samples, time.Duration(i*7%20+1))
	}
	for _, c := range []struct {
		times    Durations
		p        float64
		expected time.Duration
	}{
		{samples, 0, 1}, {samples, 50, 10}, {samples, 95, 19}, {samples, 96, 20}, {samples, 100, 20},
		{Durations{7}, 50, 7}, {Durations{9, 1, 5}, 50, 5}, {Durations{9, 1, 5}, 95, 9},
	} {
		before := slices.Clone(c.times)
		if actual := c.times.Percentile(c.p); actual != c.expected {
			t.Errorf("percentile %v of %d = %d, expected %d", c.p, before, actual, c.expected)
		}
		if !slices.Equal(c.times, before) {
			t.Errorf("percentile reordered %d", before)
		}
	}
}
