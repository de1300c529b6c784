package ranking

import (
	"testing"

	"tessera/search"
)

func TestChangedFunctionMatchesItsLinesAndDocComment(t *testing.T) {
	changed := findOutermostFunctions("A.java", []search.Definition{
		{QualifiedName: "A.run", StartLine: 1, EndLine: 5},
		{QualifiedName: "A.run", StartLine: 20, EndLine: 40},
		{QualifiedName: "A.run.call", StartLine: 25, EndLine: 30},
	}, []float64{5.5, 26, 39.5})
	if len(changed) != 1 {
		t.Fatalf("changed functions = %+v, expected only the second overload", changed)
	}
	for name, c := range map[string]struct {
		symbol   string
		line     int
		expected bool
	}{
		"overload":        {"A.run", 3, false},
		"field":           {"A.count", 7, false},
		"doc comment":     {"A.run", 10, true},
		"nested function": {"A.run.call", 26, true},
		"later overload":  {"A.run", 45, false},
	} {
		hit := search.Hit{FilePath: "A.java", Symbol: c.symbol, StartLine: c.line, EndLine: c.line}
		if actual := changed[0].matchesHit(hit); actual != c.expected {
			t.Errorf("%s: matchesHit = %v, expected %v", name, actual, c.expected)
		}
	}
}
