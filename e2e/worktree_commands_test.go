package e2e

import (
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"tessera/internal/fixture"
)

func (env testEnv) runGit(args ...string) {
	env.t.Helper()
	env.startProgram("git", append([]string{"-c", "user.name=Test", "-c", "user.email=test@example.com"}, args...)...).waitForSuccess()
}

// createRepository commits and indexes content, and returns an environment with the repository as its working
// directory.
func (env testEnv) createRepository(content files) (testEnv, fixture.Tree) {
	env.t.Helper()
	tree := fixture.NewTree(env.t, "shop", content)
	env = env.withWorkDir(tree.Dir)
	env.runGit("init", "-q", "-b", "main")
	env.runGit("add", ".")
	env.runGit("commit", "-q", "-m", "Start")
	env.mustRun("index", ".")
	return env, tree
}

// grepWithRun returns the files that match pattern, using the token that tessera run creates for runFlags.
func (env testEnv) grepWithRun(pattern string, runFlags ...string) []string {
	env.t.Helper()
	command := append(append([]string{"run"}, runFlags...), "--", binaryPath, "grep", "--json", pattern)
	return decodeJSON[listReply](env.t, env.mustRun(command...)).listPaths()
}

func TestAgentInNestedWorktreeSearchesThatWorktree(t *testing.T) {
	env, main := newTestEnv(t).createRepository(files{"cart.go": "package shop // Total\n", "app/[id]/page.ts": "// Total\n", "app/i/page.ts": "// Total\n"})
	mainOnly := env.createToken("clerk", "--project", "shop")
	for _, name := range []string{"one", "two", "three"} {
		env.runGit("worktree", "add", "-q", filepath.Join("trees", name))
		main.Write("trees/"+name+"/new.go", "package shop // edit of "+name+"\n")
	}
	one, two, three := env.withWorkDir(main.Path("trees/one")), env.withWorkDir(main.Path("trees/two/app")), env.withWorkDir(main.Path("trees/three"))

	reply := one.withToken(mainOnly).serve().call("grep", toolArgs{"pattern": "edit of"})
	fixture.AssertContains(t, reply, `"results":[]`, "git worktree that your scope does not cover", "the main checkout")
	fixture.AssertContains(t, one.mustRun("doctor"), "warn  worktree", "not indexed")

	fixture.AssertElements(t, "a new worktree", one.grepWithRun("edit of", "--project", "."), "one/new.go")
	fixture.AssertElements(t, "a subdirectory", one.grepWithRun("Total", "--project", "app/[id]"), "one/app/[id]/page.ts")
	fixture.AssertContains(t, one.mustRun("doctor"), "ok    worktree")
	fixture.AssertContains(t, one.withToken(mainOnly).serve().call("grep", toolArgs{"pattern": "edit of"}), `"results":[]`, "does not cover")
	fixture.AssertContains(t, env.mustFail("run", "--project", "app", "--project", "trees/one", "--", binaryPath, "status"), "one list of paths")

	env.mustRun("auth", "allow-dev")
	two.serve().assertGrep("edit of two", "two/new.go")
	fixture.AssertContains(t, two.mustRun("call", "read_file", `{"file_path": "new.go"}`), "edit of two")
	three.mustRun("setup", "claude")
	fixture.AssertElements(t, "projects", env.queryCatalog("SELECT name FROM projects ORDER BY id"), "shop", "one", "two", "three")
}

func TestRunWorktreeDisablesRepositoryHooksAndFilters(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("requires a Unix shell")
	}
	env, main := newTestEnv(t).createRepository(files{"cart.go": "package shop // Total\n", ".gitattributes": "*.go filter=a=b\n*.txt filter=late\n", "doc/a.txt": "Total\n"})
	markerPath := main.Path(".git/ran")
	for _, hook := range []string{"post-checkout", "post-index-change", "reference-transaction", "monitor"} {
		main.Write(".git/hooks/"+hook, "#!/bin/sh\necho "+hook+" >>"+markerPath+"\ncat\n")
		main.Chmod(".git/hooks/"+hook, 0o755)
	}
	program := main.Path(".git/hooks/monitor")
	main.Write(".git/late", "[filter \"late\"]\nsmudge = "+program+"\n")
	for _, setting := range [][2]string{
		{"core.fsmonitor", program}, {"filter.a=b.smudge", program}, {"filter.a=b.clean", program}, {"filter.a=b.required", "true"},
		{"filter.unused.process", program}, {"includeIf.onbranch:fix/**.path", "late"},
	} {
		env.runGit("config", setting[0], setting[1])
	}

	first := env.start("run", "--worktree", "fix/login", "--", "sh", "-c", "echo '// edited' >>cart.go; pwd; tessera grep --json edited")
	fixture.AssertContains(t, first.waitForSuccess(), main.Dir+".worktrees/fix/login\n", `"file_path":"cart.go"`)
	log := first.stderr.String()
	fixture.AssertContains(t, log, "post-checkout hook was not run", "fsmonitor", `filter "a=b"`, `filter "late"`)
	if text, err := os.ReadFile(markerPath); err == nil || strings.Contains(log, "unused") {
		t.Errorf("a hook or filter ran, or an unused filter was reported: %s\n%s", text, log)
	}
	fixture.AssertElements(t, "the same branch again", env.grepWithRun("edited", "--worktree", "fix/login", "--project", "shop"), "shop@fix-login/cart.go")
	fixture.AssertElements(t, "a subdirectory", env.grepWithRun("Total", "--worktree", "fix/login", "--project", "doc"), "shop@fix-login/doc/a.txt")
	for branch, expected := range map[string]string{"main": "main checkout", "--force": "not a valid branch name", "a..b": "not a valid branch name"} {
		fixture.AssertContains(t, env.mustFail("run", "--worktree="+branch, "--", "true"), expected)
	}
	fixture.AssertContains(t, env.withToken(env.createToken("clerk", "--project", "shop")).mustFail("run", "--worktree", "mine", "--", "true"), "Insufficient scope")
}
