//go:build cgo

// Package elm outlines Elm files.
package elm

import (
	"strings"

	"github.com/smacker/go-tree-sitter/elm"

	ts "tessera/internal/outline/treesitter"
	"tessera/internal/syntax"
)

// Reader outlines Elm files.
var Reader = ts.NewReader(newGrammar)

func newGrammar() ts.Grammar {
	return ts.Grammar{
		Language:   elm.GetLanguage(),
		Names:      "lower_case_identifier upper_case_identifier",
		Preamble:   "line_comment block_comment",
		Unbound:    "upper_case_qid",
		Builtins:   "Bool Char Err False Float Int Just Nothing Ok String True",
		Preprocess: ts.LimitCommentDepth("{-", "-}"),
		Rules: ts.Rules{
			"module_declaration": ts.PackageName{Name: ".name"},
			"import_clause":      ts.RuleFunc(readImport),

			"type_alias_declaration": ts.Definition{Kind: syntax.Type, Name: ".name", Body: ".typeExpression"},
			"type_declaration":       ts.RuleFunc(readType),
			"port_annotation":        ts.Definition{Kind: syntax.Function, Name: ".name", Body: ".typeExpression"},
			"value_declaration":      ts.RuleFunc(readValue),
			"type_annotation":        ts.RuleFunc(readAnnotation),
			"field_type":             ts.RuleFunc(readField),

			"let_in_expr":                            ts.RuleFunc(readLet),
			"anonymous_function_expr case_of_branch": ts.Scope{},
			"lower_pattern":                          ts.Local{},
			"type_variable lower_type_name":          ts.Skip{},

			"function_call_expr":           ts.Call{Callee: ".target"},
			"value_expr":                   ts.Wrapper{Inner: ".name"},
			"value_qid upper_case_qid":     ts.RuleFunc(readPath),
			"field_access_expr":            ts.Member{Owner: ".target", Name: "lower_case_identifier"},
			"field_accessor_function_expr": ts.Member{Owner: "dot", Name: "lower_case_identifier"},
			"field":                        ts.Member{Owner: "eq", Name: ".name"},
		},
	}
}

func readImport(w *ts.Walker, n ts.Node) {
	path := n.Field("moduleName").Text()
	w.RecordImport(syntax.Import{Path: path, Alias: ts.Query(".asClause .name").Find(n).Text()}, n)
	for c := range n.Field("exposing").Children() {
		if name := c.FirstNamed(); w.Classify(name).IsName {
			w.RecordImport(syntax.Import{Path: path, Name: name.Text()}, c)
		}
		if c.Type() == "double_dot" || c.Has("exposed_union_constructors") {
			w.RecordImport(syntax.Import{Path: path, Name: "*"}, c)
		}
	}
}

// readPath reads a name, whose qualifier is the whole name of a module.
func readPath(w *ts.Walker, n ts.Node) {
	name, kind := n.LastNamed(), w.Roles[n.Index()].Kind
	if module, ok := strings.CutSuffix(n.Text(), "."+name.Text()); ok {
		w.AddRef(syntax.Ref{Name: name.Text(), Qualifier: module, Kind: kind}, name.Start())
	} else {
		w.AddNameRef(name, kind)
	}
}

// readType reads a custom type, whose variants belong to the module.
func readType(w *ts.Walker, n ts.Node) {
	w.RecordSymbol(ts.Symbol{Name: n.Field("name").Text(), Kind: syntax.Enum, Node: n, Body: n.Child("eq")})
	for c := range n.Children() {
		if c.Type() == "union_variant" {
			ts.Definition{Kind: syntax.Constant, Name: ".name"}.Apply(w, c)
		}
	}
}

func readField(w *ts.Walker, n ts.Node) {
	if w.InType {
		ts.Definition{Kind: syntax.Field, Name: ".name"}.Apply(w, n)
	} else {
		ts.Label{Name: ".name"}.Apply(w, n)
	}
}

// readAnnotation reads a type annotation, which belongs to the value below it.
func readAnnotation(w *ts.Walker, n ts.Node) {
	w.AddPreamble(n.Start(), n.End())
	ts.Label{Name: ".name"}.Apply(w, n)
}

func readValue(w *ts.Walker, n ts.Node) {
	left := n.Field("functionDeclarationLeft")
	name := left.FirstNamed()
	w.Consume(name)
	s := syntax.Symbol{Name: name.Text(), Kind: syntax.Constant}
	if left.Field("pattern").Exists() {
		s.Kind = syntax.Function
	} else if w.InCode {
		w.WalkChildren(n)
		return
	}
	w.WalkInFrame(w.RecordSymbol(ts.Symbol{Symbol: s, Node: n, Body: n.Child("eq")}), n, n.None())
}

// readLet binds its values first, because each is visible in all the others.
func readLet(w *ts.Walker, n ts.Node) {
	defer w.Locals.Close(w.Locals.Open())
	for c := range n.Children() {
		if left := c.Field("functionDeclarationLeft"); left.Exists() && !left.Field("pattern").Exists() {
			ts.Local{Pattern: "first"}.Apply(w, left)
		}
	}
	w.WalkChildren(n)
}
