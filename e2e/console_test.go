//go:build unix

package e2e

import (
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"tessera/internal/fixture"
)

// XSS payloads that create an element of class "planted" if they are not escaped, in text or in an attribute.
const (
	xssAgent = `"><img class=planted src=x onerror=alert(1)>`
	xssFile  = `"><b class=planted>#&.txt`
	xssText  = `needle </pre><script class=planted>alert(1)</script>`
)

// A consoleTab operates the console with the keyboard only.
type consoleTab struct{ *browser }

// openView presses the shortcut key of a view, and waits for its heading.
func (c consoleTab) openView(key, heading string) {
	c.t.Helper()
	c.pressKeys(key)
	c.waitForText("h1", heading)
}

// waitForEscapedText waits for text, and asserts that no XSS payload has created an element.
func (c consoleTab) waitForEscapedText(selector, text string) {
	c.t.Helper()
	c.waitForText(selector, text)
	if n := c.evaluate(`document.querySelectorAll(".planted").length`); n != "0" {
		c.t.Errorf("unescaped markup created %s elements in view %s", n, c.getText("h1"))
	}
}

func TestConsoleWorkflowInBrowser(t *testing.T) {
	env := newTestEnv(t)
	c := consoleTab{newBrowser(t)}
	env.indexProject("web", files{xssFile: xssText + "\n", xssFile + ".bin": "\x00\x01\x02"})
	env.indexProject("api", files{"private.txt": "needle\n"})
	agent := env.withToken(env.createToken(xssAgent, "--project", "web")).serve("--ask-consent")
	link := strings.TrimSpace(env.start("console").readLine())

	// Follow the link from another origin, as a web-based terminal does.
	c.runActions(chromedp.Navigate(`data:text/html,<a href="` + link + `">link</a>`))
	c.activate("a")
	c.waitForText("h1", "Projects")
	fixture.AssertElements(t, "cookies that a script can read", []string{c.evaluate(`"[" + document.cookie + "]"`)}, "[]")
	c.activate(".project summary")
	c.waitForEscapedText(".skips", xssFile+".bin")

	c.grantConsent(agent)
	c.searchAsAgent()
	c.openView("3", "Audit")
	c.waitForEscapedText(".chart", xssAgent)
	c.activate(`.chart a[href*="planted"]`)
	c.waitForText(".chart .dimmed", "owner")
	c.waitForEscapedText(".audit-log", "CONSENT_REQUIRED")
	c.revokeToken(agent)
	c.pairAgent(env)
	c.assertNoErrorsOrExternalRequests(link)
}

func (c consoleTab) grantConsent(a *agent) {
	c.openView("4", "Consents")
	c.waitForText("main", "No pending requests")
	a.assertCallFails("grep", toolArgs{"pattern": "needle"}, "Error: CONSENT_REQUIRED")
	c.waitForText("#pending", "1")
	c.activate("#changed a")
	c.waitForText(".request", "mcp-go asks to use grep on web")
	c.activate(`[value="always"]`)
	c.waitForText("[role=status]", "mcp-go may now use grep on web")
	a.assertGrep("needle", "web/"+xssFile)
}

func (c consoleTab) searchAsAgent() {
	c.openView("/", "Search as")
	fixture.WaitUntil(c.t, "the query has the focus", func() bool { return c.hasFocus("#query") })
	c.pressKeys("needle" + kb.Enter)
	c.waitForEscapedText(".result", xssText)
	c.waitForEscapedText(".scope", xssAgent)
	fixture.AssertElements(c.t, "files found", []string{c.getText(".result a")}, xssFile)
	c.activate(".result a")
	c.waitForEscapedText("#L1:target", xssText)
	c.pressKeys("/" + kb.Escape)
}

func (c consoleTab) revokeToken(a *agent) {
	c.openView("2", "Tokens")
	c.activate("td > button.danger")
	c.waitForEscapedText("[popover] h2", xssAgent)
	c.pressKeys(kb.Enter) // Cancel has the focus
	a.assertGrep("needle", "web/"+xssFile)
	c.pressKeys(kb.Enter) // the focus has returned to Revoke
	c.activate("[popover] button.danger")
	c.waitForText("main", "No active tokens")
	a.assertCallFails("grep", toolArgs{"pattern": "needle"}, "Error: Invalid session")
}

func (c consoleTab) pairAgent(env testEnv) {
	env.mustRun("auth", "require")
	guest := env.serve()
	guest.assertCallFails("status", nil, "Error: Session required")
	c.openView("5", "Pair")
	c.tabTo(`[name="project"][value="2"]`)
	c.pressKeys(" ")
	c.tabTo(`[name="agent"]`)
	c.pressKeys("guest 1" + kb.Enter) // digit shortcuts are disabled in a text field
	c.waitForText("#code", "-")
	guest.call("claim_session", toolArgs{"code": c.getText("#code")})
	guest.assertGrep("needle", "api/private.txt")
	c.openView("2", "Tokens")
	c.waitForText("tbody", "guest 1")
}
