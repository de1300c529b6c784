package gateway

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"sync/atomic"

	"tessera/auth"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/guard"
	"tessera/mcpserver/internal/oidc"
)

// Transport names in the audit log.
const (
	transportHTTP      = "http"
	transportWebSocket = "ws"
	transportAPI       = "api"
)

// A request is an HTTP request with its peer and token. For a WebSocket, it lasts until the socket closes.
type request struct {
	g *Gateway
	w http.ResponseWriter
	r *http.Request
	// ctx is r's context, with this request as a value.
	ctx  context.Context
	peer guard.Peer
	// session is the bearer token's session, if there is one.
	session auth.Session
	// providerToken is the bearer token, if it is an identity provider's JWT.
	providerToken string
	// rateLimitErr is the most recent rate limit error.
	rateLimitErr atomic.Pointer[error]
	countedCall  *countedCall
	// lookupKey is the limiter key to charge if the last catalog lookup ends in a rejection.
	lookupKey atomic.Pointer[string]
	// isLogged is set once an error has been counted and logged.
	isLogged atomic.Bool
}

type requestKey struct{}

func getRequest(ctx context.Context) *request { return ctx.Value(requestKey{}).(*request) }

func (g *Gateway) newRequest(w http.ResponseWriter, r *http.Request) *request {
	req := &request{g: g, w: w, r: r, peer: guard.NewPeer(r, g.opts.BehindProxy)}
	req.ctx = context.WithValue(gate.WithClientAddress(r.Context(), req.peer.Addr), requestKey{}, req)
	return req
}

var errNoToken = gate.Errorf(gate.Unauthenticated, "Session required. Send a token as `Authorization: Bearer TOKEN`; `tessera token create` issues one.")

// authenticate validates the request's token. A missing token is an error unless isOptional is set.
func (req *request) authenticate(isOptional bool) error {
	token, err := guard.ParseBearerToken(req.r)
	switch {
	case err != nil:
		return req.recordAuthFailure(auth.Session{}, err)
	case token == "" && isOptional:
		return nil
	case token == "":
		return errNoToken
	case req.g.provider != nil && oidc.IsJWT(token):
		return req.authenticateByProvider(token)
	}
	session, err := req.validateToken(req.ctx, auth.ComputeDigest(token))
	if errors.Is(err, auth.ErrInvalidSession) && req.g.provider != nil && auth.RedactTokens(token) == token {
		err = errOpaqueToken
	}
	if err != nil {
		return req.recordAuthFailure(session, err)
	}
	req.session = session
	return nil
}

func (req *request) validateToken(ctx context.Context, token auth.Digest) (auth.Session, error) {
	if err := req.waitForLookup(ctx, token); err != nil {
		return auth.Session{}, err
	}
	session, err := req.g.auth.Tokens.ValidateDigest(ctx, token)
	if err == nil {
		req.g.limits.rejections.MarkValid(token)
	}
	return session, err
}

// recordAuthFailure counts an unknown token toward the peer's lockout, and returns the error for the client. session is
// non-zero for an expired, replaced or revoked token. That is not a guess, and only a 401 makes its client refresh.
func (req *request) recordAuthFailure(session auth.Session, failure error) error {
	failure = gate.TranslateError(failure)
	if getErrorCode(failure) != gate.Unauthenticated || session.ID != 0 {
		return failure
	}
	return cmp.Or(req.countFailure(), failure)
}

func (req *request) countFailure() (lockoutErr error) {
	req.g.gate.Metrics().FailedSignIns.Inc()
	// Count the failure even if the client disconnects.
	return req.g.limits.lockout.Take(context.WithoutCancel(req.ctx), req.peer.Key())
}

// readBody authenticates the request and returns its body; the caller must call release after using it. parseCalls
// extracts the tool calls from a body, so that rejected calls are audited.
func (req *request) readBody(transport string, parseCalls func(body []byte) []gate.Request) (body []byte, release func(), err error) {
	authErr := req.authenticate(req.g.opts.Pairing)
	if authErr == nil {
		return req.readMessage(req.r.Body, req.session.Digest)
	}
	if getErrorCode(authErr) != gate.Unauthenticated {
		return nil, nil, authErr
	}
	body, release, err = req.readMessage(req.r.Body, "")
	if err != nil {
		return nil, nil, authErr
	}
	defer release()
	bearer, _ := guard.ParseBearerToken(req.r)
	token := auth.ComputeDigest(bearer)
	reject := func(context.Context, auth.Digest) (func(), error) { return nil, authErr }
	for _, call := range parseCalls(body) {
		if call.Tool != "" && req.takeAuditSlot() {
			_, _ = req.g.gate.Call(req.ctx, gate.NewNetworkConn(transport, token, gate.Guards{Acquire: reject, OnFailure: logCallError}), call)
		}
	}
	return nil, nil, authErr
}

// newConn returns a gate connection with the request's token. Each call on it requires the context of this request
// or of a later one on the same connection.
func (req *request) newConn(transport string) *gate.Conn {
	return req.g.newConn(transport, req.session.Digest, req.getPreferredFormat())
}

func (g *Gateway) newConn(transport string, token auth.Digest, format string) *gate.Conn {
	conn := gate.NewNetworkConn(transport, token, gate.Guards{Acquire: authorizeCall, ResolvePath: g.workspace.Check, OnFailure: logCallError})
	conn.SetFormat(format)
	return conn
}

func (req *request) getPreferredFormat() string {
	if format := req.r.Header.Get(FormatHeader); format == "text" || format == "json" {
		return format
	}
	return ""
}

func getErrorCode(err error) gate.Code { return guard.NewProblem(err).Code }

// FormatHeader sets an MCP connection's default output_format, "text" or "json", and overrides the server's.
const FormatHeader = "Tessera-Format"
