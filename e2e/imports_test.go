package e2e

import (
	"slices"
	"strings"
	"testing"
)

// layers lists directories from the highest layer to the lowest. A package belongs to the longest directory that
// contains it. It may import from that directory and from lower layers, but not from the rest of its layer.
var layers = [][]string{
	{"e2e", "cmd/tessera-bench"},
	{"cmd/tessera"},
	{"mcpserver/console", "mcpserver/gateway", "mcpserver/internal/gatetest"},
	{"mcpserver"},
	{"mcpserver/internal"},
	{"mcpserver/internal/gate"},
	{"mcpserver/config", "mcpserver/internal/keyedsem", "internal/toolapi"},
	{"auth", "search", "indexer"},
	{"search/internal/explore"},
	{"search/internal/overview", "search/internal/rank", "search/internal/graph", "search/internal/change", "indexer/internal/watch", "indexer/internal/worker"},
	{"search/internal/symbol", "indexer/internal/update"},
	{"search/internal", "indexer/internal"},
	{"internal/fixture"},
	{"schema", "internal/upgrade", "internal/settings"},
	{"internal/extract", "internal/store/backup", "internal/store/snapshot", "ignore"},
	{"internal/store", "internal/outline"},
	{"internal/outline/languages"},
	{"internal/outline/treesitter"},
	{"internal/outline/lexer"},
	{"internal/outline/builder"},
	{"internal"},
	{"schema/record"},
}

// findLayer returns the directory that a package belongs to, and its index in layers.
func findLayer(importPath string) (dir string, index int) {
	for i, dirs := range layers {
		for _, f := range dirs {
			if len(f) > len(dir) && strings.HasPrefix(importPath+"/", "tessera/"+f+"/") {
				dir, index = f, i
			}
		}
	}
	return dir, index
}

func TestImportsRespectLayers(t *testing.T) {
	for _, p := range listPackages(t) {
		from, fromIndex := findLayer(p.ImportPath)
		if from == "" {
			t.Errorf("%s belongs to no layer; add it to layers", p.ImportPath)
		}
		moduleImports := slices.DeleteFunc(p.Imports, func(path string) bool { return !strings.HasPrefix(path, "tessera/") })
		for _, imported := range moduleImports {
			to, toIndex := findLayer(imported)
			if to != from && toIndex <= fromIndex {
				t.Errorf("%s must not import %s", p.ImportPath, imported)
			}
		}
	}
}
