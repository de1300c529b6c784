package graph_test

import (
	"fmt"
	"testing"

	"tessera/search"
)

var closerFiles = files{
	"p/go.mod": "module p\n",
	"p/api/api.go": `package api
type Closer interface{ Close() error }
type Flusher interface {
	Closer
	Flush()
}
type Holder struct{ Closer }
func shut(c Closer, f Flusher, h Holder, v any) {
	c.Close() // via:Closer.Close
	f.Close()
	h.Close() // via:Closer.Close
	v.(interface{ Close() error }).Close() // via:interface.Close
	v.(interface{ Close() }).Close()
}
func outer() { shut(nil, nil, Holder{}, nil) }
`,
	"p/cmd/main.go": `package main
import "io"
type File struct{}
func (f *File) Close() error { return nil }
type Door struct{}
func (Door) Close() {}
type Reader struct{ *File }
func (Reader) Read([]byte) (int, error)
type Copy File
func direct(f *File, d Door) {
	f.Close() // is:File.Close
	d.Close()
}
func standard(r io.ReadCloser, w io.WriteCloser) {
	r.Close() // via:io.Closer.Close
	w.Close()
}
`,
}

func TestCallsThroughAGoInterfaceAreListed(t *testing.T) {
	assertMarkers(t, closerFiles, search.ReferencesQuery{Name: "File.Close"})
	actual, _ := listImpact(t, newFixture(t, closerFiles).openView(search.Scope{}), search.ImpactQuery{Name: "File.Close"})
	assertLines(t, actual, "1 direct via File.Close, resolved", "1 shut via Closer.Close, name", "1 standard via io.Closer.Close, name", "2 outer via shut, name")
}

func (f *fixture) listImplementations(name string) (lines []string) {
	f.Helper()
	for _, r := range must(f.openView(search.Scope{}).FindReferences(f.Context(), search.ReferencesQuery{Name: name, Kind: "implements"}))(f).Results {
		if r.Kind != "implements" || (r.Confidence == search.Resolved) != (r.Target.Line > 0) {
			f.Errorf("row %+v has the wrong kind, or a confidence that contradicts its target", r)
		}
		lines = append(lines, fmt.Sprintf("%s:%d %s<%s", r.FilePath, r.Line, r.FromSymbol, r.Target.QualifiedName))
	}
	return lines
}

func TestGoTypesImplementInterfacesStructurally(t *testing.T) {
	f := newFixture(t, closerFiles)
	assertLines(t, f.listImplementations("api.Closer"), "api/api.go:7 Holder<Closer", "cmd/main.go:3 File<Closer", "cmd/main.go:7 Reader<Closer")
	assertLines(t, f.listImplementations("Closer.Close"), "cmd/main.go:4 File.Close<Closer.Close")
	assertLines(t, f.listImplementations("io.ReadCloser"), "cmd/main.go:7 Reader<")
	assertLines(t, f.listImplementations("io.Reader.Read"), "cmd/main.go:8 Reader.Read<")
	assertLines(t, f.listReferences(search.ReferencesQuery{Name: "Flusher"}), "api/api.go:8 api/api.go:Flusher")

	emptyPage := must(f.openView(search.Scope{}).FindReferences(t.Context(), search.ReferencesQuery{Name: "Flusher", Kind: "implements"}))(t)
	assertNote(t, emptyPage.Notes, "Nothing in scope implements")
	if len(emptyPage.Results) > 0 {
		t.Errorf("found implementations %+v, expected none", emptyPage.Results)
	}
}

// In each language, Circle implements Shape, Ring extends Circle, and the unrelated Field has a method of the same
// name.
var hierarchyCases = map[string]struct{ file, text string }{
	"java": {"a.java", `interface Shape { int area(); }
class Circle implements Shape { public int area() { return 0; } }
class Ring extends Circle { public int area() { return 0; } }
class Field { int area() { return 0; } }
class Use {
 int f(Shape s) { return s.area(); } // via:Shape.area
 int g(Circle c) { return c.area(); } // via:Circle.area
 int h(Field f) { return f.area(); }
}`},
	"kotlin": {"a.kt", `interface Shape { fun area(): Int }
open class Circle : Shape { override fun area(): Int = 0 }
class Ring : Circle() { override fun area(): Int = 0 }
class Field { fun area(): Int = 0 }
fun f(s: Shape) = s.area() // via:Shape.area
fun g(c: Circle) = c.area() // via:Circle.area
fun h(f: Field) = f.area()
`},
	"csharp": {"a.cs", `interface Shape { int area(); }
class Circle : Shape { public virtual int area() => 0; }
class Ring : Circle { public override int area() => 0; }
class Field { public int area() => 0; }
class Use {
 int F(Shape s) => s.area(); // via:Shape.area
 int G(Circle c) => c.area(); // via:Circle.area
 int H(Field f) => f.area();
}`},
	"typescript": {"a.ts", `interface Shape { area(): number }
class Circle implements Shape { area() { return 0 } }
class Ring extends Circle { area() { return 0 } }
class Field { area() { return 0 } }
function f(s: Shape) { s.area() } // via:Shape.area
function g(c: Circle) { c.area() } // via:Circle.area
function h(f: Field) { f.area() }
`},
	"php": {"a.php", `<?php interface Shape { function area(); }
class Circle implements Shape { function area() {} }
class Ring extends Circle { function area() {} }
class Field { function area() {} }
function f(Shape $s) { $s->area(); } // via:Shape.area
function g(Circle $c) { $c->area(); } // via:Circle.area
function h(Field $f) { $f->area(); }
`},
	"swift": {"a.swift", `protocol Shape { func area() }
class Circle: Shape { func area() {} }
class Ring: Circle { override func area() {} }
class Field { func area() {} }
func f(s: Shape) { s.area() } // via:Shape.area
func g(c: Circle) { c.area() } // via:Circle.area
func h(f: Field) { f.area() }
`},
	"scala": {"a.scala", `trait Shape { def area(): Int }
class Circle extends Shape { def area(): Int = 0 }
class Ring extends Circle { override def area(): Int = 0 }
class Field { def area(): Int = 0 }
def f(s: Shape) = s.area() // via:Shape.area
def g(c: Circle) = c.area() // via:Circle.area
def h(f: Field) = f.area()
`},
	"cpp": {"a.cpp", `struct Shape { virtual int area() = 0; };
struct Circle : Shape { int area() { return 0; } };
struct Ring : public Circle { int area() { return 0; } };
struct Field { int area() { return 0; } };
int f(Shape *s) { return s->area(); } // via:Shape.area
int g(Circle &c) { return c.area(); } // via:Circle.area
int h(Field f) { return f.area(); }
`},
}

func TestImplementationsAndVirtualCallsInEachLanguage(t *testing.T) {
	requireGrammars(t)
	for language, c := range hierarchyCases {
		t.Run(language, func(t *testing.T) {
			sources := files{"p/" + c.file: c.text}
			f := newFixture(t, sources)
			assertLines(t, f.listImplementations("Shape"), c.file+":2 Circle<Shape", c.file+":3 Ring<Shape")
			assertLines(t, f.listImplementations("Shape.area"), c.file+":2 Circle.area<Shape.area", c.file+":3 Ring.area<Shape.area")
			f.assertMarkers(sources, search.ReferencesQuery{Name: "Ring.area"})
		})
	}
}

func TestPythonBaseCallsDispatchToOverrides(t *testing.T) {
	requireGrammars(t)
	sources := files{
		"p/base.py": "class Shape:\n  def area(self): pass\n  def twice(self): self.area() # via:Shape.area\n",
		"p/ring.py": "from base import Shape as Base\nclass Ring(Base):\n  def area(self):\n    super().area()\n    Base.area(self)\n",
	}
	f := newFixture(t, sources)
	f.assertMarkers(sources, search.ReferencesQuery{Name: "Ring.area"})
	assertLines(t, f.listImplementations("Shape"), "ring.py:2 Ring<Shape")
	assertLines(t, f.listImplementations("Shape.area"), "ring.py:3 Ring.area<Shape.area")
}

func TestRustImplBlocksImplementTraits(t *testing.T) {
	requireGrammars(t)
	sources := files{
		"p/src/lib.rs": "mod ring;\npub trait Shape { fn area(&self); }\npub struct Ring;\nfn f(s: &dyn Shape) { s.area() } // via:Shape.area\n",
		"p/src/ring.rs": "use crate::{Ring, Shape};\nimpl Shape for Ring {\n fn area(&self) {}\n}\n" +
			"impl std::fmt::Display for Ring {}\n",
	}
	f := newFixture(t, sources)
	f.assertMarkers(sources, search.ReferencesQuery{Name: "Ring::area"})
	assertLines(t, f.listImplementations("Shape"), "src/ring.rs:2 Ring<Shape")
	assertLines(t, f.listImplementations("Shape::area"), "src/ring.rs:3 Ring.area<Shape.area")
	assertLines(t, f.listImplementations("fmt::Display"), "src/ring.rs:5 Ring<")
}

func TestJavaOverridesMatchParameterTypes(t *testing.T) {
	requireGrammars(t)
	sources := files{
		"p/Sink.java": "interface Sink<T> {\n void put(T value);\n}\n",
		"p/Use.java": `class Base { public void put(String s) {} }
class Joined extends Base implements Sink<String> {}
class Numbers implements Sink<Long>, Runnable {
 public void put(String unrelated) {}
 public void put(Long n) {}
 public void run() {}
 Sink<String> other(Sink<String> sink) {
  sink.put(""); // via:Sink.put
  return new Sink<String>() {
   public void put(String s) {}
  };
 }
}`,
	}
	f := newFixture(t, sources)
	f.assertMarkers(sources, search.ReferencesQuery{Name: "Base.put"})
	assertLines(t, f.listImplementations("Sink"), "Use.java:2 Joined<Sink", "Use.java:3 Numbers<Sink", "Use.java:9 Numbers.other<Sink")
	assertLines(t, f.listImplementations("Sink.put"), "Use.java:1 Base.put<Sink.put", "Use.java:5 Numbers.put<Sink.put", "Use.java:10 Numbers.other.put<Sink.put")
	assertLines(t, f.listImplementations("Runnable.run"), "Use.java:6 Numbers.run<")
}
