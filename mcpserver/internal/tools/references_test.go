package tools_test

import (
	"encoding/json"
	"strings"
	"testing"

	"tessera/auth"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/gatetest"
)

// newLinkedEnv returns an environment in which the projects web and other call api's Charge.
func newLinkedEnv(t *testing.T) (*gatetest.Env, ownerClient) {
	w := gatetest.NewEnv(t)
	w.WriteFile("api/go.mod", "module example.com/api\n")
	w.Index("api")
	for _, name := range []string{"web", "other"} {
		w.WriteFile(name+"/pay.go", "package main\n\nimport \"example.com/api/billing\"\n\nfunc pay() { billing.Charge(1) }\n")
		w.Index(name)
	}
	return w, ownerClient{t, w.NewGate(gate.Options{})}
}

func TestReferenceToolsUseWireFormat(t *testing.T) {
	_, o := newLinkedEnv(t)
	const location = `"project_id":1,"project_name":"web","file_path":"pay.go",`
	const reference = location + `"line":5,"text":"func pay() { billing.Charge(1) }","kind":"call","from_symbol":"pay","confidence":"resolved",` +
		`"target":{"qualified_name":"Charge","project_id":2,"file_path":"billing/charge.go","line":6}`
	const edge = `{"from_project_id":1,"from_project_name":"web","to_project_id":2,"to_project_name":"api","count":1,"files":1,"symbols":["Charge"]}`
	for _, c := range []struct{ tool, arguments, expected string }{
		{"references", `{"symbol_name":"Charge","path":"pay.go","kind":"call","limit":1}`, `{"results":[{` + reference + `}],"truncated":true,"next_offset":1`},
		{"references", `{"symbol_name":"Charge","path":"pay.go","output_format":"markdown"}`, "- `pay.go:5` `call of Charge, in pay`"},
		{"references", `{"symbol_name":"Charge","kind":"extends"}`, `{"results":[],`},
		{"impact", `{"symbol_name":"Charge","path":"pay.go"}`, location + `"name":"pay","qualified_name":"pay","kind":"function",` +
			`"start_line":5,"end_line":5,"depth":1,"via":"Charge","line":5,"confidence":"resolved"}`},
		{"impact", `{"symbol_name":"Charge","depth":11}`, "Error: depth must be from 1 to 10"},
		{"cross_refs", `{"symbol_name":"Charge","project_ids":[1]}`, `[{` + reference + `,"defining_project_id":2,"defining_project_name":"api"}]`},
		{"collection_map", `{"collection_id":1}`, `{"projects":[{"id":1,"name":"web","files":3},{"id":2,"name":"api","files":3}],"edges":[` + edge + `],"truncated":false}`},
		{"collection_map", `{}`, `"edges":[` + edge + `,{"from_project_id":3,`},
		{"collection_map", `{"offset":4}`, `{"projects":[],"edges":[{"from_project_id":3,`},
	} {
		if actual := o.callTool(c.tool, "%s", c.arguments); !strings.Contains(actual, c.expected) {
			t.Errorf("%s %s returned\n%s\nexpected it to contain\n%s", c.tool, c.arguments, actual, c.expected)
		}
	}
}

func TestImplementationsAndInterfaceCallsUseWireFormat(t *testing.T) {
	w := gatetest.NewEnv(t)
	w.WriteFile("web/shut.go", "package main\ntype Closer interface{ Shut() }\ntype File int\nfunc (File) Shut() {}\nfunc f(c Closer) { c.Shut() }\n")
	w.Index("web")
	o := ownerClient{t, w.NewGate(gate.Options{})}
	for arguments, expected := range map[string]string{
		`{"symbol_name":"File.Shut"}`:                                         `"kind":"call","from_symbol":"f","confidence":"name","via":"Closer.Shut"}]`,
		`{"symbol_name":"File.Shut","output_format":"text"}`:                  "may reach it via Closer.Shut",
		`{"symbol_name":"Closer","kind":"implements"}`:                        `"kind":"implements","from_symbol":"File","confidence":"resolved"`,
		`{"symbol_name":"Closer","kind":"implements","output_format":"text"}`: "implementations of Closer, from shut.go:2",
	} {
		if actual := o.callTool("references", "%s", arguments); !strings.Contains(actual, expected) {
			t.Errorf("%s returned\n%s\nexpected it to contain\n%s", arguments, actual, expected)
		}
	}
}

func TestCollectionMapRequiresGrantedCollection(t *testing.T) {
	w, o := newLinkedEnv(t)
	collectionToken := w.IssueToken("c", auth.Scope{Level: auth.Collection, CollectionIDs: []int64{gatetest.Acme}})
	projectToken := w.IssueToken("p", gatetest.NewProjectScope(gatetest.Web, gatetest.API))
	for _, c := range []struct {
		token      string
		collection any
		expected   string
	}{
		{collectionToken, gatetest.Acme, `"count":1`},
		{collectionToken, nil, `"count":1`},
		{projectToken, nil, `"count":1`},
		{projectToken, gatetest.Acme, "Error: no collection has the id 1;"},
		{projectToken, 9, "Error: no collection has the id 9;"},
	} {
		arguments, err := json.Marshal(map[string]any{"session_id": c.token, "collection_id": c.collection})
		gatetest.RequireNoError(t, err)
		if actual := o.callTool("collection_map", "%s", arguments); !strings.Contains(actual, c.expected) || strings.Contains(actual, "other") {
			t.Errorf("collection %v returned %s; expected %s, and no out-of-scope project", c.collection, actual, c.expected)
		}
	}
}
