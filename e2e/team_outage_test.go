//go:build unix

package e2e

import (
	"io"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"tessera/internal/fixture"
	"tessera/internal/fixture/servers"
)

// proxyBucket returns an environment that accesses its bucket through a proxy, which rejects all requests while
// isDown is set.
func (env testEnv) proxyBucket(isDown *atomic.Bool) testEnv {
	shardURL, err := url.Parse(env.getVariable("TESSERA_SHARD_URL"))
	fixture.Must(env.t, err)
	query := shardURL.Query()
	endpoint, err := url.Parse(query.Get("endpoint"))
	fixture.Must(env.t, err)
	proxy := httputil.NewSingleHostReverseProxy(endpoint)
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		if isDown.Load() {
			w.WriteHeader(http.StatusNotImplemented) // the client does not retry this status
			return
		}
		proxy.ServeHTTP(w, r)
	}))
	env.t.Cleanup(server.Close)
	query.Set("endpoint", server.URL)
	shardURL.RawQuery = query.Encode()
	return env.withVariables("TESSERA_SHARD_URL=" + shardURL.String())
}

// readMetrics returns the metrics page of a gateway that runs with --metrics.
func readMetrics(t *testing.T, g gateway) string {
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, regexp.MustCompile(`http://\S+/metrics`).FindString(g.stderr.String()), nil)
	fixture.Must(t, err)
	response, err := http.DefaultClient.Do(request)
	fixture.Must(t, err)
	defer response.Body.Close()
	page, err := io.ReadAll(response.Body)
	fixture.Must(t, err)
	return string(page)
}

func TestRevocationDuringBucketOutageIsRecordedLater(t *testing.T) {
	var isDown atomic.Bool
	env := newTestEnv(t).joinTeam().proxyBucket(&isDown)
	env.indexProject("web", files{"a.txt": "hello\n"})
	reader := env.withToken(env.createToken("reader", "--project", "web"))
	restoreDump := env.dumpDatabase()

	isDown.Store(true)
	fixture.AssertContains(t, reader.mustRun("grep", "hello"), "a.txt") // from the cache
	env.mustRun("token", "revoke", "reader")
	fixture.AssertContains(t, env.readLogs(), "not recorded in the bucket")
	isDown.Store(false)
	env.run("doctor")

	restoreDump()
	isDown.Store(true)
	fixture.AssertContains(t, reader.mustFail("grep", "hello"), "cannot check the team's database for a rollback")
	isDown.Store(false)
	fixture.AssertContains(t, reader.mustFail("grep", "hello"), "rolled back")
}

func TestBackendFailuresAreLoggedAndCounted(t *testing.T) {
	var isDown atomic.Bool
	env, database := newTestEnv(t).joinTeam().proxyBucket(&isDown), servers.NewPostgres(t)
	env = env.withVariables("TESSERA_DATABASE_URL=" + database.URL)
	env.indexProject("web", files{"a.txt": "hello\n"})
	g := env.newHost().startGateway("--metrics", "127.0.0.1:0")
	reader := g.dial(env.createToken("reader", "--project", "web"))
	assertReported := func(backend string) {
		t.Helper()
		zeroSample := `tessera_store_failures_total{backend="` + backend + `"} 0`
		reader.assertRejected()
		fixture.AssertNotContains(t, readMetrics(t, g), zeroSample)
		fixture.WaitUntil(t, "the failure is logged", func() bool { return strings.Contains(g.stderr.String(), `"backend":"`+backend+`"`) })
	}
	fixture.AssertContains(t, readMetrics(t, g), `failures_total{backend="s3"} 0`, `failures_total{backend="postgres"} 0`)
	isDown.Store(true)
	assertReported("s3")
	fixture.Must(t, database.Stop())
	assertReported("postgres")
}
