package search_test

import (
	"errors"
	"fmt"
	"testing"

	"tessera/internal/fixture"
	"tessera/search"
)

func TestFindFilesAppliesPatternAndFilter(t *testing.T) {
	v := newTestProject(t, files{
		"README.md": "", "app/[id]/page.tsx": "", "lib/src/x.go": "", "lib/util/x_test.go": "", "src/main.go": "", "src/cafe\u0301.yml": "",
	}).openView()
	for _, c := range []struct {
		pattern  string
		filter   search.Filter
		expected []string
	}{
		{"*_test.go", search.Filter{}, []string{"lib/util/x_test.go"}},
		{"readme", search.Filter{}, []string{"README.md"}},
		{"src/*.go", search.Filter{}, []string{"src/main.go"}},
		{"caf\u00e9", search.Filter{}, []string{"src/cafe\u0301.yml"}},
		{"[id]", search.Filter{}, []string{"app/[id]/page.tsx"}},
		{".go", search.Filter{Path: "src"}, []string{"src/main.go"}},
		{"", search.Filter{Path: "util"}, []string{"lib/util/x_test.go"}},
		{"", search.Filter{Path: "./lib/src/"}, []string{"lib/src/x.go"}},
		{"", search.Filter{Path: "app/[id]"}, []string{"app/[id]/page.tsx"}},
		{"", search.Filter{Path: "*.md"}, []string{"README.md"}},
		{"", search.Filter{Path: "li"}, nil},
		{"", search.Filter{Language: "TS"}, []string{"app/[id]/page.tsx"}},
		{"", search.Filter{SourceType: "config"}, []string{"src/cafe\u0301.yml"}},
		{"", search.Filter{Globs: []string{"*.go", "!lib"}}, []string{"src/main.go"}},
		{"src/main.go", search.Filter{Globs: []string{""}, Paths: []string{""}}, []string{"src/main.go"}},
	} {
		page, err := v.FindFiles(t.Context(), search.FilesQuery{Pattern: c.pattern, Filter: c.filter})
		fixture.Must(t, err)
		var actual []string
		for _, f := range page.Results {
			actual = append(actual, f.FilePath)
		}
		fixture.AssertElements(t, fmt.Sprintf("%q %+v", c.pattern, c.filter), actual, c.expected...)
	}
	for _, filter := range []search.Filter{{Language: "klingon"}, {SourceType: "tests"}, {Path: "a/[b"}, {Offset: -1}} {
		if _, err := v.FindFiles(t.Context(), search.FilesQuery{Filter: filter}); !errors.Is(err, search.ErrInvalid) {
			t.Errorf("%+v: error = %v, expected ErrInvalid", filter, err)
		}
	}
}

func TestReadFileEnforcesRangeAndScope(t *testing.T) {
	p := newTestProject(t, files{"pub/a.txt": "one\ntwo\nthree", "pub/empty": "", "pub/.env": "A=1", "own/b.txt": "b\n", "../app-2/c.txt": "c"})
	p.Link("pub/alias", "a.txt")
	p.Link("pub/across", "../own/b.txt")
	p.Link("pub/hidden", ".env")
	p.Link("pub/out", "../../app-2")
	p.updateIndex()
	v := p.openView("pub/**")
	for q, expected := range map[search.ReadQuery]any{
		{FilePath: "pub/a.txt"}:                            "one\ntwo\nthree",
		{FilePath: "pub/a.txt", StartLine: 2, EndLine: 2}:  "two\n",
		{FilePath: "pub/a.txt", StartLine: 3, EndLine: 99}: "three",
		{FilePath: p.Path("pub/a.txt"), EndLine: 1}:        "one\n",
		{FilePath: "pub/alias", EndLine: 1}:                "one\n",
		{FilePath: "pub/empty"}:                            "",
		{FilePath: "pub/a.txt", StartLine: 4}:              search.ErrInvalid,
		{FilePath: "pub/a.txt", ProjectID: 99}:             search.ErrFileNotFound,
		{FilePath: "own/b.txt"}:                            search.ErrFileNotFound,
		{FilePath: "pub/../own/b.txt"}:                     search.ErrFileNotFound,
		{FilePath: "pub/across"}:                           search.ErrFileNotFound,
		{FilePath: "pub/.env"}:                             search.ErrFileNotFound,
		{FilePath: "pub/hidden"}:                           search.ErrFileNotFound,
		{FilePath: "../app-2/c.txt"}:                       search.ErrPathEscapes,
		{FilePath: p.Path("../app-2/c.txt")}:               search.ErrPathEscapes,
		{FilePath: "pub/out/c.txt"}:                        search.ErrPathEscapes,
		{FilePath: "pub/out/absent"}:                       search.ErrPathEscapes,
	} {
		actual, err := v.ReadFile(t.Context(), q)
		if expectedErr, _ := expected.(error); !errors.Is(err, expectedErr) || err == nil && actual.Content != expected {
			t.Errorf("%+v: content = %q, error = %v; expected %q", q, actual.Content, err, expected)
		}
	}
}

func TestFindSymbolsMatchesNamesAndKinds(t *testing.T) {
	v := newTestProject(t, files{
		"a_test.go":     "package net\n\nfunc Close() {}\n",
		"net/server.go": "package net\n\nimport \"io\"\n\n// Server serves.\ntype Server struct{}\n\nfunc (s *Server) Close(\n\tw io.Writer,\n) error {\n\treturn nil\n}\n\nfunc ServeAll() {}\n",
	}).openView()
	for _, c := range []struct {
		name, kind string
		expected   []string
	}{
		{"Close", "", []string{"Server.Close", "Close"}},
		{"Close", "function", []string{"Close"}},
		{"Server.Close", "", []string{"Server.Close"}},
		{"(*Server).Close", "", []string{"Server.Close"}},
		{"net.Server.Close", "", []string{"Server.Close"}},
		{"Client.Close", "", nil},
		{"Serve*", "", []string{"Server", "ServeAll"}},
		{"Server.*", "", []string{"Server.Close"}},
		{"*", "type", []string{"Server"}},
		{"serve_all", "", []string{"ServeAll"}},
		{"Serve", "", nil},
	} {
		page, err := v.FindSymbols(t.Context(), search.SymbolsQuery{Name: c.name, Kind: c.kind})
		fixture.Must(t, err)
		var actual []string
		for _, s := range page.Results {
			actual = append(actual, s.QualifiedName)
		}
		fixture.AssertElements(t, c.name, actual, c.expected...)
	}
	outline, err := v.GetFileContext(t.Context(), "net/server.go", 0)
	fixture.Must(t, err)
	fixture.AssertElements(t, "imports", outline.Imports, "io")
	fixture.AssertElements(t, "second symbol", outline.Symbols[1:2], search.Definition{
		Name: "Close", QualifiedName: "Server.Close", Kind: "method", Signature: "func (s *Server) Close( w io.Writer, ) error", StartLine: 8, EndLine: 12,
	})
}
