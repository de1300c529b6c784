package shard

import (
	"slices"

	"tessera/internal/syntax"
)

// An expression is encoded as an integer. Zero means nil, and a positive value is the 1-based post-order index of an
// earlier expression in the record. A negative value starts a new expression: its complement contains these flags
// for the fields that follow, and above them the op.
const (
	exprHasN = 1 << iota
	exprHasName
	exprHasOperand
	exprHasArgs
	exprOpShift = iota
)

func selectFlag(condition bool, flag int) int {
	if condition {
		return flag
	}
	return 0
}

func (w *recordWriter) writeExpr(e *syntax.Expr) {
	if e == nil {
		w.writeInts(0)
		return
	}
	if number, seen := w.exprs[e]; seen {
		w.writeInts(number)
		return
	}
	w.writeInts(^(int(e.Op)<<exprOpShift | selectFlag(e.N != 0, exprHasN) | selectFlag(e.Name != "", exprHasName) |
		selectFlag(e.Operand != nil, exprHasOperand) | selectFlag(len(e.Args) > 0, exprHasArgs)))
	if e.N != 0 {
		w.writeInts(e.N)
	}
	if e.Name != "" {
		w.writeStrings(e.Name)
	}
	if e.Operand != nil {
		w.writeExpr(e.Operand)
	}
	if len(e.Args) > 0 {
		w.writeExprList(e.Args)
	}
	w.exprs[e] = len(w.exprs) + 1
}

func (w *recordWriter) writeExprList(list []*syntax.Expr) {
	w.writeInts(len(list))
	for _, e := range list {
		w.writeExpr(e)
	}
}

// An exprReader stores a record's expressions in a flat table, and materializes them on demand.
type exprReader struct {
	flatExprs []flatExpr
	// args contains the indexes of all arguments, and pending those of the expressions being decoded.
	args, pending []int
	materialized  []*syntax.Expr
	// preallocated is a batch of unused expressions.
	preallocated []syntax.Expr
}

type flatExpr struct {
	op                 syntax.Op
	n, name, operand   int
	firstArg, argCount int
}

func (r *exprReader) reset() {
	clear(r.materialized)
	*r = exprReader{flatExprs: r.flatExprs[:0], args: r.args[:0], pending: r.pending[:0], materialized: r.materialized[:0]}
}

func (r *recordReader) readExpr() *syntax.Expr { return r.getExpr(r.readExprIndex()) }

func (r *recordReader) readExprIndex() int {
	header := r.readInt()
	if header > len(r.flatExprs) {
		r.isMalformed = true
		return 0
	}
	if header >= 0 {
		return header
	}
	header = ^header
	e := flatExpr{op: syntax.Op(header >> exprOpShift)}
	r.isMalformed = r.isMalformed || !e.op.IsValid()
	if header&exprHasN != 0 {
		e.n = r.readInt()
	}
	if header&exprHasName != 0 {
		e.name = r.readStringIndex()
	}
	if header&exprHasOperand != 0 {
		e.operand = r.readExprIndex()
	}
	if header&exprHasArgs != 0 {
		outer := len(r.pending)
		for n := r.readCount(); n > 0 && !r.isMalformed; n-- {
			number := r.readExprIndex()
			r.pending = append(r.pending, number)
		}
		e.firstArg, e.argCount = len(r.args), len(r.pending)-outer
		r.args, r.pending = append(r.args, r.pending[outer:]...), r.pending[:outer]
	}
	r.flatExprs = append(r.flatExprs, e)
	return len(r.flatExprs)
}

func (r *recordReader) getExpr(number int) *syntax.Expr {
	if number == 0 {
		return nil
	}
	if number > len(r.materialized) {
		r.materialized = append(r.materialized, make([]*syntax.Expr, len(r.flatExprs)-len(r.materialized))...)
	}
	if e := r.materialized[number-1]; e != nil {
		return e
	}
	if len(r.preallocated) == 0 {
		r.preallocated = make([]syntax.Expr, 16)
	}
	stored, e := r.flatExprs[number-1], &r.preallocated[0]
	r.materialized[number-1], r.preallocated = e, r.preallocated[1:]
	e.Op, e.N, e.Name, e.Operand = stored.op, stored.n, r.getString(stored.name), r.getExpr(stored.operand)
	if stored.argCount > 0 {
		e.Args = make([]*syntax.Expr, stored.argCount)
		for i := range e.Args {
			e.Args[i] = r.getExpr(r.args[stored.firstArg+i])
		}
	}
	return e
}

func (r *recordReader) readExprList() (list []*syntax.Expr) {
	for n := r.readCount(); n > 0 && !r.isMalformed; n-- {
		list = append(list, r.readExpr())
	}
	return list
}

// The header of a symbol's type information contains these flags for its optional fields, and above them its
// modifiers.
const (
	typeHasParameters = 1 << iota
	typeHasBases
	typeModifiersShift = iota
)

func encodeTypeHeader(t *syntax.TypeInfo) int {
	return int(t.Modifiers)<<typeModifiersShift |
		selectFlag(len(t.TypeParameters) > 0 || t.ReceiverType != nil, typeHasParameters) | selectFlag(len(t.Bases) > 0, typeHasBases)
}

func (w *recordWriter) appendTypes(dst []byte, o *syntax.Outline) []byte {
	isTyped := func(s syntax.Symbol) bool { return s.Type != nil || encodeTypeHeader(&s.TypeInfo) != 0 }
	if len(o.Impls) == 0 && !slices.ContainsFunc(o.Symbols, isTyped) {
		return dst
	}
	return w.appendRecord(dst, func() {
		for i := range o.Symbols {
			t := &o.Symbols[i].TypeInfo
			header := encodeTypeHeader(t)
			w.writeInts(header)
			w.writeExpr(t.Type)
			if header&typeHasParameters != 0 {
				w.writeExprList(t.TypeParameters)
				w.writeExpr(t.ReceiverType)
			}
			if header&typeHasBases != 0 {
				w.writeExprList(t.Bases)
			}
		}
		w.writeInts(len(o.Impls))
		for _, impl := range o.Impls {
			w.writeExpr(impl.Type)
			w.writeExpr(impl.Base)
			w.writeStrings(impl.Container)
			w.writeInts(impl.StartLine, impl.EndLine-impl.StartLine)
		}
	})
}

// AddTypes adds the symbols' types and the impls to o, which [Shard.ReadOutline] returned for file.
func (s *Shard) AddTypes(file int, o *syntax.Outline) error {
	f := &s.Files[file]
	return s.readRecord(f.types, f.refs, func(r *recordReader) {
		for i := range o.Symbols {
			t, header := &o.Symbols[i].TypeInfo, r.readInt()
			t.Modifiers, t.Type = syntax.Modifiers(header>>typeModifiersShift), r.readExpr()
			if header&typeHasParameters != 0 {
				t.TypeParameters, t.ReceiverType = r.readExprList(), r.readExpr()
			}
			if header&typeHasBases != 0 {
				t.Bases = r.readExprList()
			}
		}
		for range r.readCount() {
			impl := syntax.Impl{Type: r.readExpr(), Base: r.readExpr(), Container: r.readString(), StartLine: r.readInt()}
			impl.EndLine = impl.StartLine + r.readInt()
			o.Impls = append(o.Impls, impl)
		}
	})
}
