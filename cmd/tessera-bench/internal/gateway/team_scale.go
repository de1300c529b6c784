package gateway

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"path/filepath"
	"regexp"
	"strconv"
	"time"

	"tessera/cmd/tessera-bench/internal/corpus"
	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/measure"
	"tessera/cmd/tessera-bench/internal/report"
	"tessera/cmd/tessera-bench/internal/require"
	"tessera/internal/toolapi"
)

// TeamOptions are the flags of [RunTeam].
type TeamOptions struct {
	CorpusDir    string
	ProjectCount int
}

const (
	pollInterval = 20 * time.Millisecond
	loadDuration = 10 * time.Second
)

var syntheticSearch = corpus.Query{Args: toolapi.SearchArgs{Query: corpus.SyntheticQuery}}

// RunTeam compares a team store with a local store, each with many projects.
func RunTeam(ctx context.Context, b *harness.Bench, o TeamOptions) {
	require.True(o.ProjectCount >= 10, "--projects must be at least 10")
	runWithTeam(b, func(t *team) {
		table := report.NewTable("Metric", "Result", "Target", "Met")
		t.measureManyProjects(ctx, o.ProjectCount, table)
		t.measureColdProject(ctx, o.CorpusDir, table)
		t.measurePushLatency(ctx, table)
		b.PrintHeading("Team")
		b.PrintTable(table)
	})
}

func (t *team) measureManyProjects(ctx context.Context, n int, table *report.Table) {
	local, sources := t.NewDataDir("local"), corpus.GenerateProjects(t.CreateEmptyDir("projects"), n)
	var projects []harness.Project
	var host *harness.DataDir
	var cacheSize int64
	for _, count := range []int{n / 10, n} {
		t.LogProgress("indexing %d projects", count)
		added := sources[len(projects):count]
		onSQLite := corpus.IndexAll(ctx, local, added)
		projects = append(projects, corpus.IndexAll(ctx, t.owner, added)...)
		cacheSize = require.Value(measure.GetDirSize(filepath.Join(local.Dir, "projects"))) / 4
		host = t.newHost("gateway", fmt.Sprint("TESSERA_CACHE_SIZE=", cacheSize))
		durations := t.timeInterleaved(ctx, []*harness.DataDir{local, host}, onSQLite[len(added)-1], projects[count-1])
		table.AddRow(fmt.Sprintf("Warm scoped search among %d projects: SQLite, team", count),
			report.FormatDuration(durations[0].P50())+", "+report.FormatDuration(durations[1].P50()), "2 ms more", durations[1].P50()-durations[0].P50() <= 2*time.Millisecond)
	}
	const tableBytes = "SELECT sum(pg_total_relation_size(relid))::bigint FROM pg_stat_user_tables WHERE relname "
	table.AddRow("Catalog bytes for each project", queryColumn[int64](ctx, t, tableBytes+"<> 'audit_log'")[0]/int64(n))

	s := t.startGateway(ctx, host)
	defer s.stop()
	memory, global := s.monitorMemory(), s.newClient(t.owner.CreateGlobalToken(ctx, "bench"))
	var coldStats, loadStats requestStats
	for _, p := range projects {
		coldStats.record(func() error {
			return global.search(ctx, corpus.Query{Args: toolapi.SearchArgs{Query: corpus.SyntheticQuery, ProjectIDs: []int64{p.ID}}})
		})
	}
	require.NoError(coldStats.err)
	table.AddRow("Search of each project in turn, uncached: p50, p95", coldStats.formatPercentiles())
	table.AddRow("Data directory then, and the cache's limit", report.FormatSize(require.Value(measure.GetDirSize(host.Dir)))+", "+report.FormatSize(cacheSize))

	clients := make([]*client, 32)
	for i := range clients {
		clients[i] = s.newClient(t.owner.CreateToken(ctx, projects[i%len(projects)]))
		require.NoError(clients[i].initialize(ctx))
	}
	runWorkers(ctx, len(clients), loadDuration, 0, func(worker, _ int) {
		loadStats.record(func() error { return clients[worker].search(ctx, syntheticSearch) })
	})
	require.NoError(loadStats.err)
	table.AddRow(fmt.Sprintf("Searches per second, by %d clients", len(clients)), len(loadStats.durations)/int(loadDuration.Seconds()))
	table.AddRow("Catalog bytes for each audit row", queryColumn[int64](ctx, t, tableBytes+"= 'audit_log'")[0]/queryColumn[int64](ctx, t, "SELECT count(*) FROM audit_log")[0])
	start := time.Now()
	require.NoError(global.search(ctx, syntheticSearch))
	table.AddRow("One search of all projects", report.FormatDuration(time.Since(start)))
	peak := memory.stop()
	table.AddRow("The gateway's peak private memory", report.FormatSize(peak), "300 MB", peak < 300e6)
}

// timeInterleaved times the same search alternately on one gateway per data directory, each with a token for the
// corresponding project.
func (t *team) timeInterleaved(ctx context.Context, dataDirs []*harness.DataDir, projects ...harness.Project) []measure.Durations {
	clients, durations := make([]*client, len(dataDirs)), make([]measure.Durations, len(dataDirs))
	for i, dataDir := range dataDirs {
		s := t.startGateway(ctx, dataDir)
		defer s.stop()
		clients[i] = s.newClient(dataDir.CreateToken(ctx, projects[i]))
		require.NoError(clients[i].initialize(ctx))
		for clients[i].search(ctx, syntheticSearch) != nil { // a local gateway scans its projects at startup
			require.NoError(harness.Sleep(ctx, pollInterval))
		}
	}
	for range 2000 {
		for i, c := range clients {
			start := time.Now()
			require.NoError(c.search(ctx, syntheticSearch))
			durations[i] = append(durations[i], time.Since(start))
		}
	}
	return durations
}

func (t *team) measureColdProject(ctx context.Context, source string, table *report.Table) {
	c := corpus.Open(ctx, t.Bench, source)
	project, usage := c.Index(ctx, t.owner)
	table.AddRow("Publishing "+c.String(), report.FormatDuration(usage.Wall))
	token := t.owner.CreateToken(ctx, project)
	var durations measure.Durations
	for _, q := range c.SampleVocabulary(t.NewRand(0)).GenerateSearches()[:5] {
		s := t.startGateway(ctx, t.newHost("cold"))
		start := time.Now()
		err := s.newClient(token).search(ctx, q)
		durations = append(durations, time.Since(start))
		s.stop()
		require.NoError(err)
	}
	table.AddRow("Its first search on an empty cache, slowest of 5", report.FormatDuration(durations.Percentile(100)), "2 s", durations.Percentile(100) <= 2*time.Second)
}

func (t *team) measurePushLatency(ctx context.Context, table *report.Table) {
	repo := t.addRepositories(ctx, 1)[0]
	worker, s := t.startWorker(ctx, t.newHost("worker")), t.startGateway(ctx, t.newHost("gateway"))
	defer worker.stop()
	defer s.stop()
	var durations measure.Durations
	for range 10 {
		require.NoError(repo.commitRevision(ctx))
		start := time.Now()
		repo.waitForRevision(ctx, s)
		durations = append(durations, time.Since(start))
	}
	table.AddRow("From a push to its search, at an interval of 1 s, slowest of 10", report.FormatDuration(durations.Percentile(100)), "6 s", durations.Percentile(100) <= 6*time.Second)

	for i := range 100 {
		t.registerRemote(ctx, repo, fmt.Sprint("copy", i))
	}
	require.NoError(harness.Sleep(ctx, loadDuration))
	pollCount, cpu := worker.countPolls(ctx), require.Value(measure.ReadProcessStats(worker.pid)).CPU
	require.NoError(harness.Sleep(ctx, loadDuration))
	pollCount, cpu = worker.countPolls(ctx)-pollCount, require.Value(measure.ReadProcessStats(worker.pid)).CPU-cpu
	require.True(pollCount > 0, "the worker polled no repository")
	table.AddRow("A worker's CPU for an unchanged repository, git's included", report.FormatDuration(cpu/time.Duration(pollCount)))
}

var unchangedJobsPattern = regexp.MustCompile(`tessera_jobs_total\{outcome="unchanged"\} (\d+)`)

func (s *server) countPolls(ctx context.Context) int {
	response, err := http.DefaultClient.Do(require.Value(http.NewRequestWithContext(ctx, http.MethodGet, "http://"+s.address+"/metrics", nil)))
	require.NoError(err)
	defer response.Body.Close()
	match := unchangedJobsPattern.FindSubmatch(require.Value(io.ReadAll(response.Body)))
	require.True(match != nil, "the worker's metrics contain no tessera_jobs_total counter")
	return require.Value(strconv.Atoi(string(match[1])))
}
