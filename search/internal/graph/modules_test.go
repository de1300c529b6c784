package graph_test

import (
	"fmt"
	"slices"
	"strings"
	"testing"

	"tessera/search"
)

// A moduleCase lists the lines that resolve to target, in the form "file:name". Any other row fails the test. Most
// cases contain a same-named symbol that must not be selected.
type moduleCase struct {
	name    string
	files   files
	queries string
	target  string
	lines   string
}

// runModuleCases indexes each case as a directory of one project, which is much faster than one project per case.
func runModuleCases(t *testing.T, cases []moduleCase) {
	requireGrammars(t)
	all := files{}
	for i, c := range cases {
		for name, text := range c.files {
			all[fmt.Sprintf("net/%d/%s", i, name)] = text
		}
	}
	f := newFixture(t, all)
	for i, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			view := f.openView(search.Scope{Paths: []string{fmt.Sprintf("%d/**", i)}})
			var expected []string
			for line := range strings.FieldsSeq(c.lines) {
				expected = append(expected, fmt.Sprintf("%d/%s %[1]d/%[3]s", i, line, c.target))
			}
			for name := range strings.FieldsSeq(c.queries) {
				var actual []string
				for _, r := range must(view.FindReferences(t.Context(), search.ReferencesQuery{Name: name}))(t).Results {
					actual = append(actual, formatReference(r))
				}
				t.Log(name)
				assertLines(t, slices.Compact(actual), expected...)
			}
		})
	}
}

var defaultExportFiles = files{
	"clock.ts":     "export default function startClock() {}\n",
	"other.ts":     "export default function begin() {}\n",
	"use.ts":       "import begin from './clock';\nexport function run() {\n begin();\n}\n",
	"wrong.ts":     "import begin from './other';\nbegin();\n",
	"lib/index.ts": "export { default as go } from '../clock';\nexport { default } from '../clock.js';\n",
	"lib/inner.ts": "import tick from '.';\ntick();\n",
	"far.ts":       "import * as lib from './lib';\nfunction later() {\n lib.go();\n}\n",
}

var barrelFiles = files{
	"slug.ts":  "export function makeSlug() {}\n",
	"index.ts": "export { makeSlug as slugify } from './slug';\n",
	"all.ts":   "export * from './index';\nexport * as text from './index';\n",
	"use.ts":   "import { slugify as s, text } from './all';\ns();\ntext.slugify();\n",
}

func TestAliasesAreFollowed(t *testing.T) {
	runModuleCases(t, []moduleCase{
		{"default export", defaultExportFiles, "startClock clock.startClock", "clock.ts:startClock",
			"far.ts:3 lib/index.ts:1 lib/index.ts:2 lib/inner.ts:1 lib/inner.ts:2 use.ts:1 use.ts:3"},
		{"barrels", barrelFiles, "makeSlug", "slug.ts:makeSlug", "index.ts:1 use.ts:1 use.ts:2 use.ts:3"},
		{"queried by an alias", barrelFiles, "slugify all.slugify text.slugify", "slug.ts:makeSlug", "index.ts:1 use.ts:1 use.ts:2 use.ts:3"},
		{"export lists", files{
			"a.js":   "function one() {}\nfunction two() {}\nexport { one as two, two as one };\n",
			"b.js":   "import { two } from './a';\nexport { two as three };\n",
			"use.js": "import { three } from './b';\nimport { one } from './a';\nthree();\none();\n",
		}, "three", "a.js:one", "b.js:2 use.js:1 use.js:3"},
		{"anonymous default export", files{
			"tick.js": "export default () => {};\n",
			"use.js":  "import start from './tick';\nstart();\n",
		}, "start tick.default", "tick.js:default", "use.js:1 use.js:2"},
		{"commonjs", files{
			"a.js":     "function make() {}\nmodule.exports = make;\n",
			"b.js":     "exports.build = require('./a');\n",
			"c.js":     "const create = require('./a');\nmodule.exports = { ...require('./b'), fresh: create };\n",
			"index.js": "module.exports = require('./c');\n",
			"use.js":   "const { build } = require('./index');\nbuild();\nconst c = require('./c');\nc.fresh();\n",
		}, "make", "a.js:make", "a.js:2 c.js:2 use.js:1 use.js:2 use.js:4"},
		{"dynamic imports and export =", files{
			"a.ts":   "export function load() {}\n",
			"b.ts":   "import { load } from './a';\nexport = load;\n",
			"use.ts": "import get = require('./b');\nget();\nasync function f() {\n const { load: read } = await import('./a');\n read();\n}\nread();\n",
		}, "load", "a.ts:load", "b.ts:1 b.ts:2 use.ts:2 use.ts:4 use.ts:5"},
		{"python", files{
			"shop/__init__.py": "from ._store import load as fetch\n",
			"shop/_store.py":   "def load(): pass\n",
			"shop/sub/deep.py": "from .. import fetch as get\n",
			"a.py":             "import shop\nshop.fetch()\nfrom shop import *\nfetch()\n",
			"b.py":             "import shop.sub.deep\nshop.sub.deep.get()\ndef get(): pass\nget()\n",
		}, "load _store.load", "shop/_store.py:load", "a.py:2 a.py:4 b.py:2 shop/__init__.py:1 shop/sub/deep.py:1"},
		{"python's star imports", files{
			"a.py":   "def run(): pass\n",
			"b.py":   "def run(): pass\n",
			"c.py":   "__all__ = ['stop']\ndef run(): pass\ndef stop(): pass\n",
			"use.py": "from a import *\nfrom b import *\nfrom c import *\nrun()\ndef f():\n  from a import run\n  run()\n",
		}, "b.run", "b.py:run", "use.py:4"},
		{"python packages with no __init__", files{
			"ns/tools/text.py": "def slug(): pass\n",
			"a.py":             "from ns.tools import text as t\nt.slug()\n",
			"b.py":             "import ns.tools.text\nns.tools.text.slug()\n",
		}, "slug t.slug ns.tools.text.slug", "ns/tools/text.py:slug", "a.py:2 b.py:2"},
		{"rust", files{
			"Cargo.toml":   "[package]\nname = \"shop\"\n",
			"src/lib.rs":   "mod store;\npub mod prelude { pub use crate::store::load as fetch; }\n",
			"src/store.rs": "pub fn load() {}\n",
			"tests/a.rs":   "use shop::prelude::*;\nfn f() { fetch(); }\nmod inner {\n fn fetch() {}\n fn g() { fetch(); }\n}\n",
		}, "load", "src/store.rs:load", "src/lib.rs:2 tests/a.rs:2"},
		{"csharp's global usings", files{
			"Usings.cs": "global using Journal = Shop.Log;\nglobal using Shop;\n",
			"Log.cs":    "namespace Shop { class Log {} }\nnamespace Other { class Log {} }\n",
			"Use.cs":    "namespace App;\nclass Use {\n Journal a;\n Log b;\n}\n",
		}, "Journal", "Log.cs:Log", "Use.cs:3 Usings.cs:1"},
		{"scala", files{
			"a.scala":   "package a\nobject Util { def parse() = 1 }\n",
			"use.scala": "package b\nimport a.Util.{parse => read}\nobject Use { val x = read() }\n",
		}, "parse read a.Util.parse", "a.scala:Util.parse", "use.scala:2 use.scala:3"},
		{"php", files{
			"a.php":   "<?php\nnamespace Shop;\nfunction total() {}\n",
			"use.php": "<?php\nuse function Shop\\total as sum;\nsum();\n",
		}, `total sum \Shop\total`, "a.php:total", "use.php:2 use.php:3"},
		{"go", files{
			"go.mod":       "module example.com/shop\n",
			"money/sum.go": "package money\nfunc Round() {}\n",
			"a.go":         "package shop\nimport m \"example.com/shop/money\"\nvar a = m.Round\n",
			"b.go":         "package shop\nimport . \"example.com/shop/money\"\nvar b = Round\n",
		}, "m.Round example.com/shop/money.Round", "money/sum.go:Round", "a.go:3 b.go:3"},
	})
}

func TestImpactFollowsAliases(t *testing.T) {
	requireGrammars(t)
	all := files{}
	for name, text := range defaultExportFiles {
		all["p/"+name] = text
	}
	view := newFixture(t, all).openView(search.Scope{})
	for _, name := range []string{"startClock", "go"} {
		var actual []string
		for _, d := range must(view.FindDependents(t.Context(), search.ImpactQuery{Name: name}))(t).Results {
			actual = append(actual, fmt.Sprintf("%s %s %s", d.QualifiedName, d.Via, d.Confidence))
		}
		assertLines(t, actual, "later startClock resolved", "lib/inner.ts startClock resolved", "run startClock resolved")
	}
	assertNote(t, must(view.FindReferences(t.Context(), search.ReferencesQuery{Name: "go"}))(t).Notes, "an alias of clock.startClock")
}

func TestRustModules(t *testing.T) {
	runModuleCases(t, []moduleCase{
		{"absolute and relative paths", files{
			"Cargo.toml":      "[package]\nname = \"plain\"\n",
			"src/lib.rs":      "pub mod time;\nfn sleep() {}\nfn f() { crate::time::sleep(); }\nfn g() { sleep(); }\n",
			"src/time/mod.rs": "mod sleep;\npub use sleep::sleep;\n",

			"src/time/sleep.rs": "pub fn sleep() {}\n",
			"tests/a.rs":        "fn h() { plain::time::sleep(); }\n",
		}, "plain::time::sleep crate::time::sleep ::plain::time::sleep super::time::sleep time::sleep", "src/time/sleep.rs:sleep",
			"src/lib.rs:3 src/time/mod.rs:2 tests/a.rs:1"},
		{"items inside a macro, in a project that has the crate's name", files{
			"net/Cargo.toml":       "[package]\nname = \"net\"\n",
			"net/src/lib.rs":       "rt! { pub mod task; }\nrt! { pub use task::spawn; }\n",
			"net/src/task.rs":      "rt! {\n pub fn spawn() {}\n}\n",
			"net/tests/a.rs":       "fn f() { assert!(net::spawn().is_ok()); }\n",
			"net-test/Cargo.toml":  "[package]\nname = \"net-test\"\n",
			"net-test/src/lib.rs":  "pub mod task;\nfn f() { task::spawn(); }\n",
			"net-test/src/task.rs": "pub fn spawn() {}\n",
		}, "net::spawn net::task::spawn", "net/src/task.rs:spawn", "net/src/lib.rs:2 net/tests/a.rs:1"},
		{"the path attribute", files{
			"src/lib.rs":      "mod scale;\nfn weigh() {}\n",
			"src/scale.rs":    "fn weigh() {}\n#[cfg(test)]\n#[path = \"checks.rs\"]\nmod checks;\n#[path = \"x/y.rs\"] mod more;\n",
			"src/checks.rs":   "use super::*;\nfn f() { weigh(); }\n",
			"src/x/y.rs":      "mod deeper;\n",
			"src/x/deeper.rs": "fn f() { super::super::weigh(); }\nfn g() { crate::weigh(); }\n",
		}, "scale::weigh", "src/scale.rs:weigh", "src/checks.rs:2 src/x/deeper.rs:1"},
		{"inline modules and globs in a cycle", files{
			"src/main.rs": "mod a;\nmod b;\npub use a::*;\npub use b::*;\nfn main() { run(); }\n",
			"src/a.rs":    "use super::*;\nfn f() { run(); }\nmod tests {\n use super::*;\n fn g() { run(); }\n}\n",
			"src/b.rs":    "pub fn run() {}\nmod tests {\n use other::run;\n fn g() { super::run(); }\n}\n",
			"Cargo.toml":  "[package]\nname = \"app\"\n[dependencies]\nother = \"1\"\n",
		}, "b::run", "src/b.rs:run", "src/a.rs:2 src/a.rs:5 src/b.rs:4 src/main.rs:5"},
		{"each test is a crate", files{
			"src/lib.rs":          "pub fn setup() {}\n",
			"tests/a.rs":          "mod common;\nfn setup() {}\n",
			"tests/common/mod.rs": "fn f() { crate::setup(); }\n",
		}, "a::setup", "tests/a.rs:setup", "tests/common/mod.rs:1"},
	})
}

func TestManifestsResolveImports(t *testing.T) {
	const compute, callCompute = "export function compute() {}\n", "';\ncompute();\n"
	formatImporter := func(module string) string { return "import { compute } from '" + module + callCompute }
	runModuleCases(t, []moduleCase{
		{"tsconfig's paths, with extends and comments", files{
			"config/base.json":  "\ufeff{ // shared\r\n\"compilerOptions\": {\"paths\": {\"@billing/*\": [\"../none/*\", \"../billing/src/*\"], \"@*\": [\"../*\"],},},} // end",
			"app/tsconfig.json": `{"extends": ["./tsconfig.json", "../config/base"]}`,

			"billing/src/tax.ts": compute,
			"billing/tax.ts":     compute,
			"app/use.ts":         formatImporter("@billing/tax"),
		}, "src/tax.compute @billing/tax.compute", "billing/src/tax.ts:compute", "app/use.ts:1 app/use.ts:2"},
		{"baseUrl, from a config that is referred to and extends a package's", files{
			"tsconfig.json":     `{"references": [{"path": "./tsconfig.app.json"}]}`,
			"tsconfig.app.json": `{"extends": "@acme/config/web.json"}`,
			"conf/package.json": `{"name": "@acme/config"}`,
			"conf/web.json":     `{"compilerOptions": {"baseUrl": "${configDir}/src"}}`,
			"src/util/tax.ts":   compute,
			"src/use.ts":        formatImporter("util/tax"),
		}, "compute", "src/util/tax.ts:compute", "src/use.ts:1 src/use.ts:2"},
		{"a default export under a mapped name", files{
			"jsconfig.json": `{"compilerOptions": {"paths": {"timer": ["./src/clock.js"]}}}`,
			"src/clock.js":  "export default function start() {}\n",
			"use.js":        "import begin from 'timer';\nbegin();\n",
		}, "start", "src/clock.js:start", "use.js:1 use.js:2"},
		{"workspaces, exports and imports", files{
			"package.json":              `{"workspaces": ["packages/*"]}`,
			"packages/pay/package.json": `{"name": "pay", "exports": {"./*": {"types": "./dist/esm/parts/*.d.ts"}}, "imports": {"#t": "./src/parts/tax.ts"}}`,

			"packages/pay/src/parts/tax.ts": compute,
			"packages/pay/src/own.ts":       formatImporter("#t"),
			"old/package.json":              `{"name": "pay"}`,
			"old/tax.ts":                    compute,
			"use.ts":                        formatImporter("pay/tax"),
		}, "parts/tax.compute", "packages/pay/src/parts/tax.ts:compute", "packages/pay/src/own.ts:1 packages/pay/src/own.ts:2 use.ts:1 use.ts:2"},
		{"pnpm's workspace, and dependencies under other names", files{
			"package.json":        `{"dependencies": {"money": "workspace:pay@*", "cash": "file:libs/pay", "tax": "1.0.0"}}`,
			"pnpm-workspace.yaml": "packages:\n- 'libs/**'\n# old\n- '!libs/old'\ncatalog:\n  - old\n",

			"libs/pay/package.json": `{"name": "pay", "exports": {"import": "./main.js"}}`,
			"libs/pay/main.ts":      compute,
			"libs/old/package.json": `{"name": "pay"}`,
			"a.ts":                  formatImporter("money"),
			"b.ts":                  formatImporter("cash"),
			"c.ts":                  formatImporter("tax"),
		}, "main.compute", "libs/pay/main.ts:compute", "a.ts:1 a.ts:2 b.ts:1 b.ts:2"},
		{"replace in go.mod", files{
			"app/go.mod":  "module app\n\ngo 1.99\n\nnovelty x\n\nreplace (\n\texample.com/lib v1.0.0 => ../fork // ours\n)\n",
			"app/a.go":    "package app\nimport \"example.com/lib\"\nvar a = lib.Open\n",
			"fork/go.mod": "module example.com/fork\n",
			"fork/a.go":   "package lib\nfunc Open() {}\n",
			"lib/go.mod":  "module example.com/lib\n",
			"lib/a.go":    "package lib\nfunc Open() {}\n",
		}, "Open", "fork/a.go:Open", "app/a.go:3"},
		{"go.work", files{
			"go.work":    "go 1.22\nuse ./app\nuse (\n\t\"./new\"\n)\n",
			"app/go.mod": "module app\n",
			"app/a.go":   "package app\nimport \"lib\"\nvar a = lib.Open\n",
			"new/go.mod": "module lib\n",
			"new/a.go":   "package lib\nfunc Open() {}\n",
			"old/go.mod": "module lib\n",
			"old/a.go":   "package lib\nfunc Open() {}\n",
		}, "Open", "new/a.go:Open", "app/a.go:3"},
		{"cargo's workspaces", files{
			"Cargo.toml":      "[workspace.dependencies]\nmy-store = { package = \"store\", path = \"new\" }\n",
			"app/Cargo.toml":  "[package]\nname = \"app\"\nversion.workspace = true\n[target.'cfg(unix)'.dependencies]\nmy-store.workspace = true\n",
			"app/src/main.rs": "fn main() { my_store::open(); }\n",
			"new/Cargo.toml":  "[package]\nname = \"store\"\n[lib]\npath = \"root.rs\"\n",
			"new/root.rs":     "pub fn open() {}\n",
			"old/Cargo.toml":  "[package]\nname = \"store\"\n",
			"old/src/lib.rs":  "pub fn open() {}\n",
		}, "open", "new/root.rs:open", "app/src/main.rs:1"},
	})
}

func TestOutOfScopeManifestsAreIgnored(t *testing.T) {
	requireGrammars(t)
	f := newFixture(t, files{
		"p/tsconfig.json": `{"extends": "./private/base.json"}`, "p/private/base.json": `{"compilerOptions": {"paths": {"tax": ["../src/rates.ts"]}}}`,
		"p/src/rates.ts": "export default function compute() {}\n", "p/src/use.ts": "import run from 'tax';\n",
	})
	query := search.ReferencesQuery{Name: "compute"}
	assertLines(t, f.listReferences(query), "src/use.ts:1 src/rates.ts:compute")
	scoped := f.openView(search.Scope{Paths: []string{"src/**", "tsconfig.json"}})
	if actual := must(scoped.FindReferences(t.Context(), query))(t).Results; len(actual) != 0 {
		t.Errorf("an out-of-scope config produced the references %+v", actual)
	}
}

func TestMalformedManifestsAreIgnored(t *testing.T) {
	const compute = "export function compute() {}\n"
	runModuleCases(t, []moduleCase{{"scripts", files{
		"tsconfig.json":    `{"compilerOptions": {"paths": ` + strings.Repeat("[\n", 200_000),
		"jsconfig.json":    `{"extends": 3, "compilerOptions": {"paths": {"*": 4}, "baseUrl": []}}`,
		"package.json":     `{"workspaces": 5, "exports": null, "dependencies": []`,
		"pay/package.json": `{"name": "pay", "main": {}, "exports": 7}`,
		"pay/index.ts":     compute,
		"use.ts":           "import { compute } from 'pay';\n",
	}, "compute", "pay/index.ts:compute", "use.ts:1"}})
}
