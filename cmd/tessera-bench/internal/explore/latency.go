package explore

import (
	"context"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/measure"
	"tessera/cmd/tessera-bench/internal/report"
	"tessera/cmd/tessera-bench/internal/require"
	"tessera/internal/analyze"
	"tessera/internal/toolapi"
	"tessera/search"
)

// LatencyOptions selects the corpora, and the number of queries of each kind.
type LatencyOptions struct {
	Corpora    []string
	SampleSize int
}

// RunLatency times queries that are derived from randomly sampled functions. No query is repeated.
func RunLatency(ctx context.Context, b *harness.Bench, o LatencyOptions) {
	b.PrintHeading("Latency of explore")
	table := report.NewTable("Corpus", "Files", "Query", "Count", "p50", "p95", "Mean CPU")
	for _, dir := range o.Corpora {
		server := b.OpenDataDir("explore-latency-"+filepath.Base(dir)).ServeDir(ctx, dir)
		defer server.Close()
		fileCount := len(server.FetchAll[search.File](toolapi.FindFilesArgs{}))
		names := sampleFunctions(b, server, 4*o.SampleSize)
		timeQueries := func(kind string, formatQuery func(i int) string) {
			var durations measure.Durations
			before := require.Value(measure.ReadProcessStats(server.PID()))
			for i := range o.SampleSize {
				durations = append(durations, require.Value(server.Call(toolapi.ExploreArgs{Query: formatQuery(i)})).Duration)
			}
			cpuTime := require.Value(measure.ReadProcessStats(server.PID())).CPU - before.CPU
			table.AddRow(filepath.Base(dir), fileCount, kind, o.SampleSize, report.FormatDuration(durations.P50()), report.FormatDuration(durations.P95()),
				report.FormatDuration(cpuTime/time.Duration(o.SampleSize)))
		}
		timeQueries("question", func(i int) string { return "How does " + splitWords(names[4*i]) + " work?" })
		timeQueries("name", func(i int) string { return names[4*i+1] })
		timeQueries("two unrelated names", func(i int) string { return "How does " + names[4*i+2] + " reach " + names[4*i+3] + "?" })
		server.Close()
	}
	b.PrintTable(table)
}

// sampleFunctions returns the qualified names of count functions, each from a random source file.
func sampleFunctions(b *harness.Bench, server *harness.Client, count int) (names []string) {
	var args toolapi.FindFilesArgs
	args.Tests, args.Generated = "exclude", "exclude"
	files, random := server.FetchAll[search.File](args), b.NewRand(0)
	for _, i := range random.Perm(len(files)) {
		outline := require.Value(server.Fetch[toolapi.FileContextReply](toolapi.FileContextArgs{FilePath: files[i].FilePath}))
		functions := slices.DeleteFunc(outline.Symbols, func(d search.Definition) bool { return d.Kind != "function" && d.Kind != "method" })
		if len(functions) > 0 {
			names = append(names, functions[random.IntN(len(functions))].QualifiedName)
		}
		if len(names) == count {
			break
		}
	}
	require.True(len(names) == count, "only %d files define a function, but %d are needed; lower --sample", len(names), count)
	return names
}

// splitWords returns the parts of a qualified name as lower-case words.
func splitWords(name string) string {
	var words []string
	for segment := range strings.SplitSeq(name, ".") {
		for part := range analyze.Split(segment).Parts() {
			words = append(words, string(part))
		}
	}
	return strings.Join(words, " ")
}
