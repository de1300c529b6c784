package outline

import (
	"cmp"
	"flag"
	"fmt"
	"os"
	"path/filepath"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"tessera/internal/lang"
	"tessera/internal/outline/builder"
	"tessera/internal/syntax"
)

var update = flag.Bool("update", false, "rewrite the expected outlines in testdata")

// divider separates a fixture's source from its expected outline.
const divider = "-- outline --\n"

func findFixture(t testing.TB, language string) string {
	t.Helper()
	paths, err := filepath.Glob("languages/*/testdata/" + language + ".txt")
	if err != nil || len(paths) != 1 {
		t.Fatalf("expected one fixture for %s, found %q (%v)", language, paths, err)
	}
	return paths[0]
}

func readFixture(t testing.TB, language string) (source, expected string) {
	t.Helper()
	data, err := os.ReadFile(findFixture(t, language))
	if err != nil {
		t.Fatal(err)
	}
	source, expected, _ = strings.Cut(strings.ReplaceAll(string(data), "\r\n", "\n"), divider)
	return source, expected
}

func newParser(t testing.TB) *Parser {
	p := NewParser()
	t.Cleanup(p.Close)
	return p
}

// formatOutline prints an outline. A symbol's lines are "doc/start-end", and a
// reference is "kind:qualifier<receiver>.name(arguments)".
func formatOutline(o syntax.Outline, source string) string {
	var out strings.Builder
	if o.Package != "" {
		fmt.Fprintf(&out, "package %s\n", o.Package)
	}
	for _, i := range o.Imports {
		fmt.Fprintf(&out, "%d import %s name=%s alias=%s", i.Line, i.Path, i.Name, i.Alias)
		if i.Scope != "" {
			out.WriteString(" in " + i.Scope)
		}
		if i.Exported {
			out.WriteString(" exported")
		}
		out.WriteString("\n")
	}
	for _, s := range o.Symbols {
		kind := s.Kind.String()
		if s.Declaration {
			kind = "declared " + kind
		}
		fmt.Fprintf(&out, "%d/%d-%d %s %s %q%s\n", s.DocLine, s.StartLine, s.EndLine, kind, s.QualifiedName(),
			source[s.Signature.Start:s.Signature.End], formatTypeInfo(s.TypeInfo))
	}
	for _, i := range o.Impls {
		fmt.Fprintf(&out, "%d-%d impl %v for %v in %s\n", i.StartLine, i.EndLine, i.Base, i.Type, i.Container)
	}
	for i, r := range o.Refs {
		if i == 0 || o.Refs[i-1].Line != r.Line {
			fmt.Fprintf(&out, "%d refs", r.Line)
		}
		out.WriteString(" " + formatRef(r))
		if i == len(o.Refs)-1 || o.Refs[i+1].Line != r.Line {
			out.WriteString("\n")
		}
	}
	return out.String()
}

func formatTypeInfo(t syntax.TypeInfo) (s string) {
	for i, word := range []string{"private", "package", "static", "alias", "anonymous"} {
		if t.Modifiers&(1<<i) != 0 {
			s += " " + word
		}
	}
	if t.ReceiverType != nil {
		s += " of " + t.ReceiverType.String()
	}
	if t.TypeParameters != nil {
		s += fmt.Sprint(" ", t.TypeParameters)
	}
	if t.Type != nil {
		s += " " + t.Type.String()
	}
	if t.Bases != nil {
		s += fmt.Sprint(" extends ", t.Bases)
	}
	return s
}

func formatRef(r syntax.Ref) string {
	s := r.Qualifier
	if r.Receiver != nil && r.Receiver.String() != s {
		s += "<" + r.Receiver.String() + ">"
	}
	s = builder.Qualify(s, r.Name) + strings.TrimPrefix(strings.TrimPrefix(r.Args.String(), "?"), "tuple")
	if r.Kind != syntax.Use {
		s = r.Kind.String() + ":" + s
	}
	return s
}

func TestFixtures(t *testing.T) {
	p := newParser(t)
	for _, language := range ListLanguages() {
		t.Run(language, func(t *testing.T) {
			source, expected := readFixture(t, language)
			o, err := p.Parse("", language, []byte(source))
			if err != nil {
				t.Error(err)
			}
			actual := formatOutline(o, source)
			if *update {
				if err := os.WriteFile(findFixture(t, language), []byte(source+divider+actual), 0o644); err != nil {
					t.Fatal(err)
				}
			} else if actual != expected || len(o.Symbols) == 0 {
				t.Errorf("got:\n%s\nexpected:\n%s", actual, cmp.Or(expected, "some symbols"))
			}
		})
	}
}

func listSymbolNames(o syntax.Outline) []string {
	var names []string
	for _, s := range o.Symbols {
		names = append(names, s.QualifiedName())
	}
	return names
}

// References in a language without a dialect would be stored, and never found.
func TestReadersMatchLanguageDeclarations(t *testing.T) {
	p := newParser(t)
	for _, language := range ListLanguages() {
		if !slices.Contains(lang.ListNames(), language) {
			t.Errorf("package lang does not declare %q", language)
			continue
		}
		source, _ := readFixture(t, language)
		o, _ := p.Parse("", language, []byte(source))
		if family := lang.Lookup(language).Family; (family == "") != (len(o.Refs) == 0) {
			t.Errorf("%s has %d references and the family %q; it needs both or neither", language, len(o.Refs), family)
		}
	}
}

func TestUnknownLanguagesAndEmptyFilesHaveEmptyOutlines(t *testing.T) {
	p := newParser(t)
	if o, err := p.Parse("", "zig", []byte("func f() {}")); err != nil || !reflect.DeepEqual(o, syntax.Outline{}) {
		t.Errorf("zig: got %+v, %v", o, err)
	}
	for _, language := range ListLanguages() {
		if o, err := p.Parse("", language, nil); err != nil || !reflect.DeepEqual(o, syntax.Outline{}) {
			t.Errorf("%s: got %+v, %v", language, o, err)
		}
	}
}

func TestOutlinesOutliveTheirTextAndTheNextParse(t *testing.T) {
	p := newParser(t)
	var outlines []syntax.Outline
	for _, language := range ListLanguages() {
		source, _ := readFixture(t, language)
		text := []byte(source)
		o, _ := p.Parse("", language, text)
		clear(text)
		outlines = append(outlines, o)
	}
	for i, language := range ListLanguages() {
		if source, expected := readFixture(t, language); formatOutline(outlines[i], source) != expected {
			t.Errorf("the outline of %s changed", language)
		}
	}
}

// A scanner that keeps state outside its parser fails only when two parsers run concurrently.
func TestConcurrentParsersMatchSequentialResult(t *testing.T) {
	parsers := []*Parser{newParser(t), newParser(t), newParser(t)}
	for _, language := range ListLanguages() {
		source, _ := readFixture(t, language)
		text := []byte(strings.Repeat(source, 4))
		expected, _ := parsers[0].Parse("", language, text)
		var workers sync.WaitGroup
		for _, p := range parsers {
			workers.Go(func() {
				for range 3 {
					if actual, _ := p.Parse("", language, text); !reflect.DeepEqual(actual, expected) {
						t.Errorf("the outline of %s differs", language)
					}
				}
			})
		}
		workers.Wait()
	}
}

func TestConcurrentLuaParsersKeepEveryFunction(t *testing.T) {
	const functions = 100
	var source strings.Builder
	for i := range functions {
		fmt.Fprintf(&source, "--[==[ Gives ]] %d. ]==]\nfunction f%[1]d()\n  return 'a' .. \"b\" .. [[\nend]]\nend\n", i)
	}
	var workers sync.WaitGroup
	for range 4 {
		p := newParser(t)
		workers.Go(func() {
			for range 75 {
				if o, err := p.Parse("", "lua", []byte(source.String())); len(o.Symbols) != functions || err != nil {
					t.Errorf("got %d functions and %v", len(o.Symbols), err)
					return
				}
			}
		})
	}
	workers.Wait()
}

func BenchmarkParse(b *testing.B) {
	for _, language := range ListLanguages() {
		b.Run(language, func(b *testing.B) {
			source, _ := readFixture(b, language)
			p, text := newParser(b), []byte(source)
			b.SetBytes(int64(len(text)))
			b.ReportAllocs()
			for b.Loop() {
				if _, err := p.Parse("", language, text); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
