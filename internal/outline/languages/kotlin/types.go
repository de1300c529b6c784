//go:build cgo

package kotlin

import (
	"strings"

	"tessera/internal/outline/builder"
	ts "tessera/internal/outline/treesitter"
	"tessera/internal/syntax"
)

func newTypeRules() ts.TypeRules {
	return ts.TypeRules{
		InferredTypeKeywords: "Any", Super: "super", FindExpectedType: findExpectedType, ApplyCondition: applyCondition, HasLambdaReceivers: true,
		AssignmentTarget: "parent is:navigation_suffix parent is:directly_assignable_expression | parent is:directly_assignable_expression",
		FindExtendedType: ts.Query("is:function_declaration simple_identifier previous is:. previous").Find,
		ReadModifiers:    readModifiers,

		TypeParameters: "type_parameters", TypeParameterName: "type_identifier", Bound: ": next",
		Parameters: "function_value_parameters", Result: "function_value_parameters next is:: next", Aliased: "= next",
		ParameterNodes: "parameter variable_declaration", ParameterName: "simple_identifier", ParameterType: ": next",
		Optional: "next is:=", Rest: "previous parameter_modifier vararg",

		Arguments: "call_suffix value_arguments | value_arguments", Argument: "is:value_argument last",
		TrailingLambda: "call_suffix annotated_lambda lambda_literal | next is:call_suffix first is:annotated_lambda lambda_literal",
		TypeArguments:  "call_suffix type_arguments", ChecksArity: true, HasOverloads: true,
		Values: ts.ValueRules{
			"string_literal":  ts.NewLiteralRule("String"),
			"integer_literal": ts.NewLiteralRule("Int"),
			"boolean_literal": ts.NewLiteralRule("Boolean"),

			"parenthesized_expression postfix_expression elvis_expression": ts.NewPassthroughRule("first"),

			"as_expression":       ts.NewCastRule("last"),
			"this_expression":     evaluateThis,
			"property_delegate":   evaluateDelegated,
			"indexing_expression": ts.NewOperatorRule(syntax.OpIndex, "first"),
			"call_expression": func(w *ts.Walker, n ts.Node) *syntax.Expr {
				if inner := callBefore.Find(n); inner.Exists() {
					return w.Evaluate(inner)
				}
				return w.EvaluateCall(n)
			},
		},
	}
}

// callBefore matches from f(a) { b } to f(a), which the grammar parses as the callee of the lambda.
const callBefore ts.Query = "call_suffix first is:annotated_lambda parent previous is:call_expression"

func findExpectedType(w *ts.Walker, n ts.Node) *syntax.Expr {
	call := callBefore.Find(ts.Query("parent is:annotated_lambda parent parent").Find(n))
	if !call.Exists() {
		return nil
	}
	last := len(w.ListArguments(call)) - 1
	return w.EvaluatePartialCall(call, last).ApplyIndexed(syntax.OpExpected, last)
}

func readModifiers(_ *ts.Walker, n ts.Node) syntax.Modifiers {
	return ts.ReadModifierKeywords(n.Child("modifiers"))
}

// readBody reads a function's body. An expression body determines the result type.
func readBody(w *ts.Walker, n ts.Node) {
	w.WalkChildren(n)
	w.RecordResult(ts.Query("= next").Find(n))
}

// evaluateThis returns the value of "this", or of "this@Class". Any other label is unknown.
func evaluateThis(w *ts.Walker, n ts.Node) *syntax.Expr {
	if _, label, _ := strings.Cut(n.Text(), "@"); builder.IsCapitalized(label) {
		return w.ParseType(label)
	}
	return w.EvaluateWord(ts.GetText(n), false)
}

// evaluateDelegated returns the value of a property that is "by lazy { … }".
func evaluateDelegated(w *ts.Walker, n ts.Node) *syntax.Expr {
	if call := n.LastNamed(); ts.Query("simple_identifier | first simple_identifier").Find(call).Text() == "lazy" {
		return w.Evaluate(ts.Query("call_suffix annotated_lambda lambda_literal").Find(call)).Apply(syntax.OpCall)
	}
	return nil
}

func applyCondition(w *ts.Walker, test ts.Node, isTrue bool) {
	if test.Type() == "check_expression" && (isTrue && test.Has("is") || !isTrue && test.Has("!is")) {
		applySmartCast(w, ts.GetText(test.FirstNamed()), test.LastNamed())
	}
}

// applySmartCast adds the members of typ to a local, with precedence over its existing members.
func applySmartCast(w *ts.Walker, name string, typ ts.Node) {
	before, isLocal := w.Locals.Lookup(name)
	switch {
	case isLocal && before != nil:
		w.Locals.Narrow(name, &syntax.Expr{Op: syntax.OpRecord, Args: []*syntax.Expr{w.ReadType(typ), before}})
	case isLocal:
		w.Locals.Narrow(name, w.ReadType(typ))
	}
}

// readCast reads "x as T", after which x is a T.
func readCast(w *ts.Walker, n ts.Node) {
	w.WalkChildren(n)
	if n.Has("as") {
		applySmartCast(w, ts.GetText(n.FirstNamed()), n.LastNamed())
	}
}

// readWhen reads a "when". In each entry, the subject has the type that the entry tests for.
func readWhen(w *ts.Walker, n ts.Node) {
	defer w.Locals.Close(w.Locals.Open())
	subject := n.Child("when_subject")
	w.WalkOnce(subject)
	name := ts.Query("variable_declaration simple_identifier | last").Find(subject)
	if subject.Has("variable_declaration") && !subject.Child("variable_declaration").Has(":") {
		w.Locals.Update(name.Text(), w.Evaluate(subject.LastNamed()))
	}
	for entry := range n.Children() {
		mark := w.Locals.Open()
		for c := entry.First(); c.Exists() && entry.Type() == "when_entry"; c = c.Next() {
			w.Walk(c)
			switch test := c.FirstNamed(); {
			case c.Type() != "when_condition" || entry.Has(","):
			case !subject.Exists():
				w.AssumeCondition(test, true)
			case test.Type() == "type_test" && test.Has("is"):
				applySmartCast(w, ts.GetText(name), test.LastNamed())
			}
		}
		w.Locals.Close(mark)
	}
}
