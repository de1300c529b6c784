package performance

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"tessera/cmd/tessera-bench/internal/corpus"
	"tessera/cmd/tessera-bench/internal/measure"
	"tessera/cmd/tessera-bench/internal/report"
	"tessera/cmd/tessera-bench/internal/require"
)

// A buildResult is the resource usage and size of one index build.
type buildResult struct {
	measure.Usage
	Size int64
	// CacheKey identifies the indexer and the corpus.
	CacheKey, Dir string
	MeasuredAt    time.Time
}

// buildZoektIndex builds a Zoekt index, or reuses a cached one for the same corpus and indexer unless rebuild is
// set.
func (r *benchmark) buildZoektIndex(ctx context.Context, symbols, rebuild bool) (b buildResult) {
	name := filepath.Join("zoekt", fmt.Sprintf("%s-ctags-%t", r.corpus.Key, symbols))
	cachePath, cacheKey := filepath.Join(r.WorkDir, name+".json"), fmt.Sprint(r.Zoekt.GetVersion(), r.corpus, r.WorkDir)
	if !rebuild && corpus.ReadJSON(cachePath, &b) == nil && b.CacheKey == cacheKey {
		return b
	}
	r.LogProgress("indexing with Zoekt, ctags %t", symbols)
	require.NoError(os.RemoveAll(cachePath))
	b = buildResult{CacheKey: cacheKey, MeasuredAt: time.Now(), Dir: r.CreateEmptyDir(name)}
	b.Usage = r.Zoekt.Index(ctx, r.corpus.Dir, b.Dir, symbols)
	b.Size = require.Value(measure.GetDirSize(b.Dir))
	require.NoError(os.WriteFile(cachePath, require.Value(json.Marshal(b)), 0o600))
	return b
}

func (r *benchmark) measureIndexing(ctx context.Context) {
	table := report.NewTable("Indexer", "Time", "CPU", "Peak memory", "Size", "Measured at")
	addRow := func(name string, b buildResult) {
		table.AddRow(name, b.Wall, b.CPU, report.FormatSize(b.PeakRSS), report.FormatSize(b.Size), b.MeasuredAt.Format(time.DateTime))
	}
	r.dataDir = r.NewDataDir(r.corpus.Key)
	usage := r.updateIndex(ctx)
	addRow("Tessera", buildResult{Usage: usage, Size: require.Value(measure.GetDirSize(r.dataDir.Dir)), MeasuredAt: time.Now()})
	if r.Zoekt.Indexer != "" {
		addRow("Zoekt with ctags", r.buildZoektIndex(ctx, true, r.Rebuild))
		addRow("Zoekt without", r.buildZoektIndex(ctx, false, r.Rebuild))
	}
	r.PrintHeading("Cold index")
	r.PrintTable(table)
}

func (r *benchmark) measureUpdates(ctx context.Context) {
	timeUpdate := func(changes int) time.Duration {
		usage := r.updateIndex(ctx)
		require.True(r.project.IndexedCount == changes, "an update stored %d files, expected %d", r.project.IndexedCount, changes)
		return usage.Wall
	}
	r.updateIndex(ctx) // the first update may reread files whose modification times were too recent to trust
	var unchanged, listed, changed measure.Durations
	for range r.Rounds {
		unchanged, listed = append(unchanged, timeUpdate(0)), append(listed, r.ripgrep.StatFiles(ctx, len(r.corpus.Files)))
	}
	files := r.corpus.ListCodeFiles(r.NewRand(0))
	require.True(len(files) > 0, "%s has no source file to change", r.corpus.Source)
	for _, file := range files[:min(len(files), r.Rounds)] {
		original := r.corpus.ReadFile(file)
		func() {
			defer r.corpus.ReplaceFile(file, original) // later runs reuse this copy
			r.corpus.ReplaceFile(file, slices.Concat(original, []byte("\n// edited\n")))
			changed = append(changed, timeUpdate(1))
		}()
		changed = append(changed, timeUpdate(1))
	}
	table := report.NewTable("With no change", "With one change", "`rg --files` and `stat`")
	table.AddRow(unchanged.P50(), changed.P50(), listed.P50())
	r.PrintHeading("Updates, p50")
	r.PrintTable(table)
}
