package graph_test

import (
	"fmt"
	"strings"
	"testing"

	"tessera/search"
)

// Above a dozen overloads, candidates come from an index of their parameter types.
func TestManyOverloadsSelectByArgumentType(t *testing.T) {
	requireGrammars(t)
	var overloads, types strings.Builder
	for i := range 20 {
		fmt.Fprintf(&overloads, "void put(T%d x) {}\n", i)
		fmt.Fprintf(&types, "class T%d {}\n", i)
	}
	f := newFixture(t, files{
		"p/Types.java": types.String() + "class Derived extends T7 {}\nclass Other {}\n",
		"p/Sink.java":  "class Sink {\n" + overloads.String() + "void put(Object x) {}\n}\n",
		"p/User.java":  "class User { void use(Sink s, T3 a, Derived b, Other c) {\ns.put(a);\ns.put(b);\ns.put(c);\ns.put(a);\n} }\n",
	})
	var actual []string
	for _, r := range must(f.openView(search.Scope{}).FindReferences(t.Context(), search.ReferencesQuery{Name: "Sink.put"}))(t).Results {
		actual = append(actual, fmt.Sprintf("%d -> %d", r.Line, r.Target.Line))
	}
	assertLines(t, actual, "2 -> 5", "3 -> 9", "4 -> 22", "5 -> 5")
}
