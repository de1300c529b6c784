// Package ranking scores the search tool.
package ranking

import (
	"context"
	"fmt"
	"maps"
	"path"
	"path/filepath"
	"slices"

	"tessera/cmd/tessera-bench/internal/corpus"
	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/report"
	"tessera/cmd/tessera-bench/internal/require"
	"tessera/internal/toolapi"
	"tessera/search"
)

// Options are the benchmarks' flags.
type Options struct {
	// QueriesDir contains repos.json and queries/NAME.json, and ReposDir a directory for each NAME.
	QueriesDir, ReposDir string
	// ReportsFile is a JSON Lines file of issue reports.
	ReportsFile string
	// Holdout lists the repositories to report separately.
	Holdout []string
	// AblateSignals repeats the evaluation with each ranking signal disabled.
	AblateSignals bool
	// Queries that score below MissThreshold are listed.
	MissThreshold float64
	// GitDirs maps repository names to git directories. SampleSize is the number of commits per repository.
	GitDirs    map[string]string
	SampleSize int
}

type query struct {
	Text      string   `json:"query"`
	Category  string   `json:"category"`
	Relevant  []target `json:"relevant"`
	Secondary []target `json:"secondary"`
}

// listAblations returns the signals to disable in each round. The first round disables none.
func (o Options) listAblations() [][]string {
	rounds := [][]string{nil}
	if o.AblateSignals {
		rounds = slices.AppendSeq(rounds, slices.Chunk(search.ListSignals(), 1))
	}
	return rounds
}

// Run scores labelled queries.
func Run(ctx context.Context, b *harness.Bench, o Options) {
	b.PrintHeading("Ranking of labelled queries, NDCG@10")
	emptyQueries := scoreRepos(ctx, b, o, "ranking", corpus.ReadRepos(o.QueriesDir, nil), func(repo corpus.Repo, _ *harness.Client) (queries []query) {
		require.NoError(corpus.ReadJSON(filepath.Join(o.QueriesDir, "queries", repo.Name+".json"), &queries))
		return queries
	})
	require.True(emptyQueries == nil, "%d queries returned no results: %q", len(emptyQueries), emptyQueries)
}

// scoreRepos prints the scores of each repository's queries, and returns the queries with no results.
func scoreRepos(ctx context.Context, b *harness.Bench, o Options, name string, repos []corpus.Repo, loadQueries func(corpus.Repo, *harness.Client) []query) (emptyQueries []string) {
	for _, holdoutName := range o.Holdout {
		isKnown := slices.ContainsFunc(repos, func(r corpus.Repo) bool { return r.Name == holdoutName })
		require.True(isKnown, "--holdout names %q, which is not among the repositories; check the spelling", holdoutName)
	}
	var items queryResults
	misses := report.NewTable("Repository", "Query", "Score", "Expected", "First result")
	for _, repo := range repos {
		b.LogProgress("scoring %s", repo.Name)
		server := b.OpenDataDir(name+"-"+repo.Name).ServeDir(ctx, filepath.Join(o.ReposDir, repo.Name, repo.Root))
		defer server.Close()
		queries := loadQueries(repo, server)
		require.True(len(queries) > 0, "no queries for %s", repo.Name)
		for _, q := range queries {
			targets, result := slices.Concat(q.Relevant, q.Secondary), queryResult{repo: repo, category: q.Category}
			require.True(len(targets) > 0, "query %q has no target", q.Text)
			for _, disabled := range o.listAblations() {
				hits := require.Value(server.Fetch[toolapi.ListReply[search.Hit]](toolapi.SearchArgs{Query: q.Text, SourceType: "code", Limit: rankCutoff, Without: disabled})).Results
				for i, hit := range hits {
					hits[i].FilePath = path.Join(repo.Root, hit.FilePath)
				}
				result.scores = append(result.scores, computeNDCG(hits, targets))
				if disabled == nil && len(hits) == 0 {
					emptyQueries = append(emptyQueries, q.Text)
				} else if disabled == nil && result.scores[0] < o.MissThreshold {
					misses.AddRow(repo.Name, report.FormatCode(q.Text), result.scores[0], report.FormatCode(targets[0].Path), report.FormatCode(hits[0].FilePath))
				}
			}
			items = append(items, result)
		}
		server.Close()
	}
	printScores(b, o, items)
	b.PrintTable(misses)
	return emptyQueries
}

// printScores prints a row for each repository and category, and each signal's effect on the held-out repositories.
func printScores(b *harness.Bench, o Options, items queryResults) {
	methods := slices.Sorted(maps.Keys(items[0].repo.Published))
	table, evaluated := report.NewTable(append([]string{"Queries", "Count", "Tessera"}, methods...)...), items
	addRow := func(name string, group queryResults, methods ...string) {
		cells := []any{name, len(group), group.computeMean(func(o queryResult) float64 { return o.scores[0] })}
		for _, method := range methods {
			cells = append(cells, group.computeMean(func(o queryResult) float64 { return o.repo.Published[method] }))
		}
		table.AddRow(cells...)
	}
	for name, group := range groupBy(items, func(o queryResult) string { return o.repo.Name }) {
		addRow(name, group, methods...)
	}
	addRow("**All**", items, methods...)
	if o.Holdout != nil {
		for name, group := range groupBy(items, func(result queryResult) string { return o.getSplit(result.repo.Name) }) {
			addRow("**"+name+"**", group, methods...)
			if name == heldOut {
				evaluated = group
			}
		}
	}
	for name, group := range groupBy(items, func(o queryResult) string { return o.category }) {
		addRow(name, group)
	}
	for i, disabled := range o.listAblations()[1:] {
		change := evaluated.computeMean(func(o queryResult) float64 { return o.scores[i+1] - o.scores[0] })
		table.AddRow("Without "+report.FormatCode(disabled[0]), len(evaluated), fmt.Sprintf("%+.3f", change))
	}
	b.PrintTable(table)
}

const heldOut, notHeldOut = "Held out", "Not held out"

func (o Options) getSplit(repo string) string {
	if slices.Contains(o.Holdout, repo) {
		return heldOut
	}
	return notHeldOut
}
