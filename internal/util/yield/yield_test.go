package yield

import (
	"context"
	"errors"
	"runtime"
	"testing"
)

func TestErrYieldsToOtherGoroutines(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(1))
	parent, cancel := context.WithCancel(t.Context())
	ctx := Context(parent).(*yieldingContext)
	go cancel()
	// The scheduler may pick the yielding goroutine again, but not many times.
	for range 10 {
		ctx.next.Store(0)
		if errors.Is(ctx.Err(), context.Canceled) {
			return
		}
	}
	t.Error("the other goroutine did not run")
}
