//go:build cgo

// Package swift outlines Swift files.
package swift

import (
	"strings"

	"github.com/smacker/go-tree-sitter/swift"

	ts "tessera/internal/outline/treesitter"
	"tessera/internal/syntax"
)

// Reader outlines Swift files.
var Reader = ts.NewReader(newGrammar)

func newGrammar() ts.Grammar {
	return ts.Grammar{
		Language:  swift.GetLanguage(),
		Rewrites:  rewrites,
		Names:     "simple_identifier type_identifier",
		Preamble:  "comment multiline_comment attribute",
		Unbound:   "user_type",
		Self:      "self Self",
		Builtins:  "$0 $1 $2 newValue Any Bool Double Int Void",
		TypeRules: newTypeRules(),
		Rules: ts.Rules{
			"import_declaration": ts.RuleFunc(func(w *ts.Walker, n ts.Node) {
				w.RecordImport(syntax.Import{Path: n.Child("identifier").Text(), Name: "*"}, n)
			}),

			"class_declaration":    ts.RuleFunc(readType),
			"protocol_declaration": ts.NewDefinition(syntax.Interface),
			"enum_entry":           ts.RuleFunc(readCases),

			"typealias_declaration associatedtype_declaration":                    ts.NewDefinition(syntax.Type),
			"function_declaration protocol_function_declaration init_declaration": ts.NewDefinition(syntax.Function),

			"macro_declaration":     ts.Definition{Kind: syntax.Macro, Name: "simple_identifier"},
			"deinit_declaration":    ts.Definition{Kind: syntax.Method, Name: "deinit", Body: ".body"},
			"subscript_declaration": ts.Definition{Kind: syntax.Method, Name: "subscript", Body: "computed_property"},

			"property_declaration protocol_property_declaration": ts.RuleFunc(readProperty),

			"switch_entry catch_block": ts.Scope{},
			"lambda_literal":           ts.Lambda{Parameters: ".type first", Result: "statements last", ImplicitParameter: "$0"},

			"for_statement": ts.Loop{Pattern: ".item .bound_identifier | .item", Value: ".collection"},
			"if_statement guard_statement while_statement": ts.RuleFunc(readCondition),
			"parameter lambda_parameter":                   ts.RuleFunc(readParameter),
			"type_parameter":                               ts.Local{Pattern: "type_identifier"},
			"pattern":                                      ts.RuleFunc(readPattern),
			"value_argument_label":                         ts.Skip{},
			"tuple_type_item":                              ts.Label{Name: "simple_identifier"},

			"inheritance_specifier":  ts.Bases{},
			"call_expression":        ts.Call{Callee: "first"},
			"constructor_expression": ts.Call{Callee: "first"},
			"navigation_expression":  ts.Member{Owner: ".target", Name: ".suffix .suffix"},
			"prefix_expression":      ts.RuleFunc(readPrefix),
			"user_type":              ts.RuleFunc(ts.ReadDottedType),
		},
	}
}

func newTypeRules() ts.TypeRules {
	return ts.TypeRules{
		InferredTypeKeywords: "Any AnyObject", Super: "super",
		TypeParameters: "type_parameters", TypeParameterName: "type_identifier", Bound: ": next",
		Parameters: "is:function_declaration | is:protocol_function_declaration | is:init_declaration", Result: "-> next", Aliased: "= next",
		ParameterNodes: "parameter lambda_parameter", ParameterName: ".name", ParameterType: ": next", Optional: "next is:=", Rest: "...",
		Arguments: "call_suffix value_arguments", Argument: ".value", TrailingLambda: "call_suffix lambda_literal",
		Values: ts.ValueRules{
			"try_expression await_expression": ts.NewPassthroughRule(".expr"),

			"postfix_expression":        ts.NewPassthroughRule(".target"),
			"nil_coalescing_expression": ts.NewPassthroughRule("first"),
			"tuple_expression":          ts.NewPassthroughRule("first next is:) previous"),
			"as_expression":             ts.NewCastRule("last"),
			"call_expression": func(w *ts.Walker, n ts.Node) *syntax.Expr {
				if ts.Query("call_suffix value_arguments [").Find(n).Exists() {
					return w.Evaluate(n.FirstNamed()).Apply(syntax.OpIndex)
				}
				return w.EvaluateCall(n)
			},
		},
	}
}

func readType(w *ts.Walker, n ts.Node) {
	switch n.Field("declaration_kind").Text() {
	case "extension":
		name, _, _ := strings.Cut(n.Field("name").Text(), "<")
		w.ReadExtension(name, n)
	case "struct":
		ts.NewDefinition(syntax.Struct).Apply(w, n)
	case "enum":
		ts.NewDefinition(syntax.Enum).Apply(w, n)
	default:
		ts.NewDefinition(syntax.Class).Apply(w, n)
	}
}

func readCases(w *ts.Walker, n ts.Node) {
	for c := range n.Children() {
		if c.FieldName() == "name" {
			w.Consume(c)
			w.DefineVariable(n, ts.GetName(c), nil, syntax.Constant)
		}
	}
	w.WalkChildren(n)
}

func readProperty(w *ts.Walker, n ts.Node) {
	kind := syntax.Variable
	if !w.InType && n.Child("value_binding_pattern").Text() == "let" {
		kind = syntax.Constant
	}
	ts.Variable{Kind: kind, Name: ".name .bound_identifier | .name", Type: "type_annotation", Value: ".value"}.Apply(w, n)
}

func readParameter(w *ts.Walker, n ts.Node) {
	w.Consume(n.Field("external_name"))
	ts.Local{Pattern: ".name", Type: "user_type | optional_type"}.Apply(w, n)
}

// readCondition binds the names in "if let name", which are not visible in its "else".
func readCondition(w *ts.Walker, n ts.Node) {
	mark, isGuard := w.Locals.Open(), n.Type() == "guard_statement"
	if !isGuard {
		defer w.Locals.Close(mark)
	}
	for c := range n.Children() {
		if c.Type() == "else" && !isGuard {
			w.Locals.Close(mark)
		}
		if c.FieldName() == "bound_identifier" {
			if value := ts.Query("next is:= next").Find(c); value.Exists() {
				w.WalkOnce(value)
				w.Bind(c, w.Evaluate(value))
			}
			continue
		}
		w.Walk(c)
	}
}

// readPattern binds the names in "case let .some(name)" and "case .some(let name)".
func readPattern(w *ts.Walker, n ts.Node) {
	binds := n.Has("value_binding_pattern")
	for c := range n.Children() {
		if c.FieldName() == "bound_identifier" || binds && c.Type() == "pattern" {
			w.Bind(c, nil)
		}
	}
	w.WalkChildren(n)
}

// readPrefix reads ".first", a member of a type that is implied.
func readPrefix(w *ts.Walker, n ts.Node) {
	if dot := n.Field("operation"); dot.Text() == "." {
		ts.Member{Owner: ".operation", Name: ".target"}.Apply(w, n)
	} else {
		ts.Wrapper{Inner: ".target"}.Apply(w, n)
	}
}
