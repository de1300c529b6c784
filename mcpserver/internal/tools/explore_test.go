package tools_test

import (
	"fmt"
	"strings"
	"testing"

	"tessera/internal/fixture"
)

func TestExploreTextFormat(t *testing.T) {
	client := newShopClient(t, fixture.Files{
		"ring/ring.go":      "package ring\n\ntype Ring struct{}\n\nfunc (r Ring) Push() {\n\tgrowRing() // \x1b[0m\n}\n\nfunc growRing() {}\n",
		"ring/ring_test.go": "package ring\n\nfunc TestPush() { Ring{}.Push() }\n",
	})
	fixture.AssertEqual(t, "reply", client.callTool("explore", `{"query":"Ring.Push growRing","path":"ring","project_ids":[1],"output_format":"text"}`), `# call path
ring/ring.go
9:growRing, called by Ring.Push on line 6 (resolved)

# code
ring/ring.go
@ Ring.Push
5:func (r Ring) Push() {
6:	growRing() // \x1b[0m
7:}
@ growRing
9:func growRing() {}

# types
ring/ring.go
3:type Ring struct

# tests
ring/ring_test.go
3:TestPush uses Ring.Push
`)
	fixture.AssertContains(t, client.callTool("explore", `{"query":"xylophone","output_format":"text"}`), "[No results.")
	fixture.AssertContains(t, client.callTool("explore", `{"output_format":"text"}`), "# directories\n", "# most used symbols\n")
}

func TestExploreReplyFitsMaxBytesInEachFormat(t *testing.T) {
	files := fixture.Files{}
	for i := range 30 {
		files[fmt.Sprintf("lease/%d.go", i)] = fmt.Sprintf("package lease\n\nfunc renewLease%d() {\n%s}\n", i, strings.Repeat("\tprintln(\"a quoted \\\"text\\\"\")\n", 30))
	}
	client := newShopClient(t, files)
	for _, format := range []string{"json", "text"} {
		for arguments, maxBytes := range map[string]int{``: 16000, `"max_bytes":5000,`: 5000} {
			if size := len(client.callTool("explore", `{%s"query":"renew a lease","output_format":%q}`, arguments, format)); size > maxBytes || size < maxBytes*2/3 {
				t.Errorf("the %s reply has %d bytes, expected a little under %d", format, size, maxBytes)
			}
		}
	}
}
