package pattern

import (
	"encoding/binary"
	"slices"
	"unicode/utf8"
)

// A dfa tests for a match with one table lookup for each byte. Package regexp is about twenty times slower, because
// it also tracks where a match starts. States are built lazily, so matching takes linear time.
type dfa struct {
	nfa
	// isMultiline is false if each line is matched independently.
	isMultiline bool

	states      []state
	stateIDs    map[string]int32
	threadCount int // summed over all states
	// table has a row for each state and a column for each byte. A state's ID is its row offset. Non-ASCII columns
	// stay unknown; nonASCIITransitions stores those transitions.
	table               []int32
	nonASCIITransitions map[transition]int32

	key     []byte
	scratch []uint32
}

// A state is the set of live NFA threads, and the class of the previous character.
type state struct {
	threads       []uint32
	previousClass charClass
}

type transition struct {
	from  int32
	input rune
}

const (
	unknown int32 = -1
	matched int32 = -2

	rowSize = 256
	// The states with no thread come first, one for each charClass. No match is in progress in them.
	idleRows = int32(charClassCount) * rowSize
	// Reaching any of these limits resets the cache, which bounds a dfa to about 8 MB.
	maxStates, maxThreads, maxNonASCIITransitions = 2048, 1 << 19, 1 << 16
)

// reset discards all states except the idle ones.
func (d *dfa) reset() {
	clear(d.states)
	d.states, d.table, d.threadCount = d.states[:0], slices.Grow(d.table[:0], int(4*idleRows)), 0
	d.stateIDs, d.nonASCIITransitions = map[string]int32{}, map[transition]int32{}
	for previousClass := range charClassCount {
		d.internState(state{previousClass: previousClass})
	}
}

var unknownRow = slices.Repeat([]int32{unknown}, rowSize)

func (d *dfa) internState(s state) int32 {
	d.key = append(d.key[:0], byte(s.previousClass))
	for _, pc := range s.threads {
		d.key = binary.AppendUvarint(d.key, uint64(pc))
	}
	stateID, ok := d.stateIDs[string(d.key)]
	if !ok {
		stateID, s.threads = int32(len(d.table)), slices.Clone(s.threads)
		d.stateIDs[string(d.key)] = stateID
		d.states, d.table, d.threadCount = append(d.states, s), append(d.table, unknownRow...), d.threadCount+len(s.threads)
	}
	return stateID
}

// findMatchEnd finds the match that ends first at or after from. No match starts before minStart, which is a tight
// bound only if tracksStart is set. Unless d is multiline, text consists of whole lines.
func (d *dfa) findMatchEnd(text []byte, from int, tracksStart bool) (minStart, end int, found bool) {
	if d.table == nil {
		d.reset()
	}
	minStart = from
	var stateID int32
	if d.isMultiline {
		stateID = int32(classifyPreviousRune(text, from)) * rowSize
	}
	for i := from; i < len(text); {
		if tracksStart {
			i, stateID, minStart = followTransitionsTracking(d.table, text, i, stateID, minStart)
		} else {
			i, stateID = followTransitions(d.table, text, i, stateID)
		}
		if i == len(text) {
			break
		}
		r, size := utf8.DecodeRune(text[i:])
		next := d.table[int(stateID)+int(text[i])]
		if next == unknown {
			if d.isCancelled() {
				return 0, 0, false
			}
			next = d.cacheTransition(stateID, r)
		}
		if next == matched {
			return minStart, i, true
		}
		i, stateID = i+size, next
	}
	return minStart, len(text), d.isMultiline && d.computeNextState(d.states[stateID/rowSize], endOfText) == matched
}

// followTransitions follows cached transitions from stateID and offset i, and returns where they end. It dominates a
// full scan, and as a separate function its variables stay in registers.
//
//go:noinline
func followTransitions(table []int32, text []byte, i int, stateID int32) (int, int32) {
	for ; i < len(text); i++ {
		next := table[int(stateID)+int(text[i])]
		if next < 0 {
			break
		}
		stateID = next
	}
	return i, stateID
}

// followTransitionsTracking is followTransitions that also returns the last offset at which no match was in
// progress.
func followTransitionsTracking(table []int32, text []byte, i int, stateID int32, minStart int) (int, int32, int) {
	for ; i < len(text); i++ {
		if stateID < idleRows {
			minStart = i
		}
		next := table[int(stateID)+int(text[i])]
		if next < 0 {
			break
		}
		stateID = next
	}
	return i, stateID, minStart
}

func (d *dfa) isFull() bool {
	return len(d.states) >= maxStates || d.threadCount >= maxThreads || len(d.nonASCIITransitions) >= maxNonASCIITransitions
}

func (d *dfa) cacheTransition(from int32, r rune) int32 {
	if to, ok := d.nonASCIITransitions[transition{from, r}]; ok {
		return to
	}
	current := d.states[from/rowSize]
	if d.isFull() {
		d.reset()
		from = d.internState(current)
	}
	to := d.computeNextState(current, r)
	if r < utf8.RuneSelf {
		d.table[from+r] = to
	} else {
		d.nonASCIITransitions[transition{from, r}] = to
	}
	return to
}

// computeNextState advances every thread, and one new thread, over r.
func (d *dfa) computeNextState(from state, r rune) int32 {
	if r == '\n' && !d.isMultiline {
		r = endOfText
	}
	d.beginPosition(from.previousClass, r)
	threads, matches := d.advanceThread(d.scratch[:0], uint32(d.program.Start))
	for i := 0; i < len(from.threads) && !matches; i++ {
		threads, matches = d.advanceThread(threads, from.threads[i])
	}
	d.scratch = threads
	if matches {
		return matched
	}
	slices.Sort(threads)
	return d.internState(state{slices.Compact(threads), classifyRune(r)})
}
