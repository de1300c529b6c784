// Package explore scores the explore tool on labelled questions, and measures its latency.
package explore

import (
	"context"
	"encoding/json/v2"
	"fmt"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"tessera/cmd/tessera-bench/internal/corpus"
	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/measure"
	"tessera/cmd/tessera-bench/internal/report"
	"tessera/cmd/tessera-bench/internal/require"
	"tessera/internal/toolapi"
	"tessera/search"
)

// Options selects the questions.
type Options struct {
	// QuestionsDir contains NAME.json for each repository, and ReposDir its checkout NAME.
	QuestionsDir, ReposDir string
	// HeldOut scores the held-out questions instead of those for tuning.
	HeldOut bool
	// ListMisses lists the functions that are not shown whole.
	ListMisses bool
}

type question struct {
	Query     string     `json:"query"`
	HeldOut   bool       `json:"held_out"`
	Functions []function `json:"functions"`
}

// A function is the line range of a body that the answer to a question needs.
type function struct {
	FilePath  string `json:"file_path"`
	Name      string `json:"name"`
	StartLine int    `json:"start_line"`
	EndLine   int    `json:"end_line"`
}

// An outcome is how much of a function a reply contains.
type outcome string

const (
	whole  outcome = "whole"
	cut    outcome = "cut"
	listed outcome = "listed"
	absent outcome = "absent"
)

// classify returns how much of f the reply x contains.
func classify(x search.Exploration, f function) outcome {
	isShown := map[int]bool{}
	for _, excerpt := range x.Excerpts {
		for row := range strings.Lines(excerpt.Code) {
			prefix, _, _ := strings.Cut(row, ":") // the prefix of a gap is a range, and no number
			if n, err := strconv.Atoi(prefix); err == nil && excerpt.FilePath == f.FilePath && f.StartLine <= n && n <= f.EndLine {
				isShown[n] = true
			}
		}
	}
	overlaps := func(r search.SymbolRange) bool {
		return r.FilePath == f.FilePath && r.StartLine <= f.EndLine && f.StartLine <= r.EndLine
	}
	switch {
	case len(isShown) == f.EndLine-f.StartLine+1:
		return whole
	case len(isShown) > 0:
		return cut
	case slices.ContainsFunc(x.Omitted, overlaps):
		return listed
	}
	return absent
}

// A score sums the outcomes of some questions.
type score struct {
	outcomes                     map[outcome]int
	functionCount, answeredCount int
	jsonBytes                    int
	durations                    measure.Durations
}

func (s *score) addQuestion(reply harness.Reply, outcomes []outcome) {
	if s.outcomes == nil {
		s.outcomes = map[outcome]int{}
	}
	for _, o := range outcomes {
		s.outcomes[o]++
	}
	if !slices.ContainsFunc(outcomes, func(o outcome) bool { return o != whole }) {
		s.answeredCount++
	}
	s.functionCount, s.jsonBytes, s.durations = s.functionCount+len(outcomes), s.jsonBytes+len(reply.Text), append(s.durations, reply.Duration)
}

func (s *score) addRow(table *report.Table, name string) {
	questionCount := len(s.durations)
	getFraction := func(o outcome) float64 { return float64(s.outcomes[o]) / float64(s.functionCount) }
	table.AddRow(name, questionCount, s.functionCount, getFraction(whole), getFraction(cut), getFraction(listed),
		float64(s.answeredCount)/float64(questionCount), s.jsonBytes/questionCount, report.FormatDuration(s.durations.P95()))
}

// Run scores one half of the questions.
func Run(ctx context.Context, b *harness.Bench, o Options) {
	b.PrintHeading(fmt.Sprintf("Explore, held out: %t", o.HeldOut))
	paths := require.Value(filepath.Glob(filepath.Join(o.QuestionsDir, "*.json")))
	table := report.NewTable("Repository", "Questions", "Functions", "Whole", "Cut", "Only listed", "Answered in full", "Mean bytes", "p95")
	misses := report.NewTable("Repository", "Question", "Function", "Outcome")
	var total score
	for _, path := range paths {
		var labels struct {
			Questions []question `json:"questions"`
		}
		require.NoError(corpus.ReadJSON(path, &labels))
		questions := slices.DeleteFunc(labels.Questions, func(q question) bool { return q.HeldOut != o.HeldOut })
		require.True(len(questions) > 0, "%s has no question with held_out %t", path, o.HeldOut)
		name := strings.TrimSuffix(filepath.Base(path), ".json")
		server := b.OpenDataDir("explore-"+name).ServeDir(ctx, filepath.Join(o.ReposDir, name))
		defer server.Close()
		var own score
		for _, q := range questions {
			reply := require.Value(server.Call(toolapi.ExploreArgs{Query: q.Query}))
			var x search.Exploration
			require.NoError(json.Unmarshal([]byte(reply.Text), &x))
			outcomes := make([]outcome, len(q.Functions))
			for i, f := range q.Functions {
				if outcomes[i] = classify(x, f); outcomes[i] != whole && o.ListMisses {
					misses.AddRow(name, report.FormatCode(q.Query), report.FormatCode(f.Name), outcomes[i])
				}
			}
			own.addQuestion(reply, outcomes)
			total.addQuestion(reply, outcomes)
		}
		server.Close()
		own.addRow(table, name)
	}
	require.True(len(paths) > 0, "%s contains no NAME.json; pass the directory of the questions as --questions", o.QuestionsDir)
	total.addRow(table, "**All**")
	b.PrintTable(table)
	b.PrintTable(misses)
}
