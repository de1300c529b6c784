package record

import (
	"math/rand/v2"
	"slices"
	"testing"
)

func TestLineRangesMatchASetOfLines(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 200 {
		var ranges, parsed LineRanges
		lines := map[int]bool{}
		for range 8 {
			first := 1 + random.IntN(40)
			added := LineRange{first, first + random.IntN(5)}
			ranges = ranges.Add(added)
			for line := added.First; line <= added.Last; line++ {
				lines[line] = true
			}
		}
		for _, r := range ranges {
			if !lines[r.First] || !lines[r.Last] || lines[r.First-1] || lines[r.Last+1] {
				t.Fatalf("%v is not a maximal range of %v", r, lines)
			}
		}
		if err := parsed.UnmarshalText([]byte(ranges.String())); err != nil || !slices.Equal(parsed, ranges) || ranges.CountLines() != len(lines) {
			t.Fatalf("%v parsed as %v, %v; expected %d lines", ranges, parsed, err, len(lines))
		}
	}
}
