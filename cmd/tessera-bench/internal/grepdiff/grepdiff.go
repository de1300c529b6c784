// Package grepdiff is a differential test of the grep tool against ripgrep.
package grepdiff

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"slices"

	"tessera/cmd/tessera-bench/internal/baseline"
	"tessera/cmd/tessera-bench/internal/corpus"
	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/report"
	"tessera/cmd/tessera-bench/internal/require"
	"tessera/internal/toolapi"
	"tessera/search"
)

// Options are the benchmark's flags.
type Options struct{ CorpusDir, Ripgrep string }

const (
	// maxPagedLines is the maximum number of lines fetched with pagination, because each page restarts the search.
	maxPagedLines = 5000
	// maxListedDifferences is the maximum number of differences printed per pattern.
	maxListedDifferences = 3
	totalLabel           = "**All**"
)

type counts struct{ patternCount, lineCount, masked, decoded, incorrect int }

func (t *counts) add(lines int, differences []corpus.Difference) {
	t.patternCount, t.lineCount = t.patternCount+1, t.lineCount+lines
	for _, d := range differences {
		switch d.Exemption {
		case "masked":
			t.masked++
		case "decoded":
			t.decoded++
		default:
			t.incorrect++
		}
	}
}

// Run fails if any line differs for a reason other than masking or decoding.
func Run(ctx context.Context, b *harness.Bench, o Options) {
	version, c := baseline.GetVersion(ctx, o.Ripgrep, "--rg"), corpus.Open(ctx, b, o.CorpusDir)
	dataDir := b.OpenDataDir(c.Key)
	project, server := c.Serve(ctx, dataDir, harness.NoWatch)
	defer server.Close()
	token, differenceTable := dataDir.CreateToken(ctx, project), report.NewTable("Pattern", "Difference", "Location", "Text")
	byKind := map[string]*counts{totalLabel: {}}
	for _, q := range generatePatterns(c.SampleVocabulary(b.NewRand(0))) {
		expected, _ := baseline.Ripgrep{Program: o.Ripgrep, Dir: c.Dir}.Grep(ctx, q.Args)
		var actual []search.Match
		if len(expected) <= maxPagedLines {
			actual = server.FetchAll[search.Match](q.Args)
		} else {
			actual = runGrepCommand(ctx, dataDir, token, q.Args)
		}
		differences := c.DiffMatches(server, actual, expected)
		byKind[q.Kind] = cmp.Or(byKind[q.Kind], &counts{})
		byKind[q.Kind].add(len(expected), differences)
		byKind[totalLabel].add(len(expected), differences)
		incorrect := slices.DeleteFunc(differences, func(d corpus.Difference) bool { return d.Exemption != "" })
		for _, d := range incorrect[:min(len(incorrect), maxListedDifferences)] {
			differenceTable.AddRow(report.FormatCode(string(toolapi.EncodeArgs(q.Args))), d.Kind, report.FormatCode(fmt.Sprintf("%s:%d", d.FilePath, d.Line)), report.FormatCode(fmt.Sprintf("%.100s", d.Text)))
		}
	}
	table := report.NewTable("Kind", "Patterns", "Lines", "Masked", "Decoded", "Wrong")
	for _, kind := range slices.Sorted(maps.Keys(byKind)) {
		t := byKind[kind]
		table.AddRow(kind, t.patternCount, t.lineCount, t.masked, t.decoded, t.incorrect)
	}
	b.PrintHeading(fmt.Sprintf("`grep` against %s on %s", version, c))
	b.PrintTable(table)
	b.PrintTable(differenceTable)
	require.True(byKind[totalLabel].incorrect == 0, "%d lines differ from ripgrep's", byKind[totalLabel].incorrect)
	require.True(byKind[totalLabel].lineCount > 0, "no pattern matched anything")
}

// runGrepCommand calls the grep tool through the CLI, which does not truncate the reply.
func runGrepCommand(ctx context.Context, dataDir *harness.DataDir, token string, args toolapi.GrepArgs) []search.Match {
	out := require.Value(dataDir.Run(ctx, token, append([]string{"grep", "--json", "--no-refresh"}, harness.FormatGrepFlags(args)...)...))
	reply := require.Value(harness.ParseReply(string(out)))
	require.True(!reply.Truncated, "%s: the output is truncated: %v", harness.FormatCall(args), reply.Notes)
	return require.Value(reply.DecodeResults[search.Match]())
}
