//go:build unix

package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/mark3labs/mcp-go/mcp"

	"tessera/internal/fixture"
	"tessera/internal/fixture/servers"
	"tessera/internal/store/monitor"
	"tessera/internal/store/s3"
)

// joinTeam returns an environment that uses a new team database and bucket.
func (env testEnv) joinTeam() testEnv {
	return env.newHost().withVariables("TESSERA_DATABASE_URL="+servers.NewDatabase(env.t), "TESSERA_SHARD_URL="+servers.NewBucket(env.t),
		"AWS_EC2_METADATA_DISABLED=true", "AWS_ACCESS_KEY_ID="+os.Getenv("AWS_ACCESS_KEY_ID"), "AWS_SECRET_ACCESS_KEY="+os.Getenv("AWS_SECRET_ACCESS_KEY"))
}

// newHost returns an environment with the same variables and an empty data directory.
func (env testEnv) newHost() testEnv {
	env.dataDir = filepath.Join(env.t.TempDir(), "data")
	return env.withVariables("TESSERA_HOME=" + env.dataDir)
}

// waitForReply calls tool until its reply contains substring.
func (a *agent) waitForReply(tool string, arguments toolArgs, substring string) {
	a.t.Helper()
	fixture.WaitUntil(a.t, tool+" returns "+substring, func() bool { text, _ := a.tryCall(tool, arguments); return strings.Contains(text, substring) })
}

func TestConcurrentHostsCreateOneStore(t *testing.T) {
	team := newTestEnv(t).joinTeam()
	var processes []*process
	for range 6 {
		processes = append(processes, team.newHost().start("token", "create", "--agent", "first", "--global"))
	}
	for _, p := range processes {
		team.withToken(strings.TrimSpace(p.waitForSuccess())).mustRun("status")
	}
}

func TestPublishedIndexIsServedWithoutCheckout(t *testing.T) {
	laptop := newTestEnv(t).joinTeam()
	web := laptop.indexProject("web", addOrigin(files{"a.txt": "hello\n", "b.txt": "other\n"}))
	host := laptop.newHost()
	a := host.startGateway().dial(host.createToken("reader", "--project", "web"))
	a.assertGrep("hello", "web/a.txt")

	ciHost := laptop.newHost() // a checkout at another path is the same project
	clone := ciHost.indexProject("web", addOrigin(files{"a.txt": "hello\n", "b.txt": "hello too\n"}))
	a.assertGrep("hello", "web/a.txt", "web/b.txt")
	fixture.AssertElements(t, "the project", []int64{clone.ID}, web.ID)

	fixture.Must(t, os.RemoveAll(clone.Dir))
	fixture.Must(t, os.RemoveAll(web.Dir))
	host.mustRun("project", "prune")
	a.assertGrep("other|too", "web/b.txt")
	reply, _ := a.tryCall("changes", nil)
	fixture.AssertContains(t, reply, "host")
	host.serve().assertCallFails("search", toolArgs{"query": "hello"}, "Error: Session required")
}

func TestPublishingUploadsOnlyNewShards(t *testing.T) {
	laptop := newTestEnv(t).joinTeam()
	content := addOrigin(files{"a.txt": strings.Repeat("hello\n", 10_000), "b.txt": "first\n"})
	laptop.indexProject("web", content)
	initialObjects := laptop.listObjects()

	laptop.newHost().indexProject("web", content) // as a CI job does, with an empty cache
	fixture.AssertElements(t, "objects after the same files", laptop.listObjects(), initialObjects...)

	content["b.txt"] = "second\n"
	laptop.newHost().indexProject("web", content)
	added := slices.DeleteFunc(laptop.listObjects(), func(o s3.Object) bool { return slices.Contains(initialObjects, o) })
	if len(added) != 1 {
		t.Errorf("one edit uploaded %v, expected 1 object", added)
	}
}

func (env testEnv) openBucket() *s3.Client {
	client, err := s3.Open(env.getVariable("TESSERA_SHARD_URL"), new(monitor.Monitor))
	fixture.Must(env.t, err)
	return client
}

// listObjects returns the objects in the team's bucket.
func (env testEnv) listObjects() []s3.Object {
	objects, err := env.openBucket().List(env.t.Context(), "")
	fixture.Must(env.t, err)
	return objects
}

func TestRevokingDelegateRevokesItsTokensOnAllHosts(t *testing.T) {
	env := newTestEnv(t).joinTeam()
	web, api := env.indexProject("web", files{"a.txt": "hello\n"}), env.indexProject("api", files{"b.txt": "hello\n"})
	delegate := env.newHost().startGateway().dial(env.createToken("orchestrator", "--project", "web", "--delegate"))
	delegate.assertCallFails("create_scope_tool", toolArgs{"agent_id": "child", "scope_level": "project", "project_ids": []int64{api.ID}}, "Error:")
	child := env.newHost().startGateway().dial(delegate.createScope("child", "project", web.ID))
	child.assertGrep("hello", "web/a.txt")
	env.mustRun("token", "revoke", "orchestrator")
	var request mcp.CallToolRequest
	request.Params.Name = "status"
	if reply, err := child.client.CallTool(t.Context(), request); err == nil && !reply.IsError {
		t.Error("the token is still valid after its delegate was revoked")
	}
}

func TestRunRemovesStoreCredentialsFromChild(t *testing.T) {
	env := newTestEnv(t).joinTeam()
	env.indexProject("web", files{"a.txt": "hello\n"})
	environment := env.mustRun("run", "--project", "web", "--", "env")
	fixture.AssertContains(t, environment, "TESSERA_SESSION_ID=")
	for _, name := range []string{"TESSERA_DATABASE_URL", "TESSERA_SHARD_URL", "AWS_SECRET_ACCESS_KEY"} {
		if strings.Contains(environment, name) {
			t.Errorf("the child's environment contains %s", name)
		}
	}
}

func TestWorkerRecoversFromFetchFailure(t *testing.T) {
	env := newTestEnv(t).joinTeam()
	repo := fixture.NewTree(t, "shop", files{"a.txt": "first\n"})
	repo.Git("init")
	repo.Commit()
	fixture.AssertContains(t, env.run("project", "add", "https://user:word@127.0.0.1:9/shop.git").stderr.String(), "credential")
	env.mustRun("project", "add", "file://"+repo.Dir, "--every", "1s")
	env.newHost().start("worker")
	a := env.newHost().startGateway().dial(env.createToken("reader", "--project", "shop"))
	a.waitForReply("grep", toolArgs{"pattern": "first"}, "a.txt")

	repo.Move(".git", "away")
	a.waitForReply("status", nil, "failure")
	a.assertGrep("first", "shop/a.txt")
	repo.Move("away", ".git")
	repo.Remove("a.txt")
	repo.Write("b.txt", "second\n")
	repo.Commit()
	env.mustRun("call", "reindex", `{"project_id": 1}`)
	a.waitForReply("grep", toolArgs{"pattern": "second"}, "b.txt")
	a.assertGrep("first")
	a.waitForReply("status", nil, strings.TrimSpace(env.withWorkDir(repo.Dir).startProgram("git", "rev-parse", "HEAD").waitForSuccess()))
}

func TestWorkerTracksConfiguredBranch(t *testing.T) {
	env := newTestEnv(t).joinTeam()
	repo := fixture.NewTree(t, "shop", files{"main.txt": "word\n"})
	repo.Git("init", "--initial-branch=main")
	repo.Commit()
	repo.Git("switch", "--create", "release/2")
	repo.Move("main.txt", "release.txt")
	repo.Commit()
	repo.Git("switch", "main")
	buildAddArgs := func(flags ...string) []string {
		return append([]string{"project", "add", "file://" + repo.Dir}, flags...)
	}
	env.mustRun(buildAddArgs("--branch", "release/2")...)
	env.newHost().start("worker")
	a := env.newHost().startGateway().dial(env.createToken("reader", "--project", "shop"))
	a.waitForReply("grep", toolArgs{"pattern": "word"}, ".txt")
	a.assertGrep("word", "shop/release.txt")

	fixture.AssertContains(t, env.mustFail(buildAddArgs("--branch", "main")...), `tracks the branch "release/2"`)
	fixture.AssertContains(t, env.mustFail(buildAddArgs("--name", "shop", "--branch", "a..b")...), "not a valid branch name")
	env.mustRun(buildAddArgs("--name", "shop", "--branch", "main")...)
	a.waitForReply("grep", toolArgs{"pattern": "word"}, "main.txt")
	env.mustRun(buildAddArgs("--name", "shop", "--branch", "absent")...)
	a.waitForReply("status", nil, "has no branch")
	a.assertGrep("word", "shop/main.txt")
}

func TestBackupRoundTripsBetweenLocalAndTeamStores(t *testing.T) {
	local := newTwoProjectEnv(t)
	local.mustRun("collection", "create", "all", "web", "api")
	token, file := local.createToken("old", "--global"), filepath.Join(t.TempDir(), "backup")
	team, restored := local.joinTeam().withVariables("TESSERA_HOME="+local.dataDir), local.newHost()
	local.mustRun("backup", file+"1")
	team.mustRun("restore", file+"1")
	team.newHost().mustRun("backup", file+"2")
	restored.mustRun("restore", file+"2")
	for _, env := range []testEnv{team, team.newHost(), restored} {
		env.withToken(env.createToken("new", "--collection", "all")).serve("--no-watch").assertGrep("hello", "web/a.txt", "api/b.txt")
		fixture.AssertContains(t, env.withToken(token).run("status").stderr.String(), "Invalid session")
	}
	local.withToken(token).serve("--no-watch").assertGrep("hello", "web/a.txt", "api/b.txt") // although the team's cache is in the same data directory
}

func TestMetricsCoverAlertRulesAndOmitNames(t *testing.T) {
	env := newTestEnv(t).joinTeam()
	env.indexProject("moonshot", files{"a.txt": "hello\n"})
	g := env.newHost().startGateway("--metrics", "127.0.0.1:0")
	g.dial(env.createToken("moonshot-agent", "--project", "moonshot")).assertGrep("hello", "moonshot/a.txt")

	page := readMetrics(t, g)
	rules, err := os.ReadFile("../deploy/alerts.yml")
	fixture.Must(t, err)
	fixture.AssertContains(t, page, regexp.MustCompile(`tessera_\w+(\{.*?\})?`).FindAllString(string(rules), -1)...)
	fixture.AssertContains(t, page, `tool="grep"`)
	if strings.Contains(page, "moonshot") {
		t.Errorf("the metrics contain a project or agent name:\n%s", page)
	}

	promtool, err := exec.LookPath("promtool")
	if err != nil {
		fixture.SkipOrFail(t, "Prometheus's promtool")
	}
	checkProcess := env.startProgram(promtool, "check", "metrics")
	checkProcess.writeLine(strings.TrimSpace(page))
	checkProcess.waitForSuccess()
	tests, err := filepath.Abs("../deploy/alerts_test.yml")
	fixture.Must(t, err)
	env.startProgram(promtool, "test", "rules", tests).waitForSuccess()
}
