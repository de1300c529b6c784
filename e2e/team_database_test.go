//go:build unix

package e2e

import (
	"net/http"
	"net/url"
	"path/filepath"
	"strings"
	"testing"

	"github.com/mark3labs/mcp-go/mcp"

	"tessera/internal/fixture"
	"tessera/internal/fixture/servers"
)

// getVariable returns the value of the environment variable name in env.
func (env testEnv) getVariable(name string) (value string) {
	for _, variable := range env.variables {
		if rest, ok := strings.CutPrefix(variable, name+"="); ok {
			value = rest
		}
	}
	return value
}

// dumpDatabase runs pg_dump on the team's schema, and returns a function that runs pg_restore --clean.
func (env testEnv) dumpDatabase() (restore func()) {
	u, err := url.Parse(env.getVariable("TESSERA_DATABASE_URL"))
	fixture.Must(env.t, err)
	query, file := u.Query(), filepath.Join(env.t.TempDir(), "dump")
	schemaName := query.Get("search_path")
	query.Del("search_path")
	u.RawQuery = query.Encode()
	env.startProgram(servers.FindPostgresProgram(env.t, "pg_dump"), "--format=custom", "--schema="+schemaName, "--file="+file, u.String()).waitForSuccess()
	return func() {
		env.startProgram(servers.FindPostgresProgram(env.t, "pg_restore"), "--clean", "--dbname="+u.String(), file).waitForSuccess()
	}
}

// assertRejected calls grep, which must fail without returning any file.
func (a *agent) assertRejected() {
	a.t.Helper()
	var request mcp.CallToolRequest
	request.Params.Name, request.Params.Arguments = "grep", toolArgs{"pattern": "hello"}
	if reply, err := a.client.CallTool(a.t.Context(), request); err == nil && !reply.IsError {
		a.t.Errorf("grep succeeded, expected a rejection: %v", reply.Content)
	}
}

func assertNotReady(t *testing.T, g gateway) {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodGet, g.url+"/health/ready", nil)
	fixture.Must(t, err)
	response, err := http.DefaultClient.Do(request)
	fixture.Must(t, err)
	defer response.Body.Close()
	fixture.AssertEqual(t, "status of /health/ready", response.StatusCode, http.StatusServiceUnavailable)
}

// joinHosts returns firstURL with the host of secondURL as its second host.
func joinHosts(t *testing.T, firstURL, secondURL string) string {
	first, err := url.Parse(firstURL)
	fixture.Must(t, err)
	second, err := url.Parse(secondURL)
	fixture.Must(t, err)
	return strings.Replace(firstURL, first.Host, first.Host+","+second.Host, 1)
}

func TestPgRestoreDoesNotReviveRevokedToken(t *testing.T) {
	env := newTestEnv(t).joinTeam()
	env.indexProject("web", files{"a.txt": "hello\n"})
	token := env.createToken("reader", "--project", "web")
	g := env.newHost().startGateway()
	connected := g.dial(token)
	restoreDump := env.dumpDatabase()
	env.mustRun("token", "revoke", "reader")
	restoreDump()

	connected.assertRejected()
	assertNotReady(t, g)
	fixture.AssertContains(t, env.newHost().withToken(token).mustFail("grep", "hello"), "rolled back", "restore --in-place")
	doctor := env.run("doctor")
	fixture.AssertContains(t, doctor.stdout.String()+doctor.stderr.String(), "rolled back")

	fixture.AssertContains(t, env.mustRun("restore", "--in-place"), "reader")
	fixture.AssertContains(t, env.withToken(token).mustFail("grep", "hello"), "Invalid session")
	fixture.AssertContains(t, env.newHost().withToken(env.createToken("new", "--project", "web")).mustRun("grep", "hello"), "a.txt")

	restoreDump()
	fixture.AssertContains(t, env.withToken(token).mustFail("grep", "hello"), "rolled back")
}

func TestPgRestoreOfCurrentDumpKeepsTokens(t *testing.T) {
	env := newTestEnv(t).joinTeam()
	env.indexProject("web", files{"a.txt": "hello\n"})
	env.createToken("former", "--project", "web")
	env.mustRun("token", "revoke", "former")
	reader := env.withToken(env.createToken("reader", "--project", "web"))
	env.dumpDatabase()()
	fixture.AssertContains(t, reader.mustRun("grep", "hello"), "a.txt")
}

func TestHostsUsePrimaryAndRejectPromotedStaleStandby(t *testing.T) {
	env, primary := newTestEnv(t).joinTeam(), servers.NewPostgres(t)
	env = env.withVariables("TESSERA_DATABASE_URL=" + primary.URL)
	env.indexProject("web", files{"a.txt": "hello\n"})
	token := env.createToken("reader", "--project", "web")
	standby := primary.NewStandby(t)
	fixture.AssertContains(t, env.withVariables("TESSERA_DATABASE_URL="+standby.URL).mustFail("status"), "read-only", "primary")

	env = env.withVariables("TESSERA_DATABASE_URL=" + joinHosts(t, standby.URL, primary.URL))
	g := env.newHost().startGateway()
	connected := g.dial(token)
	connected.assertGrep("hello", "web/a.txt")
	fixture.Must(t, primary.Stop())
	connected.assertRejected()
	fixture.Must(t, primary.Start())
	connected.assertGrep("hello", "web/a.txt") // a restart is not a rollback

	env.mustRun("token", "revoke", "reader")
	fixture.Must(t, primary.Stop())
	assertNotReady(t, g) // only the standby is reachable
	servers.Exec(t, standby.URL, "SELECT pg_promote()")
	connected.assertRejected()
	fixture.AssertContains(t, env.withToken(token).mustFail("grep", "hello"), "rolled back")
}

func TestPgBouncerIsAcceptedOnlyInSessionMode(t *testing.T) {
	env := newTestEnv(t).joinTeam()
	connectThrough := func(settings string) testEnv {
		settings += "\nignore_startup_parameters = search_path"
		return env.withVariables("TESSERA_DATABASE_URL=" + servers.StartPgBouncer(t, env.getVariable("TESSERA_DATABASE_URL"), settings))
	}
	for _, settings := range []string{"transaction", "transaction\nserver_round_robin = 1", "transaction\ndefault_pool_size = 1", "statement"} {
		pooled := connectThrough("pool_mode = " + settings)
		for range 2 { // with a cold pool and a warm one
			fixture.AssertContains(t, pooled.mustFail("status"), "pool_mode = session")
		}
	}
	connectThrough("pool_mode = session").indexProject("web", files{"a.txt": "hello\n"})
	fixture.AssertContains(t, env.newHost().mustRun("grep", "hello"), "a.txt") // so the pooled host used the URL's search_path
}
