package graph_test

import (
	"fmt"
	"strings"
	"testing"

	"tessera/search"
)

var callChainFiles = files{
	"p/go.mod":       "module p\n",
	"p/core/core.go": "package core\ntype Cart struct{}\nfunc (c *Cart) Total() { c.Total() }\n",
	"p/a/guess.go":   "package a\nfunc guess() { pick().Total() }\nfunc afterGuess() { guess() }\n",
	"p/mid/mid.go":   "package mid\nimport \"p/core\"\nfunc One(c core.Cart) { c.Total(); Two() }\nfunc Two() { One(nil) }\n",
	"p/top/top.go":   "package top\nimport \"p/mid\"\nfunc three() { mid.Two() }\nfunc four() { three() }\n",
}

func listImpact(t *testing.T, view *search.View, q search.ImpactQuery) (lines, notes []string) {
	t.Helper()
	page := must(view.FindDependents(t.Context(), q))(t)
	for _, d := range page.Results {
		lines = append(lines, fmt.Sprintf("%d %s via %s, %s", d.Depth, d.QualifiedName, d.Via, d.Confidence))
	}
	return lines, page.Notes
}

func TestImpactListsResolvedEdgesFirst(t *testing.T) {
	view := newFixture(t, callChainFiles).openView(search.Scope{})
	expected := []string{
		"1 One via Cart.Total, resolved", "2 Two via One, resolved", "3 three via Two, resolved",
		"1 guess via Cart.Total, name", "2 afterGuess via guess, name",
	}
	actual, _ := listImpact(t, view, search.ImpactQuery{Name: "Total"})
	assertLines(t, actual, expected...)
	for i := range expected {
		actual, _ = listImpact(t, view, search.ImpactQuery{Name: "Total", Offset: i, Limit: 1})
		assertLines(t, actual, expected[i])
	}
	actual, _ = listImpact(t, view, search.ImpactQuery{Name: "Total", Depth: 1})
	assertLines(t, actual, expected[0], expected[3])
}

func TestImpactTraversesFilteredPathsButNotOutOfScopePaths(t *testing.T) {
	f := newFixture(t, callChainFiles)
	actual, _ := listImpact(t, f.openView(search.Scope{}), search.ImpactQuery{Name: "Total", Path: "top"})
	assertLines(t, actual, "3 three via Two, resolved")
	actual, _ = listImpact(t, f.openView(search.Scope{Paths: []string{"go.mod", "core", "top"}}), search.ImpactQuery{Name: "Total"})
	assertLines(t, actual)
}

func TestImpactSkipsUnresolvedUsesOfCommonNames(t *testing.T) {
	var text strings.Builder
	text.WriteString("package p\nfunc sure(t T0) { t.Close() }\nfunc outer() { sure(T0{}) }\n")
	for i := range 8 {
		fmt.Fprintf(&text, "type T%d int\nfunc (T%[1]d) Close() {}\nfunc guess%[1]d() { pick().Close() }\n", i)
	}
	view := newFixture(t, files{"p/p.go": text.String()}).openView(search.Scope{})

	actual, notes := listImpact(t, view, search.ImpactQuery{Name: "T0.Close"})
	assertLines(t, actual, "1 sure via T0.Close, resolved", "2 outer via sure, resolved")
	assertNote(t, notes, "Close (8)")

	actual, notes = listImpact(t, view, search.ImpactQuery{Name: "Close"})
	assertLines(t, actual, "1 sure via T0.Close, resolved")
	assertNote(t, notes, "8 definitions, so only their direct dependents")
}

func TestImpactFollowsConstructorsAndTopLevelCode(t *testing.T) {
	requireGrammars(t)
	view := newFixture(t, files{
		"p/cart.py": "def check(): pass\nclass Cart:\n  def __init__(self): check()\n",
		"p/run.py":  "from cart import Cart\nCart()\n",
	}).openView(search.Scope{})
	actual, _ := listImpact(t, view, search.ImpactQuery{Name: "check"})
	assertLines(t, actual, "1 Cart.__init__ via check, resolved", "2 run.py via Cart, resolved")
}
