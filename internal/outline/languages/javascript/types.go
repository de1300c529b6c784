//go:build cgo

package javascript

import (
	"cmp"

	ts "tessera/internal/outline/treesitter"
	"tessera/internal/syntax"
)

func newTypeRules() ts.TypeRules {
	return ts.TypeRules{
		Super: "super", InferredTypeKeywords: "any unknown object", TypeNameNode: "type_identifier", ParseNamedType: parseUtilityType,
		FinishLambda: wrapInPromise, ReadModifiers: readModifiers, Destructure: destructureChild, FindExpectedType: findExpectedType,
		ApplyCondition: applyCondition, UnknownIsNull: true,
		TypeParameters: ".type_parameters", TypeParameterName: ".name", Bound: ".constraint last", DefaultType: ".value last",
		Parameters: ".parameters | .parameter", Result: ".return_type", Aliased: ".value",
		ParameterNodes: "required_parameter optional_parameter identifier assignment_pattern object_pattern array_pattern rest_pattern",
		ParameterName:  ".pattern | .left", ParameterType: ".type", Optional: "? | .value | .right", Rest: "rest_pattern | ...", RestIsList: true,
		Arguments: ".arguments", SpreadNodes: "spread_element", TypeArguments: ".type_arguments",
		Values: ts.ValueRules{
			"string":          ts.NewConstantRule("string"),
			"template_string": ts.NewLiteralRule("string"),
			"number":          ts.NewLiteralRule("number"),
			"true false":      ts.NewConstantRule("boolean"),
			"regex":           ts.NewLiteralRule("RegExp"),
			"null undefined":  func(*ts.Walker, ts.Node) *syntax.Expr { return nil },

			"parenthesized_expression satisfies_expression": ts.NewPassthroughRule("first"),

			"assignment_expression": ts.NewPassthroughRule(".right"),
			"await_expression":      evaluateAwait,
			"subscript_expression": func(w *ts.Walker, n ts.Node) *syntax.Expr {
				if name := findSubscriptName(n); name.Exists() {
					return w.Evaluate(n.Field("object")).SelectMember(name.Text())
				}
				return ts.NewIndexRule(".object", ".index")(w, n)
			},
			"array":           ts.EvaluateMixedList,
			"object":          evaluateRecord,
			"spread_element":  ts.NewOperatorRule(syntax.OpElement, "first"),
			"call_expression": evaluateCall,
			"class":           ts.NewPassthroughRule(".name"),
			"binary_expression": func(w *ts.Walker, n ts.Node) *syntax.Expr {
				switch n.Field("operator").Text() {
				case "||", "??":
					return ts.NewUnionRule(".left", ".right")(w, n)
				case "&&":
					return w.Evaluate(n.Field("right"))
				}
				return w.ParseType("string") // or another primitive
			},
			"as_expression": func(w *ts.Walker, n ts.Node) *syntax.Expr {
				if n.Has("const") {
					return w.Evaluate(n.FirstNamed())
				}
				return w.ReadType(n.LastNamed())
			},
		},
	}
}

// parseUtilityType parses the standard types that are derived from other types.
func parseUtilityType(w *ts.Walker, path string, args []*syntax.Expr) (*syntax.Expr, bool) {
	if path == "true" || path == "false" {
		return syntax.NewLiteralType(path, w.InternLeaf(syntax.OpNamed, "boolean")), true
	}
	if len(args) == 0 {
		return nil, false
	}
	switch path {
	case "Partial", "Required", "Readonly", "NonNullable", "Pick", "Omit", "Exclude", "Extract", "NoInfer":
		return args[0], true
	case "Array", "ReadonlyArray":
		return &syntax.Expr{Op: syntax.OpList, Operand: args[0]}, true
	case "Record":
		return &syntax.Expr{Op: syntax.OpMap, Args: args}, true
	case "Awaited":
		return args[0].Apply(syntax.OpUnwrap), true
	case "ReturnType", "InstanceType":
		return args[0].Apply(syntax.OpCall), true
	}
	return nil, false
}

func readModifiers(w *ts.Walker, n ts.Node) (m syntax.Modifiers) {
	if w.InType {
		m = ts.ReadModifierKeywords(n)
		if ts.Query(".name | .property").Find(n).Type() == "private_property_identifier" {
			m |= syntax.Private
		}
	} else if w.InCode && !w.IsAnonymous && n.Type() != "assignment_expression" {
		m = syntax.Private
	}
	if n.Has("get") || n.Has("set") {
		m |= syntax.Getter
	}
	return m
}

func destructureChild(_ *ts.Walker, child ts.Node, _ int, entire *syntax.Expr) *syntax.Expr {
	switch parent := child.Parent().Type(); {
	case child.Type() == "rest_pattern":
		return entire
	case parent == "array_pattern":
		return entire.ApplyIndexed(syntax.OpTupleElement, ts.FindPosition(child))
	case parent == "object_pattern":
		return entire.SelectMember(ts.Unquote(findPatternKey(child)))
	case parent == "formal_parameters":
		return nil
	}
	return entire
}

// findPatternKey returns the name of the member that a child of an object pattern extracts.
func findPatternKey(child ts.Node) ts.Node { return ts.Query(".key | .left | itself").Find(child) }

// destructure adds references to the members that pattern extracts from value.
func destructure(w *ts.Walker, pattern ts.Node, value *syntax.Expr) {
	switch pattern.Type() {
	case "pair_pattern":
		destructure(w, pattern.Field("value"), value)
	case "assignment_pattern":
		destructure(w, pattern.Field("left"), value)
	case "object_pattern", "array_pattern":
		for c := range pattern.Children() {
			if key := findPatternKey(c); pattern.Type() == "object_pattern" && w.Classify(key).IsName {
				w.AddRef(syntax.Ref{Name: key.Text(), Qualifier: syntax.QualifierUnknown, Receiver: value}, key.Start())
			}
			destructure(w, c, destructureChild(w, c, 0, value))
		}
	}
}

func findExpectedType(w *ts.Walker, n ts.Node) *syntax.Expr {
	switch enclosing := n.Parent(); enclosing.Type() {
	case "pair":
		return w.FindExpected(enclosing.Parent()).SelectMember(ts.Unquote(enclosing.Field("key")))
	case "object":
		return w.FindExpected(enclosing).SelectMember(n.Field("name").Text())
	case "array":
		return w.FindExpected(enclosing).Apply(syntax.OpElement)
	case "assignment_expression":
		if w.InCode { // elsewhere the function is what defines the target
			return w.Evaluate(enclosing.Field("left"))
		}
	case "parenthesized_expression", "ternary_expression":
		return w.FindExpected(enclosing)
	case "as_expression", "satisfies_expression":
		if !enclosing.Has("const") {
			return w.ReadType(enclosing.LastNamed())
		}
	case "arrow_function":
		return w.GetExpectedResult()
	}
	return nil
}

func evaluateCall(w *ts.Walker, n ts.Node) *syntax.Expr {
	path := findRequiredPath(n)
	if path == "" {
		return w.EvaluateCall(n)
	}
	module := &syntax.Expr{Op: syntax.OpModule, Name: path}
	if n.Field("function").Text() == "import" {
		return syntax.NewNamedType("Promise", module)
	}
	return module
}

func evaluateAwait(w *ts.Walker, n ts.Node) *syntax.Expr {
	if path := findRequiredPath(n); path != "" {
		return &syntax.Expr{Op: syntax.OpModule, Name: path}
	}
	return w.Evaluate(n.FirstNamed()).Apply(syntax.OpUnwrap)
}

// evaluateRecord returns the type of an object literal. The type of a large literal, which is data, is left partly
// unknown.
func evaluateRecord(w *ts.Walker, n ts.Node) *syntax.Expr {
	const maxFields = 48
	record := &syntax.Expr{Op: syntax.OpRecord}
	for c := range n.Children() {
		key, value := ts.Query(".key | .name | itself").Find(c), ts.Query(".value | itself").Find(c)
		switch {
		case len(record.Args) == maxFields:
			record.Args = append(record.Args, nil)
			return record
		case c.Type() == "spread_element":
			// A spread overrides earlier fields. In a record, its own fields and then its first types take
			// precedence.
			previous := record
			record = &syntax.Expr{Op: syntax.OpRecord, Args: []*syntax.Expr{w.Evaluate(c.FirstNamed())}}
			if len(previous.Args) > 0 {
				record.Args = append(record.Args, previous)
			}
		case !w.Classify(key).IsName && key.Type() != "string":
		case c.Type() == "method_definition" || w.Classify(value).IsFunction:
			record.Args = append(record.Args, &syntax.Expr{Op: syntax.OpField, Name: ts.Unquote(key), N: w.FindLine(c.Start())})
		default:
			record.Args = append(record.Args, &syntax.Expr{Op: syntax.OpField, Name: ts.Unquote(key), Operand: w.Evaluate(value)})
		}
	}
	return record
}

// wrapInPromise makes the result of the async function n a promise, unless it declares one.
func wrapInPromise(function *syntax.Expr, n ts.Node) {
	if function != nil && n.Has("async") && !n.Field("return_type").Exists() {
		function.Operand = syntax.NewNamedType("Promise", function.Operand.Apply(syntax.OpUnwrap))
	}
}

// readParameters binds a function's parameters. An untyped parameter gets its type from the context, or else from
// its default value.
func readParameters(w *ts.Walker, list ts.Node) {
	var context *syntax.Expr
	if function := list.Parent(); w.Classify(function).IsFunction || function.Parent().Type() == "object" {
		context = w.FindExpected(function)
	}
	for i, p := range w.ListParameters(list) {
		pattern, fallback := ts.Query(".pattern | .left | itself").Find(p), ts.Query(".value | .right").Find(p)
		w.WalkOnce(fallback)
		typ := w.ReadType(p.Field("type"))
		if !p.Field("type").Exists() {
			typ = cmp.Or(context.ApplyIndexed(syntax.OpParameter, i), w.Evaluate(fallback))
		}
		if p.Has("accessibility_modifier") || p.Has("readonly") {
			w.DefineField(p, pattern.Text(), typ)
		}
		destructure(w, pattern, typ)
		w.Bind(pattern, typ)
	}
	if first := list.FirstNamed(); first.Field("pattern").Type() == "this" {
		w.Locals.Bind("this", w.ReadType(first.Field("type")))
		w.HasSelf = false
	}
	w.WalkChildren(list)
}

func readFor(w *ts.Walker, n ts.Node) {
	if n.Has("of") {
		ts.Loop{Pattern: ".left", Value: ".right"}.Apply(w, n)
		destructure(w, n.Field("left"), w.Evaluate(n.Field("right")).Apply(syntax.OpElement))
	} else {
		ts.Scope{Pattern: ".left"}.Apply(w, n)
	}
}

func applyCondition(w *ts.Walker, test ts.Node, isTrue bool) {
	if test.Field("operator").Text() == "instanceof" {
		w.NarrowByTest(test.Field("left").Text(), w.ReadType(test.Field("right")), isTrue)
	}
}

func readSwitch(w *ts.Walker, n ts.Node) {
	defer w.Locals.Close(w.Locals.Open())
	ts.Switch{Case: "switch_case", Default: "switch_default"}.Apply(w, n)
}
