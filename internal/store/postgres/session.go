package postgres

import (
	"context"
	"errors"
	"strconv"
	"sync/atomic"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
)

// sessionSettings make a host that stalls in a transaction lose it before the hosts that wait for it time out.
const sessionSettings = `SET default_transaction_isolation = 'read committed'; SET jit = off;
	SET idle_in_transaction_session_timeout = '8s'`

var errTransactionPooling = errors.New("TESSERA_DATABASE_URL points to a connection pooler in transaction or statement mode, " +
	"which breaks advisory locks, prepared statements and session settings; " +
	"connect to PostgreSQL directly, or set pool_mode = session for this database in PgBouncer")

// A sessionInitializer prepares each new connection. It sends its settings as
// statements, because a pooler rejects or ignores unknown startup parameters.
type sessionInitializer struct {
	searchPath       string
	isPoolerVerified atomic.Bool
}

func (s *sessionInitializer) initialize(ctx context.Context, pg *pgx.Conn) error {
	ctx, cancel := context.WithTimeout(ctx, 2*connectTimeout)
	defer cancel()
	// This comes first, so that no setting leaks to the other clients of a pooler.
	if !s.isPoolerVerified.Load() {
		if err := checkSessionPooling(ctx, pg); err != nil {
			return err
		}
		s.isPoolerVerified.Store(true)
	}
	if s.searchPath != "" {
		if _, err := pg.Exec(ctx, "SELECT set_config('search_path', $1, false)", pgx.QueryExecModeExec, s.searchPath); err != nil {
			return err
		}
	}
	_, err := pg.Exec(ctx, sessionSettings)
	return err
}

// checkSessionPooling returns errTransactionPooling unless pg has a server process to itself.
func checkSessionPooling(ctx context.Context, pg *pgx.Conn) error {
	// A pooler sends a process id of its own at startup.
	pid, err := queryBackendPID(ctx, pg.PgConn(), "")
	if err != nil || pid == strconv.FormatUint(uint64(pg.PgConn().PID()), 10) {
		return err
	}
	other, err := pgconn.ConnectConfig(ctx, &pg.Config().Config)
	if err != nil {
		return err
	}
	defer other.Close(ctx) //nolint:errcheck // the connection is only a probe
	// A transaction pooler either lends pg's idle server process to the other
	// connection or moves pg to another process. Busy poolers need several rounds.
	const roundCount = 4
	for range roundCount {
		otherPID, err := queryBackendPID(ctx, other, "BEGIN; ")
		if otherPID == pid || hasCode(err, protocolViolation) { // statement mode rejects BEGIN
			_ = other.Exec(ctx, "ROLLBACK").Close() // lets the pooler reuse the server connection
			return errTransactionPooling
		}
		if err != nil {
			return err
		}
		currentPID, err := queryBackendPID(ctx, pg.PgConn(), "")
		if err := errors.Join(err, other.Exec(ctx, "ROLLBACK").Close()); err != nil {
			return err
		}
		if currentPID != pid {
			return errTransactionPooling
		}
	}
	return nil
}

// queryBackendPID runs the statements in prefix, and returns the id of the server process. It prepares no statement.
func queryBackendPID(ctx context.Context, pg *pgconn.PgConn, prefix string) (string, error) {
	results, err := pg.Exec(ctx, prefix+"SELECT pg_backend_pid()").ReadAll()
	if err != nil {
		return "", err
	}
	return string(results[len(results)-1].Rows[0][0]), nil
}
