package ignore

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"path"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"tessera/internal/fixture"
)

func runGit(t *testing.T, dir string, args ...string) {
	t.Helper()
	cmd := exec.Command("git", append([]string{"-C", dir, "-c", "user.name=test", "-c", "user.email=test@example.com"}, args...)...)
	if out, err := cmd.CombinedOutput(); err != nil {
		t.Fatalf("git %v: %v\n%s", args, err, out)
	}
}

// assertMatchesGit compares each path's decision and rule with git check-ignore, and returns the number of ignored
// paths.
func assertMatchesGit(t *testing.T, root string, paths ...string) (ignoredCount int) {
	t.Helper()
	cmd := exec.Command("git", "-C", root, "check-ignore", "--no-index", "--stdin", "-z", "--verbose", "--non-matching")
	cmd.Stdin = strings.NewReader("./" + strings.Join(paths, "\x00./") + "\x00")
	out, err := cmd.Output()
	if exitErr, ok := errors.AsType[*exec.ExitError](err); !ok || exitErr.ExitCode() != 1 {
		fixture.Must(t, err)
	}
	fields := strings.Split(string(out), "\x00")
	m := newMatcher(t, root)
	for i, rel := range paths {
		file, line, pattern := fields[4*i], fields[4*i+1], fields[4*i+2]
		info, err := os.Stat(filepath.Join(root, rel))
		d, err := m.Check(rel, err == nil && info.IsDir())
		fixture.Must(t, err)
		expected := pattern != "" && pattern[0] != '!'
		if d.Ignored != expected || expected && (fmt.Sprint(d.Line) != line || d.Pattern != pattern) {
			t.Errorf("%q: decision = %+v, but git check-ignore reports %s:%s:%q", rel, d, file, line, pattern)
		}
		if expected {
			ignoredCount++
		}
	}
	return ignoredCount
}

func TestEdgeCasePatternsMatchGit(t *testing.T) {
	root := newProject(t, nil)
	runGit(t, root, "init")
	for _, c := range []struct{ rules, ignored, included string }{
		{"a?c.txt", "abc.txt", "ac.txt"},
		{"c++/", "c++/x.h", "c/x.h"},
		{"(auth)/", "(auth)/page.tsx", "auth/page.tsx"},
		{"doc/frotz", "doc/frotz", "a/doc/frotz"},
		{"$tmp", "$tmp", "tmp"},
		{"[!a]x", "bx", "ax"},
		{`foo\ `, "foo ", "foo"},
		{"foo  ", "foo", "foo "},
		{" lead", " lead", "lead"},
		{"a|b", "a|b", "a"},
		{"x{1}", "x{1}", "x"},
		{"\uFEFFgen/", "gen/a", "gen"},
		{"d/\n!d/keep", "d/keep", "keep"},
		{"~$*", "~$doc", "~doc"},
		{"\\#*#\n#b", "#a#", "#b"},
		{`\!a`, "!a", "a"},
		{"a/**", "a/b/c", "a"},
		{"a/**/b", "a/x\ny/z/b", "a/xb"},
		{`a/**\/b`, "a/x/y/b", "a/b"},
		{"/a/*\n!/a/b", "a/c/d", "a/b/d"},
		{"caf??", "café", "cafe"},
		{"[]a-c-]", "-", "d"},
		{"[[:digit:][:upper:]]", "Q", "q"},
		{"[a\n[[:nope:]]\nb\\\nc", "c", "[a"},
		{"*#$~?", "a#$~b", "ab"},
	} {
		writeFiles(t, root, files{".gitignore": c.rules + "\n"})
		assertOutcomes(t, root, outcomes{c.ignored: "git", c.included: "included"})
		assertMatchesGit(t, root, c.ignored, c.included)
	}
}

// Git versions differ in how they match "**" after a pattern's literal prefix.
var starsAfterLiteralRegexp = regexp.MustCompile(`^[^*?\[\\]*[^*?\[\\/]\*\*+(/|\\/| *$)`)

func TestRandomRulesMatchGit(t *testing.T) {
	names := []string{"a", "b", "ab", "A", "a.c", "b.c", "a.b.c", ".c", "a b", "a ", "[a]", "a*", "é", "-", "!a", "#", "a+", "]", "1", `a\`, "x\ny"}
	fragments := []string{
		"a", "a", "b", "A", ".c", ".", "*", "*", "*", "**", "**/", "/**", "/", "/", "/", "?", "[ab]", "[!a]", "[^b]", "[a-c]", "[A-B]", "[]]", "[a-]",
		"[--a]", "[c-a]", `[\]a]`, "[[:alpha:]]", "[[:upper:]]", "[[:punct:]]", "[[:a]", "[a/]", "[", "]", `\`, `\*`, `\ `, " ", "!", "#", "+", "é", "-",
	}
	topLevelDir := newProject(t, nil)
	runGit(t, topLevelDir, "init")
	var pathCount, ignoredCount int
	for seed := range uint64(60) {
		rng := rand.New(rand.NewPCG(seed, 0))
		pickRandom := func(source []string) string { return source[rng.IntN(len(source))] }
		generateRules := func() (text string) {
			for range rng.IntN(10) {
				line := pickRandom([]string{"", "", "!"})
				for range 1 + rng.IntN(4) {
					line += pickRandom(fragments)
				}
				if !starsAfterLiteralRegexp.MatchString(line) {
					text += line + "\n"
				}
			}
			return text
		}
		base := fmt.Sprint("tree", seed)
		tree := files{
			".gitignore": generateRules(), ".git/info/exclude": generateRules(), "../.config/git/ignore": generateRules(), base + "/.gitignore": generateRules(),
			"../.gitconfig": "", ".git/config": fmt.Sprintf("[core]\nignoreCase = %v\n", seed%4 == 3),
		}
		dirs, paths := []string{"."}, []string(nil)
		for range 8 {
			dir := path.Join(pickRandom(dirs), pickRandom(names))
			dirs, tree[path.Join(base, dir, ".gitignore")] = append(dirs, dir), generateRules()
		}
		for _, dir := range dirs {
			for _, name := range names {
				paths = append(paths, path.Join(dir, name))
			}
		}
		writeFiles(t, topLevelDir, tree)
		root := filepath.Join(topLevelDir, base)
		if seed%2 == 0 {
			root = topLevelDir
			for i := range paths {
				paths[i] = base + "/" + paths[i]
			}
		}
		pathCount, ignoredCount = pathCount+len(paths), ignoredCount+assertMatchesGit(t, root, paths...)
		if t.Failed() {
			t.Fatalf("seed %d: %q", seed, tree)
		}
	}
	if ignoredCount < pathCount/10 || ignoredCount > pathCount*9/10 {
		t.Errorf("%d of %d paths are ignored, expected 10%% to 90%%", ignoredCount, pathCount)
	}
}

func TestExcludesFileLookupMatchesGit(t *testing.T) {
	for name, tree := range map[string]files{
		"default":    {"../.config/git/ignore": "x"},
		"home":       {"../.gitconfig": "[Core]\r\n\tExcludesFile = ~/rules ; comment\r\n", "../.config/git/ignore": "y"},
		"quoted":     {"../.config/git/config": "[core] excludesfile = \"~/my #\"\\\nrules\n", "../my #rules": "x"},
		"local wins": {"../.gitconfig": "[core]\nexcludesfile=~/other", ".git/config": "[core]\nexcludesfile=../rules\n[core \"sub\"]\nexcludesfile=no"},
		"include":    {"../.gitconfig": "[include]\npath = more", "../more": "[core]\nexcludesfile=~/rules"},
		"gitdir":     {"../.gitconfig": "[includeIf \"gitdir:~/project/\"]\npath=more\n[includeIf \"gitdir:else/\"]\npath=less"},
		"gitdir/i":   {"../.gitconfig": "[includeIf \"gitdir/i:PROJECT/.git\"]\npath=more"},
		"onbranch":   {"../.gitconfig": "[includeIf \"onbranch:ma*\"]\npath=more\n[includeIf \"onbranch:dev\"]\npath=less"},
		"remote": {
			"../.gitconfig": "[includeIf \"hasconfig:remote.*.url:https://example.com/**\"]\npath=more\n[includeIf \"hasconfig:remote.*.url:git@*\"]\npath=less",
			".git/config":   "[remote \"origin\"]\nurl=https://example.com/team/shop",
		},
		"ignore case": {".git/config": "[core]\nignorecase\nexcludesfile=", ".gitignore": "X", "../.config/git/ignore": "y"},
	} {
		t.Run(name, func(t *testing.T) {
			root := newProject(t, files{"../rules": "x", "../other": "y", "../more": "[core]\nexcludesfile=~/rules", "../less": "[core]\nexcludesfile=~/other"})
			runGit(t, root, "init", "--initial-branch=main")
			writeFiles(t, root, tree)
			assertOutcomes(t, root, outcomes{"x": "git", "y": "included"})
			assertMatchesGit(t, root, "x", "y")
		})
	}
	if _, err := New(newProject(t, files{".git/HEAD": headContent, ".git/config": "[include]\npath=config"})); err == nil {
		t.Error("New returned no error for an include cycle")
	}
}

func TestNestedWorktreesAreExcludedAndSubmodulesUseOwnRules(t *testing.T) {
	root := newProject(t, files{".gitignore": "*.outer\n", ".tesseraignore": "!tree/\n*.mine\n", "../library/.gitignore": "*.inner\n"})
	for _, dir := range []string{root, filepath.Join(root, "../library")} {
		runGit(t, dir, "init")
		runGit(t, dir, "add", ".")
		runGit(t, dir, "commit", "-m", "Start")
	}
	runGit(t, root, "worktree", "add", "tree")
	runGit(t, root, "-c", "protocol.file.allow=always", "submodule", "add", "../library", "module")
	writeFiles(t, root, files{".git/info/exclude": "*.local\n", ".git/modules/module/info/exclude": "*.own\n", "moved/.git": "gitdir: /deleted/.git/worktrees/moved\n"})
	assertOutcomes(t, root, outcomes{
		"tree/": "worktree", "tree/a.go": "worktree", "moved/": "worktree",
		"module/a.go": "included", "module/a.inner": "git", "module/a.own": "git", "module/a.outer": "included", "module/a.mine": "tesseraignore",
	})
	assertOutcomes(t, filepath.Join(root, "tree"), outcomes{"a.go": "included", "a.outer": "git", "a.local": "git", ".git": "defaults"})
	assertMatchesGit(t, filepath.Join(root, "module"), "a.go", "a.inner", "a.own", "a.outer")
}

func TestBareRepositoryInheritsExclusionsFromDefaultBranchWorktree(t *testing.T) {
	root := newProject(t, files{"plan.md": ""})
	runGit(t, root, "init", "--initial-branch=main")
	runGit(t, root, "add", ".")
	runGit(t, root, "commit", "-m", "Start")
	runGit(t, root, "clone", "--bare", ".", "../bare.git")
	runGit(t, filepath.Join(root, "../bare.git"), "worktree", "add", "../main", "main")
	runGit(t, filepath.Join(root, "../bare.git"), "worktree", "add", "../fix")
	writeFiles(t, root, files{"../main/.tesseraignore": "plan.md\n"})
	assertOutcomes(t, filepath.Join(root, "../fix"), outcomes{"plan.md": "tesseraignore", "a.go": "included"})
}

func TestListExternalFilesReturnsUnwatchedRuleSources(t *testing.T) {
	topLevelDir := newProject(t, files{".git/HEAD": headContent})
	var expected []string
	for _, name := range []string{"../.config/git/config", "../.config/git/ignore", "../.gitconfig", ".git/config", ".git/info/exclude", ".gitignore", "a/.gitignore"} {
		expected = append(expected, filepath.Join(topLevelDir, name))
	}
	if actual := newMatcher(t, filepath.Join(topLevelDir, "a", "b")).ListExternalFiles(); !slices.Equal(actual, expected) {
		t.Errorf("got %q, expected %q", actual, expected)
	}
}
