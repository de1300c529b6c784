package soak

import "testing"

func TestGrowthIgnoresWarmUpAndSpikes(t *testing.T) {
	for name, c := range map[string]struct {
		samples  []int64
		expected int64
	}{
		"warming up": {[]int64{1, 3, 6, 9, 9, 9, 9, 9, 9, 9, 9, 9}, 0},
		"a spike":    {[]int64{9, 9, 9, 9, 9, 9, 9, 9, 9, 9, 50, 9}, 0},
		"a leak":     {[]int64{1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12}, 6},
	} {
		if actual := computeGrowth(c.samples); actual != c.expected {
			t.Errorf("%s: growth = %d, expected %d", name, actual, c.expected)
		}
	}
}
