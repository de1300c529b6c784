package guard

import (
	"context"
	"fmt"
	"sync"
	"time"

	"github.com/hashicorp/golang-lru/v2/simplelru"

	"tessera/internal/store/catalog"
	"tessera/mcpserver/internal/gate"
)

// maxKeys is the maximum number of tokens or addresses that one limiter tracks.
const maxKeys = 10_000

// A Limit allows at most MaxEvents per key in any sliding window of length Period.
type Limit struct {
	// Name separates this limit's counters from those of other limits.
	Name      string
	MaxEvents int
	Period    time.Duration
	// BlockDuration, if set, is how long a key is rejected after it reaches the limit.
	BlockDuration time.Duration
	// Reason is the error message for a rejected event.
	Reason string
}

// NewPerMinuteLimit returns a limit of maxCalls per minute. maxCalls must be positive.
func NewPerMinuteLimit(name string, maxCalls int) Limit {
	return Limit{Name: name, MaxEvents: maxCalls, Period: time.Minute, Reason: fmt.Sprintf("over the limit of %d calls a minute", maxCalls)}
}

// A Throttle enforces a limit. It is safe for concurrent use.
type Throttle struct {
	limit  Limit
	shared catalog.Shared

	mu      sync.Mutex
	windows *simplelru.LRU[string, *slidingWindow]
}

type slidingWindow struct {
	// events contains the event times in the window, oldest first. It is unused with a shared store.
	events []time.Time
	// blockedUntil caches a rejection, so that a request flood does not reach the store.
	blockedUntil time.Time
	lastUsed     time.Time
}

// NewThrottle returns a throttle whose counters are in shared, for all of a team's gateways, or in memory if shared
// is nil.
func NewThrottle(limit Limit, shared catalog.Shared) *Throttle {
	windows, _ := simplelru.NewLRU[string, *slidingWindow](maxKeys, nil) // fails only for a non-positive size
	return &Throttle{limit: limit, shared: shared, windows: windows}
}

// Take counts an event for key, or returns a rate limit error without counting it. It also fails if the store is
// unreachable.
func (t *Throttle) Take(ctx context.Context, key string) error {
	if t.shared == nil {
		return t.newError(t.countInMemory(key))
	}
	return t.TakeWith(key, func(e catalog.Event) (time.Duration, error) { return t.shared.CountEvent(ctx, e) })
}

// TakeWith is Take on shared counters, with count in place of [catalog.Shared.CountEvent], so that the caller can combine
// it with another query. count is not called while key is blocked.
func (t *Throttle) TakeWith(key string, count func(catalog.Event) (delay time.Duration, _ error)) error {
	if delay := t.getBlockDuration(key); delay > 0 {
		return t.newError(delay)
	}
	delay, err := count(catalog.Event{Key: t.limit.Name + " " + key, MaxCount: t.limit.MaxEvents, Period: t.limit.Period, BlockDuration: t.limit.BlockDuration})
	if err != nil {
		return gate.TranslateError(err)
	}
	if delay > 0 {
		t.blockKey(key, delay)
	}
	return t.newError(delay)
}

func (t *Throttle) newError(delay time.Duration) error {
	if delay <= 0 {
		return nil
	}
	return NewRateLimitError(t.limit.Reason, delay)
}

// getWindow returns the window of key, creating it if necessary, and frees expired windows. t.mu must be locked.
func (t *Throttle) getWindow(key string, now time.Time) *slidingWindow {
	ttl := max(t.limit.Period, t.limit.BlockDuration)
	for _, oldest, ok := t.windows.GetOldest(); ok && now.Sub(oldest.lastUsed) >= ttl; _, oldest, ok = t.windows.GetOldest() {
		t.windows.RemoveOldest()
	}
	window, ok := t.windows.Get(key)
	if !ok {
		window = new(slidingWindow)
		t.windows.Add(key, window)
	}
	window.lastUsed = now
	return window
}

func (t *Throttle) getBlockDuration(key string) time.Duration {
	t.mu.Lock()
	defer t.mu.Unlock()
	now := time.Now()
	return t.getWindow(key, now).blockedUntil.Sub(now)
}

func (t *Throttle) blockKey(key string, delay time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	now := time.Now()
	t.getWindow(key, now).blockedUntil = now.Add(delay)
}

func (t *Throttle) countInMemory(key string) (delay time.Duration) {
	t.mu.Lock()
	defer t.mu.Unlock()
	now := time.Now()
	window := t.getWindow(key, now)
	if now.Before(window.blockedUntil) {
		return window.blockedUntil.Sub(now)
	}
	for len(window.events) > 0 && now.Sub(window.events[0]) >= t.limit.Period {
		window.events = window.events[1:]
	}
	if len(window.events) >= t.limit.MaxEvents {
		return window.events[0].Add(t.limit.Period).Sub(now)
	}
	window.events = append(window.events, now)
	if t.limit.BlockDuration > 0 && len(window.events) == t.limit.MaxEvents {
		window.events, window.blockedUntil = nil, now.Add(t.limit.BlockDuration)
	}
	return 0
}

// NewLockoutLimit returns the limit on failed sign-ins per address. It never applies to valid tokens, so a
// brute-force attack cannot lock out other clients at the same address.
func NewLockoutLimit() Limit {
	return Limit{
		Name: "failed sign-ins", MaxEvents: 10, Period: time.Minute, BlockDuration: 15 * time.Minute,
		Reason: "too many failed sign-ins from this address, and this token is not valid either",
	}
}
