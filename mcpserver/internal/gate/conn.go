package gate

import (
	"context"
	"sync"
	"time"

	"tessera/auth"
	"tessera/schema/record"
)

// An origin determines the access of a connection that has no token.
type origin int

const (
	networkOrigin origin = iota // no access
	stdioOrigin                 // global access in dev mode
	ownerOrigin                 // global access
)

// A Conn contains a caller's state between calls. A connectionless transport creates one for each request. It is
// safe for concurrent use.
type Conn struct {
	origin    origin
	transport string
	guards    Guards // for a network origin
	format    string // see [Conn.SetFormat]
	// previewer, if set, is the operator who calls with the token; see [Gate.Preview].
	previewer *auth.Session
	// confirmClaim is nil unless other processes also serve the connection; see [Conn.SetClaimConfirmer].
	confirmClaim func(ctx context.Context, previous, token auth.Digest) (bool, error)

	mu        sync.Mutex
	token     auth.Digest
	isClaimed bool // the token came from a pairing code

	// issueMu is held while a dev mode call issues a token, so that a concurrent
	// call cannot observe the end of dev mode before issuedInDevMode is set.
	issueMu         sync.Mutex
	issuedInDevMode bool
}

func (c *Conn) hasIssuedInDevMode() bool {
	c.issueMu.Lock()
	defer c.issueMu.Unlock()
	return c.issuedInDevMode
}

// NewOwnerConn returns the connection of a command or an embedding program. It uses Options.Token, and runs as the
// store's owner if that is empty.
func (g *Gate) NewOwnerConn() *Conn { return g.NewConsoleConn(record.LocalTransport) }

// NewStdioConn returns the connection of the client that started the server. It uses Options.Token, and depends on
// dev mode if that is empty.
func (g *Gate) NewStdioConn() *Conn {
	return &Conn{origin: stdioOrigin, transport: "stdio", token: auth.ComputeDigest(g.opts.Token)}
}

// Guards are the checks that a network transport adds to those of the gate.
type Guards struct {
	// Acquire runs first, and may block. token is not yet validated, and is "" for a call that has or needs none. On
	// success, call release afterwards.
	Acquire func(ctx context.Context, token auth.Digest) (release func(), err error)
	// ResolvePath returns the canonical path of a directory, if it may be registered as a project.
	ResolvePath func(ctx context.Context, path string, projects []record.Project) (string, error)
	// OnFailure is called for every failed call.
	OnFailure func(ctx context.Context, failure error)
}

// A FloodError is a repeated refusal by [Guards.Acquire]. It gets no audit row, so that a rate-limited caller cannot
// fill the disk.
type FloodError struct{ Reason error }

func (f FloodError) Error() string { return f.Reason.Error() }
func (f FloodError) Unwrap() error { return f.Reason }

// NewNetworkConn returns a connection that uses only token, which may be "", and has no dev mode. The audit log
// records transport.
func NewNetworkConn(transport string, token auth.Digest, guards Guards) *Conn {
	return &Conn{origin: networkOrigin, transport: transport, token: token, guards: guards}
}

func (c *Conn) acquireSlot(ctx context.Context, t *Tool, token auth.Digest, deadline time.Time) (release func(), err error) {
	if c.origin != networkOrigin {
		return func() {}, nil
	}
	if t != nil && t.Tokenless {
		token = ""
	}
	ctx, cancel := context.WithDeadline(ctx, deadline)
	defer cancel()
	return c.guards.Acquire(ctx, token)
}

// SetHandshakeToken sets the token from the client's handshake. The token of a network connection is fixed earlier,
// and cannot be replaced.
func (c *Conn) SetHandshakeToken(token auth.Digest) error {
	if _, err := c.selectToken(token); err != nil || token == "" || c.origin == networkOrigin {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.token, c.isClaimed = token, false
	return nil
}

// Token returns the connection's token, or "" if it has none.
func (c *Conn) Token() auth.Digest {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.token
}

// selectToken returns the token for a call whose session_id is argument, which may be "".
func (c *Conn) selectToken(argument auth.Digest) (auth.Digest, error) {
	connToken := c.Token()
	switch {
	case argument == "":
		return connToken, nil
	case c.origin == networkOrigin && connToken != "" && argument != connToken:
		return connToken, Errorf(ForbiddenSession, "%s: session_id is not this connection's token; omit it, or connect with that token", ForbiddenSession)
	}
	return argument, nil
}

// wasClaimed reports whether the connection obtained token from a pairing code.
func (c *Conn) wasClaimed(token auth.Digest) bool {
	c.mu.Lock()
	defer c.mu.Unlock()
	return c.isClaimed && c.token == token
}

// SetClaimConfirmer configures a new connection that other processes also serve. The connection accepts a claimed
// token only if confirm stores it, and confirm must refuse if the stored token is no longer previous.
func (c *Conn) SetClaimConfirmer(confirm func(ctx context.Context, previous, token auth.Digest) (bool, error)) {
	c.confirmClaim = confirm
}

// SetClaimed sets a token whose claim has been confirmed.
func (c *Conn) SetClaimed(token auth.Digest) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.token, c.isClaimed = token, true
}

// adoptToken sets a claimed token, unless the connection's token is no longer previous.
func (c *Conn) adoptToken(ctx context.Context, token, previous auth.Digest) (bool, error) {
	if c.confirmClaim != nil {
		isConfirmed, err := c.confirmClaim(context.WithoutCancel(ctx), previous, token)
		if isConfirmed {
			c.SetClaimed(token)
		}
		return isConfirmed, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.token != previous {
		return false, nil
	}
	c.token, c.isClaimed = token, true
	return true, nil
}
