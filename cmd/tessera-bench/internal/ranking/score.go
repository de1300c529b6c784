package ranking

import (
	"encoding/json"
	"iter"
	"maps"
	"math"
	"slices"

	"tessera/cmd/tessera-bench/internal/corpus"
	"tessera/search"
)

// rankCutoff is the number of results that are scored.
const rankCutoff = 10

// A target is a relevant file or line range.
type target struct {
	Path      string `json:"path"`
	StartLine int    `json:"start_line"`
	EndLine   int    `json:"end_line"`
}

func (t *target) UnmarshalJSON(text []byte) error {
	if text[0] == '"' {
		return json.Unmarshal(text, &t.Path)
	}
	type fields target
	return json.Unmarshal(text, (*fields)(t))
}

func (t target) matchesHit(hit search.Hit) bool {
	return hit.FilePath == t.Path && (t.EndLine == 0 || hit.StartLine <= t.EndLine && t.StartLine <= hit.EndLine)
}

// computeNDCG assigns each target a gain of 1 at its first matching hit, and divides the DCG by the ideal DCG.
func computeNDCG(hits []search.Hit, targets []target) float64 {
	discount := func(index int) float64 { return 1 / math.Log2(float64(index+2)) }
	var dcg, ideal float64
	for i, t := range targets {
		if index := slices.IndexFunc(hits, t.matchesHit); 0 <= index && index < rankCutoff {
			dcg += discount(index)
		}
		if i < rankCutoff {
			ideal += discount(i)
		}
	}
	return dcg / ideal
}

// A queryResult contains one query's score in each ablation round.
type queryResult struct {
	repo     corpus.Repo
	category string
	scores   []float64
}

type queryResults []queryResult

// computeMean returns the macro-average of value, so that all repositories have equal weight.
func (items queryResults) computeMean(value func(queryResult) float64) (mean float64) {
	counts := map[string]int{}
	for _, o := range items {
		counts[o.repo.Name]++
	}
	for _, o := range items {
		mean += value(o) / float64(counts[o.repo.Name]*len(counts))
	}
	return mean
}

// groupBy yields the items grouped by key, sorted by key.
func groupBy[S ~[]T, T any](items S, key func(T) string) iter.Seq2[string, S] {
	groups := map[string]S{}
	for _, item := range items {
		groups[key(item)] = append(groups[key(item)], item)
	}
	return func(yield func(string, S) bool) {
		for _, name := range slices.Sorted(maps.Keys(groups)) {
			if !yield(name, groups[name]) {
				return
			}
		}
	}
}
