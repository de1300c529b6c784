// Package markdown outlines Markdown files.
package markdown

import (
	"strings"

	"tessera/internal/outline/builder"
	"tessera/internal/outline/lexer"
	"tessera/internal/syntax"
)

// A heading is a Markdown heading, whose section runs from start to end.
type heading struct {
	title      string
	level      int
	start, end int
}

// Read makes a symbol of each section, contained in the sections above it.
func Read(b *builder.Builder) error {
	headings := findHeadings(b.Text)
	containers := make([]string, len(headings))
	var open []int
	for i, h := range headings {
		for len(open) > 0 && headings[open[len(open)-1]].level >= h.level {
			headings[open[len(open)-1]].end = h.start
			open = open[:len(open)-1]
		}
		if len(open) > 0 {
			parent := open[len(open)-1]
			containers[i] = builder.Qualify(containers[parent], headings[parent].title)
		}
		open = append(open, i)
	}
	for i, h := range headings {
		b.AddSymbol(syntax.Symbol{Name: h.title, Container: containers[i], Kind: syntax.Heading}, builder.Extent{Start: h.start, End: h.end})
	}
	return nil
}

// findHeadings finds the headings outside front matter, code and comments.
func findHeadings(text string) []heading {
	var (
		headings  []heading
		fence     string // the opening fence of the current code block
		inComment bool
		textLines int // lines since the last blank line or heading
		previous  string
	)
	next := findFrontMatterEnd(text)
	for raw := range strings.Lines(text[next:]) {
		start := next
		next += len(raw)
		line := strings.TrimSpace(raw)
		add := func(title string, level, start int) {
			title = strings.ToValidUTF8(title[:min(len(title), builder.MaxContainerBytes)], "")
			headings = append(headings, heading{title, level, start, len(text)})
		}
		hashes := lexer.CountLeadingBytes(line, '#')
		linesAbove := textLines
		textLines = 0
		switch {
		case fence != "":
			if n := lexer.CountLeadingBytes(line, fence[0]); n >= len(fence) && n == len(line) {
				fence = ""
			}
		case inComment || strings.HasPrefix(line, "<!--"):
			inComment = !strings.Contains(line, "-->")
		case parseOpeningFence(line) != "":
			fence = parseOpeningFence(line)
		case line == "" || strings.HasPrefix(raw, "    ") || raw[0] == '\t':
		case 1 <= hashes && hashes <= 6 && (hashes == len(line) || line[hashes] <= ' '):
			add(trimATXTitle(line[hashes:]), hashes, start)
		case linesAbove == 1 && canBeUnderlined(previous) && lexer.CountLeadingBytes(line, '=') == len(line):
			add(strings.TrimSpace(previous), 1, start-len(previous))
		case linesAbove == 1 && canBeUnderlined(previous) && lexer.CountLeadingBytes(line, '-') == len(line):
			add(strings.TrimSpace(previous), 2, start-len(previous))
		default:
			textLines = linesAbove + 1
		}
		previous = raw
	}
	return headings
}

// findFrontMatterEnd returns the length of the YAML or TOML block that opens text, if any.
func findFrontMatterEnd(text string) int {
	for _, rule := range [...]string{"---\n", "+++\n"} {
		if strings.HasPrefix(text, rule) {
			if i := strings.Index(text[3:], "\n"+rule); i >= 0 {
				return i + 2*len(rule)
			}
		}
	}
	return 0
}

// parseOpeningFence returns the marks with which a line opens a code block, if it does.
func parseOpeningFence(line string) string {
	line = strings.TrimLeft(line, "-* ")
	if n := lexer.CountLeadingBytes(line, '`'); n >= 3 && !strings.Contains(line[n:], "`") {
		return line[:n]
	}
	if n := lexer.CountLeadingBytes(line, '~'); n >= 3 {
		return line[:n]
	}
	return ""
}

// trimATXTitle drops the closing marks of "## Title ##", but keeps "C#".
func trimATXTitle(rest string) string {
	if bare := strings.TrimRight(rest, "#"); strings.HasSuffix(bare, " ") {
		rest = bare
	}
	return strings.TrimSpace(rest)
}

// canBeUnderlined reports whether a line is plain text, not a list, quote, table or HTML.
func canBeUnderlined(line string) bool {
	line = strings.TrimSpace(line)
	return !strings.ContainsAny(line[:1], "-=>|<") && !strings.HasPrefix(line, "* ") && !strings.HasPrefix(line, "+ ")
}
