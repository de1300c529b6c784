package console

import (
	"net/http"
	"strconv"

	"tessera/auth"
	"tessera/schema/record"
)

type signInsView struct {
	SignIns []client
	Grants  []grant
	Apps    []app
}

type client struct {
	token
	Client, RedirectURI string
}

type grant struct {
	record.AccessGrant
	Access token
}

type app struct {
	auth.App
	Access token
}

// describeScope resolves the names in the scope of a grant or an app, which has no token.
func describeScope(scope auth.Scope, resolver *auth.Resolver) token {
	return newTokenView(auth.Session{Scope: scope, ReadableProjectIDs: scope.ProjectIDs}, resolver)
}

func (c *Console) loadSignIns(r *http.Request, resolver *auth.Resolver) (any, error) {
	var view signInsView
	signIns, err := c.auth.SignIns.List(r.Context())
	if err != nil {
		return nil, err
	}
	tokens, err := c.listActiveTokens(r.Context(), resolver)
	if err != nil {
		return nil, err
	}
	delegatedCounts := countDelegatedTokens(tokens)
	for _, s := range signIns {
		t := newTokenView(s.Session, resolver)
		t.DelegatedCount = delegatedCounts[s.ID]
		view.SignIns = append(view.SignIns, client{t, s.Client, s.RedirectURI})
	}
	grants, err := c.auth.Grants.List(r.Context())
	if err != nil {
		return nil, err
	}
	for _, g := range grants {
		view.Grants = append(view.Grants, grant{g, describeScope(auth.NewScopeFromRecord(g.Scope), resolver)})
	}
	apps, err := c.auth.Apps.List(r.Context())
	for _, a := range apps {
		view.Apps = append(view.Apps, app{a, describeScope(a.Scope, resolver)})
	}
	return view, err
}

func (c *Console) removeGrant(r *http.Request) (notice string, err error) {
	var arguments struct {
		ID int64 `json:"id"`
	}
	arguments.ID, err = strconv.ParseInt(r.PostFormValue("id"), 10, 64)
	if err != nil {
		return "", errBadForm
	}
	if err := c.authorize(r.Context(), "grant remove", arguments); err != nil {
		return "", err
	}
	return "Removed the grant.", c.auth.Grants.Remove(r.Context(), arguments.ID)
}

func (c *Console) removeApp(r *http.Request) (notice string, err error) {
	arguments := struct {
		ClientID string `json:"client_id"`
	}{r.PostFormValue("id")}
	if err := c.authorize(r.Context(), "app remove", arguments); err != nil {
		return "", err
	}
	n, err := c.auth.Apps.Remove(r.Context(), arguments.ClientID)
	return "Removed the app and " + formatCount(n, "token") + ".", err
}
