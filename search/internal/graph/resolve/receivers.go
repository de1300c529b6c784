package resolve

import (
	"slices"

	"tessera/internal/syntax"
	"tessera/search/internal/graph/source"
)

// An implicitReceiver is an object whose members a lambda or an extension function uses without a qualifier.
type implicitReceiver struct {
	value  *Value // nil if its type is unknown
	exists bool   // false for a lambda without a receiver
}

// listReceivers evaluates the implicit receivers of a [syntax.OpName] or [syntax.OpSelf], innermost first.
func (r *TypeEvaluator) listReceivers(env *Env, e *syntax.Expr) (values []*Value) {
	for node := e.Arg(0); node != nil; node = node.Operand {
		if receiver := env.receivers.Get(node, func() implicitReceiver { return r.evalReceiver(env, node.Arg(0)) }); receiver.exists {
			values = append(values, receiver.value)
		}
	}
	return values
}

func (r *TypeEvaluator) evalReceiver(env *Env, typ *syntax.Expr) implicitReceiver {
	exists := true
	if typ.Is(syntax.OpParameter) {
		function := r.calls.findSignature(r.Eval(env, typ.Operand), true)
		if function == nil {
			return implicitReceiver{exists: typ.Operand.Is(syntax.OpExpected) && r.mayPassReceiver(env.File, typ.Operand.Operand)}
		}
		env = function.Env
		typ, exists = function.TypeExpr.Receiver()
	}
	v := r.Eval(env, typ)
	if v == nil && typ.Is(syntax.OpNamed) && len(r.Symbols.FindDefinitions(typ.Name, source.MatchAny)) == 0 {
		v = &Value{Entity: NewExternal(typ.Name)}
	}
	return implicitReceiver{v, exists}
}

// mayPassReceiver reports whether any function with the callee's name accepts a lambda with a receiver.
func (r *TypeEvaluator) mayPassReceiver(f *File, call *syntax.Expr) bool {
	if !call.Is(syntax.OpCall) || call.Operand == nil {
		return false
	}
	callee := call.Operand
	if callee.Op == syntax.OpGeneric && callee.Operand != nil {
		callee = callee.Operand
	}
	passesReceiver := func(s *syntax.Symbol) bool {
		return s.Type.Is(syntax.OpFunc) && slices.ContainsFunc(s.Type.Args, hasReceiver)
	}
	return slices.ContainsFunc(r.Stdlib.openStubs(f.Spec).FindByName(callee.Name), passesReceiver) ||
		slices.ContainsFunc(r.Symbols.FindDefinitions(callee.Name, source.MatchAny), func(d Definition) bool { return passesReceiver(d.Symbol) })
}

func hasReceiver(parameter *syntax.Expr) (ok bool) {
	if parameter.Is(syntax.OpOptional) {
		parameter = parameter.Operand
	}
	if parameter.Is(syntax.OpFunc) {
		_, ok = parameter.Receiver()
	}
	return ok
}

// selectImplicit resolves an unqualified name that may be a member of an implicit receiver.
func (r *Selector) selectImplicit(env *Env, e *syntax.Expr, usage Usage) Selection {
	s := r.selectName(env, e.Name, usage)
	if s.IsDefined() && s.Kind == syntax.Function && s.File == env.File && env.File.hasFunction(s.Container) {
		return s // a local function
	}
	// A receiver whose members are not all known may have one with this name.
	var hasUnknownType, hasUnknownMembers bool
	for _, v := range r.Types.listReceivers(env, e) {
		if member := r.selectMember(env.File, v, e.Name, usage); member.Exists() && usage.isCompatible(member) {
			s = member
			break
		}
		hasUnknownType = hasUnknownType || v == nil || v.IsOpaque
		hasUnknownMembers = hasUnknownMembers || v == nil || !v.IsDefined() || r.Hierarchy.hasUnknownAncestor(v.Entity)
	}
	isMember := func(d Definition) bool { return d.Kind.IsMember() && !d.IsConstructor() }
	if hasUnknownType && slices.ContainsFunc(r.Symbols.FindDefinitions(e.Name, source.MatchAny), isMember) {
		return Selection{}
	}
	s.IsAmbiguous = s.IsAmbiguous || hasUnknownMembers && s.IsDefined() && s.ReceiverType == nil && s.Kind.IsMember()
	return s
}

// isCompatible reports whether the member s can be used as u describes. If not, the name denotes something in an outer scope.
func (u Usage) isCompatible(s Selection) bool {
	if !s.Kind.IsCallable() {
		return !u.IsCall || s.Kind.IsType() || s.Type.Is(syntax.OpFunc)
	}
	return s.IsAccessor || u.IsCall && (!u.Args.Is(syntax.OpTuple) || !s.IsDefined() || !s.Type.Is(syntax.OpFunc) || s.Type.AcceptsArgCount(len(u.Args.Args)))
}
