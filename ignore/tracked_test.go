package ignore

import (
	"os"
	"path/filepath"
	"testing"

	"tessera/internal/fixture"
)

func TestTrackedFilesAreIncludedForEveryIndexFormat(t *testing.T) {
	for name, commands := range map[string][][]string{
		"plain":     nil,
		"version 4": {{"update-index", "--index-version=4"}},
		"split":     {{"config", "splitIndex.maxPercentChange", "100"}, {"update-index", "--split-index"}},
		"sparse":    {{"commit", "-m", "Start"}, {"sparse-checkout", "set", "--sparse-index", "out", "sub"}},
	} {
		t.Run(name, func(t *testing.T) {
			root := newProject(t, files{
				".gitignore": "*.gen.go\n/out/\n.env\n", "sub/.tesseraignore": "b.gen.go\n", "far/a.go": "", "api.gen.go": "", "late.gen.go": "", "old.gen.go": "",
				"sub/b.gen.go": "", "out/a/kept.go": "", "out/a/a.log": "", "out/node_modules/a.js": "", "cafe\u0301.gen.go": "", ".env": "", "secret.gen.go": "",
			})
			runGit(t, root, "init")
			runGit(t, root, "add", "--force", ".", ":!late.gen.go")
			for _, args := range commands {
				runGit(t, root, args...)
			}
			runGit(t, root, "add", "--force", "--intent-to-add", "late.gen.go")
			runGit(t, root, "rm", "--cached", "old.gen.go")
			assertOutcomes(t, root, outcomes{
				"api.gen.go": "included", "late.gen.go": "included", "cafe\u0301.gen.go": "included", "old.gen.go": "git", "new.gen.go": "git",
				"out/": "descend", "out/a/kept.go": "included", "out/a/new.go": "git", "out/b/": "git", "out/a/a.log": "git", "out/node_modules/": "git",
				"sub/b.gen.go": "tesseraignore", ".env": "security", "secret.gen.go": "security",
			})
			assertOutcomes(t, filepath.Join(root, "out", "a"), outcomes{"kept.go": "included", "new.go": "git"})
		})
	}
}

func TestIndexChecksumIsOptionalAndCorruptIndexIsTreatedAsEmpty(t *testing.T) {
	root := newProject(t, files{".gitignore": "*.gen\n", "a.gen": ""})
	runGit(t, root, "init")
	runGit(t, root, "add", "--force", "a.gen")
	index, err := os.ReadFile(filepath.Join(root, ".git", "index"))
	fixture.Must(t, err)
	writeFiles(t, root, files{".git/index": string(index[:len(index)-20]) + string(make([]byte, 20))})
	assertOutcomes(t, root, outcomes{"a.gen": "included"})

	writeFiles(t, root, files{".git/index": string(index[:40])})
	if m := newMatcher(t, root); !checkPath(t, m, "a.gen").Ignored || m.IndexError() == nil {
		t.Errorf("Check = %+v, IndexError = %v; expected an ignored path and an error", checkPath(t, m, "a.gen"), m.IndexError())
	}
}

func TestTrackedDirectoriesWithOutputNamesAreIncluded(t *testing.T) {
	root := newProject(t, files{
		".gitignore": "coverage/\n", "vendor/a.go": "", "shop/vendor/Supplier.java": "", "go/build/build.go": "", "cmd/coverage/a.go": "",
		"web/package.json": "", "web/dist/a.js": "", "app/App.csproj": "", "app/build/a.cs": "", "src/node_modules/a.js": "",
	})
	runGit(t, root, "init")
	runGit(t, root, "add", "--force", ".")
	assertOutcomes(t, root, outcomes{
		"shop/vendor/Supplier.java": "included", "shop/vendor/New.java": "included", "go/build/build.go": "included", "go/build/a.log": "defaults",
		"cmd/coverage/a.go": "included", "cmd/coverage/report.html": "git",
		"vendor/": "defaults", "web/dist/a.js": "included", "app/build/a.cs": "included", "go/dist/": "defaults", "src/node_modules/": "defaults",
	})
}

func TestAllowSecretNamesExemptsOnlySourceFiles(t *testing.T) {
	root := newProject(t, files{".tesseraignore": "old_secret.py\n!secrets.json\n!secrets/*\n"})
	m, err := NewWithOptions(root, Options{AllowSecretNames: true})
	fixture.Must(t, err)
	for path, expected := range map[string]Layer{
		"secretary.py": None, "a/CredentialsProvider.java": None, "runtime/secret/a/stubs.go": None, "old_secret.py": Tesseraignore,
		"secrets.json": Security, "secrets.yml.j2": Security, "secrets/a/db.yml": Security, "secrets/db": Security, "secrets/.env.js": Security,
		"secret.tfstate.py": Security, ".ssh/a.py": Security, "secrets/.aws/a.py": Security, "secret.pem/a.go": Security,
	} {
		if d := checkPath(t, m, path); d.Layer != expected || d.Ignored != (expected != None) {
			t.Errorf("%s: got %+v, expected %s", path, d, expected)
		}
	}
}

func TestGitDirConditionMatchesSymlinkedPaths(t *testing.T) {
	for _, c := range []struct{ pattern, link, target string }{
		{"gitdir:~/code/", "code", "."}, {"gitdir:~/code/*/.git", "code", "."}, {"gitdir:./code/project/.git", "code", "."},
		{"gitdir:~/work/", "work/shop", "../project"}, {"gitdir:code/", "code", "."}, {"gitdir/i:~/CODE/", "code", "."},
	} {
		root := newProject(t, files{
			".git/HEAD": headContent, "../work/a": "", "../rules": "x", "../more": "[core]\nexcludesfile=~/rules",
			"../.gitconfig": "[includeIf \"" + c.pattern + "\"]\npath=more",
		})
		assertOutcomes(t, root, outcomes{"x": "included"})
		fixture.Must(t, os.Symlink(c.target, filepath.Join(root, "..", c.link)))
		assertOutcomes(t, root, outcomes{"x": "git"})
	}
}

func TestConfigPathsExpandGitPrefix(t *testing.T) {
	root := newProject(t, files{"../rules": "x"})
	runGit(t, root, "init")
	for _, start := range []string{"%(prefix)/", "%(prefix)/../../../../../.."} {
		runGit(t, root, "config", "core.excludesFile", start+filepath.Join(root, "..", "rules"))
		if assertMatchesGit(t, root, "x", "y") != 1 {
			t.Errorf("git check-ignore did not apply core.excludesFile with prefix %s", start)
		}
	}
}

func TestExcludesFileOptionOverridesGlobalButNotRepositoryConfig(t *testing.T) {
	root := newProject(t, files{".git/HEAD": headContent, "../.gitconfig": "[core]\nexcludesfile=~/user", "../user": "u", "../given": "g", "../own": "o"})
	for config, expected := range map[string]string{"": "g", "[core]\nexcludesfile=~/own": "o"} {
		writeFiles(t, root, files{".git/config": config})
		m, err := NewWithOptions(root, Options{ExcludesFile: filepath.Join(root, "..", "given")})
		fixture.Must(t, err)
		for _, name := range []string{"u", "g", "o"} {
			if d := checkPath(t, m, name); d.Ignored != (name == expected) {
				t.Errorf("config %q, path %s: unexpected decision %+v", config, name, d)
			}
		}
	}
}
