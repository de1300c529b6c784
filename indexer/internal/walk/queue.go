package walk

import (
	"cmp"
	"runtime"
	"sync"
)

// A workQueue runs jobs that can enqueue more jobs. Unlike an errgroup, it buffers a job until a worker is free, so
// no CPU is idle while jobs are pending.
type workQueue struct {
	mu           sync.Mutex
	stateChanged sync.Cond
	pendingJobs  []func() error // LIFO order keeps the slice short
	runningCount int
	err          error
}

func newWorkQueue() *workQueue {
	q := new(workQueue)
	q.stateChanged.L = &q.mu
	return q
}

func (q *workQueue) enqueueJob(job func() error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.pendingJobs = append(q.pendingJobs, job)
	q.stateChanged.Signal()
}

// runJobs returns when all jobs have finished, or after the first error.
func (q *workQueue) runJobs() error {
	var workers sync.WaitGroup
	// Use more workers than CPUs, because jobs block while adding watches. This makes an initial scan 10% faster.
	for range 3 * runtime.GOMAXPROCS(0) {
		workers.Go(q.runWorker)
	}
	q.runWorker()
	workers.Wait()
	return q.err
}

func (q *workQueue) runWorker() {
	for job := q.dequeueJob(); job != nil; job = q.dequeueJob() {
		q.finishJob(job())
	}
}

// dequeueJob blocks until a job is available. It returns nil when all jobs have finished or one has failed.
func (q *workQueue) dequeueJob() (job func() error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	for len(q.pendingJobs) == 0 && q.runningCount > 0 {
		q.stateChanged.Wait()
	}
	if len(q.pendingJobs) == 0 || q.err != nil {
		q.stateChanged.Broadcast()
		return nil
	}
	lastIndex := len(q.pendingJobs) - 1
	job, q.pendingJobs = q.pendingJobs[lastIndex], q.pendingJobs[:lastIndex]
	q.runningCount++
	return job
}

func (q *workQueue) finishJob(err error) {
	q.mu.Lock()
	defer q.mu.Unlock()
	q.runningCount--
	q.err = cmp.Or(q.err, err)
}
