package ignore

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"golang.org/x/text/encoding/unicode"

	"tessera/internal/fixture"
)

// files maps slash-separated paths to file contents.
type files map[string]string

// headContent in .git/HEAD is enough for a Matcher to detect a working tree.
const headContent = "ref: refs/heads/main\n"

func writeFiles(tb testing.TB, root string, tree files) {
	tb.Helper()
	for name, text := range tree {
		path := filepath.Join(root, name)
		fixture.Must(tb, os.MkdirAll(filepath.Dir(path), 0o755))
		fixture.Must(tb, os.WriteFile(path, []byte(text), 0o644))
	}
}

// newProject writes tree into a subdirectory of an empty home directory, and returns its path.
func newProject(tb testing.TB, tree files) string {
	tb.Helper()
	home, err := filepath.EvalSymlinks(tb.TempDir())
	fixture.Must(tb, err)
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "GIT_") {
			tb.Setenv(name, "") // registers a cleanup that restores the variable
			fixture.Must(tb, os.Unsetenv(name))
		}
	}
	tb.Setenv("HOME", home)
	tb.Setenv("XDG_CONFIG_HOME", "")
	tb.Setenv("GIT_CONFIG_NOSYSTEM", "1")
	root := filepath.Join(home, "project")
	fixture.Must(tb, os.Mkdir(root, 0o755))
	writeFiles(tb, root, tree)
	return root
}

func newMatcher(tb testing.TB, root string) *Matcher {
	tb.Helper()
	m, err := New(root)
	fixture.Must(tb, err)
	return m
}

// checkPath treats a path with a trailing slash as a directory.
func checkPath(tb testing.TB, m *Matcher, path string) Decision {
	tb.Helper()
	d, err := m.Check(strings.CutSuffix(path, "/"))
	fixture.Must(tb, err)
	return d
}

// outcomes maps paths to "included", "descend", or the layer that ignores them.
type outcomes map[string]string

func assertOutcomes(t *testing.T, root string, expected outcomes) {
	t.Helper()
	m := newMatcher(t, root)
	for path, outcome := range expected {
		d := checkPath(t, m, path)
		actual := d.Layer.String()
		if d.Descend {
			actual = "descend"
		} else if !d.Ignored {
			actual = "included"
		}
		if actual != outcome {
			t.Errorf("%q: got %s (%+v), expected %s", path, actual, d, outcome)
		}
	}
}

func TestNegationsCannotOverrideSecurityTier(t *testing.T) {
	root := newProject(t, files{".tesseraignore": "!*\n!**/*\n"})
	expected := outcomes{"environment.go": "included", "key.go": "included", "token": "included", "a.pem.go": "included", "ssh/config": "included"}
	for path := range strings.FieldsSeq(`.env .ENV.local a/.envrc config/Secrets.json my_ſecret/a.go aws_credentials a.pem a.KEY
		a.p12 a.pfx a.jks a.keystore a.token terraform.tfstate.backup id_rsa.pub id_ecdsa id_ed25519_sk service-account.json
		.netrc .npmrc .pypirc .ssh/ .ssh/config a/.AWS/config .gnupg/a/b certs.pem/readme.md`) {
		expected[path] = "security"
		if !IsSecret(path) {
			t.Errorf("IsSecret(%q) = false", path)
		}
	}
	assertOutcomes(t, root, expected)
	assertOutcomes(t, newProject(t, nil), outcomes{"node_modules/a/.env": "security"})
	assertOutcomes(t, filepath.Join(root, "secrets", "app"), outcomes{"main.go": "included", ".": "included"})
}

func TestSecurityTierNegationsProduceWarnings(t *testing.T) {
	m := newMatcher(t, newProject(t, files{
		".tesseraignore":   "!*.md\n!.env\n*.pem\n!config/[Ss]ecrets.json\n!*\n",
		"a/.tesseraignore": "# keys\n!**/.ssh/*\n",
	}))
	checkPath(t, m, "a/x")
	checkPath(t, m, "a/y")
	expected := []Warning{{".tesseraignore", 2, "!.env"}, {".tesseraignore", 4, "!config/[Ss]ecrets.json"}, {"a/.tesseraignore", 2, "!**/.ssh/*"}}
	if actual := m.Warnings(); !slices.Equal(actual, expected) {
		t.Errorf("got %v, expected %v", actual, expected)
	}
}

func TestLayerPrecedence(t *testing.T) {
	root := newProject(t, files{
		".git/HEAD":          headContent,
		".gitignore":         "*.gen\n!vendor/\n!*.log\n!notes.txt\n",
		".tesseraignore":     "*.txt\n!api.gen\n!build/\n",
		"sub/.tesseraignore": "\n!/keep.txt\n",
	})
	assertOutcomes(t, root, outcomes{
		"a.gen": "git", "api.gen": "included", "vendor/a.go": "defaults", "a.log": "defaults", "notes.txt": "tesseraignore",
		"build/a.go": "included", "build/a.pyc": "defaults", "sub/keep.txt": "included", "sub/x/keep.txt": "tesseraignore",
		".git": "defaults", ".git/HEAD": "defaults", ".gitignore": "defaults", "dist": "included", "dist/": "defaults", "a.egg-info/x": "defaults",
	})
	m := newMatcher(t, root)
	for path, expected := range map[string]Decision{
		"sub/keep.txt": {Layer: Tesseraignore, File: "sub/.tesseraignore", Line: 2, Pattern: "!/keep.txt"},
		"x.gen/y":      {Ignored: true, Layer: Git, File: ".gitignore", Line: 1, Pattern: "*.gen"},
		"dist/y":       {Ignored: true, Layer: Defaults, Pattern: "dist/"},
		"a.PEM":        {Ignored: true, Layer: Security, Pattern: "*.pem"},
		"main.go":      {},
	} {
		if actual := checkPath(t, m, path); actual != expected {
			t.Errorf("%s: got %+v, expected %+v", path, actual, expected)
		}
	}
}

func TestNegationsDescendIntoLiterallyNamedDirectories(t *testing.T) {
	for _, c := range []struct {
		tessera, git string
		expected     outcomes
	}{
		{"!node_modules/@co/types/\n!*.md", "node_modules\n", outcomes{
			"node_modules/": "descend", "node_modules/@co/": "descend", "node_modules/@co/types/": "included",
			"node_modules/@co/types/a/b.ts": "included", "node_modules/@co/types/node_modules/x.js": "git",
			"node_modules/@co/other/": "git", "node_modules/left/": "git", "node_modules/a.md": "git",
			"node_modules/@co/types/.env": "security", "app/node_modules/": "git",
		}},
		{"!*.md\n!**/*.txt\n!*/a.go\n!docs/**/b.go", "", outcomes{"node_modules/": "defaults", "vendor/a.go": "defaults", "docs/vendor/b.go": "defaults"}},
		{"!**/vendor/own/", "", outcomes{"a/vendor/": "descend", "a/vendor/own/x.go": "included", "a/vendor/other/x.go": "defaults"}},
		{"!apps/*/dist/*.d.ts", "", outcomes{"apps/a/dist/x.d.ts": "included", "apps/a/dist/x.js": "defaults", "apps/a/dist/sub/": "defaults"}},
		{"!vendor/**/*.proto\nvendor/big/", "", outcomes{"vendor/a/b/c.proto": "included", "vendor/a/c.go": "defaults", "vendor/big/c.proto": "tesseraignore"}},
		{"gen/\n!gen/api.go", "", outcomes{"gen/api.go": "included", "gen/b.go": "tesseraignore"}},
		{"!gen/api.go\ngen/", "", outcomes{"gen/": "tesseraignore", "gen/api.go": "tesseraignore"}},
		{"!gen/api/", "gen/**\n*.o\n", outcomes{"gen/api/a/b.go": "included", "gen/api/b.o": "git", "gen/other/b.go": "git"}},
		{"!out/", "/out/*\n", outcomes{"out/a.go": "included"}},
		{"!secrets/a/", "", outcomes{"secrets/": "security", "secrets/a/b": "security"}},
	} {
		assertOutcomes(t, newProject(t, files{".git/HEAD": headContent, ".tesseraignore": c.tessera, ".gitignore": c.git}), c.expected)
	}
}

func TestGitRulesRequireWorkingTree(t *testing.T) {
	root := newProject(t, files{".gitignore": "/*\n", "repo/.git/HEAD": headContent, "repo/.gitignore": "*.o\n"})
	assertOutcomes(t, root, outcomes{"main.c": "included", "a.o": "included", "repo/a.o": "git", "repo/a.c": "included"})
}

func TestNegationReincludesPathsUnderGitIgnoredRoot(t *testing.T) {
	topLevelDir := newProject(t, files{".git/HEAD": headContent, ".gitignore": "/scratch\n"})
	root := filepath.Join(topLevelDir, "scratch", "app")
	assertOutcomes(t, root, outcomes{".": "included", "src/a.go": "git"})
	writeFiles(t, root, files{".tesseraignore": "!/src/\n"})
	assertOutcomes(t, root, outcomes{"src/a.go": "included", "b.go": "git"})
}

func TestIgnoreFileEncodingsAndLineEndings(t *testing.T) {
	encodeUTF16 := func(bomPolicy unicode.BOMPolicy, text string) string {
		raw, err := unicode.UTF16(unicode.LittleEndian, bomPolicy).NewEncoder().String(text)
		fixture.Must(t, err)
		return raw
	}
	for _, content := range []string{
		"gen/\ncafé\n", "\uFEFFgen/\r\ncafé\r\n", "gen/\rcafé", "gen/\ncafe\u0301\n", "# caf\xE9\r\ngen/\r\ncafé\r\n", "gen/\r\r\ncafé\r\r\n",
		encodeUTF16(unicode.UseBOM, "gen/\r\ncafé\r\n"), encodeUTF16(unicode.UseBOM, "上\r\ngen/\r\ncafé"),
	} {
		t.Run(fmt.Sprintf("%+q", content), func(t *testing.T) {
			assertOutcomes(t, newProject(t, files{".tesseraignore": content}), outcomes{
				"gen/a": "tesseraignore", "café": "tesseraignore", "cafe\u0301/a": "tesseraignore", "caf\xE9": "tesseraignore", "cafe": "included",
			})
		})
	}
	for _, content := range []string{
		"gen/\r\ncaf\xE9\r\n", encodeUTF16(unicode.IgnoreBOM, "gen/\r\n"), "café\n" + encodeUTF16(unicode.IgnoreBOM, "gen/\r\n"),
		encodeUTF16(unicode.UseBOM, "gen/\r\n") + "café\n", encodeUTF16(unicode.UseBOM, "gen/\r\n") + "cafe\n",
	} {
		decision, err := newMatcher(t, newProject(t, files{"sub/.tesseraignore": content})).Check("sub/a", false)
		if err == nil || !strings.Contains(err.Error(), "config set encoding") || !decision.Ignored {
			t.Errorf("%+q: got %+v, %v; expected an error that names the setting", content, decision, err)
		}
	}
	assertOutcomes(t, newProject(t, files{".tesseraignore": "a\nIcon\r\r\nb\n"}), outcomes{"Icon\r": "tesseraignore", "Icon/Icon.tsx": "included"})
}

func TestBinaryOrOversizedIgnoreFileIsAnError(t *testing.T) {
	m := newMatcher(t, newProject(t, files{
		"binary/.tesseraignore": "\x00\x01\x02\x03\xFF",
		"huge/.tesseraignore":   strings.Repeat("\n", 8<<20+1),
	}))
	for _, dir := range []string{"binary", "huge"} {
		d, err := m.Check(dir+"/a/b.go", false)
		if err == nil || !strings.Contains(err.Error(), filepath.Join(dir, ".tesseraignore")) || !d.Ignored {
			t.Errorf("%s: got %+v, %v; expected an error that names the file", dir, d, err)
		}
	}
}

func TestMalformedPathsAreRejected(t *testing.T) {
	if _, err := New("relative"); !errors.Is(err, fs.ErrInvalid) {
		t.Errorf("New with a relative root: error = %v, expected fs.ErrInvalid", err)
	}
	m := newMatcher(t, newProject(t, nil))
	for _, rel := range []string{"", "/", "/a", "a/", "a//b", "./a", "../a", "a/../b", "a/.", "a\x00/b", strings.Repeat("a/", maxPathLength) + "a"} {
		for _, isDir := range []bool{false, true} {
			if _, err := m.Check(rel, isDir); !errors.Is(err, fs.ErrInvalid) {
				t.Errorf("Check(%q, %v): error = %v, expected fs.ErrInvalid", rel, isDir, err)
			}
		}
	}
}

func TestConcurrentChecksReadEachFileOnce(t *testing.T) {
	m := newMatcher(t, newProject(t, files{"a/b/.tesseraignore": "*.[oa]\n!.env\n"}))
	var wg sync.WaitGroup
	for range 8 {
		wg.Go(func() {
			for i := range 50 {
				if d, err := m.Check(fmt.Sprintf("a/b/%d/x.o", i), false); err != nil || !d.Ignored || len(m.Warnings()) != 1 {
					t.Errorf("Check = %+v, %v with warnings %v; expected an ignored path and one warning", d, err, m.Warnings())
				}
			}
		})
	}
	wg.Wait()
}

func BenchmarkCheck(b *testing.B) {
	rules := ".*\n*~\n*.py[cod]\n*.o.*\n*.tab.[ch]\n/docs/**/out\n[Bb]in/\n[Dd]ebug/\ncscope.*\n!.gitattributes\n"
	for i := range 50 {
		rules += fmt.Sprintf("*.ext%d\nname%d\n/dir%d/\n", i, i, i)
	}
	root := newProject(b, files{".git/HEAD": headContent, ".gitignore": rules})
	b.Run("file", func(b *testing.B) {
		m := newMatcher(b, root)
		paths := []string{"drivers/net/intel/ice_main.c", "drivers/net/Makefile", "tools/scripts/report.py", "include/linux/sched.h"}
		for i := 0; b.Loop(); i++ {
			if d, err := m.Check(paths[i%len(paths)], false); err != nil || d.Ignored {
				b.Fatal(d, err)
			}
		}
	})
	b.Run("new", func(b *testing.B) {
		for b.Loop() {
			newMatcher(b, root)
		}
	})
}
