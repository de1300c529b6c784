//go:build cgo

package component

import (
	"strings"

	"tessera/internal/outline/builder"
	"tessera/internal/outline/lexer"
	"tessera/internal/syntax"
)

// markup contains the locations of the code in a component.
type markup struct {
	text       string
	isVue      bool
	nextScript int

	scriptLanguage string
	scripts        []syntax.Span
	sources        []syntax.Span // of scripts in other files
	names          []syntax.Span // of tags and directives
	expressions    []syntax.Span

	variables []markupVariables
	// open lists the unclosed elements and blocks. declared lists the variables that the current tag binds.
	open     []openBlock
	declared []int
}

func scanMarkup(text, language string) *markup {
	m, offset := &markup{text: text, isVue: language == "vue", scriptLanguage: "javascript"}, 0
	if language == "astro" {
		m.scriptLanguage, offset = "typescript", m.readFrontMatter()
	}
	for offset < len(text) {
		switch rest := text[offset:]; {
		case strings.HasPrefix(rest, "<!--"):
			offset = lexer.FindDelimiterEnd(text, offset, "-->")
		case strings.HasPrefix(rest, "</"):
			m.endBlock(text[offset+2:m.findAny(offset+2, " \t\n<>")], offset)
			offset += 2
		case rest[0] == '<' && len(rest) > 1 && builder.IsWordByte(rest[1]):
			offset = m.readElement(offset + 1)
		case rest[0] == '{' && (!m.isVue || strings.HasPrefix(rest, "{{")):
			offset = m.readBraces(offset)
		default:
			offset++
		}
	}
	return m
}

// readFrontMatter records the script between the two lines of dashes, and returns its end.
func (m *markup) readFrontMatter() int {
	start := len(m.text) - len(strings.TrimLeft(m.text, " \t\n"))
	if !strings.HasPrefix(m.text[start:], "---") {
		return 0
	}
	end := lexer.FindDelimiterEnd(m.text, start+3, "\n---")
	if end > len(m.text) {
		end = len(m.text) + len("---")
	}
	m.scripts = append(m.scripts, syntax.Span{Start: start + 3, End: end - len("---")})
	return end
}

func (m *markup) readBraces(offset int) (end int) {
	if m.nextScript <= offset { // an unclosed brace must not hide the next script
		before, _, _ := strings.Cut(m.text[offset:], "\n<script")
		m.nextScript = offset + len(before)
	}
	end = lexer.FindBracedEnd(m.text[:m.nextScript], offset)
	m.expressions = append(m.expressions, syntax.Span{Start: offset + 1, End: end})
	if !m.isVue {
		m.readSvelteTag(syntax.Span{Start: offset + 1, End: max(offset+1, end-1)})
	}
	return end
}

// findAny returns the offset of the next byte in stops, or the end of the text.
func (m *markup) findAny(offset int, stops string) int {
	if i := strings.IndexAny(m.text[offset:], stops); i >= 0 {
		return offset + i
	}
	return len(m.text)
}

// readElement reads the tag whose name is at an offset, and the content of a script or style.
func (m *markup) readElement(offset int) int {
	nameEnd := m.findAny(offset, " \t\n/><{")
	m.names = append(m.names, syntax.Span{Start: offset, End: nameEnd})
	attributes, start := m.readAttributes(nameEnd)
	m.beginElement(m.text[offset:nameEnd], offset, start)
	name := strings.ToLower(m.text[offset:nameEnd])
	if name != "script" && name != "style" || builder.IsCapitalized(m.text[offset:]) {
		return start
	}
	if source, ok := attributes["src"]; ok && name == "script" {
		m.sources = append(m.sources, source)
	}
	if strings.HasSuffix(m.text[:start], "/>") {
		return start
	}
	end := len(m.text)
	if i := strings.Index(m.text[start:], "</"+name); i >= 0 {
		end = start + i
	}
	value := func(name string) string { return m.text[attributes[name].Start:attributes[name].End] }
	if typ := value("type"); name == "script" && (typ == "" || typ == "module" || strings.HasSuffix(typ, "script")) {
		m.scripts = append(m.scripts, syntax.Span{Start: start, End: end})
		if lang := value("lang"); lang == "tsx" || lang == "jsx" && m.scriptLanguage != "javascript" {
			m.scriptLanguage = "tsx"
		} else if (lang == "ts" || strings.HasSuffix(lang+typ, "typescript")) && m.scriptLanguage != "tsx" {
			m.scriptLanguage = "typescript"
		}
	}
	return end
}

// readAttributes records the code in a tag's attributes, and returns their values and the tag's end.
func (m *markup) readAttributes(offset int) (values map[string]syntax.Span, end int) {
	values = map[string]syntax.Span{}
	for offset < len(m.text) && m.text[offset] != '>' && m.text[offset] != '<' {
		if m.text[offset] == '{' {
			offset = m.readBraces(offset)
			continue
		}
		start := offset
		offset = m.findAny(offset+1, " \t\n=>/{")
		name := strings.TrimLeft(m.text[start:offset], " \t\n")
		hasValue := strings.HasPrefix(m.text[offset:], "=")
		if directive, target, ok := strings.Cut(name, ":"); ok && !m.isVue && directive != "let" && (!hasValue || svelteDirectives[directive]) {
			m.names = append(m.names, syntax.Span{Start: offset - len(target), End: m.findAny(offset-len(target), "| \t\n=>/{")})
		}
		if hasValue {
			values[name], offset = m.readValue(name, offset+1)
		}
		m.readDirective(name, start, offset, values[name])
	}
	return values, min(offset+strings.Count(m.text[offset:min(offset+1, len(m.text))], ">"), len(m.text))
}

// svelteDirectives are those that name a function, as use:tooltip does.
var svelteDirectives = builder.NewWordSet("animate in out transition use")

func (m *markup) readValue(name string, offset int) (value syntax.Span, end int) {
	if offset == len(m.text) || m.text[offset] != '"' && m.text[offset] != '\'' {
		end = m.findAny(offset, " \t\n>{")
		return syntax.Span{Start: offset, End: end}, end
	}
	stops := m.text[offset : offset+1]
	if !m.isVue {
		stops += "{"
	}
	for end = m.findAny(offset+1, stops); end < len(m.text) && m.text[end] == '{'; {
		end = m.findAny(m.readBraces(end), stops)
	}
	value = syntax.Span{Start: offset + 1, End: end}
	if m.isVue && (strings.HasPrefix(name, "v-") || strings.HasPrefix(name, ":") || strings.HasPrefix(name, "@")) {
		m.expressions = append(m.expressions, value)
	}
	return value, min(end+1, len(m.text))
}
