//go:build cgo

// Package elixir outlines Elixir files.
package elixir

import (
	"strings"

	"github.com/smacker/go-tree-sitter/elixir"

	"tessera/internal/outline/builder"
	ts "tessera/internal/outline/treesitter"
	"tessera/internal/syntax"
)

// Reader outlines Elixir files.
var Reader = ts.NewReader(newGrammar)

func newGrammar() ts.Grammar {
	return ts.Grammar{
		Language: elixir.GetLanguage(),
		Names:    "identifier",
		Preamble: "comment",
		Self:     "__MODULE__",
		Builtins: "case cond for if quote raise receive try unless unquote with",
		Rules: ts.Rules{
			"call":            ts.RuleFunc(readCall),
			"unary_operator":  ts.RuleFunc(readAttribute),
			"binary_operator": ts.RuleFunc(readOperator),
			"alias":           ts.RuleFunc(readModuleName),
			"dot":             ts.RuleFunc(readDot),
			"identifier":      ts.Skip{}, // a variable, unless it is called
		},
	}
}

// readCall reads a call. In Elixir, definitions and imports are calls too.
func readCall(w *ts.Walker, n ts.Node) {
	target, first := n.Field("target"), ts.Query("arguments first").Find(n)
	switch target.Text() {
	case "defmodule":
		ts.Definition{Kind: syntax.Module, Name: "arguments alias", Body: "do_block"}.Apply(w, n)
	case "defprotocol":
		ts.Definition{Kind: syntax.Interface, Name: "arguments alias", Body: "do_block"}.Apply(w, n)
	case "defimpl":
		w.SetRefKind(first, syntax.Extends)
		w.ReadExtension(findOption(n, "for").Text(), n)
	case "def", "defp", "defdelegate", "defguard", "defguardp":
		readDefinition(w, n, first, syntax.Function)
	case "defmacro", "defmacrop":
		readDefinition(w, n, first, syntax.Macro)
	case "alias", "import", "require", "use":
		readImport(w, n, first)
	case "defstruct", "defexception":
		w.WalkChildren(n)
	default:
		if w.Classify(target).IsName && !w.Roles[target.Index()].IsConsumed {
			w.AddMemberRef(n.None(), target, syntax.Call)
		} else if n.Has("arguments") || !w.Classify(target.Field("left")).IsName {
			w.SetRefKind(target, syntax.Call)
		}
		w.WalkChildren(n)
	}
}

// readDefinition reads a definition whose head is "name(arguments) when guard :: type".
func readDefinition(w *ts.Walker, n, head ts.Node, kind syntax.Kind) {
	for op := head.Field("operator").Text(); op == "when" || op == "::"; op = head.Field("operator").Text() {
		head = head.Field("left")
	}
	if head.Type() == "call" {
		head = head.Field("target")
	}
	if !w.Classify(head).IsName {
		w.WalkChildren(n)
		return
	}
	w.Consume(head)
	body := ts.Query("do_block | arguments keywords").Find(n)
	s := syntax.Symbol{Name: head.Text(), Kind: kind, Declaration: kind == syntax.Function && !body.Exists()}
	w.WalkInFrame(w.RecordSymbol(ts.Symbol{Symbol: s, Node: n, Body: body}), n, body)
}

// findOption returns the value of one of a call's keyword arguments.
func findOption(n ts.Node, key string) ts.Node {
	for pair := range ts.Query("arguments keywords").Find(n).Children() {
		if strings.TrimRight(pair.Field("key").Text(), ": ") == key {
			return pair.Field("value")
		}
	}
	return n.None()
}

func readImport(w *ts.Walker, n, module ts.Node) {
	switch target := n.Field("target").Text(); {
	case module.Field("right").Type() == "tuple":
		for c := range module.Field("right").Children() {
			w.RecordImportPath(builder.Qualify(module.Field("left").Text(), c.Text()), ".", "", c)
		}
	case target == "alias":
		w.RecordImportPath(module.Text(), ".", findOption(n, "as").Text(), n)
	case target == "import":
		w.RecordImport(syntax.Import{Path: module.Text(), Name: "*"}, n)
	case target == "use":
		w.SetRefKind(module, syntax.Extends)
		w.Walk(module)
		fallthrough
	default:
		w.RecordImport(syntax.Import{Path: module.Text()}, n)
	}
}

// readAttribute reads "@name value", or a use of @name.
func readAttribute(w *ts.Walker, n ts.Node) {
	operand := n.Field("operand")
	if n.Field("operator").Text() != "@" {
		w.WalkChildren(n)
		return
	}
	if w.Classify(operand).IsName {
		w.AddNameRef(operand, syntax.Use)
		return
	}
	name, value := operand.Field("target"), ts.Query("arguments first").Find(operand)
	w.Consume(name)
	switch name.Text() {
	case "type", "typep", "opaque":
		readDefinition(w, n, value, syntax.Type)
		return
	case "callback", "macrocallback":
		readDefinition(w, n, value, syntax.Function)
		return
	case "spec":
		w.Consume(ts.Query(".left .target | .left .left .target").Find(value))
		w.AddPreamble(n.Start(), n.End())
	case "doc", "typedoc", "impl", "deprecated":
		w.AddPreamble(n.Start(), n.End())
	case "behaviour":
		w.SetRefKind(value, syntax.Extends)
	case "moduledoc", "derive", "enforce_keys", "compile", "dialyzer", "tag":
	default:
		w.DefineVariable(n, name.Text(), nil, syntax.Constant)
	}
	w.WalkChildren(operand)
}

// readOperator finds the functions named without parentheses in "x |> f" and "&f/1".
func readOperator(w *ts.Walker, n ts.Node) {
	switch left, right := n.Field("left"), n.Field("right"); n.Field("operator").Text() {
	case "|>":
		if w.Classify(right).IsName {
			w.AddMemberRef(n.None(), right, syntax.Call)
		}
	case "/":
		if w.Classify(left).IsName && n.Parent().Field("operator").Text() == "&" {
			w.AddMemberRef(n.None(), left, syntax.Use)
		}
	}
	w.WalkChildren(n)
}

func readDot(w *ts.Walker, n ts.Node) {
	owner, name := n.Field("left"), n.Field("right")
	w.Walk(owner)
	if !w.Classify(name).IsName {
		w.Walk(name)
		return
	}
	ref := syntax.Ref{Name: name.Text(), Kind: w.Roles[n.Index()].Kind}
	builder.SetReceiver(&ref, w.ReadQualifier(owner), w.Evaluate(owner))
	if owner.Type() == "alias" {
		ref.Qualifier = builder.ExtractLastName(owner.Text())
	}
	w.RecordRef(ref, name)
}

// readModuleName reads a name such as Shop.Cart, which is one token.
func readModuleName(w *ts.Walker, n ts.Node) {
	ref := syntax.Ref{Name: builder.ExtractLastName(n.Text()), Kind: w.Roles[n.Index()].Kind}
	owner := strings.TrimSuffix(strings.TrimSuffix(n.Text(), ref.Name), ".")
	ref.Qualifier, ref.Receiver = builder.ExtractLastName(owner), syntax.ParsePath(owner)
	w.RecordRef(ref, n)
}
