package gate

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"runtime/debug"
	"slices"
	"strings"
	"time"

	"tessera/auth"
	"tessera/internal/store/catalog"
	"tessera/schema/record"
)

// A Request is one call of a tool.
type Request struct {
	Tool      string
	Arguments json.RawMessage
	// Client is the caller's self-reported name. It is not authenticated.
	Client string
	// AgentIsClient uses the token's agent ID as the client name, for protocols that have no client names.
	AgentIsClient bool
	// DisableTruncation removes the reply size limit, for terminal output.
	DisableTruncation bool
	// PrefersText makes text the default for output_format.
	PrefersText bool
	// OnProgress, if set, receives the progress of a long call.
	OnProgress func(release, total int)
	// RequestConsent, if set, prompts the client's user for consent.
	RequestConsent func(context.Context, Question) Answer
}

// A Reply is a successful call's result.
type Reply struct {
	Text string
	// ScopeChanged reports that the connection has a new token.
	ScopeChanged bool
}

// Call runs a tool for conn, and audits the call regardless of its outcome. A non-nil error is an [*Error].
func (g *Gate) Call(ctx context.Context, conn *Conn, req Request) (Reply, error) {
	return g.dispatch(ctx, conn, g.FindTool(req.Tool), req)
}

// Authorize is Call for an administrative action that is not a tool. It requires the global level and audits the
// request. If it returns nil, the caller may perform the action.
func (g *Gate) Authorize(ctx context.Context, conn *Conn, req Request) error {
	return g.runAdminAction(ctx, conn, req, func(context.Context, *Call) error { return nil })
}

// AuthorizeIssuer is Authorize for an action that a delegate may also perform.
func (g *Gate) AuthorizeIssuer(ctx context.Context, conn *Conn, req Request) error {
	t := newAdminTool(req.Tool, func(context.Context, *Call) error { return nil })
	t.Delegable = true
	_, err := g.dispatch(ctx, conn, t, req)
	return err
}

// runAdminAction runs action as if it were a global tool named req.Tool that accepts any arguments.
func (g *Gate) runAdminAction(ctx context.Context, conn *Conn, req Request, action func(context.Context, *Call) error) error {
	_, err := g.dispatch(ctx, conn, newAdminTool(req.Tool, action), req)
	return err
}

func newAdminTool(name string, action func(context.Context, *Call) error) *Tool {
	handler := func(ctx context.Context, c *Call) (Result, error) {
		return NewObjectResult(struct{}{}).WithCount(0), action(ctx, c)
	}
	return &Tool{
		Name: name, Level: auth.Global,
		bind: func(*Call, arguments) ([]int64, func(context.Context, *Call) (Result, error), error) {
			return nil, handler, nil
		},
	}
}

func (g *Gate) dispatch(ctx context.Context, conn *Conn, t *Tool, req Request) (_ Reply, err error) {
	start := time.Now()
	req.Client = SanitizeClientName(req.Client)
	call := &Call{Request: req, Auth: g.auth, Indexer: g.indexer, Keeper: g.keeper, gate: g, conn: conn}
	defer call.retainView(nil)
	text, resultCount, err := call.authorizeAndRun(ctx, t)
	defer func() {
		if err != nil && conn.origin == networkOrigin {
			conn.guards.OnFailure(ctx, toCallError(err))
			err = call.redactError(err)
		}
	}()
	if _, isFlood := errors.AsType[FloodError](err); isFlood {
		g.countCall(req.Tool, record.OutcomeRefused, toCallError(err).Code, 0)
		return Reply{}, toCallError(err)
	}

	var failure *Error
	if err != nil {
		failure = toCallError(err)
	}
	if err := call.writeAuditRow(ctx, start, text, resultCount, failure); err != nil {
		code := Internal
		if errors.Is(err, catalog.ErrUnavailable) {
			code = Unavailable
		}
		return Reply{}, toCallError(Errorf(code, "the call could not be audited, so its result is withheld: %w", err))
	}
	if failure != nil {
		return Reply{}, failure
	}
	if call.claimedToken == "" {
		return Reply{Text: text}, nil
	}
	isAdopted, err := conn.adoptToken(ctx, call.claimedToken, call.token)
	if err != nil {
		return Reply{}, toCallError(fmt.Errorf("the code was consumed, but the connection could not store its token; request another code: %w", err))
	}
	return Reply{Text: text, ScopeChanged: isAdopted}, nil
}

// authorizeAndRun checks, in order, the network guards, token, level, tool, arguments and consent. It then runs the
// handler, and validates the token again.
func (c *Call) authorizeAndRun(ctx context.Context, t *Tool) (text string, resultCount int, err error) {
	defer func() {
		if r := recover(); r != nil {
			c.gate.opts.Logger.Error("panic in a tool", "tool", sanitizeName(c.Tool), "panic", redactText(fmt.Sprint(r)), "stack", string(debug.Stack()))
			err = Errorf(Internal, "%s failed with an internal error; see the server's log for details", c.Tool)
		}
	}()
	var parseErr error
	c.args, parseErr = parseArguments(c.Arguments)
	var tokenErr error
	c.token, tokenErr = c.conn.selectToken(c.gate.NormalizeDigest(ctx, c.conn, ParseToken(c.args[tokenParam])))
	deadline := time.Now().Add(c.gate.getTimeout(t))
	release, refusal := c.conn.acquireSlot(ctx, t, c.token, deadline)
	if refusal == nil {
		defer release()
	}
	if _, isFlood := errors.AsType[FloodError](refusal); isFlood {
		return "", 0, refusal // no audit row is written, so skip the catalog lookup
	}
	// Validate after any wait, during which the token may be revoked. The audit row needs the session even if the
	// call is cancelled.
	c.Session, err = c.gate.authenticate(context.WithoutCancel(ctx), c.conn, c.token)
	if err != nil && toCallError(err).Code == Unauthenticated {
		c.authErr = err
	}
	if c.AgentIsClient {
		c.Client = SanitizeClientName(c.Session.AgentID)
	}
	switch {
	case refusal != nil:
		err = refusal
	case t != nil:
		err = authorizeTool(t, c.conn, c.token, c.Session, err)
	case err == nil:
		err = c.gate.newUnknownToolError(ctx, c.conn, c.Tool)
	}
	for _, err := range []error{err, tokenErr, parseErr} {
		if err != nil {
			return "", 0, err
		}
	}
	values, err := c.resolveProjectNames(ctx, t)
	if err != nil {
		return "", 0, err
	}
	requestedIDs, handler, err := t.bind(c, values)
	if err != nil {
		return "", 0, err
	}
	if t.PerProject {
		c.selectProjects(requestedIDs)
	}
	if t.Tokenless || t.RevokesTokens {
		return c.execute(ctx, t, handler, deadline)
	}
	watchedCtx, stop := c.watchAccess(ctx)
	defer stop()
	text, resultCount, err = c.execute(watchedCtx, t, handler, deadline)
	// This error takes precedence over the handler's, which can also reveal indexed content.
	if err := c.recheckAccess(ctx, c.Projects); err != nil {
		return "", 0, err
	}
	return text, resultCount, err
}

func (c *Call) execute(ctx context.Context, t *Tool, handler func(context.Context, *Call) (Result, error), deadline time.Time) (text string, resultCount int, _ error) {
	remainingTime := time.Until(deadline) // the wait for consent is excluded from the timeout
	if t.PerProject {
		if err := c.checkConsent(ctx, t); err != nil {
			return "", 0, err
		}
	}
	ctx, cancel := context.WithTimeout(ctx, remainingTime)
	defer cancel()
	if c.DisableTruncation {
		ctx = context.WithValue(ctx, disableTruncationKey{}, true)
	}
	result, err := handler(ctx, c)
	if err != nil {
		return "", 0, err
	}
	return result.render(c.notes, c.DisableTruncation)
}

func (c *Call) selectProjects(requestedIDs []int64) {
	c.Projects, c.requestedIDs = c.Session.ReadableProjectIDs, requestedIDs
	if len(requestedIDs) > 0 {
		c.Projects = intersect(c.Projects, requestedIDs)
	}
	if slices.ContainsFunc(requestedIDs, func(id int64) bool { return !c.Session.CanRead(id) }) {
		c.MarkOutOfScope()
	}
	// A forbidden ID and an unknown ID produce the same note.
	switch {
	case len(c.Projects) > 0:
	case len(requestedIDs) > 0:
		c.notes = append(c.notes, "No project that you named is in scope; status lists those that are.")
	case c.Session.Level == auth.Global && !c.gate.isRestricted():
		c.notes = append(c.notes, "No project is registered; add one with register_project, or run `tessera index PATH`.")
	default:
		c.notes = append(c.notes, "No project is in scope.")
	}
}

// recheckAccess fails if the call's token is no longer valid, or one of projects has left its scope. It ignores
// deleted projects, because worktree projects are removed automatically, even during a call.
func (c *Call) recheckAccess(ctx context.Context, projects []int64) error {
	session, err := c.gate.authenticate(ctx, c.conn, c.token)
	if err != nil || containsAll(session.ReadableProjectIDs, projects) {
		return err
	}
	existingIDs, err := c.gate.catalog.ListProjectIDs(ctx)
	if err == nil && !containsAll(session.ReadableProjectIDs, intersect(projects, existingIDs)) {
		return Errorf(ForbiddenScope, "a project left your scope while the call ran, so the reply is withheld; call again")
	}
	return err
}

// containsAll reports whether superset contains all of subset. Both must be sorted.
func containsAll(superset, subset []int64) bool {
	for _, id := range superset {
		if len(subset) > 0 && subset[0] == id {
			subset = subset[1:]
		}
	}
	return len(subset) == 0
}

func (g *Gate) newUnknownToolError(ctx context.Context, conn *Conn, name string) error {
	var names []string
	for _, t := range g.ListTools(ctx, conn, false) {
		names = append(names, t.Name)
	}
	return Errorf(NotFound, "unknown tool %s; the tools are %s", quoteValue(name), strings.Join(names, ", "))
}
