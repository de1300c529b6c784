package search_test

import (
	"errors"
	"fmt"
	"strings"
	"testing"

	"tessera/indexer"
	"tessera/internal/fixture"
	"tessera/internal/store"
	"tessera/schema"
	"tessera/search"
)

// collectExplanations returns every error and note that v produces for a path with no result.
func collectExplanations(t *testing.T, v *search.View, path string) string {
	t.Helper()
	_, notFound := v.ReadFile(t.Context(), search.ReadQuery{FilePath: path})
	if !errors.Is(notFound, search.ErrFileNotFound) {
		t.Fatalf("%s: error = %v, expected ErrFileNotFound", path, notFound)
	}
	filtered, err := v.Grep(t.Context(), search.GrepQuery{Pattern: "needle", Path: path})
	fixture.Must(t, err)
	unfiltered, err := v.Grep(t.Context(), search.GrepQuery{Pattern: "needle"})
	fixture.Must(t, err)
	return fmt.Sprintf("read: %v\nfiltered: %v\nunfiltered: %v", strings.ReplaceAll(notFound.Error(), "\n", " "), filtered.Notes, unfiltered.Notes)
}

func TestExcludedPathIsReportedWithCause(t *testing.T) {
	p := newTestProject(t, files{"a.go": "", ".tesseraignore": "\ngen/\n", "gen/a.go": "needle", "node_modules/a.js": "needle", ".env": "needle", "a.bin": "\x00needle"})
	for path, cause := range map[string]string{
		"gen/a.go": "it is ignored by .tesseraignore:2: gen/", "node_modules/a.js": "node_modules/ is ignored by default",
		".env": "the security tier excludes names like .env*", "a.bin": "a.bin is not text",
	} {
		text := collectExplanations(t, p.openView(), path)
		if strings.Count(text, path+" is not indexed: "+cause) != 2 {
			t.Errorf("%s: unexpected explanations: %s", path, text)
		}
		fixture.AssertContains(t, text, `unfiltered: [Not searched: 1 file in the security tier; 2 directories ignored (gen/, node_modules/).]`)
	}
	notes, err := p.openView().CheckPaths(t.Context(), []string{"*.go", "gen/**", "scr/**"})
	fixture.Must(t, err)
	fixture.AssertElements(t, "notes", notes,
		`The path "gen/**" matches no indexed file. gen is not indexed: it is ignored by .tesseraignore:2: gen/.`,
		`The path "scr/**" matches no indexed file. Paths are relative to the project root, as in src/**.`)
}

func TestPathScopedViewCannotDetectWhichHiddenPathsExist(t *testing.T) {
	baseline := newTestProject(t, files{"pub/a.go": "", ".tesseraignore": "gen/\nold/\n", "pub/old/b.go": "", "pub/.env.local": ""})
	withHiddenFiles := newTestProject(t, files{
		"pub/a.go": "", ".tesseraignore": "gen/\nold/\n", "pub/gen/a.go": "needle", "pub/.env": "needle",
		"deal/gen/a.go": "needle", "deal/a.bin": "\x00", "deal/.tesseraignore": "a.go\n",
	})
	for _, path := range []string{"pub/gen/a.go", "pub/.env", "deal/gen/a.go", "deal/a.bin", "deal/a.go"} {
		text := collectExplanations(t, withHiddenFiles.openView("pub/**"), path)
		fixture.AssertElements(t, path, []string{text}, collectExplanations(t, baseline.openView("pub/**"), path))
		if strings.Contains(text, ".tesseraignore") || strings.Contains(text, "is not indexed") != strings.HasPrefix(path, "pub/") {
			t.Errorf("%s: unexpected explanations: %s", path, text)
		}
	}
}

func TestPathScopedViewHidesWatchFailureCause(t *testing.T) {
	dataDir, err := schema.Open(t.TempDir())
	fixture.Must(t, err)
	defer dataDir.Close()
	registered, err := indexer.New(dataDir, indexer.Options{}).Register(t.Context(), fixture.NewTree(t, "app", nil).Dir, "")
	fixture.Must(t, err)
	fixture.Must(t, store.Unwrap(dataDir).Catalog.SetWatchWarning(t.Context(), registered.ID, "Not watched (open deal/a: denied)"))
	p := testProject{t: t, id: registered.ID, engine: search.New(dataDir)}
	defer p.engine.Close()
	status, err := p.openView("pub/**").GetStatus(t.Context())
	fixture.Must(t, err)
	if note := status[0].WatchNote; note == "" || strings.Contains(note, "deal") {
		t.Errorf("WatchNote = %q, expected a note without the out-of-scope path", note)
	}
}
