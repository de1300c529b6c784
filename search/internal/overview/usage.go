package overview

import (
	"cmp"
	"context"
	"iter"
	"path"
	"slices"
	"strings"

	"tessera/internal/lang"
	"tessera/internal/syntax"
	"tessera/internal/util/lazy"
	"tessera/search/internal/corpus"
	"tessera/search/internal/role"
	"tessera/search/internal/symbol"
)

const (
	// filesPerSymbol bounds the outlines that are read for each requested symbol.
	filesPerSymbol = 40
	// importSampleSize is the number of referring files whose imports are checked for each candidate.
	importSampleSize = 6
)

// A UsageIndex estimates how many files use a symbol. It serves one query, and is not safe for concurrent use.
type UsageIndex struct {
	corpus         corpus.Corpus
	outlines       lazy.Map[corpus.File, *syntax.Outline]
	referrerCounts lazy.Map[string, int]
	err            error
}

// NewUsageIndex returns an index of the uses in c.
func NewUsageIndex(c corpus.Corpus) *UsageIndex { return &UsageIndex{corpus: c} }

type scored[T any] struct {
	value T
	score float64
}

// selectBest returns up to limit values by descending score. Equal scores keep their order.
func selectBest[T any](values []T, limit int, computeScore func(T) float64) []T {
	entries := make([]scored[T], len(values))
	for i, value := range values {
		entries[i] = scored[T]{value, computeScore(value)}
	}
	slices.SortStableFunc(entries, func(a, b scored[T]) int { return cmp.Compare(b.score, a.score) })
	best := make([]T, min(limit, len(entries)))
	for i := range best {
		best[i] = entries[i].value
	}
	return best
}

// FindMainSymbols returns up to limit top-level types and functions of files, most used first.
func (x *UsageIndex) FindMainSymbols(ctx context.Context, files []corpus.File, limit int) ([]symbol.Definition, error) {
	files = selectSourceFiles(files)
	// Both ends matter: a file named after a much used class or module, and a large file with many definitions.
	files = selectBest(files, limit*filesPerSymbol, func(f corpus.File) float64 {
		const bytesPerReferrer = 1000
		return float64(x.countReferrers(getStem(f))) + float64(f.Info().Size)/bytesPerReferrer
	})
	var candidates []symbol.Definition
	for _, f := range files {
		if err := cmp.Or(x.err, ctx.Err()); err != nil {
			return nil, err
		}
		outline := x.loadOutline(f)
		for _, s := range outline.Symbols {
			if isTopLevel(outline, &s) {
				candidates = append(candidates, symbol.Definition{File: f, Symbol: s})
			}
		}
	}
	countUses := func(d symbol.Definition) float64 { return float64(x.countReferrers(d.Name)) }
	candidates = selectBest(candidates, 4*limit, countUses)
	candidates = selectBest(candidates, len(candidates), func(d symbol.Definition) float64 { return countUses(d) * x.sampleImportRate(d) })
	isListed := map[string]bool{}
	candidates = slices.DeleteFunc(candidates, func(d symbol.Definition) bool {
		isDuplicate := isListed[d.Name]
		isListed[d.Name] = true
		return isDuplicate
	})
	return candidates[:min(limit, len(candidates))], x.err
}

// selectSourceFiles returns the main code among files, or all their code if none is main code.
func selectSourceFiles(files []corpus.File) []corpus.File {
	var mainCode, otherCode []corpus.File
	for _, f := range files {
		switch {
		case lang.Lookup(f.Language()).SourceType != lang.Code:
		case isMainCode(f):
			mainCode = append(mainCode, f)
		default:
			otherCode = append(otherCode, f)
		}
	}
	if mainCode == nil {
		return otherCode
	}
	return mainCode
}

// isMainCode reports whether f is neither secondary by its role, nor tooling in a directory such as .github.
func isMainCode(f corpus.File) bool {
	return role.Classify(f) == role.Main && !strings.HasPrefix(f.Path(), ".")
}

// isTopLevel reports whether s is a public type or function that no type or function contains.
func isTopLevel(outline *syntax.Outline, s *syntax.Symbol) bool {
	if !s.Kind.IsType() && s.Kind != syntax.Function || s.Declaration || strings.HasPrefix(s.Name, "_") || role.IsInlineTest(s) {
		return false
	}
	return s.Container == "" || slices.ContainsFunc(outline.Symbols, func(outer syntax.Symbol) bool {
		return outer.Kind == syntax.Module && outer.QualifiedName() == s.Container
	})
}

func getStem(f corpus.File) string {
	return strings.TrimSuffix(path.Base(f.Path()), path.Ext(f.Path()))
}

func (x *UsageIndex) loadOutline(f corpus.File) *syntax.Outline {
	return x.outlines.Get(f, func() *syntax.Outline {
		outline, err := f.Part.ReadOutline(f.Index)
		x.err = cmp.Or(x.err, err)
		return &outline
	})
}

// ListReferrers yields the visible files of c that may refer to name, in no particular order.
func ListReferrers(c corpus.Corpus, name string) iter.Seq[corpus.File] {
	return func(yield func(corpus.File) bool) {
		for part := range c.Parts() {
			for _, index := range part.FindReferrers(name) {
				if part.Visible.Has(index) && !yield(corpus.File{Part: part, Index: index}) {
					return
				}
			}
		}
	}
}

func (x *UsageIndex) countReferrers(name string) int {
	return x.referrerCounts.Get(name, func() (count int) {
		for range ListReferrers(x.corpus, name) {
			count++
		}
		return count
	})
}

// sampleImportRate estimates the fraction of the files that refer to d's name that mean d, and not a same-named
// symbol such as a standard library's. It is never 0, because some languages have no imports.
func (x *UsageIndex) sampleImportRate(d symbol.Definition) float64 {
	const priorWeight = 0.1
	referrers := slices.SortedFunc(ListReferrers(x.corpus, d.Name), corpus.File.Compare)
	sampleSize, importCount := min(importSampleSize, len(referrers)), 0
	for i := range sampleSize {
		if x.mayImport(referrers[i*len(referrers)/sampleSize], d) {
			importCount++
		}
	}
	return (float64(importCount) + priorWeight) / (float64(sampleSize) + 1)
}

// mayImport reports whether f is in the directory of d, or has an import that names its file or directory.
func (x *UsageIndex) mayImport(f corpus.File, d symbol.Definition) bool {
	directory := path.Dir(d.File.Path())
	if lang.Lookup(f.Language()).Family != lang.Lookup(d.File.Language()).Family {
		return false
	}
	// An import names a file after its directory, its namespace, or an alias of the source root.
	namespace := x.loadOutline(d.File).Package
	parents := []string{path.Base(directory), namespace[strings.LastIndexAny(namespace, `.\`)+1:], "crate", "super", "@", "~"}
	return path.Dir(f.Path()) == directory || slices.ContainsFunc(x.loadOutline(f).Imports, func(imp syntax.Import) bool {
		segments := strings.FieldsFunc(imp.Path, func(r rune) bool { return strings.ContainsRune(`./\:`, r) })
		if i := slices.Index(segments, getStem(d.File)); i == 0 || i > 0 && slices.Contains(parents, segments[i-1]) {
			return imp.Name == "" || imp.Name == d.Name
		}
		return len(segments) > 0 && segments[len(segments)-1] == parents[0]
	})
}
