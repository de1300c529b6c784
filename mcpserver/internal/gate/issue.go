package gate

import (
	"context"
	"path"
	"slices"
	"time"

	"tessera/auth"
	"tessera/schema/record"
	"tessera/search"
)

// IssueToken issues a token on behalf of the caller. If that ends dev mode, a tokenless connection keeps its access.
func (c *Call) IssueToken(ctx context.Context, grant auth.Grant) (token string, session auth.Session, err error) {
	err = c.issueCredential(ctx, grant.Scope, func() (err error) {
		token, session, err = c.Auth.Tokens.Issue(ctx, c.Session, grant)
		return err
	})
	if err == nil {
		c.noteUnmatchedPaths(ctx, session.ReadableProjectIDs, grant.Scope.Paths)
	}
	return token, session, err
}

// A Pairing is a new pairing code, with warnings about its scope.
type Pairing struct {
	Code       string
	ValidUntil time.Time
	Notes      []string
}

// CreatePairingCode calls [auth.Tokens.Pair] for a global caller, and audits the outcome as the action "pair".
// If hasExplicitTTL is false, it calls [auth.Tokens.PairRenewable] instead.
func (g *Gate) CreatePairingCode(ctx context.Context, conn *Conn, client string, grant auth.Grant, hasExplicitTTL bool) (Pairing, error) {
	arguments, _ := Marshal(struct { // strings, numbers and lists cannot fail
		AgentID string `json:"agent_id,omitempty"`
		record.Scope
		TTLMinutes float64 `json:"ttl_minutes"`
	}{grant.AgentID, grant.Scope.ToRecord(), grant.TTL.Minutes()})
	pair := g.auth.Tokens.PairRenewable
	if hasExplicitTTL {
		pair = g.auth.Tokens.Pair
	}
	pairing := Pairing{ValidUntil: time.Now().Add(auth.PairingCodeTTL).Truncate(time.Second)}
	err := g.runAdminAction(ctx, conn, Request{Tool: "pair", Arguments: arguments, Client: client}, func(ctx context.Context, c *Call) error {
		collections, err := c.Auth.Collections.List(ctx, auth.Scope{CollectionIDs: grant.Scope.CollectionIDs})
		if err != nil {
			return err
		}
		projectIDs := slices.Clone(grant.Scope.ProjectIDs)
		for _, collection := range collections {
			projectIDs = append(projectIDs, collection.ProjectIDs...)
		}
		err = c.issueCredential(ctx, grant.Scope, func() (err error) {
			pairing.Code, err = pair(ctx, c.Session, grant)
			return err
		})
		if err == nil {
			c.noteUnmatchedPaths(ctx, intersect(c.Session.ReadableProjectIDs, projectIDs), grant.Scope.Paths)
			pairing.Notes = c.notes
		}
		return err
	})
	if err != nil {
		return Pairing{}, err
	}
	return pairing, nil
}

// issueCredential validates scope.Tools, calls issue, and adds a note if that ended dev mode.
func (c *Call) issueCredential(ctx context.Context, scope auth.Scope, issue func() error) error {
	var grantable []string
	for _, t := range c.gate.tools {
		if t.IsGrantable() {
			grantable = append(grantable, t.Name)
		}
	}
	if err := scope.CheckTools(grantable); err != nil {
		return err
	}
	isDevModeCall := c.token == "" && c.conn.origin == stdioOrigin
	if isDevModeCall {
		c.conn.issueMu.Lock()
		defer c.conn.issueMu.Unlock()
	}
	mode, err := c.Auth.Tokens.GetDevMode(ctx)
	if err == nil {
		err = issue()
	}
	if err == nil && mode == auth.DevModeUntilFirstToken {
		c.AddNotes(auth.DevModeEndedNotice)
		if isDevModeCall {
			c.conn.issuedInDevMode = true
			c.AddNotes("This connection keeps its access until it closes.")
		}
	}
	return err
}

// noteUnmatchedPaths adds a note for each of paths that matches no file in projectIDs.
// It ignores errors, because the credential has already been issued.
func (c *Call) noteUnmatchedPaths(ctx context.Context, projectIDs []int64, paths []string) {
	if len(paths) == 0 {
		return
	}
	c.Projects, paths = projectIDs, slices.Clone(paths)
	for i := range paths {
		paths[i] = path.Clean(paths[i]) // as it is stored
	}
	result, _ := c.Read(ctx, func(ctx context.Context, view *search.View) (Result, error) {
		notes, err := view.CheckPaths(ctx, paths)
		return Result{Notes: notes}, err
	})
	c.AddNotes(result.Notes...)
}
