package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"tessera/auth"
	"tessera/internal/toolapi"
	"tessera/schema/record"
)

func newTokenCommand(a *app) *cobra.Command {
	return newParentCommand("token", "Create, list and revoke the tokens that scope agents",
		bindCommand(a, runTokenCreate, &cobra.Command{
			Use: "create --agent A (--project P... | --collection C... | --global)", Short: "Create a token, and print only the token on stdout",
			Example: "  tessera token create --agent reviewer --project web --path 'src/**' --ttl 2h", Args: cobra.NoArgs, Annotations: selfAuthorizing,
		}),
		bindCommand(a, runTokenList, &cobra.Command{
			Use: "list", Short: "List the valid tokens, without their secrets", Example: "  tessera token list", Args: cobra.NoArgs, Annotations: selfAuthorizing,
		}),
		bindCommand(a, runTokenRevoke, &cobra.Command{
			Use: "revoke AGENT", Short: "Revoke an agent's tokens immediately", Example: "  tessera token revoke reviewer --descendants", Annotations: selfAuthorizing,
		}),
		bindCommand(a, runTokenRotate, &cobra.Command{
			Use: "rotate AGENT", Short: "Replace an agent's token with a new one of the same scope and expiry", Example: "  tessera token rotate reviewer",
			Long: "Replace an agent's token with a new one of the same scope and expiry, and print it.\nIf the agent has several tokens, each is printed on its own line, oldest first.",
		}),
		bindCommand(a, runTokenCleanup, &cobra.Command{
			Use: "cleanup", Short: "Delete the expired tokens that cannot be renewed, and print their count", Example: "  tessera token cleanup", Args: cobra.NoArgs,
		}))
}

// issueOptions contains the flags of "token create" and "pair".
type issueOptions struct {
	jsonOptions
	tokenOptions
}

func (o *issueOptions) addFlags(flags *pflag.FlagSet) {
	o.jsonOptions.addFlags(flags)
	o.addTokenFlags(flags, auth.DefaultTTL, "the token's time to live, such as 30m, 12h or 7d")
}

func runTokenCreate(ctx context.Context, a *app, opts *issueOptions, _ []string) error {
	if opts.agent == "" {
		return a.newUsageError("--agent is required")
	}
	reply, text, err := a.issueToken(ctx, opts.tokenOptions)
	switch {
	case err != nil:
		return err
	case opts.asJSON:
		a.stdout.printRawJSON(text)
	default:
		a.stdout.printLine("%s", reply.Token)
		a.printStatus("Valid until %s, and not shown again. Pass it to the agent as %s.", formatLocalTime(reply.ValidUntil), tokenVariable)
	}
	return nil
}

type tokenListOptions struct {
	jsonOptions
	includeExpired bool
}

func (o *tokenListOptions) addFlags(flags *pflag.FlagSet) {
	o.jsonOptions.addFlags(flags)
	flags.BoolVar(&o.includeExpired, "all", false, "include expired tokens")
}

// A tokenRow encodes a session as the JSON of a [record.Token].
type tokenRow struct{ auth.Session }

func (s tokenRow) MarshalJSON() ([]byte, error) {
	grant := record.Grant{AgentID: s.AgentID, Scope: s.ToRecord(), Issuer: s.Issuer, DelegatorIDs: s.DelegatorIDs}
	return json.Marshal(record.Token{ID: s.ID, Grant: grant, CreatedAt: s.CreatedAt, ValidUntil: s.ValidUntil, RenewUntil: s.RenewUntil, LastUsed: s.LastUsed})
}

func runTokenList(ctx context.Context, a *app, opts *tokenListOptions, _ []string) (err error) {
	if a.isDelegate(ctx) {
		_, _, err = callTool[struct{}](ctx, a, toolapi.ListScopesArgs{})
	} else {
		err = a.authorizeCommand(ctx)
	}
	if err != nil {
		return err
	}
	r, err := a.newResolver(ctx, a.getCommandName(), auth.Project)
	if err != nil {
		return err
	}
	sessions, err := a.auth.Tokens.NewManager(r.Caller).List(ctx)
	if err != nil {
		return err
	}
	var rows []tokenRow
	for _, s := range sessions {
		if opts.includeExpired || !s.IsExpired() || s.IsRenewable() {
			rows = append(rows, tokenRow{s})
		}
	}
	printList(a.stdout, opts.asJSON, rows, "ID\tAGENT\tISSUER\tVALID UNTIL\tLAST USED\tSCOPE", func(s tokenRow) []any {
		expiry := formatLocalTime(s.ValidUntil)
		switch {
		case s.IsRenewable():
			expiry = formatLocalTime(s.RenewUntil) + " (sign-in)"
		case s.IsExpired():
			expiry += " (expired)"
		}
		return []any{s.ID, s.AgentID, s.Issuer, expiry, formatLocalTime(s.LastUsed), r.formatScope(s.ToRecord())}
	})
	return nil
}

// tokenSelectorOptions selects all tokens of an agent, or one token by ID.
type tokenSelectorOptions struct {
	jsonOptions
	agent string
	id    int64
}

func (o *tokenSelectorOptions) addFlags(flags *pflag.FlagSet) {
	o.jsonOptions.addFlags(flags)
	flags.StringVar(&o.agent, "agent", "", "the agent, instead of AGENT")
	flags.Int64Var(&o.id, "id", 0, "one token, by its id in tessera token list")
}

// applyArgs sets o.agent from args, and checks that exactly one selector is present.
func (o *tokenSelectorOptions) applyArgs(a *app, args []string) error {
	if len(args) == 1 && o.agent == "" {
		o.agent, args = args[0], nil
	}
	if len(args) > 0 || (o.agent == "") == (o.id == 0) {
		return a.newUsageError("pass exactly one of AGENT, --agent and --id")
	}
	return nil
}

type tokenRevokeOptions struct {
	tokenSelectorOptions
	descendants bool
}

func (o *tokenRevokeOptions) addFlags(flags *pflag.FlagSet) {
	o.tokenSelectorOptions.addFlags(flags)
	flags.BoolVar(&o.descendants, "descendants", false, "also revoke the tokens that it issued, recursively")
}

func runTokenRevoke(ctx context.Context, a *app, opts *tokenRevokeOptions, args []string) (err error) {
	if err := opts.applyArgs(a, args); err != nil {
		return err
	}
	var reply toolapi.RevokeScopeReply
	request := toolapi.RevokeScopeArgs{AgentID: opts.agent, TokenID: opts.id, Descendants: opts.descendants}
	if opts.id == 0 {
		reply, _, err = callTool[toolapi.RevokeScopeReply](ctx, a, request)
	} else {
		reply, err = a.revokeTokenByID(ctx, request)
	}
	if err != nil {
		return err
	}
	a.stdout.printResult(opts.asJSON, reply, "Revoked %s.", formatCount(reply.RevokedCount, "token"))
	if reply.RevokedCount == 0 {
		a.printStatus("No token matched. `tessera token list` shows their agents and ids.")
		return exitNoMatch
	}
	return nil
}

// revokeTokenByID revokes request.TokenID, if the caller manages it. request.AgentID is optional.
func (a *app) revokeTokenByID(ctx context.Context, request toolapi.RevokeScopeArgs) (reply toolapi.RevokeScopeReply, err error) {
	if !a.isDelegate(ctx) {
		if err = a.authorize(ctx, "token revoke", auditFields{"id": request.TokenID, "agent_id": request.AgentID, "descendants": request.Descendants}); err == nil {
			reply.RevokedCount, err = a.auth.Tokens.RevokeID(ctx, request.TokenID, request.Descendants)
		}
		return reply, err
	}
	caller, err := a.auth.Tokens.GetCallerSession(ctx, a.options.Token)
	if err != nil {
		return reply, err
	}
	token, err := a.auth.Tokens.NewManager(caller).Get(ctx, request.TokenID)
	if errors.Is(err, auth.ErrNotFound) {
		return reply, nil
	} else if err == nil {
		request.AgentID = token.AgentID
		reply, _, err = callTool[toolapi.RevokeScopeReply](ctx, a, request)
	}
	return reply, err
}

func runTokenRotate(ctx context.Context, a *app, opts *tokenSelectorOptions, args []string) error {
	if err := opts.applyArgs(a, args); err != nil {
		return err
	}
	sessions, err := a.auth.Tokens.List(ctx)
	if err != nil {
		return err
	}
	sessions = slices.DeleteFunc(sessions, func(s auth.Session) bool { return s.IsExpired() || s.AgentID != opts.agent && s.ID != opts.id })
	if len(sessions) == 0 {
		return errors.New("no valid token matches; `tessera token list` shows them, and `tessera token create` creates one")
	}
	for _, s := range sessions {
		token, err := a.auth.Tokens.Rotate(ctx, s)
		if err != nil {
			return fmt.Errorf("token %d: %w", s.ID, err)
		}
		reply := toolapi.TokenReply{
			Token: token, TokenID: s.ID, AgentID: s.AgentID, Level: s.Level, ValidUntil: s.ValidUntil, TTLMinutes: time.Until(s.ValidUntil).Minutes(),
		}
		a.stdout.printResult(opts.asJSON, reply, "%s", token)
	}
	return nil
}

func runTokenCleanup(ctx context.Context, a *app, opts *jsonOptions, _ []string) error {
	deletedCount, err := a.auth.Tokens.Cleanup(ctx)
	if err == nil {
		a.stdout.printDeletedCount(opts.asJSON, deletedCount, "expired token")
	}
	return err
}
