package tools_test

import (
	"encoding/json"
	"fmt"
	"path/filepath"
	"strings"
	"testing"

	"tessera/auth"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/gatetest"
	"tessera/mcpserver/internal/tools"
)

type pagedReply struct {
	Results []struct {
		ID   int
		Line int
	}
	Symbols    []struct{ Name string }
	Content    string
	Truncated  bool
	NextOffset int `json:"next_offset"`
	Notes      []string
}

type ownerClient struct {
	t *testing.T
	g *gate.Gate
}

func (o ownerClient) callTool(tool, arguments string, values ...any) string {
	o.t.Helper()
	r, err := o.g.Call(o.t.Context(), o.g.NewOwnerConn(), gate.Request{Tool: tool, Arguments: fmt.Appendf(nil, arguments, values...)})
	if err != nil {
		return "Error: " + err.Error()
	}
	if len(r.Text) > gate.MaxReplyBytes {
		o.t.Fatalf("%s returned %d bytes, which exceeds the reply limit", tool, len(r.Text))
	}
	return r.Text
}

// fetchAllPages follows next_offset to the last page. arguments is a format string with a verb for the offset.
func (o ownerClient) fetchAllPages(tool, arguments string) (pages []pagedReply) {
	o.t.Helper()
	for offset := 0; len(pages) == 0 || offset > 0; offset = pages[len(pages)-1].NextOffset {
		var page pagedReply
		if text := o.callTool(tool, arguments, offset); json.Unmarshal([]byte(text), &page) != nil || len(pages) > 100 {
			o.t.Fatalf("%s, page %d: %s", tool, len(pages), text)
		}
		pages = append(pages, page)
	}
	if len(pages) < 2 {
		o.t.Fatalf("%s returned one page, expected several", tool)
	}
	return pages
}

func TestEveryToolAndArgumentIsDescribedOnce(t *testing.T) {
	seen := map[string]bool{}
	for _, tool := range tools.Table() {
		if seen[tool.Name] || tool.Description == "" || tool.Effect != gate.ReadOnly && tool.IsGrantable() {
			t.Errorf("%s is declared twice, has no description, or lets a scoped token write", tool.Name)
		}
		seen[tool.Name] = true
		for _, p := range tool.Params {
			if seen[tool.Name+" "+p.Name] || p.Name == "" || p.Description == "" {
				t.Errorf("%s: %q is declared twice, or has no name or description", tool.Name, p.Name)
			}
			seen[tool.Name+" "+p.Name] = true
		}
	}
}

func TestPagingThroughTruncatedRepliesLosesNothing(t *testing.T) {
	const functionCount = 2000
	w := gatetest.NewEnv(t)
	source := "package big\n"
	for i := range functionCount {
		source += fmt.Sprintf("func needle%d() string { return \"<é>\" }\n", i)
	}
	w.WriteFile("web/big.go", source)
	w.Index("web")
	o := ownerClient{t, w.NewGate(gate.Options{})}

	line := 1
	for _, page := range o.fetchAllPages("grep", `{"pattern":"needle","limit":1e18,"offset":%d}`) {
		for _, match := range page.Results {
			line++
			if match.Line != line {
				t.Fatalf("grep returned line %d, expected %d", match.Line, line)
			}
		}
	}
	var content string
	for _, page := range o.fetchAllPages("read_file", `{"file_path":"big.go","offset":%d}`) {
		content += page.Content
	}
	symbolCount := 0
	for _, page := range o.fetchAllPages("file_context", `{"file_path":"big.go","offset":%d}`) {
		symbolCount += len(page.Symbols)
	}
	if line != functionCount+1 || content != source || symbolCount != functionCount {
		t.Errorf("paging returned %d matches, %d of %d bytes and %d symbols", line-1, len(content), len(source), symbolCount)
	}
	if text := o.callTool("grep", `{"pattern":"needle","limit":5000,"output_format":"markdown"}`); !strings.Contains(text, "Truncated; next_offset: ") {
		t.Errorf("Markdown reply has no next_offset: …%s", text[len(text)-200:])
	}
}

func TestLineOverReplyLimitIsTruncatedWithNote(t *testing.T) {
	w := gatetest.NewEnv(t)
	w.WriteFile("web/long.txt", "first\n"+strings.Repeat(`"é" `, 50_000)+"\nlast\n")
	w.Index("web")
	pages := ownerClient{t, w.NewGate(gate.Options{})}.fetchAllPages("read_file", `{"file_path":"long.txt","offset":%d}`)
	if len(pages) != 3 || pages[0].Content != "first\n" || pages[2].Content != "last\n" ||
		!strings.HasPrefix(pages[1].Content, `"é" `) || !strings.Contains(fmt.Sprint(pages[1].Notes), "Line 2 is too long") {
		t.Errorf("%d pages with notes %v, expected 3 with line 2 truncated", len(pages), pages[1].Notes)
	}
}

func TestAuditPagingSkipsRowsThatItCreates(t *testing.T) {
	o := ownerClient{t, gatetest.NewEnv(t).NewGate(gate.Options{})}
	for range 5 {
		o.callTool("status", "")
	}
	var ids []int
	for _, page := range o.fetchAllPages("audit_log", `{"limit":2,"offset":%d}`) {
		for _, row := range page.Results {
			ids = append(ids, row.ID)
		}
	}
	if fmt.Sprint(ids) != "[5 4 3 2 1]" {
		t.Errorf("audit row IDs = %v, expected [5 4 3 2 1]", ids)
	}
}

func TestToolsUseWireFormat(t *testing.T) {
	w := gatetest.NewEnv(t)
	w.WriteFile("web/notes.md", "a ``` fence\n")
	w.WriteFile("new/a.txt", "a\n")
	w.Index("web")
	o := ownerClient{t, w.NewGate(gate.Options{})}
	for _, c := range [][3]string{
		{"grep", `{"pattern":"cents < 0","project_ids":[1]}`,
			`{"results":[{"project_id":1,"project_name":"web","file_path":"billing/charge.go","line":7,"text":"\tif cents < 0 {"}],"truncated":false}`},
		{"grep", `{"pattern":"Charge","project_ids":[2],"output_format":"files","limit":1}`,
			`{"results":[{"project_id":2,"project_name":"api","file_path":"admin/api.go"}],"truncated":true,"next_offset":1,"total":2}`},
		{"grep", `{"pattern":"fence","output_format":"markdown"}`, "## `web` (project 1)\n- `notes.md:1` ```` a ``` fence ````\n"},
		{"grep", `{"pattern":"absent"}`, `{"results":[],"truncated":false}`},
		{"read_file", `{"file_path":"notes.md","project_id":2}`, "Error: File not found: notes.md"},
		{"read_file", `{"file_path":"../api/billing/charge.go","project_id":1}`, "Error: Path escapes project root"},
		{"create_collection_tool", `{"name":"empty"}`, `{"id":2,"name":"empty","project_ids":[]}`},
		{"register_project", fmt.Sprintf(`{"path":%q,"collection_id":9}`, filepath.Join(w.Root, "new")),
			"Error: no collection has the id 9; list_collections_tool lists the collections"},
		{"reindex", `{"project_id":4}`, "Error: " + auth.NewUnknownProjectError(4).Error()},
		{"reindex", `{"project_id":2,"mode":"full"}`, `{"project_id":2,"files":2,"indexed":2,"removed":0}`},
		{"add_to_collection_tool", `{"collection_id":2,"project_id":3}`, `{"id":2,"name":"empty","project_ids":[3]}`},
		{"remove_from_collection_tool", `{"collection_id":1,"project_id":1}`, `{"id":1,"name":"acme","project_ids":[2]}`},
		{"delete_collection_tool", `{"collection_id":2}`, `{"id":2,"deleted":true}`},
		{"list_collections_tool", ``, `{"results":[{"id":1,"name":"acme","project_ids":[2]}],"truncated":false}`},
		{"create_scope_tool", `{"agent_id":"a","scope_level":"global","ttl_minutes":0}`,
			"Error: ttl_minutes must be above 0 and at most a year (525600)"},
	} {
		if actual := o.callTool(c[0], "%s", c[1]); actual != c[2] {
			t.Errorf("%s %s\nactual   %s\nexpected %s", c[0], c[1], actual, c[2])
		}
	}
	if actual := o.callTool("create_scope_tool", `{"agent_id":"a","scope_level":"project","project_ids":[1],"tools":["reindex"]}`); !strings.HasPrefix(actual, `Error: tools: "reindex"`) {
		t.Errorf("a global tool was granted to a project token: %s", actual)
	}
}
