package graph_test

import (
	"testing"

	"tessera/search"
)

// Each case contains a same-named symbol that must not be selected.
var languageCases = []struct {
	name, query string
	files       files
	expected    []string
}{
	{"python imports", "load", files{
		"p/src/shop/__init__.py": "from .store import load\n",
		"p/src/shop/store.py":    "def load(): pass\n",
		"p/src/shop/other.py":    "def load(): pass\n",
		"p/use.py":               "from shop import load as read\nimport shop.other\nread()\nshop.other.load()\ndef f(shop):\n  shop.load()\n",
	}, []string{
		"src/shop/__init__.py:1 src/shop/store.py:load", "use.py:1 src/shop/store.py:load",
		"use.py:3 src/shop/store.py:load", "use.py:4 src/shop/other.py:load", "use.py:6",
	}},
	{"python inheritance", "Base.save", files{
		"p/base.py": "class Base:\n  def save(self): pass\nclass Other:\n  def save(self): pass\n",
		"p/use.py": "from base import *\nclass Cart(Base):\n  def f(self, o: Other):\n    self.save()\n    o.save()\n    save()\n" +
			"    super().save()\n",
	}, []string{"use.py:4 base.py:Base.save", "use.py:7 base.py:Base.save"}},
	{"qualified by a re-exporting module", "web.Reply", files{
		"p/web.py":   "from reply import Reply\n",
		"p/reply.py": "class Reply: pass\n",
		"p/other.py": "class Reply: pass\nReply()\n",
		"p/use.py":   "import web\nweb.Reply()\n",
	}, []string{"use.py:2 reply.py:Reply", "web.py:1 reply.py:Reply"}},
	{"cycles", "save", files{
		"p/a.py": "from b import *\nclass A(B):\n  def f(self): self.save()\n",
		"p/b.py": "from a import *\nclass B(A): pass\nsave()\n",
		"p/c.py": "def save(): pass\n",
	}, []string{"a.py:3", "b.py:3"}},
	{"typescript", "parse", files{
		"p/lib/index.ts": "export * from './text.js';\n",
		"p/lib/text.ts":  "export function parse() {}\n",
		"p/lib/url.ts":   "export function parse() {}\n",
		"p/use.ts":       "import { parse as read } from './lib';\nimport * as url from './lib/url';\nread();\nurl.parse();\nJSON.parse();\n",
	}, []string{"use.ts:1 lib/text.ts:parse", "use.ts:3 lib/text.ts:parse", "use.ts:4 lib/url.ts:parse", "use.ts:5"}},
	{"commonjs", "View", files{
		"p/view.js":  "function View() {}\nmodule.exports = View;\n",
		"p/other.js": "function View() {}\n",
		"p/use.js":   "var View = require('./view');\nnew View();\n",
	}, []string{"use.js:2 view.js:View", "view.js:2 view.js:View"}},
	{"java", "total", files{
		"p/a/Cart.java": "package a;\npublic class Cart { public int total() { return 0; } }\n",
		"p/b/Cart.java": "package b;\npublic class Cart { public static int total() { return 0; } }\n",
		"p/a/Big.java":  "package a;\nclass Big extends Cart { int f() { return total(); } }\n",
		"p/a/Use.java":  "package a;\nimport b.Cart;\nclass Use { int f(Cart c) { return c.total(); } }\n",
		"p/c/Use.java":  "package c;\nimport static b.Cart.total;\nclass Use { int f() { return total(); } }\n",
	}, []string{
		"a/Big.java:2 a/Cart.java:Cart.total", "a/Use.java:3 b/Cart.java:Cart.total",
		"c/Use.java:2 b/Cart.java:Cart.total", "c/Use.java:3 b/Cart.java:Cart.total",
	}},
	{"kotlin", "Log", files{
		"p/a.kt":   "package a\nclass Log\n",
		"p/b.kt":   "package b\nclass Log\n",
		"p/use.kt": "package a\nimport b.Log as Journal\nval x = Log()\nval y = Journal()\n",
	}, []string{"use.kt:2 b.kt:Log", "use.kt:3 a.kt:Log", "use.kt:4 b.kt:Log"}},
	{"csharp", "Sum", files{
		"p/A.cs":     "namespace Shop { partial class Cart { public int Sum() => 0; } }\n",
		"p/B.cs":     "namespace Shop { partial class Cart { int F() => Sum(); } }\n",
		"p/Other.cs": "namespace Other { class Cart { public int Sum() => 0; } }\n",
		"p/Use.cs":   "using Other;\nnamespace App { class Use { int F(Cart c) => c.Sum(); } }\n",
	}, []string{"B.cs:1 A.cs:Cart.Sum", "Use.cs:2 Other.cs:Cart.Sum"}},
	{"c", "cart.total", files{
		"p/include/all.h":  "#include \"cart.h\"\n",
		"p/include/cart.h": "int total(void);\n",
		"p/src/cart.c":     "#include <cart.h>\nint total(void) { return 0; }\n",
		"p/src/use.c":      "#include <all.h>\nint f(void) { return total(); }\n",
		"p/src/bare.c":     "int g(void) { return total(); }\n",
	}, []string{"src/use.c:2 src/cart.c:total", "src/bare.c:1"}},
	{"c statics", "a.setup", files{
		"p/a.c": "static void setup(void) {}\nvoid f(void) { setup(); }\n",
		"p/b.c": "static void setup(void) {}\nvoid g(void) { setup(); }\n",
	}, []string{"a.c:2 a.c:setup"}},
	{"cpp", "shop::Cart::sum", files{
		"p/cart.hpp": "namespace shop {\nclass Cart {\n int sum();\n int twice();\n};\n}\nstruct Cart { int sum(); };\n",
		"p/cart.cpp": "#include \"cart.hpp\"\nnamespace shop {\nint Cart::sum() { return 0; }\nint Cart::twice() { return sum(); }\n}\n",
		"p/use.cpp":  "#include \"cart.hpp\"\nint f(shop::Cart a, Cart b) {\n a.sum();\n b.sum();\n}\n",
	}, []string{"cart.cpp:4 cart.cpp:shop.Cart.sum", "use.cpp:3 cart.cpp:shop.Cart.sum"}},
	{"cpp module files", "shop::total", files{
		"p/cart.cppm": "export module cart;\nexport namespace shop {\nint total() { return 0; }\n}\n",
		"p/other.ixx": "export module other;\nexport int total() { return 1; }\nint g() { return total(); }\n",
		"p/use.ixx":   "export module use;\nimport cart;\nexport int f() { return shop::total(); }\n",
	}, []string{"use.ixx:3 cart.cppm:shop.total"}},
	{"rust", "open", files{
		"p/Cargo.toml":       "[package]\nname = \"my-shop\"\n",
		"p/src/lib.rs":       "mod store;\nmod more;\npub use store::Cart;\nfn f() { store::open(); }\n",
		"p/src/store/mod.rs": "pub struct Cart;\npub fn open() {}\n",
		"p/src/more.rs":      "use crate::store::Cart;\nimpl Cart { pub fn open() {} }\nfn g() { super::store::open(); }\n",
		"p/tests/use.rs":     "use my_shop::Cart;\nfn h() { Cart::open(); }\n",
	}, []string{"src/lib.rs:4 src/store/mod.rs:open", "src/more.rs:3 src/store/mod.rs:open", "tests/use.rs:2 src/more.rs:Cart.open"}},
	{"php", `Shop\Util::round`, files{
		"p/a.php":   "<?php\nnamespace Shop;\nclass Util { static function round() {} }\n",
		"p/b.php":   "<?php\nnamespace Other;\nclass Util { static function round() {} }\nUtil::round();\n",
		"p/use.php": "<?php\nuse Shop\\Util as U;\nU::round();\n",
	}, []string{"use.php:3 a.php:Util.round"}},
	{"ruby", "Base#halt", files{
		"p/lib/base.rb": "module Shop\n class Base\n  def halt; end\n end\n class Other\n  def halt; end\n end\nend\n",
		"p/lib/use.rb":  "class App < Shop::Base\n def f\n  halt\n end\nend\n",
	}, []string{"lib/use.rb:3 lib/base.rb:Shop.Base.halt"}},
	{"swift", "Cart.sum", files{
		"p/Cart.swift": "class Cart {}\nclass Door { func sum() {} }\n",
		"p/More.swift": "extension Cart { func sum() {} }\n",
		"p/Use.swift":  "func f(a: Cart, b: Door) {\n a.sum()\n b.sum()\n}\n",
	}, []string{"Use.swift:2 More.swift:Cart.sum"}},
	{"elixir", "Shop.Util.parse", files{
		"p/a.ex":   "defmodule Shop.Util do\n def parse(x), do: x\nend\ndefmodule Other do\n def parse(x), do: x\nend\n",
		"p/use.ex": "defmodule Use do\n alias Shop.Util\n def f(x), do: Util.parse(x)\n def g(x), do: Other.parse(x)\nend\n",
	}, []string{"use.ex:3 a.ex:Shop.Util.parse"}},
	{"lua", "parse", files{
		"p/shop/util.lua": "local M = {}\nfunction M.parse() end\nreturn M\n",
		"p/other.lua":     "function parse() end\n",
		"p/use.lua":       "local util = require('shop.util')\nutil.parse()\n",
	}, []string{"use.lua:2 shop/util.lua:M.parse"}},
	{"shell", "greet", files{
		"p/lib/a.sh": "greet() { :; }\n",
		"p/lib/b.sh": "greet() { :; }\n",
		"p/use.sh":   ". ./lib/b.sh\ngreet\n",
	}, []string{"use.sh:2 lib/b.sh:greet"}},
	{"go without go.mod", "store.Open", files{
		"p/store/a.go": "package store\nfunc Open() {}\n",
		"p/os/a.go":    "package os\nfunc Open() {}\n",
		"p/use.go":     "package p\nimport (\"os\"; \"example.com/x/store\")\nvar a = store.Open\nvar b = os.Open\n",
	}, []string{"use.go:3 store/a.go:Open"}},
}

func TestEachLanguageResolvesThroughItsImports(t *testing.T) {
	requireGrammars(t)
	for _, c := range languageCases {
		t.Run(c.name, func(t *testing.T) {
			assertLines(t, newFixture(t, c.files).listReferences(search.ReferencesQuery{Name: c.query}), c.expected...)
		})
	}
}
