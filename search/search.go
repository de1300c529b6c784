package search

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strings"

	"tessera/search/internal/corpus"
	"tessera/search/internal/rank"
)

// A SearchQuery selects the code most relevant to a text. Its default limit is 10.
type SearchQuery struct { //nolint:revive // named like GrepQuery and the rest, after its method
	Filter
	// Text is one line of words, identifiers and "quoted phrases", or a task of up to 128 KiB, such as an issue
	// report or a stack trace. The hits for a task are the functions to change.
	Text string
	// Explain adds the components of its score to each hit.
	Explain bool
	// Without names the signals to disable, for ablation. See [ListSignals].
	Without []string
}

// A Hit is the most relevant lines of one definition or passage.
type Hit struct {
	Location
	// StartLine and EndLine are the line range of Snippet.
	StartLine int `json:"start_line"`
	EndLine   int `json:"end_line"`
	// FocusLine is the most relevant line of Snippet.
	FocusLine int    `json:"-"`
	Language  string `json:"language"`
	// Symbol is the qualified name of the enclosing definition, if there is one.
	Symbol string `json:"symbol"`
	// Score orders the hits of one query. Scores of different queries are not comparable.
	Score   float64          `json:"score"`
	Snippet string           `json:"snippet"`
	Explain []ScoreComponent `json:"explain,omitempty"`
	// AlsoIn lists up to five other checkouts in the view that contain an identical file. AlsoInOmittedCount counts
	// the rest.
	AlsoIn             []CheckoutRef `json:"also_in,omitempty"`
	AlsoInOmittedCount int           `json:"also_in_more,omitempty"`
}

// A ScoreComponent is one signal's contribution to a score. The score is the sum of the addends, multiplied by the
// factors.
type ScoreComponent struct {
	Signal string  `json:"signal"`
	Addend float64 `json:"adds,omitempty"`
	Factor float64 `json:"factor,omitempty"`
}

// ListSignals returns the names of the ranking signals.
func ListSignals() []string { return slices.Clone(rank.SignalNames[:]) }

// Search returns hits by descending score. A file that is identical in several checkouts of a repository is returned
// once.
func (v *View) Search(ctx context.Context, q SearchQuery) (Page[Hit], error) {
	if strings.TrimSpace(q.Text) == "" {
		return Page[Hit]{}, newInvalidError("query is empty; pass keywords or an identifier")
	}
	ranker, err := rank.New(q.Text)
	if err != nil {
		return Page[Hit]{}, newInvalidError("query: %v", err)
	}
	for _, name := range q.Without {
		signal := slices.Index(rank.SignalNames[:], name)
		if signal < 0 {
			return Page[Hit]{}, newInvalidError("unknown signal %q; choose from %s", name, strings.Join(ListSignals(), ", "))
		}
		ranker.Weights[signal] = 0
	}
	find := func(c corpus.Corpus, w pageRange) ([]*rank.Hit, error) {
		w.omissions = newTextOmissionQuery(q.Text)
		return ranker.Rank(ctx, c.DeduplicateCheckouts(v.findCurrentProjectID()), w.computeFetchCount())
	}
	page, err := runQuery(ctx, v, q.Filter, 10, find, func(h *rank.Hit) (Hit, error) {
		snippet, err := ranker.BuildSnippet(h)
		hit := Hit{
			Location: newLocation(h.File), StartLine: snippet.StartLine, EndLine: snippet.EndLine, FocusLine: snippet.FocusLine,
			Language: h.File.Language(), Symbol: snippet.Symbol, Score: roundScore(h.Score), Snippet: snippet.Text,
		}
		hit.AlsoIn, hit.AlsoInOmittedCount = v.listCopies(h.File)
		if q.Explain {
			hit.Explain = listScoreComponents(h, &ranker.Weights)
		}
		return hit, err
	})
	page.Notes = append(page.Notes, ranker.Notes...)
	return page, err
}

func listScoreComponents(h *rank.Hit, weights *rank.Weights) (components []ScoreComponent) {
	for signal, name := range rank.SignalNames {
		addend, factor := h.ComputeContribution(rank.Signal(signal), weights)
		if factor != 1 {
			components = append(components, ScoreComponent{Signal: name, Factor: roundScore(factor)})
		} else if roundScore(addend) != 0 {
			components = append(components, ScoreComponent{Signal: name, Addend: roundScore(addend)})
		}
	}
	return components
}

func roundScore(x float32) float64 { return math.Round(float64(x)*1e4) / 1e4 }

// FormatExplanation formats the score of a hit as an expression over the components in [Hit.Explain].
func (h Hit) FormatExplanation() string {
	var terms []string
	var factors strings.Builder
	for _, r := range h.Explain {
		if r.Addend != 0 {
			terms = append(terms, fmt.Sprintf("%.3g %s", r.Addend, r.Signal))
		}
		if r.Factor != 0 {
			fmt.Fprintf(&factors, " × %.3g %s", r.Factor, r.Signal)
		}
	}
	return fmt.Sprintf("score %.4g = (%s)%s", h.Score, strings.Join(terms, " + "), factors.String())
}
