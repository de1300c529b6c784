//go:build cgo

// Package csharp outlines C# files.
package csharp

import (
	"strings"

	"github.com/smacker/go-tree-sitter/csharp"

	ts "tessera/internal/outline/treesitter"
	"tessera/internal/syntax"
)

// Reader outlines C# files.
var Reader = ts.NewReader(newGrammar)

func newGrammar() ts.Grammar {
	return ts.Grammar{
		Language:   csharp.GetLanguage(),
		Rewrites:   rewrites,
		Names:      "identifier implicit_parameter",
		Preamble:   "comment attribute_list",
		Prefixes:   "variable_declaration field_declaration event_field_declaration",
		Self:       "this",
		Builtins:   "nameof value",
		Preprocess: func(text string) string { return removeExtensionBlocks(removeDirectives(text)) },
		TypeRules:  newTypeRules(),
		Rules: ts.Rules{
			"namespace_declaration file_scoped_namespace_declaration": ts.PackageName{Name: ".name"},
			"using_directive": ts.RuleFunc(readUsing),

			"class_declaration record_declaration": ts.NewDefinition(syntax.Class),
			"struct_declaration":                   ts.NewDefinition(syntax.Struct),
			"interface_declaration":                ts.NewDefinition(syntax.Interface),
			"enum_declaration":                     ts.NewDefinition(syntax.Enum),
			"delegate_declaration":                 ts.NewDefinition(syntax.Type),
			"enum_member_declaration":              ts.NewDefinition(syntax.Constant),
			"local_function_statement":             ts.NewDefinition(syntax.Function),
			"variable_declarator":                  ts.RuleFunc(readVariable),

			"method_declaration constructor_declaration": ts.NewDefinition(syntax.Method),
			"property_declaration event_declaration":     ts.Variable{Kind: syntax.Field, Name: ".name", Type: ".type"},

			"destructor_declaration operator_declaration conversion_operator_declaration indexer_declaration": ts.RuleFunc(readSpecialMethod),

			"block for_statement catch_clause anonymous_method_expression query_expression":  ts.Scope{},
			"switch_body switch_expression_arm while_statement do_statement using_statement": ts.Scope{},

			"switch_section": ts.RuleFunc(ts.ReadPatternCase),

			"lambda_expression": ts.Lambda{Parameters: ".parameters", Result: ".body"},
			"return_statement":  ts.Return{Value: "first"},
			"foreach_statement": ts.Loop{Pattern: ".left", Type: ".type", Value: ".right"},

			"declaration_expression": ts.RuleFunc(readOut),
			"parameter":              ts.RuleFunc(readParameter),
			"parameter_list type_parameter declaration_pattern catch_declaration from_clause": ts.Local{Pattern: ".name", Type: ".type"},

			"attribute":         ts.RuleFunc(readAttribute),
			"argument":          ts.Label{Name: ".name"},
			"labeled_statement": ts.Label{Name: "first"},

			"base_list":                     ts.Bases{},
			"invocation_expression":         ts.Call{Callee: ".function"},
			"object_creation_expression":    ts.Call{Callee: ".type"},
			"member_access_expression":      ts.Member{Owner: ".expression", Name: ".name"},
			"qualified_name":                ts.Member{Owner: ".qualifier", Name: ".name"},
			"conditional_access_expression": ts.Member{Owner: ".condition", Name: "member_binding_expression .name"},

			"generic_name primary_constructor_base_type": ts.Wrapper{Inner: "first"},
		},
	}
}

// removeDirectives blanks lines such as #if, which the grammar accepts only between whole members or statements.
// Every branch is then outlined.
func removeDirectives(text string) string {
	var directives []syntax.Span
	offset := 0
	for line := range strings.Lines(text) {
		if strings.HasPrefix(strings.TrimLeft(line, " \t"), "#") && !strings.Contains(line, "*/") && strings.Count(line, `"`)%2 == 0 {
			directives = append(directives, syntax.Span{Start: offset, End: offset + len(strings.TrimSuffix(line, "\n"))})
		}
		offset += len(line)
	}
	return ts.BlankSpans(text, directives)
}

func readUsing(w *ts.Walker, n ts.Node) {
	path, alias := n.LastNamed(), n.Field("name")
	i := syntax.Import{Path: path.Text(), Name: "*"}
	if alias.Exists() && (!ts.IsPath(strings.TrimPrefix(path.Text(), "global::")) || path.Type() == "predefined_type") {
		readAlias(w, n, alias, path)
		return
	}
	if alias.Exists() && alias != path {
		i = ts.SplitImport(path.Text(), ".", alias.Text())
	}
	i.Exported = n.Has("global")
	w.RecordImport(i, n)
}

// readAlias reads a "using" that names a type which is more than a path, such as List<T>.
func readAlias(w *ts.Walker, n, name, typ ts.Node) {
	s := syntax.Symbol{Name: name.Text(), Kind: syntax.Type, Type: w.ReadType(typ), Modifiers: syntax.Alias}
	w.RecordSymbol(ts.Symbol{Symbol: s, Node: n, Body: n.None()})
	w.AddImport(syntax.Import{Name: s.Name, Alias: s.Name, Exported: n.Has("global")}, n.Start())
	w.Walk(typ)
}

// readAttribute marks an attribute's name as a type name, which may lack its Attribute suffix.
func readAttribute(w *ts.Walker, n ts.Node) {
	name, before := n.Field("name"), len(w.Refs)
	w.WalkOnce(name)
	ownValue := ts.GetText(w.Unwrap(ts.Query(".name | itself").Find(name)))
	for i := before; i < len(w.Refs); i++ {
		w.Refs[i].IsTypeOnly = w.Refs[i].Name == ownValue
	}
	w.WalkChildren(n)
}

func readVariable(w *ts.Walker, n ts.Node) {
	kind := syntax.Variable
	for c := range n.Parent().Parent().Children() {
		if c.Text() == "const" {
			kind = syntax.Constant
		}
	}
	ts.Variable{Kind: kind, Name: ".name | tuple_pattern", Type: "parent .type", Value: "= next"}.Apply(w, n)
}

// readOut reads "out var x", which has the type of the parameter.
func readOut(w *ts.Walker, n ts.Node) {
	typ := w.ReadType(n.Field("type"))
	if typ == nil && n.Parent().Has("out") {
		typ = w.FindExpected(n)
	}
	w.Bind(n.Field("name"), typ)
	w.WalkChildren(n)
}

// readParameter reads a parameter, which in a record is a property.
func readParameter(w *ts.Walker, n ts.Node) {
	if n.Parent().Parent().Type() == "record_declaration" {
		ts.Variable{Kind: syntax.Field, Name: ".name", Type: ".type"}.Apply(w, n)
	} else {
		ts.Local{Pattern: ".name", Type: ".type"}.Apply(w, n)
	}
}

// readSpecialMethod reads a method whose name is not an identifier.
func readSpecialMethod(w *ts.Walker, n ts.Node) {
	var name string
	switch n.Type() {
	case "destructor_declaration":
		name = "~" + n.Field("name").Text()
		w.Consume(n.Field("name"))
	case "operator_declaration":
		name = "operator" + n.Field("operator").Text()
	case "conversion_operator_declaration":
		name = "operator " + n.Field("type").Text()
	default:
		name = "this[]"
	}
	body := ts.Query(".body | .value | .accessors").Find(n)
	w.WalkInFrame(w.RecordSymbol(ts.Symbol{Name: name, Node: n, Body: body}), n, body)
}
