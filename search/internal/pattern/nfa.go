package pattern

import (
	"context"
	"regexp/syntax"
	"unicode/utf8"
)

// A charClass is the category of a character adjacent to a position, for evaluating empty-width assertions.
type charClass uint8

const (
	textBoundary charClass = iota
	lineFeed
	wordChar
	otherChar
	charClassCount
)

// endOfText is a sentinel for the position after the last character.
const endOfText rune = -1

func classifyRune(r rune) charClass {
	switch {
	case r == endOfText:
		return textBoundary
	case r == '\n':
		return lineFeed
	case isWordChar(r):
		return wordChar
	}
	return otherChar
}

func classifyPreviousRune(text []byte, offset int) charClass {
	if offset == 0 {
		return textBoundary
	}
	r, _ := utf8.DecodeLastRune(text[:offset])
	return classifyRune(r)
}

// These two assertions, which RE2 lacks, use the unused bits of syntax.EmptyOp.
const (
	noWordBefore syntax.EmptyOp = syntax.EmptyNoWordBoundary << (iota + 1)
	noWordAfter
)

func evaluateAssertions(previousClass, nextClass charClass) syntax.EmptyOp {
	samples := [charClassCount]rune{textBoundary: endOfText, lineFeed: '\n', wordChar: 'a', otherChar: ' '}
	assertions := syntax.EmptyOpContext(samples[previousClass], samples[nextClass])
	if previousClass != wordChar {
		assertions |= noWordBefore
	}
	if nextClass != wordChar {
		assertions |= noWordAfter
	}
	return assertions
}

// requireWholeWords modifies program to match only where no word character is adjacent to the match.
func requireWholeWords(program *syntax.Prog) {
	end := uint32(len(program.Inst))
	for pc, inst := range program.Inst {
		if inst.Op == syntax.InstMatch {
			program.Inst[pc] = syntax.Inst{Op: syntax.InstEmptyWidth, Arg: uint32(noWordAfter), Out: end}
		}
	}
	program.Inst = append(program.Inst,
		syntax.Inst{Op: syntax.InstMatch},
		syntax.Inst{Op: syntax.InstEmptyWidth, Arg: uint32(noWordBefore), Out: uint32(program.Start)})
	program.Start = len(program.Inst) - 1
}

// An nfa advances a program's threads one character at a time. All expensive matching runs through it, so it also
// polls the context.
type nfa struct {
	program   *syntax.Prog
	ctx       context.Context
	err       error
	stepCount int // instructions executed since the last context poll

	// These describe the current position: the assertions that are true there, and the next character.
	assertions syntax.EmptyOp
	next       rune
	generation uint64
	visited    []uint64 // the generation in which each instruction last ran
	stack      []uint32
}

// contextPollInterval is the number of instructions in about one millisecond.
const contextPollInterval = 1 << 16

// isCancelled counts one step, polls the context periodically, and reports whether it is done.
func (n *nfa) isCancelled() bool {
	n.stepCount++
	if n.stepCount >= contextPollInterval {
		n.stepCount, n.err = 0, n.ctx.Err()
	}
	return n.err != nil
}

// beginPosition starts a new generation at the position between previousClass and next.
func (n *nfa) beginPosition(previousClass charClass, next rune) {
	if n.visited == nil {
		n.visited = make([]uint64, len(n.program.Inst))
	}
	n.assertions, n.next = evaluateAssertions(previousClass, classifyRune(next)), next
	n.generation++
}

// advanceThread runs one thread over the next character, and appends the resulting threads in priority order. It
// stops if the thread matches.
func (n *nfa) advanceThread(threads []uint32, pc uint32) (_ []uint32, matches bool) {
	n.stack = append(n.stack[:0], pc)
	for len(n.stack) > 0 {
		pc, n.stack = n.stack[len(n.stack)-1], n.stack[:len(n.stack)-1]
		if n.visited[pc] == n.generation {
			continue
		}
		n.visited[pc] = n.generation
		n.stepCount++
		switch inst := &n.program.Inst[pc]; inst.Op {
		case syntax.InstMatch:
			return threads, true
		case syntax.InstAlt, syntax.InstAltMatch:
			n.stack = append(n.stack, inst.Arg, inst.Out)
		case syntax.InstCapture, syntax.InstNop:
			n.stack = append(n.stack, inst.Out)
		case syntax.InstEmptyWidth:
			if syntax.EmptyOp(inst.Arg)&^n.assertions == 0 {
				n.stack = append(n.stack, inst.Out)
			}
		case syntax.InstRune, syntax.InstRune1, syntax.InstRuneAny, syntax.InstRuneAnyNotNL:
			if inst.MatchRune(n.next) {
				threads = append(threads, inst.Out)
			}
		}
	}
	return threads, false
}

// findMatchBounds returns the match that package regexp would find at or after from: the leftmost, and among those
// the one with the highest priority.
func (n *nfa) findMatchBounds(text []byte, from int) (start, end int, found bool) {
	var threads, nextThreads []uint32
	var starts, nextStarts []int // the start offset of each thread
	previousClass := classifyPreviousRune(text, from)
	for offset := from; offset <= len(text) && (!found || len(threads) > 0); {
		if n.isCancelled() {
			return 0, 0, false
		}
		r, size := endOfText, 1
		if offset < len(text) {
			r, size = utf8.DecodeRune(text[offset:])
		}
		if !found {
			threads, starts = append(threads, uint32(n.program.Start)), append(starts, offset)
		}
		n.beginPosition(previousClass, r)
		for i, pc := range threads {
			var matches bool
			nextThreads, matches = n.advanceThread(nextThreads, pc)
			for len(nextStarts) < len(nextThreads) {
				nextStarts = append(nextStarts, starts[i])
			}
			if matches {
				start, end, found = starts[i], offset, true
				break
			}
		}
		threads, nextThreads = nextThreads, threads[:0]
		starts, nextStarts = nextStarts, starts[:0]
		offset, previousClass = offset+size, classifyRune(r)
	}
	return start, end, found
}
