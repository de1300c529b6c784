// Package freshness measures the latency from an edit to its search result, and index degradation after many edits.
package freshness

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"time"

	"tessera/cmd/tessera-bench/internal/corpus"
	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/measure"
	"tessera/cmd/tessera-bench/internal/report"
	"tessera/cmd/tessera-bench/internal/require"
	"tessera/internal/toolapi"
	"tessera/search"
)

// Options are the benchmark's flags.
type Options struct {
	CorpusDir                    string
	Rounds, BatchSize, EditCount int
}

const queryRounds = 10

type benchmark struct {
	*harness.Bench
	Options
	corpus *corpus.Corpus
	// files are the editable files, and markers maps each to the last marker written to it.
	files       []string
	markers     map[string]string
	markerCount int

	watcher, reader *harness.Client
	table           *report.Table
	staleCount      int
}

// Run edits a copy of the corpus. It fails if any reply was stale.
func Run(ctx context.Context, b *harness.Bench, o Options) {
	r := &benchmark{Bench: b, Options: o, markers: map[string]string{}, table: report.NewTable("Metric", "Tessera")}
	r.corpus = corpus.Open(ctx, b, o.CorpusDir).CopyTo(b.CreateEmptyDir("fresh"))
	r.files = r.corpus.ListEditableFiles(r.NewRand(0))
	require.True(len(r.files) >= r.BatchSize, "%s has only %d source files; lower --switch", r.CorpusDir, len(r.files))
	dataDir := b.NewDataDir("fresh")
	project, watcher := r.corpus.Serve(ctx, dataDir)
	defer watcher.Close()
	r.watcher, r.reader = watcher, dataDir.ServeProject(ctx, project)
	defer r.reader.Close()

	b.PrintHeading("Freshness on " + r.corpus.String())
	defer b.PrintTable(r.table)
	r.measureEditLatency()
	r.measureBatchEdit()
	r.LogProgress("%d single edits", r.EditCount)
	random := r.NewRand(1)
	for range r.EditCount {
		r.editAndQuery(r.files[random.IntN(len(r.files))], "grep") // the query forces a separate update for each edit
	}
	r.reader.Close()
	r.compareWithRebuild(ctx, waitForStableSize(ctx, dataDir.GetProjectDir(project)))
	r.table.AddRow("Stale replies, and replies that differ from a rebuilt index's", r.staleCount)
	require.True(r.staleCount == 0, "%d replies were stale", r.staleCount)
}

// newMarker returns a word that occurs in no file. It has only consonants, so that it is neither split nor stemmed.
func (r *benchmark) newMarker() string {
	r.markerCount++
	return strings.Map(func(digit rune) rune { return rune("bcfhjkmpvw"[digit-'0']) }, fmt.Sprintf("4747%07d", r.markerCount))
}

// writeMarker overwrites file in place, with marker in its last line.
func (r *benchmark) writeMarker(file, marker string) {
	original := strings.TrimSuffix(string(r.corpus.ReadFile(file)), "\n// "+r.markers[file]+"\n")
	r.markers[file] = marker
	require.NoError(os.WriteFile(filepath.Join(r.corpus.Dir, file), []byte(original+"\n// "+marker+"\n"), 0o600))
}

// editAndQuery modifies file and immediately queries the non-watching server for the change.
func (r *benchmark) editAndQuery(file, tool string) time.Duration {
	marker := r.newMarker()
	var args toolapi.Args = toolapi.SearchArgs{Query: marker}
	if tool == "grep" {
		args = toolapi.GrepArgs{Pattern: strings.TrimSuffix(marker+"|"+r.markers[file], "|")} // the previous marker must not match
	}
	r.writeMarker(file, marker)
	reply, err := r.reader.Call(args)
	require.True(err == nil || errors.Is(err, harness.ErrIncomplete), "%w", err)
	hits := require.Value(reply.DecodeResults[struct {
		search.Location
		Text    string `json:"text"`
		Snippet string `json:"snippet"`
	}]())
	if err != nil || len(hits) != 1 || hits[0].FilePath != file || !strings.Contains(hits[0].Text+hits[0].Snippet, marker) {
		r.staleCount++
		r.LogProgress("stale after a write to %s: %s returned %.300q", report.FormatCode(file), harness.FormatCall(args), reply.Text)
	}
	return reply.Duration
}

func (r *benchmark) measureEditLatency() {
	r.LogProgress("%d rounds of writing and searching", r.Rounds)
	times := make(measure.Durations, r.Rounds)
	for round := range times {
		// Each file is written twice in a row, so that the second write removes a marker.
		times[round] = r.editAndQuery(r.files[round/2%len(r.files)], []string{"search", "grep"}[round%2])
	}
	r.table.AddRow("Write, then search, p50", times.P50())
	r.table.AddRow("Write, then search, p95", times.P95())
}

func (r *benchmark) measureBatchEdit() {
	prefix, start := r.newMarker(), time.Now()
	for _, file := range r.files[:r.BatchSize] {
		r.writeMarker(file, prefix+r.newMarker())
	}
	// The first reply without a staleness note must include every file.
	last := require.Value(r.reader.CallUntilComplete(toolapi.GrepArgs{Pattern: prefix, Offset: r.BatchSize - 1}))
	r.table.AddRow(fmt.Sprintf("A batch of %d files, from the first write until searchable", r.BatchSize), time.Since(start))
	require.True(len(last.Results) == 1, "after %d files changed, a reply without a staleness note had a different match count", r.BatchSize)
}

// waitForStableSize returns the size of dir once it is unchanged for 3 s, which indicates that merging has finished.
func waitForStableSize(ctx context.Context, dir string) int64 {
	for last := int64(-1); ; require.NoError(harness.Sleep(ctx, 3*time.Second)) {
		size := require.Value(measure.GetDirSize(dir))
		if size == last {
			return size
		}
		last = size
	}
}

// compareWithRebuild queries the edited index and a rebuilt index alternately. Their replies must be identical.
func (r *benchmark) compareWithRebuild(ctx context.Context, editedSize int64) {
	r.LogProgress("rebuilding the index")
	dataDir := r.NewDataDir("fresh-again")
	project, server := r.corpus.Serve(ctx, dataDir)
	defer server.Close()
	suffix := fmt.Sprintf(" after %d single edits, against a rebuilt index", r.EditCount)
	r.table.AddRow("Disk use"+suffix, report.FormatRatio(editedSize, require.Value(measure.GetDirSize(dataDir.GetProjectDir(project)))))
	queries, random := r.corpus.GenerateWorkload(r.Bench, server), r.NewRand(4)
	edited, rebuilt := map[string]measure.Durations{}, map[string]measure.Durations{}
	for round := -1; round < queryRounds; round++ {
		for _, i := range random.Perm(len(queries)) {
			q := queries[i]
			expected, actual := require.Value(server.Call(q.Args)), require.Value(r.watcher.Call(q.Args))
			require.True(len(expected.Results) > 0 || q.Args.ToolName() == "grep", "%s returned no results", harness.FormatCall(q.Args))
			if actual.Text != expected.Text {
				r.staleCount++
				r.LogProgress("%s differs from the reply of a rebuilt index", harness.FormatCall(q.Args))
			}
			if round >= 0 {
				edited[q.Args.ToolName()], rebuilt[q.Args.ToolName()] = append(edited[q.Args.ToolName()], actual.Duration), append(rebuilt[q.Args.ToolName()], expected.Duration)
			}
		}
	}
	for _, tool := range []string{"search", "grep", "symbols"} {
		r.table.AddRow("`"+tool+"`, p50,"+suffix, report.FormatRatio(edited[tool].P50(), rebuilt[tool].P50()))
	}
}
