package postgres

import (
	"context"
	"errors"
	"fmt"
	"time"

	"tessera/internal/store/catalog"
	"tessera/internal/store/sqlcatalog"
	"tessera/internal/util/errkind"
)

// Rolling the database back, by pg_restore, point-in-time recovery or failover to a lagging standby,
// would revive revoked tokens. To detect that, each access change increments a revision in the catalog
// and then copies it to the bucket. A catalog whose revision is lower than the bucket's is rejected.
//
// The bucket is not read on each call. A logical restore changes the xmin of the row in tessera_catalog,
// and a physical one changes the server's start time. A successful comparison stores both in that row,
// and the revisions are compared again only when the stored pair is no longer current.
const (
	serverStartTime = "' ' || extract(epoch FROM pg_postmaster_start_time())"
	isVerifiedSQL   = "verified_version = xmin::text || " + serverStartTime
	markVerifiedSQL = "UPDATE tessera_catalog SET verified_version = pg_current_xact_id()::xid::text || " + serverStartTime
)

// revisionWriteTimeout limits how long an access change waits for the bucket.
const revisionWriteTimeout = 3 * time.Second

// Markers are the records of a catalog that are stored outside its database, in the bucket.
type Markers interface {
	// ReadOwner returns the id of the catalog that uses the bucket, or "" if there is none.
	ReadOwner(ctx context.Context) (catalogID string, err error)
	WriteOwner(ctx context.Context, catalogID string) error
	// ReadRevision returns the last revision that was written for catalogID, or 0 if there is none.
	ReadRevision(ctx context.Context, catalogID string) (int64, error)
	WriteRevision(ctx context.Context, catalogID string, revision int64) error
}

var errUnverified = errkind.Errorf(catalog.ErrUnavailable, "the team's database was restarted or restored during the request; try again")

// checkIdentity returns an error unless the catalog is the one that was opened, and is verified.
func (db *Database) checkIdentity(c conn) error {
	var state identityState
	if err := c.scanRow(db.buildIdentityQuery(""), &state.isSame, &state.isVerified); err != nil {
		return err
	}
	return db.validateIdentity(state)
}

type identityState struct{ isSame, isVerified bool }

// buildIdentityQuery returns a query for one identityState, followed by extraColumns.
// The table's OID changes when pg_restore recreates it, after which cached project ids are meaningless.
func (db *Database) buildIdentityQuery(extraColumns string) string {
	return fmt.Sprintf("SELECT count(*) > 0, coalesce(bool_and(%s), false)%s FROM tessera_catalog WHERE id = '%s' AND format = %d AND tableoid = %d",
		isVerifiedSQL, extraColumns, db.id, len(db.options.Migrations), db.tableOID)
}

func (db *Database) validateIdentity(state identityState) error {
	switch {
	case db.isRolledBack.Load():
		return db.newRollbackError()
	case !state.isSame:
		return db.newLostError("was emptied, replaced or upgraded while this process ran (restart it after a restore or an upgrade)")
	case !state.isVerified && !db.options.IsRestoring:
		return errUnverified
	}
	return nil
}

// runVerified calls operation. If that returns errUnverified, it verifies the catalog and calls operation again.
func (db *Database) runVerified(ctx context.Context, operation func() error) error {
	err := operation()
	if errors.Is(err, errUnverified) {
		if err = db.verifyRevision(ctx); err == nil {
			err = operation()
		}
	}
	return err
}

// verifyRevision marks the catalog as verified, unless it was rolled back or the bucket belongs to another catalog.
func (db *Database) verifyRevision(ctx context.Context) error {
	_, err, _ := db.verification.Do("", func() (any, error) {
		ctx := context.WithoutCancel(ctx) // other callers share the result
		switch owner, err := db.options.Markers.ReadOwner(ctx); {
		case err != nil:
			return nil, fmt.Errorf("cannot check the team's database for a rollback: %w", err)
		case owner != db.id:
			return nil, db.newLostError("is not the catalog of the bucket in TESSERA_SHARD_URL")
		}
		if err := db.SyncRevision(ctx); err != nil {
			return nil, err
		}
		return db.exec(ctx, markVerifiedSQL)
	})
	return err
}

// SyncRevision implements [catalog.Shared].
func (db *Database) SyncRevision(ctx context.Context) error {
	// The bucket's revision is read first, because it is written last.
	recorded, err := db.options.Markers.ReadRevision(ctx, db.id)
	if err != nil {
		return err
	}
	switch current, err := db.readRevision(ctx); {
	case err != nil:
		return err
	case current < recorded:
		db.isRolledBack.Store(true)
		_, _ = db.exec(ctx, "UPDATE tessera_catalog SET verified_version = ''") // otherwise other hosts detect it at their next sync
		return db.newRollbackError()
	case current > recorded:
		db.recordRevision(ctx)
	}
	return nil
}

func (db *Database) readRevision(ctx context.Context) (revision int64, err error) {
	err = db.runRead(ctx, statementTimeout, func(c conn) error {
		return c.scanRow("SELECT coalesce(max(revision), 0) FROM access_revision", &revision)
	})
	return revision, db.translateError(err)
}

// recordRevision copies the catalog's revision to the bucket. A failure is only logged,
// so that revocation works during an S3 outage; [Database.SyncRevision] retries the write.
func (db *Database) recordRevision(ctx context.Context) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), revisionWriteTimeout)
	defer cancel()
	// A write may overwrite another host's later revision, so the catalog is read again after each one.
	const maxWrites = 3
	var written int64
	for range maxWrites {
		current, err := db.readRevision(ctx)
		if err == nil && current <= written {
			return
		}
		if err == nil {
			err = db.options.Markers.WriteRevision(ctx, db.id, current)
		}
		if err != nil {
			db.options.Monitor.LogWarning("the access change is in effect but not recorded in the bucket, so a database rollback could undo it undetected; "+
				"a running server or `tessera doctor` records it once the bucket is available", err)
			return
		}
		written = current
	}
}

// advanceRevision sets the revision above both its current value and minRevision. The table may have been emptied.
func advanceRevision(c sqlcatalog.Conn, minRevision int64) error {
	_, err := c.Exec(`WITH previous AS (DELETE FROM access_revision RETURNING revision)
		INSERT INTO access_revision SELECT greatest(?, max(revision)) + 1 FROM previous`, minRevision)
	return err
}

func (db *Database) newRollbackError() error {
	return errkind.Errorf(catalog.ErrLost, "the team's database %s was rolled back to an older copy, in which revoked tokens would be valid, "+
		"so all calls are rejected. Run `tessera restore --in-place` to keep its data and revoke all credentials, "+
		"or `tessera restore FILE` with a backup; then restart the servers", db)
}

// CheckHealth implements [catalog.Catalog].
func (db *Database) CheckHealth(ctx context.Context) error {
	return db.translateError(db.runVerified(ctx, func() error {
		return db.runRead(ctx, statementTimeout, func(c conn) error {
			// This locks no row, but a read-only server rejects it.
			if _, err := c.Exec("SELECT FROM settings WHERE false FOR KEY SHARE"); err != nil {
				return err
			}
			return db.checkIdentity(c)
		})
	}))
}
