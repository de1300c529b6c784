package indexer_test

import (
	"fmt"
	"slices"
	"testing"

	"tessera/internal/fixture"
	"tessera/search"
)

// newThreeCheckouts returns checkouts with the same pay.go. Only "fix" has a different refund.go, which calls Pay.
func newThreeCheckouts(t *testing.T) (main, fix, idle testProject) {
	main = newRepository(t, files{"go.mod": "module app\n", "pay.go": "package app\n\nfunc Pay() {}\n\nfunc again() { Pay() }\n", "refund.go": "package app\n\n// Refund undoes a pay.\n"})
	fix, idle = main.addWorktree("fix"), main.addWorktree("idle")
	fix.tree.Write("refund.go", "package app\n\nfunc Refund() { Pay() }\n")
	fix.update()
	idle.update()
	return main, fix, idle
}

func (s *testStore) openScopedView(scope search.Scope) *search.View {
	v, err := s.engine.View(s.t.Context(), scope)
	must(s.t, err)
	s.t.Cleanup(v.Close)
	return v
}

func TestSearchShowsAnIdenticalFileOnce(t *testing.T) {
	main, fix, idle := newThreeCheckouts(t)
	expected := func(scope search.Scope, expected ...string) {
		t.Helper()
		page, err := main.openScopedView(scope).Search(t.Context(), search.SearchQuery{Text: "pay"})
		must(t, err)
		var actual []string
		for _, h := range page.Results {
			actual = append(actual, h.ProjectName+"/"+h.FilePath+h.FormatAlsoIn())
		}
		fixture.AssertElements(t, fmt.Sprintf("hits in %+v", scope), slices.Sorted(slices.Values(actual)), expected...)
	}
	all := []int64{main.id, fix.id, idle.id}
	expected(search.Scope{ProjectIDs: all}, "app/pay.go(also in fix, idle)", "app/refund.go(also in idle)", "fix/refund.go")
	expected(search.Scope{ProjectIDs: all, WorkDir: fix.tree.Path("docs")}, "app/refund.go(also in idle)", "fix/pay.go(also in app, idle)", "fix/refund.go")
	expected(search.Scope{ProjectIDs: all[1:], Paths: []string{"pay.go"}}, "fix/pay.go(also in idle)")
	expected(search.Scope{ProjectIDs: all[2:]}, "idle/pay.go", "idle/refund.go")

	// Equal files are deduplicated even if they were stored separately, as in clones that were indexed before they
	// had an origin.
	main.tree.Git("clone", ".", "../clone")
	tree := main.tree.Sub("../clone", nil)
	tree.Git("remote", "remove", "origin")
	clone := main.register(tree)
	clone.assertBuiltCount(3)
	tree.Git("remote", "add", "origin", main.tree.Dir)
	clone.update()
	expected(search.Scope{ProjectIDs: []int64{main.id, clone.id}}, "app/pay.go(also in clone)", "app/refund.go(also in clone)")
}

func TestReadPrefersCallersCheckout(t *testing.T) {
	main, fix, idle := newThreeCheckouts(t)
	all := []int64{main.id, fix.id, idle.id}
	v := main.openScopedView(search.Scope{ProjectIDs: all, WorkDir: idle.tree.Dir})
	file, err := v.ReadFile(t.Context(), search.ReadQuery{FilePath: "refund.go"})
	must(t, err)
	pay, notes, err := v.ReadDefinition(t.Context(), search.DefinitionQuery{Name: "Pay"})
	must(t, err)
	fixture.AssertElements(t, "notes", notes)
	refund, _, err := v.ReadDefinition(t.Context(), search.DefinitionQuery{Name: "Refund"}) // not defined in idle
	must(t, err)
	fixture.AssertElements(t, "projects", []string{file.ProjectName, pay.ProjectName, refund.ProjectName}, "idle", "idle", "fix")

	_, err = main.openScopedView(search.Scope{ProjectIDs: all}).ReadFile(t.Context(), search.ReadQuery{FilePath: "refund.go"})
	assertContains(t, fmt.Sprint(err), "in several projects")
}

func TestReferencesStayInTheirOwnWorktree(t *testing.T) {
	main, fix, idle := newThreeCheckouts(t)
	v := main.openScopedView(search.Scope{ProjectIDs: []int64{main.id, fix.id, idle.id}})
	for path, expected := range map[string][]string{
		fix.tree.Dir: {"fix/pay.go resolved", "fix/refund.go resolved"},
		"":           {"app/pay.go resolved", "fix/pay.go resolved", "fix/refund.go resolved", "idle/pay.go resolved"},
	} {
		page, err := v.FindReferences(t.Context(), search.ReferencesQuery{Name: "Pay", Path: path})
		must(t, err)
		var actual []string
		for _, r := range page.Results {
			actual = append(actual, fmt.Sprint(r.ProjectName, "/", r.FilePath, " ", r.Confidence))
		}
		fixture.AssertElements(t, "uses under "+path, slices.Sorted(slices.Values(actual)), expected...)
	}
}
