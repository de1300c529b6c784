package rpc_test

import (
	"fmt"
	"strings"
	"testing"

	"tessera/internal/fixture"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/gatetest"
	"tessera/schema/record"
)

const (
	grepArguments = `{"pattern":"Renew"}`
	consentError  = "Error: CONSENT_REQUIRED"
	resultPrefix  = `{"results":[{"project_id":1`
)

func newConsentGate(w *gatetest.Env) *gate.Gate {
	return w.NewGate(gate.Options{AskConsent: true, Token: w.IssueToken("a", gatetest.NewProjectScope(gatetest.Web))})
}

func TestConsentIsScopedToClientProjectAndTool(t *testing.T) {
	w := gatetest.NewEnv(t)
	g := newConsentGate(w)
	storeConsent := func(c record.Consent) { fixture.Must(t, w.Auth.Consents.SetDecision(t.Context(), c)) }
	first, second := dialWithHandshake(t, g, "Bo's editor", ""), dialWithHandshake(t, g, "", "")
	fixture.AssertContains(t, first.callTool("grep", grepArguments), consentError, `project "web"`, "Find every line", "pattern, literal", grepArguments,
		`tessera consent grant --client 'Bo'\''s editor' --project web --tool grep`)

	storeConsent(record.Consent{Client: "Bo's editor", ProjectID: gatetest.Web, Tool: "grep", Decision: record.Granted})
	storeConsent(record.Consent{Client: "Bo's editor", ProjectID: gatetest.API, Tool: record.AllTools, Decision: record.Granted})
	fixture.AssertContains(t, first.callTool("grep", grepArguments), resultPrefix)
	fixture.AssertContains(t, first.callTool("find_files", "{}"), consentError)
	fixture.AssertContains(t, second.callTool("grep", grepArguments), consentError, "Unknown Client")
	for _, outOfScopeID := range []int64{gatetest.API, gatetest.Other} { // the scope is checked first, with or without consent
		fixture.AssertContains(t, first.callTool("grep", fmt.Sprintf(`{"pattern":"Renew","project_ids":[%d]}`, outOfScopeID)), `{"results":[]`)
	}

	storeConsent(record.Consent{Client: "Unknown Client", ProjectID: gatetest.Web, Tool: "grep", Decision: record.Granted, SingleUse: true})
	fixture.AssertContains(t, second.callTool("grep", grepArguments), resultPrefix)
	fixture.AssertContains(t, second.callTool("grep", grepArguments), consentError)
}

func TestConsentIsRequestedThroughElicitation(t *testing.T) {
	w := gatetest.NewEnv(t)
	c := dialWithHandshake(t, newConsentGate(w), "editor", `,"capabilities":{"elicitation":{}}`)
	answers := [][2]string{
		{`"result":{"action":"decline"}`, consentError},
		{`"error":{"code":-1,"message":"no screen"}`, consentError},
		{`"result":{"action":"accept","content":{}}`, resultPrefix},
		{`"result":{"action":"accept","content":{"remember":true}}`, resultPrefix},
	}
	for _, answer := range answers {
		question := c.roundTrip("tools/call", formatToolCall("grep", grepArguments))
		fixture.AssertContains(t, question.Method+string(question.Params), "elicitation/create", "editor", "grep", "web")
		c.send(fmt.Sprintf(`{"jsonrpc":"2.0","id":%s,%s}`, question.ID, answer[0]))
		fixture.AssertContains(t, c.getText(c.receiveNonNotification()), answer[1])
	}
	fixture.AssertContains(t, c.callTool("grep", grepArguments), resultPrefix)
	if rowCount := len(w.ListAuditRows()); rowCount != len(answers)+1 {
		t.Errorf("%d audit rows for %d calls", rowCount, len(answers)+1)
	}

	fixture.Must(t, w.Auth.Consents.SetDecision(t.Context(), record.Consent{Client: "editor", ProjectID: gatetest.Web, Tool: record.AllTools, Decision: record.Denied}))
	fixture.AssertContains(t, c.callTool("grep", grepArguments), consentError, "was denied")
}

func TestRequestStateIsSingleUseAndBoundToItsCall(t *testing.T) {
	w := gatetest.NewEnv(t)
	c := dialWithoutHandshake(t, newConsentGate(w), "editor", `{"elicitation":{"form":{}}}`)
	callWithResponse := func(tool, arguments, state, action string) message {
		return c.roundTrip("tools/call", formatToolCall(tool, arguments)+fmt.Sprintf(`,"requestState":%q,"inputResponses":{"consent":{"action":%q}}`, state, action))
	}
	assertElicits := func(tool, arguments, state string) (newState string) {
		t.Helper()
		question := callWithResponse(tool, arguments, state, "accept")
		fixture.AssertContains(t, question.Result.ResultType+string(question.Result.InputRequests), "input_required", "elicitation/create")
		return question.Result.RequestState
	}
	state := assertElicits("grep", grepArguments, "")
	assertElicits("find_files", "{}", state)
	assertElicits("grep", fmt.Sprintf(`{"pattern":"Renew","session_id":%q}`, w.IssueToken("b", gatetest.NewProjectScope(gatetest.Web))), state)
	fixture.AssertContains(t, c.getText(callWithResponse("grep", grepArguments, state, "accept")), resultPrefix)
	state = assertElicits("grep", grepArguments, state)
	fixture.AssertContains(t, c.getText(callWithResponse("grep", grepArguments, state, "decline")), consentError)
	assertElicits("grep", grepArguments, state)

	longPrefix := `{"pattern":"` + strings.Repeat("x ", 2000) // longer than the prompt displays
	assertElicits("grep", longPrefix+`|Renew"}`, assertElicits("grep", longPrefix+`|Other"}`, ""))
}
