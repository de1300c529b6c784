// Package postgres stores a team's catalog and locks in one schema of a PostgreSQL database, version 14 or later.
package postgres

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"net"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
	"golang.org/x/sync/singleflight"

	"tessera/internal/store/lock"
	"tessera/internal/store/monitor"
)

const (
	connectTimeout = 5 * time.Second
	// statementTimeout limits how long a call waits for an unresponsive server.
	statementTimeout = 10 * time.Second
	// longTimeout is for a statement that may read or write a whole table.
	longTimeout = 30 * time.Minute

	defaultPoolSize = 8
)

// Options configure [Open].
type Options struct {
	// Migrations[n] migrates format n to n+1. SQLiteMigrations do the same for a backup's catalog.
	Migrations, SQLiteMigrations []string
	Markers                      Markers
	Monitor                      *monitor.Monitor
	// IsRestoring allows opening a catalog that is missing or was rolled back.
	IsRestoring bool
}

// A Database implements [tessera/internal/store/sqlcatalog.Database] and a team's shared state. It reconnects
// automatically after an outage.
type Database struct {
	options Options
	// address contains the hosts and the database name, without credentials.
	address        string
	id             string
	isBucketMarked bool
	// tableOID is the OID that tessera_catalog had when the catalog was opened.
	tableOID int64
	// isRolledBack is never reset: the process has cached data by ids that the catalog may reuse.
	isRolledBack atomic.Bool
	verification singleflight.Group
	pool         *pgxpool.Pool
	// slowSlots is a semaphore that limits the connections used by transactions and long reads. The others are
	// reserved for the token lookup and audit insert of each call.
	slowSlots chan struct{}
	locks     *locker
}

// Open connects to the database at a URL, and creates or upgrades its catalog as needed.
func Open(ctx context.Context, url string, options Options) (*Database, error) {
	config, err := parseURL(url)
	if err != nil {
		return nil, err
	}
	pool, err := pgxpool.NewWithConfig(context.WithoutCancel(ctx), config)
	if err != nil {
		return nil, err
	}
	db := &Database{options: options, pool: pool, slowSlots: make(chan struct{}, config.MaxConns/2), address: formatAddress(config.ConnConfig)}
	if err := db.initialize(ctx); err != nil {
		go pool.Close() // Close would block on an unresponsive server
		return nil, db.translateError(err)
	}
	db.locks = newLocker(db)
	return db, nil
}

// initialize migrates the catalog, records its id in the bucket, and checks it for a rollback.
func (db *Database) initialize(ctx context.Context) error {
	if err := db.migrate(ctx); err != nil {
		return err
	}
	if !db.isBucketMarked || db.options.IsRestoring {
		if err := db.options.Markers.WriteOwner(ctx, db.id); err != nil {
			return err
		}
		if _, err := db.exec(ctx, "UPDATE tessera_catalog SET marked = true WHERE NOT marked"); err != nil {
			return err
		}
	}
	return db.runVerified(ctx, func() error { return db.runRead(ctx, statementTimeout, db.checkIdentity) })
}

// formatAddress returns HOST:PORT,HOST:PORT/DATABASE.
func formatAddress(config *pgx.ConnConfig) string {
	hosts := []string{net.JoinHostPort(config.Host, strconv.Itoa(int(config.Port)))}
	for _, fallback := range config.Fallbacks {
		hosts = append(hosts, net.JoinHostPort(fallback.Host, strconv.Itoa(int(fallback.Port))))
	}
	return strings.Join(slices.Compact(hosts), ",") + "/" + config.Database
}

const urlFormatAdvice = "write it as postgres://USER:PASSWORD@HOST:PORT/DATABASE, with any @ / ? # or % in the password percent-encoded"

// parseURL never quotes an invalid URL, because it cannot determine which part is the password.
func parseURL(url string) (*pgxpool.Config, error) {
	scheme, rest, _ := strings.Cut(url, "://")
	user := rest[:max(strings.LastIndex(rest, "@"), 0)]
	if scheme != "postgres" && scheme != "postgresql" || strings.ContainsAny(user, "@/?#") {
		return nil, errors.New("TESSERA_DATABASE_URL is not a PostgreSQL URL; " + urlFormatAdvice)
	}
	config, err := pgxpool.ParseConfig(url)
	if pathErr, ok := errors.AsType[*fs.PathError](err); ok {
		return nil, fmt.Errorf("TESSERA_DATABASE_URL names a file that cannot be read: %w", pathErr)
	}
	if err != nil {
		return nil, errors.New("TESSERA_DATABASE_URL has an invalid port, parameter or escape; " + urlFormatAdvice)
	}
	if !strings.Contains(url, "pool_max_conns=") {
		config.MaxConns = defaultPoolSize
	}
	config.MaxConns = max(config.MaxConns, 2)
	config.MaxConnIdleTime, config.HealthCheckPeriod = time.Minute, 15*time.Second
	config.PingTimeout = connectTimeout
	server := config.ConnConfig
	config.AfterConnect = (&sessionInitializer{searchPath: server.RuntimeParams["search_path"]}).initialize
	delete(server.RuntimeParams, "search_path")
	// Every call writes an audit row, so a standby is rejected regardless of target_session_attrs.
	server.ValidateConnect = pgconn.ValidateConnectTargetSessionAttrsReadWrite
	server.ConnectTimeout = cmp.Or(server.ConnectTimeout, connectTimeout)
	server.RuntimeParams["application_name"] = cmp.Or(server.RuntimeParams["application_name"], "tessera")
	server.RuntimeParams["client_encoding"] = "UTF8"
	return config, nil
}

// ID returns the catalog's unique id.
func (db *Database) ID() string { return db.id }

// String returns the hosts and the database name.
func (db *Database) String() string { return db.address }

// Locks returns the locker that all hosts share. Closing the Database releases its locks.
func (db *Database) Locks() lock.Locker { return db.locks }

// Shrink does nothing: the server's autovacuum reuses the space.
func (db *Database) Shrink(context.Context) {}

// Close closes all connections.
func (db *Database) Close() error {
	db.locks.close()
	db.pool.Close()
	return nil
}
