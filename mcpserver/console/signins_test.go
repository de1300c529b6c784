package console

import (
	"net/http"
	"testing"

	"golang.org/x/oauth2"

	"tessera/auth"
	"tessera/internal/fixture"
	"tessera/mcpserver/internal/gatetest"
	"tessera/schema/record"
)

func TestSignInsGrantsAndAppsAreListedAndRevoked(t *testing.T) {
	v, ctx, web := signIn(t), t.Context(), gatetest.NewProjectScope(gatetest.Web)
	verifier := oauth2.GenerateVerifier()
	request := record.Authorization{ClientID: "c", ClientName: "<b>Editor</b>", RedirectURI: "http://127.0.0.1:9/", Challenge: oauth2.S256ChallengeFromVerifier(verifier)}
	code, err := v.Auth.SignIns.Approve(ctx, v.CreatePairingCode(web), request)
	must(t, err)
	_, err = v.Auth.SignIns.Redeem(ctx, auth.Redemption{Code: code, ClientID: "c", RedirectURI: request.RedirectURI, Verifier: verifier})
	must(t, err)
	_, err = v.Auth.Grants.Add(ctx, "", "backend", web)
	must(t, err)
	app, _, err := v.Auth.Apps.Create(ctx, auth.Session{AgentID: auth.Owner}, auth.Grant{AgentID: "nightly", Scope: web, TTL: auth.DefaultTTL})
	must(t, err)

	v.get("sign-ins").assertPage(http.StatusOK, "<b>Editor</b>", "backend", "nightly", "web")
	v.post("revoke-sign-in", "id=1").assertPage(http.StatusOK, "Revoked 1 token.", "No client has signed in")
	v.post("remove-grant", "id=1").assertPage(http.StatusOK, "Removed the grant.").assertNotContains("backend")
	v.post("remove-app", "id="+app.ClientID).assertPage(http.StatusOK, "Removed the app").assertNotContains("nightly")
	v.post("remove-grant", "id=1").assertPage(http.StatusBadRequest)
	fixture.AssertElements(t, "active tokens", v.listAgents())
}
