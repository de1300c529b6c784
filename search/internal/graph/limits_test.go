package graph_test

import (
	"fmt"
	"strings"
	"testing"

	"tessera/search"
)

func TestMemoryLimitReturnsPartialResults(t *testing.T) {
	const typeCount = 1000
	var cyclicTypes strings.Builder
	for i := range typeCount {
		fmt.Fprintf(&cyclicTypes, "type T%d struct{ T%d }\nfunc f%[1]d(t T%[1]d) { t.Absent() }\n", i, (i+1)%typeCount)
	}
	view := newFixture(t, files{
		"p/ring.go":  "package p\n" + cyclicTypes.String(),
		"p/calls.go": "package p\nfunc Often() {\n" + strings.Repeat("Often()\n", 110_000) + "}\n",
	}).openView(search.Scope{})
	for _, name := range []string{"Absent", "Often"} {
		page := must(view.FindReferences(t.Context(), search.ReferencesQuery{Name: name}))(t)
		assertNote(t, page.Notes, "The memory limit was reached")
		if !page.IsPartial || name == "Often" && len(page.Results) == 0 {
			t.Errorf("%s: %d results, IsPartial = %v; expected a partial result", name, len(page.Results), page.IsPartial)
		}
	}
}
