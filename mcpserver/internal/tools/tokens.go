package tools

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"tessera/auth"
	"tessera/internal/toolapi"
	"tessera/mcpserver/internal/gate"
)

func newTokenReply(token string, s auth.Session, ttlMinutes float64) gate.Result {
	return gate.NewObjectResult(toolapi.TokenReply{Token: token, AgentID: s.AgentID, Level: s.Level, TTLMinutes: ttlMinutes, ValidUntil: s.ValidUntil, TokenID: s.ID})
}

// parseTTL converts a ttl_minutes argument to a duration.
func parseTTL(minutes *float64) (time.Duration, error) {
	switch {
	case minutes == nil:
		return auth.DefaultTTL, nil
	case *minutes <= 0:
		return 0, gate.Errorf(gate.InvalidArgument, "ttl_minutes must be above 0 and at most a year (%.0f)", auth.MaxTTL.Minutes())
	}
	return time.Duration(math.Ceil(*minutes * float64(time.Minute))), nil
}

func newCreateScopeTool() *gate.Tool {
	spec := gate.Spec{
		Name: "create_scope_tool", Level: auth.Global, Delegable: true, Effect: gate.Additive,
		Description: "Create a token that confines a sub-agent. Start the agent with it in TESSERA_SESSION_ID, or have it pass it as session_id.",
	}
	return gate.NewAction(spec, func(ctx context.Context, call *gate.Call, a toolapi.CreateScopeArgs) (gate.Result, error) {
		ttl, err := parseTTL(a.TTLMinutes)
		if err != nil {
			return gate.Result{}, err
		}
		scope := auth.Scope{
			Level: auth.Level(a.Level), ProjectIDs: a.ProjectIDs, CollectionIDs: a.CollectionIDs,
			Paths: a.Paths, Tools: a.Tools, Delegate: a.Delegate,
		}
		var token string
		var s auth.Session
		if err = resolveScopeNames(ctx, call, &scope, a.Projects, a.Collections); err == nil {
			token, s, err = call.IssueToken(ctx, auth.Grant{AgentID: a.AgentID, Scope: scope, TTL: ttl})
		}
		if err != nil {
			if errors.Is(err, auth.ErrNotFound) {
				call.MarkOutOfScope()
			}
			return gate.Result{}, err
		}
		minutes := *cmp.Or(a.TTLMinutes, new(ttl.Minutes()))
		if effectiveTTL := s.ValidUntil.Sub(s.CreatedAt); effectiveTTL < ttl-time.Millisecond {
			minutes = effectiveTTL.Minutes()
			call.AddNotes("The token expires with yours. If yours is extended, it stays valid up to the requested TTL.")
		}
		return newTokenReply(token, s, minutes), nil
	})
}

// resolveScopeNames resolves the names or IDs in projects and collections, and adds them to scope.
func resolveScopeNames(ctx context.Context, call *gate.Call, scope *auth.Scope, projects, collections []string) error {
	if len(projects)+len(collections) == 0 {
		return nil
	}
	resolver, err := call.Auth.NewResolver(ctx, call.Session)
	if err != nil {
		return err
	}
	for _, ref := range projects {
		project, err := resolver.FindProject(ref)
		if err != nil {
			return fmt.Errorf("%w. To confine a token to a directory of a project, use paths", err)
		}
		scope.ProjectIDs = append(scope.ProjectIDs, project.ID)
	}
	for _, ref := range collections {
		collection, err := resolver.FindCollection(ref)
		if err != nil {
			return err
		}
		scope.CollectionIDs = append(scope.CollectionIDs, collection.ID)
	}
	return nil
}

func newRevokeScopeTool() *gate.Tool {
	spec := gate.Spec{
		Name: "revoke_scope_tool", Level: auth.Global, Delegable: true, Effect: gate.Destructive, RevokesTokens: true,
		Description: "Revoke all of an agent's tokens at once, in every server. Call it when a sub-agent is done.",
	}
	return gate.NewAction(spec, func(ctx context.Context, call *gate.Call, a toolapi.RevokeScopeArgs) (gate.Result, error) {
		var n int
		var err error
		if manager := call.Auth.Tokens.NewManager(call.Session); a.TokenID != 0 {
			n, err = manager.RevokeOne(ctx, a.AgentID, a.TokenID, a.Descendants)
		} else {
			n, err = manager.Revoke(ctx, a.AgentID, a.Descendants)
		}
		return gate.NewObjectResult(toolapi.RevokeScopeReply{AgentID: a.AgentID, RevokedCount: n}).WithCount(n), err
	})
}

func newListScopesTool() *gate.Tool {
	spec := gate.Spec{
		Name: "list_scopes_tool", Level: auth.Global, Delegable: true,
		Description: "List the active tokens that you can revoke, without their secrets.",
	}
	return gate.NewAction(spec, func(ctx context.Context, call *gate.Call, a toolapi.ListScopesArgs) (gate.Result, error) {
		sessions, err := call.Auth.Tokens.NewManager(call.Session).List(ctx)
		sessions = slices.DeleteFunc(sessions, func(s auth.Session) bool { return s.IsExpired() && !s.IsRenewable() })
		tokens := []toolapi.TokenSummary{}
		for _, s := range sessions[min(a.Offset, len(sessions)):] {
			tokens = append(tokens, toolapi.TokenSummary{
				TokenID: s.ID, AgentID: s.AgentID, ScopeSummary: toolapi.SummarizeScope(s.ToRecord()), Issuer: s.Issuer, ValidUntil: s.ValidUntil,
			})
		}
		return gate.Result{ItemCount: min(len(tokens), cmp.Or(a.Limit, len(tokens))), Encode: func(n int, notes []string) ([]byte, int, error) {
			pagination := addTotal(newPagination(a.Offset+n, n < len(tokens)), len(sessions))
			text, err := gate.MarshalWithNotes(toolapi.ListScopesReply{Tokens: tokens[:n], Pagination: pagination}, notes)
			return text, n, err
		}}, err
	})
}

func newExtendScopeTool() *gate.Tool {
	spec := gate.Spec{
		Name: "extend_scope_tool", Level: auth.Global, Delegable: true, Effect: gate.Additive,
		Description: "Extend a sub-agent's token. A delegated token still expires with its issuer's.",
	}
	return gate.NewAction(spec, func(ctx context.Context, call *gate.Call, a toolapi.ExtendScopeArgs) (gate.Result, error) {
		ttl, err := parseTTL(a.TTLMinutes)
		if err == nil {
			err = call.Auth.Tokens.NewManager(call.Session).Extend(ctx, a.TokenID, ttl)
		}
		return gate.NewObjectResult(toolapi.ExtendScopeReply{TokenID: a.TokenID}), err
	})
}

func newClaimSessionTool() *gate.Tool {
	spec := gate.Spec{
		Name: "claim_session", Level: auth.Project, Effect: gate.Additive, Tokenless: true,
		Description: "Exchange a pairing code, which the user gets from `tessera pair`, for a token. This connection then has the token's scope; with no connection, pass the returned session_id.",
	}
	return gate.NewAction(spec, func(ctx context.Context, call *gate.Call, a toolapi.ClaimSessionArgs) (gate.Result, error) {
		token, s, err := call.Claim(ctx, a.Code)
		return newTokenReply(token, s, s.ValidUntil.Sub(s.CreatedAt).Minutes()), err
	})
}
