package graph_test

import "testing"

func TestImportIsScopedToItsBlock(t *testing.T) {
	assertUses(t, "run", files{"p/Cargo.toml": "[package]\nname = \"p\"\n", "p/src/lib.rs": `
mod t { pub struct T; impl T { pub fn run() {} } pub fn run() {} }
mod d { pub fn run() {} }
use t::run; // is:t.run
fn a() {
    run(); // is:t.run
    {
        use d::run; // is:d.run
        run(); // is:d.run
        fn inner() { run(); } // is:d.run
    }
    { use d::*; run(); } // is:d.run
    run(); // is:t.run
}
`})
	assertUses(t, "b.run", files{"p/a.js": "exports.run = function () {}\n", "p/b.js": "exports.run = function () {}\n", "p/use.js": `
it('a', () => {
  const { run } = require('./a')
  run()
})
it('b', () => {
  const { run } = require('./b') // is:run
  run() // is:run
})
`})
	assertUses(t, "B.run", files{"p/a.scala": `
package p
object A { def run() = 1 }
object B { def run() = 2 }
object U {
  def a() = {
    import p.A.run
    run()
  }
  def b() = {
    import p.B.run // is:B.run
    run() // is:B.run
  }
}
`})
}

func TestMacroBodyResolvesCratePaths(t *testing.T) {
	assertUses(t, "t::run", files{"p/Cargo.toml": "[package]\nname = \"p\"\n", "p/src/lib.rs": `
pub mod t { pub fn run() {} }
pub mod d { pub fn run() {} }
macro_rules! go {
    () => { $crate::t::run() }; // is:t.run
    (d) => { $crate::d::run() };
    ($m:ident) => { $m::run() }; // name
}
`})
}

func TestTemplateVariablesShadowScriptVariables(t *testing.T) {
	const script = `
import { A, B } from './m'
const item = new A()
const all: B[] = []
`
	assertUses(t, "hit", files{"p/m.ts": "export class A { hit() {} }\nexport class B { hit() {} }\n",
		"p/L.vue": `<script setup lang="ts">` + script + `</script>
<template>
  <p @click="item.hit()" v-for="(item, i) in all"> is:B.hit
    <p></p><br>{{ item.hit() }} is:B.hit
  </p>
  <img v-for="item of all">{{ item.hit() }} is:A.hit
  <List #row="{ item }">{{ item.hit() }}</List> name
  <List v-slot="{ item: other }">{{ item.hit() }}</List> is:A.hit
  <p @click="item => item.hit()" /> name
</template>
`, "p/M.svelte": `<script lang="ts">` + script + `</script>
{#each all as item (item.id)}
  {#if item}{:else}{/if}{item.hit()} is:B.hit
{:else}
  {item.hit()} is:A.hit
{/each}
{#snippet row(item)}{item.hit()}{/snippet} name
{#await load() then item}{item.hit()}{/await} name
{#if all}{@const item = all[0]}{item.hit()}{/if} name
<List let:item>{item.hit()}</List> name
{item.hit()} is:A.hit
`, "p/N.astro": "---" + script + `---
{all.map(item => <p>{item.hit()}</p>)} name
{item.hit()} is:A.hit
`})
}

func TestDynamicImportsAndStringIndexesAreReferences(t *testing.T) {
	assertUses(t, "t.start", files{"p/t.ts": "export function start() {}\n", "p/u.ts": `
import * as ns from './t'
import('./t').then(m => m.start()) // is:start
import('./t').then(({ start }) => start()) // is:start
const { start: go } = ns // is:start
go() // is:start
ns['start']() // is:start
async function f() {
  const [m] = await Promise.all([import('./t'), import('./other')])
  m.start() // is:start
}
`})
	assertUses(t, "Service.flush", files{"p/a.ts": "export class Service { private flush() {} }\n", "p/b.ts": `
import { Service } from './a'
new Service()['flush']() // is:Service.flush
`})
}

func TestCSharpAttributesAndAliasesAreFollowed(t *testing.T) {
	assertUses(t, "N.AuditAttribute", files{"p/A.cs": `namespace N;
class AuditAttribute : System.Attribute {}
class Audit {}
`, "p/U.cs": `using N;
[Audit] // is:AuditAttribute
class U {
  [N.Audit(1)] void F() {} // is:AuditAttribute
  [AuditAttribute] void G() {} // is:AuditAttribute
  Audit plain;
}
`})
	assertUses(t, "B.Hit", files{"p/Usings.cs": "global using Bs = System.Collections.Generic.List<B>;\n", "p/U.cs": `
using Row = B[];
class B { public void Hit() {} }
class U {
  void F(Bs bs, Row row) {
    bs[0].Hit(); // is:B.Hit
    foreach (var b in bs) b.Hit(); // is:B.Hit
    row[0].Hit(); // is:B.Hit
    bs.OfType<B>().First().Hit(); // is:B.Hit
  }
  void G(System.Collections.Generic.Dictionary<string, B> byName) {
    if (byName.TryGetValue("", out var found)) found.Hit(); // is:B.Hit
  }
}
`})
}

func TestBinaryCrateMethodsAreLocalToTheirPackage(t *testing.T) {
	assertUses(t, "Job.run", files{
		"p/a/Cargo.toml":  "[package]\nname = \"a\"\n",
		"p/a/src/main.rs": "struct Job;\nimpl Job { fn run(&self) {} }\nfn main() { generated().run() } // name\n",
		"p/b/Cargo.toml":  "[package]\nname = \"b\"\n",
		"p/b/src/main.rs": "fn main() { generated().run() }\n",
	})
}

func TestDefinitionsInUnparsableMacroBodyAreFound(t *testing.T) {
	assertUses(t, "define.make", files{"p/lib.rs": `
macro_rules! define {
    ($name:ident, $($bound:path),*) => {
        impl $name { pub fn make<E: $($bound +)*>(e: E) -> Self { Self } }
    };
}
define!(Job, Send);
fn f() { Job::make(1); } // name
`})
}

func TestComponentStatePreservesItsType(t *testing.T) {
	assertUses(t, "hit", files{"p/m.ts": "export class A { hit() {} }\nexport class B { hit() {} }\n",
		"p/package.json": `{"dependencies": {"vue": "3"}}`, "p/L.vue": `<script setup lang="ts">
import { computed, ref } from 'vue'
import { A, B } from './m'
const one = ref(new A())
const all = ref<B[]>([])
const first = computed(() => all.value[0])
one.value.hit() // is:A.hit
first.value.hit() // is:B.hit
</script>
<template>
  {{ one.hit() }} is:A.hit
  <p v-for="item in all">{{ item.hit() }}</p> is:B.hit
</template>
`, "p/M.svelte": `<script lang="ts">
import { A } from './m'
let one = $state(new A())
</script>
{one.hit()} is:A.hit
`})
}
