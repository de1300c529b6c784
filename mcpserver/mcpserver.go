// Package mcpserver embeds Tessera's MCP server in a Go program.
//
// Every call, over MCP or from [Server.Call], passes through one gate, which validates the token, restricts the tool
// to the token's scope, and writes an audit row.
package mcpserver

import (
	"context"
	"encoding/json"
	"io"
	"time"

	"tessera/auth"
	"tessera/mcpserver/config"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/rpc"
	"tessera/mcpserver/internal/tools"
	"tessera/schema"
)

// Options configure a Server; see [config.Options] for the fields. The zero value selects the defaults.
type Options = config.Options

// A Server serves Tessera's tools on a store. It is safe for concurrent use.
type Server struct{ handle } //nolint:unused // package gate reads it

type handle = gate.Handle //nolint:unused // as above

// New returns a server. Close it before closing f.
func New(ctx context.Context, f *schema.Folder, opts Options) (*Server, error) {
	g, err := gate.New(ctx, f, tools.Table(), opts)
	if err != nil {
		return nil, err
	}
	s := new(Server)
	g.Attach(s)
	return s, nil
}

// Close stops indexing and watching, and releases the indexes.
func (s *Server) Close() error { return gate.FromServer(s).Close() }

// ServeStdio serves MCP to one client, with one message per line, until in reaches EOF or ctx is cancelled. It
// indexes the client's projects in the background. At EOF it completes the pending calls, and returns within two
// seconds.
func (s *Server) ServeStdio(ctx context.Context, in io.Reader, out io.Writer) error {
	return rpc.NewServer(gate.FromServer(s), nil).ServeStdio(ctx, in, out)
}

// A Request is an in-process tool call.
type Request struct {
	Tool string
	// Arguments is a JSON object, or empty.
	Arguments json.RawMessage
	// Client names the caller in the audit log.
	Client string
	// DisableTruncation removes the limit on the reply size, and grep's default result limit.
	DisableTruncation bool
}

func (r Request) toGateRequest() gate.Request {
	return gate.Request{Tool: r.Tool, Arguments: r.Arguments, Client: r.Client, DisableTruncation: r.DisableTruncation}
}

// Call runs a tool and returns the text that an MCP client would receive. If neither the arguments nor the options
// contain a token, it runs as the store's owner. Its errors match those of packages auth and search under errors.Is.
func (s *Server) Call(ctx context.Context, req Request) (string, error) {
	reply, err := gate.FromServer(s).Call(ctx, gate.FromServer(s).NewOwnerConn(), req.toGateRequest())
	return reply.Text, err
}

// Authorize is Call for an administrative action named req.Tool that the program performs itself. It audits the
// request, and returns nil if the caller is the owner or has a global token.
func (s *Server) Authorize(ctx context.Context, req Request) error {
	return gate.FromServer(s).Authorize(ctx, gate.FromServer(s).NewOwnerConn(), req.toGateRequest())
}

// AuthorizeIssuer is Authorize for an action that a delegate may also perform. The program must confine the action
// to the delegate's scope.
func (s *Server) AuthorizeIssuer(ctx context.Context, req Request) error {
	return gate.FromServer(s).AuthorizeIssuer(ctx, gate.FromServer(s).NewOwnerConn(), req.toGateRequest())
}

// A Pairing is a new pairing code.
type Pairing struct {
	Code       string    `json:"code"`
	ValidUntil time.Time `json:"valid_until"`
	// Notes are warnings for the user, such as a path that matches no file.
	Notes []string `json:"notes,omitempty"`
}

// CreatePairingCode calls [auth.Tokens.Pair] if the caller is the owner or has a global token. client names the caller
// in the audit log. If hasExplicitTTL is false, grant.TTL does not limit a sign-in.
func (s *Server) CreatePairingCode(ctx context.Context, client string, grant auth.Grant, hasExplicitTTL bool) (Pairing, error) {
	pairing, err := gate.FromServer(s).CreatePairingCode(ctx, gate.FromServer(s).NewOwnerConn(), client, grant, hasExplicitTTL)
	return Pairing(pairing), err
}
