package graph_test

import (
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"tessera/search"
)

// assertMarkers runs query, and compares the results with the markers in sources. A line that ends with "is:A.f"
// must resolve to A.f, one with "via:I.f" must dispatch through I.f, and one with "name" must match by name only. No
// other line may be listed.
func (f *fixture) assertMarkers(sources files, query search.ReferencesQuery) {
	t := f.TB
	t.Helper()
	var expected, actual []string
	for _, name := range slices.Sorted(maps.Keys(sources)) {
		_, path, _ := strings.Cut(name, "/")
		for i, line := range strings.Split(sources[name], "\n") {
			marker := line[strings.LastIndexByte(line, ' ')+1:]
			if strings.HasPrefix(marker, "is:") || strings.HasPrefix(marker, "via:") || marker == "name" {
				expected = append(expected, fmt.Sprintf("%s:%02d %s", path, i+1, marker))
			}
		}
	}
	query.Limit = -1
	for _, r := range must(f.openView(search.Scope{}).FindReferences(t.Context(), query))(t).Results {
		marker := "name"
		switch {
		case r.Confidence == search.Resolved && r.Via == "":
			marker = "is:" + r.Target.QualifiedName
		case r.Confidence == search.ByName && r.Via != "" && r.Target == search.Target{}:
			marker = "via:" + r.Via
		case r.Via != "":
			t.Errorf("%+v has both a resolved target and Via", r)
		}
		actual = append(actual, fmt.Sprintf("%s:%02d %s", r.FilePath, r.Line, marker))
	}
	slices.Sort(actual)
	assertLines(t, slices.Compact(actual), expected...)
}

func assertMarkers(t *testing.T, sources files, query search.ReferencesQuery) {
	t.Helper()
	newFixture(t, sources).assertMarkers(sources, query)
}

func TestGoTypesAreFollowedAcrossFiles(t *testing.T) {
	assertMarkers(t, files{
		"p/go.mod": "module p\n",
		"p/other/other.go": `package other
import "iter"
type Cache struct{}
func (c *Cache) Set(key string) {}
type Flags struct{}
func (f Flags) Set(key string) {}
func New() *Cache { return nil }
func Open() (Flags, *Cache, error)
var Default = New()
type Store struct {
	Main   *Cache
	ByName map[string][]*Cache
	Make   func() *Cache
	Feed   chan *Cache
}
func (s *Store) All() iter.Seq2[Flags, *Cache]
type Wrapped struct{ *Cache }
type Same = Cache
type Caches []*Cache
type Box[T any] struct{ Value T }
func (b Box[E]) Get() E
func First[T any](list []T) T
func Map[A, B any](a A, f func(A) B) B
`,
		"p/use.go": `package p
import (
	"net/url"
	"slices"
	"sync/atomic"
	"example.com/lib"
	"p/other"
)
func f(s *other.Store, w other.Wrapped, same other.Same, list other.Caches, box other.Box[*other.Cache], p atomic.Pointer[other.Cache], u url.URL) {
	c := other.New()
	c.Set("") // is:Cache.Set
	flags, second, _ := other.Open()
	flags.Set("")
	second.Set("") // is:Cache.Set
	other.Default.Set("") // is:Cache.Set
	s.Main.Set("") // is:Cache.Set
	s.ByName["a"][0].Set("") // is:Cache.Set
	s.Make().Set("") // is:Cache.Set
	(<-s.Feed).Set("") // is:Cache.Set
	for key, value := range s.All() {
		key.Set("")
		value.Set("") // is:Cache.Set
	}
	w.Set("") // is:Cache.Set
	w.Cache.Set("") // is:Cache.Set
	same.Set("") // is:Cache.Set
	list[0].Set("") // is:Cache.Set
	box.Value.Set("") // is:Cache.Set
	box.Get().Set("") // is:Cache.Set
	other.First(list).Set("") // is:Cache.Set
	other.First[other.Flags](nil).Set("")
	other.Map(1, func(int) *other.Cache { return nil }).Set("") // is:Cache.Set
	slices.Clone(list)[0].Set("") // is:Cache.Set
	p.Load().Set("") // is:Cache.Set
	for _, test := range []struct{ cache *other.Cache }{} {
		test.cache.Set("") // is:Cache.Set
	}
	u.Query().Set("")
	lib.Open("").Header().Set("")
	lib.Must(c).Set("") // name
	generated().Set("") // name
	generated().Set("", "")
}
`,
	}, search.ReferencesQuery{Name: "Cache.Set"})
}

func TestGoImportBindsDeclaredPackageName(t *testing.T) {
	assertMarkers(t, files{
		"p/go.mod":            "module p\n",
		"p/key-store/open.go": "package keys\ntype Store struct{}\nfunc Open() Store\nfunc (Store) Close() {}\n",
		"p/use.go": `package p
import ("p/generated"; "p/key-store")
func f() {
	keys.Open().Close() // is:Store.Close
	generated.Open().Close() // name
}`,
	}, search.ReferencesQuery{Name: "Store.Close"})
}

func TestJavaTypesAreFollowedAcrossFiles(t *testing.T) {
	requireGrammars(t)
	assertMarkers(t, files{
		"p/a/Item.java":  "package a;\npublic class Item {\n public int price;\n public int price() { return 0; }\n}\n",
		"p/a/Offer.java": "package a;\npublic class Offer { public int price() { return 0; } }\n",
		"p/a/Shelf.java": `package a;
import java.util.*;
public class Shelf<T> {
  public interface Visitor<V> { void visit(Offer offer, V value); }
  public enum Size { BIG; public Item sample() { return null; } }
  public record Pair(Item item) {}
  public T top;
  public Map<String, List<T>> byName() { return null; }
  public void each(Visitor<T> visitor) {}
  public static <R> R load(Class<R> type) { return null; }
  public static Item pick(int index) { return null; }
  public static Offer pick(String name) { return null; }
}
`,
		"p/a/Items.java": "package a;\npublic class Items extends Shelf<Item> {}\n",
		"p/b/Use.java": `package b;
import a.*;
import com.vendor.Quote;
import java.util.function.Consumer;
class Use extends Items {
  void f(Items items, Item[] array, Shelf.Pair pair, Quote quote, Object any) {
    top.price(); // is:Item.price
    items.byName().get("").get(0).price(); // is:Item.price
    for (var entry : byName().entrySet()) entry.getValue().iterator().next().price(); // is:Item.price
    each((offer, item) -> {
      offer.price();
      item.price(); // is:Item.price
    });
    byName().values().stream().map(list -> list.get(0)).forEach(x -> x.price()); // is:Item.price
    byName().get("").stream().map(Item::price); // is:Item.price
    Consumer<Item> consumer = x -> x.price(); // is:Item.price
    array[0].price(); // is:Item.price
    pair.item().price(); // is:Item.price
    Shelf.Size.values()[0].sample().price(); // is:Item.price
    Shelf.load(Item.class).price(); // is:Item.price
    Shelf.load(Offer.class).price();
    Shelf.pick(1).price(); // is:Item.price
    Shelf.pick("a" + 1).price();
    ((Item) any).price(); // is:Item.price
    new Item() {
      int twice() {
        return 2 * price(); // is:Item.price
      }
    };
    quote.price();
    quote.best().price();
    Generated.make().price(); // name
    Generated.make().price(1);
  }
}
`,
	}, search.ReferencesQuery{Name: "Item.price"})
}

func TestArgumentsSelectOverload(t *testing.T) {
	requireGrammars(t)
	f := newFixture(t, files{
		"p/Base.java":    "class Base {\n void put(String s) {}\n void put(Object o) {}\n void put(int a, int b) {}\n}\n",
		"p/Derived.java": "class Derived extends Base {\n void put(long n) {}\n void put(Base b) {}\n void put(String... all) {}\n}\n",
		"p/Use.java": `class Use { void f(Derived h) {
 h.put("");
 h.put(1);
 h.put(h);
 h.put(new int[0]);
 h.put(1, 2);
 h.put("", "");
 h.put(Generated.value());
}}`,
	})
	var actual []string
	for _, r := range must(f.openView(search.Scope{}).FindReferences(t.Context(), search.ReferencesQuery{Name: "put"}))(t).Results {
		actual = append(actual, fmt.Sprintf("%d %s:%d", r.Line, r.Target.FilePath, r.Target.Line))
	}
	assertLines(t, actual, "2 Base.java:2", "3 Derived.java:2", "4 Derived.java:3", "5 Base.java:3", "6 Base.java:4", "7 Derived.java:4", "8 :0")
}

func TestVisibilityExcludesMatchByName(t *testing.T) {
	requireGrammars(t)
	const call = " { void f() { Generated.make().run(); } }"
	sources := files{"p/a/Near.java": "package a;\nclass Near" + call, "p/b/Far.java": "package b;\nclass Far" + call}
	for modifier, expected := range map[string][]string{"private": nil, "": {"a/Near.java:2"}, "public": {"a/Near.java:2", "b/Far.java:2"}} {
		sources["p/a/Job.java"] = "package a;\npublic class Job { " + modifier + " void run() {} }\n"
		assertLines(t, newFixture(t, sources).listReferences(search.ReferencesQuery{Name: "Job.run"}), expected...)
	}
}

func TestInferenceIgnoresOutOfScopeFiles(t *testing.T) {
	f := newFixture(t, files{
		"p/a/cache.go":  "package a\ntype Cache struct{}\nfunc (Cache) Set() {}\n",
		"p/a/hidden.go": "package a\nfunc New() Cache\n",
		"p/a/use.go":    "package a\nfunc f() { New().Set() }\n",
	})
	query := search.ReferencesQuery{Name: "Cache.Set"}
	assertLines(t, f.listReferences(query), "a/use.go:2 a/cache.go:Cache.Set")
	scopedResults := must(f.openView(search.Scope{Paths: []string{"a/cache.go", "a/use.go"}}).FindReferences(t.Context(), query))(t).Results
	if len(scopedResults) != 1 || formatReference(scopedResults[0]) != "a/use.go:2" {
		t.Errorf("references = %+v, expected one match by name", scopedResults)
	}
}

func TestCyclicAndExponentialTypesTerminate(t *testing.T) {
	var text strings.Builder
	text.WriteString(`package p
type T struct{}
func (T) Run() {}
func (t T) Next() T
type A struct{ B }
type B struct{ A }
type C = D
type D = C
type Grow[E any] struct{ Grow[Grow[E]] }
var x, y = y, x
func pair[E any](a, b E) E
var v0 = missing()
`)
	for i := range 60 {
		fmt.Fprintf(&text, "var v%d = pair(v%d, v%[2]d)\n", i+1, i)
	}
	text.WriteString("func f(a A, c C, g Grow[int], t T) {\na.Run()\nc.Run()\ng.Run()\nx.Run()\nv60.Run()\n")
	text.WriteString("t" + strings.Repeat(".Next()", 50) + ".Run()\nt" + strings.Repeat(".Next()", 5000) + ".Run()\n}\n")
	actual := newFixture(t, files{"p/p.go": text.String()}).listReferences(search.ReferencesQuery{Name: "T.Run"})
	assertLines(t, actual, "p.go:79 p.go:T.Run", "p.go:75", "p.go:77", "p.go:78", "p.go:80")
}

func TestNotesListUnparsedFilesThatContainName(t *testing.T) {
	view := newFixture(t, files{
		"p/cart.go":   "package p\nfunc Total() {}\nfunc Other() {}\n",
		"p/page.tmpl": "{{ Total }}\n",
		"p/broken.go": "package p\nfunc f() {\n\tif Total( {\n",
		"p/README.md": "Other adds up.\n",
	}).openView(search.Scope{})
	for _, notes := range [][]string{
		must(view.FindReferences(t.Context(), search.ReferencesQuery{Name: "Total"}))(t).Notes,
		must(view.FindDependents(t.Context(), search.ImpactQuery{Name: "Total"}))(t).Notes,
	} {
		assertNote(t, notes, "no outline of references (page.tmpl)")
		assertNote(t, notes, "only partially parsed (broken.go)")
	}
	if notes := must(view.FindReferences(t.Context(), search.ReferencesQuery{Name: "Other"}))(t).Notes; notes != nil {
		t.Errorf("a mention in documentation produced the notes %q", notes)
	}
}

// In each language, Cache and Flags both have a method called set, and the types and their uses are in different
// files.
var typedLanguageCases = map[string]files{
	"csharp": {
		"p/Lib.cs": `using System.Collections.Generic;
using System.Threading.Tasks;
public class Cache { public void set() {} }
public class Flags { public void set() {} }
public delegate void Visit(Flags f, Cache c);
public partial class Store { public List<Cache> All { get; } public Task<Cache> Load() => null; public void Each(Visit v) {} }
public class Base { public Cache Inherited; }
public static class More { public static Cache AsCache(this string s) => null; }
`,
		"p/Part.cs": "public partial class Store : Base {}\n",
		"p/Use.cs": `using System.Linq;
class Use { async void F<T>(Store s, T t, System.Uri u, dynamic d) where T : Cache {
 s.All[0].set(); // is:Cache.set
 (await s.Load())?.set(); // is:Cache.set
 foreach (var c in s.All.Where(x => true)) c.set(); // is:Cache.set
 s.Each((f, c) => {
  f.set();
  c.set(); // is:Cache.set
 });
 s.Inherited.set(); // is:Cache.set
 "".AsCache().set(); // is:Cache.set
 t.set(); // is:Cache.set
 u.set();
 d.set(); // name
 d.set(1);
}}`,
	},
	"kotlin": {
		"p/Lib.kt": `class Cache { fun set() {} }
class Flags { fun set() {} }
open class Store(val all: List<Cache>) {
 fun main() = all[0]
 fun each(n: Int, f: (Flags, Cache) -> Unit) {}
}
fun String.asCache(): Cache? = null
`,
		"p/Use.kt": `fun f(s: Store, other: Store) {
 s.main().set() // is:Cache.set
 for (c in s.all) c.set() // is:Cache.set
 s.all.filter { true }.forEach { it.set() } // is:Cache.set
 s.each(1) { f, c ->
  f.set()
  c.set() // is:Cache.set
 }
 "".asCache()!!.set() // is:Cache.set
 s.main().let { it.set() } // is:Cache.set
 if (other is Cache) other.set() // is:Cache.set
 s.main().apply { set() } // is:Cache.set
 generated().set(1)
}
`,
	},
	"swift": {
		"p/Lib.swift": "class Cache { func set() {} }\nclass Flags { func set() {} }\nclass Store {\n var all: [Cache]\n func load() -> Cache? {}\n func flags() -> Flags {}\n}\n",
		"p/Use.swift": `func f(s: Store) {
 s.all[0].set() // is:Cache.set
 for c in s.all { c.set() } // is:Cache.set
 s.all.forEach { $0.set() } // is:Cache.set
 guard let c = try s.load() else { return }
 c.set() // is:Cache.set
 s.flags().set()
}
`,
	},
	"scala": {
		"p/Lib.scala": "class Cache { def set(): Unit = () }\nclass Flags { def set(): Unit = () }\nclass Box[T](val value: T) {\n def each(f: (T) => Unit): Unit = ()\n def flags(): Flags = null\n def get: T = value\n}\n",
		"p/Use.scala": `def f(b: Box[Cache]) = {
 b.value.set() // is:Cache.set
 b.each(c => c.set()) // is:Cache.set
 b.get.set() // is:Cache.set
 b.flags().set()
}
`,
	},
	"php": {
		"p/lib.php": "<?php\nclass Cache { function set() {} }\nclass Flags { function set() {} }\nclass Store {\n public Flags $flags;\n function load(): ?Cache {}\n static function open(): static {}\n}\n",
		"p/use.php": `<?php
$s = Store::open();
$s->load()->set(); // is:Cache.set
(new Store())->load()?->set(); // is:Cache.set
$s->flags->set();
`,
	},
}

func TestEachTypedLanguageFollowsTypesAcrossFiles(t *testing.T) {
	requireGrammars(t)
	for language, sources := range typedLanguageCases {
		t.Run(language, func(t *testing.T) { assertMarkers(t, sources, search.ReferencesQuery{Name: "Cache.set"}) })
	}
}
