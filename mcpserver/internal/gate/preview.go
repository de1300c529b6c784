package gate

import (
	"cmp"
	"context"
	"fmt"

	"tessera/auth"
	"tessera/search"
)

// PreviewTransport is the transport in the audit rows of [Gate.Preview]. Callers cannot select it.
const PreviewTransport = "preview"

// NewConsoleConn is [Gate.NewOwnerConn] with another transport name in its audit rows.
func (g *Gate) NewConsoleConn(transport string) *Conn {
	return &Conn{origin: ownerOrigin, transport: transport, token: auth.ComputeDigest(g.opts.Token)}
}

// GetOperatorSession returns the session of Options.Token, if that is global, or the owner's session if it is empty.
// It writes no audit row.
func (g *Gate) GetOperatorSession(ctx context.Context) (auth.Session, error) {
	conn := g.NewOwnerConn()
	session, err := g.authenticate(ctx, conn, conn.token)
	if err == nil {
		err = session.Check(auth.Global)
	}
	if err != nil {
		return auth.Session{}, toCallError(err)
	}
	return session, nil
}

// Preview returns to the operator the reply that target would receive from a read-only tool, without checking
// consent. The audit row belongs to the operator and names target as the client, so it never counts as a call by
// target's agent.
func (g *Gate) Preview(ctx context.Context, target auth.Session, req Request) (Reply, error) {
	return g.runPreview(ctx, target, PreviewTransport, g.FindTool(req.Tool), req)
}

// ReadAs is [Gate.Preview] for a custom query, which is authorized and audited as tool.
func (g *Gate) ReadAs(ctx context.Context, target auth.Session, transport, tool string, read func(context.Context, *search.View) error) error {
	t := NewQuery(tool, "", func(ctx context.Context, view *search.View, _ struct{}) (Result, error) {
		return NewObjectResult(struct{}{}).WithCount(0), read(ctx, view)
	})
	_, err := g.runPreview(ctx, target, transport, t, Request{Tool: tool})
	return err
}

// ReadAsOperator is [Gate.Authorize] for an action that reads a view of projectIDs.
func (g *Gate) ReadAsOperator(ctx context.Context, transport string, req Request, projectIDs []int64, read func(context.Context, *search.View) error) error {
	return g.runAdminAction(ctx, g.NewConsoleConn(transport), req, func(ctx context.Context, c *Call) error {
		c.Projects = intersect(c.Session.ReadableProjectIDs, projectIDs)
		_, err := c.Read(ctx, func(ctx context.Context, view *search.View) (Result, error) { return Result{}, read(ctx, view) })
		return err
	})
}

func (g *Gate) runPreview(ctx context.Context, target auth.Session, transport string, t *Tool, req Request) (Reply, error) {
	if t == nil || t.Effect != ReadOnly || target.Digest == "" {
		return Reply{}, Errorf(InvalidArgument, "a preview needs a token and a read-only tool")
	}
	req.Client = fmt.Sprintf("as token %d (%s)", target.ID, target.AgentID)
	operator, err := g.GetOperatorSession(ctx)
	if err != nil {
		return Reply{}, cmp.Or(g.Authorize(ctx, g.NewConsoleConn(transport), req), err) // Authorize audits the refusal
	}
	return g.dispatch(ctx, &Conn{origin: ownerOrigin, transport: transport, token: target.Digest, previewer: &operator}, t, req)
}
