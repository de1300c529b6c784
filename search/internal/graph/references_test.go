package graph_test

import (
	"context"
	"errors"
	"reflect"
	"strings"
	"testing"

	"tessera/search"
)

var shopFiles = files{
	"shop/go.mod": "module example.com/shop\n",
	"shop/store/store.go": `package store

type Cart struct{}
type Door struct{}

func (c *Cart) Close() error { return nil }
func (d *Door) Close() error { return nil }
func Open() *Cart { return nil }
`,
	"shop/store/gate.go": "package store\n\ntype Gate struct{ *Door }\n\nvar first = Open()\n",
	"shop/app/main.go": `package main

import (
	"os"
	depot "example.com/shop/store"
)

func run(cart *depot.Cart, gate depot.Gate, file *os.File) {
	found := vendored(depot.Open())
	found.Close()
	later(cart.Close) // Close in a comment
	gate.Close()
	file.Close()
	println("cart.Close()")
	os.Open("")
	file.Stat().Open()
}
`,
}

func TestMethodValueIsResolvedAndNameMatchIsLabelled(t *testing.T) {
	f := newFixture(t, shopFiles)
	page := must(f.openView(search.Scope{}).FindReferences(t.Context(), search.ReferencesQuery{Name: "Cart.Close"}))(t)
	location := search.Location{ProjectID: 1, ProjectName: "shop", FilePath: "app/main.go"}
	expected := [...]search.Reference{
		{
			Location: location, Line: 11, Text: "later(cart.Close) // Close in a comment", Kind: "use", FromSymbol: "run",
			Confidence: search.Resolved, Target: search.Target{QualifiedName: "Cart.Close", ProjectID: 1, FilePath: "store/store.go", Line: 6},
		},
		{Location: location, Line: 10, Text: "found.Close()", Kind: "call", FromSymbol: "run", Confidence: search.ByName},
	}
	if !reflect.DeepEqual(page.Results, expected[:]) || page.Notes != nil {
		t.Errorf("page = %+v\nexpected results %+v", page, expected)
	}
}

func TestGoReferences(t *testing.T) {
	f := newFixture(t, shopFiles)
	const cartClose, doorClose = "app/main.go:11 store/store.go:Cart.Close", "app/main.go:12 store/store.go:Door.Close"
	const openInApp, openInStore = "app/main.go:9 store/store.go:Open", "store/gate.go:5 store/store.go:Open"
	for _, c := range []struct {
		name     string
		query    search.ReferencesQuery
		expected []string
	}{
		{"resolved come first", search.ReferencesQuery{Name: "Close"}, []string{cartClose, doorClose, "app/main.go:10", "app/main.go:13"}},
		{"embedded", search.ReferencesQuery{Name: "(*Door).Close"}, []string{doorClose, "app/main.go:10"}},
		{"qualified by a subtype", search.ReferencesQuery{Name: "Gate.Close"}, []string{doorClose, "app/main.go:10"}},
		{"function excludes same-named method", search.ReferencesQuery{Name: "store.Open"}, []string{openInApp, openInStore}},
		{"by import path", search.ReferencesQuery{Name: "shop/store.Open"}, []string{openInApp, openInStore}},
		{"external symbol", search.ReferencesQuery{Name: "os.Open"}, []string{"app/main.go:15"}},
		{"by kind", search.ReferencesQuery{Name: "Door", Kind: "extends"}, []string{"store/gate.go:3 store/store.go:Door"}},
		{"a module", search.ReferencesQuery{Name: "example.com/shop/store"}, []string{"app/main.go:5"}},
		{"path filter does not hide definitions", search.ReferencesQuery{Name: "store.Open", Path: "app"}, []string{openInApp}},
		{"pagination", search.ReferencesQuery{Name: "Close", Offset: 1, Limit: 2}, []string{doorClose, "app/main.go:10"}},
	} {
		t.Run(c.name, func(t *testing.T) { assertLines(t, f.listReferences(c.query), c.expected...) })
	}
}

func TestNotesReportMultipleOrMissingDefinitions(t *testing.T) {
	view := newFixture(t, shopFiles).openView(search.Scope{})
	for name, note := range map[string]string{"Close": "store.Cart.Close or store.Door.Close", "close": "No definition", "\xff": "No definition"} {
		assertNote(t, must(view.FindReferences(t.Context(), search.ReferencesQuery{Name: name}))(t).Notes, note)
	}
}

func TestLongLineIsTruncatedAroundUse(t *testing.T) {
	padding := strings.Repeat("needles, ", 20_000)
	f := newFixture(t, files{"p/a.go": "package a\nvar all = []int{" + padding + "needle, " + padding + "}\nvar needle int\n"})
	results := must(f.openView(search.Scope{}).FindReferences(t.Context(), search.ReferencesQuery{Name: "needle"}))(t).Results
	if len(results) != 1 || len(results[0].Text) > 500 || !strings.Contains(results[0].Text, " needle,") {
		t.Errorf("results = %.600v, expected one line truncated around the use", results)
	}
}

func TestInvalidArgumentsReturnDescriptiveErrors(t *testing.T) {
	view, ctx := newFixture(t, shopFiles).openView(search.Scope{}), t.Context()
	for expected, err := range map[string]error{
		"symbol_name is empty": getError(view.FindReferences(ctx, search.ReferencesQuery{Name: " "})),
		"must not contain *":   getError(view.FindCrossRefs(ctx, search.CrossRefsQuery{Name: "Clo*"})),
		`unknown kind "read"`:  getError(view.FindReferences(ctx, search.ReferencesQuery{Name: "Close", Kind: "read"})),
		"depth":                getError(view.FindDependents(ctx, search.ImpactQuery{Name: "Close", Depth: 11})),
	} {
		if !errors.Is(err, search.ErrInvalid) || !strings.Contains(err.Error(), expected) {
			t.Errorf("error = %v, expected ErrInvalid containing %q", err, expected)
		}
	}
}

func getError[T any](_ T, err error) error { return err }

func TestDeadlineReturnsPartialResultsAndCancellationReturnsError(t *testing.T) {
	f := newFixture(t, shopFiles)
	f.writeFiles(files{"web/a.go": "package a\nfunc f() { Open() }\n"})
	view := f.openView(search.Scope{})
	expiredCtx, cancel := context.WithTimeout(t.Context(), 0)
	defer cancel()
	cancelledCtx, cancel := context.WithCancel(t.Context())
	cancel()
	for name, query := range map[string]func(context.Context) (bool, error){
		"references": func(ctx context.Context) (bool, error) {
			page, err := view.FindReferences(ctx, search.ReferencesQuery{Name: "Open"})
			return page.IsPartial, err
		},
		"impact": func(ctx context.Context) (bool, error) {
			page, err := view.FindDependents(ctx, search.ImpactQuery{Name: "Open"})
			return page.IsPartial, err
		},
		"cross references": func(ctx context.Context) (bool, error) {
			page, err := view.FindCrossRefs(ctx, search.CrossRefsQuery{Name: "Open"})
			return page.IsPartial, err
		},
		"map": func(ctx context.Context) (bool, error) {
			m, err := view.BuildProjectMap(ctx)
			return m.IsPartial, err
		},
	} {
		if isPartial, err := query(expiredCtx); !isPartial || err != nil {
			t.Errorf("%s after the deadline: IsPartial = %v, error = %v; expected a partial result", name, isPartial, err)
		}
		if _, err := query(cancelledCtx); !errors.Is(err, context.Canceled) {
			t.Errorf("%s returned %v, expected context.Canceled", name, err)
		}
	}
}
