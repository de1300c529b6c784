package graph_test

import (
	"fmt"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"tessera/indexer"
	"tessera/schema"
	"tessera/search"
)

// files maps paths to file contents. The first directory of a path is its project.
type files map[string]string

// A fixture contains indexed projects, whose IDs are assigned in name order.
type fixture struct {
	testing.TB
	root       string
	indexer    *indexer.Indexer
	engine     *search.Engine
	projectIDs map[string]int64
}

func must[T any](value T, err error) func(testing.TB) T {
	return func(t testing.TB) T {
		t.Helper()
		if err != nil {
			t.Fatal(err)
		}
		return value
	}
}

func newFixture(t testing.TB, sources files) *fixture {
	t.Helper()
	t.Setenv("HOME", t.TempDir())
	store := must(schema.Open(filepath.Join(t.TempDir(), "data")))(t)
	f := &fixture{t, t.TempDir(), indexer.New(store, indexer.Options{}), search.New(store), map[string]int64{}}
	t.Cleanup(func() {
		_ = f.engine.Close()
		_ = store.Close()
	})
	f.writeFiles(sources)
	return f
}

// writeFiles saves the changed files and reindexes their projects.
func (f *fixture) writeFiles(changed files) {
	f.Helper()
	projects := map[string]bool{}
	for name, text := range changed {
		project, _, _ := strings.Cut(name, "/")
		projects[project] = true
		name = filepath.Join(f.root, name)
		if err := os.MkdirAll(filepath.Dir(name), 0o700); err != nil {
			f.Fatal(err)
		}
		if err := os.WriteFile(name, []byte(text), 0o600); err != nil {
			f.Fatal(err)
		}
	}
	for _, name := range slices.Sorted(maps.Keys(projects)) {
		f.indexProject(name, filepath.Join(f.root, name))
	}
}

func (f *fixture) indexProject(name, dir string) {
	f.Helper()
	f.projectIDs[name] = must(f.indexer.Register(f.Context(), dir, ""))(f).ID
	must(f.indexer.Update(f.Context(), f.projectIDs[name], indexer.UpdateOptions{}))(f)
}

// openView opens scope, with all projects if scope.ProjectIDs is nil.
func (f *fixture) openView(scope search.Scope) *search.View {
	f.Helper()
	if scope.ProjectIDs == nil {
		scope.ProjectIDs = slices.Sorted(maps.Values(f.projectIDs))
	}
	v := must(f.engine.View(f.Context(), scope))(f)
	f.Cleanup(v.Close)
	return v
}

// listReferences returns the results of q as "file:line", followed by " targetFile:targetName" if resolved.
func (f *fixture) listReferences(q search.ReferencesQuery) (lines []string) {
	f.Helper()
	for _, r := range must(f.openView(search.Scope{}).FindReferences(f.Context(), q))(f).Results {
		lines = append(lines, formatReference(r))
	}
	return lines
}

func formatReference(r search.Reference) string {
	if r.Confidence == search.ByName {
		return fmt.Sprintf("%s:%d", r.FilePath, r.Line)
	}
	return fmt.Sprintf("%s:%d %s:%s", r.FilePath, r.Line, r.Target.FilePath, r.Target.QualifiedName)
}

func assertLines(t testing.TB, actual []string, expected ...string) {
	t.Helper()
	if !slices.Equal(actual, expected) {
		t.Errorf("actual:\n\t%s\nexpected:\n\t%s", strings.Join(actual, "\n\t"), strings.Join(expected, "\n\t"))
	}
}

func assertNote(t testing.TB, notes []string, substring string) {
	t.Helper()
	if !strings.Contains(strings.Join(notes, "\n"), substring) {
		t.Errorf("notes %q do not contain %q", notes, substring)
	}
}

func hasGrammars() bool { return slices.Contains(indexer.ListOutlinedLanguages(), "python") }

// requireGrammars skips the test in a build that outlines only Go.
func requireGrammars(t *testing.T) {
	if !hasGrammars() {
		t.Skip("grammars require a build with cgo")
	}
}
