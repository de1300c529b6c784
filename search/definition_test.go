package search_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"tessera/internal/fixture"
	"tessera/search"
)

var definitionFiles = files{
	"a/doc.md":         "# Close\n",
	"a/store_test.go":  "package a\n\nfunc Close() {}\n",
	"pub/api.go":       "package pub\n\ntype Closer interface {\n\tClose()\n}\n",
	"pub/store.go":     "package pub\n\ntype Store struct{}\n\n// Close ends it.\n// For good.\nfunc (Store) Close() {\n}\n\nfunc revokeSession() {}",
	"deal/takeover.go": "package deal\n\nfunc revokeSessions() {}\n",
}

func TestReadDefinitionSelectsPreferredDefinition(t *testing.T) {
	v := newTestProject(t, definitionFiles).openView()
	for _, c := range []struct {
		q              search.DefinitionQuery
		expected, note string
	}{
		{search.DefinitionQuery{Name: "Close"}, "pub/store.go:5-8 // Close ends it.\n// For good.\nfunc (Store) Close() {\n}\n", "Closer.Close at pub/api.go:4-4"},
		{search.DefinitionQuery{Name: "Closer.Close"}, "pub/api.go:4-4 \tClose()\n", ""},
		{search.DefinitionQuery{Name: "Close", FilePath: "a/doc.md"}, "a/doc.md:1-1 # Close\n", ""},
		{search.DefinitionQuery{Name: "Close", Tests: "only"}, "a/store_test.go:3-3 func Close() {}\n", ""},
		{search.DefinitionQuery{Name: "revoke_session"}, "pub/store.go:10-10 func revokeSession() {}", "letter case"},
	} {
		content, notes, err := v.ReadDefinition(t.Context(), c.q)
		fixture.Must(t, err)
		actual := fmt.Sprintf("%s:%d-%d %s", content.FilePath, content.StartLine, content.EndLine, content.Content)
		if note := strings.Join(notes, " "); actual != c.expected || !strings.Contains(note, c.note) || c.note == "" && note != "" {
			t.Errorf("%+v: definition = %q, notes = %q; expected %q, %q", c.q, actual, notes, c.expected, c.note)
		}
	}
}

func TestSuggestionsComeOnlyFromScope(t *testing.T) {
	p := newTestProject(t, definitionFiles)
	unscoped, scoped := p.openView(), p.openView("pub/**")
	for _, c := range []struct {
		v                 *search.View
		name, suggestions string
	}{
		{unscoped, "revokeSesion", "Near names: revokeSession, revokeSessions."},
		{unscoped, "rveokeSesion", "Near names: revokeSession, revokeSessions."},
		{scoped, "revokeSesion", "Near names: revokeSession."},
		{scoped, "revokeSessions", "Near names: revokeSession."},
		{scoped, "Stroe.Clsoe", "Near names: Store.Close, Closer.Close."},
		{unscoped, "unheardOf", ""},
	} {
		symbols, err := c.v.FindSymbols(t.Context(), search.SymbolsQuery{Name: c.name})
		fixture.Must(t, err)
		references, err := c.v.FindReferences(t.Context(), search.ReferencesQuery{Name: c.name})
		fixture.Must(t, err)
		impact, err := c.v.FindDependents(t.Context(), search.ImpactQuery{Name: c.name})
		fixture.Must(t, err)
		_, _, err = c.v.ReadDefinition(t.Context(), search.DefinitionQuery{Name: c.name})
		if !errors.Is(err, search.ErrFileNotFound) {
			t.Fatalf("%s: error = %v, expected ErrFileNotFound", c.name, err)
		}
		for _, message := range []string{fmt.Sprint(symbols.Notes), fmt.Sprint(references.Notes), fmt.Sprint(impact.Notes), err.Error()} {
			if !strings.Contains(message, c.suggestions) || c.suggestions == "" && strings.Contains(message, "Near") {
				t.Errorf("%s: message = %q, expected %q", c.name, message, c.suggestions)
			}
		}
	}
}

func TestTruncatedListReportsTotal(t *testing.T) {
	v, limitOne := newTestProject(t, definitionFiles).openView("pub/**", "a/**"), search.Filter{Limit: 1}
	symbols, err := v.FindSymbols(t.Context(), search.SymbolsQuery{Name: "Clo*e", Filter: limitOne})
	fixture.Must(t, err)
	found, err := v.FindFiles(t.Context(), search.FilesQuery{Pattern: "*.go", Filter: limitOne})
	fixture.Must(t, err)
	references, err := v.FindReferences(t.Context(), search.ReferencesQuery{Name: "Store", Offset: 1})
	fixture.Must(t, err)
	fixture.AssertElements(t, "totals", []int{symbols.Total, found.Total, references.Total}, 4, 3, 1)
}

func TestReadDefinitionKeepsOverloadsWithTheirComment(t *testing.T) {
	requireGrammars(t)
	const parse = "/** Reads a value. */\nexport function parse(a: string): void;\nexport function parse(a: number): void;\nexport function parse(a: any) {}\n"
	content, notes, err := newTestProject(t, files{"a.ts": "const before = 1;\n" + parse}).openView().ReadDefinition(t.Context(), search.DefinitionQuery{Name: "parse"})
	fixture.Must(t, err)
	fixture.AssertElements(t, "text and notes", append([]string{content.Content}, notes...), parse)
}
