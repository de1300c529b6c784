package search_test

import (
	"os"
	"strings"
	"testing"
	"time"

	"tessera/internal/fixture"
	"tessera/search"
)

var fileChangesQuery = search.ChangesQuery{Only: search.ChangedFile}

// getOmissionNote updates the index and returns the counts in the note on files that were not compared, or "".
func (p testProject) getOmissionNote(query search.ChangesQuery, tokenPaths ...string) string {
	p.t.Helper()
	p.updateIndex()
	page, err := p.openView(tokenPaths...).Changes(p.t.Context(), query)
	fixture.Must(p.t, err)
	for _, note := range page.Notes {
		if strings.HasPrefix(note, "Files not compared") {
			_, counts, _ := strings.Cut(note, ": ")
			return counts
		}
	}
	return ""
}

// touchFiles invalidates git's cached stat data for the named files.
func (p testProject) touchFiles(names ...string) {
	for _, name := range names {
		fixture.Must(p.t, os.Chtimes(p.Path(name), time.Time{}, time.Unix(1e9, 0)))
	}
}

func TestChangesCountsOmittedFilesByReason(t *testing.T) {
	p := newBranchedProject(t, files{
		".gitignore": ".env\nnode_modules/\n", ".tesseraignore": "plan*\n", "app/credentials.py": "a = 1\n", "app/secret.py": "", "app/yarn.lock": "1\n",
		"app/app.yml": "password: one\n", "lib/crlf.txt": "a\n", "lib/plan.md": "", "lib/old.pem": "", "vendor/a.go": "",
	})
	p.Write(".env", "ignored by git\n")
	p.Write("node_modules/a.js", "ignored by git\n")
	fixture.AssertEqual(t, "clean tree", p.getOmissionNote(fileChangesQuery), "")

	p.Write("app/credentials.py", "a = 2\n")
	p.Write("app/yarn.lock", "2\n")
	p.Write("app/app.yml", "password: two\n")
	p.Write("lib/crlf.txt", "a\r\n")
	p.Write("lib/plan2.md", "")
	p.Write("vendor/new/b.go", "")
	p.Remove("lib/old.pem")
	for range 2 {
		fixture.AssertElements(t, "results", p.listChanges(search.ChangesQuery{}))
		fixture.AssertEqual(t, "note", p.getOmissionNote(fileChangesQuery), "7, of which 2 changed in the project's security tier; "+
			"1 changed but excluded by the project's ignore rules; 2 changed but ignored by default (vendor/, yarn.lock); "+
			"2 changed only in masked values, line endings, encoding or notebook output (app/app.yml, lib/crlf.txt).")
		scopedNote := p.getOmissionNote(fileChangesQuery, "app/**")
		fixture.AssertContains(t, scopedNote, "3, of which 1 changed in the project's security tier")
		fixture.AssertNotContains(t, scopedNote, "credentials", "lib/", "vendor")
		fixture.AssertEqual(t, "note for a path that matches a hidden name",
			p.getOmissionNote(search.ChangesQuery{Path: "app/c*"}, "app/**"), p.getOmissionNote(search.ChangesQuery{Path: "app/x*"}, "app/**"))
		p.Git("add", "--all")
		p.Git("commit", "--allow-empty", "--message=Change")
	}
}

func TestChangesListsDeletedTrackedFilesThatRulesMatch(t *testing.T) {
	p := newBranchedProject(t, files{
		".gitignore": "*.gen.go\n", "go.mod": "module m\n", "api.gen.go": "package main\n\nfunc API() {}\n", "dump.md": "# Customers\n",
		"src/build/b.go": "package build\n\nfunc Run() {}\n", "main.go": "package main\n\nimport \"m/src/build\"\n\nfunc a() { build.Run() }\nfunc b() { API() }\n",
	})
	p.Write(".gitignore", "*.gen.go\ndump.md\n")
	p.Git("rm", "api.gen.go", "src/build/b.go", "dump.md")
	fixture.AssertElements(t, "changes", p.listChanges(search.ChangesQuery{}),
		"file deleted api.gen.go", "file deleted src/build/b.go", "symbol deleted api.gen.go API", "symbol deleted src/build/b.go Run",
		"dependent main.go b API", "dependent main.go a Run")
	fixture.AssertContains(t, p.getOmissionNote(fileChangesQuery), "1 changed but excluded by the project's ignore rules")
}

func TestChangesListsModeAndSymlinkChanges(t *testing.T) {
	p := newBranchedProject(t, files{"run.sh": "true\n", "a.txt": "a\n"})
	for _, name := range []string{"retargeted", "deleted", "unchanged"} {
		p.Link(name, "a.txt")
	}
	p.Commit()
	p.Git("clone", "--config=core.symlinks=false", ".", "../windows")
	fixture.AssertElements(t, "core.symlinks=false", p.registerDirectory("../windows").listChanges(search.ChangesQuery{Revision: "HEAD"}))
	p.Chmod("run.sh", 0o755)
	p.Remove("deleted")
	p.Remove("retargeted")
	p.Link("retargeted", "run.sh")
	p.Link("added", "run.sh")
	symlinkChanges := []string{"file added added", "file deleted deleted", "file modified retargeted"}
	fixture.AssertElements(t, "changes", p.listChanges(search.ChangesQuery{Revision: "HEAD"}), append(symlinkChanges, "file modified run.sh")...)
	p.Git("config", "core.fileMode", "false")
	fixture.AssertElements(t, "core.fileMode=false", p.listChanges(search.ChangesQuery{Revision: "HEAD"}), symlinkChanges...)
}

func TestChangesAccountsForCheckoutConversions(t *testing.T) {
	p := newBranchedProject(t, files{
		".gitattributes": "*.c ident\n*.cfg filter=strip\n*.bat eol=crlf\n", "a.c": "/* $Id$ */\n", "a.bat": "a\n", "sub/a.cfg": "a\n",
	})
	p.Git("config", "filter.strip.clean", "grep -v local")
	p.Remove("a.c")
	p.Remove("a.bat")
	p.Git("checkout", "a.c", "a.bat")
	p.Write("sub/a.cfg", "a\nlocal\n")
	p.touchFiles("sub/a.cfg")
	p.Git("add", "sub/a.cfg")
	p.touchFiles("a.c", "a.bat")
	fixture.AssertElements(t, "clean tree", p.listChanges(fileChangesQuery))
	fixture.AssertEqual(t, "clean tree", p.getOmissionNote(fileChangesQuery), "")

	p.Write("sub/a.cfg", "b\nlocal\n")
	fixture.AssertEqual(t, "same size", p.getOmissionNote(fileChangesQuery), "1, of which 1 possibly unchanged after a git filter, which is never run (sub/a.cfg).")
	p.Write("sub/a.cfg", "longer\nlocal\n")
	p.Write("a.bat", "b\r\n")
	fixture.AssertElements(t, "edited", p.listChanges(fileChangesQuery), "file modified a.bat", "file modified sub/a.cfg")
}

func TestChangesSupportsSparseCheckouts(t *testing.T) {
	for name, commands := range map[string][][]string{
		"split index":  {{"config", "splitIndex.maxPercentChange", "100"}, {"update-index", "--split-index"}, {"sparse-checkout", "set", "a"}},
		"sparse index": {{"sparse-checkout", "set", "--sparse-index", "a"}},
	} {
		p := newBranchedProject(t, files{"a/a.txt": "a\n", "b/b.txt": "b\n", "b/c/c.txt": "c\n"})
		p.Write("b/c/c.txt", "edited\n")
		p.Commit()
		p.Git("-c", "protocol.file.allow=always", "submodule", "add", p.Dir, "a/module")
		p.Commit()
		for _, args := range commands {
			p.Git(args...)
		}
		module := p.registerDirectory("a/module")
		module.Git("sparse-checkout", "set", "a")
		fixture.AssertElements(t, name, p.listChanges(search.ChangesQuery{Revision: "HEAD"}))
		fixture.AssertElements(t, name+", submodule", module.listChanges(search.ChangesQuery{Revision: "HEAD"}))
		fixture.AssertContains(t, p.getOmissionNote(fileChangesQuery), "2, of which 1 changed outside the sparse checkout; 1 submodule")
	}
}

func TestChangesReadsReftableRepository(t *testing.T) {
	fixture.UseReftableGit(t)
	p := newTestProject(t, files{"a.txt": "a\n"})
	p.Git("init", "--ref-format=reftable")
	p.Commit()
	p.Git("worktree", "add", "../fix")
	fix := p.registerDirectory("../fix")
	fix.Write("b.txt", "b\n")
	fix.Commit()
	fixture.AssertElements(t, "linked worktree", fix.listChanges(fileChangesQuery), "file added b.txt")
	fixture.AssertElements(t, "main worktree", p.listChanges(fileChangesQuery))
}

func TestChangesAppliesSymlinkedTesseraignoreOfBaseCommit(t *testing.T) {
	p := newTestProject(t, files{"docs/.cursorignore": "plan.md\n", "docs/plan.md": "# Merger\n"})
	p.Link("docs/.tesseraignore", ".cursorignore")
	p.Git("init")
	p.Commit()
	p.Remove("docs")
	fixture.AssertElements(t, "changes", p.listChanges(search.ChangesQuery{}), "file deleted docs/.cursorignore", "file deleted docs/.tesseraignore")
}
