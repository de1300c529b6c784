package indexer_test

import (
	"fmt"
	"log"
	"os"
	"slices"
	"strings"
	"testing"

	"tessera/indexer"
	"tessera/internal/fixture"
	internalstore "tessera/internal/store"
	"tessera/internal/store/catalog"
	"tessera/schema"
	"tessera/search"
)

type files = fixture.Files

var (
	must           = fixture.Must
	assertContains = fixture.AssertContains
)

// TestMain isolates the tests from the user's git configuration.
func TestMain(m *testing.M) {
	if fixture.IsChild() {
		m.Run()
		return
	}
	home, err := os.MkdirTemp("", "home")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(home) //nolint:errcheck // temporary directory
	for name, value := range map[string]string{
		"HOME": home, "USERPROFILE": home, "XDG_CONFIG_HOME": "", "GIT_CONFIG_GLOBAL": os.DevNull, "GIT_CONFIG_NOSYSTEM": "1",
	} {
		if err := os.Setenv(name, value); err != nil {
			log.Panic(err)
		}
	}
	m.Run()
}

// A testStore is a data directory with an indexer and a search engine.
type testStore struct {
	*indexer.Indexer
	t       *testing.T
	dir     string
	engine  *search.Engine
	catalog catalog.Catalog
}

func newStore(t *testing.T) *testStore { return openStore(t, t.TempDir(), indexer.Options{}) }

func openStore(t *testing.T, dir string, opts indexer.Options) *testStore {
	t.Helper()
	dataDir, err := schema.Open(dir)
	must(t, err)
	s := &testStore{indexer.New(dataDir, opts), t, dataDir.Dir(), search.New(dataDir), internalstore.Unwrap(dataDir).Catalog}
	t.Cleanup(func() {
		must(t, s.engine.Close())
		must(t, dataDir.Close())
	})
	return s
}

func (s *testStore) newKeeper(policy indexer.Policy) *indexer.Keeper {
	k := s.NewKeeper(policy)
	s.t.Cleanup(func() { must(s.t, k.Close()) })
	return k
}

// A testProject is a registered tree.
type testProject struct {
	*testStore
	tree fixture.Tree
	id   int64
}

func (s *testStore) register(tree fixture.Tree) testProject {
	s.t.Helper()
	p, err := s.Register(s.t.Context(), tree.Dir, "")
	must(s.t, err)
	return testProject{s, tree, p.ID}
}

func newProject(t *testing.T, content files) testProject {
	t.Helper()
	return newStore(t).register(fixture.NewTree(t, "app", content))
}

func newIndexedProject(t *testing.T, content files) testProject {
	t.Helper()
	p := newProject(t, content)
	p.update()
	return p
}

func newWatchedProject(t *testing.T, content files) (testProject, *indexer.Keeper) {
	t.Helper()
	p := newProject(t, content)
	k := p.newKeeper(indexer.Watch)
	p.sync(k)
	return p, k
}

func (p testProject) update() indexer.Report {
	p.t.Helper()
	report, err := p.Update(p.t.Context(), p.id, indexer.UpdateOptions{})
	must(p.t, err)
	return report
}

// updateExpectingError returns the error's message.
func (p testProject) updateExpectingError() string {
	p.t.Helper()
	_, err := p.Update(p.t.Context(), p.id, indexer.UpdateOptions{})
	if err == nil {
		p.t.Fatal("the update did not fail")
	}
	return err.Error()
}

// sync repeats Sync until it returns no staleness note, after which the index must be fresh.
func (p testProject) sync(k *indexer.Keeper) {
	p.t.Helper()
	fixture.WaitUntil(p.t, "the index has caught up", func() bool {
		wasIndexing := p.readStatus().State == "indexing"
		notes, err := k.Sync(p.t.Context(), []int64{p.id})
		must(p.t, err)
		return len(notes) == 0 && !wasIndexing
	})
}

// runInEachMode runs a test twice: with explicit updates, and with a watcher.
func runInEachMode(t *testing.T, content files, test func(t *testing.T, p testProject, refreshIndex func())) {
	t.Run("by update", func(t *testing.T) {
		p := newIndexedProject(t, content)
		test(t, p, func() { p.update() })
	})
	t.Run("by watching", func(t *testing.T) {
		p, k := newWatchedProject(t, content)
		test(t, p, func() { p.sync(k) })
	})
}

func (p testProject) openView() *search.View {
	p.t.Helper()
	v, err := p.engine.View(p.t.Context(), search.Scope{ProjectIDs: []int64{p.id}})
	must(p.t, err)
	return v
}

func (p testProject) readStatus() search.ProjectStatus {
	p.t.Helper()
	v := p.openView()
	defer v.Close()
	all, err := v.GetStatus(p.t.Context())
	must(p.t, err)
	return all[0]
}

func (p testProject) readNotes() string {
	v := p.openView()
	defer v.Close()
	return strings.Join(v.ListIndexWarnings(), "\n")
}

var unlimited = search.Filter{Limit: -1}

// collectResults runs a query on a new view, and formats each result.
func collectResults[R any](p testProject, query func(*search.View) (search.Page[R], error), format func(R) string) (lines []string) {
	p.t.Helper()
	v := p.openView()
	defer v.Close()
	page, err := query(v)
	must(p.t, err)
	for _, result := range page.Results {
		lines = append(lines, format(result))
	}
	return lines
}

func (p testProject) listFiles() []string {
	p.t.Helper()
	return collectResults(p, func(v *search.View) (search.Page[search.File], error) {
		return v.FindFiles(p.t.Context(), search.FilesQuery{Filter: unlimited})
	}, func(f search.File) string { return f.FilePath })
}

// grep returns path:line:text for each match.
func (p testProject) grep(pattern string) []string {
	p.t.Helper()
	return collectResults(p, func(v *search.View) (search.Page[search.Match], error) {
		return v.Grep(p.t.Context(), search.GrepQuery{Filter: unlimited, Pattern: pattern})
	}, func(m search.Match) string { return fmt.Sprintf("%s:%d:%s", m.FilePath, m.Line, m.Text) })
}

func (p testProject) findSymbols(name string) []string {
	p.t.Helper()
	return collectResults(p, func(v *search.View) (search.Page[search.Symbol], error) {
		return v.FindSymbols(p.t.Context(), search.SymbolsQuery{Filter: unlimited, Name: name})
	}, func(s search.Symbol) string { return fmt.Sprintf("%s:%d:%s", s.FilePath, s.StartLine, s.Signature) })
}

func (p testProject) search(text string) []string {
	p.t.Helper()
	return collectResults(p, func(v *search.View) (search.Page[search.Hit], error) {
		return v.Search(p.t.Context(), search.SearchQuery{Limit: 30, Text: text})
	}, func(h search.Hit) string {
		return fmt.Sprintf("%s:%d-%d %s %v %q", h.FilePath, h.StartLine, h.EndLine, h.Symbol, h.Score, h.Snippet)
	})
}

func (p testProject) assertFiles(expected ...string) {
	p.t.Helper()
	fixture.AssertElements(p.t, "files", p.listFiles(), expected...)
}

func (p testProject) assertGrep(pattern string, expected ...string) {
	p.t.Helper()
	fixture.AssertElements(p.t, "grep "+pattern, p.grep(pattern), expected...)
}

func (p testProject) assertState(expected string) search.ProjectStatus {
	p.t.Helper()
	s := p.readStatus()
	if s.State != expected {
		p.t.Errorf("state is %s (%s), expected %s", s.State, s.Problem, expected)
	}
	return s
}

// dumpResults returns everything that a user can observe of the index.
func (p testProject) dumpResults() []string {
	p.t.Helper()
	s := p.readStatus()
	all := slices.Concat([]string{fmt.Sprint(s.State, s.Files, s.Skipped, s.SkippedFiles)},
		p.listFiles(), p.grep("^"), p.grep("invoice|Ledger"), p.findSymbols("*"))
	for _, query := range []string{"invoice total", "retryLedger", "cache", `"return order"`} {
		all = append(all, p.search(query)...)
	}
	return all
}

// assertMatchesFreshIndex compares the project with a new index of the same directory, built in scratch.
func (p testProject) assertMatchesFreshIndex(scratch *testStore) {
	p.t.Helper()
	fresh := scratch.register(p.tree)
	fresh.update()
	actual, expected := append(p.dumpResults(), "(end)"), append(fresh.dumpResults(), "(end)")
	for i := range actual {
		if actual[i] != expected[i] {
			p.t.Fatalf("result %d differs from a fresh index:\n  actual %s\nexpected %s", i, actual[i], expected[i])
		}
	}
	must(p.t, scratch.Remove(p.t.Context(), fresh.id))
}

func (p testProject) listShards() []string { return fixture.ListShards(p.t, p.dir) }

func (p testProject) storesText(text string) bool {
	return strings.Contains(string(fixture.ReadShardText(p.t, p.dir)), text)
}
