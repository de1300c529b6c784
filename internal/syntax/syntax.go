// Package syntax defines the outline of one file: its definitions, imports and references. The indexer produces
// outlines, shards store them, and queries read them. Line numbers start at 1.
package syntax

import (
	"fmt"
	"strconv"
	"strings"
)

// An Outline is the parsed structure of one file.
type Outline struct {
	// Package is the package, namespace or module that the file declares, if any.
	Package string
	// Symbols are ordered by StartLine, a container before its members.
	Symbols []Symbol
	Imports []Import
	// Impls are ordered by StartLine.
	Impls []Impl
	// Refs are ordered by Line.
	Refs []Ref
}

// A Symbol is a named definition. Local variables and parameters are not symbols.
type Symbol struct {
	Name string
	// Container names the enclosing or receiving types and modules, joined by dots.
	Container string
	Kind      Kind
	// Declaration marks a symbol without a body, such as a C prototype, an overload signature or an interface
	// method.
	Declaration bool
	// DocLine is the first line of the preceding comments and attributes, or StartLine if there are none.
	DocLine, StartLine, EndLine int
	// Signature is the text of the definition up to its body.
	Signature Span
	TypeInfo
}

// TypeInfo contains the properties of a symbol that only reference resolution uses.
type TypeInfo struct {
	Modifiers Modifiers
	// Type is the type or initializer of a variable, the [OpFunc] of a function, or the definition of a type.
	Type *Expr
	// TypeParameters are [OpTypeParameter] nodes.
	TypeParameters []*Expr
	// Bases are the types that a type extends, implements or embeds.
	Bases []*Expr
	// ReceiverType is set if a method declares its own receiver type arguments, as in "func (l List[E]) First() E".
	ReceiverType *Expr
}

// Modifiers restrict where and how a symbol can be used.
type Modifiers uint8

// The modifiers.
const (
	Private        Modifiers = 1 << iota // visible only in its file, or in other parts of its type
	PackagePrivate                       // visible only in its package, which for a script is its file
	Static                               // belongs to its type, and is never an override
	Alias                                // a type alias for its Type
	Anonymous                            // a member of an anonymous class, not of its Container
	Getter                               // a method that is invoked by property access
	AssignmentOnly                       // a field that only an assignment introduces; an explicit declaration takes precedence
)

// An Impl is a block that adds a base to a type that is defined elsewhere or is anonymous: Rust's "impl Base for
// Type", or Java's "new Base() { … }".
type Impl struct {
	// Type is nil for an anonymous class.
	Type, Base *Expr
	// Container is the Container of the block's members.
	Container          string
	StartLine, EndLine int
}

// QualifiedName returns Name prefixed with Container.
func (s *Symbol) QualifiedName() string {
	if s.Container == "" {
		return s.Name
	}
	return s.Container + "." + s.Name
}

// A Span is the byte range [Start, End) of a file's text.
type Span struct{ Start, End int }

// An Import imports or re-exports a module, or one name from it.
type Import struct {
	// Path is the unquoted module path: "net/http", "./util", "a.b", "a::b". It is empty if the file exports its own
	// symbol.
	Path string
	// Name is the name imported from Path, "*" for all names, or empty for the module itself.
	Name string
	// Alias is the local name of a renamed import.
	Alias string
	// Scope is the container to which the import applies, or empty for the whole file. It may end with a
	// [FormatBlockScope] segment.
	Scope string
	// Exported makes the name visible to other files, as "export", "pub use", "global using" and "__all__" do. A
	// JavaScript export binds no local name.
	Exported bool
	Line     int
}

// FormatBlockScope returns the scope segment for the block from startLine to endLine.
func FormatBlockScope(startLine, endLine int) string {
	return fmt.Sprintf("{%d-%d}", startLine, endLine)
}

// ParseBlockScope returns the last segment of i.Scope and its line range, if that segment is a block.
func (i *Import) ParseBlockScope() (name string, startLine, endLine int) {
	_, lines, isBlock := strings.Cut(i.Scope, "{")
	if !isBlock {
		return "", 0, 0
	}
	startText, endText, _ := strings.Cut(strings.TrimSuffix(lines, "}"), "-")
	startLine, _ = strconv.Atoi(startText) // an invalid number yields 0, which matches no line
	endLine, _ = strconv.Atoi(endText)
	return i.Scope[len(i.Scope)-len(lines)-1:], startLine, endLine
}

// IsInScope reports whether the import is declared directly in scope. A block matches by its name alone, also for the definitions inside it.
func (i *Import) IsInScope(scope string) bool {
	if i.Scope == scope || i.Scope == "" {
		return i.Scope == scope
	}
	name, _, _ := i.ParseBlockScope()
	return name != "" && name == scope[strings.LastIndexByte(scope, '.')+1:]
}

// Reserved values of [Import.Name].
const (
	// DefaultExport is the default export of an ES module.
	DefaultExport = "default"
	// ExportAssignment is the value assigned to module.exports.
	ExportAssignment = "="
	// ModuleFile marks Path as the file of the Rust module Alias, as #[path] does.
	ModuleFile = "#"
)

// A Ref is a use of a name in code, never in a comment or a string. The name in a definition is not a Ref, and
// neither is a use of a local variable.
type Ref struct {
	Name string
	// Qualifier precedes the name: "http" in http.Get, "a" in a::b, a Qualifier constant, or empty for an
	// unqualified name.
	Qualifier string
	// Receiver is the expression of the qualifier.
	Receiver *Expr
	// Args is an [OpTuple] of a call's arguments, if their count is known and must match the parameters. Only
	// languages with overloads need to set the elements, and they use [OpParameters] for a method reference. Kotlin
	// uses [OpField] for an assigned property.
	Args *Expr
	// IsScoped marks a name after Rust's "::", which is not a member of a value. IsTypeOnly marks a name that must
	// be a module or a type: before "::", in a TypeScript type position, or as a C# attribute.
	IsScoped, IsTypeOnly bool
	Kind                 RefKind
	Line                 int
}

// IsUnqualified reports whether no qualifier precedes the name in the source.
func (r *Ref) IsUnqualified() bool {
	return r.Qualifier == "" || r.Qualifier == QualifierMacro || r.Qualifier == QualifierImplicit
}

// Qualifiers that are not names.
const (
	// QualifierUnknown marks a member whose receiver is not a plain name.
	QualifierUnknown = "?"
	// QualifierLiteralKey marks a key in a Go composite literal: a field of Receiver, or an unqualified name if
	// Receiver is a map.
	QualifierLiteralKey = "{"
	// QualifierMacro marks an unqualified Rust macro name, which no other symbol can shadow.
	QualifierMacro = "!"
	// QualifierImplicit marks an unqualified name that may be a member of an implicit receiver. Receiver is the
	// [OpName] that lists them.
	QualifierImplicit = "~"
)

// FindEnclosingSymbol returns the innermost symbol that contains line, or nil.
func (o *Outline) FindEnclosingSymbol(line int) *Symbol {
	var innermost *Symbol
	for i := range o.Symbols {
		s := &o.Symbols[i]
		if s.StartLine > line {
			break
		}
		if line <= s.EndLine {
			innermost = s
		}
	}
	return innermost
}

// FindDocumentedSymbol is like FindEnclosingSymbol, but assigns a doc comment to the symbol that follows it.
func (o *Outline) FindDocumentedSymbol(line int) *Symbol {
	for i := range o.Symbols {
		if s := &o.Symbols[i]; s.StartLine > line {
			if s.DocLine <= line {
				return s
			}
			break
		}
	}
	return o.FindEnclosingSymbol(line)
}
