package search_test

import (
	"testing"

	"tessera/indexer"
	"tessera/internal/fixture"
	"tessera/schema"
	"tessera/search"
)

type files = fixture.Files

// A testProject is an indexed tree that is the only project in its data directory.
type testProject struct {
	fixture.Tree
	t       *testing.T
	id      int64
	indexer *indexer.Indexer
	engine  *search.Engine
}

func newTestProject(t *testing.T, content files) testProject {
	t.Helper()
	dataDir, err := schema.Open(t.TempDir())
	fixture.Must(t, err)
	p := testProject{Tree: fixture.NewTree(t, "app", content), t: t, indexer: indexer.New(dataDir, indexer.Options{}), engine: search.New(dataDir)}
	t.Cleanup(func() {
		fixture.Must(t, p.engine.Close())
		fixture.Must(t, dataDir.Close())
	})
	registered, err := p.indexer.Register(t.Context(), p.Dir, "")
	fixture.Must(t, err)
	p.id = registered.ID
	p.updateIndex()
	return p
}

// requireGrammars skips a test that needs the outlines of a tree-sitter language.
func requireGrammars(t *testing.T) {
	t.Helper()
	if len(indexer.ListMissingLanguages()) > 0 {
		t.Skip("tree-sitter grammars require cgo")
	}
}

func (p testProject) updateIndex() {
	p.t.Helper()
	_, err := p.indexer.Update(p.t.Context(), p.id, indexer.UpdateOptions{})
	fixture.Must(p.t, err)
}

func (p testProject) openView(paths ...string) *search.View {
	p.t.Helper()
	v, err := p.engine.View(p.t.Context(), search.Scope{ProjectIDs: []int64{p.id}, Paths: paths})
	fixture.Must(p.t, err)
	p.t.Cleanup(v.Close)
	return v
}

func (p testProject) runSearch(q search.SearchQuery) search.Page[search.Hit] {
	p.t.Helper()
	page, err := p.openView().Search(p.t.Context(), q)
	fixture.Must(p.t, err)
	return page
}

func listHitPaths(hits []search.Hit) (paths []string) {
	for _, hit := range hits {
		paths = append(paths, hit.FilePath)
	}
	return paths
}
