package main

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"tessera/cmd/tessera-bench/internal/measure"
	"tessera/search"
)

func TestBenchmarksRunAgainstBuiltBinary(t *testing.T) {
	binary := filepath.Join(t.TempDir(), "tessera.exe")
	if out, err := exec.Command("go", "build", "-o", binary, "tessera/cmd/tessera").CombinedOutput(); err != nil {
		t.Fatalf("building tessera: %v\n%s", err, out)
	}
	for _, name := range []string{"HOME", "USERPROFILE", "XDG_CONFIG_HOME"} {
		t.Setenv(name, t.TempDir())
	}
	runBenchmark := func(t *testing.T, args ...string) (string, error) {
		var out bytes.Buffer
		root := newRootCommand()
		root.SetArgs(append(args, "--tessera", binary))
		root.SetOut(&out)
		root.SetErr(t.Output())
		err := root.ExecuteContext(t.Context())
		return out.String(), err
	}

	t.Run("ranking scores a fixture", func(t *testing.T) {
		dir := writeRankingFixture(t, `{"query": "parse a duration", "category": "semantic", "relevant": ["src/lease.go"]}`)
		out, err := runBenchmark(t, "ranking", "--queries", dir, "--repos", dir)
		assertOutput(t, out, err, "| tiny | 2 | 0.500 | 0.250 |", "| symbol | 1 | 1.000 |", "| semantic | 1 | 0.000 |",
			"| **All** | 2 | 0.500 | 0.250 |", fmt.Sprintf("| Without `%s` | 2 |", search.ListSignals()[0]))
	})
	t.Run("ranking fails on an empty reply", func(t *testing.T) {
		dir := writeRankingFixture(t, `{"query": "xylophone", "relevant": ["src/lease.go"]}`)
		if _, err := runBenchmark(t, "ranking", "--queries", dir, "--repos", dir); err == nil || !strings.Contains(err.Error(), "returned no results") {
			t.Errorf("error = %v, expected an error about the empty reply", err)
		}
	})
	t.Run("tasks scores reports, and commits at their parents", func(t *testing.T) {
		const lease = "package tiny\n\nfunc RenewLease() {\n\textend()\n}\n"
		dir := writeFixture(t, map[string]string{
			"tiny/lease.go": lease, "tiny/clock.go": "package tiny\n\nfunc Tick() {}\n",
			"reports.jsonl": `{"package": "tiny", "query": "Leases end\nRenew them.", "files": ["lease.go"], "functions": ["lease.go:RenewLease"]}
				{"package": "tiny", "query": "Leases end\nRenew them.", "files": ["clock.go"], "functions": ["clock.go:Tick"]}`,
		})
		repo := filepath.Join(dir, "tiny")
		runGit := func(args ...string) {
			out, err := exec.Command("git", append([]string{"-C", repo, "-c", "user.name=n", "-c", "user.email=n@example.com"}, args...)...).CombinedOutput()
			assertOutput(t, string(out), err)
		}
		runGit("init")
		runGit("add", ".")
		runGit("commit", "-m", "Begin")
		// Only the parent commit contains the function that the message names.
		assertOutput(t, "", os.WriteFile(filepath.Join(repo, "lease.go"), []byte("package tiny\n"), 0o600))
		runGit("commit", "-am", "Remove RenewLease\n\n"+strings.Repeat("Nothing calls it any more. ", 4))
		runGit("checkout", "HEAD^", "--", "lease.go") // reports are evaluated on the working tree
		out, err := runBenchmark(t, "tasks", "--reports", filepath.Join(dir, "reports.jsonl"), "--repos", dir, "--git", "tiny="+filepath.Join(repo, ".git"), "--signals=false")
		assertOutput(t, out, err, "| **Held out** | 1 | 0.000 | 0.000 | 0.000 |", "| **All** | 2 | 0.500 | 0.500 | 0.500 |", "| **All** | 1 | 1.000 | 1.000 | 1.000 |")

		// Only the base commit contains RenewLease. The second fix also changes a function that the report does not match.
		reportsFile := filepath.Join(dir, "commits.jsonl")
		const reportPrefix = `{"repository": "acme/tiny", "base_commit": "HEAD^", "query": "Leases end\nRenew them.", "changed_lines": `
		assertOutput(t, "", os.WriteFile(reportsFile, []byte(reportPrefix+`{"lease.go": [3.5, 4], "added.go": [0.5]}}`+reportPrefix+`{"lease.go": [4], "clock.go": [3]}}`), 0o600))
		runGit("checkout", "HEAD", "--", "lease.go")
		out, err = runBenchmark(t, "tasks", "--reports", reportsFile, "--repos", dir, "--holdout", "tiny", "--signals=false")
		assertOutput(t, out, err, "| **Held out** | 2 | 1.000 | 1.000 | 1.000 | 0.500 |")
	})
	t.Run("a non-empty directory is rejected as --work", func(t *testing.T) {
		dir := writeRankingFixture(t, "{}")
		if _, err := runBenchmark(t, "ranking", "--queries", dir, "--repos", dir, "--work", dir); err == nil || !strings.Contains(err.Error(), "is not empty") {
			t.Errorf("error = %v, expected an error about --work", err)
		}
	})
	t.Run("references are compared with the type checker", func(t *testing.T) {
		dir := writeFixture(t, map[string]string{
			"go.mod":       "module tiny\n",
			"tiny.go":      "package tiny\n\nfunc Run() {}\n\nfunc Stop() { Run() }\n",
			"tiny_test.go": "package tiny\n\nvar _ = Stop\n",
			"hidden.go":    "package tiny\n\nvar _ = Run\n",
			"never.go":     "//go:build never\n\npackage tiny\n\nvar _ = Run\n",

			".tesseraignore": "hidden.go\n",
		})
		out, err := runBenchmark(t, "references", "--corpus", "go="+dir, "--list")
		assertOutput(t, out, err, "| go/types | 2 | 3 | 100.00% | 66.67% | 66.67% | 0.000 | 0 | **no** |", "| missed | `tiny.Run` | `hidden.go:3` |")
	})
	t.Run("servers pass a short soak test", func(t *testing.T) {
		if !measure.HasProc {
			t.Skip("the soak runs on Linux only")
		}
		out, err := runBenchmark(t, "soak", "--servers", "8", "--kills", "8", "--duration", "4s", "--pause", "20ms")
		assertOutput(t, out, err, "6 watchers and 2 index runs were killed")
	})
}

func assertOutput(t *testing.T, out string, err error, expectedParts ...string) {
	t.Helper()
	if err != nil {
		t.Fatalf("%v\n%s", err, out)
	}
	for _, part := range expectedParts {
		if !strings.Contains(out, part) {
			t.Errorf("the report does not contain %q:\n%s", part, out)
		}
	}
}

// writeRankingFixture writes one repository, with one correctly ranked query followed by query.
func writeRankingFixture(t *testing.T, query string) string {
	return writeFixture(t, map[string]string{
		"repos.json":           `[{"name": "tiny", "root": "src", "published": {"other": 0.25}}]`,
		"queries/tiny.json":    `[{"query": "RenewLease", "category": "symbol", "relevant": ["src/lease.go"]}, ` + query + `]`,
		"tiny/src/lease.go":    "package tiny\n\nfunc RenewLease() {}\n",
		"tiny/src/duration.go": "package tiny\n\nfunc ParseDuration() {}\n",
	})
}

func writeFixture(t *testing.T, files map[string]string) string {
	dir := t.TempDir()
	for name, content := range files {
		path := filepath.Join(dir, name)
		if err := os.MkdirAll(filepath.Dir(path), 0o700); err != nil {
			t.Fatal(err)
		}
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	return dir
}
