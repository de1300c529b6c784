//go:build cgo

// Package java outlines Java files.
package java

import (
	"github.com/smacker/go-tree-sitter/java"

	"tessera/internal/outline/builder"
	ts "tessera/internal/outline/treesitter"
	"tessera/internal/syntax"
)

// Reader outlines Java files.
var Reader = ts.NewReader(newGrammar)

func newGrammar() ts.Grammar {
	return ts.Grammar{
		Language:  java.GetLanguage(),
		Rewrites:  rewrites,
		Names:     "identifier type_identifier",
		Preamble:  "line_comment block_comment annotation marker_annotation",
		Prefixes:  "field_declaration constant_declaration",
		Self:      "this",
		Builtins:  "var",
		TypeRules: newTypeRules(),
		Rules: ts.Rules{
			"package_declaration": ts.PackageName{Name: "scoped_identifier | identifier"},
			"import_declaration":  ts.RuleFunc(readImport),
			"module_declaration":  ts.Skip{},

			"class_declaration record_declaration":              ts.NewDefinition(syntax.Class),
			"interface_declaration annotation_type_declaration": ts.NewDefinition(syntax.Interface),
			"enum_declaration":                                  ts.RuleFunc(readEnum),
			"class_body":                                        ts.RuleFunc(readClassBody),
			"enum_constant":                                     ts.NewDefinition(syntax.Constant),
			"variable_declarator":                               ts.RuleFunc(readVariable),

			"method_declaration annotation_type_element_declaration":  ts.NewDefinition(syntax.Method),
			"constructor_declaration compact_constructor_declaration": ts.NewDefinition(syntax.Method),

			"block switch_block switch_rule catch_clause try_with_resources_statement": ts.Scope{},

			"if_statement":                 ts.Branch{Condition: ".condition", Then: ".consequence"},
			"ternary_expression":           ts.Branch{Condition: ".condition", Then: ".consequence", MergeValues: ts.SelectNonNull},
			"while_statement":              ts.Repeated{Rule: ts.Branch{Condition: ".condition", Then: ".body"}},
			"for_statement":                ts.RuleFunc(readFor),
			"binary_expression":            ts.RuleFunc(ts.ReadShortCircuit),
			"switch_block_statement_group": ts.RuleFunc(ts.ReadPatternCase),

			"enhanced_for_statement":                ts.Loop{Pattern: ".name", Type: ".type", Value: ".value"},
			"lambda_expression":                     ts.Lambda{Parameters: ".parameters", Result: ".body"},
			"return_statement":                      ts.Return{Value: "first"},
			"method_reference":                      ts.RuleFunc(readMethodReference),
			"formal_parameter":                      ts.RuleFunc(readParameter),
			"resource":                              ts.Variable{Kind: syntax.Variable, Name: ".name", Type: ".type", Value: ".value"},
			"instanceof_expression":                 ts.RuleFunc(readInstanceOf),
			"catch_formal_parameter":                ts.Local{Pattern: ".name", Type: "catch_type first"},
			"type_pattern record_pattern_component": ts.Local{Pattern: "identifier", Type: "first"},
			"type_parameter":                        ts.Local{Pattern: "type_identifier"},
			"element_value_pair":                    ts.RuleFunc(readElement),
			"labeled_statement":                     ts.Label{Name: "first"},
			"break_statement continue_statement":    ts.Skip{},

			"superclass type_list":       ts.Bases{},
			"method_invocation":          ts.Member{Owner: ".object", Name: ".name", IsCall: true},
			"object_creation_expression": ts.Call{Callee: ".type"},
			"field_access":               ts.Member{Owner: ".object", Name: ".field"},
			"generic_type":               ts.Wrapper{Inner: "first"},

			"scoped_type_identifier scoped_identifier": ts.Member{Owner: "first", Name: "last"},
		},
	}
}

func readImport(w *ts.Walker, n ts.Node) {
	if path := n.FirstNamed().Text(); n.Has("asterisk") {
		w.RecordImport(syntax.Import{Path: path, Name: "*"}, n)
	} else {
		w.RecordImportPath(path, ".", "", n)
	}
}

func readClassBody(w *ts.Walker, n ts.Node) {
	switch enclosing := n.Parent(); enclosing.Type() {
	case "object_creation_expression":
		w.ReadAnonymousClass(n, w.ReadType(enclosing.Field("type")))
	case "enum_constant":
		w.ReadAnonymousClass(n, w.GetSelfType(syntax.OpSelf))
	default:
		w.WalkChildren(n)
	}
}

// readElement reads "name = value" in an annotation, where the name is one of the annotation's methods.
func readElement(w *ts.Walker, n ts.Node) {
	key := n.Field("key")
	w.Consume(key)
	ref := syntax.Ref{Name: key.Text(), Args: w.InternUnknownTuple(0)}
	builder.SetReceiver(&ref, syntax.QualifierUnknown, w.ReadType(n.Parent().Parent().Field("name")))
	w.RecordRef(ref, key)
	w.WalkChildren(n)
}

func readEnum(w *ts.Walker, n ts.Node) {
	w.AddBase(syntax.NewNamedType("java.lang.Enum", syntax.NewNamedType(n.Field("name").Text())), n.Field("name").Start())
	ts.NewDefinition(syntax.Enum).Apply(w, n)
}

// readMethodReference reads Type::method, whose arguments are the parameters of the type that is expected.
func readMethodReference(w *ts.Walker, n ts.Node) {
	ts.Member{Owner: "first", Name: "last"}.Apply(w, n)
	if last := len(w.Refs) - 1; !n.Has("new") && last >= 0 && w.Refs[last].Name == n.LastNamed().Text() {
		w.Refs[last].Args = &syntax.Expr{Op: syntax.OpParameters, Operand: w.FindExpected(n)}
	}
}

func readVariable(w *ts.Walker, n ts.Node) {
	kind := syntax.Variable
	if m := n.Parent().First(); m.Has("static") && m.Has("final") || n.Parent().Type() == "constant_declaration" {
		kind = syntax.Constant
	}
	if n.Parent().Type() == "spread_parameter" {
		w.Bind(n.Field("name"), &syntax.Expr{Op: syntax.OpList, Operand: w.ReadType(w.Grammar.ParameterType.Find(n.Parent()))})
		return
	}
	ts.Variable{Kind: kind, Name: ".name", Type: "parent .type", Value: ".value"}.Apply(w, n)
}

// readParameter reads a parameter, which in a record is a field.
func readParameter(w *ts.Walker, n ts.Node) {
	if w.InType {
		ts.Variable{Kind: syntax.Field, Name: ".name", Type: ".type"}.Apply(w, n)
	} else {
		ts.Local{Pattern: ".name", Type: ".type"}.Apply(w, n)
	}
}

func readFor(w *ts.Walker, n ts.Node) {
	defer w.Locals.Close(w.Locals.Open())
	for c := range n.Children() {
		w.Walk(c)
		if c.FieldName() == "condition" {
			w.AssumeCondition(c, true)
		}
	}
}

// readInstanceOf reads a type test. Its variables become visible only through [applyCondition].
func readInstanceOf(w *ts.Walker, n ts.Node) {
	defer w.Locals.Close(w.Locals.Open())
	w.Consume(n.Field("name"))
	w.WalkChildren(n)
}

// applyCondition binds the variables of a pattern in the code where it has matched.
func applyCondition(w *ts.Walker, test ts.Node, isTrue bool) {
	if test.Type() != "instanceof_expression" || !isTrue {
		return
	}
	if name := test.Field("name"); name.Exists() {
		w.Locals.Narrow(name.Text(), w.ReadType(test.Field("right")))
	}
	readComponents(w, test.Field("pattern"))
}

func readComponents(w *ts.Walker, record ts.Node) {
	for c := range record.Child("record_pattern_body").Children() {
		if name := c.Child("identifier"); c.Type() == "record_pattern_component" && name.Exists() {
			w.Locals.Narrow(name.Text(), w.ReadType(c.FirstNamed()))
		}
		readComponents(w, c)
	}
}
