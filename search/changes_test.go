package search_test

import (
	"context"
	"errors"
	"fmt"
	"math/rand/v2"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"testing"

	"tessera/internal/fixture"
	"tessera/search"
)

const cartSource = `package shop

type Cart struct {
	items int
}

// Total adds up.
func (c Cart) Total() int { return price(c.items) }

func price(n int) int {
	return n * 2
}

func Discount() int { return 1 }
`

var shopFiles = files{
	"go.mod":       "module shop\n",
	"cart.go":      cartSource,
	"checkout.go":  "package shop\n\nfunc Checkout(c Cart) int { return c.Total() }\n\nfunc Sale() int { return Discount() }\n",
	"cart_test.go": "package shop\n\nfunc TestCheckout() { Checkout(Cart{}) }\n\nfunc TestSale() { Sale() }\n\nfunc TestNothing() {}\n",
}

// newBranchedProject returns a project on a new branch that starts at main.
func newBranchedProject(t *testing.T, content files) testProject {
	p := newTestProject(t, content)
	p.Git("init")
	p.Git("add", "--force", ".")
	p.Commit()
	p.Git("switch", "--create", "work")
	return p
}

// registerDirectory registers another directory in the same store as p.
func (p testProject) registerDirectory(name string) testProject {
	p.Tree = p.Sub(name, nil)
	registered, err := p.indexer.Register(p.t.Context(), p.Dir, "")
	fixture.Must(p.t, err)
	p.id = registered.ID
	return p
}

// listChanges updates the index and returns one line for each result.
func (p testProject) listChanges(q search.ChangesQuery, paths ...string) (lines []string) {
	p.t.Helper()
	p.updateIndex()
	page, err := p.openView(paths...).Changes(p.t.Context(), q)
	fixture.Must(p.t, err)
	for _, c := range page.Results {
		lines = append(lines, strings.Join(strings.Fields(fmt.Sprintln(c.Type, c.Status, c.OldPath, c.FilePath, c.QualifiedName, c.Via)), " "))
	}
	return lines
}

func TestChangesListsFilesSymbolsTestsAndDependents(t *testing.T) {
	p := newBranchedProject(t, shopFiles)
	fixture.AssertElements(t, "at first", p.listChanges(search.ChangesQuery{}))
	p.Write("cart.go", strings.Replace(cartSource, "n * 2", "n * 3", 1))
	p.Commit()
	p.Write("tax.go", "package shop\n\nfunc Tax() {}\n")
	fixture.AssertElements(t, "the branch", p.listChanges(search.ChangesQuery{}),
		"file modified cart.go", "file added tax.go", "symbol modified cart.go price", "symbol added tax.go Tax",
		"test cart_test.go TestCheckout Checkout", "dependent cart.go Cart.Total price", "dependent checkout.go Checkout Cart.Total")
	fixture.AssertElements(t, "since HEAD", p.listChanges(search.ChangesQuery{Revision: "HEAD"}), "file added tax.go", "symbol added tax.go Tax")
	fixture.AssertElements(t, "only tests", p.listChanges(search.ChangesQuery{Tests: "only", Language: "go"}), "test cart_test.go TestCheckout Checkout")
	fixture.AssertElements(t, "another language", p.listChanges(search.ChangesQuery{Language: "python"}))
	fixture.AssertElements(t, "one step from one file", p.listChanges(search.ChangesQuery{Path: "cart.go", Depth: 1, Offset: 2}),
		"test cart_test.go TestCheckout Checkout", "dependent cart.go Cart.Total price")
}

func TestChangesFindsUsesOfDeletedSymbols(t *testing.T) {
	p := newBranchedProject(t, shopFiles)
	p.Write("cart.go", strings.Replace(cartSource, "func Discount() int { return 1 }\n", "", 1))
	fixture.AssertElements(t, "changes", p.listChanges(search.ChangesQuery{}),
		"file modified cart.go", "symbol deleted cart.go Discount", "test cart_test.go TestSale Sale", "dependent checkout.go Sale Discount")

	p = newBranchedProject(t, files{
		"go.mod": "module m\n", "lib/lib.go": "package lib\n\ntype T struct{}\n\nfunc (T) Stop() {}\n\nfunc Start() {}\n",
		"main.go": "package main\n\nimport (\n\t\"m/lib\"\n\t\"time\"\n)\n\nfunc a() { lib.Start() }\nfunc b(t lib.T) { t.Stop() }\nfunc c(t time.Timer) { t.Stop() }\n",
	})
	p.Write("lib/lib.go", "package lib\n\ntype T struct{}\n")
	fixture.AssertElements(t, "dependents", p.listChanges(search.ChangesQuery{Only: search.AffectedSymbol}), "dependent main.go b T.Stop", "dependent main.go a Start")
}

func TestChangesFindsImportsOfRemovedPaths(t *testing.T) {
	requireGrammars(t)
	p := newBranchedProject(t, files{
		"clock.ts": "export default function startClock() {}\n", "lib/index.ts": "export function sum() {}\n", "path.ts": "export const sep = 1\n",
		"app.ts":      "import begin from './clock'\nimport { join } from 'path'\nfunction run() { begin() }\nfunction other() { join() }\n",
		"use.ts":      "import { sum } from './lib'\nexport function total() { sum() }\n",
		"use.test.ts": "import { total } from './use'\nfunction check() { total() }\n",
		"kept.ts":     "export function keep() {}\n", "keeper.ts": "import { keep } from './kept'\nfunction hold() { keep() }\n",
		"pkg/tax.py": "def rate():\n    pass\n", "pkg/bill.py": "from . import tax\n\ndef due():\n    tax.rate()\n",
		"pay.h": "int pay(void);\n", "till.c": "#include \"pay.h\"\n",
	})
	p.Remove("clock.ts")
	p.Remove("path.ts")
	p.Move("lib", "maths")
	p.Move("pkg/tax.py", "pkg/levy.py")
	p.Move("pay.h", "charge.h")
	p.Write("kept/index.ts", "export function keep() {}\n")
	p.Remove("kept.ts")
	fixture.AssertElements(t, "dependents", slices.Sorted(slices.Values(p.listChanges(search.ChangesQuery{Only: search.AffectedSymbol}))),
		"dependent app.ts run clock.ts", "dependent pkg/bill.py due pkg/tax.py", "dependent till.c till.c pay.h", "dependent use.ts total lib/index.ts")
	fixture.AssertElements(t, "tests", p.listChanges(search.ChangesQuery{Only: search.AffectedTest}), "test use.test.ts check total")
}

func TestChangesListsOnlySymbolsWithModifiedLines(t *testing.T) {
	p := newBranchedProject(t, shopFiles)
	for edit, expected := range map[[2]string][]string{
		{"func price", "func before() {\n}\n\nfunc price"}: {"symbol added cart.go before"},
		{"adds up", "sums"}:                           {"symbol modified cart.go Cart.Total"},
		{"items int\n", "items int\n\tnote string\n"}: {"symbol modified cart.go Cart", "symbol added cart.go Cart.note"},
		{"package shop\n", "package shop\n\n\n"}:      nil,
	} {
		p.Write("cart.go", strings.Replace(cartSource, edit[0], edit[1], 1))
		fixture.AssertElements(t, edit[1], p.listChanges(search.ChangesQuery{Only: search.ChangedSymbol}), expected...)
	}
}

func TestChangedFilesMatchGitDiff(t *testing.T) {
	rng := rand.New(rand.NewPCG(5, 6))
	generateText := func() (lines string) {
		for range 12 {
			lines += fmt.Sprintln(rng.Uint64())
		}
		return lines
	}
	content := files{"logo.png": "\x00\x01", "icon.png": "\x00\x02", "empty.txt": "", "open.txt": "no line end"}
	for i := range 24 {
		content[fmt.Sprintf("d%d/f%d.txt", i%3, i)] = generateText()
	}
	p := newBranchedProject(t, content)
	for i := range 24 {
		name, newName := fmt.Sprintf("d%d/f%d.txt", i%3, i), fmt.Sprintf("d%d/moved%d.txt", i%3, i)
		switch rng.IntN(6) {
		case 0:
			p.Remove(name)
		case 1:
			p.Write(name, generateText())
		case 2:
			p.Move(name, newName)
		case 3:
			p.Remove(name)
			p.Write(newName, content[name]+"more\n")
		case 4:
			p.Write(newName, generateText())
		}
		if i == 12 {
			p.Commit()
			p.Git("gc")
		}
	}
	p.Write("logo.png", "\x00\x03")
	p.Write("new.png", "\x00\x04")
	for _, dir := range []string{".", "d1"} {
		subproject := p.registerDirectory(dir)
		actual := subproject.listChanges(search.ChangesQuery{Only: search.ChangedFile})
		p.Git("add", "--all")
		out, err := exec.Command("git", "-C", subproject.Dir, "diff", "--cached", "--relative", "--name-status", "--find-renames", "main").Output()
		fixture.Must(t, err)
		var expected []string
		for line := range strings.Lines(string(out)) {
			status := map[byte]string{'A': "added", 'M': "modified", 'D': "deleted", 'R': "renamed"}[line[0]]
			expected = append(expected, "file "+status+" "+strings.Join(strings.Fields(line)[1:], " "))
		}
		fixture.AssertElements(t, dir, slices.Sorted(slices.Values(actual)), slices.Sorted(slices.Values(expected))...)
	}
}

func TestCleanCheckoutsHaveNoChanges(t *testing.T) {
	p := newBranchedProject(t, files{
		"a/lf.txt": "one\ntwo\n", "b/crlf.txt": "one\r\ntwo\r\n", "b/latin.txt": "caf\xE9\n", "b/app.yml": "password: abc\n",
		"b/n.ipynb": `{"cells": [{"cell_type": "code", "source": "x = 1"}]}`,
	})
	p.Link("link", "a")
	p.Commit()
	p.Git("clone", "--config=core.autocrlf=true", ".", "../windows")
	p.Git("clone", "--depth=1", "file://"+p.Dir, "../shallow")
	p.Git("worktree", "add", "../sparse")
	p.Sub("../sparse", nil).Git("sparse-checkout", "set", "a")
	p.Git("-c", "protocol.file.allow=always", "submodule", "add", p.Dir, "module")
	p.Commit()
	for _, name := range []string{".", "../windows", "../shallow", "../sparse", "module"} {
		fixture.AssertElements(t, name, p.registerDirectory(name).listChanges(search.ChangesQuery{Revision: "HEAD"}))
	}
}

func TestChangesRejectsRevisionsOfOtherWorktrees(t *testing.T) {
	p := newBranchedProject(t, shopFiles)
	p.Write("plan.go", "package shop\n\nfunc Plan() {}\n")
	p.Commit()
	p.Git("worktree", "add", "-b", "fix", "../fix", "main")
	fix := p.registerDirectory("../fix")
	fix.Remove("cart_test.go")
	fixture.AssertElements(t, "changes", fix.listChanges(search.ChangesQuery{Only: search.ChangedFile}), "file deleted cart_test.go")
	getErrorText := func(revision string) string {
		_, err := fix.openView().Changes(t.Context(), search.ChangesQuery{Revision: revision})
		if !errors.Is(err, search.ErrInvalid) {
			t.Fatalf("revision %q: error = %v, expected ErrInvalid", revision, err)
		}
		return strings.ReplaceAll(err.Error(), strconv.Quote(revision), "NAME")
	}
	fixture.AssertElements(t, "refusals", []string{getErrorText("work")}, getErrorText("absent"))

	fix.Write(".git", "gitdir: "+p.Path(".git"))
	fixture.AssertContains(t, getErrorText(""), "does not list this directory")
}

func TestChangesAppliesScopeIgnoreRulesAndMasking(t *testing.T) {
	formatFunction := func(name string) string { return "package a\n\nfunc " + name + "() { println(1) }\n" }
	p := newBranchedProject(t, files{
		"pub/a.go": formatFunction("A"), "deal/moved.go": formatFunction("Moved"), "deal/gone.go": formatFunction("Gone"), "deal/user.go": "package a\n\nfunc User() { A() }\n",
		"pub/secret.go": formatFunction("Key"), "pub/draft.go": formatFunction("Draft"), "pub/own/.tesseraignore": "*\n", "pub/own/b.go": formatFunction("Own"),
		"pub/notes.md": "# Use postgres://app:hunter2@db\n", "pub/app.yml": "password: one\n",
	})
	for _, name := range []string{"deal/gone.go", "pub/secret.go", "pub/draft.go", "pub/own", "pub/notes.md"} {
		p.Remove(name)
	}
	p.Move("deal/moved.go", "pub/moved.go")
	p.Write(".tesseraignore", "draft.go\n")
	p.Write("pub/app.yml", "password: two\n")
	p.Write("pub/a.go", formatFunction("A")+"// A.\nfunc A() {}\n")
	fixture.AssertElements(t, "changes", p.listChanges(search.ChangesQuery{}, "pub/**"),
		"file modified pub/a.go", "file added pub/moved.go", "file deleted pub/notes.md",
		"symbol added pub/a.go A", "symbol added pub/moved.go Moved", "symbol deleted pub/notes.md Use postgres://app:[REDACTED]@db")
}

func TestChangesDoesNotRunConfiguredCommands(t *testing.T) {
	p := newBranchedProject(t, files{"a.go": "package a\n", ".gitattributes": "* filter=own diff=own\n"})
	p.Write("../run", "#!/bin/sh\ntouch "+p.Path("../ran")+"\n")
	p.Chmod("../run", 0o755)
	for _, name := range []string{"core.fsmonitor", "core.pager", "filter.own.clean", "filter.own.smudge", "diff.own.textconv", "diff.external"} {
		p.Git("config", name, p.Path("../run"))
	}
	p.Link(".git/hooks/post-index-change", p.Path("../run"))
	p.Write("a.go", "package b\n")
	fixture.AssertElements(t, "changes", p.listChanges(search.ChangesQuery{}), "file modified a.go")
	if _, err := os.Stat(p.Path("../ran")); err == nil {
		t.Error("Changes ran a command from the repository's configuration")
	}
	p.Git("status")
	_, err := os.Stat(p.Path("../ran"))
	fixture.Must(t, err) // git itself runs the command
}

func TestChangesHandlesMissingRepositoryCommitAndDeadline(t *testing.T) {
	p := newTestProject(t, files{"a.txt": "a\n"})
	page, err := p.openView().Changes(t.Context(), search.ChangesQuery{})
	fixture.Must(t, err)
	fixture.AssertContains(t, strings.Join(page.Notes, " "), "not in a git repository")

	p.Git("init")
	fixture.AssertElements(t, "before the first commit", p.listChanges(search.ChangesQuery{}), "file added a.txt")
	expiredCtx, cancel := context.WithTimeout(t.Context(), 0)
	defer cancel()
	if page, err := p.openView().Changes(expiredCtx, search.ChangesQuery{}); err != nil || !page.IsPartial {
		t.Errorf("Changes after the deadline = %+v, %v; expected a partial page", page, err)
	}
}
