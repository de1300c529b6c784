package gateway

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"unicode"

	"tessera/auth"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/oidc"
	"tessera/schema"
)

// DefaultGroupsClaim is the default of [Options.OIDCGroupsClaim].
const DefaultGroupsClaim = "groups"

// getProviderScopes returns the scopes that clients should request. Many providers reject an empty scope.
func (o Options) getProviderScopes() []string {
	if len(o.OIDCScopes) == 0 {
		return []string{"openid"}
	}
	return strings.Fields(strings.Join(o.OIDCScopes, " "))
}

// newProvider returns nil if OIDCIssuer is not set. It requires g.resource.
func (g *Gateway) newProvider(f *schema.Folder) (*oidc.Provider, error) {
	o := g.opts
	if o.OIDCIssuer == "" {
		if len(o.OIDCAudiences) > 0 || len(o.OIDCScopes) > 0 || o.OIDCGroupsClaim != "" {
			return nil, errors.New("--oidc-audience, --oidc-scope and --oidc-groups-claim require --oidc-issuer URL")
		}
		return nil, nil
	}
	config := oidc.Config{
		Issuer: o.OIDCIssuer, GroupsClaim: cmp.Or(o.OIDCGroupsClaim, DefaultGroupsClaim),
		IsAudience: g.resource.MatchesAudience, Audience: g.resource.URLs[0] + "/mcp",
	}
	if len(o.OIDCAudiences) > 0 {
		config.Audience = o.OIDCAudiences[0]
		config.IsAudience = func(audience string) bool { return audience != "" && slices.Contains(o.OIDCAudiences, audience) }
	}
	provider, err := oidc.New(context.Background(), f, config, g.gate.Logger())
	if err != nil {
		return nil, fmt.Errorf("--oidc-issuer: %w", err)
	}
	return provider, nil
}

var errOpaqueToken = gate.Errorf(gate.Unauthenticated,
	"Invalid session: the token is neither a Tessera token nor a signed JWT. Configure the provider to issue JWT access tokens for the gateway's URL or --oidc-audience")

// authenticateByProvider authenticates a JWT. A signature cannot be guessed, so a failure never counts
// toward the lockout, whose 429 would hide the cause and stop the client from refreshing.
func (req *request) authenticateByProvider(token string) error {
	session, identity, err := req.g.provider.Authenticate(req.ctx, token)
	switch {
	case err == nil:
		req.session, req.providerToken = session, token
		return nil
	case identity.Subject != "":
		req.session.AgentID = identity.FormatAgentID()
	case getErrorCode(err) == gate.Unauthenticated:
		req.g.gate.Metrics().FailedSignIns.Inc()
	}
	if errors.Is(err, auth.ErrNoGrant) {
		return newNoGrantError(identity, req.g.provider.GroupsClaim)
	}
	return gate.TranslateError(err)
}

func newNoGrantError(identity oidc.Identity, groupsClaim string) error {
	groupAdvice := fmt.Sprintf("The token lists no groups in its %q claim; for a group grant, add that claim at the provider, or set --oidc-groups-claim.", groupsClaim)
	switch {
	case len(identity.Groups) > 0:
		groupAdvice = fmt.Sprintf("Or with --group and one of yours: %s.", gate.Truncate(fmt.Sprintf("%q", identity.Groups), 500))
	case identity.HasGroupsOverage:
		groupAdvice = "You are in too many groups, so the provider omitted them from the token (groups overage). " +
			"Configure it to emit only the groups assigned to the application, or use app roles with --oidc-groups-claim roles."
	}
	return gate.Errorf(gate.ForbiddenScope,
		"You are signed in, but no grant gives you access. Ask the gateway's owner to run `tessera grant add --subject %s --project NAME`. %s", escapeShellWord(identity.Subject), groupAdvice)
}

// escapeShellWord escapes subject for a shell. It also escapes the hyphens of a UUID, which [auth.HideTokens] would
// otherwise redact.
func escapeShellWord(subject string) string {
	safeCharacters := "@._:/+="
	if auth.RedactTokens(subject) == subject {
		safeCharacters += "-"
	}
	var word strings.Builder
	for _, r := range subject {
		if !unicode.IsLetter(r) && !unicode.IsDigit(r) && !strings.ContainsRune(safeCharacters, r) {
			word.WriteByte('\\')
		}
		word.WriteRune(r)
	}
	return word.String()
}
