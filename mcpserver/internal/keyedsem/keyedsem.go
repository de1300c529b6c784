// Package keyedsem limits each caller's concurrency, so that one caller's load delays only that caller.
package keyedsem

import (
	"context"
	"errors"
	"sync"
)

// MaxWaiters is the maximum queue length per key.
const MaxWaiters = 1024

// ErrQueueFull reports that a key already has [MaxWaiters] waiters.
var ErrQueueFull = errors.New("over the limit of 1024 waiting calls")

// A Set contains one FIFO semaphore per key. It is safe for concurrent use.
type Set struct {
	limit int

	mu     sync.Mutex
	queues map[string]*queue // contains only the keys in use
}

type queue struct {
	slots    chan struct{}
	refCount int // holders and waiters
}

// New returns a Set with limit slots per key.
func New(limit int) *Set { return &Set{limit: limit, queues: map[string]*queue{}} }

// Acquire blocks until key has a free slot. On success, call release afterwards.
func (l *Set) Acquire(ctx context.Context, key string) (release func(), err error) {
	q, refCount := l.retainQueue(key)
	if refCount > l.limit+MaxWaiters {
		l.releaseQueue(key, q)
		return nil, ErrQueueFull
	}
	select {
	case q.slots <- struct{}{}:
		return func() { <-q.slots; l.releaseQueue(key, q) }, nil
	case <-ctx.Done():
		l.releaseQueue(key, q)
		return nil, ctx.Err()
	}
}

// TryAcquire is a non-blocking Acquire. It returns nil if no slot is free.
func (l *Set) TryAcquire(key string) (release func()) {
	q, _ := l.retainQueue(key)
	select {
	case q.slots <- struct{}{}:
		return func() { <-q.slots; l.releaseQueue(key, q) }
	default:
		l.releaseQueue(key, q)
		return nil
	}
}

func (l *Set) retainQueue(key string) (_ *queue, refCount int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	q := l.queues[key]
	if q == nil {
		q = &queue{slots: make(chan struct{}, l.limit)}
		l.queues[key] = q
	}
	q.refCount++
	return q, q.refCount
}

func (l *Set) releaseQueue(key string, q *queue) {
	l.mu.Lock()
	defer l.mu.Unlock()
	q.refCount--
	if q.refCount == 0 {
		delete(l.queues, key)
	}
}
