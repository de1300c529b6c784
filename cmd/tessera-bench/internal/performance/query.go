package performance

import (
	"bytes"
	"context"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"

	"tessera/cmd/tessera-bench/internal/baseline"
	"tessera/cmd/tessera-bench/internal/corpus"
	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/measure"
	"tessera/cmd/tessera-bench/internal/report"
	"tessera/cmd/tessera-bench/internal/require"
	"tessera/internal/toolapi"
	"tessera/search"
)

// Query sets. Percentiles are reported per set.
const (
	selectiveSet   = "Selective `grep`"
	broadSet       = "Broad `grep`"
	fullScanSet    = "`grep` with a full scan"
	limitedScanSet = "The same, stopped by its limit"
	searchSet      = "`search`"
	taskSet        = "`search` for a 5 KB task"
	symbolSet      = "Exact `symbols`"
)

var (
	sets      = []string{selectiveSet, broadSet, fullScanSet, limitedScanSet, searchSet, taskSet, symbolSet}
	setByTool = map[string]string{"grep": selectiveSet, "search": searchSet, "symbols": symbolSet}
	searchers = []string{watcherMode, followerMode, noWatchMode, cliSearcher, "Zoekt", "ripgrep"}

	// broadPatterns contain literals that occur in many files.
	broadPatterns = []string{
		`\w+_lock\(`, `(?i)todo.*fix`, `0x[0-9a-f]{8}`, `if \(?!?\w+ [<>]= len`, `(?i)copyright.*19[0-9]{2}`,
		`return -?[0-9]{4,}`, `struct \w+_ops\b`, `(?i)error.*time(d )?out`, `for .*; i-- ?\)? ?\{`,
	}

	// fullScanPatterns contain no literal trigram.
	fullScanPatterns = []string{
		`[g-z]{32}`, `^[A-Z]{3}[0-9]{5}[a-z]{3}$`, `[0-9]{4}[G-Z]{4}[0-9]{4}[g-z]{4}`, `([a-z]+[0-9]+[ \t]+){9}[A-Z]{5}`,
		`[\x{1F600}-\x{1F64F}]{3}`, `^[ \t]{160,}[a-z]`, `[a-z]~@[a-z]`, `[0-9]{5}`, `[A-Z][a-z]+[A-Z][a-z]+[0-9]`,
	}
)

// cliSearcher runs `tessera grep` for each query, while another process watches.
const cliSearcher = "The command"

// minQueries is the minimum number of selective greps required to report a percentile.
const minQueries = 30

// A timedQuery is a query with its expected result count and its timings by searcher.
type timedQuery struct {
	corpus.Query
	set         string
	resultCount int
	times       map[string]measure.Durations
}

func (p *timedQuery) getGrepArgs() toolapi.GrepArgs { return p.Args.(toolapi.GrepArgs) }

// getText returns the query or pattern argument.
func (p *timedQuery) getText() string {
	switch args := p.Args.(type) {
	case toolapi.SearchArgs:
		return args.Query
	case toolapi.SymbolsArgs:
		return args.Query
	}
	return p.getGrepArgs().Pattern
}

type timedQueries []*timedQuery

func (queries timedQueries) filterBySet(sets ...string) timedQueries {
	return slices.DeleteFunc(slices.Clone(queries), func(p *timedQuery) bool { return !slices.Contains(sets, p.set) })
}

// computePercentiles returns one table cell per searcher.
func (queries timedQueries) computePercentiles(percent float64) (cells []any) {
	for _, searcher := range searchers {
		var times measure.Durations
		for _, p := range queries {
			times = append(times, p.times[searcher]...)
		}
		cells = append(cells, "")
		if times != nil {
			cells[len(cells)-1] = times.Percentile(percent)
		}
	}
	return cells
}

// formatMeanRatio returns the geometric mean over the queries of searcher's median divided by baseline's, or "" if a
// timing is missing.
func (queries timedQueries) formatMeanRatio(searcher, baselineName string) string {
	var logSum float64
	for _, p := range queries {
		if p.times[searcher] == nil || p.times[baselineName] == nil {
			return ""
		}
		logSum += math.Log(float64(p.times[searcher].P50()) / float64(p.times[baselineName].P50()))
	}
	return fmt.Sprintf("%.3f", math.Exp(logSum/float64(len(queries))))
}

func (r *benchmark) measureQueries(ctx context.Context) {
	r.PrintHeading("Queries")
	var zoekt *baseline.ZoektServer
	if r.Zoekt.Indexer != "" {
		zoekt = r.Zoekt.Serve(ctx, r.buildZoektIndex(ctx, true, false).Dir, len(r.corpus.Files))
		defer zoekt.Close()
	}
	queries := r.selectComparableQueries(ctx, zoekt)
	if zoekt != nil {
		for _, set := range []string{selectiveSet, broadSet} {
			r.timeRounds("Zoekt", queries.filterBySet(set), r.Rounds, func(p *timedQuery) (int, time.Duration) { return zoekt.Grep(ctx, p.getGrepArgs()) })
		}
	}
	r.timeRounds("ripgrep", queries.filterBySet(selectiveSet, fullScanSet, limitedScanSet), r.SlowRounds, func(p *timedQuery) (int, time.Duration) {
		matches, elapsed := r.ripgrep.Grep(ctx, p.getGrepArgs())
		return len(matches), elapsed
	})
	r.forEachMode(ctx, func(mode string, flags ...string) {
		server := r.dataDir.ServeProject(ctx, r.project, flags...)
		defer server.Close()
		for _, set := range sets {
			rounds := r.Rounds
			if set == fullScanSet || set == limitedScanSet {
				rounds = r.SlowRounds
			}
			r.timeRounds(mode, queries.filterBySet(set), rounds, func(p *timedQuery) (int, time.Duration) {
				reply := require.Value(server.Call(p.Args))
				return len(reply.Results), reply.Duration
			})
		}
		if mode == watcherMode {
			token := r.dataDir.CreateToken(ctx, r.project)
			r.timeRounds(cliSearcher, queries.filterBySet(selectiveSet), r.SlowRounds, func(p *timedQuery) (int, time.Duration) { return r.timeGrepCommand(ctx, token, p.getGrepArgs()) })
		}
	})
	r.printQueries(queries)
}

// timeGrepCommand returns the line count and wall time of `tessera grep`.
func (r *benchmark) timeGrepCommand(ctx context.Context, token string, args toolapi.GrepArgs) (lines int, _ time.Duration) {
	cmd := r.dataDir.NewCommand(ctx, token, append([]string{"grep", fmt.Sprint("--limit=", args.Limit)}, harness.FormatGrepFlags(args)...)...)
	cmd.Dir = r.corpus.Dir
	start := time.Now()
	out, err := cmd.Output()
	elapsed := time.Since(start)
	require.True(err == nil || cmd.ProcessState.ExitCode() == 1, "tessera %s: %v", harness.FormatCall(args), err)
	return bytes.Count(out, []byte("\n")), elapsed
}

func (r *benchmark) printQueries(queries timedQueries) {
	ratios := report.NewTable("Geometric mean over the patterns", "Ratio")
	for _, comparison := range [][3]string{{selectiveSet, watcherMode, "Zoekt"}, {broadSet, watcherMode, "Zoekt"}, {fullScanSet, watcherMode, "ripgrep"}, {selectiveSet, cliSearcher, "ripgrep"}} {
		ratios.AddRow(fmt.Sprintf("%s: %s, to %s", comparison[0], comparison[1], comparison[2]), queries.filterBySet(comparison[0]).formatMeanRatio(comparison[1], comparison[2]))
	}
	r.PrintTable(ratios)
	table, detailTable := report.NewTable(append([]string{"Queries"}, searchers...)...), report.NewTable(append([]string{"Query"}, searchers...)...)
	for _, set := range sets {
		for _, percent := range []float64{50, 95} {
			table.AddRow(append([]any{fmt.Sprintf("%s (%d), p%v", set, len(queries.filterBySet(set)), percent)}, queries.filterBySet(set).computePercentiles(percent)...)...)
		}
		for _, p := range queries.filterBySet(set) {
			name := fmt.Sprintf("%s, %s: %s (%d)", p.Args.ToolName(), p.Kind, report.FormatCode(fmt.Sprintf("%.80s", p.getText())), p.resultCount)
			detailTable.AddRow(append([]any{name}, timedQueries{p}.computePercentiles(50)...)...)
		}
	}
	r.PrintTable(table)
	r.PrintText("<details><summary>Each query's results and median</summary>")
	r.PrintTable(detailTable)
	r.PrintText("</details>")
}

// timeRounds times every query once per round. Each round is shuffled to avoid CPU cache effects, identically for
// all searchers. A warm-up round is not recorded.
func (r *benchmark) timeRounds(searcher string, queries timedQueries, rounds int, runQuery func(*timedQuery) (resultCount int, _ time.Duration)) {
	r.LogProgress("%s: %d queries, %d rounds", searcher, len(queries), rounds)
	random, first := r.NewRand(2), -1
	if searcher == "ripgrep" {
		first = 0 // already warmed up, and stateless
	}
	for round := first; round < rounds; round++ {
		for _, i := range random.Perm(len(queries)) {
			p := queries[i]
			resultCount, elapsed := runQuery(p)
			require.True(resultCount == p.resultCount, "%s: %s returned %d results, expected %d", searcher, harness.FormatCall(p.Args), resultCount, p.resultCount)
			if round >= 0 {
				p.times[searcher] = append(p.times[searcher], elapsed)
			}
		}
	}
}

// selectComparableQueries returns the queries for which all searchers return the same result count. zoekt may be
// nil.
func (r *benchmark) selectComparableQueries(ctx context.Context, zoekt *baseline.ZoektServer) (queries timedQueries) {
	server := r.dataDir.ServeProject(ctx, r.project, harness.NoWatch)
	defer server.Close()
	candidates := append(r.corpus.GenerateWorkload(r.Bench, server), r.corpus.GenerateTasks(r.Bench)...)
	for _, pattern := range fullScanPatterns {
		candidates = append(candidates, corpus.NewGrepQuery("scan", toolapi.GrepArgs{Pattern: pattern}))
	}
	for _, pattern := range broadPatterns {
		candidates = append(candidates, corpus.NewGrepQuery("broad", toolapi.GrepArgs{Pattern: pattern}))
	}
	var excluded []string
	for _, q := range candidates {
		actual := require.Value(require.Value(server.Call(q.Args)).DecodeResults[search.Match]())
		require.True(len(actual) > 0 || q.Args.ToolName() == "grep", "%s returned no results", harness.FormatCall(q.Args))
		p := &timedQuery{q, setByTool[q.Args.ToolName()], len(actual), map[string]measure.Durations{}}
		switch {
		case q.Kind == "task":
			p.set = taskSet
		case q.Kind == "broad":
			p.set = broadSet
		case q.Kind == "scan" && len(actual) == corpus.GrepLimit:
			p.set = limitedScanSet
		case q.Kind == "scan":
			p.set = fullScanSet
		}
		if reason := r.explainMismatch(ctx, server, zoekt, p, actual); reason != "" {
			excluded = append(excluded, fmt.Sprintf("%s (%s)", report.FormatCode(p.getText()), reason))
		} else {
			queries = append(queries, p)
		}
	}
	if excluded != nil {
		r.PrintText("Not timed: %s.", strings.Join(excluded, "; "))
	}
	require.True(len(queries.filterBySet(selectiveSet)) >= minQueries, "the tools agree on only %d selective patterns", len(queries.filterBySet(selectiveSet)))
	return queries
}

// explainMismatch returns the reason why a grep is not comparable, or "". It aborts if Tessera's result is
// incorrect.
func (r *benchmark) explainMismatch(ctx context.Context, server *harness.Client, zoekt *baseline.ZoektServer, p *timedQuery, actual []search.Match) string {
	if p.Args.ToolName() != "grep" {
		return ""
	}
	if expected, _ := r.ripgrep.Grep(ctx, p.getGrepArgs()); len(expected) != len(actual) {
		isExempt := slices.ContainsFunc(r.corpus.DiffMatches(server, actual, expected), func(d corpus.Difference) bool { return d.Exemption != "" })
		require.True(isExempt, "%s returned %d lines, but ripgrep found %d", harness.FormatCall(p.Args), len(actual), len(expected))
		return "it matches masked or decoded lines"
	}
	if zoekt != nil && (p.set == selectiveSet || p.set == broadSet) {
		if lines, _ := zoekt.Grep(ctx, p.getGrepArgs()); lines != len(actual) {
			return fmt.Sprintf("Zoekt finds %d lines, the others %d", lines, len(actual))
		}
	}
	return ""
}
