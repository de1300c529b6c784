//go:build unix

package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"tessera/internal/fixture"
)

func TestOtherUserAccessesCodeOnlyWithToken(t *testing.T) {
	if os.Geteuid() != 0 {
		fixture.SkipOrFail(t, "root, to start a process as another user")
	}
	env := newTestEnv(t)
	p := env.indexProject("app", files{"a.txt": "hello\n"})
	fixture.Must(t, os.Chmod(p.Dir, 0o700))
	fixture.Must(t, os.Chmod(filepath.Dir(binaryPath), 0o755))
	const nobody = 65534
	otherUser := env.withToken(env.createToken("worker", "--project", "app")).withWorkDir("/")
	otherUser.attributes = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: nobody, Gid: nobody}}
	for _, path := range []string{p.Path("a.txt"), filepath.Join(env.dataDir, "global.db")} {
		cat := otherUser.startProgram("cat", path)
		cat.wait()
		fixture.AssertContains(t, cat.stderr.String(), "Permission denied")
	}

	a := otherUser.serve("--remote", env.startGateway().url)
	fixture.AssertElements(t, "search", a.callListWhenFresh("search", toolArgs{"query": "hello"}).listPaths(), "app/a.txt")
	env.mustRun("token", "revoke", "worker")
	a.assertCallFails("search", toolArgs{"query": "hello"}, "Error: Invalid session")
	fixture.WaitUntil(t, "the gateway closes the connection", func() bool { return strings.Contains(a.server.stderr.String(), "disconnected") })
	a.assertCallFails("search", toolArgs{"query": "hello"}, "Error: Invalid session")
}

func TestGatewayShutsDownGracefullyOnSIGTERM(t *testing.T) {
	env := newTwoProjectEnv(t)
	g := env.startGateway()
	a := env.withToken(env.createToken("worker", "--project", "web")).serve("--remote", g.url)
	a.assertGrep("hello", "web/a.txt")
	fixture.Must(t, g.cmd.Process.Signal(syscall.SIGTERM))
	if out := g.waitForSuccess(); out != "" {
		t.Errorf("stdout = %q, expected no output", out)
	}
	fixture.WaitUntil(t, "the bridge logs the shutdown reason", func() bool { return strings.Contains(a.server.stderr.String(), "the gateway is stopping") })
	env.startGateway("--http", strings.TrimPrefix(g.url, "http://"))
	a.assertGrep("hello", "web/a.txt")
}
