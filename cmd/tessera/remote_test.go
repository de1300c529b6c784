package main

import (
	"context"
	"database/sql"
	"encoding/json"
	"errors"
	"fmt"
	"html"
	"io"
	"net/http"
	"net/http/cookiejar"
	neturl "net/url"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"testing"

	"github.com/zalando/go-keyring"

	"tessera/internal/fixture"
	"tessera/mcpserver"
	"tessera/mcpserver/gateway"
	"tessera/schema"
)

// startGateway serves the data directory on loopback in this process, and returns the URL.
func (e testEnv) startGateway(opts gateway.Options) string {
	dataDir, err := schema.Open(filepath.Join(e.root, "data"))
	e.requireNoError(err)
	server, err := mcpserver.New(e.t.Context(), dataDir, mcpserver.Options{})
	e.requireNoError(err)
	g, err := gateway.Listen(dataDir, server, opts)
	e.requireNoError(err)
	stopped := make(chan error)
	go func(ctx context.Context) { stopped <- g.Serve(ctx) }(e.t.Context())
	e.t.Cleanup(func() { e.requireNoError(errors.Join(<-stopped, server.Close(), dataDir.Close())) })
	return g.URL()
}

// runInProcess runs a command in this process, where the keystore is mocked.
func (e testEnv) runInProcess(stdin string, args ...string) string {
	return e.runWithOutputFile(filepath.Join(e.t.TempDir(), "out"), stdin, args...)
}

func (e testEnv) runWithOutputFile(file, stdin string, args ...string) string {
	out, err := os.Create(file)
	e.requireNoError(err)
	defer out.Close()
	a := newApp()
	a.stdin, a.stdout, a.stderr = strings.NewReader(stdin), newOutput(out), out
	root := newRootCommand(a)
	root.SetArgs(args)
	failure := errors.Join(root.ExecuteContext(e.t.Context()), a.close())
	text, err := os.ReadFile(file)
	e.requireNoError(err)
	return fmt.Sprint(string(text), failure)
}

const statusRequest = `{"jsonrpc":"2.0","id":1,"method":"tools/call","params":{"name":"status"}}`

func TestLoginStoresTokenForServeRemote(t *testing.T) {
	keyring.MockInit()
	e := newTestEnv(t)
	url, dataDirPath := e.startGateway(gateway.Options{}), filepath.Join(t.TempDir(), "data")
	t.Setenv("TESSERA_HOME", dataDirPath)
	t.Setenv(tokenVariable, "")
	run := e.runInProcess

	fixture.AssertContains(t, run("\n", "login", url), "no token was given")
	fixture.AssertContains(t, run("invalid\n", "login", url), "Invalid session")
	fixture.AssertContains(t, run(statusRequest, "serve", "--remote", url), "has no token", "tessera login "+url, tokenVariable)
	fixture.AssertContains(t, run(e.token+"\n", "login", url+"/mcp"), "has the token")
	fixture.AssertContains(t, run(statusRequest, "serve", "--remote", url), "reviewer")
	t.Setenv(tokenVariable, "invalid") // an invalid token must not fall back to the keystore
	fixture.AssertContains(t, run(statusRequest, "serve", "--remote", url), "Error: Invalid session")
	t.Setenv(tokenVariable, "")
	fixture.AssertContains(t, run("", "logout", url), "is deleted")
	fixture.AssertContains(t, run(statusRequest, "serve", "--remote", url), "has no token")

	keyring.MockInitWithError(errors.New("no bus"))
	for _, args := range [][]string{{"login", url}, {"logout", url}, {"serve", "--remote", url}} {
		fixture.AssertContains(t, run(e.token, args...), "no OS keystore", "put the token in "+tokenVariable)
	}
	if _, err := os.Stat(dataDirPath); err == nil {
		t.Error("a gateway client created a data directory")
	}
}

// submitSignInForm submits pairingCode on the sign-in page at address.
func (e testEnv) submitSignInForm(authorizationURL, pairingCode string) {
	jar, err := cookiejar.New(nil)
	e.requireNoError(err)
	sendRequest := func(method, authorizationURL, form string) string {
		request, err := http.NewRequestWithContext(e.t.Context(), method, authorizationURL, strings.NewReader(form))
		e.requireNoError(err)
		response, err := (&http.Client{Jar: jar}).Do(request)
		e.requireNoError(err)
		defer response.Body.Close()
		page, err := io.ReadAll(response.Body)
		e.requireNoError(err)
		return string(page)
	}
	form := neturl.Values{"pairing_code": {pairingCode}}
	for _, field := range regexp.MustCompile(`name="(\w+)" value="([^"]+)"`).FindAllStringSubmatch(sendRequest(http.MethodGet, authorizationURL, ""), -1) {
		form.Set(field[1], html.UnescapeString(field[2]))
	}
	sendRequest(http.MethodPost, authorizationURL, form.Encode())
}

// signIn runs a login command as the agent laptop, with an empty TESSERA_HOME, and returns the authorization URL.
func (e testEnv) signIn(args ...string) string {
	out := filepath.Join(e.t.TempDir(), "out")
	code, _, _ := e.runCommand("", "pair", "--agent", "laptop", "--project", "web")
	e.t.Setenv("TESSERA_HOME", e.t.TempDir())
	e.t.Setenv("BROWSER", filepath.Join(e.t.TempDir(), "none"))
	e.t.Setenv(tokenVariable, "")
	loginOutput := make(chan string, 1)
	go func() { loginOutput <- e.runWithOutputFile(out, "", args...) }()
	var authorizationURL []byte
	fixture.WaitUntil(e.t, "login prints the authorization URL", func() bool {
		text, _ := os.ReadFile(out) // the file may not exist yet
		authorizationURL = regexp.MustCompile(`http\S+/authorize\S+`).Find(text)
		return authorizationURL != nil
	})
	e.submitSignInForm(string(authorizationURL), strings.TrimSpace(code))
	fixture.AssertContains(e.t, <-loginOutput, "has the token")
	return string(authorizationURL)
}

func TestLoginUsesPreregisteredClient(t *testing.T) {
	keyring.MockInit()
	e := newTestEnv(t)
	url := e.startGateway(gateway.Options{OAuth: true})
	const registration = `{"client_name": "by hand", "redirect_uris": ["http://127.0.0.1/callback"], "token_endpoint_auth_method": "none"}`
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, url+"/register", strings.NewReader(registration))
	e.requireNoError(err)
	request.Header.Set("Content-Type", "application/json")
	response, err := http.DefaultClient.Do(request)
	e.requireNoError(err)
	defer response.Body.Close()
	var client struct {
		ID string `json:"client_id"`
	}
	e.requireNoError(json.NewDecoder(response.Body).Decode(&client))

	port := e.findFreePort()
	authorizationURL := e.signIn("login", url, "--client-id", client.ID, "--port", port)
	fixture.AssertContains(t, authorizationURL, "client_id="+neturl.QueryEscape(client.ID)+"&", neturl.QueryEscape("127.0.0.1:"+port+"/callback"))
	fixture.AssertContains(t, e.runInProcess("", "login", url, "--token"), "no token was given")
	fixture.AssertContains(t, e.runInProcess(statusRequest, "serve", "--remote", url), "laptop")
}

func TestConcurrentBridgesRefreshSharedLoginOnce(t *testing.T) {
	keyring.MockInit()
	e := newTestEnv(t)
	url := e.startGateway(gateway.Options{OAuth: true})
	e.signIn("login", url)

	db, err := sql.Open("sqlite", filepath.Join(e.root, "data", "global.db")+"?_pragma=busy_timeout(30000)")
	e.requireNoError(err)
	defer db.Close()
	_, err = db.Exec("UPDATE sessions SET valid_until = created_at WHERE agent_id = 'laptop'")
	e.requireNoError(err)
	var servers sync.WaitGroup
	for range 5 {
		servers.Go(func() { fixture.AssertContains(t, e.runInProcess(statusRequest, "serve", "--remote", url), "laptop") })
	}
	servers.Wait()
	audit, _, _ := e.runCommand("", "audit", "--csv")
	fixture.AssertElements(t, "refreshes", []int{strings.Count(audit, "refresh_token")}, 1)

	fixture.AssertContains(t, e.runInProcess("", "logout", url), "Signed out")
	if tokens, _, _ := e.runCommand("", "token", "list"); strings.Contains(tokens, "laptop") {
		t.Errorf("the sign-in is still listed after logout:\n%s", tokens)
	}
}
