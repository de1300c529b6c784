package tools_test

import (
	"strings"
	"testing"

	"tessera/internal/fixture"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/gatetest"
)

// newShopClient returns a client whose project "web" also contains files.
func newShopClient(t *testing.T, files fixture.Files) ownerClient {
	t.Helper()
	env := gatetest.NewEnv(t)
	for name, text := range files {
		env.WriteFile("web/"+name, text)
	}
	env.Index("web")
	return ownerClient{t, env.NewGate(gate.Options{})}
}

func TestFindFilesWithDepthListsDirectories(t *testing.T) {
	client := newShopClient(t, fixture.Files{
		"shop/cart/cart.go":         "package cart\n\ntype Coupon struct{}\n\ntype Cart struct{}\n",
		"shop/cart/total.go":        "package cart\n\nfunc total(Cart) {}\n",
		"shop/cart/cart_test.go":    "package cart\n\nfunc TestCart() { total(Cart{}) }\n",
		"shop/cart/deep/notes.md":   "# Notes\n",
		"shop/cart-ui/src/a/app.md": "# App\n",
	})
	const arguments = `{"path":"shop","depth":%d,"project_ids":[1],"output_format":"text"}`
	fixture.AssertEqual(t, "depth 1", client.callTool("find_files", arguments, 1), `shop/
@ 5 files (go, markdown): Cart, total, Coupon
shop/cart-ui/src/a/
@ 1 file (markdown)
shop/cart/
@ 4 files (go, markdown): Cart, total, Coupon
`)
	fixture.AssertContains(t, client.callTool("find_files", arguments, 2), "shop/cart/deep/\n")
	fixture.AssertContains(t, client.callTool("find_files", `{"pattern":"shop/**/*.go","depth":1}`), `"file_path":"shop/cart","files":3,"languages":["go"]`)
}

func TestReadFileReturnsSeveralSymbols(t *testing.T) {
	client := newShopClient(t, fixture.Files{
		"a.go": "package web\n\n// First is documented.\nfunc First() {}\n\nfunc Second() {}\n",
		"b.go": "package web\n\nfunc Huge() {\n" + strings.Repeat("\tprintln(\"<>\")\n", 5000) + "}\n",
	})
	reply := client.callTool("read_file", `{"symbols":["Second","Absent","First","Second"],"project_id":1,"output_format":"text"}`)
	fixture.AssertContains(t, reply, "a.go\n6:func Second() {}\n3:// First is documented.\n4:func First() {}\n[", `no definition of "Absent"`)
	fixture.AssertContains(t, client.callTool("read_file", `{"symbols":["Huge","First"]}`), "Huge: Truncated; continue with start_line", "func First")
	fixture.AssertContains(t, client.callTool("read_file", `{"symbols":["Absent"]}`), "Error: ", "Absent")
	fixture.AssertContains(t, client.callTool("read_file", `{"symbols":["First"],"start_line":2}`), "Error: ", "cannot be combined")
}

func TestReferencesListsDefinitionsAndContext(t *testing.T) {
	client := newShopClient(t, fixture.Files{
		"ring.h": "int ring_push(int x);\n",
		"ring.c": "#include \"ring.h\"\n\nint\nring_push(int x)\n{\n\treturn x;\n}\n",
		"main.c": "#include \"ring.h\"\nint main(void) {\n\treturn ring_push(1);\n}\n",
	})
	reply := client.callTool("references", `{"symbol_name":"ring_push","definitions":true,"project_ids":[1],"output_format":"text"}`)
	fixture.AssertContains(t, reply, "# definitions\nring.c\n4:ring_push(int x)\n", "# declarations\nring.h\n1:int ring_push(int x);\n", "3:return ring_push(1);")
	reply = client.callTool("references", `{"symbol_name":"ring_push","context":1,"output_format":"text"}`)
	fixture.AssertContains(t, reply, "2-int main(void) {\n3:\treturn ring_push(1);\n4-}\n")
	fixture.AssertNotContains(t, reply, "# definitions")
}
