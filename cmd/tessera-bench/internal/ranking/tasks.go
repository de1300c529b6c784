package ranking

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/report"
	"tessera/cmd/tessera-bench/internal/require"
	"tessera/internal/toolapi"
	"tessera/search"
)

// A task is an issue report or commit message, with the files and functions that its fix changed.
type task struct {
	id, repo, query, split string
	files                  []string
	functions              []changedFunction
	// ranks has one element per ablation round.
	ranks []ranks
}

// A changedFunction is identified by its name and, if endLine is not 0, by its line range.
type changedFunction struct {
	file, name         string
	startLine, endLine int
	// previousEndLine is the last line of the preceding function. The doc comment follows it.
	previousEndLine int
}

// matchesHit reports whether hit is in f. With a line range, a hit in a nested function or in the doc comment
// matches, and one in an overload does not.
func (f changedFunction) matchesHit(hit search.Hit) bool {
	switch {
	case hit.FilePath != f.file:
		return false
	case f.endLine == 0:
		return hit.Symbol == f.name
	}
	return hit.StartLine <= f.endLine && (f.startLine <= hit.EndLine || hit.Symbol == f.name && f.previousEndLine < hit.StartLine)
}

// listFunctions returns the functions and methods of file, sorted by start line.
func listFunctions(server *harness.Client, file string) []search.Definition {
	symbols := require.Value(server.Fetch[toolapi.FileContextReply](toolapi.FileContextArgs{FilePath: file})).Symbols
	return slices.DeleteFunc(symbols, func(s search.Definition) bool { return s.Kind != "function" && s.Kind != "method" })
}

// ranks contains the result of one search for a task.
type ranks struct {
	// file is the 1-based rank of the first changed file among distinct files, or 0 if there is none.
	file int
	// foundFunctionCount is the number of changed functions in the first rankCutoff hits.
	foundFunctionCount int
}

func (t *task) computeRanks(hits []search.Hit) ranks {
	var files []string
	for _, hit := range hits {
		if !slices.Contains(files, hit.FilePath) {
			files = append(files, hit.FilePath)
		}
	}
	r := ranks{file: 1 + slices.IndexFunc(files, func(file string) bool { return slices.Contains(t.files, file) })}
	for _, f := range t.functions {
		if slices.ContainsFunc(hits[:min(len(hits), rankCutoff)], f.matchesHit) {
			r.foundFunctionCount++
		}
	}
	return r
}

const defaultResultLimit = 30

func (t *task) evaluate(server *harness.Client, o Options, resultLimit int) {
	for _, disabled := range o.listAblations() {
		reply := require.Value(server.Fetch[toolapi.ListReply[search.Hit]](toolapi.SearchArgs{Query: t.query, Limit: resultLimit, Without: disabled}))
		t.ranks = append(t.ranks, t.computeRanks(reply.Results))
	}
}

// RunTasks scores whole issue reports, whole commit messages, or both.
func RunTasks(ctx context.Context, b *harness.Bench, o Options) {
	if o.ReportsFile != "" {
		b.PrintHeading("Ranking of issue reports")
		printTasks(b, o, evaluateReports(ctx, b, o))
	}
	if len(o.GitDirs) > 0 {
		b.PrintHeading("Ranking of commit messages, each at its parent")
		var items []*task
		for _, repo := range o.listGitRepos() {
			items = append(items, evaluateHistory(ctx, b, o, repo)...)
		}
		printTasks(b, o, items)
	}
}

func printTasks(b *harness.Bench, o Options, items []*task) {
	require.True(len(items) > 0, "there is no task to score")
	table := report.NewTable("Tasks", "Count", "File first", "File among five", "A function in ten results", "All functions in ten results")
	addRow := func(name string, group []*task, round int) {
		var top1, top5, anyFunction, allFunctions, withFunctions float64
		for _, t := range group {
			r := t.ranks[round]
			top1, top5 = top1+countIfWithin(r.file, 1), top5+countIfWithin(r.file, 5)
			if len(t.functions) > 0 {
				withFunctions++
				anyFunction += float64(min(r.foundFunctionCount, 1))
				if r.foundFunctionCount == len(t.functions) {
					allFunctions++
				}
			}
		}
		table.AddRow(name, len(group), top1/float64(len(group)), top5/float64(len(group)), anyFunction/withFunctions, allFunctions/withFunctions)
	}
	for name, group := range groupBy(items, func(t *task) string { return t.repo }) {
		addRow(report.FormatCode(name), group, 0)
	}
	for name, group := range groupBy(items, func(t *task) string { return t.split }) {
		addRow("**"+name+"**", group, 0)
	}
	addRow("**All**", items, 0)
	for i, disabled := range o.listAblations()[1:] {
		addRow("All, without "+report.FormatCode(disabled[0]), items, i+1)
	}
	b.PrintTable(table)

	misses := report.NewTable("Task", "Title", "Rank of the file", "Expected")
	for _, t := range items {
		if rank := t.ranks[0].file; o.MissThreshold > 0 && (rank == 0 || 1/float64(rank) < o.MissThreshold) {
			title, _, _ := strings.Cut(t.query, "\n")
			misses.AddRow(report.FormatCode(t.id), report.FormatCode(fmt.Sprintf("%.80s", title)), rank, report.FormatCode(t.files[0]))
		}
	}
	b.PrintTable(misses)
}

func countIfWithin(rank, limit int) float64 {
	if 0 < rank && rank <= limit {
		return 1
	}
	return 0
}
