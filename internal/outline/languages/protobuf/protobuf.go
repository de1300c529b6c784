// Package protobuf outlines Protocol Buffers files.
package protobuf

import (
	"tessera/internal/outline/builder"
	"tessera/internal/outline/lexer"
	"tessera/internal/syntax"
)

var (
	blocks   = map[string]syntax.Kind{"message": syntax.Struct, "group": syntax.Struct, "enum": syntax.Enum, "service": syntax.Interface, "oneof": syntax.Field}
	builtins = builder.NewWordSet(`bool bytes double fixed32 fixed64 float int32 int64 sfixed32 sfixed64 sint32 sint64 string
		uint32 uint64 map returns stream`)
	modifiers = builder.NewWordSet("export local optional public repeated required weak")
	settings  = builder.NewWordSet("edition extensions option reserved syntax")
)

// Read reads proto2, proto3 and editions.
func Read(b *builder.Builder) error {
	f := lexer.TokenizeFile(b, lexer.ScanCStyle)
	readBlock(f, 0, len(f.Tokens), "")
	return f.Err()
}

func readBlock(f *lexer.File, from, to int, container string) {
	for first := from; first < to; {
		stop := findStatementStop(f, first, to)
		end := min(f.SkipGroup(stop), to)
		readStatement(f, first, stop, end, container)
		first = end
	}
}

// findStatementStop returns the index of a statement's semicolon or body. A statement with neither stops before the
// next definition.
func findStatementStop(f *lexer.File, first, to int) int {
	for i := first; i < to; i = f.SkipGroup(i) {
		_, opens := blocks[f.TokenText(i+1)]
		if f.Kind(i) == ';' || f.Kind(i) == '{' || opens && f.StartsLine(i+1) && f.Kind(i+3) == '{' {
			return i
		}
	}
	return to
}

func readStatement(f *lexer.File, first, stop, end int, container string) {
	i := first
	for modifiers[f.TokenText(i)] && i+2 < stop || modifiers[f.TokenText(i)] && f.Kind(stop) == '{' && i < stop {
		i++
	}
	keyword, hasBody := f.TokenText(i), f.Kind(stop) == '{'
	kind, opens := blocks[keyword]
	s, sign := syntax.Symbol{Container: container}, f.FindKind(i, stop, "=")
	switch {
	case settings[keyword] && (container == "" || sign != i+1):
	case keyword == "package" && container == "":
		f.Package = f.JoinTokens(i+1, stop)
	case keyword == "import" && container == "":
		f.AddImport(syntax.Import{Path: f.Unquote(stop - 1)}, f.Start(i))
	case keyword == "extend" && hasBody:
		readTypes(f, i+1, stop)
		readBlock(f, stop+1, end-1, container)
	case opens && hasBody:
		s.Name, s.Kind = f.TokenText(i+1), kind
		f.AddSymbol(s, f.NewExtent(first, stop, end))
		if keyword != "oneof" {
			container = s.QualifiedName()
		}
		readBlock(f, stop+1, end-1, container)
	case keyword == "rpc" && f.Kind(i+2) == '(':
		s.Name, s.Kind = f.TokenText(i+1), syntax.Method
		f.AddSymbol(s, f.NewExtent(first, stop, end))
		readTypes(f, i+2, stop)
	case sign < stop && sign > i && f.IsWord(sign-1):
		s.Name, s.Kind = f.TokenText(sign-1), syntax.Field
		if sign == i+1 {
			s.Kind = syntax.Constant
		}
		f.AddSymbol(s, f.NewExtent(first, stop, end))
		readTypes(f, i, sign-1)
	}
}

func readTypes(f *lexer.File, from, to int) {
	for i := from; i < to; i++ {
		if f.IsWord(i) && !builtins[f.TokenText(i)] {
			i = f.AddPathRefs(i, syntax.Use) - 1
		}
	}
}
