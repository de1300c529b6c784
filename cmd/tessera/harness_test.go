package main

import (
	"bufio"
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"time"
)

// A testEnv is a data directory with the projects web and api, and a token for web.
type testEnv struct {
	t           *testing.T
	root, token string
}

func newTestEnv(t *testing.T) testEnv {
	e := testEnv{t: t, root: t.TempDir()}
	e.writeFile("web/main.go", "package main\n\n// NOTE: revoke a token.\nfunc RevokeToken() {}\n\nfunc main() { RevokeToken() }\n")
	e.writeFile("api/main.go", "package main\n\n// NOTE: revoke a token, confidential.\nfunc RevokeConfidentialToken() {}\n")
	e.runCommand("", "index", "../web", "../api")
	e.runCommand("", "collection", "create", "acme", "api")
	token, _, _ := e.runCommand("", "token", "create", "--agent", "reviewer", "--project", "web")
	e.token = strings.TrimSpace(token)
	return e
}

func (e testEnv) requireNoError(err error) {
	e.t.Helper()
	if err != nil {
		e.t.Fatal(err)
	}
}

func (e testEnv) writeFile(name, text string) {
	path := filepath.Join(e.root, name)
	e.requireNoError(os.MkdirAll(filepath.Dir(path), 0o700))
	e.requireNoError(os.WriteFile(path, []byte(text), 0o600))
}

// newCommand returns a tessera command that runs in web's directory, with a one-minute timeout.
func (e testEnv) newCommand(token string, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(e.t.Context(), time.Minute)
	e.t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, "tessera", args...)
	cmd.Dir = filepath.Join(e.root, "web")
	cmd.Env = append(e.listBaseVariables(), "TESSERA_HOME="+filepath.Join(e.root, "data"), tokenVariable+"="+token)
	return cmd
}

// listBaseVariables returns the minimal environment of a command. The command is this test binary,
// so it needs GOCOVERDIR if it was built for coverage.
func (e testEnv) listBaseVariables() []string {
	return []string{
		"PATH=" + os.Getenv("PATH"), "HOME=" + e.root, "USERPROFILE=" + e.root,
		"GORACE=atexit_sleep_ms=0", "GOCOVERDIR=" + os.Getenv("GOCOVERDIR"),
	}
}

func (e testEnv) runCommand(token string, args ...string) (stdout, stderr string, code int) {
	var out, errOut strings.Builder
	cmd := e.newCommand(token, args...)
	cmd.Stdout, cmd.Stderr = &out, &errOut
	code = getExitCode(cmd.Run())
	return out.String(), errOut.String(), code
}

// startCommand runs a command in the background. waitForOutput reads its output up to a line that contains text.
func (e testEnv) startCommand(token string, args ...string) (cmd *exec.Cmd, waitForOutput func(text string)) {
	cmd = e.newCommand(token, args...)
	output, err := cmd.StdoutPipe()
	e.requireNoError(err)
	cmd.Stderr = cmd.Stdout
	e.requireNoError(cmd.Start())
	lines := bufio.NewScanner(output)
	return cmd, func(text string) {
		e.t.Helper()
		for lines.Scan() {
			if strings.Contains(lines.Text(), text) {
				return
			}
		}
		e.t.Fatalf("%v exited without printing %q", args, text)
	}
}
