//go:build cgo

package treesitter

import (
	"cmp"
	"strings"

	"tessera/internal/outline/builder"
	"tessera/internal/syntax"
)

// visitPatternNames calls visit with each name that pattern binds, and its part of value.
func (w *Walker) visitPatternNames(pattern Node, value *syntax.Expr, visit func(name Node, value *syntax.Expr)) {
	t := w.Classify(pattern)
	if t.IsName {
		visit(pattern, value)
		return
	}
	if _, isMember := t.rule.(Member); isMember || w.Grammar.unbound[pattern.Type()] {
		return
	}
	position := 0
	for c := range pattern.Children() {
		var part *syntax.Expr
		if _, isWrapper := t.rule.(Wrapper); isWrapper {
			part = value
		} else if value != nil && w.Grammar.Destructure != nil {
			part = w.Grammar.Destructure(w, c, position, value)
		}
		if !w.Classify(c).IsPreamble {
			position++
		}
		isConstant := w.Grammar.CapitalizedIsConstant && w.Classify(c).IsName && builder.IsCapitalized(c.Text())
		if !isConstant && !w.Grammar.unbound["."+c.FieldName()] && !w.Grammar.unbound[c.Type()] {
			w.visitPatternNames(c, part, visit)
		}
	}
}

// Bind declares the names in pattern as locals. value is the type or value of the whole pattern.
func (w *Walker) Bind(pattern Node, value *syntax.Expr) {
	w.visitPatternNames(pattern, value, func(name Node, value *syntax.Expr) {
		w.Consume(name)
		if !w.Roles[name.Index()].isBound {
			w.Locals.Bind(GetText(name), value)
		}
	})
}

// bindOnce is Bind, and prevents the rules of descendants from rebinding the names with less information.
func (w *Walker) bindOnce(pattern Node, value *syntax.Expr) {
	w.Bind(pattern, value)
	w.visitPatternNames(pattern, nil, func(name Node, _ *syntax.Expr) { w.Roles[name.Index()].isBound = true })
}

// Declare reads n, which declares the names in pattern: as locals in code, and as symbols elsewhere.
func (w *Walker) Declare(n, pattern, typ, value Node, kind syntax.Kind) {
	pattern = w.Unwrap(pattern)
	declared := w.ReadType(typ)
	if declared != nil {
		w.DeclaredTypes[value] = declared
	}
	if w.Classify(pattern).IsName && w.Classify(value).IsFunction {
		w.Consume(pattern)
		s := Symbol{Name: GetName(pattern), Node: n, Header: value, Body: functionBody.Find(value)}
		inner := w.RecordSymbol(s)
		w.WalkInFrame(inner, n, n.None())
		if declared != nil && inner.symbolNumber > 0 {
			w.Symbols[inner.symbolNumber-1].Type = declared
		}
		return
	}
	symbols := map[Node]int{}
	w.visitPatternNames(pattern, nil, func(name Node, _ *syntax.Expr) {
		w.Consume(name)
		if !w.InCode {
			symbols[name] = w.DefineVariable(n, GetName(name), nil, kind)
		}
	})
	// Walk the value first, because it may use a name that the pattern is about to shadow.
	if w.InCode {
		w.WalkChildren(n)
	} else {
		w.WalkInFrame(w.NewCodeFrame(), n, n.None())
	}
	if declared == nil {
		declared = w.Evaluate(value)
	}
	w.visitPatternNames(pattern, declared, func(name Node, value *syntax.Expr) {
		if w.InCode {
			w.Locals.Bind(GetText(name), value)
		} else if number := symbols[name]; number > 0 {
			s := &w.Symbols[number-1]
			s.Type = value
			if !typ.Exists() {
				w.assignmentCounts[MemberKey{s.Container, s.Name}] = 1
			}
		}
	})
}

const functionBody Query = ".body | function_body"

// DefineVariable adds a variable symbol. It returns the symbol's index plus one, or 0 if it has no name.
func (w *Walker) DefineVariable(definition Node, name string, typ *syntax.Expr, kind syntax.Kind) int {
	if kind == syntax.Variable && w.InType {
		kind = syntax.Field
	}
	w.Variables[MemberKey{w.Class, name}] = true
	s := syntax.Symbol{Name: name, Kind: kind, Type: typ}
	return w.RecordSymbol(Symbol{Symbol: s, Node: definition, Body: definition.None()}).symbolNumber
}

// DefineField adds a field of the current class that a method's parameter or assignment declares, unless the field
// already exists.
func (w *Walker) DefineField(definition Node, name string, typ *syntax.Expr) {
	if w.Variables[MemberKey{w.Class, name}] || w.Class == "" {
		return
	}
	outer := w.Frame
	w.Container, w.InType = w.ClassContainer, true
	w.DefineVariable(definition, name, typ, syntax.Field)
	w.Frame = outer
}

// FindRecentSymbol searches the most recent symbols, and returns nil if there is no match. The pointer is valid
// until the next symbol is added.
func (w *Walker) FindRecentSymbol(container, name string) *syntax.Symbol {
	const maxLookback = 256
	for i := len(w.Symbols) - 1; i >= max(0, len(w.Symbols)-maxLookback); i-- {
		if s := &w.Symbols[i]; s.Name == name && s.Container == container {
			return s
		}
	}
	return nil
}

// AssignField is DefineField for an assignment. It adds value to the possible values of a field that has no declared
// type.
func (w *Walker) AssignField(definition Node, name string, declared, value *syntax.Expr) {
	count := len(w.Symbols)
	w.DefineField(definition, name, cmp.Or(declared, value))
	if len(w.Symbols) > count && declared == nil {
		w.Symbols[count].Modifiers |= syntax.AssignmentOnly
		w.assignmentCounts[MemberKey{w.ClassContainer, name}] = 1
	} else if s := w.FindRecentSymbol(w.ClassContainer, name); s != nil && s.Kind == syntax.Field {
		w.addValue(s, value)
	}
}

// addValue adds a possible value to a variable symbol, unless the symbol has a declared type.
func (w *Walker) addValue(s *syntax.Symbol, value *syntax.Expr) {
	const maxValues = 8
	name := MemberKey{s.Container, s.Name}
	if count := w.assignmentCounts[name]; value != nil && (s.Type == nil || 0 < count && count < maxValues) {
		s.Type = w.newUnion(s.Type, value)
		w.assignmentCounts[name]++
	}
}

// ReadAssignment reads an assignment in a language where the first assignment declares the variable.
func (w *Walker) ReadAssignment(n, target, typ, value Node) {
	if w.Variables[MemberKey{w.Class, GetText(target)}] && !w.InCode {
		w.WalkChildren(n)
		if s := w.FindRecentSymbol(w.Container, GetText(target)); s != nil && !s.Kind.IsCallable() && s.Modifiers&syntax.Alias == 0 {
			w.addValue(s, w.Evaluate(value))
		}
		return
	}
	w.Declare(n, target, typ, value, builder.InferKindFromCase(GetText(target)))
}

// IsSelf reports whether n is one of the grammar's keywords for self.
func (w *Walker) IsSelf(n Node) bool {
	const maxSelfBytes = 8 // avoids hashing the text of a long expression
	return len(GetText(n)) <= maxSelfBytes && w.Grammar.self[GetText(n)]
}

// GetName returns a definition's name, without quotes or a leading dollar sign.
func GetName(n Node) string {
	if n.Type() == "variable_name" {
		return strings.TrimPrefix(n.Text(), "$")
	}
	return strings.ReplaceAll(Unquote(n), "::", ".")
}
