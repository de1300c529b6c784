package e2e

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/mark3labs/mcp-go/client"
	"github.com/mark3labs/mcp-go/client/transport"
	"github.com/mark3labs/mcp-go/mcp"

	"tessera/internal/fixture"
)

// A gateway is a tessera serve --http process on loopback.
type gateway struct {
	*process
	url string
}

var listenAddressPattern = regexp.MustCompile(`Listening on (\S+)\n`)

// startGateway starts a gateway on a free port, unless flags contain --http.
func (env testEnv) startGateway(flags ...string) gateway {
	env.t.Helper()
	p := env.start(append([]string{"serve", "--http", "127.0.0.1:0"}, flags...)...)
	fixture.WaitUntil(env.t, "the gateway listens", func() bool {
		log := p.stderr.String()
		if strings.Contains(log, "Error: ") {
			env.t.Fatal(log)
		}
		return listenAddressPattern.MatchString(log)
	})
	return gateway{p, listenAddressPattern.FindStringSubmatch(p.stderr.String())[1]}
}

// dial connects over Streamable HTTP, with token as the bearer token unless it is empty.
func (g gateway) dial(token string, options ...client.ClientOption) *agent {
	g.t.Helper()
	header := map[string]string{}
	if token != "" {
		header["Authorization"] = "Bearer " + token
	}
	clientTransport, err := transport.NewStreamableHTTP(g.url+"/mcp", transport.WithHTTPHeaders(header))
	fixture.Must(g.t, err)
	return connect(g.t, clientTransport, options...)
}

const (
	sessionProtocol   = "2025-11-25"
	statelessProtocol = "2026-07-28"
)

// newTwoProjectEnv returns an environment with the projects web and api, which both contain "hello".
func newTwoProjectEnv(t *testing.T) testEnv {
	env := newTestEnv(t)
	env.indexProject("web", files{"a.txt": "hello\n"})
	env.indexProject("api", files{"b.txt": "hello\n"})
	return env
}

func (a *agent) hasTool(tool string) bool {
	return slices.ContainsFunc(a.tools, func(t mcp.Tool) bool { return t.Name == tool })
}

func TestGatewayEnforcesScopeForEachClient(t *testing.T) {
	clients := map[string]func(env testEnv, g gateway, token string) *agent{
		"TypeScript SDK": func(env testEnv, g gateway, token string) *agent {
			return env.withToken(token).connectTypeScript(g.url + "/mcp")
		},
		"serve --remote": func(env testEnv, g gateway, token string) *agent {
			return env.withToken(token).serve("--remote", g.url+"/mcp")
		},
	}
	for _, version := range []string{sessionProtocol, statelessProtocol} {
		clients[version] = func(env testEnv, g gateway, token string) *agent {
			a := g.dial(token, client.WithProtocolVersion(version))
			fixture.AssertElements(env.t, "the protocol", []string{a.client.ProtocolVersion()}, version)
			return a
		}
	}
	for name, dial := range clients {
		t.Run(name, func(t *testing.T) {
			env := newTwoProjectEnv(t)
			token := env.createToken("worker", "--project", "web")
			a := dial(env, env.startGateway(), token)
			fixture.AssertElements(t, "search and reindex are listed", []bool{a.hasTool("search"), a.hasTool("reindex")}, true, false)
			a.assertGrep("hello", "web/a.txt")
			a.assertCallFails("reindex", toolArgs{"project_id": 1}, "Error: Insufficient scope. Required: global, have: project")
			fixture.AssertElements(t, "audited", env.queryCatalog("SELECT DISTINCT tool_called FROM audit_log WHERE agent_id = 'worker' ORDER BY 1"), "grep", "reindex")
			if strings.Contains(env.readLogs(), token) {
				t.Error("a log contains the token")
			}
		})
	}
}

// createPairingArgs creates a pairing code for web, and returns it as claim_session arguments.
func (env testEnv) createPairingArgs() toolArgs {
	return toolArgs{"code": strings.TrimSpace(env.mustRun("pair", "--agent", "paired", "--project", "web"))}
}

func TestGatewayPairing(t *testing.T) {
	env := newTwoProjectEnv(t)
	g := env.startGateway("--pairing")
	legacy := client.WithProtocolVersion(sessionProtocol)
	for _, a := range []*agent{g.dial("", legacy), env.start("serve", "--remote", g.url, "--pairing").connect(legacy)} {
		var isNotified atomic.Bool
		a.client.OnNotification(func(n mcp.JSONRPCNotification) {
			isNotified.CompareAndSwap(false, n.Method == mcp.MethodNotificationToolsListChanged)
		})
		a.assertCallFails("status", nil, "Error: Session required")
		code := env.createPairingArgs()
		a.call("claim_session", code)
		fixture.WaitUntil(t, "the client receives tools/list_changed", isNotified.Load)
		a.assertGrep("hello", "web/a.txt")
		a.assertCallFails("claim_session", env.createPairingArgs(), "Error: this connection has a token already")
		g.dial("", legacy).assertCallFails("claim_session", code, "Error: invalid claim code")
	}

	a := g.dial("", client.WithProtocolVersion(statelessProtocol))
	a.assertCallFails("claim_session", toolArgs{"code": "AAAA-AA"}, "Error: invalid claim code")
	token := decodeJSON[toolArgs](t, a.call("claim_session", env.createPairingArgs()))["session_id"]
	a.assertCallFails("status", nil, "Error: Session required")
	fixture.AssertElements(t, "grep", a.callListWhenFresh("grep", toolArgs{"pattern": "hello", "session_id": token}).listPaths(), "web/a.txt")
}

// A consentHandler accepts each consent request for a single call.
type consentHandler struct{ requestCount atomic.Int32 }

func (p *consentHandler) Elicit(context.Context, mcp.ElicitationRequest) (*mcp.ElicitationResult, error) {
	p.requestCount.Add(1)
	return &mcp.ElicitationResult{Action: mcp.ElicitationResponseActionAccept, Content: toolArgs{}}, nil
}

func TestGatewayConsent(t *testing.T) {
	env := newTwoProjectEnv(t)
	g, token, grepArgs := env.startGateway("--ask-consent"), env.createToken("worker", "--project", "web"), toolArgs{"pattern": "hello"}
	a := g.dial(token)
	fixture.AssertContains(t, a.assertCallFails("grep", grepArgs, "Error: CONSENT_REQUIRED"), "tessera consent grant --client mcp-go --project web --tool grep")
	env.mustRun("consent", "grant", "--client", "another", "--project", "web", "--all-tools")
	a.assertCallFails("grep", grepArgs, "Error: CONSENT_REQUIRED")
	env.mustRun("consent", "grant", "--client", "mcp-go", "--project", "web", "--tool", "grep", "--once")
	fixture.AssertContains(t, a.call("grep", grepArgs), "a.txt")
	a.assertCallFails("grep", grepArgs, "Error: CONSENT_REQUIRED")

	var p consentHandler
	for _, version := range []string{sessionProtocol, statelessProtocol} {
		options := []client.ClientOption{client.WithProtocolVersion(version), client.WithElicitationHandler(&p)}
		fixture.AssertContains(t, g.dial(token, options...).call("grep", grepArgs), "a.txt")
		fixture.AssertContains(t, env.withToken(token).start("serve", "--remote", g.url).connect(options...).call("grep", grepArgs), "a.txt")
	}
	fixture.AssertElements(t, "consent requests", []int32{p.requestCount.Load()}, 4)
}

func TestWebCryptoExampleFromTheDocs(t *testing.T) {
	env := newTwoProjectEnv(t)
	node, err := exec.LookPath("node")
	if err != nil {
		fixture.SkipOrFail(t, "Node.js")
	}
	doc, err := os.ReadFile("../docs/gateway.md")
	fixture.Must(t, err)
	_, example, _ := strings.Cut(string(doc), "```js\n")
	example, _, _ = strings.Cut(example, "```")
	script := filepath.Join(t.TempDir(), "page.mjs")
	fixture.Must(t, os.WriteFile(script, fmt.Appendf(nil, `%s
		await connect(process.argv[2], "a guess").catch((error) => console.log(error.message));
		const socket = await connect(process.argv[2], process.env.TESSERA_SESSION_ID);
		socket.onmessage = (event) => { console.log(event.data); socket.close(); };
		socket.send(%q);`, example, formatToolCall(1, "find_files", "{}")), 0o600))
	url := "ws" + strings.TrimPrefix(env.startGateway().url, "http") + "/ws"
	page := env.withToken(env.createToken("page", "--project", "web")).startProgram(node, "--experimental-websocket", script, url)
	fixture.AssertContains(t, page.waitForSuccess(), "Invalid session\n", "a.txt")
}
