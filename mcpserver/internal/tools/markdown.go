package tools

import (
	"bytes"
	"fmt"
	"strings"

	"tessera/internal/toolapi"
)

// encodeMarkdown writes entries under a heading for each project. All text from a file is inside a code span or
// block, so it cannot inject Markdown structure.
func encodeMarkdown(entries []resultEntry, pagination toolapi.Pagination, notes []string) []byte {
	var out bytes.Buffer
	if len(entries) == 0 {
		out.WriteString("No results.\n")
	}
	for i, e := range entries {
		if i == 0 || e.ProjectID != entries[i-1].ProjectID {
			fmt.Fprintf(&out, "## %s (project %d)\n", formatCodeSpan(e.ProjectName), e.ProjectID)
		}
		location := e.FilePath
		if e.Line > 0 {
			location += fmt.Sprintf(":%d", e.Line)
		}
		if e.EndLine > e.Line {
			location += fmt.Sprintf("-%d", e.EndLine)
		}
		fmt.Fprintf(&out, "- %s", formatCodeSpan(location))
		if e.Title != "" {
			fmt.Fprintf(&out, " %s", formatCodeSpan(e.Title))
		}
		out.WriteByte('\n')
		if e.Text != "" {
			fence := chooseFence(e.Text, "```")
			fmt.Fprintf(&out, "%s%s\n%s\n%s\n", fence, e.Language, strings.TrimSuffix(e.Text, "\n"), fence)
		}
	}
	if pagination.Truncated {
		fmt.Fprintf(&out, "\nTruncated; next_offset: %d\n", pagination.NextOffset)
	}
	if pagination.Total > 0 {
		fmt.Fprintf(&out, "Total: %d\n", pagination.Total)
	}
	for _, note := range notes {
		fmt.Fprintf(&out, "\nNote: %s\n", newlineEscaper.Replace(note))
	}
	return out.Bytes()
}

var newlineEscaper = strings.NewReplacer("\n", `\n`, "\r", `\r`)

func formatCodeSpan(text string) string {
	fence := chooseFence(text, "`")
	if len(fence) > 1 {
		text = " " + text + " "
	}
	return fence + newlineEscaper.Replace(text) + fence
}

// chooseFence returns a run of backticks that does not occur in text.
func chooseFence(text, minFence string) string {
	fence := minFence
	for strings.Contains(text, fence) {
		fence += fence
	}
	return fence
}
