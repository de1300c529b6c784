package performance

import (
	"context"
	"fmt"
	"os/exec"
	"time"

	"tessera/cmd/tessera-bench/internal/corpus"
	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/measure"
	"tessera/cmd/tessera-bench/internal/report"
	"tessera/cmd/tessera-bench/internal/require"
	"tessera/internal/toolapi"
	"tessera/search"
)

// A server's refresh modes.
const (
	watcherMode  = "Watching"
	followerMode = "Another process watching"
	noWatchMode  = "`" + harness.NoWatch + "`"
)

// forEachMode calls measureMode with each mode's serve flags. In followerMode, another process is the watcher.
func (r *benchmark) forEachMode(ctx context.Context, measureMode func(mode string, flags ...string)) {
	measureMode(watcherMode)
	func() {
		defer r.dataDir.ServeProject(ctx, r.project).Close()
		measureMode(followerMode)
	}()
	measureMode(noWatchMode, harness.NoWatch)
}

func (r *benchmark) measureStartup(ctx context.Context) {
	token, searches := r.dataDir.CreateToken(ctx, r.project), r.corpus.SampleVocabulary(r.NewRand(0)).GenerateSearches()
	table := report.NewTable("Server", "Start to first result, p50", "To one ripgrep run", "Idle private memory", fmt.Sprint("Idle CPU in ", r.IdleDuration))
	var ripgrep measure.Durations
	for round := range r.Rounds {
		_, elapsed := r.ripgrep.Grep(ctx, toolapi.GrepArgs{Pattern: fmt.Sprint("no_such_name_", round), Literal: true, Limit: corpus.GrepLimit})
		ripgrep = append(ripgrep, elapsed)
	}
	r.forEachMode(ctx, func(mode string, flags ...string) {
		var times measure.Durations
		var idle [2]measure.ProcessStats
		for round := range r.Rounds {
			start, args := time.Now(), searches[round%len(searches)].Args
			server := r.dataDir.Serve(ctx, token, flags...)
			defer server.Close()
			require.True(len(require.Value(server.CallUntilComplete(args)).Results) > 0, "%s returned no results", harness.FormatCall(args))
			times = append(times, time.Since(start))
			// The last server is sampled twice: after one idle period, and after a second.
			for i := 0; i < len(idle) && round == r.Rounds-1 && measure.HasProc; i++ {
				require.NoError(harness.Sleep(ctx, r.IdleDuration))
				idle[i] = require.Value(measure.ReadProcessStats(server.PID()))
			}
			server.Close()
		}
		table.AddRow(mode, times.P50(), report.FormatRatio(times.P50(), ripgrep.P50()), report.FormatSize(idle[1].PrivateBytes), idle[1].CPU-idle[0].CPU)
	})
	r.PrintHeading("A server")
	r.PrintTable(table)
}

// measureManyProjects measures the overhead of other projects in the same data directory.
func measureManyProjects(ctx context.Context, b *harness.Bench, o Options) {
	b.LogProgress("indexing %d small projects", o.ProjectCount)
	projects := corpus.GenerateProjects(b.CreateEmptyDir("projects"), o.ProjectCount)
	serveFirstProject := func(name string, projects []corpus.Synthetic) (*harness.DataDir, *harness.Client) {
		dataDir := b.NewDataDir(name)
		return dataDir, dataDir.ServeProject(ctx, corpus.IndexAll(ctx, dataDir, projects)[0])
	}
	timeSearch := func(server *harness.Client) time.Duration {
		reply := require.Value(server.CallUntilComplete(toolapi.SearchArgs{Query: corpus.SyntheticQuery}))
		require.True(len(reply.Results) == 10, "a search returned %d results, expected 10", len(reply.Results))
		return reply.Duration
	}
	_, singleServer := serveFirstProject("alone", projects[:1])
	defer singleServer.Close()
	sharedDir, sharedServer := serveFirstProject("crowd", projects)
	defer sharedServer.Close()
	var singleTimes, sharedTimes, globalTimes measure.Durations
	for range 100 * o.Rounds {
		singleTimes, sharedTimes = append(singleTimes, timeSearch(singleServer)), append(sharedTimes, timeSearch(sharedServer))
	}
	sharedServer.Close()

	// Go raises the soft descriptor limit at startup, so the hard limit must be lowered too. ulimit sets both.
	serve := sharedDir.NewServeCommand(ctx, sharedDir.CreateGlobalToken(ctx, "bench"))
	limited := exec.CommandContext(ctx, "sh", append([]string{"-c", `ulimit -n 1024 && exec "$@"`, "sh"}, serve.Args...)...)
	limited.Env = serve.Env
	global := sharedDir.Connect(limited)
	defer global.Close()
	timeSearch(global) // opens the shards
	for range 3 * o.Rounds {
		globalTimes = append(globalTimes, timeSearch(global))
	}
	matchCount := len(global.FetchAll[search.Match](toolapi.GrepArgs{Pattern: "type Account0 ", Literal: true}))
	require.True(matchCount == o.ProjectCount, "a global grep found %d of the %d projects", matchCount, o.ProjectCount)

	table := report.NewTable("`search` with a one-project token, p50", "With that project alone", "Global `search`, p50", "Descriptors open after it")
	descriptorCount, _ := measure.CountDescriptors(global.PID()) // 0 without /proc
	table.AddRow(sharedTimes.P50(), singleTimes.P50(), globalTimes.P50(), descriptorCount)
	b.PrintText("## With %d projects of %d files", o.ProjectCount, corpus.SyntheticFileCount)
	b.PrintTable(table)
}
