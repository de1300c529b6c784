// Package performance compares Tessera's indexing and query times with Zoekt and ripgrep.
package performance

import (
	"context"
	"slices"
	"strings"
	"time"

	"tessera/cmd/tessera-bench/internal/baseline"
	"tessera/cmd/tessera-bench/internal/corpus"
	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/measure"
	"tessera/cmd/tessera-bench/internal/require"
)

// Parts lists the parts of the benchmark in execution order.
var Parts = []string{"index", "update", "start", "query", "projects"}

// Options are the benchmark's flags.
type Options struct {
	Corpora, SelectedParts []string
	// Zoekt is skipped if Zoekt.Indexer is empty.
	Zoekt   baseline.Zoekt
	Ripgrep string
	// Rebuild ignores cached Zoekt indexes.
	Rebuild bool
	// Rounds is the repetition count of fast operations, and SlowRounds that of full scans.
	Rounds, SlowRounds int
	IdleDuration       time.Duration
	ProjectCount       int
}

// A benchmark measures one corpus.
type benchmark struct {
	*harness.Bench
	Options
	corpus  *corpus.Corpus
	ripgrep baseline.Ripgrep
	dataDir *harness.DataDir
	project harness.Project
}

// Run measures the selected parts, and prints each on completion.
func Run(ctx context.Context, b *harness.Bench, o Options) {
	for _, part := range o.SelectedParts {
		require.True(slices.Contains(Parts, part), "unknown part %q; choose from %s", part, strings.Join(Parts, ", "))
	}
	if slices.ContainsFunc(o.SelectedParts, func(part string) bool { return part != "projects" }) {
		require.True(len(o.Corpora) > 0, "no corpus; pass --corpus DIR or --only projects")
		versions := []string{baseline.GetVersion(ctx, o.Ripgrep, "--rg")}
		if o.Zoekt.Indexer != "" {
			versions = append(versions, o.Zoekt.GetVersion(), baseline.GetVersion(ctx, o.Zoekt.Ctags, "--ctags"))
		}
		b.PrintText("Baselines: %s.", strings.Join(versions, "; "))
		for _, dir := range o.Corpora {
			c := corpus.Open(ctx, b, dir)
			(&benchmark{Bench: b, Options: o, corpus: c, ripgrep: baseline.Ripgrep{Program: o.Ripgrep, Dir: c.Dir}}).measureCorpus(ctx)
		}
	}
	if slices.Contains(o.SelectedParts, "projects") {
		measureManyProjects(ctx, b, o)
	}
}

func (r *benchmark) measureCorpus(ctx context.Context) {
	r.PrintText("## Speed on %s", r.corpus)
	r.corpus.WarmCache()
	r.dataDir = r.OpenDataDir(r.corpus.Key)
	if !slices.Contains(r.SelectedParts, "index") {
		r.updateIndex(ctx)
	}
	for i, part := range []func(context.Context){r.measureIndexing, r.measureUpdates, r.measureStartup, r.measureQueries} {
		if slices.Contains(r.SelectedParts, Parts[i]) {
			r.LogProgress("measuring: %s", Parts[i])
			part(ctx)
		}
	}
}

// updateIndex runs tessera index on the corpus.
func (r *benchmark) updateIndex(ctx context.Context) (usage measure.Usage) {
	r.project, usage = r.corpus.Index(ctx, r.dataDir)
	return usage
}
