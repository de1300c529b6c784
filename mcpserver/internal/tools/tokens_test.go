package tools_test

import (
	"encoding/json"
	"fmt"
	"slices"
	"strings"
	"testing"

	"tessera/internal/fixture"
	"tessera/internal/toolapi"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/gatetest"
)

func TestListScopesPagesThroughEveryToken(t *testing.T) {
	const tokenCount = 400
	w := gatetest.NewEnv(t)
	oversized := gatetest.NewProjectScope(gatetest.Web)
	oversized.Paths = slices.Repeat([]string{strings.Repeat("a", 100)}, 1000)
	oversizedToken := w.IssueToken("oversized", oversized)
	for i := range tokenCount - 1 {
		w.IssueToken(fmt.Sprint("agent-", i), gatetest.NewProjectScope(gatetest.Web))
	}
	o := ownerClient{t, w.NewGate(gate.Options{})}
	for _, limit := range []string{"null", "150"} {
		var listed []toolapi.TokenSummary
		for hasMore := true; hasMore; {
			var page toolapi.ListScopesReply
			text := o.callTool("list_scopes_tool", `{"limit":%s,"offset":%d}`, limit, len(listed))
			fixture.Must(t, json.Unmarshal([]byte(text), &page))
			listed, hasMore = append(listed, page.Tokens...), page.Truncated
			if hasMore && (page.NextOffset != len(listed) || page.Total != tokenCount) {
				t.Fatalf("limit %s: pagination is %+v after %d tokens", limit, page.Pagination, len(listed))
			}
		}
		if len(listed) != tokenCount || listed[tokenCount-1].TokenID != tokenCount || len(listed[0].Paths)+listed[0].OmittedPathCount != 1000 {
			t.Errorf("limit %s: listed %d tokens; expected %d, with 1000 paths counted in the first", limit, len(listed), tokenCount)
		}
	}
	fixture.AssertContains(t, o.callTool("status", `{"session_id":%q}`, oversizedToken), `"paths_omitted":960`)
}
