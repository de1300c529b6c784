package console

import (
	"regexp"
	"strings"

	"tessera/internal/lang"
	"tessera/mcpserver/console/internal/highlight"
)

// A line of code is split into spans, so that only the template writes markup.
type line struct {
	Number int
	Spans  []span
}

type span struct {
	Text  string
	Class highlight.Class
	// Fragments contains Text, split where a match starts or ends.
	Fragments []fragment
	// Link, if set, is the URL of the definition of the identifier in Text.
	Link string
}

type fragment struct {
	Text    string
	IsMatch bool
}

// highlightLines highlights text, which starts at firstLine of the file at path, and marks the matches of
// matchPattern, which may be nil.
func highlightLines(text, path string, firstLine int, matchPattern *regexp.Regexp) (lines []line) {
	var isMatch []bool // one entry for each remaining byte of text
	for content := range strings.Lines(text) {
		lines, isMatch = append(lines, line{Number: firstLine + len(lines)}), append(isMatch, markBytes(content, matchPattern)...)
	}
	n := 0
	for token, class := range highlight.Tokenize(text, lang.Detect(path)) {
		for content := range strings.Lines(token) {
			body, endsLine := strings.CutSuffix(content, "\n")
			if body != "" {
				lines[n].Spans = append(lines[n].Spans, span{Text: body, Class: class, Fragments: splitAtMatches(body, isMatch)})
			}
			isMatch = isMatch[len(content):]
			if endsLine {
				n++
			}
		}
	}
	return lines
}

func markBytes(line string, matchPattern *regexp.Regexp) []bool {
	isMatch := make([]bool, len(line))
	if matchPattern == nil {
		return isMatch
	}
	for _, match := range matchPattern.FindAllStringIndex(strings.TrimSuffix(line, "\n"), -1) {
		for i := match[0]; i < match[1]; i++ {
			isMatch[i] = true
		}
	}
	return isMatch
}

func splitAtMatches(text string, isMatch []bool) (fragments []fragment) {
	start := 0
	for end := 1; end <= len(text); end++ {
		if end == len(text) || isMatch[end] != isMatch[start] {
			fragments, start = append(fragments, fragment{text[start:end], isMatch[start]}), end
		}
	}
	return fragments
}
