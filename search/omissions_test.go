package search_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"tessera/internal/fixture"
	"tessera/search"
)

const (
	connectDefinition = "package app\n\nfunc connect() {}\n\nfunc run() { connect() }\n"
	connectCall       = "package app\n\nfunc load() { connect() }\n"
)

var oversizedText = strings.Repeat("// filler\n", 220_000)

// findOmissionNote returns the one note that counts omitted content, without its prefix, or "".
func findOmissionNote(t *testing.T, notes []string, err error) string {
	t.Helper()
	fixture.Must(t, err)
	notes = slices.DeleteFunc(notes, func(note string) bool { return !strings.HasPrefix(note, "Not searched") })
	return strings.TrimPrefix(strings.Join(notes, "\n"), "Not searched: ")
}

func grepOmissionNote(t *testing.T, v *search.View, pattern string, filter search.Filter) string {
	t.Helper()
	page, err := v.Grep(t.Context(), search.GrepQuery{Pattern: pattern, Filter: filter})
	return findOmissionNote(t, page.Notes, err)
}

func TestEveryQueryCountsExcludedSource(t *testing.T) {
	v, ctx := newTestProject(t, files{
		"app.go": connectDefinition, "secrets_manager.go": connectCall, "big.go": connectCall + oversizedText,
		".tesseraignore": "legacy/\n", "legacy/old.go": connectCall,
	}).openView(), t.Context()
	const expected = "1 file in the security tier; 1 file over the size limit (big.go); 1 directory ignored (legacy/)."
	assertNote := func(tool string, notes []string, err error) {
		t.Helper()
		fixture.AssertEqual(t, tool, findOmissionNote(t, notes, err), expected)
	}
	matches, err := v.Grep(ctx, search.GrepQuery{Pattern: "connect"})
	assertNote("grep", matches.Notes, err)
	counts, err := v.CountMatches(ctx, search.GrepQuery{Pattern: "connect"})
	assertNote("grep with count", counts.Notes, err)
	hits, err := v.Search(ctx, search.SearchQuery{Text: "connect"})
	assertNote("search", hits.Notes, err)
	found, err := v.FindFiles(ctx, search.FilesQuery{Pattern: "*.go"})
	assertNote("find_files", found.Notes, err)
	symbols, err := v.FindSymbols(ctx, search.SymbolsQuery{Name: "connect"})
	assertNote("symbols", symbols.Notes, err)
	references, err := v.FindReferences(ctx, search.ReferencesQuery{Name: "connect"})
	assertNote("references", references.Notes, err)
	dependents, err := v.FindDependents(ctx, search.ImpactQuery{Name: "connect"})
	assertNote("impact", dependents.Notes, err)
	crossRefs, err := v.FindCrossRefs(ctx, search.CrossRefsQuery{Name: "connect"})
	assertNote("cross_refs", crossRefs.Notes, err)
	projectMap, err := v.BuildProjectMap(ctx)
	assertNote("collection_map", projectMap.Notes, err)
	_, _, err = v.ReadDefinition(ctx, search.DefinitionQuery{Name: "load"})
	fixture.AssertContains(t, fmt.Sprint(err), expected)
}

func TestOmissionNoteSkipsIrrelevantContent(t *testing.T) {
	p := newTestProject(t, files{
		"app.go": connectDefinition, ".vscode/settings.json": "{}", ".idea/a.xml": "", "__pycache__/a.pyc": "", "debug.log": "", "tls.pem": "",
		"logo.png": "\x89PNG\x00", "video.mp4": oversizedText, "map.svg": oversizedText, ".tesseraignore": "uploads/\n", "uploads/a.jpg": "",
	})
	for _, pattern := range []string{"connect", "absent"} {
		fixture.AssertEqual(t, pattern, grepOmissionNote(t, p.openView(), pattern, search.Filter{}), "")
	}
	images, err := p.openView().FindFiles(t.Context(), search.FilesQuery{Pattern: "*.png"})
	fixture.AssertEqual(t, "find_files", findOmissionNote(t, images.Notes, err), "1 file binary (logo.png).")

	p.Write("node_modules/a/index.js", "")
	p.Write(".env", "")
	p.Write("bundle.js", oversizedText)
	p.updateIndex()
	fixture.AssertEqual(t, "with results", grepOmissionNote(t, p.openView(), "connect", search.Filter{}), "1 file over the size limit (bundle.js).")
	fixture.AssertEqual(t, "with no result", grepOmissionNote(t, p.openView(), "absent", search.Filter{}),
		"1 file in the security tier; 1 file over the size limit (bundle.js); 1 directory ignored (node_modules/).")
	references, err := p.openView().FindReferences(t.Context(), search.ReferencesQuery{Name: "connect"})
	fixture.AssertEqual(t, "references in another language", findOmissionNote(t, references.Notes, err), "")
}

func TestOmissionNoteRespectsFilterAndScope(t *testing.T) {
	p := newTestProject(t, files{
		"api/app.go": connectDefinition, "api/secrets_manager.go": connectCall,
		"web/app.js": "connect()", "web/big.test.js": oversizedText, "docs/a.md": "connect",
	})
	const secret, oversized = "1 file in the security tier.", "1 file over the size limit (web/big.test.js)."
	for _, c := range []struct {
		filter   search.Filter
		scope    []string
		expected string
	}{
		{filter: search.Filter{Path: "api"}, expected: secret},
		{filter: search.Filter{Path: "api/app.go"}},
		{filter: search.Filter{Path: "docs"}},
		{filter: search.Filter{Paths: []string{"docs", p.Path("web")}}, expected: oversized},
		{filter: search.Filter{Globs: []string{"*_manager.go"}}, expected: secret},
		{filter: search.Filter{Globs: []string{"!*.go"}}, expected: oversized},
		{filter: search.Filter{Language: "javascript"}, expected: oversized},
		{filter: search.Filter{Tests: "exclude"}, expected: secret},
		{filter: search.Filter{SourceType: "docs"}},
		{scope: []string{"api/**"}, expected: secret},
		{scope: []string{"**/*.js"}, expected: oversized},
		{scope: []string{"docs"}},
	} {
		fixture.AssertEqual(t, fmt.Sprintf("%+v", c), grepOmissionNote(t, p.openView(c.scope...), "connect", c.filter), c.expected)
	}
}

func TestNotesDoNotDependOnHiddenNamesOrMaskedValues(t *testing.T) {
	probe := func(name, password string) (replies []string) {
		p := newTestProject(t, files{"api/app.go": connectDefinition, "api/" + name + ".go": password, "api/db.yaml": "password: " + password + "\n"})
		for _, text := range []string{"api/a*", "api/z*.go", "*_secret.go", "api/a_secret.go", "api/????????.go", "a_", "api/{a,b}*"} {
			matches, err := p.openView("api/**").Grep(t.Context(), search.GrepQuery{Pattern: "connect", Globs: []string{text}})
			fixture.Must(t, err)
			found, err := p.openView("api/**").FindFiles(t.Context(), search.FilesQuery{Pattern: text})
			fixture.Must(t, err)
			status, err := p.openView(text).GetStatus(t.Context())
			fixture.Must(t, err)
			replies = append(replies, fmt.Sprint(text, matches.Notes, found.Notes, status[0].Skipped, grepOmissionNote(t, p.openView(text), "connect", search.Filter{})))
		}
		note := grepOmissionNote(t, p.openView(), "x7Kq2"+"mVw9Zr", search.Filter{Path: "api/db.yaml"})
		fixture.AssertEqual(t, "note for a masked value", note, "masked credentials in 1 file.")
		return replies
	}
	fixture.AssertEqual(t, "replies", probe("a_secret", "x7Kq2"+"mVw9Zr"), probe("zz_credentials", "p4Tn8"+"bYc3Hd"))
}

func TestMaskedValuesAreCountedOnlyIfPatternMayMatchOne(t *testing.T) {
	const password = "x7Kq2" + "mVw9Zr"
	v := newTestProject(t, files{"app.go": connectDefinition, "db.yaml": "password: " + password + "\n", "notes.md": "rotate " + password + "\n"}).openView()
	fixture.AssertEqual(t, "identifier", grepOmissionNote(t, v, "connect", search.Filter{}), "")
	fixture.AssertEqual(t, "credential", grepOmissionNote(t, v, password, search.Filter{}), "masked credentials in 1 file.")
}

func TestSymbolQueriesReportLanguageWithoutOutline(t *testing.T) {
	v := newTestProject(t, files{"app.go": connectDefinition, "solver.f90": "subroutine solve()\nend\nsubroutine connect()\nend\n"}).openView()
	const cause = "language fortran has no outline"
	for name, expectsNote := range map[string]bool{"solve": true, "sol*": true, "connect": true, "run": false, "absent": false} {
		page, err := v.FindSymbols(t.Context(), search.SymbolsQuery{Name: name})
		fixture.Must(t, err)
		fixture.AssertEqual(t, fmt.Sprint(name, page.Notes), strings.Contains(fmt.Sprint(page.Notes), cause), expectsNote)
	}
	outline, err := v.GetFileContext(t.Context(), "solver.f90", 0)
	fixture.Must(t, err)
	fixture.AssertContains(t, outline.OutlineNote, cause)
	_, _, err = v.ReadDefinition(t.Context(), search.DefinitionQuery{Name: "solve"})
	fixture.AssertContains(t, fmt.Sprint(err), cause)
}

func TestChangesCountsExcludedSourceOnlyIfSymbolChanged(t *testing.T) {
	p := newTestProject(t, files{"app.go": connectDefinition, "secrets_manager.go": connectCall})
	p.Git("init", "--quiet")
	p.Commit()
	assertNote := func(expected string) {
		t.Helper()
		p.updateIndex()
		page, err := p.openView().Changes(t.Context(), search.ChangesQuery{})
		fixture.AssertEqual(t, "note", findOmissionNote(t, page.Notes, err), expected)
	}
	assertNote("")
	p.Write("app.go", strings.Replace(connectDefinition, "connect() {}", "connect() { panic(1) }", 1))
	assertNote("1 file in the security tier.")
}
