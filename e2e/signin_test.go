//go:build unix

package e2e

import (
	"strings"
	"testing"

	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"tessera/internal/fixture"
)

// signInWithSDK signs in with the official SDK, by typing input into field in a browser. The SDK searches, is
// rejected with a corrupted token, refreshes it, and searches again.
func (env testEnv) signInWithSDK(g gateway, pageText, field, input string) {
	env.t.Helper()
	sdk, b := env.startNode("signin.mjs", g.url+"/mcp"), newBrowser(env.t)
	b.runActions(chromedp.Navigate(strings.TrimSpace(sdk.readLine())))
	b.waitForText("body", pageText)
	if !b.hasFocus(field) {
		b.tabTo(field)
	}
	b.pressKeys(input + kb.Enter)
	for _, stage := range []string{"first", "after the refresh"} {
		if reply := sdk.readLine(); !strings.Contains(reply, "a.txt") || strings.Contains(reply, "b.txt") {
			env.t.Errorf("results %s = %s, expected only a.txt", stage, reply)
		}
	}
	sdk.waitForSuccess()
}

func TestSDKSignsInWithPairingCode(t *testing.T) {
	env := newTwoProjectEnv(t)
	env.signInWithSDK(env.startGateway("--oauth"), "TypeScript SDK", "[name=pairing_code]", env.createPairingArgs()["code"].(string))
	fixture.AssertElements(t, "agents that searched", env.queryCatalog("SELECT agent_id FROM audit_log WHERE tool_called = 'search'"), "paired", "unknown", "paired")
}

func TestSDKSignsInWithOIDCProvider(t *testing.T) {
	env := newTwoProjectEnv(t)
	issuer := strings.TrimSpace(env.startNode("provider.mjs").readLine())
	env.mustRun("grant", "add", "--subject", "tester", "--project", "web")
	env.signInWithSDK(env.startGateway("--oidc-issuer", issuer), "Provider", "[name=name]", "tester")
	fixture.AssertElements(t, "agents that searched", env.queryCatalog("SELECT agent_id FROM audit_log WHERE tool_called = 'search'"), "tester", "unknown", "tester")
}

func TestSDKReceivesInstructionsWhenOAuthIsDisabled(t *testing.T) {
	env := newTwoProjectEnv(t)
	sdk := env.startNode("signin.mjs", env.startGateway().url+"/mcp")
	sdk.wait()
	fixture.AssertContains(t, sdk.stderr.String(), "does not offer OAuth", "tessera token create")
}

func TestRunRemoteIssuesDelegatedToken(t *testing.T) {
	env := newTwoProjectEnv(t)
	g, delegateToken := env.startGateway(), env.createToken("boss", "--project", "web", "--delegate")
	remoteEnv := env.withVariables("TESSERA_HOME=" + t.TempDir()).withToken(delegateToken)
	child := remoteEnv.start("run", "--remote", g.url, "--agent", "helper", "--project", "web", "--", "sh", "-c", `echo "$TESSERA_SESSION_ID"; read -r _ || true`)
	childAgent := g.dial(strings.TrimSpace(child.readLine()))
	childAgent.assertGrep("hello", "web/a.txt")
	child.waitForSuccess()
	fixture.AssertElements(t, "valid tokens", env.queryCatalog("SELECT agent_id FROM sessions"), "boss")
	fixture.AssertContains(t, remoteEnv.run("run", "--remote", g.url, "--project", "api", "--", "true").stderr.String(), `no project has the name "api"`)
}
