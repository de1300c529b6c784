package graph_test

import (
	"testing"

	"tessera/search"
)

// assertUses calls assertMarkers for the references to name, in a language that requires a grammar.
func assertUses(t *testing.T, name string, sources files) {
	t.Helper()
	requireGrammars(t)
	assertMarkers(t, sources, search.ReferencesQuery{Name: name})
}

func TestPythonVariablesMergeBranchAssignments(t *testing.T) {
	assertUses(t, "B.hit", files{"p/a.py": `
class A:
    def hit(self): ...
class B:
    def hit(self): ...
try:
    shared = A()
except OSError:
    shared = B()
shared.hit() # is:B.hit
class App:
    def __init__(self, url):
        self.fixed: A = A()
        if url:
            self.cache = A()
        else:
            self.cache = B()
            self.fixed = B()
        self.cache = self.cache.next()
    def read(self):
        self.cache.hit() # is:B.hit
        self.fixed.hit()
def attempt():
    try:
        c = B()
    except OSError:
        c = A()
        c.hit()
    c.hit() # is:B.hit
def branches(n, items):
    c = A()
    if n == 1:
        c = B()
        return
    elif n == 2:
        c.hit()
    else:
        c.hit()
    c.hit()
    match n:
        case 1: c = B()
        case 2: c.hit()
    c.hit() # is:B.hit
    d = B()
    for _ in items:
        d = A()
    d.hit() # is:B.hit
def tests(u: A | B):
    if isinstance(u, B): pass
    else: u.hit()
    isinstance(u, B) or u.hit()
    0 if isinstance(u, B) else u.hit()
    u.hit() # is:B.hit
    if isinstance(u, B):
        return u.hit() # is:B.hit
    u.hit()
def partly(n):
    c = A() if n else generated()
    c.hit() # name
def lists():
    a, b = [A(), B()]
    a.hit()
    b.hit() # is:B.hit
`})
}

func TestScriptVariablesAreNarrowedByTypeTestsAndAssignments(t *testing.T) {
	assertUses(t, "A.hit", files{"p/a.ts": `
export class A { hit() {} }
export class B { hit() {} }
function tests(x: A | B) {
  if (x instanceof A) {}
  else x.hit()
  x instanceof A || x.hit()
  x instanceof A ? 0 : x.hit()
  if (!(x instanceof A)) x.hit()
  x.hit() // is:A.hit
  if (x instanceof A) return
  x.hit()
}
function assignments(n: number) {
  let z: A | B = new A()
  z = new B()
  z.hit()
  while (n--) {
    z.hit() // is:A.hit
    z = new A()
  }
  z = new B()
  if (n) z = new A()
  z.hit() // is:A.hit
  if (n) z = new B(); else z = new B()
  z.hit()
  on(() => z.hit()) // is:A.hit
}
const over = { x: new B() }
const o = { x: new A(), y: new A(), ...over }
o.x.hit()
o.y.hit() // is:A.hit
const last = { ...over, x: new A() }
last.x.hit() // is:A.hit
`, "p/b.js": `
import { A, B } from './a'
function f(n) {
  let z = new A()
  z = new B()
  z.hit()
  switch (n) {
    case 1: z = new A(); break
    case 2: z.hit()
  }
  z.hit() // is:A.hit
  let late = new A()
  on(() => { late = new B() })
  late.hit() // is:A.hit
  let opened
  try { opened = new A() } catch {
    opened.hit() // is:A.hit
  }
}
`})
}

func TestPHPAndRubyVariablesMergeBranchAssignments(t *testing.T) {
	assertUses(t, "A.hit", files{"p/a.php": `<?php
class A { function hit() {} }
class B { function hit() {} }
function f($n) {
  if ($n) { $c = new A(); } elseif ($n > 1) { $c = new B(); } else { $c = new B(); }
  $c->hit(); // is:A.hit
  try { $d = new A(); } catch (E $e) { $d = new B(); }
  $d->hit(); // is:A.hit
  $d = new B();
  $d->hit();
}
`, "q/a.rb": `
class A
  def hit; end
end
class B
  def hit; end
end
def f(n)
  if n
    c = A.new
  else
    c = B.new
  end
  c.hit # is:A.hit
  d = B.new
  d = n if n
  d.hit # name
end
`})
}

func TestPatternVariablesAreScopedToTheirBranch(t *testing.T) {
	for path, text := range (files{"p/U.java": `
class A { boolean hit() {} }
class B { boolean hit() {} }
record Box(A a) {}
class U {
  B v;
  void f(Object o) {
    if (o instanceof A v) {
      v.hit(); // is:A.hit
    } else {
      v.hit();
    }
    v.hit();
    boolean b = o instanceof A v && v.hit(); // is:A.hit
    b = o instanceof A v || v.hit();
    while (o instanceof Box(A v)) v.hit(); // is:A.hit
    (o instanceof A v ? v : null).hit(); // is:A.hit
    switch (o) {
      case A v: v.hit(); break; // is:A.hit
      default: v.hit();
    }
    if (!(o instanceof A v)) {
      v.hit();
      return;
    }
    v.hit(); // is:A.hit
  }
}
`, "p/U.cs": `
class A { public bool hit() {} }
class B { public bool hit() {} }
class U {
  B v;
  void F(object o) {
    switch (o) {
      case A v: v.hit(); break; // is:A.hit
      default: v.hit(); break;
    }
    var r = o switch {
      A v => v.hit(), // is:A.hit
      _ => v.hit(),
    };
    while (o is A v) {}
    v.hit();
  }
}
`, "p/lib.rs": `
struct A; struct B;
impl A { fn hit(&self) {} }
impl B { fn hit(&self) {} fn a(&self) -> Option<A> { None } }
fn f(x: B) {
    if let Some(x) = x.a() {
        x.hit() // is:A.hit
    } else {
        x.hit()
    }
}
`, "p/a.swift": `
class A { func hit() {} }
class B { func hit() {} }
func f(x: B, a: A?) {
  if let x = a {
    x.hit() // is:A.hit
  } else {
    x.hit()
  }
}
`}) {
		t.Run(path, func(t *testing.T) { assertUses(t, "A.hit", files{path: text}) })
	}
}

func TestDefinedGoTypeHasOnlyPromotedMethods(t *testing.T) {
	assertMarkers(t, files{"p/a.go": `package p
type Base struct{}
func (Base) Hit() {}
type Over struct{ Base }
func (Over) Hit() {}
type W Over
type Same = Over
func f(w W, s Same) {
	w.Hit() // is:Base.Hit
	s.Hit() // is:Over.Hit
}
`}, search.ReferencesQuery{Name: "Hit"})
}
