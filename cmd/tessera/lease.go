package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"log/slog"
	"strings"
	"time"

	"tessera/auth"
	"tessera/cmd/tessera/internal/remote"
	"tessera/internal/toolapi"
)

// A lease is a short-lived token that is renewed while a command runs.
type lease struct {
	token string
	ttl   time.Duration
	// scope contains at least the token's level, tools and right to delegate.
	scope auth.Scope
	// gatewayURL is "" for a token of the local store.
	gatewayURL  string
	isDevModeOn bool
	// extend returns auth.ErrInvalidSession if a retry cannot succeed.
	extend, revoke func(context.Context) error
}

func (a *app) acquireLocalLease(ctx context.Context, opts *runOptions) (*lease, error) {
	issued, _, err := a.issueToken(ctx, opts.tokenOptions)
	if err != nil {
		return nil, err
	}
	session, err := a.auth.Tokens.Validate(ctx, issued.Token) // the token may have inherited a delegate's tools
	if err != nil {
		return nil, err
	}
	mode, _ := a.auth.Tokens.GetDevMode(ctx)
	l := &lease{token: issued.Token, ttl: opts.ttl, scope: session.Scope, isDevModeOn: mode.IsOn()}
	l.extend = func(ctx context.Context) error {
		if _, err := a.auth.Tokens.GetCallerSession(ctx, a.options.Token); err != nil {
			return err
		}
		return a.auth.Tokens.Extend(ctx, issued.TokenID, l.ttl)
	}
	l.revoke = func(ctx context.Context) error {
		// The first call writes the audit row. The second revokes the token even if the issuer's is no longer valid.
		_, _ = a.revokeTokenByID(ctx, toolapi.RevokeScopeArgs{AgentID: opts.agent, TokenID: issued.TokenID, Descendants: true})
		if _, err := a.auth.Tokens.RevokeID(ctx, issued.TokenID, true); err != nil {
			return fmt.Errorf("the token was not revoked: %w\nRun `tessera token revoke --id %d --descendants`", err, issued.TokenID)
		}
		return nil
	}
	return l, nil
}

func (a *app) acquireRemoteLease(ctx context.Context, opts *runOptions) (*lease, error) {
	g, urlErr := remote.Parse(opts.remoteURL)
	level, levelErr := opts.getLevel()
	if err := cmp.Or(urlErr, levelErr, a.openLog()); err != nil {
		return nil, err
	}
	source, err := a.loadTokenSource(ctx, g)
	if err != nil {
		return nil, err
	}
	callGateway := func(ctx context.Context, args toolapi.Args, reply any) error {
		return g.Call(ctx, source, args.ToolName(), json.RawMessage(toolapi.EncodeArgs(args)), reply)
	}
	var issued toolapi.TokenReply
	request := toolapi.CreateScopeArgs{
		AgentID: opts.agent, Level: toolapi.ScopeLevel(level), TTLMinutes: new(opts.ttl.Minutes()),
		Projects: opts.projects, Collections: opts.collections, Paths: opts.paths, Tools: opts.tools, Delegate: opts.isDelegate,
	}
	if err := callGateway(ctx, request, &issued); err != nil {
		return nil, err
	}
	a.printLabeled("note", issued.Notes)
	l := &lease{token: issued.Token, ttl: opts.ttl, scope: auth.Scope{Level: level, Tools: opts.tools, Delegate: opts.isDelegate}, gatewayURL: string(g)}
	l.extend = func(ctx context.Context) error {
		err := callGateway(ctx, toolapi.ExtendScopeArgs{TokenID: issued.TokenID, TTLMinutes: request.TTLMinutes}, new(toolapi.ExtendScopeReply))
		if remote.IsTokenInvalid(err) && !strings.Contains(err.Error(), auth.ErrExpired.Error()) {
			return auth.ErrInvalidSession
		}
		return err
	}
	l.revoke = func(ctx context.Context) error {
		if err := callGateway(ctx, toolapi.RevokeScopeArgs{AgentID: opts.agent, TokenID: issued.TokenID, Descendants: true}, new(toolapi.RevokeScopeReply)); err != nil {
			a.printStatus("warning: the token was not revoked, and expires within %s: %v", l.ttl, err)
		}
		return nil
	}
	return l, nil
}

// renew extends the token until ctx is cancelled, or the token or its issuer is revoked.
func (l *lease) renew(ctx context.Context, log *slog.Logger) {
	pollInterval, renewalInterval := min(l.ttl/6, time.Second), l.ttl/3
	var delay time.Duration // the first extension is immediate, since it exempts the token from cleanup
	var lastAttempt time.Time
	for failureCount := 0; ; {
		// Compare wall-clock times: the monotonic clock stops while the machine is suspended.
		if time.Since(lastAttempt).Abs() >= delay {
			lastAttempt = time.Now().Round(0)
			switch err := l.extend(ctx); {
			case ctx.Err() != nil:
				return
			case err == nil:
				failureCount, delay = 0, renewalInterval
			case errors.Is(err, auth.ErrInvalidSession):
				log.Warn("the command's token is no longer renewed: it or its issuer's token was revoked")
				return
			default: // includes an expired issuer, which an enclosing run may be about to renew
				if failureCount == 0 {
					log.Warn("cannot renew the command's token; retrying", "error", err)
				}
				delay = min(pollInterval<<min(failureCount, 8), renewalInterval)
				failureCount++
			}
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(pollInterval):
		}
	}
}
