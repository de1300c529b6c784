package syntax

import (
	"slices"
	"strings"
)

// A TypeParser parses type expressions. Their syntax is similar enough across languages for one lenient parser:
//
//	a.B<C>  a::B  B[C]      a named type
//	A[]  [A]  [A; 4]        a list
//	[K: V]                  a map
//	(A, B)  [A, B]          a tuple
//	(a: A, b?: B) => C      a function, also (A) -> C and Fn(A) -> C
//	A.(B) -> C              a function with a receiver
//	{ a: A; b(): B }        a record
//	A | B                   a union, as is A extends B ? C : D
//	typeof a  A["b"]        the type of a value, or of a member
//
// References, pointers, annotations and nullability do not affect the members of a type, and are dropped.
// Unsupported syntax yields nil.
type TypeParser struct {
	// UsesSquareBrackets selects square brackets for type arguments, and allows quoted types.
	UsesSquareBrackets bool
	// NewNamedType builds the type for a path and its type arguments. The default is the function [NewNamedType].
	NewNamedType func(path string, args ...*Expr) *Expr
	// ParseValue builds the expression for the path after "typeof". The default is [ParsePath].
	ParseValue func(path string) *Expr
}

// Wildcard is the name of the type in List<?>.
const Wildcard = "?"

const maxTypeLength, maxTypeDepth = 4 << 10, 12

// Parse returns the type in text, or nil.
func (p TypeParser) Parse(text string) *Expr {
	if text == "" || len(text) > maxTypeLength {
		return nil
	}
	if p.NewNamedType == nil {
		p.NewNamedType = NewNamedType
	}
	r := typeReader{TypeParser: p, rest: text}
	_ = r.consume(":") || r.consume("->")
	t := r.readUnion()
	r.skipSpace()
	if r.rest != "" {
		return nil
	}
	return t
}

type typeReader struct {
	TypeParser
	rest  string
	depth int
}

func (r *typeReader) skipSpace() {
	for {
		switch {
		case r.rest == "":
			return
		case r.rest[0] <= ' ', r.UsesSquareBrackets && (r.rest[0] == '"' || r.rest[0] == '\''):
			r.rest = r.rest[1:]
		case strings.HasPrefix(r.rest, "//"), r.UsesSquareBrackets && r.rest[0] == '#':
			_, r.rest, _ = strings.Cut(r.rest, "\n")
		case strings.HasPrefix(r.rest, "/*"):
			_, r.rest, _ = strings.Cut(r.rest, "*/")
		default:
			return
		}
	}
}

func (r *typeReader) peek(prefix string) bool {
	r.skipSpace()
	return strings.HasPrefix(r.rest, prefix)
}

func (r *typeReader) consume(prefix string) (ok bool) {
	r.skipSpace()
	r.rest, ok = strings.CutPrefix(r.rest, prefix)
	return ok
}

// readPath consumes a qualified name.
func (r *typeReader) readPath() string {
	r.skipSpace()
	end := 0
	for end < len(r.rest) {
		rest := r.rest[end:]
		if strings.HasPrefix(rest, "::") {
			end += len("::")
			continue
		}
		isPathSeparator := rest[0] == '\\' || rest[0] == '.' && len(rest) > 1 && isNameByte(rest[1])
		if !isPathSeparator && !isNameByte(rest[0]) {
			break
		}
		end++
	}
	path := r.rest[:end]
	r.rest = r.rest[end:]
	return path
}

func isNameByte(c byte) bool {
	return c >= 0x80 || c == '_' || c == '$' || '0' <= c && c <= '9' || 'a' <= c|0x20 && c|0x20 <= 'z'
}

// skipTo advances to the first of delimiters outside brackets, or to an unmatched closing bracket.
func (r *typeReader) skipTo(delimiters string) {
	for depth := 0; r.rest != ""; r.rest = r.rest[1:] {
		switch c := r.rest[0]; {
		case strings.HasPrefix(r.rest, "=>"), strings.HasPrefix(r.rest, "->"):
			r.rest = r.rest[1:]
		case strings.IndexByte("([{<", c) >= 0:
			depth++
		case strings.IndexByte(")]}>", c) >= 0:
			if depth == 0 {
				return
			}
			depth--
		case depth == 0 && strings.IndexByte(delimiters, c) >= 0:
			return
		}
	}
}

var (
	nullTypes = []string{"null", "None", "undefined"}
	// typeModifiers precede a type, and do not affect its members.
	typeModifiers = []string{
		"any", "asserts", "const", "dyn", "extends", "final", "impl", "in", "infer", "inout", "mut", "out", "readonly", "ref", "some", "super", "suspend",
	}
)

// readUnion parses alternatives, and drops the null types.
func (r *typeReader) readUnion() *Expr {
	if r.depth == maxTypeDepth {
		return nil
	}
	r.depth++
	defer func() { r.depth-- }()
	var alternatives []*Expr
	r.consume("|")
	for hasMore := true; hasMore; hasMore = r.consume("|") {
		checkpoint := r.rest
		if !slices.Contains(nullTypes, r.readPath()) {
			r.rest = checkpoint
			alternatives = append(alternatives, r.readIntersection())
		}
	}
	if r.consume("is ") {
		r.readUnion()
		return r.NewNamedType("boolean")
	}
	if r.consume("extends ") {
		r.readUnion() // also consumes the "?"
		alternatives = []*Expr{r.readUnion()}
		r.consume(":")
		alternatives = append(alternatives, r.readUnion())
	}
	return NewUnion(alternatives...)
}

// readIntersection parses A & B or A + B as a record that embeds both.
func (r *typeReader) readIntersection() *Expr {
	first := r.readPostfixType()
	if !r.peek("&") && !r.peek("+") {
		return first
	}
	operands := []*Expr{first}
	isBoundList := r.peek("+")
	for r.consume("&") || r.consume("+") {
		operands = append(operands, r.readPostfixType())
	}
	if isBoundList { // lifetimes and marker bounds are nil, and add no members
		operands = slices.DeleteFunc(operands, func(e *Expr) bool { return e == nil })
	}
	if len(operands) < 2 {
		return NewUnion(operands...)
	}
	return &Expr{Op: OpRecord, Args: operands}
}

func (r *typeReader) readPostfixType() *Expr {
	isWildcard := r.peek(Wildcard)
	r.skipModifiers()
	if isWildcard && (r.rest == "" || strings.IndexByte(",>)", r.rest[0]) >= 0) {
		return r.NewNamedType(Wildcard)
	}
	t := r.readPrimary()
	for {
		switch {
		case r.consume("[]"):
			t = &Expr{Op: OpList, Operand: t}
		case r.UsesSquareBrackets:
			return t
		case r.consumeIndex():
			t = t.Apply(OpIndex)
		case strings.HasPrefix(r.rest, "['"), strings.HasPrefix(r.rest, `["`):
			r.consume("[")
			t = t.SelectMember(r.readQuoted())
			r.consume("]")
		case r.consume("?"), r.consume("!"), r.consume("*"):
		case strings.HasPrefix(r.rest, ".("):
			r.consume(".")
			return r.readFunction(append(r.readList("(", ")"), &Expr{Op: OpOptional, Name: receiverName, Operand: t}), true)
		default:
			return t
		}
	}
}

// consumeIndex consumes the [number] or [K] after a type, but not the [k: string] that starts the next member of a
// record.
func (r *typeReader) consumeIndex() bool {
	checkpoint := r.rest
	if r.consume("[") && r.readPath() != "" {
		r.skipTo("")
		if r.consume("]") && !r.peek(":") {
			return true
		}
	}
	r.rest = checkpoint
	return false
}

func (r *typeReader) skipModifiers() {
	for {
		switch checkpoint := r.rest; {
		case r.consume("&"), r.consume("*"), r.consume("?"):
		case r.consume("@"):
			r.readPath()
			if strings.HasPrefix(r.rest, "(") {
				r.readList("(", ")")
			}
		case r.consumeLifetime():
		default:
			r.rest = checkpoint
			isModifier := slices.Contains(typeModifiers, r.readPath()) && strings.HasPrefix(r.rest, " ")
			r.skipSpace()
			if !isModifier || r.rest == "" || !isNameByte(r.rest[0]) && !r.peek("[") && !r.peek("(") {
				r.rest = checkpoint
				return
			}
		}
	}
}

// consumeLifetime consumes a Rust lifetime such as 'a, which unlike a string has no closing quote.
func (r *typeReader) consumeLifetime() bool {
	checkpoint := r.rest
	if r.consume("'") && r.readPath() != "" {
		end := strings.IndexAny(r.rest, "'&<>,+)")
		if end < 0 || r.rest[end] != '\'' {
			return true
		}
	}
	r.rest = checkpoint
	return false
}

func (r *typeReader) readPrimary() *Expr {
	switch {
	case r.peek("("):
		return r.readFunction(r.readList("(", ")"), false)
	case r.peek("["):
		return r.readBracketed()
	case r.peek("{"):
		return r.readRecord()
	case r.peek("<"): // the type parameters of a function type
		r.readList("<", ">")
		return r.readPrimary()
	case r.consume("typeof "):
		return r.readValue()
	case r.consume("keyof "):
		r.readPostfixType()
		return r.NewNamedType("string")
	case r.consume("new "):
		return r.readPrimary()
	case r.peek("import("):
		if t := r.readValue(); t.Is(OpMember) {
			return &Expr{Op: OpNamed, Operand: t.Operand, Name: t.Name}
		}
		return nil
	case r.peek(`"`), r.peek("'"), r.peek("`"):
		text := r.readQuoted()
		if strings.Contains(text, "${") {
			return r.NewNamedType("string")
		}
		return NewLiteralType(text, r.NewNamedType("string"))
	}
	path := r.readPath()
	if path == "" || '0' <= path[0] && path[0] <= '9' {
		return nil
	}
	if strings.HasPrefix(r.rest, ".@") { // Outer.@Nullable Inner
		r.consume(".")
		r.skipModifiers()
		path += "." + r.readPath()
	}
	switch {
	case r.peek("<"):
		return r.NewNamedType(path, r.readList("<", ">")...)
	case r.UsesSquareBrackets && r.peek("["):
		return r.NewNamedType(path, r.readList("[", "]")...)
	case strings.HasPrefix(r.rest, "("):
		return r.readFunction(r.readList("(", ")"), true)
	}
	return r.NewNamedType(path)
}

// readQuoted consumes a string literal, and returns its content.
func (r *typeReader) readQuoted() (text string) {
	r.skipSpace()
	if r.rest != "" {
		text, r.rest, _ = strings.Cut(r.rest[1:], r.rest[:1])
	}
	return text
}

// readValue parses a path, which may start with import("module").
func (r *typeReader) readValue() (e *Expr) {
	if !r.consume("import(") {
		path := r.readPath()
		if r.ParseValue != nil {
			return r.ParseValue(path)
		}
		return ParsePath(path)
	}
	e = &Expr{Op: OpModule, Name: r.readQuoted()}
	r.consume(")")
	for name := range strings.FieldsFuncSeq(r.readPath(), isSeparator) {
		e = e.SelectMember(name)
	}
	return e
}

// readFunction parses the text after a parenthesized list. Without an arrow the list is a tuple, unless isFunction
// is set.
func (r *typeReader) readFunction(items []*Expr, isFunction bool) *Expr {
	switch {
	case r.consume("=>"), r.consume("->"):
		return &Expr{Op: OpFunc, Args: items, Operand: r.readUnion()}
	case isFunction:
		return &Expr{Op: OpFunc, Args: items}
	case len(items) == 1:
		return items[0]
	}
	return &Expr{Op: OpTuple, Args: items}
}

func (r *typeReader) readBracketed() *Expr {
	if r.UsesSquareBrackets { // the parameters in Callable[[A], B]
		return &Expr{Op: OpTuple, Args: r.readList("[", "]")}
	}
	r.consume("[")
	t := &Expr{Op: OpList, Operand: r.readUnion()}
	switch {
	case r.consume(":"):
		t = &Expr{Op: OpMap, Args: []*Expr{t.Operand, r.readUnion()}}
	case r.peek(","):
		return &Expr{Op: OpTuple, Args: append([]*Expr{t.Operand}, r.readList(",", "]")...)}
	}
	r.skipTo("")
	r.consume("]")
	return t
}

// readList parses the comma-separated types between opener and closer. Lifetimes are dropped.
func (r *typeReader) readList(opener, closer string) (items []*Expr) {
	r.consume(opener)
	for hasMore := true; hasMore && !r.peek(closer); hasMore = r.consume(",") {
		if !r.consumeLifetime() {
			items = append(items, r.readListItem(closer))
		}
		r.skipTo(",")
	}
	r.consume(closer)
	return items
}

// readListItem parses a type with an optional label, as in "b?: B", "...c: C[]" and "Item = D".
func (r *typeReader) readListItem(closer string) *Expr {
	isRest := r.consume("...")
	checkpoint := r.rest
	r.readPath()
	isOptional := r.consume("?")
	if !r.consume(":") && (r.peek("=>") || !r.consume("=")) {
		r.rest, isOptional = checkpoint, false
	}
	t := r.readUnion()
	switch {
	case isRest:
		return &Expr{Op: OpRest, Operand: t.Apply(OpElement)}
	case r.consume("..."):
		return &Expr{Op: OpRest, Operand: t}
	case !r.peek(",") && !r.peek(closer):
		return nil
	case isOptional:
		return &Expr{Op: OpOptional, Operand: t}
	}
	return t
}

// readRecord parses { a: A; b(): B; [k: string]: C }. Any other member becomes an embedded unknown type.
func (r *typeReader) readRecord() *Expr {
	t := &Expr{Op: OpRecord}
	r.consume("{")
	for !r.peek("}") && r.rest != "" {
		checkpoint := len(r.rest)
		t.Args = append(t.Args, r.readField())
		if !r.consume(";") && !r.consume(",") && len(r.rest) == checkpoint {
			break
		}
	}
	r.skipTo("")
	r.consume("}")
	return t
}

func (r *typeReader) readField() *Expr {
	r.skipModifiers()
	start := r.rest
	field := &Expr{Op: OpField, Name: r.readPath()}
	r.consume("?")
	switch {
	case field.Name != "" && r.consume(":"):
		field.Operand = r.readUnion()
	case field.Name != "" && r.peek("("):
		field.Operand = &Expr{Op: OpFunc, Args: r.readList("(", ")")}
		if r.consume(":") {
			field.Operand.Operand = r.readUnion()
		}
	case r.consume("[") && r.readPath() != "" && (r.peek(":") || r.peek("in ")):
		return r.readMappedMember()
	default:
		r.rest = start
		r.skipTo(";,\n")
		return nil
	}
	return field
}

// readMappedMember parses the rest of an index signature or mapped type. A mapping over the keys of a type has that
// type's members.
func (r *typeReader) readMappedMember() *Expr {
	var source *Expr
	hasSource := r.consume("in keyof ")
	if hasSource {
		source = r.readPostfixType()
	}
	r.skipTo("")
	r.consume("]")
	r.skipTo(":")
	r.consume(":")
	item := r.readUnion()
	if hasSource {
		return source
	}
	return &Expr{Op: OpMap, Args: []*Expr{nil, item}}
}
