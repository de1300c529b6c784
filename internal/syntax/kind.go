package syntax

// Kind classifies a symbol. Shards store the number, so new kinds go at the end.
type Kind uint8

// The kinds of symbol.
const (
	Function Kind = iota
	Method
	Class
	Struct
	Interface // also traits and protocols
	Enum
	Type   // aliases and other named types
	Module // also namespaces
	Constant
	Variable
	Field // also properties
	Macro
	Heading
	Key      // a YAML, TOML or JSON key
	Selector // a CSS selector
)

// KindNames lists the kinds' names, indexed by Kind.
var KindNames = []string{
	"function", "method", "class", "struct", "interface", "enum", "type",
	"module", "constant", "variable", "field", "macro", "heading", "key", "selector",
}

func (k Kind) String() string { return KindNames[k] }

// IsType reports whether k names a type.
func (k Kind) IsType() bool { return Class <= k && k <= Type }

// IsCallable reports whether k is a function or a method.
func (k Kind) IsCallable() bool { return k == Function || k == Method }

// IsMember reports whether k is a method or a field.
func (k Kind) IsMember() bool { return k == Method || k == Field }

// IsData reports whether k is a data entry, which no reference can denote.
func (k Kind) IsData() bool { return k == Key || k == Selector }

// RefKind classifies a reference. Shards store the number, so new kinds go at the end.
type RefKind uint8

// The kinds of reference.
const (
	Use RefKind = iota
	Call
	Imported
	Extends // also implements, embeds and mixes in
	// Implements is never stored. Queries assign it to the definition of an implementing type or method.
	Implements
)

// RefKindNames lists the reference kinds' names, indexed by RefKind.
var RefKindNames = []string{"use", "call", "import", "extends", "implements"}

func (k RefKind) String() string { return RefKindNames[k] }
