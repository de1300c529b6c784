package graph_test

import (
	"fmt"
	"reflect"
	"testing"

	"tessera/search"
)

var multiProjectFiles = files{
	"app/go.mod": "module example.com/app\n",
	"app/main.go": `package main

import (
	"errors"
	"example.com/lib/money"
)

func New() {}

func main() {
	money.Round(money.New())
	New()
	errors.New("")
	pick().Add()
}
`,
	"lib/go.mod":           "module example.com/lib\n",
	"lib/money/money.go":   "package money\ntype Sum int\nfunc New() Sum\nfunc Round(Sum)\nfunc (Sum) Add()\n",
	"lib/errors/errors.go": "package errors\nfunc New(string)\n",
	"other/go.mod":         "module example.com/other\n",
	"other/main.go":        "package main\nimport \"errors\"\nvar a = errors.New(\"\")\nvar b = pick().Add()\n",
}

func listEdges(t *testing.T, view *search.View) (lines []string) {
	t.Helper()
	for _, e := range must(view.BuildProjectMap(t.Context()))(t).Edges {
		lines = append(lines, fmt.Sprintf("%s > %s: %d in %d, %v", e.FromProjectName, e.ToProjectName, e.ReferenceCount, e.FileCount, e.Symbols))
	}
	return lines
}

func TestCrossRefsListUsesFromOtherProjects(t *testing.T) {
	f := newFixture(t, multiProjectFiles)
	listCrossRefs := func(name string, ids ...int64) (lines []string) {
		for _, r := range must(f.openView(search.Scope{}).FindCrossRefs(t.Context(), search.CrossRefsQuery{Name: name, ProjectIDs: ids}))(t).Results {
			lines = append(lines, fmt.Sprintf("%s > %s: %s", r.ProjectName, r.DefiningProjectName, formatReference(r.Reference)))
		}
		return lines
	}
	const expected = "app > lib: main.go:11 money/money.go:New"
	assertLines(t, listCrossRefs("New"), expected)
	assertLines(t, listCrossRefs("New", f.projectIDs["app"]), expected)
	assertLines(t, listCrossRefs("New", f.projectIDs["lib"]), expected)
	assertLines(t, listCrossRefs("New", f.projectIDs["other"]))
	assertLines(t, listCrossRefs("Add"), "app > lib: main.go:14") // project other does not import lib
}

func TestMapCountsOnlyResolvedReferences(t *testing.T) {
	f := newFixture(t, multiProjectFiles)
	assertLines(t, listEdges(t, f.openView(search.Scope{})), "app > lib: 2 in 1, [New Round]")
	actual := must(f.openView(search.Scope{ProjectIDs: []int64{f.projectIDs["app"], f.projectIDs["other"]}, Paths: []string{"main.go"}}).BuildProjectMap(t.Context()))(t)
	expected := search.ProjectMap{Projects: []search.MapProject{{ID: 1, Name: "app", FileCount: 1}, {ID: 3, Name: "other", FileCount: 1}}, Edges: []search.MapEdge{}}
	if !reflect.DeepEqual(actual, expected) {
		t.Errorf("project map = %+v, expected %+v", actual, expected)
	}
}

func TestMapIgnoresStandardAndSameNamedSymbols(t *testing.T) {
	requireGrammars(t)
	f := newFixture(t, files{
		"a/use.py":   "import json, utils\nfrom billing.tax import rate\njson.dumps(utils.slug(rate))\n",
		"a/utils.py": "def slug(): pass\n",
		"a/use.ts":   "import { join } from 'path';\nimport { pay } from '@acme/pay';\njoin(pay);\n",
		"a/use.c":    "#include <string.h>\n#include <linux/fs.h>\nint f(void) { return strlen(sync()); }\n",
		"a/Use.cs":   "using System;\nclass Use { Index i; Helper h; }\n",
		"a/Use.java": "package a;\nimport com.acme.Money;\nclass Use { Money m; }\n",

		"b/json.py":          "def dumps(): pass\n",
		"b/utils.py":         "def slug(): pass\n",
		"b/package.json":     `{"name": "path"}`,
		"b/index.js":         "export function join() {}\n",
		"b/include/string.h": "int strlen(char *);\n",
		"b/linux/fs.h":       "int sync(void);\n",
		"b/Index.cs":         "namespace System { struct Index {} }\n",
		"b/Helper.cs":        "class Helper {}\n",

		"c/src/billing/__init__.py": "",
		"c/src/billing/tax.py":      "rate = 1\n",
		"c/pay/package.json":        `{"author": {"name": "acme"}, "name": "@acme/pay", "main": "dist/index.js"}`,
		"c/pay/src/index.ts":        "export function pay() {}\n",
		"c/Money.java":              "package com.acme;\npublic class Money {}\n",
	})
	assertLines(t, listEdges(t, f.openView(search.Scope{})), "a > c: 6 in 3, [Money pay rate]")
}

func TestOutOfScopeFilesDoNotAffectResults(t *testing.T) {
	f := newFixture(t, files{
		"app/open/use.go":   "package open\nimport \"corp/pay/open/tax\"\nfunc Use(c Cart) { tax.Rate(); c.Total(); pick().Total() }\n",
		"app/open/total.go": "package open\ntype Base int\nfunc (Base) Total() {}\n",
		"app/open/use.ts":   "import { Rate } from 'pay';\nRate();\n",
		"lib/open/tax/a.go": "package tax\nfunc Rate() {}\n",
		"lib/index.ts":      "",
	})
	runQueries := func(scope search.Scope) (all []any) {
		view, ctx := f.openView(scope), t.Context()
		for _, name := range []string{"Rate", "tax.Rate", "Total", "Base.Total", "Use"} {
			all = append(all,
				must(view.FindReferences(ctx, search.ReferencesQuery{Name: name}))(t),
				must(view.FindDependents(ctx, search.ImpactQuery{Name: name}))(t),
				must(view.FindCrossRefs(ctx, search.CrossRefsQuery{Name: name}))(t))
		}
		return append(all, must(view.BuildProjectMap(ctx))(t))
	}
	scope := search.Scope{ProjectIDs: []int64{f.projectIDs["app"], f.projectIDs["lib"]}, Paths: []string{"**/use.*", "**/total.go", "**/a.go", "index.ts"}}
	f.writeFiles(files{"lib/index.ts": "export function Rate() {}\n"})
	before := runQueries(scope)
	for _, hiddenFiles := range []files{
		{"lib/go.mod": "module corp/pay\n"},
		{"lib/package.json": `{"name": "pay"}`},
		{"app/open/cart.go": "package open\ntype Cart struct{ Base }\n"},
		{"app/open/rival.go": "package open\ntype Rival int\nfunc (Rival) Total() { Use(nil) }\n"},
		{"third/go.mod": "module corp/pay/open\n", "third/tax/a.go": "package tax\nfunc Rate() {}\n"},
	} {
		unscopedResults := runQueries(search.Scope{})
		f.writeFiles(hiddenFiles)
		if after := runQueries(scope); !reflect.DeepEqual(after, before) {
			t.Errorf("writing %v changed the scoped results from\n%+v\nto\n%+v", hiddenFiles, before, after)
		}
		if hiddenFiles["lib/package.json"] != "" && !hasGrammars() {
			continue // the change affects only TypeScript results
		}
		if reflect.DeepEqual(runQueries(search.Scope{})[:len(unscopedResults)-1], unscopedResults[:len(unscopedResults)-1]) {
			t.Errorf("writing %v did not change the unscoped results", hiddenFiles)
		}
	}
}
