package main

import (
	"bufio"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"tessera/internal/fixture"
	"tessera/internal/fixture/provider"
)

const (
	anyPort     = "127.0.0.1:0"
	statusRoute = "/api/tools/status"
)

// startServer runs a command until the test ends, and returns the first urlCount URLs that it prints.
func (e testEnv) startServer(urlCount int, args ...string) (urls []string) {
	e.t.Helper()
	cmd := e.newCommand("", args...)
	output, err := cmd.StdoutPipe()
	e.requireNoError(err)
	cmd.Stderr = cmd.Stdout
	e.requireNoError(cmd.Start())
	e.t.Cleanup(func() { _ = cmd.Wait() }) // killed when the test's context is cancelled
	var lines []string
	for scanner := bufio.NewScanner(output); len(urls) < urlCount; {
		if !scanner.Scan() {
			e.t.Fatalf("%q exited after printing %q", args, lines)
		}
		if lines = append(lines, scanner.Text()); !strings.HasPrefix(scanner.Text(), "{") {
			urls = append(urls, regexp.MustCompile(`https?://127\S+`).FindAllString(scanner.Text(), 1)...)
		}
	}
	return urls
}

// sendRequest sends a POST with body, or a GET if body is empty, and returns "STATUS BODY". headers alternates names and values.
func (e testEnv) sendRequest(client *http.Client, url, body string, headers ...string) string {
	e.t.Helper()
	method := http.MethodPost
	if body == "" {
		method = http.MethodGet
	}
	request, err := http.NewRequestWithContext(e.t.Context(), method, url, strings.NewReader(body))
	e.requireNoError(err)
	for i := 0; i < len(headers); i += 2 {
		request.Header.Set(headers[i], headers[i+1])
	}
	request.Host = request.Header.Get("Host")
	response, err := client.Do(request)
	e.requireNoError(err)
	defer response.Body.Close()
	text, err := io.ReadAll(response.Body)
	e.requireNoError(err)
	return fmt.Sprint(response.StatusCode, " ", string(text))
}

// callStatus calls the status tool of the gateway at url with the fixture's token.
func (e testEnv) callStatus(url string, headers ...string) string {
	e.t.Helper()
	return e.sendRequest(http.DefaultClient, url+statusRoute, "{}", append([]string{"Authorization", "Bearer " + e.token}, headers...)...)
}

func (e testEnv) findFreePort() string {
	listener, err := net.Listen("tcp", anyPort)
	e.requireNoError(err)
	defer listener.Close()
	return fmt.Sprint(listener.Addr().(*net.TCPAddr).Port)
}

func TestServeTLSFlagsEnableHTTPS(t *testing.T) {
	t.Parallel()
	e := newTestEnv(t)
	reference := httptest.NewTLSServer(nil) // supplies a certificate for 127.0.0.1, and a client that trusts it
	defer reference.Close()
	key, err := x509.MarshalPKCS8PrivateKey(reference.TLS.Certificates[0].PrivateKey)
	e.requireNoError(err)
	e.writeFile("cert.pem", string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: reference.Certificate().Raw})))
	e.writeFile("key.pem", string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: key})))

	url := e.startServer(1, "serve", "--http", anyPort, "--tls-cert", "../cert.pem", "--tls-key", "../key.pem")[0]
	fixture.AssertContains(t, url, "https://")
	fixture.AssertContains(t, e.sendRequest(reference.Client(), url+statusRoute, "{}", "Authorization", "Bearer "+e.token), "200 {", "reviewer")
}

func TestServeTrustsForwardedAddressOnlyBehindProxy(t *testing.T) {
	t.Parallel()
	e := newTestEnv(t)
	direct := e.startServer(1, "serve", "--http", anyPort, "--allow-cidr", "192.0.2.0/24")[0]
	proxied := e.startServer(1, "serve", "--http", anyPort, "--allow-cidr", "192.0.2.0/24", "--behind-proxy")[0]
	fixture.AssertContains(t, e.callStatus(direct, "X-Forwarded-For", "192.0.2.7"), "403 ", "FORBIDDEN_ADDRESS")
	fixture.AssertContains(t, e.callStatus(proxied, "X-Forwarded-For", "192.0.2.7"), "200 {", "reviewer")
	fixture.AssertContains(t, e.callStatus(proxied, "X-Forwarded-For", "198.51.100.7"), "403 ", "FORBIDDEN_ADDRESS")
}

func TestServeAppliesHostOriginAndLimitFlags(t *testing.T) {
	t.Parallel()
	e := newTestEnv(t)
	e.writeFile("large/a.txt", "a")
	e.writeFile("large/b.txt", "b")
	urls := e.startServer(2, "serve", "--http", anyPort, "--allow-host", "code.example.com", "--allow-origin", "https://app.example.com",
		"--rate", "2", "--max-files", "1", "--workspace", "../large", "--metrics", anyPort)
	metricsURL, url := urls[0], urls[1]
	fixture.AssertContains(t, e.callStatus(url, "Host", "other.example.com"), "403 ", "FORBIDDEN_ORIGIN")
	fixture.AssertContains(t, e.callStatus(url, "Origin", "https://other.example.com"), "403 ", "FORBIDDEN_ORIGIN")
	fixture.AssertContains(t, e.callStatus(url, "Host", "code.example.com"), "200 {")
	fixture.AssertContains(t, e.callStatus(url, "Origin", "https://app.example.com"), "200 {")
	fixture.WaitUntil(t, "the rate limit applies", func() bool { return strings.Contains(e.callStatus(url), "RATE_LIMITED") })

	adminToken, _, _ := e.runCommand("", "token", "create", "--agent", "admin", "--global")
	reply := e.sendRequest(http.DefaultClient, url+"/api/index", fmt.Sprintf(`{"path": %q}`, filepath.Join(e.root, "large")), "Authorization", "Bearer "+strings.TrimSpace(adminToken))
	fixture.AssertContains(t, reply, "400 ", "more than 1")
	fixture.AssertContains(t, e.sendRequest(http.DefaultClient, metricsURL, ""), "tessera_catalog_up 1")
}

func TestServeAdvertisesPublicURLForOAuth(t *testing.T) {
	t.Parallel()
	e := newTestEnv(t)
	port := e.findFreePort()
	e.startServer(0, "serve", "--http", "127.0.0.1:"+port, "--oauth", "--public-url", "https://code.example.com")
	e.waitForPort(port)
	metadata := e.sendRequest(http.DefaultClient, "http://127.0.0.1:"+port+"/.well-known/oauth-authorization-server", "")
	fixture.AssertContains(t, metadata, "200 {", `"https://code.example.com/token"`)
}

func (e testEnv) waitForPort(port string) {
	fixture.WaitUntil(e.t, "port "+port+" accepts connections", func() bool {
		conn, err := net.Dial("tcp", "127.0.0.1:"+port)
		return err == nil && conn.Close() == nil
	})
}

func TestServeAppliesOIDCFlags(t *testing.T) {
	t.Parallel()
	e, issuer := newTestEnv(t), provider.Start(t)
	e.runCommand("", "grant", "add", "--group", "backend", "--project", "web")
	url := e.startServer(1, "serve", "--http", anyPort, "--oidc-issuer", issuer.URL,
		"--oidc-audience", "code-search", "--oidc-scope", "code.read", "--oidc-groups-claim", "teams")[0]
	callWithClaims := func(audience string, claims provider.Claims) string {
		claims["scope"] = "code.read"
		return e.callStatus(url, "Authorization", "Bearer "+issuer.NewToken(audience, "ada", claims))
	}
	fixture.AssertContains(t, callWithClaims("code-search", provider.Claims{"teams": []string{"backend"}}), "200 {", `"web"`)
	fixture.AssertContains(t, callWithClaims("code-search", provider.Claims{"groups": []string{"backend"}}), "403 ")
	fixture.AssertContains(t, callWithClaims("other", provider.Claims{"teams": []string{"backend"}}), "401 ")
	fixture.AssertContains(t, e.sendRequest(http.DefaultClient, url+"/.well-known/oauth-protected-resource", ""), `"code.read"`)
}

func TestServeWithoutWatcherRepliesInText(t *testing.T) {
	t.Parallel()
	e := newTestEnv(t)
	url := e.startServer(1, "serve", "--http", anyPort, "--no-watch", "--format", "text")[0]
	fixture.AssertContains(t, e.callStatus(url), `"watching":false`)
	const call = `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"grep","arguments":{"pattern":"NOTE"}}}`
	reply := e.sendRequest(http.DefaultClient, url+"/mcp", call, "Authorization", "Bearer "+e.token,
		"Content-Type", "application/json", "Accept", "application/json, text/event-stream")
	fixture.AssertContains(t, reply, "200 ", "revoke a token")
	fixture.AssertNotContains(t, reply, "file_path")
}

func TestConsoleListensOnRequestedPort(t *testing.T) {
	t.Parallel()
	e := newTestEnv(t)
	port := e.findFreePort()
	fixture.AssertContains(t, e.startServer(1, "console", "--port", port)[0], "http://127.0.0.1:"+port+"/")
}

func TestWorkerAppliesLimitFlagsAndServesMetrics(t *testing.T) {
	t.Parallel()
	repo := fixture.NewTree(t, "shop", fixture.Files{"a.txt": "first\n"})
	repo.Git("init", "--initial-branch=release")
	repo.Commit()
	for name, test := range map[string]struct {
		args                    []string
		outcome, expectedStatus string
	}{
		"within limits": {[]string{"worker", "--jobs", "1", "--keep-clones", "1m", "--metrics", anyPort}, "updated", " release"},
		"clone size":    {[]string{"worker", "--clone-size", "1B", "--metrics", anyPort}, "failed", "--clone-size"},
		"timeout":       {[]string{"worker", "--timeout", "1ms", "--metrics", anyPort}, "failed", "--timeout"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			e := newTestEnv(t)
			added, _, _ := e.runCommand("", "project", "add", "file://"+filepath.ToSlash(repo.Dir), "--name", "mirror", "--branch", "release", "--json")
			fixture.AssertContains(t, added, `"name":"mirror"`, `"queued":true`)
			metricsURL := e.startServer(1, test.args...)[0]
			counter := regexp.MustCompile(`tessera_jobs_total\{outcome="` + test.outcome + `"\} [1-9]`)
			fixture.WaitUntil(t, "a job is "+test.outcome, func() bool { return counter.MatchString(e.sendRequest(http.DefaultClient, metricsURL, "")) })
			status, _, _ := e.runCommand("", "status", "mirror")
			fixture.AssertContains(t, status, test.expectedStatus)
		})
	}
}
