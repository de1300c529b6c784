//go:build cgo

package outline

import (
	"path/filepath"
	"strings"
	"testing"

	"github.com/rogpeppe/go-internal/txtar"
)

func TestRecentSyntaxIsOutlinedWithoutErrors(t *testing.T) {
	var samples []txtar.File
	paths, _ := filepath.Glob("languages/*/testdata/modern.txtar") // the pattern is valid
	for _, path := range paths {
		archive, err := txtar.ParseFile(path)
		if err != nil {
			t.Fatal(err)
		}
		samples = append(samples, archive.Files...)
	}
	if len(samples) == 0 {
		t.Fatal("no samples found")
	}
	p := newParser(t)
	for _, sample := range samples {
		language, expected, _ := strings.Cut(sample.Name, " ")
		o, err := parseChecked(t, p, language, string(sample.Data))
		if actual := strings.Join(listSymbolNames(o), " "); actual != expected || err != nil {
			t.Errorf("%s: got %q, %v; expected %q", language, actual, err, expected)
		}
	}
}

func TestRewrittenFileNeedsNoFinalNewline(t *testing.T) {
	p := newParser(t)
	o, err := parseChecked(t, p, "csharp", "class Outbox {}\nclass Bounce(string why) : Exception(why);")
	if actual := strings.Join(listSymbolNames(o), " "); actual != "Outbox Bounce" || err != nil {
		t.Errorf("got %q, %v", actual, err)
	}
	_, _ = parseChecked(t, p, "java", "import module java.base;\nvoid main() { a()=; }\nclass A extends B")
}
