package gateway

import (
	"encoding/base64"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/go-jose/go-jose/v4"

	"tessera/internal/fixture"
	"tessera/internal/fixture/provider"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/gatetest"
)

const publicURL = "https://code.example.com"

// startWithProvider returns a gateway on which the subject "ada" may read the project web.
func startWithProvider(t *testing.T, w *gatetest.Env) (*testGateway, *provider.Provider) {
	p := provider.Start(t)
	_, err := w.Auth.Grants.Add(t.Context(), "ada", "", webScope)
	must(t, err)
	return startOIDCGateway(t, w, p), p
}

func startOIDCGateway(t *testing.T, w *gatetest.Env, p *provider.Provider) *testGateway {
	return startGateway(t, w, w.NewGate(gate.Options{}), Options{OIDCIssuer: p.URL, PublicURL: publicURL})
}

func TestInvalidProviderTokensAreRejected(t *testing.T) {
	s, p := startWithProvider(t, gatetest.NewEnv(t))
	validToken := p.NewToken(publicURL+"/mcp", "ada", provider.Claims{"email": "ada@example.com"})
	s.search(validToken).assertOK(expectedPath)
	fixture.AssertContains(t, s.ListAuditRows()[0].AgentID, "ada")

	forgedKey := provider.NewKey()
	forgedKey.KeyID = p.Key.KeyID
	for name, token := range map[string]string{
		"another audience": p.NewToken("https://other.example.com/mcp", "ada", nil),
		"another issuer":   p.NewToken(publicURL, "ada", provider.Claims{"iss": "https://other.example.com"}),
		"expired":          p.NewToken(publicURL, "ada", provider.Claims{"exp": time.Now().Add(-time.Hour).Unix()}),
		"no expiry":        p.NewToken(publicURL, "ada", provider.Claims{"exp": nil}),
		"not yet valid":    p.NewToken(publicURL, "ada", provider.Claims{"nbf": time.Now().Add(time.Hour).Unix()}),
		"another key":      p.SignToken(forgedKey, jose.SignerOptions{}, publicURL, "ada", nil),
		"unsigned":         base64.RawURLEncoding.EncodeToString([]byte(`{"alg":"none"}`)) + "." + strings.Split(validToken, ".")[1] + ".",
	} {
		if r := s.search(token); r.status != http.StatusUnauthorized {
			t.Errorf("%s: got %d %s", name, r.status, r.body)
		}
	}
}

func TestGrantChangesApplyToNextCall(t *testing.T) {
	for name, newWorld := range map[string]func(testing.TB) *gatetest.Env{"local": gatetest.NewEnv, "team": gatetest.NewTeamEnv} {
		t.Run(name, func(t *testing.T) {
			s, p := startWithProvider(t, newWorld(t))
			token := p.NewToken(publicURL, "grace", provider.Claims{"groups": []string{"backend"}})
			fixture.AssertContains(t, s.search(token).assertError(http.StatusForbidden, "FORBIDDEN_SCOPE").body, "tessera grant add --subject grace")
			grant, err := s.Auth.Grants.Add(t.Context(), "", "backend", gatetest.NewProjectScope(gatetest.API))
			must(t, err)
			if r := s.search(token).assertOK("admin/api.go"); strings.Contains(r.body, "admin/web.go") {
				t.Errorf("a grant for api found %s", r.body)
			}
			must(t, s.Auth.Grants.Remove(t.Context(), grant.ID))
			s.search(token).assertError(http.StatusForbidden, "FORBIDDEN_SCOPE")
		})
	}
}

func TestGroupsAreReadFromConfiguredClaim(t *testing.T) {
	w, p := gatetest.NewEnv(t), provider.Start(t)
	_, err := w.Auth.Grants.Add(t.Context(), "", "backend", webScope)
	must(t, err)
	s := startGateway(t, w, w.NewGate(gate.Options{}), Options{OIDCIssuer: p.URL, PublicURL: publicURL, OIDCGroupsClaim: "realm_access.roles"})
	groups := []string{"backend"}
	s.search(p.NewToken(publicURL, "ada", provider.Claims{"realm_access": provider.Claims{"roles": groups}})).assertOK(expectedPath)
	s.search(p.NewToken(publicURL, "grace", provider.Claims{"groups": groups, "roles": groups})).assertError(http.StatusForbidden, "FORBIDDEN_SCOPE")
}

func TestKeyRotationAndProviderOutage(t *testing.T) {
	s, p := startWithProvider(t, gatetest.NewEnv(t))
	oldKeyToken := p.NewToken(publicURL, "ada", nil)
	s.search(oldKeyToken).assertOK(expectedPath)
	p.Key = provider.NewKey()
	p.PublishKeys(p.Key)
	s.search(p.NewToken(publicURL, "ada", nil)).assertOK(expectedPath)
	s.assertUnauthenticated(oldKeyToken)

	p.IsDown.Store(true)
	for _, s := range []*testGateway{s, startOIDCGateway(t, s.Env, p)} {
		s.search(p.NewToken(publicURL, "ada", nil)).assertOK(expectedPath)
		s.search(s.IssueToken("plain", webScope)).assertOK(expectedPath)
	}
}

func TestProviderTokenFormats(t *testing.T) {
	w, p := gatetest.NewEnv(t), provider.Start(t)
	_, err := w.Auth.Grants.Add(t.Context(), "ada", "", webScope)
	must(t, err)
	const appID = "app-id"
	s := startGateway(t, w, w.NewGate(gate.Options{}), Options{OIDCIssuer: p.URL, PublicURL: publicURL, OIDCAudiences: []string{appID, publicURL}})
	for name, c := range map[string]struct {
		claims         provider.Claims
		expectedStatus int
		expectedText   string
	}{
		"Entra ID delegated":      {provider.Claims{"scp": "read", "azp": appID}, 200, expectedPath},
		"Entra ID app-only":       {provider.Claims{"roles": []string{"read"}, "azp": appID, "azpacr": "1"}, 200, expectedPath},
		"Cognito":                 {provider.Claims{"aud": nil, "client_id": appID, "token_use": "access"}, 200, expectedPath},
		"Keycloak":                {provider.Claims{"typ": "Bearer", "azp": appID}, 200, expectedPath},
		"ID token without azp":    {provider.Claims{"name": "Ada"}, 401, "ID token"},
		"ID token with roles":     {provider.Claims{"roles": []string{"read"}, "azp": appID}, 401, "ID token"},
		"ID token, two audiences": {provider.Claims{"aud": []string{"client", publicURL}}, 401, "ID token"},
		"Cognito ID token":        {provider.Claims{"token_use": "id"}, 401, "ID token"},
		"Cognito, other client":   {provider.Claims{"aud": nil, "client_id": "other", "token_use": "access"}, 401, "client_id as --oidc-audience"},
		"no aud":                  {provider.Claims{"aud": nil, "scope": "read"}, 401, "no aud claim"},
		"other aud, same client":  {provider.Claims{"aud": "other", "client_id": appID}, 401, "--oidc-audience"},
		"other issuer":            {provider.Claims{"iss": "https://sts.example.com/"}, 401, "https://sts.example.com/"},
		"no groups":               {provider.Claims{"sub": "grace", "scp": "read"}, 403, "--oidc-groups-claim"},
		"groups overage":          {provider.Claims{"sub": "grace", "scp": "read", "_claim_names": provider.Claims{"groups": "src1"}}, 403, "groups overage"},
		"hasgroups":               {provider.Claims{"sub": "grace", "scp": "read", "hasgroups": true}, 403, "groups overage"},
	} {
		for range 2 { // in total, more failures than the lockout's limit
			if r := s.search(p.NewToken(appID, "ada", c.claims)); r.status != c.expectedStatus || !strings.Contains(r.body, c.expectedText) {
				t.Errorf("%s: got %d %s, expected %d with %q", name, r.status, r.body, c.expectedStatus, c.expectedText)
			}
		}
	}
	fixture.AssertContains(t, s.search("opaque-token").assertError(http.StatusUnauthorized, "UNAUTHENTICATED").body, "JWT access tokens")
}
