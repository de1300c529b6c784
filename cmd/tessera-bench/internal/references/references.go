// Package references compares the references tool, and the call paths of impact, with compilers.
//
// A compiler lists a repository's functions and methods, including tests, and the lines that reference each. Tessera
// is queried by file and qualified name, and the results are compared by line. Overloads count as one function, as
// in Tessera, and constructors are ignored. The comparison excludes rows that resolve to a field, variable or type
// with the function's qualified name; rows with via, which are indirect references; rows in files that the compiler
// did not analyze; and rows that the compiler cannot resolve because of an untyped receiver or a missing library.
// The report counts the last group.
package references

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/report"
	"tessera/cmd/tessera-bench/internal/require"
	"tessera/internal/toolapi"
	"tessera/search"
)

// Options are the benchmark's flags.
type Options struct {
	// Corpora have the form LANGUAGE=DIR.
	Corpora []string
	// CacheDir caches the compilers' output between runs.
	CacheDir string
	// SampleSize is the maximum number of functions to query per repository; 0 means all.
	SampleSize int
	// ListDifferences prints each row that differs.
	ListDifferences bool
}

// Run reports the precision and recall of the references tool against each repository's compiler.
func Run(ctx context.Context, b *harness.Bench, o Options) {
	table := report.NewTable("Repository", "Compiler", "Functions", "True references", "Resolved precision",
		"Resolved recall", "Recall", "Name-only false positives per reference", "Rows unresolved by the compiler", "Targets met")
	differences := report.NewTable("Repository", "Row", "Function", "Location", "Text")
	for _, corpus := range o.Corpora {
		c, dir := parseCorpus(corpus)
		s := scoreRepo(ctx, b, o, c, dir)
		name, actual := filepath.Base(dir), s.computeMetrics()
		table.AddRow(name, c.name, s.functionCount, s.referenceCount, formatPercent(actual.precision), formatPercent(actual.resolvedRecall), formatPercent(actual.recall), actual.falsePositiveRate, s.unknownCount, actual.meetsTarget(c.target))
		for _, d := range s.differences {
			differences.AddRow(name, d.kind, report.FormatCode(d.function), report.FormatCode(fmt.Sprintf("%s:%d", d.file, d.line)), report.FormatCode(d.text))
		}
	}
	b.PrintHeading("`references` against compilers")
	b.PrintTable(table)
	if o.ListDifferences {
		b.PrintTable(differences)
	}
}

func formatPercent(fraction float64) string { return fmt.Sprintf("%.2f%%", 100*fraction) }

// parseCorpus parses a value of --corpus.
func parseCorpus(corpus string) (c compiler, dir string) {
	language, dir, _ := strings.Cut(corpus, "=")
	c, isKnown := compilers[language]
	require.True(isKnown && dir != "", "--corpus is %q; write LANGUAGE=DIR, with one of %s", corpus, strings.Join(slices.Sorted(maps.Keys(compilers)), ", "))
	return c, dir
}

// openRepo returns the compiler's output for dir, and a server for it that the caller must close.
func openRepo(ctx context.Context, b *harness.Bench, o Options, c compiler, dir string) (*groundTruth, *harness.Client) {
	dir = harness.ResolvePath(dir)
	b.LogProgress("comparing %s with %s", dir, c.name)
	truth := c.loadGroundTruth(ctx, dir, o.CacheDir)
	dataDir := b.OpenDataDir("references-" + filepath.Base(dir))
	return truth, dataDir.ServeDir(ctx, dir)
}

func scoreRepo(ctx context.Context, b *harness.Bench, o Options, c compiler, dir string) *score {
	truth, server := openRepo(ctx, b, o, c, dir)
	defer server.Close()
	functions := listFunctions(server, truth)
	if 0 < o.SampleSize && o.SampleSize < len(functions) {
		b.NewRand(0).Shuffle(len(functions), func(i, j int) { functions[i], functions[j] = functions[j], functions[i] })
		functions = functions[:o.SampleSize]
	}
	var s score
	for _, f := range functions {
		rows := server.FetchAll[search.Reference](toolapi.ReferencesArgs{SymbolName: f.query})
		s.addFunction(f, rows, truth)
	}
	require.True(s.referenceCount > 0, "%s found no function references in %s; check the language in --corpus", c.name, dir)
	return &s
}

// A function is the set of overloads that one query matches, with their ground-truth references.
type function struct {
	query, name, file string
	uses              map[location]bool
	// nonFunctions are the locations of same-named definitions that are not functions.
	nonFunctions map[location]bool
}

// listFunctions groups the compiler's definitions by the qualified name that the symbols tool returns.
func listFunctions(server *harness.Client, truth *groundTruth) (functions []*function) {
	symbols, byQuery := map[string][]search.Symbol{}, map[string]*function{}
	for _, d := range truth.definitions {
		if _, isCached := symbols[d.name]; !isCached {
			symbols[d.name] = server.FetchAll[search.Symbol](toolapi.SymbolsArgs{Query: d.name})
		}
		container, nonFunctions := "", map[location]bool{}
		for _, s := range symbols[d.name] {
			switch {
			case s.Name == d.name && s.FilePath == d.file && s.StartLine <= d.line && d.line <= s.EndLine:
				container = strings.TrimSuffix(s.QualifiedName, s.Name)
			case s.Kind != "function" && s.Kind != "method":
				nonFunctions[location{s.FilePath, s.StartLine}] = true
			}
		}
		query := trimExtension(d.file) + "." + container + d.name
		if byQuery[query] == nil {
			byQuery[query] = &function{query, d.name, d.file, map[location]bool{}, nonFunctions}
			functions = append(functions, byQuery[query])
		}
		for _, loc := range truth.uses[d] {
			byQuery[query].uses[loc] = true
		}
	}
	slices.SortFunc(functions, func(a, b *function) int { return cmp.Compare(a.query, b.query) })
	return functions
}

func trimExtension(file string) string { return strings.TrimSuffix(file, path.Ext(file)) }
