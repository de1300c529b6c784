//go:build cgo

package javascript

import (
	"cmp"
	"maps"
	"strings"

	"github.com/smacker/go-tree-sitter/typescript/tsx"
	"github.com/smacker/go-tree-sitter/typescript/typescript"

	"tessera/internal/outline/builder"
	ts "tessera/internal/outline/treesitter"
	"tessera/internal/syntax"
)

// TypeScriptReader outlines TypeScript files.
var TypeScriptReader = ts.NewReader(newTypeScriptGrammar)

// TSXReader outlines TSX files.
var TSXReader = ts.NewReader(func() ts.Grammar {
	g := newTypeScriptGrammar()
	g.Language = tsx.GetLanguage()
	return g
})

func newTypeScriptGrammar() ts.Grammar {
	g := newGrammar()
	g.Language = typescript.GetLanguage()
	g.Preprocess = func(text string) string { return insertSeparators(removeVariance(text)) }
	g.TypeRules.ChecksArity = true
	maps.Copy(g.Rules, ts.Rules{
		"abstract_class_declaration": ts.NewDefinition(syntax.Class),
		"interface_declaration":      ts.NewDefinition(syntax.Interface),
		"enum_declaration":           ts.NewDefinition(syntax.Enum),
		"type_alias_declaration":     ts.Definition{Kind: syntax.Type, Name: ".name"},
		"internal_module module":     ts.NewDefinition(syntax.Module),
		"function_signature":         ts.NewDefinition(syntax.Function),
		"public_field_definition":    ts.Variable{Kind: syntax.Variable, Name: ".name", Type: ".type", Value: ".value"},
		"enum_body":                  ts.RuleFunc(readEnumBody),

		"method_signature abstract_method_signature property_signature": ts.RuleFunc(readSignature),

		"type_parameter mapped_type_clause": ts.Local{Pattern: ".name"},
		"index_signature":                   ts.Scope{Pattern: ".name"},
		"infer_type":                        ts.Local{Pattern: "first"},

		"function_type constructor_type":     ts.Scope{},
		"call_signature construct_signature": ts.RuleFunc(readCallable),

		"extends_clause implements_clause extends_type_clause": ts.Bases{},

		"generic_type":           ts.Wrapper{Inner: ".name"},
		"non_null_expression":    ts.Wrapper{Inner: "first"},
		"nested_type_identifier": ts.Member{Owner: ".module", Name: ".name"},
		"nested_identifier":      ts.Member{Owner: ".object", Name: ".property"},
	})
	return g
}

// removeVariance blanks the modifiers in <in T, out U>, which are newer than the grammar.
func removeVariance(text string) string {
	var modifiers []syntax.Span
	for _, modifier := range [...]string{"in out ", "out ", "in "} {
		for end := 0; ; {
			i := strings.Index(text[end:], modifier)
			if i < 0 {
				break
			}
			start := end + i
			end = start + len(modifier)
			if start == 0 || builder.IsWordByte(text[start-1]) || !builder.IsCapitalized(text[end:]) {
				continue
			}
			// "in" is also an operator, but never after these.
			if before := strings.TrimRight(text[:start], " \t\n"); modifier != "in " || strings.HasSuffix(before, "<") || strings.HasSuffix(before, ",") {
				modifiers = append(modifiers, syntax.Span{Start: start, End: end})
			}
		}
	}
	return ts.BlankSpans(text, modifiers)
}

// insertSeparators puts a semicolon before each call signature that begins a line with "<" and follows an
// unterminated member. The grammar would parse its type parameters as arguments of the previous type.
func insertSeparators(text string) string {
	var out []byte
	offset, previous := 0, ""
	for line := range strings.Lines(text) {
		code := strings.TrimSpace(line)
		if strings.HasPrefix(code, "<") && line[0] != '<' && endsMember(previous) && startsSignature(text[offset+strings.IndexByte(line, '<'):]) {
			if out == nil {
				out = []byte(text)
			}
			out[offset] = ';'
		}
		if code != "" && code[0] != '/' && code[0] != '*' {
			previous = code
		}
		offset += len(line)
	}
	if out == nil {
		return text
	}
	return string(out)
}

// endsMember reports whether a line could end with a type.
func endsMember(line string) bool {
	return line != "" && !strings.HasSuffix(line, "=>") && (builder.IsWordByte(line[len(line)-1]) || strings.ContainsAny(line[len(line)-1:], ">])}'\""))
}

// startsSignature reports whether text starts like <T>(a: T): and so is
// neither JSX nor a cast.
func startsSignature(text string) bool {
	const maxTokens = 2048
	text = text[:min(len(text), maxTokens)]
	for _, pair := range [...]string{"<>", "()"} {
		if !strings.HasPrefix(text, pair[:1]) {
			return false
		}
		end := 1
		for depth := 1; depth > 0 && end < len(text); end++ {
			if text[end] == pair[0] {
				depth++
			} else if text[end] == pair[1] && text[end-1] != '=' {
				depth--
			}
		}
		text = text[end:]
	}
	return strings.HasPrefix(text, ":")
}

// readSignature reads a member of an interface, class or object type. Members of an anonymous type, such as a
// parameter's, are not symbols.
func readSignature(w *ts.Walker, n ts.Node) {
	switch {
	case !w.InType:
		w.Consume(n.Field("name"))
		ts.Scope{}.Apply(w, n)
	case n.Type() == "property_signature":
		ts.Variable{Kind: syntax.Field, Name: ".name", Type: ".type"}.Apply(w, n)
	default:
		ts.NewDefinition(syntax.Method).Apply(w, n)
	}
}

// readCallable reads the signature by which an interface can be called, and keeps the first as its type.
func readCallable(w *ts.Walker, n ts.Node) {
	defer w.Locals.Close(w.Locals.Open())
	w.BindTypeParameters(n.Field("type_parameters"))
	if s := w.FindRecentSymbol(trimLastName(w.Container), w.Class); w.InType && s != nil && s.Kind == syntax.Interface && s.Type == nil {
		s.Type = w.ReadSignature(n, n.Field("parameters"))
		s.Type.Operand = cmp.Or(s.Type.Operand, w.ReadType(n.Field("type")))
	}
	ts.Scope{}.Apply(w, n)
}

func trimLastName(path string) string { return path[:max(0, strings.LastIndexByte(path, '.'))] }

func readEnumBody(w *ts.Walker, n ts.Node) {
	for c := range n.Children() {
		name := c
		if c.Type() == "enum_assignment" {
			name = c.Field("name")
		}
		if name.FieldName() == "name" {
			w.Consume(name)
			w.DefineVariable(c, ts.GetName(name), nil, syntax.Constant)
		}
	}
	w.WalkChildren(n)
}
