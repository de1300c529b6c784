package graph_test

import (
	"fmt"
	"go/version"
	"os/exec"
	"runtime"
	"strings"
	"testing"

	"tessera/search"
)

// Without a go.mod, any other import path resolves to the directory that matches its suffix.
func TestGoStandardImportsDoNotResolveToProjectDirectories(t *testing.T) {
	packages := []string{"uuid"}
	// A later toolchain may list packages that were added after this release.
	if version.Lang(runtime.Version()) == "go1.27" {
		packages = strings.Fields(string(must(exec.CommandContext(t.Context(), "go", "list", "std").Output())(t)))
	}
	sources, importCount := files{"app/sub/a.go": "package sub\nfunc Probe() int { return 0 }\n"}, 0
	for _, importPath := range append(packages, "thirdparty") {
		root, _, _ := strings.Cut(importPath, "/")
		if root == "internal" || root == "vendor" || sources["app/"+root+".go"] != "" {
			continue
		}
		importCount++
		sources["app/"+root+".go"] = fmt.Sprintf("package app\nimport p %q\nvar _ = p.Probe()\n", root+"/sub")
	}
	var resolved []string
	query := search.ReferencesQuery{Name: "Probe", Limit: -1}
	results := must(newFixture(t, sources).openView(search.Scope{}).FindReferences(t.Context(), query))(t).Results
	for _, r := range results {
		if r.Confidence == search.Resolved {
			resolved = append(resolved, r.FilePath)
		}
	}
	if len(results) != importCount {
		t.Errorf("found %d references, expected %d", len(results), importCount)
	}
	assertLines(t, resolved, "thirdparty.go")
}
