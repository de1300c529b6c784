package gateway

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"regexp"
	"slices"

	"github.com/jackc/pgx/v5"

	"tessera/cmd/tessera-bench/internal/corpus"
	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/require"
	"tessera/internal/fixture/servers"
	"tessera/internal/toolapi"
)

// A team is a test environment with private PostgreSQL and S3 servers on loopback.
type team struct {
	*harness.Bench
	database *servers.Postgres
	bucket   *servers.S3
	// owner is the data directory for the owner's commands.
	owner *harness.DataDir
}

func runWithTeam(b *harness.Bench, runBenchmark func(*team)) {
	t := &team{Bench: b, database: require.Value(servers.StartPostgres())}
	defer func() { _ = t.database.Close() }() // the data is temporary
	t.bucket = require.Value(servers.StartS3(b.CreateEmptyDir("s3")))
	defer func() { _ = t.bucket.Stop() }()
	t.owner = t.newHost("owner")
	runBenchmark(t)
}

// newHost returns a data directory with an empty cache that uses the team's store.
func (t *team) newHost(name string, variables ...string) *harness.DataDir {
	dataDir := t.NewDataDir(name)
	dataDir.Env = slices.Concat(t.bucket.Env, variables, []string{"TESSERA_DATABASE_URL=" + t.database.URL, "TESSERA_SHARD_URL=" + t.bucket.URL})
	return dataDir
}

func (t *team) startGateway(ctx context.Context, dataDir *harness.DataDir) *server {
	return startGateway(ctx, t.Bench, dataDir, "--rate", "1000000", harness.NoWatch)
}

var metricsAddressPattern = regexp.MustCompile(`http://(\S+)/metrics`)

func (t *team) startWorker(ctx context.Context, dataDir *harness.DataDir) *server {
	return startServer(ctx, t.Bench, dataDir, metricsAddressPattern, "worker", "--metrics", "127.0.0.1:0")
}

// queryColumn runs a single-column query on the catalog.
func queryColumn[T any](ctx context.Context, t *team, query string) []T {
	conn := require.Value(pgx.Connect(ctx, t.database.URL))
	defer func() { _ = conn.Close(ctx) }() // the connection is read-only
	return require.Value(pgx.CollectRows(require.Value(conn.Query(ctx, query)), pgx.RowTo[T]))
}

// A repository is a synthetic project in a git repository. Its first file contains the revision number.
type repository struct {
	corpus.Synthetic
	project  harness.Project
	token    string
	revision int
}

// addRepositories creates and registers n repositories with a poll interval of 1 s.
func (t *team) addRepositories(ctx context.Context, n int) (repos []*repository) {
	for _, s := range corpus.GenerateProjects(t.CreateEmptyDir("repositories"), n) {
		r := &repository{Synthetic: s}
		require.NoError(errors.Join(harness.RunGit(ctx, r.Dir, "init"), harness.RunGit(ctx, r.Dir, "add", "."), r.commitRevision(ctx)))
		r.project = t.registerRemote(ctx, r, "git-"+s.Marker)
		r.token = t.owner.CreateToken(ctx, r.project)
		repos = append(repos, r)
	}
	return repos
}

func (t *team) registerRemote(ctx context.Context, r *repository, name string) (p harness.Project) {
	require.NoError(json.Unmarshal(require.Value(t.owner.Run(ctx, "", "project", "add", "file://"+r.Dir, "--name", name, "--every", "1s", "--json")), &p))
	return p
}

func (r *repository) commitRevision(ctx context.Context) error {
	r.revision++
	return errors.Join(r.WriteRevision(0, r.revision), harness.RunGit(ctx, r.Dir, "commit", "--all", "--message", "Revise"))
}

// waitForRevision waits until gateway s serves the repository's latest revision.
func (r *repository) waitForRevision(ctx context.Context, s *server) {
	ctx, cancel := context.WithTimeout(ctx, responseTimeout)
	defer cancel()
	c, q := s.newClient(r.token), corpus.NewGrepQuery("", toolapi.GrepArgs{Pattern: fmt.Sprintf(`at revision %d\.`, r.revision)})
	defer c.http.CloseIdleConnections()
	for err := c.search(ctx, q); err != nil; err = c.search(ctx, q) {
		require.True(harness.Sleep(ctx, pollInterval) == nil, "%s did not reach its latest revision: %v", r.Marker, err)
	}
}
