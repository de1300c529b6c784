package postgres

import (
	"context"
	"errors"
	"fmt"
	"io"
	"net"
	"slices"
	"strings"

	"github.com/jackc/pgx/v5/pgconn"

	"tessera/internal/store/catalog"
	"tessera/internal/store/monitor"
	"tessera/internal/util/errkind"
)

// SQLSTATE codes and classes.
const (
	connectionException   = "08"
	protocolViolation     = "08P01"
	uniqueViolation       = "23505"
	readOnlyTransaction   = "25006"
	idleInTransaction     = "25P03"
	invalidAuthorization  = "28"
	noSuchDatabase        = "3D000"
	noSuchSchema          = "3F000"
	serializationFailure  = "40001"
	deadlockDetected      = "40P01"
	insufficientPrivilege = "42501"
	undefinedTable        = "42P01"
	insufficientResources = "53"
	serverShutdown        = "57P"
)

// hasCode reports whether err is a server error whose SQLSTATE starts with one of codes.
func hasCode(err error, codes ...string) bool {
	e, ok := errors.AsType[*pgconn.PgError](err)
	return ok && slices.ContainsFunc(codes, func(code string) bool { return strings.HasPrefix(e.Code, code) })
}

func isTimeout(err error) bool {
	return errors.Is(err, context.DeadlineExceeded) || pgconn.Timeout(err)
}

// isBroken reports whether err means that the connection was closed or its server became a standby. A new connection
// may succeed.
func isBroken(err error) bool {
	_, isNetworkError := errors.AsType[*net.OpError](err)
	return !isTimeout(err) && (isNetworkError || errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) || errors.Is(err, pgconn.ErrConnClosed) ||
		hasCode(err, connectionException, serverShutdown, idleInTransaction, readOnlyTransaction))
}

// translateError maps database errors to catalog errors that name a remedy. It returns other errors unchanged.
func (db *Database) translateError(err error) error {
	connectErr, isConnectError := errors.AsType[*pgconn.ConnectError](err)
	serverErr, isServerError := errors.AsType[*pgconn.PgError](err)
	reportUnavailable := func(cause any, remedy string) error {
		return db.options.Monitor.RecordFailure(monitor.PostgreSQL,
			errkind.Errorf(catalog.ErrUnavailable, "the team's database %s is unavailable (%v); %s", db, cause, remedy))
	}
	const retryAdvice = "check that PostgreSQL is running there, and try again"
	switch {
	case err == nil, errors.Is(err, context.Canceled), errors.Is(err, catalog.ErrUnavailable):
		return err
	case hasCode(err, uniqueViolation):
		return catalog.ErrNameTaken
	case hasCode(err, undefinedTable):
		return db.newLostError("is missing a table (" + serverErr.Message + ")")
	case hasCode(err, invalidAuthorization):
		return reportUnavailable(serverErr.Message, "check the user and password in TESSERA_DATABASE_URL, PGPASSWORD or ~/.pgpass")
	case hasCode(err, noSuchDatabase, noSuchSchema):
		return reportUnavailable(serverErr.Message, "create it, or correct TESSERA_DATABASE_URL")
	case hasCode(err, insufficientPrivilege):
		return reportUnavailable(serverErr.Message, "the user in TESSERA_DATABASE_URL should own the database")
	case hasCode(err, readOnlyTransaction), errors.Is(err, pgconn.ErrReadOnlyConnection):
		return reportUnavailable("it is read-only", "TESSERA_DATABASE_URL must point to the primary server")
	case hasCode(err, insufficientResources, serializationFailure, deadlockDetected):
		return reportUnavailable(serverErr.Message, "check the server's load, free space and max_connections, and try again")
	case isTimeout(err):
		return reportUnavailable("the request timed out", retryAdvice)
	case isServerError && (isConnectError || isBroken(err)):
		return reportUnavailable(serverErr.Message, retryAdvice)
	case isConnectError:
		attempts := strings.Split(connectErr.Unwrap().Error(), "\n") // one line per address, with and without TLS
		return reportUnavailable(attempts[len(attempts)-1], retryAdvice)
	case isBroken(err):
		return reportUnavailable("the connection was lost", retryAdvice)
	case isServerError:
		return fmt.Errorf("the team's database %s: %w", db, err)
	}
	return err
}

func (db *Database) newLostError(problem string) error {
	return errkind.Errorf(catalog.ErrLost, "the team's database %s %s. The original catalog contains the projects, the tokens and the audit log, "+
		"so all calls are rejected. Correct TESSERA_DATABASE_URL, or run `tessera restore FILE` with a backup and an empty database. "+
		"`tessera restore --empty` creates a catalog with no projects", db, problem)
}
