package gate

import (
	"context"
	"errors"

	"tessera/auth"
	"tessera/indexer"
	"tessera/search"
)

// A Call contains the request, session and services that a [NewAction] handler can use.
type Call struct {
	Request
	Session auth.Session
	// Projects lists the projects that a PerProject tool may access, in ascending order: those that are requested,
	// in scope and consented to.
	Projects []int64

	Auth    *auth.Service
	Indexer *indexer.Indexer
	Keeper  *indexer.Keeper

	gate                *Gate
	conn                *Conn
	args                arguments
	token, claimedToken auth.Digest
	notes               []string
	requestedIDs        []int64
	// view is the last view that the call read, or nil.
	view *search.View
	// authErr is the reason why the call's token is invalid, or nil.
	authErr      error
	isOutOfScope bool
}

// AddNotes adds notes to the reply.
func (c *Call) AddNotes(notes ...string) { c.notes = append(c.notes, notes...) }

// IsDevMode reports whether the call has no token and dev mode permits that.
func (c *Call) IsDevMode(ctx context.Context) (bool, error) {
	if c.token != "" {
		return false, nil
	}
	err := c.gate.checkDevMode(ctx, c.conn)
	if errors.Is(err, errNoToken) {
		return false, nil
	}
	return err == nil, err
}

// Register registers a directory, if the connection permits that, and starts to index it.
func (c *Call) Register(ctx context.Context, path, name string) (indexer.Project, error) {
	if c.conn.origin == networkOrigin {
		projects, err := c.Auth.ListProjects(ctx, c.Session)
		if err == nil {
			path, err = c.conn.guards.ResolvePath(ctx, path, projects)
		}
		if err != nil {
			return indexer.Project{}, err
		}
	}
	project, err := c.Indexer.Register(ctx, path, name)
	if err != nil {
		return project, err
	}
	c.AddNotes(project.Warnings...)
	if c.gate.isRestricted() && len(intersect(c.gate.servedIDs, []int64{project.ID})) == 0 {
		c.AddNotes("This server was started with --project, so it does not search the new project.")
	}
	c.Keeper.Follow(project.ID)
	return project, nil
}

// Claim exchanges code for a token, which the connection adopts after the call is audited.
func (c *Call) Claim(ctx context.Context, code string) (string, auth.Session, error) {
	token, session, err := c.Auth.Tokens.Claim(ctx, code, c.Client)
	if err == nil {
		c.Session, c.claimedToken = session, session.Digest
	}
	return token, session, err
}
