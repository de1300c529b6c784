package console

import (
	"context"
	"html"
	"io"
	"net/http"
	"net/http/cookiejar"
	"net/url"
	"regexp"
	"strings"
	"testing"

	"tessera/auth"
	"tessera/internal/fixture"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/gatetest"
)

var (
	must           = fixture.Must
	assertContains = fixture.AssertContains
)

// A testClient is an HTTP client with a cookie jar and its own console.
type testClient struct {
	*gatetest.Env
	t       *testing.T
	console *Console
	client  *http.Client
	origin  string
}

// startConsole starts a console under token, which may be "", and does not redeem its link.
func startConsole(t *testing.T, w *gatetest.Env, token string) *testClient {
	t.Helper()
	c, err := Listen(w.Store, gatetest.NewServer(w.NewGate(gate.Options{Token: token})), 0)
	must(t, err)
	ctx, stop := context.WithCancel(t.Context())
	serveErr := make(chan error)
	go func() { serveErr <- c.Serve(ctx) }()
	t.Cleanup(func() {
		stop()
		must(t, <-serveErr)
	})
	jar, err := cookiejar.New(nil)
	must(t, err)
	return &testClient{w, t, c, &http.Client{Jar: jar}, "http://" + c.listener.Addr().String()}
}

// signIn returns a client that is signed in as the owner to the console of a new environment.
func signIn(t *testing.T) *testClient {
	t.Helper()
	v := startConsole(t, gatetest.NewEnv(t), "")
	v.get(v.console.Link()).assertPage(http.StatusOK)
	return v
}

// newRequest resolves address relative to the console's base path.
func (v *testClient) newRequest(method, address string, form url.Values) *http.Request {
	v.t.Helper()
	base, err := url.Parse(v.origin + v.console.authenticator.basePath)
	must(v.t, err)
	target, err := base.Parse(address)
	must(v.t, err)
	r, err := http.NewRequestWithContext(v.t.Context(), method, target.String(), strings.NewReader(form.Encode()))
	must(v.t, err)
	if form != nil {
		r.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		r.Header.Set("Origin", v.origin)
	}
	return r
}

func (v *testClient) get(address string) testResponse {
	v.t.Helper()
	return v.send(v.newRequest(http.MethodGet, address, nil))
}

// post submits form, which is a query string.
func (v *testClient) post(address, form string) testResponse {
	v.t.Helper()
	values, err := url.ParseQuery(form)
	must(v.t, err)
	return v.send(v.newRequest(http.MethodPost, address, values))
}

func (v *testClient) send(r *http.Request) testResponse {
	v.t.Helper()
	response, err := v.client.Do(r)
	must(v.t, err)
	defer response.Body.Close()
	body, err := io.ReadAll(response.Body)
	must(v.t, err)
	return testResponse{v.t, response.StatusCode, response.Header, string(body)}
}

// callTool calls a tool as a stdio client of a gate with opts.
func (v *testClient) callTool(opts gate.Options, tool, arguments string) (string, error) {
	g := v.NewGate(opts)
	reply, err := g.Call(v.t.Context(), g.NewStdioConn(), gate.Request{Tool: tool, Arguments: []byte(arguments), Client: "cursor"})
	return reply.Text, err
}

// listAgents returns the agent ID of each stored token.
func (v *testClient) listAgents() (agents []string) {
	v.t.Helper()
	sessions, err := v.Auth.Tokens.List(v.t.Context())
	must(v.t, err)
	for _, s := range sessions {
		agents = append(agents, s.AgentID)
	}
	return agents
}

// formatAuditRows formats the audit rows of transport, oldest first.
func (v *testClient) formatAuditRows(transport string) (rows []string) {
	for _, row := range v.ListAuditRows() {
		if row.Transport == transport {
			rows = append([]string{strings.Join([]string{row.AgentID, row.Client, row.Tool, row.Outcome}, ", ")}, rows...)
		}
	}
	return rows
}

var globalScope = auth.Scope{Level: auth.Global}

// A testResponse is the final response to a request, after any redirect.
type testResponse struct {
	t      *testing.T
	status int
	header http.Header
	body   string
}

var (
	tagPattern       = regexp.MustCompile(`<[^>]*>`)
	inlineTagPattern = regexp.MustCompile(`^</?(mark|i)\b`)
)

// extractText returns the body without markup, with one space between words.
func (a testResponse) extractText() string {
	plain := tagPattern.ReplaceAllStringFunc(a.body, func(tag string) string {
		if inlineTagPattern.MatchString(tag) {
			return ""
		}
		return " "
	})
	return strings.Join(strings.Fields(html.UnescapeString(plain)), " ")
}

func (a testResponse) assertPage(status int, texts ...string) testResponse {
	a.t.Helper()
	if a.status != status {
		a.t.Fatalf("actual status %d, expected %d: %s", a.status, status, a.extractText())
	}
	assertContains(a.t, a.extractText(), texts...)
	return a
}

func (a testResponse) assertNotContains(texts ...string) testResponse {
	a.t.Helper()
	for _, text := range texts {
		if strings.Contains(a.extractText(), text) {
			a.t.Errorf("the page shows %q: %s", text, a.extractText())
		}
	}
	return a
}

// findSubmatch returns the first capture group of pattern in the body.
func (a testResponse) findSubmatch(pattern string) string {
	a.t.Helper()
	match := regexp.MustCompile(pattern).FindStringSubmatch(a.body)
	if match == nil {
		a.t.Fatalf("nothing matches %s: %s", pattern, a.body)
	}
	return html.UnescapeString(match[1])
}

func (a testResponse) findNextURL() string {
	a.t.Helper()
	return a.findSubmatch(`rel="next" href="([^"]*)"`)
}
