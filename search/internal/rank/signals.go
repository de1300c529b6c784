// Package rank orders the chunks of a corpus by relevance to a query.
//
// For a one-line query, the first stage scores every chunk that contains a query term, from postings alone. The
// second stage reranks the top hits with their outlines and file names. For a task (task*.go), the first stage
// selects the best files, and the second ranks their functions.
//
// All statistics are computed over the corpus, so neither shard boundaries nor deleted or out-of-scope files affect
// a score.
package rank

import (
	"cmp"

	"tessera/internal/syntax"
	"tessera/search/internal/corpus"
)

// A Signal is one ranking feature. Its value for a hit is roughly between 0 and 1.
type Signal int

// The signals before firstFactor are additive. The others are multiplicative.
const (
	// Text is the BM25 score of the chunk.
	Text Signal = iota
	// WholeFile is the BM25 score of the chunk's file and of the names that the file defines. A relevant file boosts
	// all its chunks.
	WholeFile
	// SymbolWords is the fraction of the query found in the names that the chunk defines.
	SymbolWords
	// PathWords is the fraction of the query found in the file's path.
	PathWords
	// FileName is the fraction of the file's name found in the query, or the confidence that a task names its path.
	FileName
	// Defines boosts the chunk that defines a name in the query.
	Defines
	// Message boosts a chunk whose string literals contain the query's words in order.
	Message

	// The next seven signals apply only to tasks.

	// Trace boosts the file and function of a stack frame, most for the innermost frame.
	Trace
	// BodyWords is the fraction of the task found anywhere in a function, however many chunks it spans. A word
	// weighs less the more chunks of the same file contain it.
	BodyWords
	// Called boosts a callee of a top hit, and of a function that the task names or has a stack frame in.
	Called
	// Uses is the fraction of the task's names that a function references.
	Uses
	// Tests boosts a file whose tests match the task.
	Tests
	// Function boosts a function over the text between functions, and over nested functions.
	Function
	// Size increases with the length of the function, since more code contains more defects.
	Size

	// Role penalizes tests, examples and similar files, unless the query requests them.
	Role
	// Variety penalizes a file's second hit, and later hits more.
	Variety

	signalCount
	firstFactor = Role
)

// SignalNames contains the user-visible name of each signal.
var SignalNames = [signalCount]string{
	"text", "whole_file", "symbol_words", "path_words", "file_name", "defines", "message",
	"trace", "body_words", "called", "uses", "tests", "function", "size", "role", "variety",
}

// A Hit is a chunk with its signal values.
type Hit struct {
	File  corpus.File
	Score float32

	chunk  int
	values [signalCount]float32
	// rankInFile is the number of hits in the same file that rank above this one.
	rankInFile int

	// The remaining fields apply only to tasks.

	// chunks contains the first stage's values, in a hit that represents a whole file.
	chunks []chunkValues
	// symbol is the function that the hit represents, or nil.
	symbol *syntax.Symbol
	// line is the line that the task refers to, or 0.
	line int
	// mentionConfidence is the confidence that the task names the hit or has a stack frame in it.
	mentionConfidence float32
}

// ComputeContribution returns the addend and the factor that signal s contributes to the hit's score.
func (h *Hit) ComputeContribution(s Signal, w *Weights) (addend, factor float32) {
	switch {
	case s < firstFactor:
		return w[s] * h.values[s], 1
	case s == Variety:
		return 0, computeVarietyFactor(w[s], h.rankInFile)
	}
	return 0, 1 - w[s]*h.values[s]
}

// computeVarietyFactor decreases quickly and then flattens, which preserves the order of one file's hits.
func computeVarietyFactor(weight float32, rankInFile int) float32 {
	return 1 / (1 + float32(rankInFile)*weight/(1-weight))
}

func (h *Hit) updateScore(w *Weights) {
	var sum float32
	for s := range firstFactor {
		sum += w[s] * h.values[s]
	}
	h.Score = sum * (1 - w[Role]*h.values[Role]) * computeVarietyFactor(w[Variety], h.rankInFile)
}

// compareHits orders hits by descending score. It breaks ties by source location, never by shard.
func compareHits(a, b *Hit) int {
	switch {
	case a.Score > b.Score:
		return -1
	case a.Score < b.Score:
		return 1
	case a.File != b.File:
		return a.File.Compare(b.File)
	case a.symbol != nil && b.symbol != nil:
		return cmp.Or(a.chunk-b.chunk, a.symbol.Signature.Start-b.symbol.Signature.Start)
	}
	return a.chunk - b.chunk
}
