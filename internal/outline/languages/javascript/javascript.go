//go:build cgo

// Package javascript outlines JavaScript, TypeScript and TSX files.
package javascript

import (
	"cmp"
	"strings"

	"github.com/smacker/go-tree-sitter/javascript"

	"tessera/internal/outline/builder"
	ts "tessera/internal/outline/treesitter"
	"tessera/internal/syntax"
)

// JavaScriptReader outlines JavaScript files.
var JavaScriptReader = ts.NewReader(newGrammar)

func newGrammar() ts.Grammar {
	return ts.Grammar{
		Language:  javascript.GetLanguage(),
		Rewrites:  rewrites,
		Names:     "identifier type_identifier property_identifier private_property_identifier shorthand_property_identifier shorthand_property_identifier_pattern",
		Preamble:  "comment decorator",
		Prefixes:  "export_statement ambient_declaration lexical_declaration variable_declaration",
		Functions: "arrow_function function_expression generator_function",
		Unbound:   ".key .right",
		Self:      "this",
		Builtins:  "arguments exports module require undefined",
		TypeRules: newTypeRules(),
		Rules: ts.Rules{
			"program": ts.RuleFunc(readProgram),

			"function_declaration generator_function_declaration": ts.RuleFunc(readDeclaration),
			"function_expression generator_function":              ts.RuleFunc(readFunction),

			"class_declaration class": ts.NewDefinition(syntax.Class),
			"class_heritage":          ts.Bases{},
			"method_definition":       ts.RuleFunc(readMethod),
			"field_definition":        ts.Variable{Kind: syntax.Variable, Name: ".property", Value: ".value"},
			"variable_declarator":     ts.RuleFunc(readVariable),
			"assignment_expression":   ts.RuleFunc(readAssignment),
			"object":                  ts.RuleFunc(readObject),
			"pair":                    ts.RuleFunc(readPair),

			"statement_block":            ts.Scope{},
			"for_statement do_statement": ts.Repeated{Rule: ts.Scope{}},
			"while_statement":            ts.Repeated{Rule: ts.Branch{Condition: ".condition", Then: ".body"}},
			"if_statement":               ts.Branch{Condition: ".condition", Then: ".consequence"},
			"ternary_expression":         ts.Branch{Condition: ".condition", Then: ".consequence", MergeValues: ts.JoinValues},
			"binary_expression":          ts.RuleFunc(ts.ReadShortCircuit),
			"switch_body":                ts.RuleFunc(readSwitch),
			"try_statement":              ts.Try{Handler: "catch_clause", Cleanup: "finally_clause"},
			"arrow_function":             ts.Lambda{Parameters: ".parameters | .parameter", Result: ".body"},
			"catch_clause":               ts.Scope{Pattern: ".parameter"},
			"for_in_statement":           ts.Repeated{Rule: ts.RuleFunc(readFor)},
			"return_statement":           ts.Return{Value: "first"},
			"formal_parameters":          ts.RuleFunc(readParameters),
			"pair_pattern jsx_attribute": ts.Label{Name: "first"},

			"call_expression":      ts.Call{Callee: ".function"},
			"arguments":            ts.RuleFunc(readArguments),
			"new_expression":       ts.Call{Callee: ".constructor"},
			"subscript_expression": ts.RuleFunc(readSubscript),
			"member_expression":    ts.Member{Owner: ".object", Name: ".property"},

			"jsx_opening_element jsx_self_closing_element": ts.RuleFunc(readElement),
			"jsx_closing_element":                          ts.Skip{},

			"import_statement": ts.RuleFunc(readImport),
			"export_statement": ts.RuleFunc(readExport),
		},
	}
}

func readDeclaration(w *ts.Walker, n ts.Node) {
	if s := w.ReadDefinition(ts.NewDefinition(syntax.Function), n); s != nil {
		wrapInPromise(s.Type, n)
	}
}

// readFunction reads a function expression. It is a symbol if it has a name and is not assigned to another name.
func readFunction(w *ts.Walker, n ts.Node) {
	if name := n.Field("name"); name.Exists() && n.Parent().Type() != "variable_declarator" && !w.Roles[name.Index()].IsConsumed {
		readDeclaration(w, n)
		return
	}
	w.Consume(n.Field("name"))
	ts.Lambda{Parameters: ".parameters"}.Apply(w, n)
}

// readMethod reads a method. The parameters of an object literal's method may get their types from the context.
func readMethod(w *ts.Walker, n ts.Node) {
	s := w.ReadDefinition(ts.NewDefinition(syntax.Method), n)
	if s == nil {
		return
	}
	wrapInPromise(s.Type, n)
	if n.Has("set") {
		s.Type.Operand = s.Type.FindParameterType(0)
	}
}

func readVariable(w *ts.Walker, n ts.Node) {
	name, value := n.Field("name"), n.Field("value")
	if readRequire(w, name, value) {
		return
	}
	kind := syntax.Variable
	if n.Parent().First().Type() == "const" {
		kind = syntax.Constant
	}
	if value.Type() == "class" && !value.Field("name").Exists() {
		w.Consume(name)
		w.WalkInFrame(w.RecordSymbol(ts.Symbol{Name: name.Text(), Kind: syntax.Class, Node: n, Body: value.Field("body")}), value, n.None())
		return
	}
	if value.Type() == "object" && name.Type() == "identifier" && !w.InCode {
		w.Consume(name)
		number, declared := w.DefineVariable(n, name.Text(), nil, kind), w.ReadType(n.Field("type"))
		w.DeclaredTypes[value] = declared
		w.ReadExtension(name.Text(), n)
		if number > 0 {
			w.Symbols[number-1].Type = cmp.Or(declared, w.Evaluate(value))
		}
		return
	}
	w.Declare(n, name, n.Field("type"), value, kind)
	if !w.Classify(name).IsName {
		destructure(w, name, cmp.Or(w.ReadType(n.Field("type")), w.Evaluate(value)))
	}
}

// readAssignment finds the functions in "a.b = function" and "a.b = a.c = function".
func readAssignment(w *ts.Walker, n ts.Node) {
	target, value := n.Field("left"), n.Field("right")
	for value.Type() == "assignment_expression" {
		value = value.Field("right")
	}
	if readCommonJSExport(w, n, target, value) {
		return
	}
	name := ts.Query(".property").Find(target)
	owner := strings.TrimSuffix(target.Field("object").Text(), ".prototype")
	if !w.Classify(value).IsFunction || !name.Exists() || target.Text() == "module.exports" || owner != "module.exports" && !builder.IsWord(builder.ExtractLastName(owner)) {
		w.WalkChildren(n)
		recordAssignedType(w, n, target, value)
		return
	}
	// In a function this is also the use of a member that a type may declare.
	if w.InCode {
		w.WalkOnce(target)
	}
	if owner == "exports" || owner == "module.exports" || owner == "this" {
		owner = ""
	}
	w.Consume(name)
	if ownValue := value.Field("name"); ownValue.Text() == name.Text() {
		w.Consume(ownValue)
	}
	s := ts.Symbol{Name: name.Text(), Node: n, Header: value, Body: value.Field("body"), Owner: builder.ExtractLastName(owner)}
	inner := w.RecordSymbol(s)
	if value.Type() == "arrow_function" { // which has no "this" of its own
		inner.Class, inner.ClassContainer, inner.HasSelf = w.Class, w.ClassContainer, w.HasSelf
	}
	if n.Field("right") != value || !w.Roles[value.Field("name").Index()].IsConsumed {
		inner.Container = w.Container // the function's other names are not inside this one
	}
	w.WalkInFrame(inner, n, n.None())
}

// recordAssignedType gives the type of value to a local or, in a constructor, to a field.
func recordAssignedType(w *ts.Walker, n, target, value ts.Node) {
	if _, isLocal := w.Locals.Lookup(target.Text()); isLocal {
		w.Reassign(target.Text(), w.Evaluate(value), w.Grammar.ChecksArity)
	} else if w.IsSelf(target.Field("object")) && w.Container == w.ClassContainer+".constructor" && !w.Grammar.ChecksArity {
		w.AssignField(n, target.Field("property").Text(), nil, w.Evaluate(value))
	}
}

func readObject(w *ts.Walker, n ts.Node) {
	switch {
	case w.InType && n.Parent().Type() == "variable_declarator": // which names it
		outer := w.Frame
		w.Block = n.None()
		w.WalkChildren(n)
		w.Frame = outer
	case w.Container == "" && isSoleExport(n):
		w.WalkInFrame(ts.Frame{Container: w.Container, InCode: true}, n, n.None()) // the type of "this" is unknown
	case hasMethods(w, n):
		count, base := len(w.Symbols), w.FindExpected(n)
		if !base.Is(syntax.OpNamed) {
			base = nil
		}
		defer w.Locals.Close(w.Locals.Open())
		w.Locals.Bind("this", w.ResolvePath("this")) // for its arrow functions
		w.ReadAnonymousClass(n, base)
		for i := count; i < len(w.Symbols) && !mayEscapeFile(w, n); i++ {
			w.Symbols[i].Modifiers |= syntax.PackagePrivate
		}
	default:
		outer := w.Frame
		w.Frame = w.NewCodeFrame()
		w.WalkChildren(n)
		w.Frame = outer
	}
}

func hasMethods(w *ts.Walker, object ts.Node) bool {
	for c := range object.Children() {
		if c.Type() == "method_definition" || w.Classify(c.Field("value")).IsFunction {
			return true
		}
	}
	return false
}

// mayEscapeFile reports whether other files can see an object literal's inferred type, and not only a declared one.
func mayEscapeFile(w *ts.Walker, object ts.Node) bool {
	switch enclosing := object.Parent(); enclosing.Type() {
	case "pair":
		return mayEscapeFile(w, enclosing.Parent())
	case "return_statement":
		return w.Result == nil
	case "variable_declarator":
		return !enclosing.Field("type").Exists()
	case "arguments", "array", "assignment_expression":
		return !w.InCode
	}
	return true
}

func readPair(w *ts.Walker, n ts.Node) {
	key, value := n.Field("key"), n.Field("value")
	if !w.Classify(value).IsFunction || key.Type() == "computed_property_name" {
		ts.Label{Name: ".key"}.Apply(w, n)
		return
	}
	if ownValue := value.Field("name"); ownValue.Text() == key.Text() {
		w.Consume(ownValue)
	}
	w.Consume(key)
	s := ts.Symbol{Name: ts.GetName(key), Kind: syntax.Method, Node: n, Header: value, Body: value.Field("body")}
	inner := w.RecordSymbol(s)
	inner.HasSelf = inner.HasSelf && value.Type() != "arrow_function"
	w.WalkInFrame(inner, n, n.None())
}

// readSubscript reads a[b], which names a member if b is a string.
func readSubscript(w *ts.Walker, n ts.Node) {
	w.WalkChildren(n)
	if name := findSubscriptName(n); name.Exists() {
		w.AddMemberRef(n.Field("object"), name, w.Roles[n.Index()].Kind)
	}
}

func findSubscriptName(subscript ts.Node) ts.Node {
	if text := ts.Query(".index is:string").Find(subscript); builder.IsWord(ts.Unquote(text)) {
		return text.FirstNamed()
	}
	return subscript.None()
}

func readArguments(w *ts.Walker, n ts.Node) {
	if path := findRequiredPath(n.Parent()); path != "" {
		w.AddImport(syntax.Import{Path: path}, n.Parent().Start())
	}
	w.WalkChildren(n)
}

// readElement treats <Panel> as a call, and ignores <div>.
func readElement(w *ts.Walker, n ts.Node) {
	if name := n.Field("name"); name.Type() == "identifier" && !builder.IsCapitalized(name.Text()) {
		w.Consume(name)
	}
	ts.Call{Callee: ".name"}.Apply(w, n)
}
