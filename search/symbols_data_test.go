package search_test

import (
	"strings"
	"testing"

	"tessera/internal/fixture"
	"tessera/search"
)

func TestCodeSymbolsTakePrecedenceOverKeysAndSelectors(t *testing.T) {
	v := newTestProject(t, files{
		"a/app.yaml":  "server:\n  port: 80\n  retry_limit: 3\n  idle: 5\n",
		"a/site.css":  ".port { color: red }\n.banner { color: blue }\n",
		"z/server.go": "package z\n\nconst RetryLimit = 3\n\nfunc port() {}\n",
	}).openView()
	for _, c := range []struct{ name, kind, expected, note string }{
		{"port", "", "function port", "kind key or selector"},
		{"po*", "", "function port", ""},
		{"port", "key", "key server.port", ""},
		{"port", "selector", "selector port", ""},
		{"port", "function", "function port", ""},
		{"server.idle", "", "key server.idle", ""},
		{"id*", "", "key server.idle", ""},
		{".banner", "", "selector banner", ""},
		{"retry_limit", "", "constant RetryLimit, key server.retry_limit", "letter case"},
		{"IDLE", "", "key server.idle", "letter case"},
	} {
		page, err := v.FindSymbols(t.Context(), search.SymbolsQuery{Name: c.name, Kind: c.kind})
		fixture.Must(t, err)
		var actual []string
		for _, s := range page.Results {
			actual = append(actual, s.Kind+" "+s.QualifiedName)
		}
		if note := strings.Join(page.Notes, " "); strings.Join(actual, ", ") != c.expected || !strings.Contains(note, c.note) || c.note == "" && note != "" {
			t.Errorf("%s of kind %q: symbols = %q, notes = %q; expected %q, %q", c.name, c.kind, actual, note, c.expected, c.note)
		}
	}
}
