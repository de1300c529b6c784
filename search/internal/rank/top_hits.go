package rank

import (
	"math"
	"slices"
	"sync/atomic"
)

// topHits retains the best hits so far. It sorts and truncates them only when their count exceeds capacity by a
// quarter.
type topHits struct {
	capacity int
	hits     []*Hit
	worstHit *Hit // the lowest-ranked hit after the last truncation
	// sharedThreshold, if not nil, contains the float32 bits of a score that capacity hits of some worker have
	// reached.
	sharedThreshold *atomic.Uint32
}

// loadThreshold returns a score below which no hit can be among the best. sharedThreshold must not be nil.
func (top *topHits) loadThreshold() float32 { return math.Float32frombits(top.sharedThreshold.Load()) }

func (top *topHits) accepts(h *Hit) bool {
	return top.worstHit == nil || compareHits(h, top.worstHit) < 0
}

func (top *topHits) addHit(h *Hit) {
	top.hits = append(top.hits, h)
	if len(top.hits) <= top.capacity+top.capacity/4 {
		return
	}
	top.worstHit = top.sortAndTruncate()[top.capacity-1]
	if top.sharedThreshold != nil && top.worstHit.Score > top.loadThreshold() {
		top.sharedThreshold.Store(math.Float32bits(top.worstHit.Score)) // a race can only lower the threshold, which is safe
	}
}

func (top *topHits) sortAndTruncate() []*Hit {
	slices.SortFunc(top.hits, compareHits)
	top.hits = top.hits[:min(len(top.hits), top.capacity)]
	return top.hits
}
