package graph_test

import "testing"

func TestResultTypeComesFromSelectedOverload(t *testing.T) {
	for path, text := range (files{"p/a.ts": `
class A { hit() {} b = new B() }
class B { hit() {} }
function open(k: 'a'): A;
function open(k: 'b' | 'c'): B;
function open(k: string): any {}
function make(k: string): A;
function make(k: number): B;
function make(k: any): any {}
declare function on(k: 'a', f: (x: A) => void): void;
declare function on(k: 'b', f: (x: B) => void): void;
export function f(k) {
  open('a').hit()
  open('b').hit() // is:B.hit
  open(k).hit() // name
  make('').hit()
  make(1).hit() // is:B.hit
  on('a', x => x.hit())
  on('b', x => x.hit()) // is:B.hit
}
`, "p/a.py": `
from typing import overload, Literal
class A:
    def hit(self): ...
class B:
    def hit(self): ...
@overload
def pick(k: Literal['a']) -> A: ...
@overload
def pick(k: Literal['b']) -> B: ...
def pick(k): ...
pick('a').hit()
pick('b').hit() # is:B.hit
pick(input()).hit() # name
`, "p/U.java": `
class A { void hit() {} }
class B { void hit() {} }
class U {
  A pick(String s) {}
  B pick(int i) {}
  void f() {
    pick("").hit();
    pick(1).hit(); // is:B.hit
    pick(generated).hit(); // name
  }
}
`, "p/a.swift": `
class A { func hit() {} }
class B { func hit() {} }
func pick(_ a: A) -> A {}
func pick(_ b: B) -> B {}
func f() {
  pick(A()).hit()
  pick(B()).hit() // is:B.hit
  pick(generated).hit() // name
}
`, "p/lib.rs": `
struct A; struct B; struct G<T>(T);
impl A { fn hit(&self) {} }
impl B { fn hit(&self) {} }
impl G<A> { fn get(&self) -> &A { &self.0 } }
impl G<B> { fn get(&self) -> &B { &self.0 } }
fn f(a: G<A>, b: G<B>, c: G<_>) {
    a.get().hit();
    b.get().hit(); // is:B.hit
    c.get().hit(); // name
}
`}) {
		t.Run(path, func(t *testing.T) { assertUses(t, "B.hit", files{path: text}) })
	}
}

func TestScriptCollectionsPreserveElementTypes(t *testing.T) {
	assertUses(t, "B.hit", files{"p/a.ts": `
class A { hit() {} b = new B() }
class B { hit() {} }
declare function a(): Promise<A>;
declare function b(): Promise<B>;
export async function f(all: A[]) {
  const [first, second, third, fourth] = await Promise.all([a(), b(), a(), new B()])
  first.hit()
  second.hit() // is:B.hit
  third.hit()
  fourth.hit() // is:B.hit
  Array.from(all)[0].hit()
  Array.from(all, x => x.b)[0].hit() // is:B.hit
}
`})
}

func TestRustUnitTypeMatchesNoOtherType(t *testing.T) {
	assertUses(t, "Page.render", files{"p/lib.rs": `
trait Render { fn render(self); }
struct Page;
impl Render for Page { fn render(self) {} }
impl Render for () { fn render(self) {} }
fn f(page: Page) {
    ().render();
    page.render(); // is:Page.render
}
`})
}

func TestRustSmartPointerMethodPrecedesDerefTarget(t *testing.T) {
	assertUses(t, "render", files{"p/lib.rs": `
trait Render { fn render(self); }
struct Page;
struct Part;
impl Render for Page { fn render(self) {} }
impl Render for Part { fn render(self) {} }
impl Render for Box<Page> { fn render(self) {} }
fn f(page: Box<Page>, part: Box<Part>) {
    page.render(); // is:Box.render
    part.render(); // is:Part.render
}
`})
}
