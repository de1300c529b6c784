package indexer_test

import (
	"errors"
	"fmt"
	"os"
	"runtime"
	"slices"
	"strings"
	"testing"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/unicode/norm"

	"tessera/indexer"
	"tessera/internal/fixture"
	"tessera/internal/redact/redacttest"
	"tessera/search"
)

func newReadQuery(path string) search.ReadQuery { return search.ReadQuery{FilePath: path} }

func (p testProject) readFile(path string) (string, error) {
	v := p.openView()
	defer v.Close()
	c, err := v.ReadFile(p.t.Context(), newReadQuery(path))
	return c.Content, err
}

func (p testProject) assertFirstHit(query, path string) {
	p.t.Helper()
	if hits := p.search(query); len(hits) == 0 || !strings.HasPrefix(hits[0], path+":") {
		p.t.Errorf("search %s: got %q, expected %s first", query, hits, path)
	}
}

func TestEncodingsReturnSameResultsAsUTF8(t *testing.T) {
	password := "pw" + strings.Repeat("x7Q", 4)
	clean := files{
		"menu.go":         "package menu\n\n// The invoice total for a café crème, in €.\nfunc Café() int {\n\treturn order\n}\n",
		"application.yml": "# Réglages généraux\npassword: " + password + "\n",
		".tesseraignore":  "# Brouillons à écarter\nébauche.txt\n",
		"ébauche.txt":     "",
	}
	expected := newIndexedProject(t, clean).dumpResults()
	assertContains(t, strings.Join(expected, "\n"), "menu.go:4:func Café() int {", "application.yml:2:password: [REDACTED]", "ignored:[ébauche.txt]")
	in := func(e encoding.Encoding) func(string) string {
		return func(text string) string {
			encoded, err := e.NewEncoder().String(text)
			must(t, err)
			return encoded
		}
	}
	crlf := strings.NewReplacer("\n", "\r\n").Replace
	for name, save := range map[string]func(string) string{
		"byte-order mark": in(unicode.UTF8BOM),
		"UTF-16 BE":       in(unicode.UTF16(unicode.BigEndian, unicode.UseBOM)),
		"UTF-16 LE, CRLF": func(text string) string { return in(unicode.UTF16(unicode.LittleEndian, unicode.UseBOM))(crlf(text)) },
		"CRLF":            crlf,
		"CR":              strings.NewReplacer("\n", "\r").Replace,
		"decomposed":      norm.NFD.String,
	} {
		t.Run(name, func(t *testing.T) {
			saved := files{}
			for path, text := range clean {
				saved[path] = save(text)
			}
			fixture.AssertElements(t, "answers", newIndexedProject(t, saved).dumpResults(), expected...)
		})
	}
}

func TestChineseNamesAndRussianComments(t *testing.T) {
	const path = "订单/计算.go"
	p := newIndexedProject(t, files{
		path:       "package order\n\n// Возвращает стоимость заказа.\nfunc 计算订单总价() int { return 0 }\n",
		"other.go": "package order\n\n// Удаляет пользователя.\nfunc 删除用户() {}\n",
	})
	for _, query := range []string{"计算订单总价", "总价", "стоимость", "возвращает"} {
		p.assertFirstHit(query, path)
	}
	fixture.AssertElements(t, "symbols", p.findSymbols("计算订单总价"), path+":4:func 计算订单总价() int")
	p.assertGrep("单总", path+":4:func 计算订单总价() int { return 0 }")
}

func TestIdentifiersAreFoundWholeAndByTheirParts(t *testing.T) {
	p := newIndexedProject(t, files{"app.js": "cfg.loadUser(max_retry, 8443)\n", "other.js": "db.saveOrder(min_delay, 80)\n"})
	for _, query := range []string{"loadUser", "loaduser", "user", "max_retry", "retry", "8443"} {
		p.assertFirstHit(query, "app.js")
	}
}

func TestMatchInAVeryLongLineGetsAShortSnippet(t *testing.T) {
	half := strings.Repeat("var a=b(c,d);", 250_000/13)
	p := newIndexedProject(t, files{"bundle.js": half + "launchRocket();" + half + "\n"})
	for _, found := range [][]string{p.grep("launchRocket"), p.search("launchRocket")} {
		if len(found) != 1 || len(found[0]) > 1000 || !strings.Contains(found[0], "launchRocket") {
			t.Errorf("got %.1200q, expected one short result with the match", found)
		}
	}
}

func TestSkippedFilesAreListedWithReason(t *testing.T) {
	tree := fixture.NewTree(t, "app", files{
		"fits.txt": strings.Repeat("x", 1000), "large.txt": strings.Repeat("x", 1001), "image.png": "\x89PNG\x00\x00\x00\x01\x00",
		"broken.go": "package app\n\nfunc sound() {}\n\nfunc half( {{ stillSearchable\n", "dist/a.js": "", ".env": "",
	})
	p := openStore(t, t.TempDir(), indexer.Options{MaxFileBytes: 1000}).register(tree)
	report := p.update()
	fixture.AssertElements(t, "counts, then names", []string{fmt.Sprint(report.Skipped), fmt.Sprint(p.readStatus().SkippedFiles)},
		"map[binary:1 ignored:1 security:1 syntax_error:1 too_large:1]",
		"map[binary:[image.png] ignored:[dist/] syntax_error:[broken.go] too_large:[large.txt]]")
	p.assertFiles("broken.go", "fits.txt")
	p.assertFirstHit("stillSearchable", "broken.go")
	fixture.AssertElements(t, "symbols", p.findSymbols("sound"), "broken.go:3:func sound()")

	withDefaultLimit := openStore(t, p.dir, indexer.Options{}).register(tree)
	withDefaultLimit.update()
	withDefaultLimit.assertFiles("broken.go", "fits.txt", "large.txt")
}

func TestNotebookIsSearchableByItsCells(t *testing.T) {
	blob := strings.Repeat("iVBORw0K", 400_000) // exceeds the file size limit
	p := newIndexedProject(t, files{"sales.ipynb": `{"nbformat": 4, "metadata": {}, "cells": [
		{"cell_type": "markdown", "source": ["# Monthly revenue\n"]},
		{"cell_type": "code", "source": ["def revenue(orders):\n", "    return sum(orders)\n"],
		 "outputs": [{"output_type": "display_data", "data": {"image/png": "` + blob + `"}}]}]}`})
	p.assertFirstHit("monthly", "sales.ipynb")
	assertContains(t, strings.Join(p.grep("^def"), "\n"), "def revenue(orders):")
	if p.storesText("iVBORw0K") {
		t.Error("an output was stored")
	}
}

func TestFileNamesWithSpecialCharacters(t *testing.T) {
	if runtime.GOOS != "linux" {
		t.Skip("other systems refuse or change some of these names")
	}
	stored := map[string]string{"caf\xe9/\xff.txt": `caf\xE9/\xFF.txt`}
	for _, name := range []string{
		"with space/ a .txt", "line\nbreak.txt", "-rf", "*[a]?.txt", `back\slash`, "100%_'; --.txt", "\x1b[31m", "...", "e\u0301.txt",
		strings.Repeat("long", 60), strings.Repeat("d/", 100) + "deep",
	} {
		stored[name] = name
	}
	runInEachMode(t, nil, func(t *testing.T, p testProject, refreshIndex func()) {
		for _, version := range []string{"one\n", "two\n"} {
			for name := range stored {
				p.tree.Write(name, version)
			}
			refreshIndex()
			for _, path := range stored {
				if text, err := p.readFile(path); text != version || !slices.Contains(p.listFiles(), path) {
					t.Errorf("%q: read %q, %v", path, text, err)
				}
			}
		}
		for name := range stored {
			p.tree.Remove(name)
		}
		refreshIndex()
		p.assertFiles()
	})
	t.Run("an escaped name spells another", func(t *testing.T) {
		p := newIndexedProject(t, files{"\xff": "escaped\n", `\xFF`: "literal\n"})
		p.update()
		p.assertGrep(".", `\xFF:1:literal`)
		fixture.AssertElements(t, "unreadable", p.readStatus().SkippedFiles["unreadable"], `\xFF`)
	})
}

func TestSymlinksAreNotIndexedAndCannotEscapeRoot(t *testing.T) {
	runInEachMode(t, files{"src/a.txt": "inside\n", ".env": "hidden\n", "../app2/b.txt": "outside\n"}, func(t *testing.T, p testProject, refreshIndex func()) {
		for name, target := range map[string]string{
			"src/parent": "..", "dangling": "nowhere", "loop": "loop", "out": "../app2", "out.txt": p.tree.Path("../app2/b.txt"),
			"alias.txt": "src/a.txt", "settings.txt": ".env",
		} {
			p.tree.Link(name, target)
		}
		refreshIndex()
		p.assertGrep(".", "src/a.txt:1:inside")
		if n := p.readStatus().Skipped["link"]; n != 7 {
			t.Errorf("%d links are listed, expected 7", n)
		}
		for path, expected := range map[string]error{
			"alias.txt": nil, "out/b.txt": search.ErrPathEscapes, "out.txt": search.ErrPathEscapes, "settings.txt": search.ErrFileNotFound,
		} {
			if _, err := p.readFile(path); !errors.Is(err, expected) {
				t.Errorf("read %s: got %v, expected %v", path, err, expected)
			}
		}
	})
}

func TestNestedWorktreeIsSeparateProject(t *testing.T) {
	runInEachMode(t, files{"a.txt": "shared\n"}, func(t *testing.T, main testProject, refreshIndex func()) {
		main.tree.Git("init")
		main.tree.Commit()
		main.tree.Git("worktree", "add", "trees/fix")
		refreshIndex()
		main.assertGrep("shared", "a.txt:1:shared")

		registered, err := main.Register(t.Context(), main.tree.Path("trees/fix"), "")
		must(t, err)
		fixture.AssertElements(t, "warnings", registered.Warnings)
		fix := testProject{main.testStore, main.tree.Sub("trees/fix", files{"b.txt": ""}), registered.ID}
		fix.update()
		fix.assertFiles("a.txt", "b.txt")
		refreshIndex()
		main.assertFiles("a.txt")
	})
}

func TestGitignoreAppliesOnlyInRepository(t *testing.T) {
	p := newIndexedProject(t, files{".gitignore": "/*\n", "kernel/fork.c": "int nr_threads;\n"})
	p.assertFiles("kernel/fork.c")
	p.tree.Git("init")
	p.update()
	p.assertFiles()
}

func TestCredentialsAreMaskedInEachEncodingBeforeStorage(t *testing.T) {
	content := files{}
	for _, c := range redacttest.ListCredentials() {
		utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(c.Text)
		must(t, err)
		content["plain/"+c.File], content["wide/"+c.File] = c.Text, utf16
	}
	p := newIndexedProject(t, content)
	if actual := len(p.listFiles()); actual != len(content) {
		t.Fatalf("%d of %d files were indexed", actual, len(content))
	}
	for _, c := range redacttest.ListCredentials() {
		if p.storesText(c.Secret) {
			t.Errorf("stored: %s", c.Kind)
		}
	}
}

func TestIndexingWritesNothingIntoTheProject(t *testing.T) {
	p := newProject(t, files{"a.txt": ""})
	before, err := os.Stat(p.tree.Dir)
	must(t, err)
	p.sync(p.newKeeper(indexer.Watch))
	after, err := os.Stat(p.tree.Dir)
	must(t, err)
	if !after.ModTime().Equal(before.ModTime()) {
		t.Error("the project's directory was changed")
	}
}
