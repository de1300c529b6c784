package rank

import (
	"tessera/search/internal/role"
	"tessera/search/internal/task"
)

var taskWeights = Weights{
	Text:        0.6,
	WholeFile:   1.05,
	SymbolWords: 0.45,
	PathWords:   1.15,
	FileName:    0.52,
	Defines:     0.2,
	Message:     0.25,
	Trace:       0.45,
	BodyWords:   0.36,
	Called:      0.4,
	Uses:        0.23,
	Tests:       0.21,
	Function:    0.9,
	Size:        0.28,
	Role:        0.5,
	Variety:     0.02,
}

// Limits on the work for one task.
const (
	maxTaskBytes = 128 << 10
	// The IDF of maxTaskWords words is looked up, and the postings of maxConcepts words are read.
	maxTaskWords  = 256
	maxTaskNames  = 128
	maxQualifiers = 3 // components taken from the end of a.b.c.d
	maxVariants   = 8
	// A name defined in more files, or a path suffix shared by more files, is ignored as ambiguous.
	maxDefiningFiles = 30
	maxPathMatches   = 8
	maxMentions      = 256
	maxTraces        = 8
	maxFrames        = 100 // for each trace, from the innermost

	maxWorkers   = 8
	maxTaskFiles = 40
	maxTaskTests = 5
	// References are read for the top maxReferenceHits hits, in at most maxReferenceFiles files.
	maxReferenceFiles = 15
	maxReferenceHits  = 60
)

// The weight of a task's word, by passage kind.
var passageWeights = [...]float32{task.Title: 1, task.Prose: 1, task.Error: 1, task.Code: 0.4, task.Trace: 0.3}

const (
	titleFraction      = 0.3
	repeatDamping      = 1.2
	taskCompoundWeight = 0.7 // a compound identifier, in addition to its parts
)

// The BM25 parameters of Text, WholeFile and PathWords. A task is long, so matching more distinct words outweighs
// repeating one.
var taskCurves = curves{chunk: curve{k1: 0.8, b: 0.75}, file: curve{k1: 1.2, b: 0.7}, fileSymbols: curve{k1: 1, b: 0.45}}

const (
	bestChunkWeight = 0.3
	// typicalBestCoverage is the approximate fraction of a task that its best file matches. minNormalizer bounds the
	// scaling of a task that matches much less than that.
	typicalBestCoverage = 0.45
	minNormalizer       = 0.1
)

// containerWordsWeight is the weight in SymbolWords of the name of a function's type, relative to the function's
// name.
const containerWordsWeight = 0.4

// Parameters of Defines. A name's weight is the product of its confidence, its passage's weight and its rarity.
var passageNameWeights = [...]float32{task.Title: 1.6, task.Prose: 1, task.Error: 1, task.Code: 0.6, task.Trace: 0}

const (
	taskCapitalizedWeight = 0.7
	taskPlainWeight       = 0.3
	repeatedNameWeight    = 0.3
	rarityExponent        = 0.75

	containerWeight = 1.3
	definesDamping  = 0.7
)

// Parameters of FileName. Most mentioned modules, and especially packages, are only imported.
const (
	titleMentionWeight   = 2
	moduleMentionWeight  = 0.6
	packageMentionWeight = 0.2
)

// Parameters of Trace.
const (
	// traceOnlyBoost is the extra weight of a trace that is the whole task. It halves at traceBoostHalfWords other
	// words.
	traceOnlyBoost      = 5
	traceBoostHalfWords = 7

	frameDecay     = 0.4
	frameNameScore = 0.8
	frameLineScore = 0.5
)

// Parameters of Called.
const (
	// constructedTypeWeight is the value that a method receives from a call that constructs its type.
	constructedTypeWeight = 0.25
	// Each of the top maxCallerHits hits adds to the score of its callees, by its reciprocal rank. The sum is
	// limited to maxTopCalleeScore, and multiplied by topCalleeWeight.
	maxCallerHits     = 10
	maxTopCalleeScore = 1.5
	topCalleeWeight   = 0.45
)

// Parameters of Size and Function.
const (
	functionSizeWeight    = 0.25
	maxFunctionLines      = 200
	nestedFunctionValue   = 0.7 // its words also count for the enclosing function
	functionlessFileValue = 0.7 // in a file without functions, any chunk may need the change
)

var taskRolePenalties = [...]float32{role.Docs: 1, role.Test: 1, role.Example: 1, role.Legacy: 0.3, role.Generated: 0.8}
