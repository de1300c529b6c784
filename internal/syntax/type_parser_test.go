package syntax

import (
	"strings"
	"testing"
)

var typeCases = map[string]string{
	"a.B<C, D[]>":                  ":a.B<:C,list(:D)>",
	"&'a mut a::B<'a, C>":          ":a.B<:C>",
	": B | null":                   ":B",
	"Outer.@Nullable Inner":        ":Outer.Inner",
	"List<? extends B>":            ":List<:B>",
	"[K: [V]]?":                    "map(:K,list(:V))",
	"[B; 4]":                       "list(:B)",
	"(A, B)":                       "tuple(:A,:B)",
	"(a: A, b?: B, c: C...) => D":  "func(:A,optional(:B),rest(:C)):D",
	"impl Fn(&A) -> B":             "func(:A):B",
	"{ a: A; /* b */ b(c: C): B }": "record(a=:A,b=func(:C):B)",
	"Pair<%, B>":                   ":Pair<?,:B>",
	"A B":                          "?",
}

func TestTypeParserAcceptsEachLanguageSyntax(t *testing.T) {
	for text, expected := range typeCases {
		if actual := (TypeParser{}).Parse(text).String(); actual != expected {
			t.Errorf("Parse(%q) = %s, expected %s", text, actual, expected)
		}
	}
	if actual := (TypeParser{UsesSquareBrackets: true}).Parse(`"dict[str, 'B']"`).String(); actual != ":dict<:str,:B>" {
		t.Errorf("quoted type with square brackets parsed as %s", actual)
	}
}

func FuzzTypeParser(f *testing.F) {
	for text := range typeCases {
		f.Add(text, false)
	}
	for _, opener := range []string{"A<", "(", "[", "{a:", "@A(", "A.@", "A&"} {
		f.Add(strings.Repeat(opener, 1000), true)
	}
	f.Fuzz(func(t *testing.T, text string, usesSquareBrackets bool) {
		n := TypeParser{UsesSquareBrackets: usesSquareBrackets}
		if unpadded, padded := n.Parse(text).String(), n.Parse(" "+text).String(); unpadded != padded && len(text) < maxTypeLength {
			t.Errorf("Parse(%q) = %s, but %s with a leading space", text, unpadded, padded)
		}
	})
}
