package builder

import (
	"slices"

	"tessera/internal/syntax"
)

// An ExprPool interns the frequent expressions of a file, so that each is stored once.
type ExprPool struct{ exprs map[exprKey]*syntax.Expr }

type exprKey struct {
	op          syntax.Op
	owner, name string
	count       int
}

func (s *ExprPool) intern(key exprKey) *syntax.Expr {
	e := s.exprs[key]
	if e != nil {
		return e
	}
	e = &syntax.Expr{Op: key.op, Name: key.name}
	if key.owner != "" {
		e.Operand = s.InternLeaf(syntax.OpName, key.owner)
	}
	if key.count > 0 {
		e.Args = make([]*syntax.Expr, key.count)
	}
	if s.exprs == nil {
		s.exprs = map[exprKey]*syntax.Expr{}
	}
	s.exprs[key] = e
	return e
}

// InternLeaf returns an expression that consists of a name only.
func (s *ExprPool) InternLeaf(op syntax.Op, name string) *syntax.Expr {
	return s.intern(exprKey{op: op, name: name})
}

// InternQualified returns the expression for the member name of owner.
func (s *ExprPool) InternQualified(op syntax.Op, owner, name string) *syntax.Expr {
	return s.intern(exprKey{op: op, owner: owner, name: name})
}

// InternUnknownTuple returns a tuple of count unknown values.
func (s *ExprPool) InternUnknownTuple(count int) *syntax.Expr {
	return s.intern(exprKey{op: syntax.OpTuple, count: count})
}

// A baseClause is a supertype that is named at some offset.
type baseClause struct {
	typ    *syntax.Expr
	offset int
}

// AddBase adds a supertype to the innermost type or module around offset, which may be defined later. A nil typ
// means unknown.
func (b *Builder) AddBase(typ *syntax.Expr, offset int) {
	b.bases = append(b.bases, baseClause{typ, offset})
}

func (b *Builder) assignBases() {
	if len(b.bases) == 0 {
		return
	}
	var types, enclosing []int
	for i := range b.Symbols {
		if kind := b.Symbols[i].Kind; kind.IsType() || kind == syntax.Module {
			types = append(types, i)
		}
	}
	slices.SortStableFunc(types, func(i, j int) int { return b.Spans[i].Start - b.Spans[j].Start })
	slices.SortStableFunc(b.bases, func(x, y baseClause) int { return x.offset - y.offset })
	for _, base := range b.bases {
		for len(types) > 0 && b.Spans[types[0]].Start <= base.offset {
			enclosing, types = append(enclosing, types[0]), types[1:]
		}
		for len(enclosing) > 0 && b.Spans[enclosing[len(enclosing)-1]].End <= base.offset {
			enclosing = enclosing[:len(enclosing)-1]
		}
		if len(enclosing) > 0 {
			subtype := &b.Symbols[enclosing[len(enclosing)-1]]
			subtype.Bases = append(subtype.Bases, base.typ)
		}
	}
}

// AddImpl adds an implementation block that spans the offsets [start, end).
func (b *Builder) AddImpl(impl syntax.Impl, start, end int) {
	impl.StartLine, impl.EndLine = b.FindLine(start), b.FindLine(max(start, end-1))
	b.Impls = append(b.Impls, impl)
}

// NewBaseType returns the type that a reference names.
func NewBaseType(r syntax.Ref) *syntax.Expr {
	if r.Qualifier != "" && r.Receiver == nil {
		return nil
	}
	return &syntax.Expr{Op: syntax.OpNamed, Operand: r.Receiver, Name: r.Name}
}
