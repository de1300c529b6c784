//go:build cgo

package component

import (
	"strings"

	"tessera/internal/outline/builder"
	"tessera/internal/outline/lexer"
	ts "tessera/internal/outline/treesitter"
	"tessera/internal/syntax"
)

// markupVariables are the variables that one pattern in markup binds. They shadow the scripts' names.
type markupVariables struct {
	pattern, scope syntax.Span
	// items is the collection that a loop iterates over. The variables are not visible in it.
	items syntax.Span
}

// An openBlock is an element or a Svelte block, with the indexes of the variables that are scoped to it.
type openBlock struct {
	name      string
	variables []int
}

var voidElements = builder.NewWordSet("area base br col embed hr img input link meta source track wbr")

func (m *markup) declare(pattern, items syntax.Span) int {
	m.variables = append(m.variables, markupVariables{pattern, syntax.Span{Start: pattern.Start, End: len(m.text)}, items})
	return len(m.variables) - 1
}

// splitSpan splits span at the first of separators.
func (m *markup) splitSpan(span syntax.Span, separators ...string) (before, after syntax.Span) {
	for _, separator := range separators {
		if i := strings.Index(m.text[span.Start:span.End], separator); i >= 0 {
			return syntax.Span{Start: span.Start, End: span.Start + i}, syntax.Span{Start: span.Start + i + len(separator), End: span.End}
		}
	}
	return span, syntax.Span{Start: span.End, End: span.End}
}

// readDirective records the variables that the attribute in [start, end) binds.
func (m *markup) readDirective(name string, start, end int, value syntax.Span) {
	switch {
	case name == "v-for":
		pattern, items := m.splitSpan(value, " in ", " of ")
		m.declared = append(m.declared, m.declare(pattern, items))
	case m.isVue && (strings.HasPrefix(name, "v-slot") || strings.HasPrefix(name, "#") || name == "slot-scope"):
		m.declared = append(m.declared, m.declare(value, syntax.Span{}))
	case !m.isVue && strings.HasPrefix(name, "let:"):
		_, pattern := m.splitSpan(syntax.Span{Start: start, End: end}, "let:")
		if strings.HasPrefix(m.text[end:], "{") {
			pattern = syntax.Span{Start: end, End: lexer.FindBracedEnd(m.text, end)}
		}
		m.declared = append(m.declared, m.declare(pattern, syntax.Span{}))
	}
}

// beginElement opens the element whose start tag is in [start, end).
func (m *markup) beginElement(name string, start, end int) {
	for _, i := range m.declared {
		if m.variables[i].items.End > 0 { // loop variables are visible in every attribute, and slot variables in none
			m.variables[i].scope.Start = start
		} else {
			m.variables[i].scope.Start = end
		}
	}
	m.open, m.declared = append(m.open, openBlock{name, m.declared}), nil
	if voidElements[name] || strings.HasSuffix(m.text[:end], "/>") {
		m.endBlock(name, end)
	}
}

// endBlock closes the innermost block called name, and any unclosed blocks inside it.
func (m *markup) endBlock(name string, offset int) {
	const maxDistance = 256
	for i := len(m.open) - 1; i >= max(0, len(m.open)-maxDistance); i-- {
		if m.open[i].name != name {
			continue
		}
		for _, block := range m.open[i:] {
			for _, n := range block.variables {
				m.variables[n].scope.End = offset
			}
		}
		m.open = m.open[:i]
		return
	}
}

// readSvelteTag reads what is between braces, if it begins, continues or ends a block.
func (m *markup) readSvelteTag(tag syntax.Span) {
	if tag.Start == tag.End || strings.IndexByte("#:/@", m.text[tag.Start]) < 0 {
		return
	}
	const block = "#"
	rest := syntax.Span{Start: min(lexer.FindWordEnd(m.text, tag.Start+1), tag.End), End: tag.End}
	keyword := m.text[tag.Start:rest.Start]
	if keyword[0] == ':' || keyword[0] == '/' {
		m.endBlock(block, tag.Start)
	}
	if keyword[0] == ':' || keyword[0] == '#' {
		m.open = append(m.open, openBlock{name: block})
	}
	var pattern, items syntax.Span
	switch keyword {
	case "#each":
		items, pattern = m.splitSpan(rest, " as ")
		pattern, _ = m.splitSpan(pattern, "(")
	case "#snippet":
		_, pattern = m.splitSpan(rest, "(")
	case "#await":
		_, pattern = m.splitSpan(rest, " then ", " catch ")
	case ":then", ":catch":
		pattern = rest
	case "@const":
		pattern, _ = m.splitSpan(rest, "=")
	}
	if last := len(m.open) - 1; pattern.Start < pattern.End && last >= 0 {
		m.open[last].variables = append(m.open[last].variables, m.declare(pattern, items))
	}
}

// A templateLocal is one variable of markup.
type templateLocal struct {
	markupVariables
	value *syntax.Expr
}

// bind declares the names in a pattern as locals. Only the first variable of a loop over a dotted path has a known
// type.
func (t template) bind(v markupVariables) {
	f := lexer.Tokenize(t.Builder, v.pattern, scanExpression)
	inBraces, isPlain := 0, true
	for i := range f.Tokens {
		switch before := f.Kind(i - 1); {
		case f.Kind(i) == '{':
			inBraces++
			isPlain = false
		case f.Kind(i) == '}':
			inBraces--
		case f.Kind(i) == '[':
			isPlain = false
		case !f.IsWord(i), before == '=', before == '.', before == '<', before == '|':
		case inBraces > 0 && f.Kind(i+1) == ':', inBraces == 0 && before == ':': // a key, or a type
		default:
			local := templateLocal{markupVariables: v}
			if isPlain {
				local.value = t.evaluatePath(v.items).Apply(syntax.OpElement)
			}
			t.locals[f.TokenText(i)], isPlain = append(t.locals[f.TokenText(i)], local), false
		}
	}
}

// bindParameters declares the parameters of the arrow functions in an expression, each visible to the end of the
// enclosing brackets.
func (t template) bindParameters(f *lexer.File, end int) {
	var open []int
	for i := range f.Tokens {
		for len(open) > 0 && f.SkipGroup(open[len(open)-1]) <= i {
			open = open[:len(open)-1]
		}
		if arrow := f.SkipGroup(i); f.Kind(arrow) == '=' && f.Kind(arrow+1) == '>' && (f.IsWord(i) || f.Kind(i) == '(') {
			v := markupVariables{pattern: syntax.Span{Start: f.Start(i), End: f.End(arrow - 1)}, scope: syntax.Span{Start: f.Start(i), End: end}}
			if len(open) > 0 {
				v.scope.End = f.End(f.SkipGroup(open[len(open)-1]) - 1)
			}
			t.bind(v)
		}
		if lexer.GetClosingBracket(f.Kind(i)) != 0 {
			open = append(open, i)
		}
	}
}

// lookupLocal returns the value of the markup variable that name refers to at offset, if there is one.
func (t template) lookupLocal(name string, offset int) (value *syntax.Expr, isLocal bool) {
	containsOffset := func(span syntax.Span) bool { return span.Start <= offset && offset < span.End }
	const maxLocalsPerName = 1000
	if len(t.locals[name]) > maxLocalsPerName {
		return nil, true
	}
	innermost := -1
	for _, l := range t.locals[name] {
		if (containsOffset(l.scope) || containsOffset(l.pattern)) && !containsOffset(l.items) && l.pattern.Start > innermost {
			value, innermost = l.value, l.pattern.Start
		}
	}
	return value, innermost >= 0
}

// evaluatePath returns the value of a span that contains only a dotted path.
func (t template) evaluatePath(span syntax.Span) *syntax.Expr {
	path := strings.TrimSpace(t.Text[span.Start:span.End])
	if path == "" || !ts.IsPath(path) {
		return nil
	}
	names := strings.Split(path, ".")
	value, isLocal := t.lookupLocal(names[0], span.Start)
	if head := t.resolveStoreName(names[0]); !isLocal && t.scriptNames[head] {
		value = syntax.ParsePath(head)
	}
	for _, name := range names[1:] {
		value = value.SelectMember(name)
	}
	return value
}
