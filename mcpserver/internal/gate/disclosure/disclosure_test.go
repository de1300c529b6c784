package disclosure

import (
	"fmt"
	"testing"

	"tessera/internal/fixture"
)

func TestProseNamesOnlyExistingFiles(t *testing.T) {
	c := Collector{LocateFile: func(path string) []int64 {
		return map[string][]int64{"a b/c.go": {1}, "Makefile": {2}, "(app)/page.tsx": {1, 2}, "grep": {1}}[path]
	}}
	c.AddProse(`Also at Makefile:3-4, and in files ((app)/page.tsx, "a b/c.go", missing.go). grep finds those lines.`)
	fixture.AssertEqual(t, "files", fmt.Sprint(c.ListFiles()), "[{1 (app)/page.tsx } {1 a b/c.go } {2 (app)/page.tsx } {2 Makefile }]")
}

func FuzzCollector(f *testing.F) {
	f.Add(`{"results":[{"project_id":1,"file_path":"a","line":2,"text":"b","before":["c"]}],"notes":["a.go:1"]}`)
	f.Add("# project 1: web\n\"a\"\n@ renamed from b\n1-2:…\n3:x\n[a.go]\n")
	f.Add("## `web` (project 1)\n- `a:1-2` `` ` ``\n```go\nx\n```\nNote: a.go\n")
	f.Fuzz(func(t *testing.T, reply string) {
		c := Collector{LocateFile: func(string) []int64 { return []int64{1} }}
		_ = c.AddJSON(reply) // most inputs are not JSON
		c.AddText(reply)
		c.AddMarkdown(reply)
		for _, file := range c.ListFiles() {
			if file.Path == "" {
				t.Error("a file has an empty path")
			}
		}
	})
}
