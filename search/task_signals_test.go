package search_test

import (
	"slices"
	"testing"

	"tessera/search"
)

func TestTaskMatchesMessageInCodeBlock(t *testing.T) {
	p := newTestProject(t, files{
		"a.go": formatGoFile(formatGoFunc("a", `fail("ledger entry missing refund")`)),
		"z.go": formatGoFile(formatGoFunc("a", `fail("refund missing ledger entry")`)),
	})
	actual := listHitPaths(p.runSearch(search.SearchQuery{Text: "It stops\n```\nrefund missing ledger entry\n```"}).Results)
	if expected := []string{"z.go", "a.go"}; !slices.Equal(actual, expected) {
		t.Errorf("paths = %q, expected %q", actual, expected)
	}
}

func TestTaskBoostsCalleeOfTopHit(t *testing.T) {
	p := newTestProject(t, files{
		"top.go": formatGoFile(formatGoFunc("run", "z(refund, retry, ledger)")),
		"y.go":   formatGoFile(formatGoFunc("y", "store(ledger)")),
		"z.go":   formatGoFile(formatGoFunc("z", "store(ledger)")),
	})
	actual := listHitLocations(p.runSearch(search.SearchQuery{Text: "Refund is doubled\nA retry enters it in the ledger."}).Results)
	if expected := []string{"top.go run", "z.go z", "y.go y"}; !slices.Equal(actual, expected) {
		t.Errorf("hits = %q, expected %q", actual, expected)
	}
}

func TestTaskDemotesDepsOnlyBesideVisibleSource(t *testing.T) {
	content := formatGoFile(formatGoFunc("enter", "store(refund)"))
	p := newTestProject(t, files{"deps/book/a.go": content, "src/book/a.go": content, "tools/book/a.go": content})
	for expected, view := range map[string]*search.View{"src/book/a.go": p.openView(), "deps/book/a.go": p.openView("deps/**", "tools/**")} {
		page, err := view.Search(t.Context(), search.SearchQuery{Text: "Refund is doubled\nIt is stored twice."})
		if actual := listHitPaths(page.Results); err != nil || len(actual) == 0 || actual[0] != expected {
			t.Errorf("paths = %q, error = %v; expected %s first", actual, err, expected)
		}
	}
}
