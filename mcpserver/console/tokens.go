package console

import (
	"context"
	"net/http"
	"slices"
	"strconv"

	"tessera/auth"
)

// A token is an active session, with the names of the projects and collections currently in its scope.
type token struct {
	auth.Session
	Projects, Collections []string
	// DelegatedCount is the number of active tokens that cannot outlive this one.
	DelegatedCount int
}

// listActiveTokens returns the unexpired tokens, newest first.
func (c *Console) listActiveTokens(ctx context.Context, resolver *auth.Resolver) (tokens []token, _ error) {
	sessions, err := c.auth.Tokens.List(ctx)
	for _, s := range slices.Backward(slices.DeleteFunc(sessions, auth.Session.IsExpired)) {
		tokens = append(tokens, newTokenView(s, resolver))
	}
	delegatedCounts := countDelegatedTokens(tokens)
	for i, t := range tokens {
		tokens[i].DelegatedCount = delegatedCounts[t.ID]
	}
	return tokens, err
}

// countDelegatedTokens returns, by delegator ID, the number of tokens that descend from it.
func countDelegatedTokens(tokens []token) map[int64]int {
	counts := map[int64]int{}
	for _, t := range tokens {
		for _, id := range t.DelegatorIDs {
			counts[id]++
		}
	}
	return counts
}

func newTokenView(s auth.Session, resolver *auth.Resolver) token {
	t := token{Session: s, Collections: resolver.GetCollectionNames(s.CollectionIDs)}
	if s.Level != auth.Global {
		t.Projects = resolver.GetProjectNames(s.ReadableProjectIDs)
	}
	return t
}

func (c *Console) loadTokens(r *http.Request, resolver *auth.Resolver) (any, error) {
	return c.listActiveTokens(r.Context(), resolver)
}

func (c *Console) revokeToken(r *http.Request) (notice string, err error) {
	var arguments struct {
		ID          int64 `json:"id"`
		Descendants bool  `json:"descendants"`
	}
	if arguments.ID, err = strconv.ParseInt(r.PostFormValue("id"), 10, 64); err != nil {
		return "", errBadForm
	}
	arguments.Descendants = r.PostForm.Has("descendants")
	if err := c.authorize(r.Context(), "token revoke", arguments); err != nil {
		return "", err
	}
	n, err := c.auth.Tokens.RevokeID(r.Context(), arguments.ID, arguments.Descendants)
	if n == 0 {
		return "That token was already revoked.", err
	}
	return "Revoked " + formatCount(n, "token") + ".", err
}
