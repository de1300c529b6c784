// Package worktrees measures the resource usage of many git worktrees of one repository.
package worktrees

import (
	"bytes"
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"time"

	"tessera/cmd/tessera-bench/internal/corpus"
	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/measure"
	"tessera/cmd/tessera-bench/internal/report"
	"tessera/cmd/tessera-bench/internal/require"
	"tessera/internal/toolapi"
)

// Options are the benchmark's flags.
type Options struct {
	CorpusDir                string
	WorktreeCount, EditCount int
}

const initialEditCount, serversPerGroup = 5, 10

type benchmark struct {
	*harness.Bench
	Options
	dataDir   *harness.DataDir
	table     *report.Table
	files     []string // edited round-robin
	editCount int
	// baselineSize is the size of the data directory with only the main checkout indexed.
	baselineSize int64
}

type worktree struct {
	corpus.Corpus
	project harness.Project
}

// Run fails if an edit is not found in the edited worktree, or is found in another.
func Run(ctx context.Context, b *harness.Bench, o Options) {
	r := &benchmark{Bench: b, Options: o, dataDir: b.NewDataDir("worktrees"), table: report.NewTable("Metric", "Tessera")}
	main, trees := r.createCheckouts(ctx)
	b.PrintHeading("Worktrees of " + main.String())
	defer b.PrintTable(r.table)
	r.measureIndexing(ctx, main, trees)
	r.table.AddRow(fmt.Sprintf("Disk with %d worktrees", len(trees)), formatWithPercent(report.FormatSize, r.getDataSize(), r.baselineSize))
	for group := range slices.Chunk(trees, serversPerGroup) {
		r.measureServers(ctx, group, group[0] == trees[0])
	}
	r.table.AddRow(fmt.Sprintf("Disk after %d edits and their merges", r.EditCount), formatWithPercent(report.FormatSize, r.getDataSize(), r.baselineSize))
}

func (r *benchmark) getDataSize() int64 { return require.Value(measure.GetDirSize(r.dataDir.Dir)) }

func formatWithPercent[T ~int64](format func(T) string, part, total T) string {
	return fmt.Sprintf("%s, %.1f%%", format(part), 100*float64(part)/float64(total))
}

func (r *benchmark) createCheckouts(ctx context.Context) (main *corpus.Corpus, trees []*worktree) {
	source, dir := corpus.Open(ctx, r.Bench, r.CorpusDir), r.CreateEmptyDir("checkouts")
	r.files = source.ListEditableFiles(r.NewRand(0))
	runGit := func(dir string, args ...string) { require.NoError(harness.RunGit(ctx, dir, args...)) }
	main = source.CopyTo(filepath.Join(dir, "main"))
	runGit(main.Dir, "init")
	runGit(main.Dir, "add", "--force", "--all")
	runGit(main.Dir, "commit", "--quiet", "--message", "Corpus")
	for i := range r.WorktreeCount {
		r.LogProgress("making worktree %d", i+1)
		tree := &worktree{Corpus: *main}
		tree.Dir, trees = filepath.Join(dir, fmt.Sprint("w", i)), append(trees, tree)
		runGit(main.Dir, "worktree", "add", "--no-checkout", tree.Dir)
		runGit(tree.Dir, "read-tree", "HEAD")
		if i == 0 {
			runGit(tree.Dir, "checkout-index", "--all")
		} else {
			source.LinkInto(tree.Dir)
		}
	}
	return main, trees
}

// editNextFile appends a unique marker to the next file, and returns the marker.
func (r *benchmark) editNextFile(tree *worktree) string {
	r.editCount++
	file, marker := r.files[r.editCount%len(r.files)], fmt.Sprintf("edit%dmark", r.editCount)
	tree.ReplaceFile(file, fmt.Appendf(tree.ReadFile(file), "\n// %s\n", marker))
	return marker
}

func (r *benchmark) measureIndexing(ctx context.Context, main *corpus.Corpus, trees []*worktree) {
	main.WarmCache()
	trees[0].WarmCache()
	_, cold := r.dataDir.Index(ctx, main.Dir)
	r.baselineSize = r.getDataSize()
	r.table.AddRow("Cold index: time, CPU and disk", fmt.Sprintf("%s, %s, %s", report.FormatDuration(cold.Wall), report.FormatDuration(cold.CPU), report.FormatSize(r.baselineSize)))
	for i, tree := range trees {
		r.LogProgress("indexing worktree %d", i+1)
		for range initialEditCount {
			r.editNextFile(tree)
		}
		project, usage := r.dataDir.Index(ctx, tree.Dir)
		tree.project = project
		if i == 0 {
			r.table.AddRow("A new worktree: time", formatWithPercent(report.FormatDuration, usage.Wall, cold.Wall))
			r.table.AddRow("A new worktree: CPU", formatWithPercent(report.FormatDuration, usage.CPU, cold.CPU))
			r.table.AddRow("A new worktree: disk", formatWithPercent(report.FormatSize, r.getDataSize()-r.baselineSize, r.baselineSize))
		}
	}
}

func (r *benchmark) measureServers(ctx context.Context, trees []*worktree, shouldReport bool) {
	var clients []*harness.Client
	var dirs []string
	for _, tree := range trees {
		client := r.dataDir.ServeProject(ctx, tree.project)
		defer client.Close()
		clients, dirs = append(clients, client), append(dirs, tree.Dir)
	}
	var times measure.Durations
	for n := range r.EditCount * len(trees) / r.WorktreeCount {
		editedIndex, otherIndex := n%len(trees), (n+1)%len(trees)
		grep := toolapi.GrepArgs{Pattern: r.editNextFile(trees[editedIndex])}
		found, leaked := require.Value(clients[editedIndex].CallUntilComplete(grep)), require.Value(clients[otherIndex].CallUntilComplete(grep))
		require.True(len(found.Results) == 1 && (otherIndex == editedIndex || len(leaked.Results) == 0),
			"%s has %d matches in its own worktree, and %d in another", grep.Pattern, len(found.Results), len(leaked.Results))
		times = append(times, found.Duration)
	}
	if shouldReport {
		r.table.AddRow("Write, then search, p50", times.P50())
		r.measureIdleUsage(ctx, clients)
	}
	r.dataDir.IndexAll(ctx, dirs) // completes pending merges
}

func (r *benchmark) measureIdleUsage(ctx context.Context, clients []*harness.Client) {
	require.NoError(harness.Sleep(ctx, 3*time.Second)) // an idle server releases the memory used for indexing
	var privateBytes int64
	var watchCount int
	for _, client := range clients {
		privateBytes += require.Value(measure.ReadProcessStats(client.PID())).PrivateBytes
		for _, name := range require.Value(filepath.Glob(fmt.Sprintf("/proc/%d/fdinfo/*", client.PID()))) {
			info, _ := os.ReadFile(name) // a closed descriptor has no watches
			watchCount += bytes.Count(info, []byte("inotify wd:"))
		}
	}
	r.table.AddRow(fmt.Sprintf("Private memory of %d servers in all", len(clients)), report.FormatSize(privateBytes))
	r.table.AddRow("Their watches in all", watchCount)
}
