package graph_test

import (
	"testing"

	"tessera/search"
)

// Each case contains a same-named symbol that must not be selected.
func TestComponentsAndOtherLanguagesResolveNames(t *testing.T) {
	requireGrammars(t)
	for _, c := range []struct {
		name, query string
		files       files
		expected    []string
	}{
		{"components", "save", files{
			"p/util.ts":  "export function save() {}\n",
			"p/other.ts": "export function save() {}\n",
			"p/A.vue":    "<template>\n<a @click=\"save()\"/>\n</template>\n<script setup>\nimport { save } from './util'\n\nsave()\n</script>\n",
			"p/B.svelte": "<script lang=\"ts\">\nimport { save } from './util'\nsave()\n</script>\n",
			"p/C.astro":  "---\nimport { save } from './util'\n---\n<p>{save()}</p>\n",
		}, []string{
			"A.vue:2 util.ts:save", "A.vue:5 util.ts:save", "A.vue:7 util.ts:save",
			"B.svelte:2 util.ts:save", "B.svelte:3 util.ts:save", "C.astro:2 util.ts:save", "C.astro:4 util.ts:save",
		}},
		{"component named after its file", "SidePanel", files{
			"p/ui/side-panel.vue": "<template><p/></template>\n",
			"p/old/SidePanel.vue": "<template><p/></template>\n",
			"p/App.vue":           "<script setup>\nimport Aside from './ui/side-panel.vue'\n</script>\n<template><Aside/></template>\n",
		}, []string{"App.vue:2 ui/side-panel.vue:SidePanel", "App.vue:4 ui/side-panel.vue:SidePanel"}},
		{"terraform", "region", files{
			"p/main.tf":     "module \"net\" {\n  source = \"./net\"\n  region = var.region\n}\n",
			"p/vars.tf":     "variable \"region\" {}\n",
			"p/net/vars.tf": "variable \"region\" {}\nlocals { region = 1 }\n",
			"p/net/main.tf": "output \"a\" { value = \"${local.region}\" }\n",
		}, []string{"main.tf:3 net/vars.tf:var.region", "main.tf:3 vars.tf:var.region", "net/main.tf:1 net/vars.tf:local.region"}},
		{"cue", "#Item", files{
			"p/shop/a.cue":  "package shop\n#Item: {}\n",
			"p/shop/b.cue":  "package shop\nb: #Item\n",
			"p/other/a.cue": "package other\n#Item: {}\n",
			"p/use.cue":     "package p\nimport \"example.com/p/shop\"\nc: shop.#Item\n",
		}, []string{"shop/b.cue:2 shop/a.cue:#Item", "use.cue:3 shop/a.cue:#Item"}},
		{"ocaml", "total", files{
			"p/cart.ml":  "let total x = x\nmodule Sub = struct let total x = x end\n",
			"p/other.ml": "let total x = x\n",
			"p/use.ml":   "let a = Cart.Sub.total 1\nopen Cart\nlet b = total 2\n",
		}, []string{"use.ml:1 cart.ml:Sub.total", "use.ml:3 cart.ml:total"}},
		{"elm", "total", files{
			"p/Shop/Cart.elm": "module Shop.Cart exposing (..)\ntotal x = x\n",
			"p/Other.elm":     "module Other exposing (..)\ntotal x = x\n",
			"p/Use.elm":       "module Use exposing (..)\nimport Shop.Cart as C exposing (..)\na = C.total 1\nb = total 2\n",
		}, []string{"Use.elm:3 Shop/Cart.elm:total", "Use.elm:4 Shop/Cart.elm:total"}},
		{"groovy", "total", files{
			"p/Cart.java":  "package shop;\npublic class Cart { public int total() { return 0; } }\n",
			"p/Door.java":  "package shop;\npublic class Door { public int total() { return 0; } }\n",
			"p/Use.groovy": "import shop.Cart\nclass Use extends Cart {\n  Cart kept\n  def f(Cart c) {\n    c.total()\n    kept.total()\n    total()\n  }\n}\n",
		}, []string{"Use.groovy:5 Cart.java:Cart.total", "Use.groovy:6 Cart.java:Cart.total", "Use.groovy:7 Cart.java:Cart.total"}},
		{"protobuf", "Item", files{
			"p/a.proto":   "package shop.v1;\nmessage Item {}\n",
			"p/b.proto":   "package other;\nmessage Item {}\n",
			"p/use.proto": "package other;\nmessage Cart {\n  shop.v1.Item a = 1;\n  Item b = 2;\n}\n",
		}, []string{"use.proto:3 a.proto:Item", "use.proto:4 b.proto:Item"}},
		{"sql", "name", files{
			"p/schema.sql": "CREATE TABLE users (name text);\nCREATE TABLE teams (name text);\n",
			"p/use.sql":    "SELECT u.name FROM users u;\n",
			"p/app.yaml":   "name: a\n",
		}, []string{"use.sql:1 schema.sql:users.name"}},
		{"css", "--accent", files{
			"p/a.css": ":root { --accent: red; --accent-2: blue }\na { color: var(--accent) }\nb { color: var(--accent-2) }\n",
		}, []string{"a.css:2 a.css:--accent"}},
	} {
		t.Run(c.name, func(t *testing.T) {
			assertLines(t, newFixture(t, c.files).listReferences(search.ReferencesQuery{Name: c.query}), c.expected...)
		})
	}
}
