// Package resolve determines which definition a reference denotes. It implements scopes, member
// lookup, type inference and overload resolution, and delegates everything else to a [Language].
package resolve

import (
	"context"
	"errors"
	"slices"

	"tessera/internal/util/lazy"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph/source"
)

// A Resolver connects the stages of resolution for one query. The stages are mutually recursive,
// so each embeds the Resolver, and each owns its caches. It is not safe for concurrent use.
type Resolver struct {
	Registry  *Registry
	Files     *source.Finder    // paths and text
	Symbols   *SymbolIndex      // outlines and definitions
	Imports   *ImportResolver   // import -> Entity
	Scopes    *ScopeResolver    // unqualified name -> Entity
	Members   *MemberResolver   // Entity and name -> Entity
	Stdlib    *StdlibResolver   // standard library name -> Entity
	Selector  *Selector         // Value and name -> Selection
	Types     *TypeEvaluator    // expression -> Value
	calls     *callInferrer     // call -> result and type arguments
	Overloads *OverloadResolver // candidates and arguments -> Selection
	Hierarchy *Hierarchy        // type -> ancestors
	Dispatch  *DispatchResolver // type -> subtypes and overriding methods
	Aliases   *AliasFinder      // definition -> other names

	languages   map[*Spec]Language
	budget      budget
	lookupDepth int
}

// New returns a Resolver for the files in c. The outline cache may be nil.
func New(ctx context.Context, c corpus.Corpus, registry *Registry, cache *OutlineCache) *Resolver {
	r := &Resolver{Registry: registry, languages: make(map[*Spec]Language, len(registry.specs))}
	r.Files = &source.Finder{Context: ctx, Corpus: c, IsImportable: func(f corpus.File) bool {
		spec := r.GetSpec(f)
		return spec.Family != "" && !spec.ImportsDirectories
	}}
	r.Symbols = &SymbolIndex{Resolver: r, cache: cache}
	r.Imports, r.Scopes, r.Members = &ImportResolver{Resolver: r}, &ScopeResolver{Resolver: r}, &MemberResolver{Resolver: r}
	r.Stdlib, r.Selector, r.Types = &StdlibResolver{Resolver: r}, &Selector{Resolver: r}, &TypeEvaluator{Resolver: r}
	r.calls, r.Overloads, r.Hierarchy = &callInferrer{r}, &OverloadResolver{Resolver: r}, &Hierarchy{Resolver: r}
	r.Dispatch, r.Aliases = &DispatchResolver{Resolver: r}, &AliasFinder{r}
	for _, spec := range registry.specs {
		if base := (Base{defaultRules{r, spec}}); spec.New != nil {
			r.languages[spec] = spec.New(base)
		} else {
			r.languages[spec] = &base
		}
	}
	return r
}

// GetSpec returns the Spec of the language of f.
func (r *Resolver) GetSpec(f corpus.File) *Spec { return r.Registry.GetSpec(f.Language()) }

// IsInFamily reports whether f is in the language family of spec.
func (r *Resolver) IsInFamily(f corpus.File, spec *Spec) bool {
	return r.GetSpec(f).Family == spec.Family
}

// GetLanguage returns this query's instance of a registered language.
func (r *Resolver) GetLanguage(spec *Spec) Language { return r.languages[spec] }

// ListLanguages returns the distinct instances, in registry order.
func (r *Resolver) ListLanguages() (languages []Language) {
	for _, spec := range r.Registry.specs {
		if !slices.Contains(languages, r.languages[spec]) {
			languages = append(languages, r.languages[spec])
		}
	}
	return languages
}

// ErrMemoryLimit ends a query that exceeds a memory limit. As at a deadline, the partial results are returned too.
var ErrMemoryLimit = errors.New("the query reached its memory limit")

// Limits for generated or malicious code, far above what real code needs.
const (
	MaxLoadedSymbols = 1_000_000 // per query, imports included
	maxLookupDepth   = 256       // the length of a chain of imports
	maxDepth         = 400       // the recursion depth of one reference
	maxSteps         = 20_000    // per reference
)

// Memoize calls find once per key. While find runs, the cached result is unknown, which terminates import and inheritance cycles.
func Memoize[K comparable](r *Resolver, cache *lazy.Map[K, Entity], key K, find func() Entity) Entity {
	e, ok := (*cache)[key]
	if !ok && r.lookupDepth < maxLookupDepth && r.Files.Context.Err() == nil {
		r.lookupDepth++
		cache.Set(key, Entity{})
		e = find()
		cache.Set(key, e)
		r.lookupDepth--
	}
	return e
}

// A budget limits the work on one reference, because types and values can be infinitely recursive. Past the limit, every result is unknown.
type budget struct{ depth, stepCount int }

// enter reports whether another step is allowed. If so, the caller must call leave.
func (b *budget) enter() bool {
	if b.depth == 0 {
		b.stepCount = 0
	}
	if b.depth == maxDepth || b.stepCount == maxSteps {
		return false
	}
	b.depth++
	b.stepCount++
	return true
}

func (b *budget) leave() { b.depth-- }
