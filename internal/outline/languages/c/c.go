//go:build cgo

// Package c outlines C and C++ files.
package c

import (
	"cmp"
	"slices"
	"strings"
	"sync"

	"github.com/smacker/go-tree-sitter/c"
	"github.com/smacker/go-tree-sitter/cpp"

	"tessera/internal/outline/builder"
	ts "tessera/internal/outline/treesitter"
	"tessera/internal/outline/treesitter/tree"
	"tessera/internal/syntax"
)

// C and C++ do not use a table of rules, because their grammars cannot parse through the preprocessor, and are
// slowest where it confuses them. A lexer extracts the directives and references, and tree-sitter parses a skeleton
// of the declarations that is a small fraction of the text.

// ReadC outlines a C file, or a header that may be C++.
func ReadC(b *builder.Builder) error { return readFile(b, looksLikeCPP(b.Text)) }

// ReadCPP outlines a C++ file.
func ReadCPP(b *builder.Builder) error { return readFile(b, true) }

var (
	cLanguage   = sync.OnceValue(func() *tree.Language { return tree.NewLanguage(c.GetLanguage()) })
	cppLanguage = sync.OnceValue(func() *tree.Language { return tree.NewLanguage(cpp.GetLanguage()) })
)

// A cFile is the state of reading a C or C++ file. Its slices are reused for the next file.
type cFile struct {
	*builder.Builder
	isCPP     bool
	hasErrors bool
	tokens    []cToken // the first is a placeholder, so that index zero can mean none
	branches  []cBranch
	skeleton  cSkeleton
	methods   []cMethod // in order
	locals    builder.Scopes[string]
	brackets  []cBracket
	stack     []int
}

// A cMethod records where a method begins, to determine the type of "this".
type cMethod struct {
	token int
	class string
}

func readFile(b *builder.Builder, isCPP bool) error {
	f := b.LoadScratch[cFile]()
	f.Builder, f.isCPP, f.hasErrors = b, isCPP, false
	f.tokens, f.branches, f.methods = append(f.tokens[:0], cToken{}), f.branches[:0], nil
	f.skeleton = cSkeleton{f.skeleton.source[:0], f.skeleton.names[:0], f.skeleton.declarations[:0]}

	f.lex(0, false)
	if !f.pairBrackets(false) {
		f.hasErrors = true
		f.pairBrackets(true)
	}
	f.writeBlock(1, len(f.tokens), cContext{})
	language := cLanguage
	if isCPP {
		language = cppLanguage
	}
	t := b.LoadScratch[tree.Parser]().Parse(language(), string(f.skeleton.source), b.Timeout)
	if t == nil {
		return builder.ErrTimeout
	}
	defer t.Close()
	f.readMembers(t.Root(), ts.Frame{})
	f.readReferences(1)
	if f.hasErrors {
		return builder.ErrSyntax
	}
	return nil
}

// looksLikeCPP reports whether a header has a line that is invalid in C.
func looksLikeCPP(text string) bool {
	for line := range strings.Lines(text) {
		code := strings.TrimLeft(line, " \t")
		if code == "" || strings.IndexByte("cenptu", code[0]) < 0 {
			continue
		}
		for _, start := range [...]string{"template <", "template<", "public:", "protected:", "private:", `extern "C++"`} {
			if strings.HasPrefix(code, start) {
				return true
			}
		}
		// These may also begin a line of a comment, or name a variable in C.
		keyword, rest, _ := strings.Cut(code, " ")
		if (keyword == "namespace" || keyword == "class" || keyword == "using") && rest != "" && builder.IsWordByte(rest[0]) {
			rest = strings.TrimSpace(rest)
			if code == line || strings.Contains(rest, "{") || strings.HasSuffix(rest, ";") {
				return true
			}
		}
	}
	return false
}

// readMembers adds the symbols that the children of a skeleton node declare.
func (f *cFile) readMembers(n ts.Node, context ts.Frame) {
	for c := range n.Children() {
		switch c.Type() {
		case "function_definition", "declaration", "field_declaration", "type_definition":
			f.readDeclaredNames(c, context)
		case "struct_specifier", "union_specifier", "class_specifier", "enum_specifier":
			f.readAggregateType(c, c.Field("name"), context)
		case "namespace_definition":
			s := f.addSkeletonSymbol(c.Field("name"), syntax.Symbol{Kind: syntax.Module}, context)
			f.readMembers(c.Field("body"), ts.Frame{Container: builder.Qualify(s.Container, s.Name)})
		case "alias_declaration":
			f.addSkeletonSymbol(c.Field("name"), syntax.Symbol{Kind: syntax.Type}, context)
		case "enumerator":
			f.addSkeletonSymbol(c.Field("name"), syntax.Symbol{Kind: syntax.Constant}, context)
		case "friend_declaration":
			if function := c.Child("function_definition"); function.Exists() {
				f.readDeclaredNames(function, ts.Frame{Container: context.ClassContainer})
			}
		default:
			f.readMembers(c, context)
		}
	}
}

// readDeclaredNames adds each name that one declaration declares, and any type that it defines.
func (f *cFile) readDeclaredNames(n ts.Node, context ts.Frame) {
	typ, isTypedef := n.Field("type"), n.Type() == "type_definition"
	tag, hasBody := typ.Field("name"), typ.Field("body").Exists()
	isExtern, isConst := n.Has("storage_class_specifier"), n.Has("type_qualifier")
	if hasBody && !isTypedef {
		f.readAggregateType(typ, tag, context)
	}
	for d := range n.Children() {
		if d.FieldName() != "declarator" {
			continue
		}
		name, nearest := findDeclaredName(d)
		s := syntax.Symbol{Kind: syntax.Variable, Declaration: isExtern}
		switch {
		case isTypedef && hasBody && !tag.Exists() && name == d:
			tag = name // typedef struct {...} name;
			continue
		case isTypedef:
			s.Kind = syntax.Type
		case nearest.Type() == "function_declarator" || n.Type() == "function_definition":
			s.Kind, s.Declaration = syntax.Function, n.Type() != "function_definition"
		case context.InCode:
			continue
		case context.InType:
			s.Kind = syntax.Field
		case nearest.Has("type_qualifier") || !nearest.Exists() && isConst:
			s.Kind = syntax.Constant
		}
		s = f.addSkeletonSymbol(name, s, context)
		if n.Type() == "function_definition" {
			f.readMembers(n.Field("body"), ts.Frame{Container: builder.Qualify(s.Container, s.Name), InCode: true})
		}
	}
	if hasBody && isTypedef {
		f.readAggregateType(typ, tag, context)
	}
}

// findDeclaredName returns the name in a declarator, and the nearest pointer or function declarator, which
// determines the name's kind.
func findDeclaredName(d ts.Node) (name, nearest ts.Node) {
	for nearest = d.None(); strings.HasSuffix(d.Type(), "_declarator"); {
		if d.Type() != "parenthesized_declarator" {
			nearest = d
		}
		d = ts.Query(".declarator | last").Find(d)
	}
	return d, nearest
}

func (f *cFile) readAggregateType(n, name ts.Node, context ts.Frame) {
	kind := syntax.Struct
	switch n.Type() {
	case "class_specifier":
		kind = syntax.Class
	case "enum_specifier":
		kind = syntax.Enum
	}
	s := f.addSkeletonSymbol(name, syntax.Symbol{Kind: kind}, context)
	// A friend belongs to the namespace that encloses the class.
	f.readMembers(n.Field("body"), ts.Frame{Container: builder.Qualify(s.Container, s.Name), ClassContainer: context.Container, InType: true})
}

// addSkeletonSymbol adds s under the given skeleton name, if that exists, and returns it.
func (f *cFile) addSkeletonSymbol(name ts.Node, s syntax.Symbol, context ts.Frame) syntax.Symbol {
	s.Container, s.Name = context.Container, name.Text()
	offset := name.Start()
	if splitIndex := strings.LastIndex(s.Name, "::"); splitIndex >= 0 {
		s.Container = builder.Qualify(s.Container, strings.ReplaceAll(s.Name[:splitIndex], "::", "."))
		s.Name, offset, context.InType = s.Name[splitIndex+2:], offset+splitIndex+2, true
	}
	names := f.skeleton.names
	i, found := slices.BinarySearchFunc(names, int32(offset), func(n cName, offset int32) int { return cmp.Compare(n.offset, offset) })
	if !found || s.Name == "" {
		return s
	}
	token, d := int(names[i].token), f.skeleton.declarations[names[i].declaration]
	switch f.kind(token) {
	case '~':
		token++
	case cOperator:
		s.Name = f.getOperatorName(token)
	}
	f.tokens[token].flags |= cConsumed
	if s.Kind == syntax.Function && context.InType {
		s.Kind = syntax.Method
		f.methods = append(f.methods, cMethod{token, builder.ExtractLastName(s.Container)})
	}
	at := builder.Extent{Start: int(f.tokens[d.first].start), End: int(f.tokens[d.last].end)}
	switch {
	case d.body > token || d.body != 0 && s.Kind.IsType():
		at.Body = int(f.tokens[d.body].start)
	case d.body != 0: // a variable after the body of its type
		at.Start = int(f.tokens[token].start)
	case s.Kind.IsCallable():
		at.Body = at.End
	}
	f.AddSymbol(s, at)
	return s
}

// getOperatorName returns a name such as "operator==" or "operator bool" as written in the file.
func (f *cFile) getOperatorName(keyword int) string {
	name := f.Text[f.tokens[keyword].start:f.tokens[f.parseName(keyword).end-1].end]
	if !f.kind(keyword + 1).isWord() {
		return strings.Join(strings.Fields(name), "")
	}
	return strings.Join(strings.Fields(name), " ")
}

// findClass returns the class of the last method that begins before token.
func (f *cFile) findClass(token int) string {
	i, _ := slices.BinarySearchFunc(f.methods, token, func(m cMethod, token int) int { return cmp.Compare(m.token, token) })
	if i == 0 {
		return ""
	}
	return f.methods[i-1].class
}
