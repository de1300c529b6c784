package pattern

import (
	"bytes"
	"unicode/utf8"
)

// Each transition depends on the previous one, which stalls the processor's pipeline. Lines are independent, so four
// ranges of lines are matched in an interleaved loop.
type lanes [4]lane

type lane struct {
	text    []byte // the unread suffix
	stateID int32
}

// minLaneSplitBytes is the shortest text for which splitting into lanes is faster.
const minLaneSplitBytes = 256

// provesNoMatch reports whether no line of text matches. A false result is inconclusive.
func (d *dfa) provesNoMatch(text []byte) bool {
	if d.table == nil {
		d.reset()
	}
	var allLanes lanes
	for i := range allLanes {
		end := len(text) / (len(allLanes) - i)
		end += bytes.IndexByte(text[end:], '\n') + 1
		allLanes[i].text, text = text[:end], text[end:]
	}
	for allLanes.followTransitions(d.table) {
		for i := range allLanes {
			if !d.advanceLane(&allLanes[i]) {
				return false
			}
		}
	}
	for i := range allLanes {
		for l := &allLanes[i]; len(l.text) > 0; {
			n, stateID := followTransitions(d.table, l.text, 0, l.stateID)
			*l = lane{l.text[n:], stateID}
			if !d.advanceLane(l) {
				return false
			}
		}
	}
	return true
}

// advanceLane reads one character. It returns false at a match, or if the lanes cannot continue.
func (d *dfa) advanceLane(l *lane) bool {
	if len(l.text) == 0 {
		return true
	}
	r, size := utf8.DecodeRune(l.text)
	next := d.table[int(l.stateID)+int(l.text[0])]
	if next == unknown {
		if d.isFull() || d.isCancelled() { // a reset would invalidate the other lanes' states
			return false
		}
		next = d.cacheTransition(l.stateID, r)
	}
	*l = lane{l.text[size:], next}
	return next != matched
}

// followTransitions follows cached transitions in all lanes. It returns true at an uncached or matching transition,
// and false at the end of a lane.
func (l *lanes) followTransitions(table []int32) bool {
	n := min(len(l[0].text), len(l[1].text), len(l[2].text), len(l[3].text))
	a, b, c, d := l[0].text[:n], l[1].text[:n], l[2].text[:n], l[3].text[:n]
	stateA, stateB, stateC, stateD := l[0].stateID, l[1].stateID, l[2].stateID, l[3].stateID
	i := 0
	for ; i < n; i++ {
		nextA, nextB, nextC, nextD := table[stateA+int32(a[i])], table[stateB+int32(b[i])], table[stateC+int32(c[i])], table[stateD+int32(d[i])]
		if nextA|nextB|nextC|nextD < 0 {
			break
		}
		stateA, stateB, stateC, stateD = nextA, nextB, nextC, nextD
	}
	*l = lanes{{l[0].text[i:], stateA}, {l[1].text[i:], stateB}, {l[2].text[i:], stateC}, {l[3].text[i:], stateD}}
	return i < n
}
