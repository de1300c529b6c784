package tools_test

import (
	"path/filepath"
	"testing"

	"tessera/internal/fixture"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/gatetest"
)

func TestChangesDoesNotReportNoResultsWhenFilesChanged(t *testing.T) {
	w := gatetest.NewEnv(t)
	tree := fixture.NewTree(t, "shop", fixture.Files{"yarn.lock": "1\n", "a.txt": "a\n"})
	tree.Git("init")
	tree.Commit()
	relativeDir, err := filepath.Rel(w.Root, tree.Dir)
	fixture.Must(t, err)
	w.Index(relativeDir)
	caller := ownerClient{t, w.NewGate(gate.Options{Projects: []string{"shop"}})}
	fixture.AssertContains(t, caller.callTool("changes", `{"output_format":"text"}`), "No results")
	tree.Write("yarn.lock", "22\n")
	w.Index(relativeDir)
	for _, format := range []string{"text", "markdown"} {
		reply := caller.callTool("changes", `{"output_format":%q}`, format)
		fixture.AssertContains(t, reply, "1 changed but ignored by default (yarn.lock)")
		fixture.AssertNotContains(t, reply, "No results")
	}
}
