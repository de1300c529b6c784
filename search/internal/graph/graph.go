// Package graph implements the queries on references: uses, implementations, impact and cross-project dependencies.
//
// A shard stores only what each file declares. Edges between files are resolved for each query from
// the files of a corpus, so a file outside the corpus has no effect, and an edit leaves no stale edge.
package graph

import (
	"context"

	"tessera/internal/lang"
	"tessera/internal/store/shard"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph/languages"
	"tessera/search/internal/graph/resolve"
	"tessera/search/internal/graph/source"
)

// A Graph serves one query, and caches what it reads. It is not safe for concurrent use.
// When its context ends or a limit is reached, its methods return partial results with the error.
type Graph struct {
	resolver *resolve.Resolver
	calls    callCache
}

// A Definition is a symbol in a file.
type Definition = resolve.Definition

// ErrMemoryLimit ends a query that exceeds a memory limit.
var ErrMemoryLimit = resolve.ErrMemoryLimit

// New returns the graph of the files in c.
func New(ctx context.Context, c corpus.Corpus) *Graph {
	return &Graph{resolver: resolve.New(ctx, c, languages.Registry, nil)}
}

// A Cache shares decoded outlines between graphs. The zero value is ready, and safe for concurrent use.
type Cache struct{ outlines resolve.OutlineCache }

// NewGraph is [New] for a graph that reads through c.
func (c *Cache) NewGraph(ctx context.Context, files corpus.Corpus) *Graph {
	return &Graph{resolver: resolve.New(ctx, files, languages.Registry, &c.outlines)}
}

// GetDefinition returns the symbol at index in the outline of f, or none if the shard cannot be read.
func (g *Graph) GetDefinition(f corpus.File, index int) Definition {
	if file := g.resolver.Symbols.Open(f); index < len(file.Symbols) {
		return Definition{File: file, Symbol: &file.Symbols[index]}
	}
	return Definition{}
}

func (g *Graph) getError() error { return g.resolver.Files.Err() }

// restrictToCode narrows filter to the languages whose outlines contain references.
func (g *Graph) restrictToCode(filter source.Filter) source.Filter {
	return func(f corpus.File) bool { return g.resolver.GetSpec(f).Family != "" && filter(f) }
}

// UnparsedFiles contain a name, and may use it in ways that their outlines omit.
type UnparsedFiles struct {
	Unsupported []corpus.File // code or configuration whose references are not extracted
	Partial     []corpus.File // parsed only in part
}

// FindUnparsedFiles searches for name in the files that pass filter.
func (g *Graph) FindUnparsedFiles(name string, filter source.Filter) (files UnparsedFiles, _ error) {
	isUnsupported := func(f corpus.File) bool {
		return (g.resolver.GetSpec(f).Family == "" || !f.Info().HasOutline()) && lang.Lookup(f.Language()).SourceType != lang.Docs
	}
	for _, f := range g.resolver.Files.FindContaining(name, func(f corpus.File) bool {
		return (f.Info().Flags&(shard.Unparsed|shard.ParseTimedOut) != 0 || isUnsupported(f)) && filter(f)
	}) {
		if isUnsupported(f) {
			files.Unsupported = append(files.Unsupported, f)
		} else if g.resolver.GetSpec(f).Family != "" {
			files.Partial = append(files.Partial, f)
		}
	}
	return files, g.getError()
}
