package console

import (
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"testing"
	"time"

	"tessera/auth"
	"tessera/internal/fixture"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/gatetest"
	"tessera/schema/record"
)

func TestRevokeDeletesTokenAndOptionallyDescendants(t *testing.T) {
	v := signIn(t)
	for _, issuer := range []string{"first", "second"} { // tokens 1 and 3, the issuers of 2 and 4
		_, err := v.callTool(gate.Options{Token: v.IssueToken(issuer, globalScope)}, "create_scope_tool", `{"agent_id": "worker", "scope_level": "global"}`)
		must(t, err)
	}
	v.post("revoke", "id=1").assertPage(http.StatusOK, "Revoked 1 token.")
	fixture.AssertElements(t, "active tokens", v.listAgents(), "worker", "second", "worker")
	v.get("tokens").assertNotContains("Revoked")
	v.post("revoke", "id=3&descendants=on").assertPage(http.StatusOK, "Revoked 2 tokens.")
	v.post("revoke", "id=3").assertPage(http.StatusOK, "was already revoked")
	v.post("revoke", "id=0&descendants=on").assertPage(http.StatusOK, "was already revoked")
	v.post("revoke", "id=all").assertPage(http.StatusBadRequest)
	fixture.AssertElements(t, "active tokens", v.listAgents(), "worker")

	const row = "owner, tessera-console, token revoke, ok"
	fixture.AssertElements(t, "audit rows", v.formatAuditRows(changeTransport), row, row, row, row)
}

func TestEachConsentDecisionIsApplied(t *testing.T) {
	v := signIn(t)
	agent := gate.Options{Token: v.IssueToken("reviewer", gatetest.NewProjectScope(gatetest.Web)), AskConsent: true}
	isAllowed := func(tool string) bool {
		_, err := v.callTool(agent, tool, `{"pattern": "charge"}`)
		return err == nil
	}
	const subject = "client=cursor&project=1&tool="
	var rows []string
	for _, c := range []struct {
		answer, verb, notice string
		expectedAllowed      []bool // grep, grep again, another tool
	}{
		{"once", "grant", "cursor may use grep once on web.", []bool{true, false, false}},
		{"always", "grant", "cursor may now use grep on web.", []bool{true, true, false}},
		{"all", "grant", "cursor may now use every tool on web.", []bool{true, true, true}},
		{"deny", "deny", "cursor is refused grep on web.", []bool{false, false, false}},
	} {
		if isAllowed("grep") {
			t.Fatal("the call succeeded without consent")
		}
		v.get("consents").assertPage(http.StatusOK, "cursor asks to use grep on web")
		fixture.AssertElements(t, "the badge", []string{v.get("pending").body}, "1")
		v.post("decide", subject+"grep&answer="+c.answer).assertPage(http.StatusOK, c.notice, "No pending requests")
		fixture.AssertElements(t, c.answer, []bool{isAllowed("grep"), isAllowed("grep"), isAllowed("find_files")}, c.expectedAllowed...)
		v.post("decide", subject+"*&answer=forget").assertPage(http.StatusOK).assertNotContains("Decisions")
		rows = append(rows, "owner, tessera-console, consent "+c.verb+", ok", "owner, tessera-console, consent forget, ok")
	}
	fixture.AssertElements(t, "audit rows", v.formatAuditRows(changeTransport), rows...)

	for _, form := range []string{
		subject + "grep&answer=maybe", subject + "absent&answer=always", "project=1&tool=grep&answer=always",
		"client=cursor&tool=grep&answer=forget", "client=cursor&project=99&tool=grep&answer=always",
	} {
		v.post("decide", form).assertPage(http.StatusBadRequest)
	}
}

func TestPairingCodeGrantsTheFormScope(t *testing.T) {
	v := signIn(t)
	page := v.post("pair", "collection=1&agent=guest&ttl=2h&paths=billing/**%0D%0A%0D%0Adocs/**").assertPage(http.StatusOK, "collection acme",
		`The path "docs/**" matches no indexed file`, "Dev mode has ended").assertNotContains(`"billing/**" matches no`)
	code := page.findSubmatch(`id="code">([^<]*)`)
	_, session, err := v.Auth.Tokens.Claim(t.Context(), code, "cursor")
	must(t, err)
	fixture.AssertElements(t, "projects", session.ReadableProjectIDs, gatetest.Web, gatetest.API)
	fixture.AssertElements(t, "paths", session.Paths, "billing/**", "docs/**")
	if ttl := session.ValidUntil.Sub(session.CreatedAt); session.AgentID != "guest" || session.Issuer != auth.Owner || ttl.Round(time.Minute) != 2*time.Hour {
		t.Errorf("the token is %+v", session)
	}
	fixture.AssertElements(t, "audit rows", v.formatAuditRows(changeTransport), "owner, tessera-console, pair, ok")
	v.get("audit?views=on").assertPage(http.StatusOK, "guest").assertNotContains(code)

	for form, expectedError := range map[string]string{
		"ttl=1h":                        "check at least one",
		"ttl=1h&project=1&collection=1": "not both",
		"ttl=1h&project=99":             "99",
		"ttl=soon&project=1":            "soon",
		"ttl=0s&project=1":              "above 0",
		"ttl=999d&project=1":            "year",
	} {
		assertContains(t, v.post("pair", form).assertPage(http.StatusOK).assertNotContains("claim_session").findSubmatch(`No code was created: ([^<]*)`), expectedError)
	}
	const failed = "owner, tessera-console, pair, error" // the unknown project and the two TTLs out of range
	fixture.AssertElements(t, "audit rows", v.formatAuditRows(changeTransport)[1:], failed, failed, failed)
}

func TestPairingCodeLimitsSignInOnlyWithExplicitTTL(t *testing.T) {
	v := signIn(t)
	const verifier = "a verifier"
	challenge := sha256.Sum256([]byte(verifier))
	client := record.Authorization{ClientID: "editor", ClientName: "editor", Challenge: base64.RawURLEncoding.EncodeToString(challenge[:])}
	for form, expected := range map[string]time.Duration{"project=1&ttl=": auth.AccessTokenTTL, "project=1&ttl=30m": 30 * time.Minute} {
		code, err := v.Auth.SignIns.Approve(t.Context(), v.post("pair", form).findSubmatch(`id="code">([^<]*)`), client)
		must(t, err)
		issued, err := v.Auth.SignIns.Redeem(t.Context(), auth.Redemption{ClientID: client.ClientID, Code: code, Verifier: verifier})
		must(t, err)
		fixture.AssertElements(t, form, []time.Duration{time.Until(issued.Session.ValidUntil).Round(10 * time.Minute)}, expected)
	}
}

func TestPairingCodeIsRevokedWithConsoleToken(t *testing.T) {
	w := gatetest.NewEnv(t)
	v := startConsole(t, w, w.IssueToken("admin", globalScope))
	v.get(v.console.Link())
	code := v.post("pair", "project=1&ttl=1h").findSubmatch(`id="code">([^<]*)`)
	w.Revoke("admin")
	if _, _, err := w.Auth.Tokens.Claim(t.Context(), code, "cursor"); err == nil {
		t.Error("the code is valid after its issuer was revoked")
	}
}
