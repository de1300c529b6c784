package gateway

import (
	"encoding/json"
	"fmt"
	"html"
	"net/http"
	"net/http/httptest"
	"net/url"
	"regexp"
	"strings"
	"sync/atomic"
	"testing"

	"golang.org/x/oauth2"

	"tessera/auth"
	"tessera/internal/fixture"
	"tessera/mcpserver/internal/gatetest"
)

const (
	callbackURL     = "http://127.0.0.1:9/callback" // never dialed, only read from a Location header
	formContentType = "Content-Type: application/x-www-form-urlencoded"
)

// An oauthClient is a registered client in the authorization code flow.
type oauthClient struct {
	*testGateway
	clientID, verifier string
}

func (s *testGateway) registerClient(name, redirectURI string) oauthClient {
	s.t.Helper()
	s.client.CheckRedirect = func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }
	r := s.do("POST /register", "", fmt.Sprintf(`{"client_name":%q,"redirect_uris":[%q]}`, name, redirectURI))
	var client struct {
		ID string `json:"client_id"`
	}
	must(s.t, json.Unmarshal([]byte(r.body), &client))
	return oauthClient{s, client.ID, oauth2.GenerateVerifier()}
}

// switchGateway returns the same client on another gateway.
func (f oauthClient) switchGateway(s *testGateway) oauthClient {
	s.client.CheckRedirect, f.testGateway = f.client.CheckRedirect, s
	return f
}

// encodeForm sets each name-value pair of overrides in values, and encodes the result.
func encodeForm(values url.Values, overrides ...string) string {
	for i := 0; i < len(overrides); i += 2 {
		values.Set(overrides[i], overrides[i+1])
	}
	return values.Encode()
}

func (f oauthClient) getSignInPage(overrides ...string) testResponse {
	return f.do("GET /authorize?"+encodeForm(url.Values{
		"response_type": {"code"}, "client_id": {f.clientID}, "redirect_uri": {callbackURL}, "state": {"xyz"},
		"code_challenge": {oauth2.S256ChallengeFromVerifier(f.verifier)}, "code_challenge_method": {"S256"},
	}, overrides...), "", "")
}

var hiddenFieldPattern = regexp.MustCompile(`name="(request|form_token)" value="([^"]*)"`)

// submitForm submits the form of page as a browser would.
func (f oauthClient) submitForm(page testResponse, pairingCode string, header ...string) testResponse {
	form := url.Values{"pairing_code": {pairingCode}}
	for _, field := range hiddenFieldPattern.FindAllStringSubmatch(page.body, -1) {
		form.Set(field[1], html.UnescapeString(field[2]))
	}
	cookie, _, _ := strings.Cut(page.header.Get("Set-Cookie"), ";")
	return f.do("POST /authorize", "", form.Encode(), append([]string{formContentType, "Cookie: " + cookie}, header...)...)
}

func (r testResponse) getRedirectParameter(parameter string) string {
	r.t.Helper()
	u, err := url.Parse(r.header.Get("Location"))
	if err != nil || !u.Query().Has(parameter) {
		r.t.Fatalf("got %d to %q, expected a redirect with %s\n%.2000s", r.status, u, parameter, r.body)
	}
	return u.Query().Get(parameter)
}

func (f oauthClient) obtainCode() string {
	return f.submitForm(f.getSignInPage().assertOK(), f.CreatePairingCode(webScope)).getRedirectParameter("code")
}

type tokenResponse struct {
	Access    string `json:"access_token"`
	Refresh   string `json:"refresh_token"`
	ExpiresIn int    `json:"expires_in"`
	Error     string `json:"error"`
}

func (f oauthClient) requestTokens(parameters ...string) (tokens tokenResponse) {
	f.t.Helper()
	r := f.do("POST /token", "", encodeForm(url.Values{"client_id": {f.clientID}}, parameters...), formContentType)
	must(f.t, json.Unmarshal([]byte(r.body), &tokens))
	return tokens
}

func (f oauthClient) redeem(code string, overrides ...string) tokenResponse {
	return f.requestTokens(append([]string{"grant_type", "authorization_code", "code", code, "redirect_uri", callbackURL, "code_verifier", f.verifier}, overrides...)...)
}

func (f oauthClient) refresh(previous tokenResponse) tokenResponse {
	return f.requestTokens("grant_type", "refresh_token", "refresh_token", previous.Refresh)
}

func (s *testGateway) assertUnauthenticated(token string) {
	s.t.Helper()
	s.search(token).assertError(http.StatusUnauthorized, "UNAUTHENTICATED")
}

func TestSignInUsesPairingScopeAndRotatesTokens(t *testing.T) {
	f := newTestGateway(t, Options{OAuth: true}).registerClient("Editor", callbackURL)
	fixture.AssertContains(t, f.do("POST /mcp", "", initializeRequest).header.Get("WWW-Authenticate"), f.URL()+"/.well-known/oauth-protected-resource/mcp")
	f.do("GET /.well-known/oauth-protected-resource/mcp", "", "").assertOK(`"authorization_servers":["` + f.URL())
	f.do("GET /.well-known/oauth-authorization-server", "", "").assertOK(`"code_challenge_methods_supported":["S256"]`)

	first := f.redeem(f.obtainCode())
	if r := f.search(first.Access).assertOK(expectedPath); strings.Count(r.body, expectedPath) != 1 || first.ExpiresIn < 3500 || first.ExpiresIn > 3600 {
		t.Errorf("expires_in = %d, search result = %s", first.ExpiresIn, r.body)
	}
	second := f.refresh(first)
	f.search(second.Access).assertOK(expectedPath)
	for _, secret := range []string{first.Access, first.Refresh, second.Access, second.Refresh} {
		if strings.Contains(f.ReadLog()+fmt.Sprint(f.ListAuditRows()), secret) {
			t.Error("a secret is in the log or the audit")
		}
	}

	fixture.AssertEqual(t, "repeated refresh", f.refresh(first).Access, second.Access)
	for range 12 { // more than the lockout's limit
		fixture.AssertContains(t, f.search(first.Access).assertError(http.StatusUnauthorized, "UNAUTHENTICATED").header.Get("WWW-Authenticate"), "invalid_token")
	}

	otherClient := f.registerClient("Other", callbackURL)
	fixture.AssertElements(t, "errors after reuse by another client", []string{otherClient.refresh(first).Error, f.refresh(second).Error}, "invalid_grant", "invalid_grant")
	f.assertUnauthenticated(second.Access)
}

func TestAuthorizationCodeIsSingleUseAndBoundToRequest(t *testing.T) {
	f := newTestGateway(t, Options{OAuth: true}).registerClient("Editor", callbackURL)
	for _, c := range [][3]string{
		{"code_verifier", oauth2.GenerateVerifier(), "invalid_grant"},
		{"redirect_uri", "http://127.0.0.1:9/other", "invalid_grant"},
		{"client_id", f.registerClient("Other", callbackURL).clientID, "invalid_grant"},
		{"resource", "https://elsewhere.example/mcp", "invalid_target"},
	} {
		if tokens := f.redeem(f.obtainCode(), c[0], c[1]); tokens.Error != c[2] || tokens.Access != "" {
			t.Errorf("another %s returned %+v, expected %s", c[0], tokens, c[2])
		}
	}
	code := f.obtainCode()
	first := f.redeem(code)
	f.search(first.Access).assertOK(expectedPath)
	fixture.AssertElements(t, "errors after a replay", []string{f.redeem(code).Error, f.refresh(first).Error}, "invalid_grant", "invalid_grant")
	f.assertUnauthenticated(first.Access)
}

func TestSignInIsRevokedByClientOrOwner(t *testing.T) {
	f := newTestGateway(t, Options{OAuth: true}).registerClient("Editor", callbackURL)
	for _, revoke := range []func(tokenResponse){
		func(tokens tokenResponse) {
			f.do("POST /revoke", "", encodeForm(url.Values{}, "client_id", f.clientID, "token", tokens.Refresh), formContentType).assertOK()
		},
		func(tokenResponse) { f.Revoke(f.ListAuditRows()[0].AgentID) },
	} {
		tokens := f.redeem(f.obtainCode())
		f.search(tokens.Access).assertOK(expectedPath)
		revoke(tokens)
		f.assertUnauthenticated(tokens.Access)
		fixture.AssertElements(t, "error", []string{f.refresh(tokens).Error}, "invalid_grant")
	}
}

func TestSignInPageRejectsForgedRequests(t *testing.T) {
	f := newTestGateway(t, Options{OAuth: true}).registerClient("<script>alert(1)</script>", callbackURL)
	page := f.getSignInPage().assertOK("&lt;script&gt;alert(1)", "127.0.0.1:9")
	fixture.AssertContains(t, page.header.Get("Content-Security-Policy"), "frame-ancestors 'none'")
	if strings.Contains(page.body, "<script") || page.header.Get("X-Frame-Options") != "DENY" {
		t.Errorf("the page contains an unescaped client name, or allows framing: %v", page.header)
	}
	fixture.AssertElements(t, "errors", []string{
		f.getSignInPage("code_challenge_method", "plain").getRedirectParameter("error"), f.getSignInPage("code_challenge", "").getRedirectParameter("error"), f.getSignInPage("response_type", "token").getRedirectParameter("error"),
	}, "invalid_request", "invalid_request", "unsupported_response_type")

	code, tamperedPage := f.CreatePairingCode(webScope), page
	tamperedPage.body = strings.Replace(page.body, "state=xyz", "state=abc", 1)
	for name, r := range map[string]testResponse{
		"another address":  f.getSignInPage("redirect_uri", "https://elsewhere.example/callback"),
		"no cookie":        f.submitForm(page, code, "Cookie: "),
		"another's cookie": f.submitForm(page, code, "Cookie: tessera_sign_in=guess"),
		"another origin":   f.submitForm(page, code, "Origin: http://127.0.0.1:9"),
		"another site":     f.submitForm(page, code, "Sec-Fetch-Site: cross-site"),
		"an altered form":  f.submitForm(tamperedPage, code),
		"an unknown code":  f.submitForm(page, "AAAA-AA"),
	} {
		if r.status < http.StatusBadRequest || r.header.Get("Location") != "" {
			t.Errorf("%s returned %d to %q", name, r.status, r.header.Get("Location"))
		}
	}
	fixture.AssertElements(t, "state, with the code still unused", []string{f.submitForm(page, code).getRedirectParameter("state")}, "xyz")
}

func TestRegistrationIsRateLimitedAndFetchesNoURL(t *testing.T) {
	var fetchCount atomic.Int64
	metadataServer := httptest.NewServer(http.HandlerFunc(func(http.ResponseWriter, *http.Request) { fetchCount.Add(1) }))
	defer metadataServer.Close()
	s := newTestGateway(t, Options{OAuth: true})
	if id := s.registerClient("Script", "javascript://x/alert(1)").clientID; id != "" {
		t.Error("a javascript: redirect URI was accepted")
	}
	if r := (oauthClient{testGateway: s, clientID: metadataServer.URL + "/client.json"}).getSignInPage(); r.status != http.StatusBadRequest {
		t.Errorf("a URL as client_id returned status %d", r.status)
	}
	countByStatus := map[int]int{}
	for range 100 {
		countByStatus[s.do("POST /register", "", fmt.Sprintf(`{"redirect_uris":[%q],"logo_uri":%[1]q,"jwks_uri":%[1]q}`, metadataServer.URL)).status]++
	}
	if countByStatus[http.StatusCreated] != 60 || countByStatus[http.StatusTooManyRequests] != 40 || fetchCount.Load() != 0 {
		t.Errorf("statuses %v, and %d fetches", countByStatus, fetchCount.Load())
	}
	s.search(s.IssueToken("a", webScope)).assertOK(expectedPath)
}

func TestClientCredentialsGrantUntilAppIsRemoved(t *testing.T) {
	s := newTestGateway(t, Options{OAuth: true})
	app, secret, err := s.Auth.Apps.Create(t.Context(), auth.Session{AgentID: auth.Owner, Scope: globalScope}, auth.Grant{AgentID: "nightly", Scope: webScope, TTL: auth.DefaultTTL})
	must(t, err)
	f := oauthClient{testGateway: s, clientID: app.ClientID}
	fixture.AssertElements(t, "error", []string{f.requestTokens("grant_type", "client_credentials", "client_secret", "wrong").Error}, "invalid_client")
	tokens := f.requestTokens("grant_type", "client_credentials", "client_secret", secret)
	s.search(tokens.Access).assertOK(expectedPath)
	if row := s.ListAuditRows()[0]; row.AgentID != "nightly" || tokens.Refresh != "" || len(row.ProjectIDs) != 1 || row.ProjectIDs[0] != gatetest.Web {
		t.Errorf("audited as %+v, with the refresh token %q", row, tokens.Refresh)
	}
	_, err = s.Auth.Apps.Remove(t.Context(), app.ClientID)
	must(t, err)
	s.assertUnauthenticated(tokens.Access)
	fixture.AssertElements(t, "error", []string{f.requestTokens("grant_type", "client_credentials", "client_secret", secret).Error}, "invalid_client")
}

func TestDisabledOAuthErrorNamesAlternatives(t *testing.T) {
	s := newTestGateway(t, Options{})
	fixture.AssertContains(t, s.do("POST /register", "", "{}").body, `"error_description"`, "tessera token create", "--oauth")
	if challenge := s.search("").header.Get("WWW-Authenticate"); strings.Contains(challenge, "resource_metadata") {
		t.Errorf("WWW-Authenticate = %s, expected no resource_metadata", challenge)
	}
}

func TestRepeatedSubmissionOfTheSignInFormSucceeds(t *testing.T) {
	f := newTestGateway(t, Options{OAuth: true}).registerClient("Editor", callbackURL)
	page, pairingCode := f.getSignInPage().assertOK(), f.CreatePairingCode(webScope)
	code := f.submitForm(page, pairingCode).getRedirectParameter("code")
	fixture.AssertEqual(t, "second code", f.submitForm(page, pairingCode).getRedirectParameter("code"), code)
	if r := f.submitForm(f.getSignInPage().assertOK(), pairingCode); r.status < http.StatusBadRequest {
		t.Errorf("another browser reused the pairing code, with status %d", r.status)
	}
	if tokens := f.requestTokens("grant_type", "authorization_code", "code", code, "code_verifier", f.verifier); tokens.Access == "" {
		t.Fatalf("the code was rejected: %s", tokens.Error)
	}
	fixture.AssertEqual(t, "audited address", f.ListAuditRows()[0].Address, "127.0.0.1")
}
