package gateway

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"tessera/internal/fixture"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/gatetest"
)

// A team is three gateways with separate caches, sharing one PostgreSQL database and S3 bucket.
type team [3]*testGateway

func newTeam(t *testing.T, opts Options) team { return newTeamWithGate(t, opts, gate.Options{}) }

func newTeamWithGate(t *testing.T, opts Options, gateOptions gate.Options, extraTools ...*gate.Tool) (gateways team) {
	w := gatetest.NewTeamEnv(t)
	for i := range gateways {
		host := w.OpenOtherHost()
		gateways[i] = startGateway(t, host, host.NewGate(gateOptions, extraTools...), opts)
	}
	return gateways
}

// countConcurrentSuccesses runs n attempts concurrently across the gateways, and counts those that return true.
func (gateways team) countConcurrentSuccesses(n int, attempt func(*testGateway) bool) int {
	var count atomic.Int64
	var attempts sync.WaitGroup
	for i := range n {
		attempts.Go(func() {
			if attempt(gateways[i%len(gateways)]) {
				count.Add(1)
			}
		})
	}
	attempts.Wait()
	return int(count.Load())
}

func TestEveryToolEnforcesGateRulesInTeam(t *testing.T) {
	gatetest.RunConformanceIn(t, gatetest.NewTeamEnv, networkCall(callMCP).newCaller)
}

func TestSessionIsSharedAndClosedAcrossGateways(t *testing.T) {
	gateways := newTeam(t, Options{})
	token, otherToken := gateways[0].IssueToken("a", webScope), gateways[0].IssueToken("b", webScope)
	session := gateways[0].openSession(token)
	for i := range 6 {
		gateways[i%3].do("POST /mcp", token, formatToolCall("search", searchArguments), session).assertOK(expectedPath)
	}
	if r := gateways[1].do("POST /mcp", otherToken, pingRequest, session); r.status == http.StatusOK {
		t.Error("another token used the session")
	}
	gateways[1].do("DELETE /mcp", token, "", session)
	if r := gateways[2].do("POST /mcp", token, pingRequest, session); r.status != http.StatusNotFound {
		t.Errorf("a closed session returned status %d", r.status)
	}
	gateways[2].Revoke("a")
	for _, s := range gateways {
		s.assertUnauthenticated(token)
	}
}

func TestRateLimitIsSharedAcrossGateways(t *testing.T) {
	gateways := newTeam(t, Options{Rate: 10})
	token := gateways[0].IssueToken("a", webScope)
	fixture.AssertElements(t, "successful calls", []int{gateways.countConcurrentSuccesses(30, func(s *testGateway) bool { return s.search(token).status == http.StatusOK })}, 10)
}

func TestLockoutIsSharedAcrossGateways(t *testing.T) {
	gateways := newTeam(t, Options{})
	var n atomic.Int64
	tryInvalidToken := func(s *testGateway) bool {
		return s.search(fmt.Sprint("guess-", n.Add(1))).status == http.StatusUnauthorized
	}
	singleGatewayCount, teamCount := 0, gateways.countConcurrentSuccesses(90, tryInvalidToken)
	for s := newTestGateway(t, Options{}); singleGatewayCount < 90 && tryInvalidToken(s); {
		singleGatewayCount++
	}
	if teamCount != singleGatewayCount || singleGatewayCount == 90 {
		t.Errorf("401 responses before lockout: %d in a team, %d on one gateway", teamCount, singleGatewayCount)
	}
}

func TestPairingCodeIsSingleUseAcrossGateways(t *testing.T) {
	gateways := newTeam(t, Options{Pairing: true})
	claim := fmt.Sprintf(`{"code":%q}`, gateways[0].CreatePairingCode(webScope))
	fixture.AssertElements(t, "claims", []int{gateways.countConcurrentSuccesses(4, func(s *testGateway) bool {
		return s.do("POST /api/tools/claim_session", "", claim).status == http.StatusOK
	})}, 1)
}

func TestClaimAppliesOnAllGateways(t *testing.T) {
	gateways := newTeam(t, Options{Pairing: true})
	session := gateways[0].openSession("")
	arguments, err := json.Marshal(map[string]string{"code": gateways[0].CreatePairingCode(webScope)})
	must(t, err)
	gateways[1].do("POST /mcp", "", formatToolCall("claim_session", string(arguments)), session).assertOK("scope_level")
	for _, s := range gateways {
		s.do("POST /mcp", "", formatToolCall("search", searchArguments), session).assertOK(expectedPath)
	}
}

func TestSignInAndParallelRefreshAcrossGateways(t *testing.T) {
	gateways := newTeam(t, Options{OAuth: true, PublicURL: "https://code.example.com"})
	f := gateways[0].registerClient("Editor", callbackURL)
	code := f.switchGateway(gateways[2]).submitForm(f.switchGateway(gateways[1]).getSignInPage().assertOK(), f.CreatePairingCode(webScope)).getRedirectParameter("code")
	first := f.redeem(code)
	gateways[1].search(first.Access).assertOK(expectedPath)
	refreshAndSearch := func(s *testGateway) bool {
		client := f
		client.testGateway = s
		return s.search(client.refresh(first).Access).status == http.StatusOK
	}
	fixture.AssertEqual(t, "usable results of parallel refreshes", gateways.countConcurrentSuccesses(9, refreshAndSearch), 9)
}

func TestCancellationIsRoutedAcrossGateways(t *testing.T) {
	tool, started, release := newBlockingTool()
	gateways := newTeamWithGate(t, Options{}, gate.Options{}, tool)
	token := gateways[0].IssueToken("a", webScope)
	startCall := func(token string, header ...string) <-chan string {
		body := make(chan string, 1)
		go func() { body <- gateways[0].do("POST /mcp", token, formatToolCall("wait", "{}"), header...).body }()
		<-started
		return body
	}
	// All four calls have the same id.
	unaffectedCalls := []<-chan string{startCall(gateways[0].IssueToken("b", webScope)), startCall(token, gateways[0].openSession(token))}
	for _, header := range [][]string{nil, {gateways[2].openSession(token)}} {
		body := startCall(token, header...)
		gateways[1].do("POST /mcp", token, cancelRequest, header...)
		fixture.AssertContains(t, <-body, "was cancelled")
	}
	release()
	for _, body := range unaffectedCalls {
		fixture.AssertContains(t, <-body, "Released")
	}
}

func TestElicitationResponseIsRoutedAcrossGateways(t *testing.T) {
	gateways := newTeamWithGate(t, Options{}, gate.Options{AskConsent: true})
	token, initializeWithElicitation := gateways[0].IssueToken("a", webScope), strings.Replace(initializeRequest, `"capabilities":{}`, `"capabilities":{"elicitation":{}}`, 1)
	session := "Mcp-Session-Id: " + gateways[0].do("POST /mcp", token, initializeWithElicitation).assertOK().header.Get("Mcp-Session-Id")
	searchAndRespond := func(result string) string {
		response := gateways[1].sendRequest("POST /mcp", token, strings.NewReader(formatToolCall("search", searchArguments)), session, "Accept: application/json, text/event-stream")
		defer response.Body.Close()
		events := bufio.NewReader(response.Body)
		var elicitation struct{ ID, Method string }
		for elicitation.Method != "elicitation/create" {
			line, err := events.ReadString('\n')
			must(t, err)
			if data, ok := strings.CutPrefix(line, "data: "); ok {
				must(t, json.Unmarshal([]byte(data), &elicitation))
			}
		}
		const responseFormat = `{"jsonrpc":"2.0","id":%q,"result":%s}`
		gateways[2].do("POST /mcp", token, fmt.Sprintf(responseFormat, elicitation.ID, `{"action":"accept","content":{}}`), gateways[2].openSession(token)) // from a different session
		gateways[2].do("POST /mcp", token, fmt.Sprintf(responseFormat, elicitation.ID, result), session)
		rest, err := io.ReadAll(events)
		must(t, err)
		return parseToolText(t, string(rest))
	}
	fixture.AssertContains(t, searchAndRespond(`{"action":"decline"}`), "CONSENT_REQUIRED")
	fixture.AssertContains(t, searchAndRespond(`{"action":"accept","content":{"remember":true}}`), expectedPath)
	gateways[0].do("POST /mcp", token, formatToolCall("search", searchArguments), session).assertOK(expectedPath)
}

func TestSessionlessConsentIsSingleUseAcrossGateways(t *testing.T) {
	gateways := newTeamWithGate(t, Options{}, gate.Options{AskConsent: true})
	token := gateways[0].IssueToken("a", webScope)
	callWithConsent := func(s *testGateway, arguments, state string) testResponse {
		return s.do("POST /mcp", token, fmt.Sprintf(`{"jsonrpc":"2.0","id":2,"method":"tools/call","params":{"name":"search","arguments":%s,
			"requestState":%q,"inputResponses":{"consent":{"action":"accept"}},"_meta":{"io.modelcontextprotocol/protocolVersion":"2026-07-28",
			"io.modelcontextprotocol/clientCapabilities":{"elicitation":{"form":{}}}}}}`, arguments, state),
			"Mcp-Protocol-Version: 2026-07-28", "Mcp-Method: tools/call", "Mcp-Name: search")
	}
	var elicitation struct{ Result struct{ RequestState string } }
	must(t, json.Unmarshal([]byte(callWithConsent(gateways[0], searchArguments, "").assertOK("input_required").body), &elicitation))
	state := elicitation.Result.RequestState
	callWithConsent(gateways[1], `{"query":"refund"}`, state).assertOK("input_required")
	callWithConsent(gateways[1], searchArguments, state).assertOK(expectedPath)
	for _, s := range gateways {
		callWithConsent(s, searchArguments, state).assertOK("input_required")
	}
}
