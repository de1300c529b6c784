//go:build cgo

package tree

import (
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"

	sitter "github.com/smacker/go-tree-sitter"
	"github.com/smacker/go-tree-sitter/python"
)

func TestFlatTreeMatchesBindingTree(t *testing.T) {
	var p Parser
	defer p.Close()
	language := NewLanguage(python.GetLanguage())
	for _, source := range []string{"", "@a\nclass B(C):\n    def f(self, é=1):\n        return f'{é}'\n", "def f(:\n  ]] x = (1\n"} {
		expected, err := sitter.ParseCtx(t.Context(), []byte(source), python.GetLanguage())
		if err != nil {
			t.Fatal(err)
		}
		actual := p.Parse(language, source, time.Minute)
		cursor := sitter.NewTreeCursor(expected)
		compareNodes(t, actual.Root(), cursor)
		cursor.Close()
		actual.Close()
	}
}

func compareNodes(t *testing.T, actual Node, cursor *sitter.TreeCursor) {
	t.Helper()
	expected := cursor.CurrentNode()
	if actual.Type() != expected.Type() || actual.FieldName() != cursor.CurrentFieldName() || actual.Named() != expected.IsNamed() ||
		bool(actual.tree.nodes[actual.index].missing) != expected.IsMissing() || actual.Start() != int(expected.StartByte()) || actual.End() != int(expected.EndByte()) {
		t.Fatalf("got %s %q, expected %v", actual.Type(), actual.Text(), expected)
	}
	child, previous := actual.First(), actual.None()
	if cursor.GoToFirstChild() {
		for more := true; more; more = cursor.GoToNextSibling() {
			compareNodes(t, child, cursor)
			if child.Parent() != actual || child.Previous() != previous {
				t.Fatalf("%q has the wrong parent or previous sibling", child.Text())
			}
			previous, child = child, child.Next()
		}
		cursor.GoToParent()
	}
	if child.Exists() {
		t.Fatalf("%q has the extra child %q", actual.Text(), child.Text())
	}
}

func TestDeepTreesAreTruncated(t *testing.T) {
	var p Parser
	defer p.Close()
	source := strings.Repeat("[", 2*maxDepth) + strings.Repeat("]", 2*maxDepth) + "\nlast\n"
	actual := p.Parse(NewLanguage(python.GetLanguage()), source, time.Minute)
	defer actual.Close()
	depth := 0
	for n := actual.Root().FirstNamed(); n.Exists(); n = n.FirstNamed() {
		depth++
	}
	if last := actual.Root().LastNamed().Text(); !actual.TooDeep || depth != maxDepth || last != "last" {
		t.Errorf("got TooDeep %v, depth %d and last statement %q", actual.TooDeep, depth, last)
	}
}

func TestTimeoutCountsOnlyCPUTime(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("there the limit is on the time that passes")
	}
	language, source := NewLanguage(python.GetLanguage()), strings.Repeat("def f(a): return g(a, [1, 2])\n", 1000)
	parse := func(limit time.Duration) []string {
		var p Parser
		defer p.Close()
		parsed := p.Parse(language, source, limit)
		if parsed == nil {
			return nil
		}
		defer parsed.Close()
		var statements []string
		for n := range parsed.Root().Children() {
			statements = append(statements, n.Type()+n.Text())
		}
		return statements
	}
	start := time.Now()
	expected := parse(time.Minute)
	ample := 10 * time.Since(start)

	var crowd sync.WaitGroup
	for range 64 {
		crowd.Go(func() {
			if actual := parse(ample); !slices.Equal(actual, expected) {
				t.Errorf("got %d statements, expected %d", len(actual), len(expected))
			}
		})
	}
	crowd.Wait()
}
