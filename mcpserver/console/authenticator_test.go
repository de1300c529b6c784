package console

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"tessera/internal/fixture"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/gatetest"
)

var (
	viewNames     = []string{"projects", "tokens", "audit", "consents", "pair", "search", "reach?agent=reviewer", "skipped?project=1&reason=binary"}
	formsByAction = map[string]url.Values{
		"revoke": {"id": {"1"}},
		"decide": {"client": {"cursor"}, "project": {"1"}, "tool": {"grep"}, "answer": {"always"}},
		"pair":   {"project": {"1"}, "ttl": {"1h"}},
	}
)

func TestLinkIsExchangedForCookieOnce(t *testing.T) {
	v := startConsole(t, gatetest.NewEnv(t), "")
	link := v.console.Link()
	assertContains(t, link, "http://127.0.0.1:")
	v.get("/enter").assertPage(http.StatusUnauthorized)
	v.get(link + "A").assertPage(http.StatusUnauthorized)
	v.send(v.newRequest(http.MethodHead, link, nil)).assertPage(http.StatusOK)
	v.get("projects").assertPage(http.StatusUnauthorized)

	response := v.get(link).assertPage(http.StatusOK)
	cookie, err := http.ParseSetCookie(response.header.Get("Set-Cookie"))
	must(t, err)
	if !cookie.HttpOnly || cookie.SameSite != http.SameSiteStrictMode || len(cookie.Path) < 20 || strings.Contains(link, cookie.Value) {
		t.Errorf("the cookie is %s", cookie)
	}
	v.get(strings.TrimPrefix(response.header.Get("Refresh"), "0; url=")).assertPage(http.StatusOK, "Files indexed")

	if reentry := v.get(link).assertPage(http.StatusOK); reentry.header.Get("Set-Cookie") != "" {
		t.Error("reopening the link set a cookie")
	}
	v.client.Jar = nil
	if replay := v.get(link).assertPage(http.StatusUnauthorized, "no longer works"); replay.header.Get("Set-Cookie") != "" {
		t.Error("a redeemed link set a cookie")
	}
}

func TestLinkExpires(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		beforeExpiry, afterExpiry := newAuthenticator(), newAuthenticator()
		time.Sleep(linkTTL - time.Second)
		if !beforeExpiry.redeemKey(beforeExpiry.key) {
			t.Error("the link expired before linkTTL")
		}
		time.Sleep(time.Second)
		if afterExpiry.redeemKey(afterExpiry.key) {
			t.Error("the link is valid after linkTTL")
		}
	})
}

func TestInvalidLinksAreThrottledButValidLinkWorks(t *testing.T) {
	v := startConsole(t, gatetest.NewEnv(t), "")
	fixture.WaitUntil(t, "wrong links are throttled", func() bool { return v.get("/enter?key=wrong").status == http.StatusTooManyRequests })
	v.get(v.console.Link()).assertPage(http.StatusOK)
}

func TestNothingIsServedWithoutTheCookie(t *testing.T) {
	v := signIn(t)
	v.IssueToken("reviewer", gatetest.NewProjectScope(gatetest.Web))
	v.client.Jar = nil
	for _, cookie := range []string{"", cookieName + "=", cookieName + "=" + v.console.authenticator.key} {
		requests := []*http.Request{v.newRequest(http.MethodGet, "/", nil), v.newRequest(http.MethodGet, "pending", nil)}
		for _, view := range viewNames {
			requests = append(requests, v.newRequest(http.MethodGet, view, nil))
		}
		for action, form := range formsByAction {
			requests = append(requests, v.newRequest(http.MethodPost, action, form))
		}
		for _, r := range requests {
			r.Header.Set("Cookie", cookie)
			if refusal := v.send(r).assertPage(http.StatusUnauthorized); strings.Contains(refusal.body, v.console.authenticator.basePath) {
				t.Errorf("%s reveals the cookie's path", r.URL)
			}
		}
	}
	fixture.AssertElements(t, "audit rows", v.formatAuditRows(changeTransport))
	fixture.AssertElements(t, "active tokens", v.listAgents(), "reviewer")
}

func TestChangesRequireSameOrigin(t *testing.T) {
	v := signIn(t)
	v.IssueToken("reviewer", gatetest.NewProjectScope(gatetest.Web))
	for action, form := range formsByAction {
		for _, origin := range []string{"", "null", "https://example.com", "http://127.0.0.1:1", "http://127.0.0.1", v.origin + ".example.com"} {
			r := v.newRequest(http.MethodPost, action, form)
			r.Header.Set("Origin", origin)
			v.send(r).assertPage(http.StatusForbidden, "FORBIDDEN_ORIGIN")
		}
		if response := v.get(action + "?" + form.Encode()); action != "pair" {
			response.assertPage(http.StatusMethodNotAllowed)
		}
	}
	fixture.AssertElements(t, "audit rows", v.formatAuditRows(changeTransport))
	fixture.AssertElements(t, "active tokens", v.listAgents(), "reviewer")

	r := v.newRequest(http.MethodGet, "tokens", nil)
	r.Header.Set("Origin", "http://127.0.0.1:1")
	v.send(r).assertPage(http.StatusForbidden, "FORBIDDEN_ORIGIN")
}

func TestNonLoopbackHostCannotRedeemLink(t *testing.T) {
	v := startConsole(t, gatetest.NewEnv(t), "")
	r := v.newRequest(http.MethodGet, v.console.Link(), nil)
	r.Host = "localhost.example.com"
	v.send(r).assertPage(http.StatusForbidden, "FORBIDDEN_ORIGIN")
	v.get(v.console.Link()).assertPage(http.StatusOK)
}

func TestOversizedFormIsRejected(t *testing.T) {
	signIn(t).post("pair", "paths="+strings.Repeat("a", gate.MaxMessageBytes)).assertPage(http.StatusRequestEntityTooLarge)
}

func TestEveryResponseHasContentSecurityPolicy(t *testing.T) {
	v := signIn(t)
	for _, address := range append([]string{"/", "/enter", "/static/console.js", "pending", "absent"}, viewNames...) {
		header := v.get(address).header
		policy := header.Get("Content-Security-Policy")
		assertContains(t, policy, "default-src 'none'", "script-src 'self';", "form-action 'self'", "base-uri 'none'", "frame-ancestors 'none'")
		if strings.Contains(policy, "unsafe") || strings.ContainsAny(policy, "*:") {
			t.Errorf("%s has a permissive policy: %s", address, policy)
		}
		assertContains(t, header.Get("Cache-Control"), "no-store")
		assertContains(t, header.Get("X-Content-Type-Options"), "nosniff")
	}
}

func TestConsoleRequiresValidGlobalToken(t *testing.T) {
	w := gatetest.NewEnv(t)
	scoped, admin := startConsole(t, w, w.IssueToken("reviewer", gatetest.NewProjectScope(gatetest.Web))), startConsole(t, w, w.IssueToken("admin", globalScope))
	scoped.get(scoped.console.Link())
	admin.get(admin.console.Link())
	admin.get("tokens").assertPage(http.StatusOK, "reviewer")
	w.Revoke("admin")
	for v, refusal := range map[*testClient]string{scoped: "Insufficient scope", admin: "Invalid session"} {
		for _, view := range viewNames {
			v.get(view).assertPage(http.StatusForbidden, refusal)
		}
		for action, form := range formsByAction {
			v.post(action, form.Encode()).assertPage(http.StatusForbidden, refusal)
		}
		assertContains(t, v.get("pending").body, refusal)
	}
	fixture.AssertElements(t, "active tokens", admin.listAgents(), "reviewer")
}
