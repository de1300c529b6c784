package disclosure

import (
	"fmt"
	"strings"
	"testing"

	"tessera/internal/fixture"
)

// BenchmarkCollector parses a reply of search with ten hits, in JSON and in text.
func BenchmarkCollector(b *testing.B) {
	var results, blocks []string
	for i := range 10 {
		path := fmt.Sprintf("internal/package%d/file.go", i)
		results = append(results, fmt.Sprintf(`{"project_id":1,"project_name":"web","file_path":%q,"start_line":10,"end_line":17,"language":"go","symbol":"Server.Close","score":1.5,"snippet":%q}`,
			path, strings.Repeat("\tif err := s.listener.Close(); err != nil {\n", 8)))
		blocks = append(blocks, path+"\n@ Server.Close\n"+strings.Repeat("10:if err := s.listener.Close(); err != nil {\n", 6))
	}
	b.Run("json", func(b *testing.B) {
		reply := `{"results":[` + strings.Join(results, ",") + "]}"
		for b.Loop() {
			var c Collector
			fixture.Must(b, c.AddJSON(reply))
			c.ListFiles()
		}
	})
	b.Run("text", func(b *testing.B) {
		reply := strings.Join(blocks, "\n")
		for b.Loop() {
			var c Collector
			c.AddText(reply)
			c.ListFiles()
		}
	})
}
