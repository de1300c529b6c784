//go:build cgo

// Package python outlines Python files and notebooks.
package python

import (
	"strings"

	"github.com/smacker/go-tree-sitter/python"

	"tessera/internal/outline/builder"
	ts "tessera/internal/outline/treesitter"
	"tessera/internal/syntax"
)

// Reader outlines Python files.
var Reader = ts.NewReader(newGrammar)

func newGrammar() ts.Grammar {
	return ts.Grammar{
		Language:  python.GetLanguage(),
		Rewrites:  rewrites,
		Names:     "identifier",
		Preamble:  "comment decorator",
		Functions: "lambda",
		Unbound:   ".type .value subscript",
		Self:      "self cls",
		Builtins:  "bool bytes dict float int isinstance len list object range set str tuple",
		TypeRules: newTypeRules(),
		Rules: ts.Rules{
			"function_definition":  ts.RuleFunc(readFunction),
			"class_definition":     ts.RuleFunc(readClass),
			"type_alias_statement": ts.Definition{Kind: syntax.Type, Name: "first identifier | first generic_type identifier"},
			"assignment":           ts.RuleFunc(readAssignment),
			"augmented_assignment": ts.RuleFunc(func(w *ts.Walker, n ts.Node) { readExports(w, n); w.WalkChildren(n) }),

			"lambda":                               ts.Lambda{Parameters: ".parameters", Result: ".body"},
			"parameters lambda_parameters":         ts.RuleFunc(readParameters),
			"return_statement":                     ts.Return{Value: "first"},
			"yield":                                ts.RuleFunc(readYield),
			"if_statement":                         ts.Branch{Condition: ".condition", Then: ".consequence"},
			"elif_clause":                          ts.Branch{Condition: ".condition", Then: ".consequence", IsChained: true},
			"while_statement":                      ts.Repeated{Rule: ts.Branch{Condition: ".condition", Then: ".body"}},
			"conditional_expression":               ts.Branch{Condition: "if next", Then: "first", MergeValues: ts.JoinValues},
			"boolean_operator":                     ts.RuleFunc(ts.ReadShortCircuit),
			"try_statement":                        ts.Try{Handler: "except_clause", Cleanup: "finally_clause"},
			"match_statement":                      ts.RuleFunc(readMatch),
			"assert_statement":                     ts.RuleFunc(readAssert),
			"for_statement":                        ts.Repeated{Rule: ts.RuleFunc(readFor)},
			"named_expression":                     ts.RuleFunc(readNamed),
			"as_pattern":                           ts.RuleFunc(readAs),
			"keyword_argument":                     ts.Label{Name: ".name"},
			"list_comprehension set_comprehension": ts.RuleFunc(readComprehension),
			"dictionary_comprehension generator_expression": ts.RuleFunc(readComprehension),

			"call":      ts.Call{Callee: ".function"},
			"attribute": ts.Member{Owner: ".object", Name: ".attribute"},

			"import_statement import_from_statement": ts.RuleFunc(readImport),
			"future_import_statement":                ts.Skip{},
		},
	}
}

func readFunction(w *ts.Walker, n ts.Node) {
	s := w.ReadDefinition(ts.NewDefinition(syntax.Function), n)
	if s == nil {
		return
	}
	if w.InCode {
		s.Modifiers |= syntax.Private
	}
	applyDecorators(w, s, n)
}

func readNamed(w *ts.Walker, n ts.Node) {
	w.Walk(n.Field("value"))
	w.Bind(n.Field("name"), w.Evaluate(n.Field("value")))
}

func readClass(w *ts.Walker, n ts.Node) {
	var variables []*syntax.Expr
	for base := range n.Field("superclasses").Children() {
		if base.Type() == "subscript" {
			if name := builder.ExtractLastName(base.Field("value").Text()); name == "Generic" || name == "Protocol" {
				variables = nil // these determine the order
			}
			variables = appendTypeVariables(variables, w.ReadType(base))
			base = base.Field("value")
		}
		w.SetRefKind(base, syntax.Extends)
	}
	if s := w.ReadDefinition(ts.NewDefinition(syntax.Class), n); s != nil && s.TypeParameters == nil {
		s.TypeParameters = variables
	}
}

func readAssignment(w *ts.Walker, n ts.Node) {
	target, typ, value := n.Field("left"), n.Field("type"), n.Field("right")
	if w.IsSelf(target.Field("object")) {
		w.WalkChildren(n)
		w.AssignField(n, target.Field("attribute").Text(), w.ReadType(typ), w.Evaluate(value))
		return
	}
	if w.InCode && w.Classify(target).IsName && w.FindRecentSymbol(w.Container, target.Text()) != nil { // as in f = wrap(f)
		w.WalkChildren(n)
		return
	}
	readExports(w, n)
	before, _ := w.Locals.Lookup(target.Text())
	count := len(w.Symbols)
	w.ReadAssignment(n, target, typ, value)
	switch after, isLocal := w.Locals.Lookup(target.Text()); {
	case isLocal && after == nil:
		w.Locals.Update(target.Text(), before)
	case !w.InCode && len(w.Symbols) > count:
		readTypeDefinition(w, &w.Symbols[count], typ, value)
	}
}

// readParameters reads types and defaults first, because the parameters are not visible in them.
func readParameters(w *ts.Walker, n ts.Node) {
	for p := range n.Children() {
		w.Walk(p.Field("type"))
		w.Walk(p.Field("value"))
	}
	for p := range n.Children() {
		if typ := p.Field("type"); typ.Exists() {
			w.Bind(p.FirstNamed(), evaluateParameterType(w, p.FirstNamed(), w.ReadType(typ)))
		} else {
			w.Bind(p, evaluateParameterType(w, p, nil))
		}
	}
}

func evaluateParameterType(w *ts.Walker, pattern ts.Node, typ *syntax.Expr) *syntax.Expr {
	if strings.HasPrefix(pattern.Text(), "*") {
		return w.DefaultToUnknown(typ)
	}
	return typ
}

func readImport(w *ts.Walker, n ts.Node) {
	module := n.Field("module_name")
	for c := range n.Children() {
		if c.FieldName() != "name" && c.Type() != "wildcard_import" {
			continue
		}
		name, alias := c, c.Field("alias")
		if alias.Exists() {
			name = c.Field("name")
		}
		if module.Exists() {
			w.RecordImport(syntax.Import{Path: module.Text(), Name: name.Text(), Alias: alias.Text(), Scope: w.Container}, c)
		} else {
			w.RecordImport(syntax.Import{Path: name.Text(), Alias: alias.Text(), Scope: w.Container}, c)
		}
	}
}

// readExports reads an assignment to __all__. A computed part may contain any name.
func readExports(w *ts.Walker, n ts.Node) {
	if n.Field("left").Text() != "__all__" || w.Container != "" {
		return
	}
	for item := range n.Field("right").Children() {
		if name := ts.Unquote(item); item.Type() == "string" {
			w.AddImport(syntax.Import{Name: name, Exported: true}, item.Start())
		} else if item.Type() != "comment" {
			w.AddImport(syntax.Import{Name: "*", Exported: true}, item.Start())
		}
	}
}
