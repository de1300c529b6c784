package rank

import (
	"math"

	"tessera/internal/syntax"
	"tessera/search/internal/role"
)

// Every ranking parameter is in this file or, for tasks, in task_weights.go. docs/ranking.md describes how they were
// tuned.

// Weights contains the weight of each signal. A weight of 0 disables the signal.
type Weights [signalCount]float32

var queryWeights = Weights{
	Text:        1,
	WholeFile:   1,
	SymbolWords: 0.3,
	PathWords:   0.4,
	FileName:    0.35,
	Defines:     1,
	Message:     3,
	Role:        0.6,
	Variety:     0.6,
}

// The weights of query words and of their expansions.
const (
	// idfExponent flattens BM25's IDF, because a word in code is often rare only because it is prose.
	idfExponent              = 0.6
	genericWordWeight        = 0.5
	compoundIdentifierWeight = 3   // a single-identifier query targets that identifier far more than its parts
	joinedPairWeight         = 0.5 // "real IP" as realip

	abbreviationWeight = 0.6
	relatedStemWeight  = 0.4
)

// The BM25 parameters of Text, WholeFile and PathWords.
var queryCurves = curves{chunk: curve{k1: 1.5, b: 0.6}, file: curve{k1: 3, b: 0.45}, fileSymbols: curve{k1: 1, b: 0.45}}

const (
	fileSymbolsWeight = 0.3
	directoryWeight   = 0.7
)

// exactFileNameValue is the FileName value of a file that the query names with its extension.
const exactFileNameValue = 3

// Defines is the product of three factors. The first is the confidence that a query word is a symbol name.
const (
	soleNameWeight        = 2
	codeLikeNameWeight    = 0.4 // in a sentence: loadUser, a.b, load()
	capitalizedNameWeight = 0.2
	plainNameWeight       = 0.05
)

// The second factor is how closely the symbol's name matches.
const (
	exactMatchScore      = 1
	prefixedMatchScore   = 0.75 // differs by a leading _ or $
	qualifiedMatchScore  = 0.55 // equal after normalization, and the qualifier matches
	normalizedMatchScore = 0.5  // differs in letter case or underscores; the first stage cannot distinguish more
)

// The third factor is the prior probability of the symbol's kind. Unlisted kinds have 0.
var kindValues = [math.MaxUint8 + 1]float32{
	syntax.Class: 1, syntax.Struct: 1, syntax.Interface: 1, syntax.Enum: 1, syntax.Type: 1,
	syntax.Function: 0.9, syntax.Method: 0.8, syntax.Module: 0.8,
	syntax.Constant: 0.7, syntax.Variable: 0.7, syntax.Macro: 0.7,
	syntax.Field: 0.3, syntax.Heading: 0.3,
}

const declarationFactor = 0.5

// Message is 0 for one matching bigram, which may be a coincidence. It increases with the fraction of the query's
// bigrams that match, and is discounted below confidentPairCount.
const confidentPairCount = 4

// rolePenalties contains the fraction of the Role weight that is deducted for each role. unrequestedMainPenalty
// applies to main code if the query requests another role.
var rolePenalties = [...]float32{role.Docs: 0.5, role.Test: 1, role.Example: 1, role.Legacy: 0.7, role.Generated: 0.7}

const unrequestedMainPenalty = 0.4
