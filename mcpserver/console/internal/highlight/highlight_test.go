package highlight

import (
	"fmt"
	"strings"
	"testing"

	"tessera/internal/lang"
)

func TestTokenize(t *testing.T) {
	for _, c := range [][3]string{
		{"go", "func été(x) { return \"a\\\"//\" + `b\nc` // 1\n0x1F", "k(func) i(été)(i(x)) { k(return) s(\"a\\\"//\") + s(`b\nc`) c(// 1)\nn(0x1F)"},
		{"java", " * the end of it\n */ x.class", "c( * the end of it\n */) i(x).i(class)"},
		{"python", "def f(): '''a\n# b''' # it's", "k(def) i(f)(): s('''a\n# b''') c(# it's)"},
		{"rust", "fn f<'a>(x: &'a T) -> 'b'", "k(fn) i(f)<'i(a)>(i(x): &'i(a) i(T)) -> s('b')"},
		{"shell", "echo $# \"open", "i(echo) $# \"i(open)"},
		{"sql", "SELECT 1 /* open", "k(SELECT) n(1) c(/* open)"},
		{"markdown", "if it's // prose", "if it's // prose"},
	} {
		var actual strings.Builder
		for text, class := range Tokenize(c[1], lang.Lookup(c[0])) {
			if class != Plain {
				text = fmt.Sprintf("%.1s(%s)", class, text)
			}
			actual.WriteString(text)
		}
		if actual.String() != c[2] {
			t.Errorf("%s:\n actual %q\nexpected %q", c[0], actual.String(), c[2])
		}
	}
}

func TestKeywordsAreOfKnownLanguages(t *testing.T) {
	for name, words := range keywords {
		if l := lang.Lookup(name); l == nil || l.Name != name || !strings.HasPrefix(words, " ") || !strings.HasSuffix(words, " ") {
			t.Errorf("%s is not a language, or its keyword list is not padded with spaces", name)
		}
	}
}
