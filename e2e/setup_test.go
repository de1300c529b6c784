package e2e

import (
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"tessera/internal/fixture"
)

func TestSetupForwardsTokenThroughSDKDefaultEnvironment(t *testing.T) {
	env := newTestEnv(t)
	client, err := filepath.Abs("testdata/client.cjs")
	fixture.Must(t, err)
	node, err := exec.LookPath("node")
	if _, statErr := os.Stat("../testdata/typescript/node_modules"); err != nil || statErr != nil {
		fixture.SkipOrFail(t, `Node.js, and "npm ci" in testdata/typescript`)
	}
	env = env.withWorkDir(env.indexProject("web", files{"a.txt": "needle"}).Dir)
	env.indexProject("api", files{"b.txt": "needle"})
	runClient := func() (reply, log string) {
		p := env.start("run", "--project", "web", "--", node, client)
		return p.waitForSuccess(), p.stderr.String()
	}

	reply, log := runClient()
	fixture.AssertContains(t, reply, "Error: Session required", "tessera pair", "run --global", "auth allow-dev")
	fixture.AssertContains(t, log, "Dev mode has ended")

	env.mustRun("auth", "allow-dev")
	reply, log = runClient()
	fixture.AssertElements(t, "with the token dropped", decodeJSON[listReply](t, reply).listPaths(), "web/a.txt", "api/b.txt")
	fixture.AssertContains(t, log, "warning: dev mode is on")
	fixture.AssertContains(t, env.mustRun("doctor"), "warn  dev mode: on")

	env.mustRun("setup", "claude")
	reply, _ = runClient()
	fixture.AssertElements(t, "after setup", decodeJSON[listReply](t, reply).listPaths(), "web/a.txt")
}
