package task

import (
	"slices"
	"strings"
	"unicode"

	"tessera/internal/util/lazy"
)

// templateWords occur in the headings and placeholders of issue templates.
var templateWords = newWordSet(`a about actual additional alternatives and any behavior behaviour bug case code considered context
	command complete current demo describe description
	detail details did do else error executed example expect expected for happen happened how info information
	instead is issue it link log logs minimal need new no of other outcome output prerequisites problem proposed relevant report repro reproduce reproducible
	reproduction request response snippet stack trace result results sample screenshots see solution step steps summary the to ve we what you your`)

// environmentWords end the heading of a section that describes the reporter's environment.
var environmentWords = newWordSet(`checklist env environment installation os platform system version versions`)

func newWordSet(words string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

var (
	heading     = lazy.Regexp(`^(?:#+ .*|\*\*.*\*\*:?|[\w ]+:)$`)
	versionLine = lazy.Regexp(`^[-*| ]*[\w@/.*` + "`" + `-]+(?: [\w*-]+){0,2}\s*(?:[:=|@ -]|==)[\s*]*[v^~]?\d+\.\d+[\w.+-]*(?:$|[\s,])`)
	versionCell = lazy.Regexp(`\|\s*v?\d+\.\d+\.\d+\S*\s*(?:\||$)`)
	logLine     = lazy.Regexp(`^\W{0,2}(?:\d{4}[-/]\d\d[-/]\d\d[ T]\d\d:|\d\d:\d\d:\d\d|[A-Z][a-z]{2} [ \d]\d \d\d:\d\d:|(?:INFO|DEBUG|TRACE)\b)`)
	listItem    = lazy.Regexp(`^(?:[-*|]|[\w .-]+:) `)
	// A checked box, or one in the first person, is a template's checklist item. Any other may be a to-do item.
	checklistItem = lazy.Regexp(`^[-*] \[(?:[xX]\]| \] I\b)`)
)

// isNoise reports whether line belongs to a template, a version list or a log.
func (r *parser) isNoise(line string) bool {
	const maxHeadingWords, maxSettingWords = 6, 8 // in words
	words := strings.FieldsFunc(strings.ToLower(line), func(c rune) bool { return !unicode.IsLetter(c) })
	contentWordCount := len(words)
	for contentWordCount > 0 && templateWords[words[contentWordCount-1]] {
		contentWordCount--
	}
	if !r.inCodeFence && r.hasTitle && len(words) <= maxHeadingWords && heading().MatchString(line) {
		isEnvironmentHeading := contentWordCount > 0 && environmentWords[words[contentWordCount-1]]
		r.hasEnvironmentSection = r.hasEnvironmentSection || isEnvironmentHeading
		// A label such as "machine:" may occur within the section.
		r.inEnvironmentSection = isEnvironmentHeading || r.inEnvironmentSection && contentWordCount > 0 && strings.HasSuffix(line, ":")
	}
	// A template's heading often addresses the reporter.
	if line[0] == '#' && !r.inCodeFence && r.hasTitle && (slices.Contains(words, "you") || slices.Contains(words, "your")) {
		return true
	}
	isShort := len(strings.Fields(line)) <= maxSettingWords
	switch {
	case contentWordCount == 0 && (!r.inCodeFence || len(words) == 0), checklistItem().MatchString(line):
		return true
	case isError(line):
		return false
	case line[0] == '|' && !r.inCodeFence && (r.hasEnvironmentSection || versionCell().MatchString(line)):
		return true // a table of settings or versions
	case r.inEnvironmentSection:
		return isShort || listItem().MatchString(line)
	}
	return logLine().MatchString(line) || isShort && r.hasTitle && versionLine().MatchString(line) && !strings.Contains(line, " = ")
}
