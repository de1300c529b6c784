package snapshot

import (
	"errors"
	"runtime"
	"sync"
	"sync/atomic"
)

// ChooseWorkerCount returns the number of goroutines to use for a small task on each of shardCount shards.
func ChooseWorkerCount(shardCount int) int {
	const shardsPerWorker = 8
	return min(runtime.GOMAXPROCS(0), shardCount/shardsPerWorker+1)
}

// ForEachParallel calls read for each index below shardCount, inside [RecoverFaults], on workerCount goroutines
// including the caller's. A worker stops at its first error.
func ForEachParallel(shardCount, workerCount int, read func(worker, shard int) error) error {
	var next atomic.Int64
	errs := make([]error, workerCount)
	runWorker := func(worker int) {
		errs[worker] = RecoverFaults(func() error {
			for i := int(next.Add(1)) - 1; i < shardCount; i = int(next.Add(1)) - 1 {
				if err := read(worker, i); err != nil {
					return err
				}
			}
			return nil
		})
	}
	var group sync.WaitGroup
	for worker := 1; worker < len(errs); worker++ {
		group.Go(func() { runWorker(worker) })
	}
	runWorker(0)
	group.Wait()
	return errors.Join(errs...)
}
