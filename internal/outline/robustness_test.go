package outline

import (
	"errors"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"tessera/internal/syntax"
)

// parseChecked parses source and checks the invariants of an outline, which apply to any input.
func parseChecked(t *testing.T, p *Parser, language, source string) (syntax.Outline, error) {
	t.Helper()
	o, err := p.Parse("", language, []byte(source))
	fail := func(value any) {
		t.Helper()
		t.Fatalf("%s: bad %T %+v in %.2000q", language, value, value, source)
	}
	if err != nil && err != ErrSyntax && err != ErrTimeout { //nolint:errorlint // a wrapped error is a recovered panic
		fail(err)
	}
	lines, line := strings.Count(source, "\n")+1, 1
	for _, s := range o.Symbols {
		span := s.Signature
		if s.Name == "" || !utf8.ValidString(s.QualifiedName()) ||
			s.DocLine < 1 || s.DocLine > s.StartLine || s.StartLine < line || s.StartLine > s.EndLine || s.EndLine > lines ||
			span.Start < 0 || span.Start > span.End || span.End > len(source) || !utf8.ValidString(source[span.Start:span.End]) {
			fail(s)
		}
		line = s.StartLine
	}
	line = 1
	for _, r := range o.Refs {
		if r.Name == "" || r.Line < line || r.Line > lines || !utf8.ValidString(r.Name+r.Qualifier+r.Receiver.String()) {
			fail(r)
		}
		line = r.Line
	}
	for _, i := range o.Imports {
		if i.Path == "" && !i.Exported || i.Line < 1 || i.Line > lines {
			fail(i)
		}
	}
	return o, err
}

func FuzzParse(f *testing.F) {
	languages := ListLanguages()
	for i, language := range languages {
		source, _ := readFixture(f, language)
		f.Add(uint8(i), source)
	}
	p := newParser(f)
	f.Fuzz(func(t *testing.T, languageIndex uint8, source string) {
		_, _ = parseChecked(t, p, languages[int(languageIndex)%len(languages)], strings.ToValidUTF8(source, "é"))
	})
}

// A file is often read in the middle of an edit. A parser that has seen other
// files must then return the same outline as a new one.
func TestPartiallyEditedFilesHaveValidDeterministicOutlines(t *testing.T) {
	used, random := newParser(t), rand.New(rand.NewPCG(1, 2))
	for _, language := range ListLanguages() {
		whole, _ := readFixture(t, language)
		for range 40 {
			cut, resume := random.IntN(len(whole)), len(whole)
			if random.IntN(3) > 0 {
				resume = max(0, min(len(whole), cut+random.IntN(60)-20))
			}
			source := strings.ToValidUTF8(whole[:cut]+whole[resume:], "")
			actual, actualErr := parseChecked(t, used, language, source)
			fresh := NewParser()
			expected, expectedErr := fresh.Parse("", language, []byte(source))
			fresh.Close()
			if !reflect.DeepEqual(actual, expected) || !reflect.DeepEqual(actualErr, expectedErr) {
				t.Fatalf("%s: a used and a new parser differ on %q", language, source)
			}
		}
	}
}

func TestUnboundedLookaheadTimesOut(t *testing.T) {
	source := "CREATE TABLE first (a int);\nALTER TABLE first" + strings.Repeat(" ADD", 4000)
	if o, err := parseChecked(t, newParser(t), "sql", source); !errors.Is(err, ErrTimeout) || o.Symbols[0].Name != "first" {
		t.Errorf("got %v after %d symbols", err, len(o.Symbols))
	}
}

func TestDeepNestingAndLongMarkersAreSafe(t *testing.T) {
	const depth = 2100 // above the tree's depth limit and every scanner's stack size
	p := newParser(t)
	p.baseTimeout = 30 * time.Millisecond // some grammars take seconds to recover from these
	var indented strings.Builder
	for i := range 600 {
		indented.WriteString(strings.Repeat(" ", i) + "if a:\n")
	}
	sources := []string{indented.String()}
	for _, length := range []int{300, 1012, 1013, 1014, 1015, 1016} { // about the sizes of scanners' buffers
		marker := strings.Repeat("A", length)
		sources = append(sources, "cat <<"+marker+"\ntext\n"+marker+"\n")
	}
	for _, pair := range [][2]string{{"(", ")"}, {"{", "}"}, {"struct a {", "};"}, {`"${`, `}"`}, {`"#{`, `}"`}, {"#if a\n", "#endif\n"}, {"<<A ", "\nA\n"}} {
		sources = append(sources, "x = "+strings.Repeat(pair[0], depth)+"a"+strings.Repeat(pair[1], depth)+"\n")
	}
	for _, language := range ListLanguages() {
		for _, source := range sources {
			_, _ = parseChecked(t, p, language, source)
		}
	}
}
