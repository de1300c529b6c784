//go:build cgo

package rust

import (
	"strings"
	"time"

	"tessera/internal/outline/builder"
	ts "tessera/internal/outline/treesitter"
	"tessera/internal/outline/treesitter/tree"
	"tessera/internal/syntax"
	"tessera/internal/util/lazy"
)

// readTokens reads a macro's arguments, which the grammar leaves as bare tokens.
// Most are items or expressions, and are parsed again as such.
func readTokens(w *ts.Walker, n ts.Node) {
	if mayBeCode(n) && (n.Parent().Type() == "macro_invocation" || n.Text()[0] == '{') && reparseGroup(w, n) {
		return
	}
	var value *syntax.Expr // of the chain of names and calls so far
	previous, owner := n.None(), n.None()
	for c := n.First(); c.Exists(); owner, previous, c = previous, c, c.Next() {
		kind := syntax.Use
		if next := c.Next().Text(); next == "!" || strings.HasPrefix(next, "(") {
			kind = syntax.Call
		}
		item, isItem := items[previous.Type()]
		switch separator := previous.Type(); {
		case !w.Classify(c).IsName:
			w.Walk(c)
			value = extendChain(w, value, c)
		case isItem && (!w.InCode || w.Header.Type() == "macro_definition"):
			readItemInMacro(w, item, previous, c)
		case separator == "." || separator == "::":
			ref := syntax.Ref{Name: c.Text(), Qualifier: w.ReadQualifier(owner), IsScoped: separator == "::", Kind: kind, Receiver: value}
			w.AddRef(ref, c.Start())
			value = value.SelectMember(ref.Name)
		case c.Next().Text() == "!" && strings.HasPrefix(c.Next().Next().Type(), "token_"):
			w.AddRef(syntax.Ref{Name: c.Text(), Qualifier: syntax.QualifierMacro, Kind: kind}, c.Start())
		case separator != "'" && !isItem:
			w.AddNameRef(c, kind)
			value = w.Evaluate(c)
		}
	}
}

// extendChain returns the value of chain after appending a token that is not a name.
func extendChain(w *ts.Walker, chain *syntax.Expr, token ts.Node) *syntax.Expr {
	switch text := token.Text(); {
	case text == "." || text == "::":
		return chain
	case text == "?" || text == "await":
		return chain.Apply(syntax.OpUnwrap)
	case strings.HasPrefix(text, "("):
		return chain.Apply(syntax.OpCall)
	case text == "$crate":
		return w.InternLeaf(syntax.OpName, "crate")
	case text == "self" || text == "crate" || text == "super":
		return w.Evaluate(token)
	}
	return nil
}

// mayBeCode reports whether a token group is likely to parse. A failed parse is slow.
func mayBeCode(group ts.Node) bool {
	isCandidate := false
	for c := group.First(); c.Exists(); c = c.Next() {
		switch c.Type() {
		case "=>", "$", "@":
			return false
		case ".", "::", "|", ";", "token_tree":
			isCandidate = true
		}
	}
	return isCandidate
}

// reparseGroup parses a token group as code, and reports whether that succeeded. Braces are parsed as items and
// statements, and other brackets as a tuple or array.
func reparseGroup(w *ts.Walker, group ts.Node) bool {
	start, end, ending := group.Start(), group.End(), ";"
	text := group.Text()
	containsItems := !w.InCode && itemStart().MatchString(text)
	if containsItems {
		start, end, ending = start+1, end-1, ""
	}
	t := parsePart(w, group, start, end, ending)
	if t == nil {
		return false
	}
	defer t.Close()
	outerRoles, outerFrame := w.Roles, w.Frame
	w.Roles = make([]ts.Role, t.Len())
	if !containsItems {
		w.Frame = w.NewCodeFrame()
	}
	w.WalkChildren(t.Root())
	// The value of the first argument, which some macros pass on.
	w.ValueCache[group] = w.Evaluate(ts.Query("first first first").Find(t.Root()))
	w.Roles, w.Frame = outerRoles, outerFrame
	return true
}

// parsePart returns the tree of a range of the text, or nil if it has errors. It has separate limits, so that on a
// loaded machine it does not consume the walk's timeout.
func parsePart(w *ts.Walker, n ts.Node, start, end int, ending string) *tree.Tree {
	const (
		maxReparseFactor, maxFailures = 4, 400
		minTimeout, timePerByte       = 5 * time.Millisecond, 5 * time.Microsecond
	)
	if w.ReparsedBytes > maxReparseFactor*len(w.Text) || w.FailedReparses == maxFailures {
		return nil
	}
	w.ReparsedBytes += end - start
	startTime := time.Now()
	t := w.Parser.ParsePart(n, start, end, ending, minTimeout+time.Duration(end-start)*timePerByte)
	w.Deadline = w.Deadline.Add(time.Since(startTime))
	if t != nil && t.HasErrors() {
		t.Close()
		t = nil
	}
	if t == nil {
		w.FailedReparses++
	}
	return t
}

// itemStart matches a group that begins like an item.
var itemStart = lazy.Regexp(`^.\s*(#|//|\w+!\s*\{|(pub|use|mod|fn|impl|struct|enum|trait|type|const|static|async|unsafe|extern|macro_rules)\b)`)

// items are the keywords that begin a definition among tokens that cannot be parsed.
var items = map[string]syntax.Kind{
	"fn": syntax.Function, "struct": syntax.Struct, "enum": syntax.Enum, "trait": syntax.Interface, "type": syntax.Type,
}

func readItemInMacro(w *ts.Walker, kind syntax.Kind, keyword, name ts.Node) {
	const maxHeaderTokens = 100
	last := name
	for i := 0; i < maxHeaderTokens && last.Next().Exists() && last.Type() != ";" && !strings.HasPrefix(last.Text(), "{"); i++ {
		last = last.Next()
	}
	w.AddSymbol(syntax.Symbol{Name: name.Text(), Container: w.Container, Kind: kind}, builder.Extent{Start: keyword.Start(), Body: last.Start(), End: last.End()})
}
