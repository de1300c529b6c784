package catalog

import (
	"context"
	"errors"
	"time"
)

// Errors from [Shared.OpenConnection].
var (
	ErrCallerLimit    = errors.New("the caller has too many connections")
	ErrTokenlessLimit = errors.New("too many connections have no token")
)

// Shared is the short-lived state that a team's gateways share. A local store has none: each of its gateways keeps
// that state in memory.
//
// Times come from the database's clock, so the hosts' clocks need not agree. A database crash may lose event counts
// and messages, and backups contain none of this state.
type Shared interface {
	// CountEvent records e, or rejects it and returns the time until it may be retried. A rejected event is not
	// counted.
	CountEvent(ctx context.Context, e Event) (retryAfter time.Duration, err error)

	// PutMessage stores value for any gateway to take within ttl, replacing any message with the same key.
	PutMessage(ctx context.Context, key string, value []byte, ttl time.Duration) error
	// TakeMessages deletes and returns the messages that exist for keys. Each is delivered at most once.
	TakeMessages(ctx context.Context, keys []string) ([]Message, error)

	// OpenConnection stores a connection. At a limit it evicts the caller's least recently used one or, if none has
	// been idle for limits.EvictAfter, returns ErrCallerLimit or ErrTokenlessLimit.
	OpenConnection(ctx context.Context, c Connection, limits ConnectionLimits) error
	// UseConnection returns the connection's state before this use, or ErrNotFound. A use is recorded only if
	// u.Token is one of the connection's tokens. u.Event is counted in either case, as by CountEvent.
	UseConnection(ctx context.Context, u ConnectionUse) (c Connection, retryAfter time.Duration, err error)
	// RefreshConnections returns the connections that still exist, and records a use of those that have a token.
	RefreshConnections(ctx context.Context, keys []string) ([]Connection, error)
	// ClaimConnection sets a connection's token. It returns false if the connection is closed or its token is not
	// previous.
	ClaimConnection(ctx context.Context, key, previous, token string) (bool, error)
	CloseConnection(ctx context.Context, key string) error

	// SyncRevision compares the catalog's access revision with the copy in the bucket, and
	// updates an outdated copy. It returns ErrLost if the catalog was rolled back.
	SyncRevision(ctx context.Context) error
	// DeleteExpired deletes expired event counts, messages and connections.
	DeleteExpired(ctx context.Context) error

	// ListUnreferencedShards returns the keys of the shards that a call at least gracePeriod ago found unreferenced.
	ListUnreferencedShards(ctx context.Context, gracePeriod time.Duration) ([]string, error)
	// FindUnknownShards returns the keys that have no row in the catalog.
	FindUnknownShards(ctx context.Context, keys []string) ([]string, error)
}

// An Event is a rate-limited action: at most MaxCount may occur in any sliding window of length Period.
type Event struct {
	Key      string
	MaxCount int
	Period   time.Duration
	// BlockDuration, if set, is how long all events are rejected once the limit is reached.
	BlockDuration time.Duration
}

// A Message is a value that one gateway stored for another.
type Message struct {
	Key   string
	Value []byte
	Age   time.Duration
}

// A Connection is an MCP session over HTTP. Its id and tokens are stored as digests.
type Connection struct {
	Key string
	// Caller is the key for connection limits: the token or, without one, the client address.
	Caller string
	// OpenedBy is the token that opened the connection, or "". Token equals it until a pairing code is claimed.
	OpenedBy, Token string
	// Handshake is an initialize request that recreates the session on another gateway.
	Handshake []byte
	Format    string
	// Fingerprint identifies the last peer that used the connection.
	Fingerprint string
}

// ConnectionLimits limit the stored connections.
type ConnectionLimits struct {
	PerCaller, Tokenless int
	// An idle connection may be evicted after EvictAfter, and expires after IdleTimeout.
	EvictAfter, IdleTimeout time.Duration
}

// A ConnectionUse is a request on an existing connection.
type ConnectionUse struct {
	Key, Token, Fingerprint string
	// Event is counted in the same round trip. It is ignored if its Key is empty.
	Event Event
}
