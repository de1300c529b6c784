package postgres

import (
	"context"
	"errors"
	"math/rand/v2"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"tessera/internal/store/sqlcatalog"
)

// Run implements [sqlcatalog.Database] with serializable transactions. As on SQLite, cancelling ctx interrupts only
// a long read.
func (db *Database) Run(ctx context.Context, mode sqlcatalog.Mode, body func(sqlcatalog.Conn) error) error {
	run := func(c conn) error { return body(c) }
	switch mode {
	case sqlcatalog.Read:
		return db.translateError(db.runRead(context.WithoutCancel(ctx), statementTimeout, run))
	case sqlcatalog.LongRead:
		return db.translateError(db.runInSlowSlot(ctx, func() error { return db.runRead(ctx, longTimeout, run) }))
	case sqlcatalog.Direct:
		return db.translateError(db.runDirect(ctx, run))
	}
	ctx = context.WithoutCancel(ctx)
	var extraLocks string
	if mode == sqlcatalog.Access {
		// The lock queues access changes, which would otherwise all conflict on the revision.
		extraLocks = "; LOCK access_revision IN EXCLUSIVE MODE"
		run = func(c conn) error {
			if err := body(c); err != nil {
				return err
			}
			return advanceRevision(c, 0)
		}
	}
	err := db.runVerified(ctx, func() error {
		return db.runInSlowSlot(ctx, func() error { return db.runSerializable(ctx, extraLocks, run) })
	})
	if err == nil && mode == sqlcatalog.Access {
		db.recordRevision(ctx)
	}
	return db.translateError(err)
}

// runOnConn calls body with a pooled connection. The pool discards a connection that is left in a transaction.
func (db *Database) runOnConn(ctx context.Context, timeout time.Duration, body func(conn) error) error {
	acquireCtx, cancel := context.WithTimeout(ctx, statementTimeout)
	c, err := db.pool.Acquire(acquireCtx)
	cancel()
	if err != nil {
		return err
	}
	defer c.Release()
	err = body(conn{ctx, c.Conn(), timeout})
	if isBroken(err) {
		db.pool.Reset() // the other connections have probably failed too
	}
	return err
}

// runInSlowSlot calls body after acquiring one of slowSlots.
func (db *Database) runInSlowSlot(ctx context.Context, body func() error) error {
	ctx, cancel := context.WithTimeout(ctx, 2*statementTimeout)
	defer cancel()
	select {
	case db.slowSlots <- struct{}{}:
		defer func() { <-db.slowSlots }()
		return body()
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (db *Database) runRead(ctx context.Context, timeout time.Duration, body func(conn) error) error {
	err := db.runOnConn(ctx, timeout, body)
	if isBroken(err) {
		return db.runOnConn(ctx, timeout, body)
	}
	return err
}

// runDirect retries body only after errors that guarantee that nothing was written.
func (db *Database) runDirect(ctx context.Context, body func(conn) error) error {
	ctx = context.WithoutCancel(ctx)
	err := db.runOnConn(ctx, statementTimeout, body)
	if hasCode(err, deadlockDetected, readOnlyTransaction) || isBroken(err) && pgconn.SafeToRetry(err) {
		return db.runOnConn(ctx, statementTimeout, body)
	}
	return err
}

// runSerializable runs body in a serializable transaction, and retries after a serialization failure. After two
// failures it takes an exclusive lock, to prevent starvation.
func (db *Database) runSerializable(ctx context.Context, extraLocks string, body func(conn) error) error {
	const sharedAttempts, maxAttempts = 2, 12
	for attempt := 1; ; attempt++ {
		lockMode, isCommitting := "ROW SHARE", false
		if attempt > sharedAttempts {
			lockMode = "EXCLUSIVE" // blocks other transactions, but not reads or direct writes
		}
		err := db.runOnConn(ctx, statementTimeout, func(c conn) error {
			return db.runInTransaction(c, "SERIALIZABLE; LOCK tessera_catalog IN "+lockMode+" MODE"+extraLocks, func() error {
				err := body(c)
				isCommitting = err == nil
				return err
			})
		})
		shouldRetry := hasCode(err, serializationFailure, deadlockDetected) && attempt < maxAttempts
		if !shouldRetry && (!isBroken(err) || isCommitting || attempt > 1) {
			return err
		}
		time.Sleep(rand.N(time.Duration(attempt) * time.Millisecond))
	}
}

// runInTransaction runs body at isolationLevel, which may be followed by LOCK statements. Those run before the
// snapshot is taken.
func (db *Database) runInTransaction(c conn, isolationLevel string, body func() error) error {
	_, err := c.Exec("BEGIN ISOLATION LEVEL " + isolationLevel)
	if err == nil {
		err = db.checkIdentity(c)
	}
	if err == nil {
		err = body()
	}
	return c.endTransaction(err)
}

// endTransaction commits if err is nil, and otherwise rolls back.
func (c conn) endTransaction(err error) error {
	if err != nil {
		_, _ = c.Exec("ROLLBACK") // on failure, the pool discards the connection
		return err
	}
	ctx, cancel := context.WithTimeout(c.ctx, c.timeout)
	defer cancel()
	tag, err := c.pg.Exec(ctx, "COMMIT")
	if err == nil && tag.String() != "COMMIT" {
		return pgx.ErrTxCommitRollback // body ignored a failed statement
	}
	return err
}

// AppendAudit takes one round trip, and the server group-commits the rows of concurrent calls. The SQL function
// audit_log_end waits for the advisory lock.
func (db *Database) AppendAudit(ctx context.Context, query string, args ...any) error {
	query, args, err := bindArguments(query, args)
	if err != nil {
		return err
	}
	var state identityState
	err = db.runDirect(ctx, func(c conn) error {
		var batch pgx.Batch
		batch.Queue(db.buildIdentityQuery(", pg_advisory_xact_lock_shared('audit_log'::regclass::oid::bigint)")).
			QueryRow(func(row pgx.Row) error { return row.Scan(&state.isSame, &state.isVerified, nil) })
		batch.Queue(query, args...)
		return c.sendBatch(&batch)
	})
	if err == nil {
		err = db.validateIdentity(state)
	}
	if errors.Is(err, errUnverified) {
		err = db.verifyRevision(ctx)
	}
	return db.translateError(err)
}
