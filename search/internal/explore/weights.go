package explore

import "tessera/search/internal/role"

// Every scoring parameter is in this file. docs/explore.md describes how they were tuned.

// The addends of a candidate's text score.
const (
	hitWeight       = 0.15 // the ranker's score for the lines
	taskHitWeight   = 3    // the same for a task, whose hits are already functions
	nameWeight      = 0.6  // the query's words in its name
	containerWeight = 0.1  // those in the name of its type or file
	bodyWeight      = 0.4  // the query's words anywhere in it
)

const (
	// minFileFactor multiplies the text score in a file with no hit. The factor is 1 in the file with the best hit.
	minFileFactor = 0.4
	// repeatedNameFactor multiplies the weight of a word that both a function and its type have in their names.
	repeatedNameFactor = 0.5
	// textExponent separates the best text scores from the many that match one word.
	textExponent = 2
	// passageFactor multiplies the text score of what is not a function, and trivialFactor the score of an accessor.
	passageFactor   = 0.6
	trivialFactor   = 0.4
	maxTrivialLines = 4
	// requiredScore is the text score of a symbol that the query names. The best other candidate has 1, or
	// unnamedFactor if the query is about named functions.
	requiredScore = 1.2
	unnamedFactor = 0.5
)

// The fractions of a function's score that its callees and callers inherit.
const (
	calleeWeight = 0.6
	callerWeight = 0.35
	// otherFileFactor and unresolvedFactor multiply the weight of an edge.
	otherFileFactor  = 0.8
	unresolvedFactor = 0.6
	// typicalFanOut is the number of edges above which each one inherits less.
	typicalFanOut = 8
)

// roleFactors multiplies the score of a candidate in a file of each role, unless the query requests that role.
var roleFactors = [...]float64{role.Main: 1, role.Docs: 0.3, role.Test: 0.3, role.Example: 0.5, role.Legacy: 0.7, role.Generated: 0.3}

const (
	// minScore is the fraction of the best score below which a candidate is neither shown nor listed.
	minScore = 0.03
	// sizeExponent is how much a candidate's size counts against its score.
	sizeExponent = 0.2
)

// Limits on the work for one query.
const (
	maxHits = 30
	// All functions of the first maxWholeFiles are candidates, and those with a matching name in the first maxSeedFiles.
	maxSeedFiles      = 6
	maxWholeFiles     = 2
	maxWholeFileBytes = 64 << 10
	maxSymbolsPerFile = 1000
	// maxNames bounds the names that are looked up, and maxDefinitionsPerName the definitions shown for each.
	maxNames              = 12
	maxDefinitionsPerName = 3
	// Each round finds the callees of the best candidates. The first also finds their callers.
	expansionRounds    = 3
	expansionsPerRound = 7
	maxCallerFiles     = 4
	// maxNearbyFunctions bounds the quick search for a call path.
	maxNearbyFunctions = 100
	// In a corpus of over maxFullSearchFiles, a full search can take many seconds, so a requested path gets only a
	// longer quick one.
	maxFullSearchFiles    = 1500
	maxRequestedFunctions = 300
	// maxEdges bounds the callees of a function, and its callers in one file.
	maxEdges           = 200
	maxFunctionsPerHit = 100
	maxTestFiles       = 4
)
