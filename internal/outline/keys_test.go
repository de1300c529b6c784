package outline

import (
	"fmt"
	"strings"
	"testing"

	"tessera/internal/outline/builder"
)

func TestLargeDataFileKeepsOnlyOuterKeys(t *testing.T) {
	rows := func(format string) string {
		var text strings.Builder
		for i := range builder.MaxKeys {
			fmt.Fprintf(&text, format, i)
		}
		return text.String()
	}
	p := newParser(t)
	for _, tt := range []struct{ language, source, expected string }{
		{"json", `{"version": 1, "rows": {` + rows(`"r%d": {"a": 1},`) + `}, "last": 2}`, "version rows last"},
		{"json", `[` + rows(`{"id": %d, "at": {"x": 1}},`) + `]`, "id at at.x"},
		{"json", rows("{\"id\": %d}\n"), "id"},
		{"yaml", "version: 1\nrows:\n" + rows("  r%d:\n    a: 1\n") + "last: 2\n", "version rows last"},
		{"yaml", rows("- id: %d\n  at:\n    x: 1\n"), "id at at.x"},
		{"toml", "version = 1\n[rows]\n" + rows("r%d = 1\n"), "version rows"},
		{"toml", rows("[[package]]\nid = %d\n"), "package package.id"},
	} {
		o, err := parseChecked(t, p, tt.language, tt.source)
		if actual := strings.Join(listSymbolNames(o), " "); actual != tt.expected || err != nil {
			t.Errorf("%s: got %.100q, %v; expected %q", tt.language, actual, err, tt.expected)
		}
	}
}
