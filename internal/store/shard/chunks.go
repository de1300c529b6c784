package shard

import (
	"bytes"
	"iter"

	"tessera/internal/syntax"
)

// Chunk size thresholds, in bytes.
const (
	// A function or type starts a new chunk if the current one has at least minChunkSize bytes.
	minChunkSize = 200
	// From targetChunkSize, any definition or blank line ends a chunk, and from maxChunkSize any line does.
	targetChunkSize = 1600
	maxChunkSize    = 3200
)

// A fileChunk is a chunk with offsets relative to its file.
type fileChunk struct {
	start, end int
	line       int // the number of lines before it
	symbols    []syntax.Symbol
}

// isMajorSymbol reports whether s is a callable, a type or a heading, which are the targets of descriptive queries.
func isMajorSymbol(s *syntax.Symbol) bool {
	return s.Kind.IsCallable() || s.Kind.IsType() || s.Kind == syntax.Heading
}

// splitChunks splits text between definitions, keeping each with its doc comment. It yields at least one chunk.
func splitChunks(text []byte, symbols []syntax.Symbol) iter.Seq[fileChunk] {
	return func(yield func(fileChunk) bool) {
		var p fileChunk
		first, next := 0, 0 // symbols[first:next] start in the current chunk
		line, followsBlankLine := 0, false
		for content := range bytes.Lines(text) {
			size := p.end - p.start
			isBoundary := size >= maxChunkSize || size >= targetChunkSize && followsBlankLine
			if next < len(symbols) && symbols[next].DocLine == line+1 {
				isBoundary = size >= targetChunkSize || size >= minChunkSize && isMajorSymbol(&symbols[next])
			}
			if isBoundary {
				p.symbols = symbols[first:next]
				if !yield(p) {
					return
				}
				p, first = fileChunk{start: p.end, end: p.end, line: line}, next
			}
			line++
			for next < len(symbols) && symbols[next].StartLine <= line {
				next++
			}
			p.end += len(content)
			followsBlankLine = len(bytes.TrimSpace(content)) == 0
		}
		p.symbols = symbols[first:]
		yield(p)
	}
}
