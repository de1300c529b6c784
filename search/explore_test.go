package search_test

import (
	"encoding/json/v2"
	"fmt"
	"strings"
	"testing"

	"tessera/internal/fixture"
	"tessera/search"
)

var checkoutFiles = files{
	"go.mod":  "module shop\n",
	"main.go": "package main\n\nimport \"shop/order\"\n\nfunc main() {\n\torder.Checkout(order.Cart{}, nil)\n}\n",
	"order/order.go": `package order

// A Cart contains prices.
type Cart struct{ Prices []int }

// A Gateway moves money.
type Gateway interface{ Transfer(cents int) error }

func sumPrices(c Cart) (total int) {
	for _, price := range c.Prices {
		total += price
	}
	return total
}

// Checkout charges the customer.
func Checkout(c Cart, g Gateway) error {
	total := sumPrices(c)
	return g.Transfer(total)
}

func Unrelated() {}
`,
	"order/order_test.go": "package order\n\nimport \"testing\"\n\nfunc TestEmptyCart(t *testing.T) {\n\tCheckout(Cart{}, nil)\n}\n",
	"bank/bank.go": `package bank

type Bank struct{}

func (Bank) Transfer(cents int) error {
	return writeLedger(cents)
}

func writeLedger(int) error { return nil }
`,
}

func runExplore(t *testing.T, v *search.View, q search.ExploreQuery) search.Exploration {
	t.Helper()
	x, err := v.Explore(t.Context(), q)
	fixture.Must(t, err)
	return x
}

func listExcerptSymbols(x search.Exploration) (symbols []string) {
	for _, excerpt := range x.Excerpts {
		symbols = append(symbols, excerpt.Symbol)
	}
	return symbols
}

func marshalExploration(t *testing.T, x search.Exploration) string {
	t.Helper()
	text, err := json.Marshal(x)
	fixture.Must(t, err)
	return string(text)
}

func TestExploreReturnsBodiesInCallOrderWithTypesAndTests(t *testing.T) {
	x := runExplore(t, newTestProject(t, checkoutFiles).openView(), search.ExploreQuery{Text: "How is a customer charged at checkout?"})
	fixture.AssertElements(t, "excerpts", listExcerptSymbols(x), "main", "Checkout", "sumPrices", "Bank.Transfer", "writeLedger")
	fixture.AssertEqual(t, "code", x.Excerpts[1].Code, "16:// Checkout charges the customer.\n17:func Checkout(c Cart, g Gateway) error {\n18:\ttotal := sumPrices(c)\n19:\treturn g.Transfer(total)\n20:}\n")
	fixture.AssertContains(t, marshalExploration(t, x), `"signature":"type Cart struct`, `"signature":"type Gateway interface`,
		`"symbol":"TestEmptyCart","start_line":5,"end_line":7,"covers":"Checkout"`)
}

func TestExploreFindsThePathBetweenTwoNames(t *testing.T) {
	v := newTestProject(t, checkoutFiles).openView()
	for _, query := range []string{"How does main reach writeLedger?", "writeLedger main"} {
		x := runExplore(t, v, search.ExploreQuery{Text: query})
		var steps []string
		for _, call := range x.Path {
			steps = append(steps, call.QualifiedName+" "+call.Edge)
		}
		fixture.AssertElements(t, query, steps, "Checkout direct", "Bank.Transfer virtual", "writeLedger direct")
		fixture.AssertElements(t, query, listExcerptSymbols(x)[:4], "main", "Checkout", "Bank.Transfer", "writeLedger")
	}
	x := runExplore(t, v, search.ExploreQuery{Text: "Does Unrelated call writeLedger or missingName?"})
	fixture.AssertContains(t, strings.Join(x.Notes, " "), `No path from "Unrelated" to "writeLedger"`, "No definition is in scope for missingName.")
}

func TestExploreCutsALongFunctionToItsRelevantParts(t *testing.T) {
	filler := strings.Repeat("\tprintln(\"nothing of interest\")\n", 400)
	p := newTestProject(t, files{"a.go": "package a\n\nfunc Run(n int) {\n" + filler + "\tif n > 0 {\n\t\tprintln(\"rotate the journal\")\n\t}\n" + filler + "}\n"})
	x := runExplore(t, p.openView(), search.ExploreQuery{Text: "when is the journal rotated?", MaxBytes: 2000})
	fixture.AssertEqual(t, "IsCut", x.Excerpts[0].IsCut, true)
	fixture.AssertContains(t, x.Excerpts[0].Code, "3:func Run(n int) {\n4-", ":…\n", "404:\tif n > 0 {\n405:\t\tprintln(\"rotate the journal\")\n", "-806:…\n807:}\n")
}

func TestExploreStaysWithinMaxBytesAndListsWhatDidNotFit(t *testing.T) {
	content := files{}
	for i := range 40 {
		content[fmt.Sprintf("p/%d.go", i)] = fmt.Sprintf("package p\n\nfunc renewLease%d() {\n%s}\n", i, strings.Repeat("\tprintln(\"\\\"\", `\\`)\n", 15))
	}
	v := newTestProject(t, content).openView()
	for _, maxBytes := range []int{1000, 1500, 4000, 9000} {
		for _, query := range []string{"how is a lease renewed?", ""} {
			x := runExplore(t, v, search.ExploreQuery{Text: query, MaxBytes: maxBytes})
			if size := len(marshalExploration(t, x)); size > maxBytes || x.CountResults() == 0 || query != "" && (len(x.Excerpts) == 0 || len(x.Omitted) == 0) {
				t.Errorf("%q in %d bytes: %d bytes, %d excerpts, %d omitted", query, maxBytes, size, len(x.Excerpts), len(x.Omitted))
			}
		}
	}
	_, err := v.Explore(t.Context(), search.ExploreQuery{Text: "lease", MaxBytes: 10})
	fixture.AssertContains(t, fmt.Sprint(err), "max_bytes must be at least 1000")
}

func TestExplorePrefersSourceToCopiesAndDocs(t *testing.T) {
	const body = "package p\n\nfunc RenewLease() {\n\tprintln(1)\n}\n"
	content := files{"lease.go": body, "copy/lease.go": body, "docs/quota.md": "# Quotas\n\nA quota limits storage.\n"}
	for i := range 40 {
		content[fmt.Sprintf("gen%d/renew_lease.go", i)] = fmt.Sprintf("// Code generated by x. DO NOT EDIT.\n\npackage p\n\nfunc RenewLease() { println(%d) }\n", i)
		content[fmt.Sprintf("notes%d/renew-lease.md", i)] = "# Renew a lease\n\nHow a lease is renewed.\n"
	}
	v := newTestProject(t, content).openView()
	for _, query := range []string{"how is a lease renewed?", "RenewLease"} {
		x := runExplore(t, v, search.ExploreQuery{Text: query})
		fixture.AssertElements(t, query, listExcerptSymbols(x), "RenewLease")
		fixture.AssertContains(t, x.Excerpts[0].Code, "4:\tprintln(1)")
	}
	fixture.AssertContains(t, runExplore(t, v, search.ExploreQuery{Text: "what is a quota?"}).Excerpts[0].Code, "3:A quota limits storage.")
}

func TestExploreReadsATaskAndAppliesFilters(t *testing.T) {
	v := newTestProject(t, checkoutFiles).openView()
	q := search.ExploreQuery{Text: "Checkout charges too much\n\nThe sum of the prices in my cart is wrong.\n"}
	fixture.AssertContains(t, strings.Join(listExcerptSymbols(runExplore(t, v, q)), " "), "Checkout sumPrices")
	q.Path, q.Tests = "order", "exclude"
	fixture.AssertNotContains(t, marshalExploration(t, runExplore(t, v, q)), "bank.go", "main.go", "order_test.go")
}

func TestExploreOmitsLongDocstringsAndMethodBodiesOfAType(t *testing.T) {
	requireGrammars(t)
	v := newTestProject(t, files{"a.py": "class Pool:\n    size = 4\n\n    def drain(self):\n        \"\"\"Empty it.\n\n        One.\n        Two.\n        \"\"\"\n        return 1\n"}).openView()
	fixture.AssertEqual(t, "method", runExplore(t, v, search.ExploreQuery{Text: "drain"}).Excerpts[0].Code,
		"4:    def drain(self):\n5:        \"\"\"Empty it.\n6-8:…\n9:        \"\"\"\n10:        return 1\n")
	fixture.AssertContains(t, marshalExploration(t, runExplore(t, v, search.ExploreQuery{Text: "Pool"})), `1:class Pool:\n2:    size = 4\n`, "def drain")
}

func TestExploreWithoutAQueryReturnsAnOverview(t *testing.T) {
	o := runExplore(t, newTestProject(t, checkoutFiles).openView(), search.ExploreQuery{}).Overview
	var lines []string
	for _, d := range o.Directories {
		lines = append(lines, fmt.Sprint(d.FilePath, " ", d.FileCount))
	}
	fixture.AssertElements(t, "directories", lines, ". 5", "bank 1", "order 2")
	fixture.AssertEqual(t, "entry point", o.EntryPoints[0].FilePath+" "+o.EntryPoints[0].Symbol, "main.go main")
	fixture.AssertEqual(t, "manifest", o.Manifests[0].FilePath, "go.mod")
	fixture.AssertEqual(t, "most used symbol", o.Symbols[0].Symbol, "Cart")
}

// A path-scoped view must return exactly what a project without the hidden files returns.
func TestExploreAndOrientationShowNoTraceOfHiddenFiles(t *testing.T) {
	visible, all := files{}, files{
		"hidden/package.json":  "{}\n",
		"hidden/bridge.go":     "package hidden\n\nimport \"shop/order\"\n\nfunc main() { order.Unrelated(); order.Checkout(order.Cart{}, nil) }\n",
		"hidden/gateway.go":    "package hidden\n\nimport \"shop/order\"\n\ntype Secret struct{ order.Gateway }\n\nfunc (Secret) Transfer(int) error { order.Unrelated(); return nil }\n",
		"hidden/order_test.go": "package hidden\n\nimport \"shop/order\"\n\nfunc TestCheckout() { order.Checkout(order.Cart{}, nil) }\n",
	}
	for path, text := range checkoutFiles {
		visible[path], all[path] = text, text
	}
	collectReplies := func(content files, scope ...string) (replies []any) {
		v := newTestProject(t, content).openView(scope...)
		for _, query := range []string{"", "How is a customer charged at checkout?", "Checkout Unrelated", "main Transfer", "Secret", "Checkout fails\n\nTransfer is wrong."} {
			x := runExplore(t, v, search.ExploreQuery{Text: query})
			replies = append(replies, marshalExploration(t, x), x.Notes)
		}
		directories, err := v.FindDirectories(t.Context(), search.FilesQuery{}, 3)
		fixture.Must(t, err)
		references, err := v.FindReferences(t.Context(), search.ReferencesQuery{Name: "Gateway.Transfer", Definitions: true, Context: 2})
		fixture.Must(t, err)
		return append(replies, directories, references)
	}
	scope := []string{"go.mod", "main.go", "order/**", "bank/**"}
	expected := collectReplies(visible, scope...)
	fixture.AssertEqual(t, "scoped replies", collectReplies(all, scope...), expected)
	fixture.AssertContains(t, fmt.Sprint(collectReplies(all)...), "hidden/package.json", "hidden/bridge.go", "hidden/gateway.go", "hidden/order_test.go")
}
