package keyedsem

import (
	"context"
	"testing"
	"testing/synctest"

	"tessera/internal/fixture"
)

func TestEachKeyHasItsOwnSlotsAndQueue(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		const limit = 3
		semaphores := New(limit)
		ctx, cancel := context.WithCancel(t.Context())
		running := make(chan func(), limit+MaxWaiters)
		for range cap(running) {
			go func() {
				if release, err := semaphores.Acquire(ctx, "a"); err == nil {
					running <- release
				}
			}()
		}
		synctest.Wait()
		fixture.AssertElements(t, "running", []int{len(running)}, limit)
		_, err := semaphores.Acquire(ctx, "a")
		fixture.AssertElements(t, "error for a full queue", []error{err}, ErrQueueFull)
		semaphores.TryAcquire("b")()
		(<-running)()
		if semaphores.TryAcquire("a") != nil {
			t.Error("TryAcquire bypassed the queue")
		}
		synctest.Wait()
		fixture.AssertElements(t, "running after one release", []int{len(running)}, limit)
		cancel()
		synctest.Wait()
		for range limit {
			(<-running)()
		}
		fixture.AssertElements(t, "remaining queues", []int{len(semaphores.queues)}, 0)
	})
}
