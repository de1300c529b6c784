//go:build unix

package e2e

import (
	"os"
	"os/exec"
	"strings"
	"testing"

	"tessera/internal/fixture"
)

// unrelatedVariables grant no access to a store that uses static AWS keys.
var unrelatedVariables = []string{"AWS_REGION=us-east-1", "AWS_BEARER_TOKEN_BEDROCK=example", "AWS_PROFILE=codecommit"}

func TestRunForwardsUnrelatedAWSVariables(t *testing.T) {
	env := newTestEnv(t).joinTeam().withVariables(unrelatedVariables...)
	env.indexProject("web", files{"a.txt": "hello\n"})
	fixture.AssertContains(t, env.mustRun("run", "--project", "web", "--", "env"), unrelatedVariables...)
}

func TestWorkerGitInheritsOnlyUnrelatedAWSVariables(t *testing.T) {
	git, err := exec.LookPath("git")
	fixture.Must(t, err)
	wrapper := fixture.NewTree(t, "bin", files{"git": "#!/bin/sh\nenv >$0.$$ && mv $0.$$ $0.env\nexec " + git + ` "$@"` + "\n"})
	wrapper.Chmod("git", 0o755)
	repo := fixture.NewTree(t, "shop", files{"a.txt": "first\n"})
	repo.Git("init")
	repo.Commit()
	env := newTestEnv(t).joinTeam().withVariables(unrelatedVariables...)
	env.mustRun("project", "add", "file://"+repo.Dir)
	env.withVariables("PATH=" + wrapper.Dir + ":" + os.Getenv("PATH")).start("worker")

	fixture.WaitUntil(t, "the worker has indexed the project", func() bool { return strings.Contains(env.mustRun("project", "list"), "ready") })
	environment, err := os.ReadFile(wrapper.Path("git.env"))
	fixture.Must(t, err)
	fixture.AssertContains(t, string(environment), unrelatedVariables...)
	fixture.AssertNotContains(t, string(environment), "AWS_SECRET_ACCESS_KEY", "TESSERA_DATABASE_URL")
}
