package task

import (
	"path"
	"strconv"
	"strings"

	"tessera/internal/lang"
	"tessera/internal/util/lazy"
)

// A SourceLocation is a position in code that a text refers to. Any of its fields may be unknown.
type SourceLocation struct {
	// Path is a file or module as written, with forward slashes. It may be relative to any directory on any machine.
	Path string
	// IsModule is true if Path was written as a qualified name. It then has no extension, and may end with names
	// inside a file: a/b/C for a.b.C.
	IsModule bool
	Line     int
	// Function is the function's qualified name, joined by dots.
	Function string
	// InTitle is true if the title names the file.
	InTitle bool
}

var (
	urlPattern    = lazy.Regexp(`\bhttps?://[^\s)>\]"']+`)
	sourceLink    = lazy.Regexp(`/(?:blob|src)/[^/]+/([^#?]+\.\w+)(?:\?[^#]*)?(?:#L(\d+))?`)
	filePath      = lazy.Regexp(`([\pL\pN_./\\@+-]*[\pL\pN_]\.[a-zA-Z]\w*)(?::(\d+)|#L(\d+))?`)
	qualifiedName = lazy.Regexp(`[\pL_]\w*(?:(?:\.|::|\\|/)[\pL_][\w-]*)+`)
	// machineDirectory matches the directories of a path in a standard location of an operating system.
	machineDirectory = lazy.Regexp(`(^|[^\w./])(?:~|/(?:usr|home|Users|var|tmp|opt|private|Applications|Library|nix))/(?:[^\s/]+/)*`)
	slashReplacer    = strings.NewReplacer(".", "/", "::", "/", `\`, "/")
)

// extractMentions records the files and modules that text names. It returns text without URLs and without the
// directories of absolute paths, whose words do not come from the project.
func (r *parser) extractMentions(kind Kind, text string) string {
	var remainder strings.Builder
	for word := range strings.SplitAfterSeq(text, " ") {
		if strings.ContainsAny(strings.TrimRight(word, ".:, "), `.:\/`) {
			word = r.extractWordMentions(kind, word)
		}
		remainder.WriteString(word)
	}
	return remainder.String()
}

func (r *parser) extractWordMentions(kind Kind, text string) string {
	text = urlPattern().ReplaceAllStringFunc(text, func(link string) string {
		if m := sourceLink().FindStringSubmatch(link); m != nil {
			return m[1] + ":" + m[2]
		}
		return ""
	})
	text = filePath().ReplaceAllStringFunc(text, func(match string) string {
		m := filePath().FindStringSubmatch(match)
		file := normalizePath(m[1])
		if !hasSourceExtension(file) {
			return match
		}
		line, _ := strconv.Atoi(m[2] + m[3]) // 0 if there is no line number
		r.addMention(SourceLocation{Path: file, Line: line, InTitle: kind == Title})
		if path.IsAbs(file) {
			file = path.Base(file)
		}
		return strings.ReplaceAll(strings.TrimSuffix(file, path.Ext(file)), "/", " ")
	})
	text = machineDirectory().ReplaceAllString(text, "$1")
	for _, name := range qualifiedName().FindAllString(text, -1) {
		r.addMention(SourceLocation{Path: slashReplacer.Replace(name), IsModule: true})
	}
	return text
}

func (r *parser) addMention(p SourceLocation) {
	if !r.seenMentions[p] {
		r.Mentions, r.seenMentions[p] = append(r.Mentions, p), true
	}
}

func normalizePath(file string) string { return path.Clean(strings.ReplaceAll(file, `\`, "/")) }

// hasSourceExtension reports whether name has the file extension of a known language.
func hasSourceExtension(name string) bool {
	extension := path.Ext(name)
	return extension == strings.ToLower(extension) && lang.Detect(name) != lang.Detect("")
}
