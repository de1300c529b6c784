//go:build cgo

// Package component outlines Vue, Svelte and Astro components.
package component

import (
	"path"
	"slices"
	"strings"

	"tessera/internal/outline/builder"
	"tessera/internal/outline/languages/javascript"
	"tessera/internal/outline/lexer"
	ts "tessera/internal/outline/treesitter"
	"tessera/internal/syntax"
)

// A component is markup that contains scripts. The scripts are parsed at their original offsets, with everything
// else blanked.

// NewReader returns the reader for language, which is astro, svelte or vue.
func NewReader(language string) builder.ReadFunc {
	return func(b *builder.Builder) error { return readComponent(b, language) }
}

var scriptReaders = map[string]*ts.Reader{"javascript": javascript.JavaScriptReader, "typescript": javascript.TypeScriptReader, "tsx": javascript.TSXReader}

func readComponent(b *builder.Builder, language string) error {
	m := scanMarkup(b.Text, language)
	code := []byte(ts.BlankSpans(b.Text, []syntax.Span{{End: len(b.Text)}}))
	for _, s := range m.scripts {
		copy(code[s.Start:], b.Text[s.Start:s.End])
		if s.End+1 < len(code) { // terminate each script, so that it does not continue into the next
			copy(code[s.End:], "\n;")
		}
	}
	if language == "svelte" {
		removeStorePrefixes(code)
	}
	err := scriptReaders[m.scriptLanguage].ReadText(b, string(code))
	for _, source := range m.sources {
		b.AddImport(syntax.Import{Path: b.Text[source.Start:source.End]}, source.Start)
	}
	t := template{b, map[string]bool{}, map[string][]templateLocal{}}
	for _, s := range b.Symbols {
		t.scriptNames[s.Name] = true
	}
	for _, i := range b.Imports {
		t.scriptNames[i.Name], t.scriptNames[i.Alias] = true, true
	}
	t.defineComponent(b.Path)
	for _, v := range m.variables {
		t.bind(v)
	}
	for _, name := range m.names {
		t.readName(name)
	}
	for _, span := range m.expressions {
		t.readExpression(span)
	}
	return err
}

// A template finds the references in markup. An unqualified name is a reference only if it is called or the scripts
// define it; any other is local to the markup.
type template struct {
	*builder.Builder
	scriptNames map[string]bool
	locals      map[string][]templateLocal
}

// defineComponent adds a symbol for the whole file, which is its default export unless a script has one.
func (t template) defineComponent(file string) {
	name := toPascalCase(strings.TrimSuffix(path.Base(file), path.Ext(file)))
	exportsDefault := slices.ContainsFunc(t.Imports, func(i syntax.Import) bool { return i.Exported && i.Alias == syntax.DefaultExport })
	if !builder.IsWord(name) || name == "Index" || t.scriptNames[name] || exportsDefault {
		return
	}
	t.InsertSymbol(0, syntax.Symbol{Name: name, Kind: syntax.Class}, builder.Extent{End: len(t.Text)})
	t.AddImport(syntax.Import{Name: name, Alias: syntax.DefaultExport, Exported: true}, 0)
}

var templateKeywords = builder.NewWordSet("await catch each for function if in of return snippet switch typeof while")

// readName reads the name of a tag or directive: Panel, ui.Panel or side-panel.
func (t template) readName(span syntax.Span) {
	name, kind := t.Text[span.Start:span.End], syntax.Use
	if t.Text[span.Start-1] == '<' {
		kind = syntax.Call
		if strings.Contains(name, "-") {
			name = toPascalCase(name)
		} else if !builder.IsCapitalized(builder.ExtractLastName(name)) {
			return
		}
	}
	owner, member, isMember := strings.Cut(name, ".")
	if _, isLocal := t.lookupLocal(owner, span.Start); isLocal {
		return
	}
	if isMember {
		t.AddRef(syntax.Ref{Name: owner}, span.Start)
		t.AddRef(syntax.Ref{Name: member, Qualifier: owner, Kind: kind}, span.Start)
	} else if t.scriptNames[name] || builder.IsCapitalized(t.Text[span.Start:]) {
		t.AddRef(syntax.Ref{Name: name, Kind: kind}, span.Start)
	}
}

func toPascalCase(dashed string) string {
	var name strings.Builder
	for part := range strings.SplitSeq(dashed, "-") {
		if part != "" && part[0] < 0x80 {
			part = strings.ToUpper(part[:1]) + part[1:]
		}
		name.WriteString(part)
	}
	return name.String()
}

func (t template) readExpression(span syntax.Span) {
	f := lexer.Tokenize(t.Builder, span, scanExpression)
	t.bindParameters(f, span.End)
	for i := range f.Tokens {
		ref := syntax.Ref{Name: t.resolveStoreName(f.TokenText(i))}
		isTag := f.Kind(i-1) == '<' && f.End(i-1) == f.Start(i) && builder.IsCapitalized(ref.Name)
		if f.Kind(i+1) == '(' || isTag {
			ref.Kind = syntax.Call
		}
		switch before := f.Kind(i - 1); {
		case !f.IsWord(i) || templateKeywords[ref.Name] || before == '/' && f.Kind(i-2) == '<' || before == '<' && !isTag:
		case before == '.' && f.End(i-1) == f.Start(i):
			builder.SetReceiver(&ref, t.resolveStoreName(f.ReadQualifier(i)), t.evaluateOwner(f, i))
			t.AddRef(ref, f.Start(i))
		case f.Kind(i+1) == ':' && (before == '{' || before == ','), f.Kind(i+1) == '=' && f.Start(i+2) == f.End(i)+1 && f.Kind(i+2) != '=':
			// a key, or an attribute of JSX
		case ref.Kind == syntax.Call || t.scriptNames[ref.Name]:
			if _, isLocal := t.lookupLocal(ref.Name, f.Start(i)); !isLocal {
				t.AddRef(ref, f.Start(i))
			}
		}
	}
}

// evaluateOwner returns the value of the path before the member at i.
func (t template) evaluateOwner(f *lexer.File, i int) *syntax.Expr {
	const maxPathTokens = 16
	first := i
	for f.Kind(first-1) == '.' {
		if !f.IsWord(first-2) || i-first == maxPathTokens {
			return nil
		}
		first -= 2
	}
	return t.evaluatePath(syntax.Span{Start: f.Start(first), End: f.End(i - 2)})
}

// resolveStoreName returns cart for $cart, if the scripts define only cart.
func (t template) resolveStoreName(name string) string {
	if store := strings.TrimPrefix(name, "$"); store != "" && !t.scriptNames[name] && t.scriptNames[store] {
		return store
	}
	return name
}

func scanExpression(text string, offset int) (kind byte, end int) {
	switch rest := text[offset:]; {
	case strings.HasPrefix(rest, "..."):
		return lexer.OperatorToken, offset + 3
	case rest[0] == '`' || rest[0] == '}' && strings.Count(text[max(0, offset-builder.MaxSignatureBytes):offset], "`")%2 == 1:
		// The text of a template string, up to its end or its next ${.
		for end = offset + 1; end < len(text) && text[end] != '`' && !strings.HasSuffix(text[:end+1], "${"); {
			end++
		}
		return lexer.StringToken, min(end+1, len(text))
	}
	return lexer.ScanCStyle(text, offset)
}

var svelteRunes = builder.NewWordSet("$bindable $derived $effect $host $inspect $props $state")

// removeStorePrefixes makes Svelte's $cart a use of cart.
func removeStorePrefixes(code []byte) {
	text := string(code)
	for offset := lexer.FindDelimiterEnd(text, 1, "$") - 1; offset+1 < len(text); offset = lexer.FindDelimiterEnd(text, lexer.FindWordEnd(text, offset), "$") - 1 {
		name, before := text[offset:lexer.FindWordEnd(text, offset)], text[offset-1]
		if len(name) > 1 && name[1] != '$' && !svelteRunes[name] && !builder.IsWordByte(before) && strings.IndexByte("'\"`./", before) < 0 {
			code[offset] = ' '
		}
	}
}
