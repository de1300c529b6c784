package corpus

import (
	"bytes"
	"errors"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/require"
	"tessera/internal/redact"
	"tessera/internal/toolapi"
	"tessera/search"
)

// A Difference is a line on which Tessera's and ripgrep's results differ.
type Difference struct {
	search.Match
	// Kind is "missed", "extra", "duplicate" or "different text".
	Kind string
	// Exemption is "masked" or "decoded" if the stored line is expected to differ from the file.
	Exemption string
}

// DiffMatches compares Tessera's matching lines with ripgrep's.
func (c *Corpus) DiffMatches(server *harness.Client, tessera, ripgrep []search.Match) (differences []Difference) {
	type location struct {
		file string
		line int
	}
	expected, seen := map[location]string{}, map[location]bool{}
	for _, m := range ripgrep {
		expected[location{m.FilePath, m.Line}] = m.Text
	}
	for _, m := range tessera {
		key := location{m.FilePath, m.Line}
		switch text, isExpected := expected[key]; {
		case seen[key]:
			return append(differences, Difference{Match: m, Kind: "duplicate"})
		case !isExpected:
			differences = append(differences, Difference{Match: m, Kind: "extra"})
		case !isExcerpt(m.Text, text):
			differences = append(differences, Difference{Match: m, Kind: "different text"})
		}
		seen[key] = true
	}
	for _, m := range ripgrep {
		if !seen[location{m.FilePath, m.Line}] {
			differences = append(differences, Difference{Match: m, Kind: "missed"})
		}
	}
	for i, d := range differences {
		differences[i].Exemption = c.findExemption(server, d.FilePath, d.Line)
	}
	return differences
}

// isExcerpt reports whether excerpt equals line, or is a substring of it with an ellipsis at each truncated end.
func isExcerpt(excerpt, line string) bool {
	part := strings.TrimSuffix(strings.TrimPrefix(excerpt, "…"), "…")
	return excerpt == line || part != excerpt && strings.Contains(line, part)
}

// findExemption returns the Exemption for a line. It inspects the raw file, independently of Tessera's decoder.
func (c *Corpus) findExemption(server *harness.Client, file string, lineNumber int) string {
	content := c.ReadFile(file)
	lineNumbersDiffer := strings.HasSuffix(file, ".ipynb") || bytes.ContainsRune(content, 0) ||
		bytes.Count(content, []byte("\r")) > bytes.Count(content, []byte("\n"))
	if lineNumbersDiffer {
		return "decoded"
	}
	var line []byte
	if lines := bytes.SplitN(content, []byte("\n"), lineNumber+1); 0 < lineNumber && lineNumber <= len(lines) {
		line = lines[lineNumber-1]
	}
	if !utf8.Valid(line) || !norm.NFC.IsNormal(line) || bytes.ContainsRune(line, '\r') || bytes.HasPrefix(line, []byte("\ufeff")) {
		return "decoded"
	}
	stored, err := server.Fetch[toolapi.ReadFileReply](toolapi.ReadFileArgs{FilePath: file, StartLine: lineNumber, EndLine: lineNumber})
	if _, isRejected := errors.AsType[harness.ToolError](err); isRejected {
		return "" // the line does not exist
	}
	if strings.Count(require.Value(stored, err).Content.Content, redact.Placeholder) > bytes.Count(line, []byte(redact.Placeholder)) {
		return "masked"
	}
	return ""
}
