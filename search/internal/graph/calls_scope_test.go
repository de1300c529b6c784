package graph_test

import (
	"maps"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"tessera/search"
)

// A reply must be the same whether a file is out of scope or does not exist.
func TestCallsShowNoTraceOfHiddenFiles(t *testing.T) {
	sources := files{
		"app/go.mod": "module app\n",
		"app/open/open.go": `package open
import "app/hidden"
type Store interface{ Save() }
type Hooks struct{ OnExit func() }
func Start(s Store, h Hooks) {
	s.Save()
	h.OnExit()
	hidden.Relay()
	unknown().Flush()
}
func End() {}
func Before() { End() }
type File struct{}
func (File) Flush() {}
`,
		"app/hidden/hidden.go": `package hidden
import "app/open"
type Vault struct{}
func (Vault) Save() { open.End() }
func (Vault) Flush() { open.End() }
func Relay() { open.Before() }
func Install(h *open.Hooks) { h.OnExit = open.End }
`,
	}
	runQueries := func(v *search.View) (pages []search.Page[search.Call]) {
		for _, name := range []string{"Start", "Store.Save", "Relay"} {
			pages = append(pages, must(v.FindCallees(t.Context(), search.ImpactQuery{Name: name}))(t))
			for _, to := range []string{"End", "Flush", "Vault.Save", "Relay"} {
				pages = append(pages, must(v.FindCallPath(t.Context(), search.PathQuery{From: name, To: to}))(t))
			}
		}
		return pages
	}
	scope, f := search.Scope{Paths: []string{"go.mod", "open"}}, newFixture(t, sources)
	assertLines(t, formatCalls(f.findPath("Start", "End").Results), "Start:7 value End via Hooks.OnExit")
	actual := runQueries(f.openView(scope))
	assertNote(t, actual[1].Notes, "No path")

	maps.DeleteFunc(sources, func(path, _ string) bool { return strings.Contains(path, "hidden") })
	if diff := cmp.Diff(runQueries(newFixture(t, sources).openView(scope)), actual); diff != "" {
		t.Errorf("hidden files changed the replies (-expected +actual):\n%s", diff)
	}
}
