package ranking

import (
	"encoding/json"
	"math"
	"strings"
	"testing"

	"tessera/cmd/tessera-bench/internal/corpus"
	"tessera/search"
)

func TestNDCGCountsFirstHitPerTarget(t *testing.T) {
	second := 1 / math.Log2(3)
	for _, c := range []struct {
		name, hits, targets string
		expected            float64
	}{
		{"first", "a b", `["a"]`, 1},
		{"third", "b c a", `["a"]`, 0.5},
		{"no hits", "", `["a"]`, 0},
		{"eleventh", "b b b b b b b b b b a", `["a"]`, 0},
		{"a file twice", "a a b", `["a", "b"]`, 1.5 / (1 + second)},
		{"one of two", "b", `["a", "b"]`, 1 / (1 + second)},
		{"more targets than hits", "a b c d e f g h i j", `["a","b","c","d","e","f","g","h","i","j","k"]`, 1},
		{"lines touch the first hit", "a a", `[{"path": "a", "start_line": 10, "end_line": 15}]`, 1},
		{"lines in the second hit", "a a", `[{"path": "a", "start_line": 11, "end_line": 11}]`, second},
		{"lines in no hit", "a a", `[{"path": "a", "start_line": 21, "end_line": 30}]`, 0},
	} {
		var targets []target
		if err := json.Unmarshal([]byte(c.targets), &targets); err != nil {
			t.Fatal(err)
		}
		var hits []search.Hit
		for i, file := range strings.Fields(c.hits) {
			hits = append(hits, search.Hit{FilePath: file, StartLine: 10*i + 1, EndLine: 10*i + 10})
		}
		if actual := computeNDCG(hits, targets); math.Abs(actual-c.expected) > 1e-9 {
			t.Errorf("%s: got %v, expected %v", c.name, actual, c.expected)
		}
	}
}

func TestMeanWeightsRepositoriesEqually(t *testing.T) {
	large, small := queryResult{repo: corpus.Repo{Name: "large"}, scores: []float64{1}}, queryResult{scores: []float64{0}}
	if actual := (queryResults{large, large, large, small}).computeMean(func(o queryResult) float64 { return o.scores[0] }); math.Abs(actual-0.5) > 1e-9 {
		t.Errorf("mean = %v, expected 0.5", actual)
	}
}
