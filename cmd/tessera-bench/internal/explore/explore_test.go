package explore

import (
	"testing"

	"tessera/internal/fixture"
	"tessera/search"
)

func TestClassifyRequiresEveryLineOfABody(t *testing.T) {
	x := search.Exploration{
		Excerpts: []search.Excerpt{{FilePath: "a.go", Code: "1:a\n2:b\n3-3:…\n4:d\n"}},
		Omitted:  []search.SymbolRange{{FilePath: "a.go", StartLine: 10, EndLine: 12}},
	}
	for expected, f := range map[outcome]function{
		whole:  {FilePath: "a.go", StartLine: 1, EndLine: 2},
		cut:    {FilePath: "a.go", StartLine: 1, EndLine: 4},
		listed: {FilePath: "a.go", StartLine: 11, EndLine: 12},
		absent: {FilePath: "b.go", StartLine: 1, EndLine: 2},
	} {
		fixture.AssertEqual(t, "outcome", classify(x, f), expected)
	}
}
