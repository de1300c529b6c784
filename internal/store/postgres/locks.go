package postgres

import (
	"context"
	"errors"
	"hash/fnv"
	"sync"
	"time"

	"github.com/jackc/pgx/v5"

	"tessera/internal/store/lock"
	"tessera/internal/store/sqlcatalog"
)

const (
	// The server closes a connection that is idle for longer than lockSettings allow, so a hung or unreachable host
	// loses its locks. A live host sends a query every heartbeatInterval.
	heartbeatInterval = 2 * time.Second
	lockSettings      = "SET idle_session_timeout = '20s'"
	maxRetryDelay     = 50 * time.Millisecond
)

// A locker holds all of a process's advisory locks on one connection, outside the pool.
//
// If that connection fails, the locks are released and their holders are not notified. The locker reacquires them
// when it can, but another host may hold one by then. So a lock avoids duplicate work, and must not be the only
// protection of data.
type locker struct {
	db *Database
	// mutex guards the fields below. It is a channel so that waiting can be cancelled.
	mutex     chan struct{}
	pg        *pgx.Conn // nil while disconnected
	heldLocks map[int64]*heldLock
	wasUsed   bool // since the last heartbeat
	// ctx is cancelled when the locker is closed.
	ctx    context.Context
	cancel context.CancelFunc
}

// A heldLock counts the local holders of one advisory lock. Advisory locks are reentrant within a connection, so the
// server cannot exclude this process's other goroutines.
type heldLock struct {
	isShared       bool
	holderCount    int
	isHeldOnServer bool
}

func (h *heldLock) buildQuery(name string) string {
	if h.isShared {
		name += "_shared"
	}
	return "SELECT " + name + "(?)"
}

func newLocker(db *Database) *locker {
	l := &locker{db: db, mutex: make(chan struct{}, 1), heldLocks: map[int64]*heldLock{}}
	l.ctx, l.cancel = context.WithCancel(context.Background())
	go l.keepAlive()
	return l
}

func (l *locker) Lock(ctx context.Context, name string) (func(), error) {
	for delay := time.Millisecond; ; delay = min(2*delay, maxRetryDelay) {
		unlock, err := l.TryLock(ctx, name)
		if !errors.Is(err, lock.ErrHeld) {
			return unlock, err
		}
		select {
		case <-time.After(delay):
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
}

func (l *locker) TryLock(ctx context.Context, name string) (func(), error) {
	return l.tryAcquire(ctx, name, false)
}

func (l *locker) TryLockShared(ctx context.Context, name string) (func(), error) {
	return l.tryAcquire(ctx, name, true)
}

func (l *locker) tryAcquire(ctx context.Context, name string, isShared bool) (func(), error) {
	select {
	case l.mutex <- struct{}{}:
		defer func() { <-l.mutex }()
	case <-ctx.Done():
		return nil, ctx.Err()
	case <-time.After(statementTimeout):
		return nil, l.db.translateError(context.DeadlineExceeded)
	}
	key := l.hashName(name)
	h := l.heldLocks[key]
	switch {
	case h == nil:
		h = &heldLock{isShared: isShared}
	case !isShared || !h.isShared:
		return nil, lock.ErrHeld
	}
	l.wasUsed = true
	wasConnected := l.pg != nil
	err := l.acquireOnServer(key, h)
	if wasConnected && isBroken(err) {
		err = l.acquireOnServer(key, h)
	}
	switch {
	case err != nil:
		return nil, l.db.translateError(err)
	case !h.isHeldOnServer:
		return nil, lock.ErrHeld
	}
	h.holderCount++
	l.heldLocks[key] = h
	return sync.OnceFunc(func() { l.release(key, h) }), nil
}

// hashName includes the catalog id, because all schemas of a database share one advisory lock namespace.
func (l *locker) hashName(name string) int64 {
	hash := fnv.New64a()
	hash.Write([]byte(l.db.id + name))
	return int64(hash.Sum64())
}

// acquireOnServer tries to acquire the advisory lock unless it is already held, and sets h.isHeldOnServer.
func (l *locker) acquireOnServer(key int64, h *heldLock) error {
	if l.pg == nil {
		pg, err := pgx.ConnectConfig(l.ctx, l.db.pool.Config().ConnConfig)
		if err != nil {
			return err
		}
		l.pg = pg
		if _, err := l.wrapConn().Exec(lockSettings); err != nil {
			return l.disconnectOnError(err)
		}
	}
	if h.isHeldOnServer {
		return nil
	}
	return l.disconnectOnError(sqlcatalog.Tx{Conn: l.wrapConn()}.QueryRow(h.buildQuery("pg_try_advisory_lock"), key).Scan(&h.isHeldOnServer))
}

func (l *locker) release(key int64, h *heldLock) {
	l.mutex <- struct{}{}
	defer func() { <-l.mutex }()
	h.holderCount--
	if h.holderCount > 0 {
		return
	}
	delete(l.heldLocks, key)
	if h.isHeldOnServer {
		_, err := l.wrapConn().Exec(h.buildQuery("pg_advisory_unlock"), key)
		_ = l.disconnectOnError(err) // disconnecting also releases the lock
	}
}

func (l *locker) wrapConn() conn { return conn{l.ctx, l.pg, connectTimeout} }

// disconnectOnError closes the connection after an error, because the state of its locks is then unknown.
func (l *locker) disconnectOnError(err error) error {
	if err != nil {
		l.disconnect()
	}
	return err
}

func (l *locker) disconnect() {
	if l.pg != nil {
		_ = l.pg.Close(l.ctx) // does not wait for a response
	}
	l.pg = nil
	for _, h := range l.heldLocks {
		h.isHeldOnServer = false
	}
}

func (l *locker) keepAlive() {
	for {
		select {
		case <-time.After(heartbeatInterval):
			l.sendHeartbeat()
		case <-l.ctx.Done():
			return
		}
	}
}

// sendHeartbeat keeps the connection alive, reacquires lost locks, and closes the connection if it is unused.
func (l *locker) sendHeartbeat() {
	l.mutex <- struct{}{}
	defer func() { <-l.mutex }()
	switch {
	case len(l.heldLocks) == 0 && !l.wasUsed:
		l.disconnect()
	case l.pg != nil:
		_, err := l.wrapConn().Exec("SELECT")
		_ = l.disconnectOnError(err)
	}
	l.wasUsed = false
	for key, h := range l.heldLocks {
		if l.acquireOnServer(key, h) != nil {
			return
		}
	}
}

func (l *locker) close() {
	l.cancel()
	l.mutex <- struct{}{}
	defer func() { <-l.mutex }()
	l.disconnect()
}
