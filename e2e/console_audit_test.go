//go:build unix

package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"tessera/internal/fixture"
)

// openPage loads a page of the console by its relative URL, and waits for its heading.
func (c consoleTab) openPage(relativeURL, heading string) {
	c.t.Helper()
	c.runActions(chromedp.Navigate(c.evaluate(fmt.Sprintf(`new URL(%q, location).href`, relativeURL))))
	c.waitForText("h1", heading)
}

func (c consoleTab) clickElement(selector string) {
	c.t.Helper()
	fixture.AssertEqual(c.t, "clicked "+selector, c.evaluate(fmt.Sprintf(`(document.querySelector(%q).click(), true)`, selector)), "true")
}

func (c consoleTab) waitForValue(expression, expected string) {
	c.t.Helper()
	fixture.WaitUntil(c.t, expression+" is "+expected, func() bool { return c.evaluate(expression) == expected })
}

// saveScreenshot writes name.png to the directory in TESSERA_TEST_SCREENSHOTS, if that is set.
func (c consoleTab) saveScreenshot(name string) {
	if dir := os.Getenv("TESSERA_TEST_SCREENSHOTS"); dir != "" {
		image, err := chromedp.Run(c.ctx, chromedp.CaptureScreenshot())
		fixture.Must(c.t, err)
		fixture.Must(c.t, os.WriteFile(filepath.Join(dir, name+".png"), image, 0o600))
	}
}

func TestConsoleInvestigationInBrowser(t *testing.T) {
	env := newTestEnv(t)
	c := consoleTab{newBrowser(t)}
	env.indexProject("web", files{
		"README.md": "web readme\n", "billing/charge.go": "package billing // needle\n", "billing/refund.go": "package billing\n", "admin/users.go": "package admin\n",
		"long.txt": strings.Repeat("a line that is long enough to fill a reply\n", 1852) + "needle\n", ".env": "A=1\n", ".tesseraignore": "*.draft\n", "plan.draft": "\n",
	})
	env.indexProject("api", files{"README.md": "api readme\n"})
	reviewer := env.withToken(env.createToken("reviewer", "--project", "web", "--project", "api"))
	reviewer.mustRun("call", "grep", `{"pattern":"needle"}`)
	lead := env.withToken(env.createToken("lead", "--project", "web", "--delegate"))
	lead.withToken(lead.createToken("worker", "--project", "web")).mustRun("call", "grep", `{"pattern":"readme","project_ids":[2]}`)
	link := strings.TrimSpace(env.start("console").readLine())
	for range 2 { // a signed-in browser can open the link again
		c.runActions(chromedp.Navigate(link))
		c.waitForText("h1", "Projects")
	}

	c.checkReach()
	c.checkAuditView()
	c.checkSkippedFiles()
	c.checkSearchAs()
	c.checkPairingReload()
	c.checkConsentWarnings(reviewer.serve("--ask-consent"))
	c.openPage("tokens", "Tokens")
	c.clickElement("#token-2 td > button.danger")
	c.waitForText("[popover]", "1 token that it delegated")
	for _, errorPage := range []string{"audit?since=soon", "absent"} {
		c.openPage(errorPage, "")
		c.waitForText("nav", "Projects")
	}

	c.runActions(chromedp.EmulateViewport(360, 740))
	for _, page := range []string{"projects", "tokens", "audit", "consents", "pair", "search?as=1&tool=grep&q=needle", "sign-ins", "reach?agent=reviewer"} {
		c.openPage(page, "")
		const overflowCount = `[document.documentElement, ...document.querySelectorAll(".card")].filter((e) => e.scrollWidth > e.clientWidth + 1).length`
		fixture.AssertEqual(t, "elements that scroll sideways in "+page, c.evaluate(overflowCount), "0")
		c.saveScreenshot("phone-" + strings.Split(page, "?")[0])
	}
}

func (c consoleTab) checkReach() {
	c.openPage("tokens", "Tokens")
	c.saveScreenshot("tokens")
	c.clickElement(`#token-1 a[href^="reach"]`)
	c.waitForText("h1", "Reach of reviewer")
	c.saveScreenshot("reach")
	fixture.AssertContains(c.t, strings.Join(strings.Fields(c.getText(".tree")), " "), "billing/ 1 received · 2 allowed", "admin/ 0 received · 1 allowed", "charge.go 1 line · 1 call")
	c.clickElement(`.tree a[href*="charge.go"]`)
	c.waitForText(".audit-log", "needle")
	fixture.AssertEqual(c.t, "calls that returned the file", c.evaluate(`document.querySelectorAll(".audit-log tbody tr").length`), "1")
}

func (c consoleTab) checkAuditView() {
	c.openPage("audit", "Audit")
	c.saveScreenshot("audit")
	fixture.AssertEqual(c.t, "the first row is on the first screen", c.evaluate(`document.querySelector(".audit-log tbody tr").getBoundingClientRect().bottom < innerHeight`), "true")
	c.evaluate(`document.querySelector("[name=agent]").value = "worker"`)
	c.clickElement(".toolbar button")
	c.waitForValue(`location.search.includes("agent=worker")`, "true")
	c.waitForText(".audit-log", "api (out of scope)")
	c.evaluate(`history.back()`)
	c.waitForValue(`location.search + "|" + document.querySelector("[name=agent]").value`, "|")
}

func (c consoleTab) checkSkippedFiles() {
	for reason, expected := range map[string]string{"security": ".env", "ignored": ".tesseraignore:1: *.draft"} {
		c.openPage("projects", "Projects")
		c.clickElement(`a[href="skipped?project=1&reason=` + reason + `"]`)
		c.waitForText(".skipped", expected)
	}
}

func (c consoleTab) checkSearchAs() {
	c.openPage("search?as=1&tool=grep&q=needle", "Search as")
	c.clickElement(`.result h2 a[href*="long.txt"]`)
	c.waitForText("#L1853:target", "needle")

	c.openPage("search?as=1&tool=read_file&q=README.md", "Search as")
	c.evaluate(`document.querySelector("[name=project]").value = "2"`)
	c.clickElement(".toolbar button")
	c.waitForText(".result", "api readme")
	c.evaluate(`document.querySelector("[name=as]").value = "2"`)
	c.clickElement(".toolbar button")
	c.waitForText(".scope", "lead")
	c.evaluate(`history.back()`)
	c.waitForText(".scope", "reviewer")
	c.waitForValue(`document.querySelector("[name=as]").value`, "1")
}

func (c consoleTab) checkPairingReload() {
	c.openPage("pair", "Pair")
	c.clickElement(`[name="project"][value="1"]`)
	c.clickElement(".fields button")
	c.waitForText("#code", "-")
	code := c.getText("#code")
	c.evaluate(`(window.isStale = true, location.reload())`)
	c.waitForValue(`window.isStale`, "undefined")
	fixture.AssertEqual(c.t, "code after a reload", c.getText("#code"), code)
	fixture.AssertEqual(c.t, "pending codes", c.evaluate(`document.querySelectorAll(".codes tbody tr").length`), "1")
	c.saveScreenshot("pair")
	c.clickElement(".codes button")
	c.waitForText("[role=status]", "Cancelled")
	fixture.AssertEqual(c.t, "pending codes", c.getText(".codes"), "")
}

func (c consoleTab) checkConsentWarnings(a *agent) {
	shown, other := toolArgs{"file_path": "billing/charge.go", "project_id": 1}, toolArgs{"file_path": "admin/users.go", "project_id": 1}
	a.assertCallFails("read_file", shown, "Error: CONSENT_REQUIRED")
	c.openPage("consents", "Consents")
	a.assertCallFails("read_file", other, "Error: CONSENT_REQUIRED") // replaces the request behind the open page
	c.clickElement(`[value="once"]`)
	c.waitForText("[role=status]", "once")
	a.assertCallFails("read_file", other, "Error: CONSENT_REQUIRED")
	a.call("read_file", shown)

	a.assertCallFails("read_file", shown, "Error: CONSENT_REQUIRED")
	c.openPage("consents", "Consents")
	c.clickElement(`[value="deny"]`)
	c.waitForText("[role=status]", "is refused")
	a.assertCallFails("file_context", shown, "Error: CONSENT_REQUIRED")
	c.openPage("consents", "Consents")
	c.waitForText(".request", "also lifts your denial of read_file")
}
