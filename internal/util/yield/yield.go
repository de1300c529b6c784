// Package yield makes long queries yield the processor to short ones.
//
// The scheduler preempts a busy goroutine after 10 ms. A short call is rescheduled after each
// network or catalog wait, so a few long queries would delay it by hundreds of milliseconds.
// Long queries check their context frequently, which provides the yield points.
package yield

import (
	"context"
	"runtime"
	"sync/atomic"
	"time"
)

const (
	// initialDelay is the time before the first yield.
	initialDelay = 20 * time.Millisecond
	// timeSlice is the time between yields.
	timeSlice = 200 * time.Microsecond
)

// Context returns a context whose Err method periodically calls [runtime.Gosched].
// It never blocks. A context derived from the result does not yield.
func Context(ctx context.Context) context.Context {
	c := &yieldingContext{Context: ctx, start: time.Now()}
	c.next.Store(int64(initialDelay))
	return c
}

type yieldingContext struct {
	context.Context
	start time.Time
	next  atomic.Int64 // time of the next yield, in nanoseconds since start
}

func (c *yieldingContext) Err() error {
	if int64(time.Since(c.start)) >= c.next.Load() {
		runtime.Gosched()
		c.next.Store(int64(time.Since(c.start) + timeSlice))
	}
	return c.Context.Err()
}
