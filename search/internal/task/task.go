// Package task parses an issue report, commit message or stack trace. It extracts the title, prose, code, error
// messages and source locations, and discards templates, version lists and logs.
package task

import (
	"slices"
	"strings"

	"tessera/internal/util/lazy"
)

// A Kind is the category of a passage.
type Kind int

// The kinds of passage.
const (
	Title Kind = iota
	Prose
	Code
	Error
	Trace // the functions and source lines of a stack trace
)

// A Passage is the relevant text of one line of a task.
type Passage struct {
	Kind Kind
	Text string
}

// A Task contains the relevant parts of a text, in their original order.
type Task struct {
	Passages []Passage
	// Traces lists the frames of each stack trace, innermost first.
	Traces [][]SourceLocation
	// Mentions are the files and modules that are named outside a stack trace.
	Mentions []SourceLocation
}

const (
	// maxQueryBytes is the length above which even a single line is a task.
	maxQueryBytes = 300
	// maxTitleBytes is the length above which only the first sentence of the first line is the title.
	maxTitleBytes = 200
)

// IsTask reports whether text is a task, as opposed to a one-line query.
func IsTask(text string) bool {
	text = strings.TrimSpace(text)
	return len(text) > maxQueryBytes || strings.ContainsAny(text, "\r\n")
}

var (
	htmlComment = lazy.Regexp(`(?s)<!--.*?-->`)
	ansiColor   = lazy.Regexp("\x1b\\[[0-9;]*m")
	// whitespaceNormalizer normalizes Windows line endings and the special spaces of web pages.
	whitespaceNormalizer = strings.NewReplacer("\r\n", "\n", "\r", "\n", "\u00a0", " ", "\u200b", "", "\ufeff", "")
)

// Parse extracts the relevant parts of text.
func Parse(text string) *Task {
	text = ansiColor().ReplaceAllString(htmlComment().ReplaceAllString(whitespaceNormalizer.Replace(text), " "), "")
	r := parser{seenMentions: map[SourceLocation]bool{}}
	for line := range strings.SplitSeq(text, "\n") {
		r.parseLine(line)
	}
	r.endTrace()
	if !r.hasTitle {
		r.deriveTitleFromError()
	}
	if r.Passages == nil { // if the text is only a log, search for the log
		r.Passages = []Passage{{Error, text}}
	}
	return &r.Task
}

type parser struct {
	Task
	hasTitle    bool
	inCodeFence bool // in a fenced code block
	// inEnvironmentSection is true below a heading such as "Versions".
	inEnvironmentSection bool
	// hasEnvironmentSection stays true after that section, because an environment dump has headings of its own.
	hasEnvironmentSection bool
	trace                 trace
	seenMentions          map[SourceLocation]bool
}

func (r *parser) parseLine(raw string) {
	if !r.inCodeFence && r.hasTitle {
		raw = stripLayoutTags(raw)
	}
	line := strings.TrimSpace(raw)
	switch {
	case line == "":
	case strings.HasPrefix(line, "```"), strings.HasPrefix(line, "~~~"):
		r.inCodeFence = !r.inCodeFence && strings.Count(line, line[:3]) == 1
		r.addText(Code, strings.Trim(stripInfoString(line), "`~"))
	case r.parseTraceLine(raw, line):
	case r.isNoise(line):
	case !r.hasTitle && !r.inCodeFence && r.Traces == nil && r.trace.frames == nil:
		r.addTitle(line)
	case isError(line):
		r.addText(Error, line)
	case r.inCodeFence || isLikelyCode(raw):
		r.addText(Code, line)
	default:
		r.addText(Prose, line)
	}
}

var (
	summaryElement = lazy.Regexp(`^\s*(?:<\w+>\s*)*<summary>(.*)</summary>\s*$`)
	layoutTag      = lazy.Regexp(`</?(?:details|summary|pre|code|b|br|p|strong|kbd) ?/?>|<img [^>]*>`)
)

// stripLayoutTags removes the HTML tags that format a Markdown report. The summary of a collapsed section becomes a
// heading.
func stripLayoutTags(line string) string {
	if !strings.Contains(line, "<") {
		return line
	}
	return layoutTag().ReplaceAllString(summaryElement().ReplaceAllString(line, "# $1"), "")
}

// stripInfoString removes the fence and language from the line that opens a code block.
func stripInfoString(line string) string {
	_, remainder, _ := strings.Cut(line, " ")
	return remainder
}

// reportType matches a title's tag that classifies the report. Any other tag, as in "[parser]", names a component.
const reportType = `(?:title|bug(?: ?fix| report)?|fix|feat|feature(?: request)?|enh|enhancement|new|crash|regression|question|proposal|rfc|docs?|mnt)`

var (
	titleTag      = lazy.Regexp(`^[#\s]*(?i:\[` + reportType + `\]:?|` + reportType + `:)?\s*`)
	versionNumber = lazy.Regexp(`(^|[\s(\[])v?\d+\.\d+\.\d+(?:-(?:alpha|beta|rc)[.\d]*)?($|[\s)\],:])`)
	sentenceEnd   = lazy.Regexp(`[.?!]\s`)
)

func (r *parser) addTitle(line string) {
	line, remainder := versionNumber().ReplaceAllString(titleTag().ReplaceAllString(line, ""), "$1$2"), ""
	if end := sentenceEnd().FindStringIndex(line); end != nil && len(line) > maxTitleBytes {
		line, remainder = line[:end[1]], line[end[1]:]
	}
	r.hasTitle = true
	r.addText(Title, line)
	r.addText(Prose, remainder)
}

// deriveTitleFromError uses the first error message as the title.
func (r *parser) deriveTitleFromError() {
	for _, p := range r.Passages {
		if p.Kind == Error {
			r.Passages = append(r.Passages, Passage{Title, p.Text})
			return
		}
	}
}

func (r *parser) addText(kind Kind, text string) {
	text = r.extractMentions(kind, text)
	if text != "" {
		r.Passages = append(r.Passages, Passage{kind, text})
	}
}

var (
	// errorMarkers may occur anywhere in an error message. errorStart matches only at its start.
	errorMarkers = []string{
		"Error:", "Error):", "Exception:", "Warning:", "Fatal: ", "ERROR", "FATAL", "WARN",
		"error: ", "error[", "panic: ", "fatal: ", "warning: ",
	}
	errorStart = lazy.Regexp(`^(?:E\s|\*\* \(|thread '.*' panicked|Exception |[\w.]+(?:Error|Exception)$)`)
)

func isError(line string) bool {
	return containsAny(line, errorMarkers...) || errorStart().MatchString(line)
}

// containsAny is a prefilter: a regular expression is about a hundred times slower.
func containsAny(text string, substrings ...string) bool {
	return slices.ContainsFunc(substrings, func(substring string) bool { return strings.Contains(text, substring) })
}

// isLikelyCode distinguishes code from prose outside fenced code blocks.
func isLikelyCode(raw string) bool {
	line := strings.TrimSpace(raw)
	const maxWords = 12
	if len(strings.Fields(line)) > maxWords {
		return false
	}
	return strings.HasPrefix(raw, "\t") || strings.HasPrefix(raw, "    ") || codeLine().MatchString(line)
}

var codeLine = lazy.Regexp(`^(?:>>>|\$ |In \[|(?:import|class|def) [\w.]+(?:$|[(:,]| as )|from \S+ import )|^[\w.\[\], ]+ :?= |^[\w.]+\(.*\)$|[{};]$`)
