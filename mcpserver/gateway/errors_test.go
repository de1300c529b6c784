package gateway

import (
	"context"
	"errors"
	"net/http"
	"net/http/httptest"
	"testing"

	"tessera/auth"
	"tessera/internal/fixture"
	"tessera/internal/store/catalog"
	"tessera/internal/util/errkind"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/gatetest"
)

func TestServerErrorDetailsAreLoggedButNotSent(t *testing.T) {
	const address, path = "db.internal:5432", "/var/lib/tessera/1.shard"
	newFailingTool := func(name string, err error) *gate.Tool {
		return gate.NewAction(gate.Spec{Name: name, Level: auth.Project}, func(context.Context, *gate.Call, struct{}) (gate.Result, error) {
			return gate.Result{}, err
		})
	}
	outage := errkind.Errorf(catalog.ErrUnavailable, "cannot reach %s", address)
	w := gatetest.NewEnv(t)
	s := startGateway(t, w, w.NewGate(gate.Options{}, newFailingTool("outage", outage), newFailingTool("fault", errors.New("open "+path))), Options{})
	scopedToken, globalToken := s.IssueToken("agent", webScope), s.IssueToken("admin", globalScope)
	for _, response := range []testResponse{
		s.do("POST /api/tools/outage", scopedToken, "{}").assertError(503, "UNAVAILABLE"),
		s.do("POST /api/tools/outage", globalToken, "{}").assertError(503, "UNAVAILABLE"),
		s.do("POST /api/tools/fault", scopedToken, "{}").assertError(500, "INTERNAL"),
		s.do("POST /mcp", scopedToken, formatToolCall("outage", "{}")).assertOK(`"isError":true`),
		s.do("POST /mcp", scopedToken, formatToolCall("fault", "{}")).assertOK(`"isError":true`),
	} {
		fixture.AssertNotContains(t, response.body, address, path)
	}
	fixture.AssertContains(t, s.ReadLog(), address, path)
	fixture.AssertContains(t, s.do("POST /api/tools/fault", globalToken, "{}").body, path)

	// An outage during authentication reaches callers that have no valid token.
	recorder := httptest.NewRecorder()
	s.writeError(s.newRequest(recorder, httptest.NewRequest(http.MethodPost, "/mcp", nil)), gate.TranslateError(outage))
	fixture.AssertEqual(t, "status", recorder.Code, http.StatusServiceUnavailable)
	fixture.AssertNotContains(t, recorder.Body.String(), address)
}

func TestGetWithoutSessionReturns405(t *testing.T) {
	s := newTestGateway(t, Options{})
	for _, version := range []string{"2025-06-18", "2026-07-28"} {
		response := s.do("GET /mcp", s.IssueToken("agent", webScope), "", "Mcp-Protocol-Version: "+version).assertError(405, "METHOD_NOT_ALLOWED")
		fixture.AssertEqual(t, "Allow", response.header.Get("Allow"), "POST")
	}
}

func TestRevokedAndExpiredTokensDoNotTriggerLockout(t *testing.T) {
	s := newTestGateway(t, Options{})
	revoked, expired := s.IssueToken("revoked", webScope), s.IssueExpiredToken("expired")
	s.Revoke("revoked")
	for range 12 {
		s.assertUnauthenticated(revoked)
		s.assertUnauthenticated(expired)
	}
	s.assertUnauthenticated("unknown")
}
