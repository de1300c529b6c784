// Package outlines compares the symbols tool with Universal Ctags.
package outlines

import (
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"tessera/cmd/tessera-bench/internal/baseline"
	"tessera/cmd/tessera-bench/internal/corpus"
	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/report"
	"tessera/cmd/tessera-bench/internal/require"
	"tessera/internal/toolapi"
	"tessera/search"
)

// Options are the benchmark's flags.
type Options struct {
	// QueriesDir contains repos.json, which specifies each repository's language.
	QueriesDir, ReposDir, Ctags string
	// RepoNames selects the repositories to compare; empty means all.
	RepoNames []string
	// ListMissing prints each definition that Tessera does not find.
	ListMissing bool
}

// Run reports the fraction of Ctags' definitions that Tessera finds.
func Run(ctx context.Context, b *harness.Bench, o Options) {
	b.PrintHeading("`symbols` against " + baseline.GetVersion(ctx, o.Ctags, "--ctags"))
	table := report.NewTable("Language", "Repository", "Files", "Ctags lists", "Tessera finds", "Recall")
	missed := report.NewTable("Repository", "Not found", "Kind", "Location")
	for _, repo := range corpus.ReadRepos(o.QueriesDir, o.RepoNames) {
		b.LogProgress("outlining %s", repo.Name)
		dir := filepath.Join(o.ReposDir, repo.Name)
		server := b.OpenDataDir("outlines-"+repo.Name).ServeDir(ctx, dir)
		defer server.Close()
		files := listFilesByLanguage(server, repo.Language)
		seen, symbolsByName, foundCount := map[[2]string]bool{}, map[string][]search.Symbol{}, 0
		for _, tag := range baseline.ListDefinitions(ctx, o.Ctags, dir, files) {
			name := normalizeName(tag.Name)
			if _, isCached := symbolsByName[name]; !isCached {
				symbolsByName[name] = server.FetchAll[search.Symbol](toolapi.SymbolsArgs{Query: name})
			}
			switch {
			case seen[[2]string{tag.Path, name}]:
			case slices.ContainsFunc(symbolsByName[name], func(s search.Symbol) bool { return s.FilePath == tag.Path && normalizeName(s.Name) == name }):
				foundCount++
			case o.ListMissing:
				missed.AddRow(repo.Name, report.FormatCode(tag.Name), tag.Kind, report.FormatCode(fmt.Sprintf("%s:%d", tag.Path, tag.Line)))
			}
			seen[[2]string{tag.Path, name}] = true
		}
		server.Close()
		table.AddRow(repo.Language, repo.Name, len(files), len(seen), foundCount, float64(foundCount)/float64(len(seen)))
	}
	b.PrintTable(table)
	b.PrintTable(missed)
}

func listFilesByLanguage(server *harness.Client, language string) (files []string) {
	for _, f := range server.FetchAll[search.File](toolapi.FindFilesArgs{}) {
		// C++ and C headers have the same extension.
		if f.Language == language || f.Language == "c" && language == "cpp" {
			files = append(files, f.FilePath)
		}
	}
	require.True(len(files) > 0, "no indexed file is in the language %q; check repos.json", language)
	return files
}

// normalizeName removes the space that Ctags inserts in a name such as "operator ==".
func normalizeName(name string) string {
	if operator, ok := strings.CutPrefix(name, "operator "); ok && strings.IndexAny(operator, "!%&(*+,-/<=>[^|~\"") == 0 {
		return "operator" + strings.TrimSpace(operator)
	}
	return name
}
