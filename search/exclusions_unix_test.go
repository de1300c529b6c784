//go:build unix

package search_test

import (
	"strings"
	"testing"

	"tessera/internal/fixture"
	"tessera/search"
)

func TestUnreadableDirectoryIsNamedOnlyWithinScope(t *testing.T) {
	fixture.RunInChild(t, func() {
		p := newTestProject(t, files{"pub/a.go": "", "pub/shut/a.go": "needle", "deal/a.go": "needle"})
		p.Chmod("pub/shut", 0)
		p.Chmod("deal", 0)
		p.updateIndex()
		fixture.AssertContains(t, collectExplanations(t, p.openView(), "deal/a.go"), "deal cannot be read", "2 directories unreadable (deal/, pub/shut/)")
		text := collectExplanations(t, p.openView("pub/**"), "pub/shut/a.go")
		fixture.AssertContains(t, text, "pub/shut cannot be read", "1 directory unreadable (pub/shut/)")
		if strings.Contains(text, "deal") {
			t.Errorf("explanations name the out-of-scope directory: %s", text)
		}
	})
}

func TestOnlyLinksThatLeaveProjectAreCounted(t *testing.T) {
	p := newTestProject(t, files{"lib/app.go": connectDefinition})
	p.Link("alias", "lib")
	p.Link("shared", "../shared")
	p.updateIndex()
	fixture.AssertEqual(t, "note", grepOmissionNote(t, p.openView(), "connect", search.Filter{}), "1 directory linked from outside the project (shared/).")
}
