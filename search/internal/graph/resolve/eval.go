package resolve

import (
	"cmp"
	"slices"

	"tessera/internal/syntax"
	"tessera/internal/util/lazy"
	"tessera/search/internal/graph/qname"
)

// A TypeEvaluator infers the types of expressions and of selected definitions.
type TypeEvaluator struct {
	*Resolver
	selfValues   lazy.Map[*syntax.Symbol, *Value]
	isEvaluating lazy.Map[*syntax.Symbol, bool]
}

// Eval returns the type of e.
func (r *TypeEvaluator) Eval(env *Env, e *syntax.Expr) *Value {
	if e == nil || !r.budget.enter() {
		return nil
	}
	defer r.budget.leave()
	switch f := env.File; e.Op {
	case syntax.OpName, syntax.OpMember, syntax.OpGeneric:
		return r.evalSelection(f, r.Selector.SelectExpr(env, e, Usage{}))
	case syntax.OpCall: // cached, or each link of a call chain would evaluate it again
		return env.callResults.Get(e, func() *Value { return r.calls.inferResult(env, e) })
	case syntax.OpSelf:
		if receivers := r.listReceivers(env, e); len(receivers) > 0 {
			return receivers[0]
		} else if env.Self != nil {
			return env.Self
		}
		return r.getSelf(f, r.Scopes.findContainerType(env, e.Name))
	case syntax.OpSuper:
		if self := r.getSelf(f, r.Scopes.findContainerType(env, e.Name)); self != nil && self.Exists() {
			super := *self
			super.isSuper = true
			return &super
		}
	case syntax.OpIndex, syntax.OpElement, syntax.OpKey, syntax.OpUnwrap:
		container := r.Eval(env, e.Operand)
		if container.Is(syntax.OpTuple) && e.N > 0 {
			return r.evalTupleElement(f, container, e.N-1)
		}
		return r.evalElement(f, container, e.Op)
	case syntax.OpUnion:
		return r.narrowUnion(env, e, newUnion(r.evalAll(env, e.Args)))
	case syntax.OpModule:
		if e.Operand != nil {
			return r.evalSelection(f, f.Rules.SelectModulePath(env, e.Operand))
		}
		return r.evalSelection(f, Selection{Entity: r.Imports.ResolveModule(f, syntax.Import{Path: e.Name})})
	case syntax.OpVariant:
		return r.evalPattern(env, e)
	case syntax.OpTupleElement:
		return r.evalTupleElement(f, r.Eval(env, e.Operand), e.N)
	case syntax.OpExpected:
		return r.calls.inferExpectedType(env, e.Operand, e.N, e.Arg(0))
	case syntax.OpParameter:
		function := r.Eval(env, e.Operand)
		if e.Arg(0) != nil && function.Is(syntax.OpFunc) && len(function.TypeExpr.Parameters()) == 0 {
			return r.Eval(env, e.Arg(0))
		}
		return r.calls.evalParameter(function, e.N)
	case syntax.OpNamed:
		return r.instantiateType(f, r.ResolveTypeName(env, e), r.evalAll(env, e.Args))
	case syntax.OpTypeParameter:
		return r.evalTypeParameter(env, e)
	case syntax.OpOptional, syntax.OpRest:
		return r.Eval(env, e.Operand)
	case syntax.OpList, syntax.OpMap, syntax.OpTuple, syntax.OpFunc, syntax.OpRecord:
		return &Value{TypeExpr: e, Env: env}
	}
	return nil
}

func (r *TypeEvaluator) evalAll(env *Env, exprs []*syntax.Expr) []*Value {
	values := make([]*Value, len(exprs))
	for i, e := range exprs {
		values[i] = r.Eval(env, e)
	}
	return values
}

// evalOperand returns the element type of a list, or the result type of a function.
func (r *TypeEvaluator) evalOperand(v *Value) *Value { return r.Eval(v.Env, v.TypeExpr.Operand) }

// evalEntity returns the named type of e, without its type arguments.
func (r *TypeEvaluator) evalEntity(env *Env, e *syntax.Expr) Entity {
	if v := r.Eval(env, e); v != nil {
		return v.Entity
	}
	return Entity{}
}

func (r *TypeEvaluator) evalTypeParameter(env *Env, e *syntax.Expr) *Value {
	switch v, isBound := env.typeArgs[e.Name]; {
	// A default that refers to other type parameters is rarely overridden.
	case v == nil && env.isInstantiated && e.Arg(0) != nil && (!isBound || (&Env{}).hasUnboundParameter(e.Arg(0), maxTypeDepth)):
		return r.Eval(env, e.Arg(0))
	case isBound && (v != nil || e.Operand == nil):
		return v
	case e.Operand != nil:
		return r.Eval(env, e.Operand)
	case env.isInstantiated && e.Name != syntax.Wildcard:
		return nil
	}
	return r.Stdlib.NewValue(env.File, env.File.Spec.RootType)
}

// ResolveTypeName resolves e.Name as a type, qualified by e.Operand if that is set.
func (r *TypeEvaluator) ResolveTypeName(env *Env, e *syntax.Expr) (typ Entity) {
	f := env.File
	switch {
	case f.IsStub:
		return cmp.Or(r.Stdlib.FindStub(f.Spec, e.Name), NewExternal(e.Name))
	case e.Operand == nil:
		if typ = r.Scopes.LookupType(f, env.Scope, e.Name); !typ.IsKnown() {
			typ = r.Stdlib.lookupBuiltin(f, e.Name, false)
		}
	case e.Operand.Op == syntax.OpName:
		typ = r.Members.Find(r.Scopes.LookupQualifier(f, env.Scope, e.Operand.Name), e.Name)
	default:
		typ = r.Members.Find(r.evalEntity(env, e.Operand), e.Name)
	}
	return r.Stdlib.attachStub(f, unwrapModule(typ, e.Name))
}

// instantiateType returns an instance of typ as seen from f. Aliases are expanded.
func (r *TypeEvaluator) instantiateType(f *File, typ Entity, typeArgs []*Value) *Value {
	typ = r.Stdlib.attachStub(f, typ.preferType(true))
	isAlias, isOpen := typ.Exists() && typ.Modifiers&syntax.Alias != 0, typ.IsDefined() && !typ.File.Spec.HasClosedTypes
	switch {
	case isOpen && isAlias && !typ.Kind.IsType():
	case isOpen && (typ.Kind == syntax.Variable || typ.Kind == syntax.Constant) && !typ.hasAssignedMethods():
		return r.InstantiateClass(r.evalSelection(f, Selection{Entity: typ}))
	case typ.Category != External && (!typ.IsDefined() || !typ.IsTypeOrModule() && !typ.hasAssignedMethods()):
		return nil
	case !isAlias || typ.Type.Is(syntax.OpRecord):
		return &Value{Entity: typ, Args: typeArgs}
	}
	return r.Eval(newTypeEnv(&Value{Entity: typ, Args: typeArgs}), typ.Type)
}

// InstantiateClass returns an instance of class, which is a static value or a factory function.
func (r *TypeEvaluator) InstantiateClass(class *Value) *Value {
	if class == nil || !class.IsStatic {
		return r.calls.evalResult(class)
	}
	return class.toInstance()
}

// getSelf returns the instance of class that its own methods operate on.
func (r *TypeEvaluator) getSelf(f *File, class Entity) *Value {
	if !class.IsDefined() {
		return r.instantiateType(f, class, nil)
	}
	if self := r.selfValues[class.Symbol]; self != nil {
		return self
	}
	r.selfValues.Set(class.Symbol, &Value{Entity: class}) // terminates a cycle
	if class.Modifiers&syntax.Alias != 0 {
		r.selfValues.Set(class.Symbol, r.instantiateType(f, class, nil))
	} else {
		r.selfValues.Set(class.Symbol, &Value{Entity: class, Args: r.evalAll(&Env{File: class.File, Scope: class.Container}, class.TypeParameters)})
	}
	return r.selfValues[class.Symbol]
}

// listEnclosingSelves returns an instance of each type that encloses env, innermost first.
func (r *TypeEvaluator) listEnclosingSelves(env *Env) (selves []*Value) {
	classes := env.anonymousClasses
	for scope := env.Scope; scope != ""; scope = qname.GetParent(scope) {
		for len(classes) > 0 && len(classes[0].Container) >= len(scope) {
			selves, classes = append(selves, &Value{Entity: classes[0].ToEntity()}), classes[1:]
		}
		if d := env.File.FindType(scope); d.Exists() && d.Kind.IsType() {
			if self := r.getSelf(env.File, d.ToEntity()); self != nil {
				selves = append(selves, self)
			}
		}
	}
	return selves
}

// evalUnderlying follows named types to the unnamed type that defines them, if there is one.
func (r *TypeEvaluator) evalUnderlying(v *Value) *Value {
	const maxChainLength = 8
	for i := 0; i < maxChainLength && v != nil && v.Exists() && !v.IsStatic && v.Kind.IsType() && v.Type != nil; i++ {
		v = r.Eval(newTypeEnv(v), v.Type)
	}
	return v
}

// evalSelection returns the type of what s selects in f.
func (r *TypeEvaluator) evalSelection(f *File, s Selection) *Value {
	switch s.Entity = s.preferType(false); {
	case s.Value != nil || !s.IsKnown():
		return s.Value
	case s.Category == External && !s.Exists() && s.Receiver != nil && !s.Receiver.IsStatic:
		return newOpaqueValue(f, s.Path, s.Receiver.Args)
	case !s.Exists():
		return &Value{Entity: s.Entity, IsStatic: true}
	case (s.Modifiers&syntax.Getter != 0 || s.IsAccessor) && s.Type != nil:
		return r.Eval(r.newSelectionEnv(s), s.Type.Operand)
	case s.Kind == syntax.Module || s.hasAssignedMethods() && !s.Type.Is(syntax.OpNamed):
		return &Value{Entity: s.Entity, IsStatic: true}
	case s.Kind.IsType():
		v := r.instantiateType(s.File, s.Entity, s.typeArgs)
		if v != nil {
			v = new(*v)
			v.IsStatic = true
		}
		return v
	case s.Kind.IsCallable() && s.File.Spec.HasOptionalParentheses && s.Type.Is(syntax.OpFunc) && s.Type.AcceptsArgCount(0):
		return r.Eval(r.newSelectionEnv(s), s.Type.Operand)
	case s.Kind.IsCallable():
		s = s.listDeclaredSignatures(-1)[0]
	}
	if s.Type.Is(syntax.OpUnion) { // of assigned values, which may refer to the variable itself
		if r.isEvaluating[s.Symbol] {
			return nil
		}
		r.isEvaluating.Set(s.Symbol, true)
		defer delete(r.isEvaluating, s.Symbol)
	}
	return r.Eval(r.newSelectionEnv(s), s.Type)
}

// newSelectionEnv returns the environment of a selected definition, with the type arguments that s determines.
func (r *TypeEvaluator) newSelectionEnv(s Selection) *Env {
	env := NewEnv(s.File, qname.Join(s.QualifiedName(), s.File.getBlockScope(s.StartLine)))
	if s.Modifiers&syntax.Anonymous != 0 {
		env.anonymousClasses = s.File.getEnv(s.StartLine).anonymousClasses
	}
	owner := s.Receiver
	if s.ancestor != nil {
		if owner = r.Hierarchy.upcast(s.Receiver, s.ancestor); owner != nil && owner.Exists() {
			env.bindTypeArgs(owner)
		}
	}
	if s.Receiver != nil && s.Kind != syntax.Constant && (s.ancestor != nil || s.ReceiverType != nil) {
		env.Self = s.Receiver.toInstance()
		env.Self.isSuper = false
	}
	for i, parameter := range s.TypeParameters {
		env.typeArgs.Set(parameter.Name, (&Value{Args: s.typeArgs}).getArg(i))
	}
	r.calls.inferTypeArgs(env, s.ReceiverType, owner)
	return env
}

// narrowUnion applies the narrowing of e (see [syntax.NewNarrowedType]) to v. If the outcome is uncertain, it keeps all alternatives.
func (r *TypeEvaluator) narrowUnion(env *Env, e *syntax.Expr, v *Value) *Value {
	if e.Operand == nil || !v.Is(syntax.OpUnion) {
		return v
	}
	operands := r.Eval(env, e.Operand).listAlternatives()
	var remaining []*Value
	if e.N == syntax.NarrowByExclusion {
		remaining = slices.DeleteFunc(slices.Clone(v.Args), func(alternative *Value) bool {
			return slices.ContainsFunc(operands, func(typ *Value) bool { return r.Hierarchy.isSubtype(alternative, typ) })
		})
	} else {
		for _, operand := range operands {
			supertypes := slices.DeleteFunc(slices.Clone(v.Args), func(typ *Value) bool { return !r.Hierarchy.isSubtype(operand, typ) })
			if len(supertypes) == 0 {
				return v
			}
			remaining = append(remaining, supertypes...)
		}
	}
	if len(remaining) == 0 {
		return v
	}
	return newUnion(remaining)
}

// elementMembers are the members by which stubs declare the element types of a container.
var elementMembers = map[syntax.Op]string{syntax.OpIndex: "$index", syntax.OpElement: "$element", syntax.OpKey: "$key", syntax.OpUnwrap: "$unwrap"}

// evalElement returns the type that op extracts from a collection or wrapper.
func (r *TypeEvaluator) evalElement(f *File, v *Value, op syntax.Op) *Value {
	if v == nil || v.IsOpaque || v.IsStatic {
		return v // indexing a type instantiates it
	}
	if v.Is(syntax.OpUnion) {
		return mapToUnion(v.Args, func(alternative *Value) *Value { return r.evalElement(f, alternative, op) })
	}
	if member := r.Selector.selectMember(f, v, elementMembers[op], Usage{}); member.Exists() {
		return r.evalSelection(f, member)
	}
	for _, name := range f.Spec.ElementMethods[op] {
		if method := r.Selector.selectMember(f, v, name, Usage{IsCall: true}); method.IsDefined() && r.budget.enter() {
			defer r.budget.leave()
			switch result := r.calls.evalResult(r.evalSelection(f, method)); {
			case result.isShallowEqual(v):
			case slices.Contains(f.Spec.IteratorMethods, name):
				return r.evalElement(f, result, op)
			default:
				return result
			}
		}
	}
	if op == syntax.OpUnwrap {
		return v
	}
	switch v = r.evalUnderlying(v); {
	case v.Is(syntax.OpList) && op != syntax.OpKey:
		return r.evalOperand(v)
	case v.Is(syntax.OpList):
		return r.Stdlib.NewValue(f, "int")
	case v.Is(syntax.OpMap) && op == syntax.OpKey:
		return r.Eval(v.Env, v.TypeExpr.Arg(0))
	case v.Is(syntax.OpMap):
		return r.Eval(v.Env, v.TypeExpr.Arg(1))
	case v.Is(syntax.OpFunc) && op == syntax.OpKey: // a push iterator, which passes each element to a callback
		return r.calls.evalParameter(r.calls.evalParameter(v, 0), 0)
	case v.Is(syntax.OpFunc) && op == syntax.OpElement:
		return r.calls.evalParameter(r.calls.evalParameter(v, 0), 1)
	case v.Is(syntax.OpFunc): // the index is a type argument
		return v
	case v != nil && v.Category == External:
		return newOpaqueValue(f, v.Path, v.Args)
	}
	return nil
}

// evalTupleElement returns the type at an index of a tuple, or the element type of a destructured collection.
func (r *TypeEvaluator) evalTupleElement(f *File, v *Value, index int) *Value {
	if v.Is(syntax.OpUnion) {
		return mapToUnion(v.Args, func(alternative *Value) *Value { return r.evalTupleElement(f, alternative, index) })
	}
	if tuple := r.evalUnderlying(v); tuple.Is(syntax.OpTuple) {
		return r.Eval(tuple.Env, tuple.TypeExpr.Arg(index))
	}
	return r.evalElement(f, v, syntax.OpElement)
}

// evalPattern returns the fields that a [syntax.OpVariant] destructures, as a tuple or a record.
// The matched value determines the type arguments; if it is unknown, the pattern determines the type.
func (r *TypeEvaluator) evalPattern(env *Env, e *syntax.Expr) *Value {
	matched, pattern := r.Eval(env, e.Operand), e.Arg(0)
	if pattern == nil {
		return nil
	}
	v := matched
	if s := r.Selector.selectMember(env.File, matched, pattern.Name, Usage{}); s.Exists() {
		v = r.evalSelection(env.File, s)
	} else if typ := r.Eval(env, pattern); matched == nil || matched.IsOpaque || typ != nil && !isSameType(typ.Entity, matched.Entity) {
		v = typ
	}
	switch {
	case v.Is(syntax.OpFunc) && v.TypeExpr.Arg(0).Is(syntax.OpField):
		return &Value{TypeExpr: &syntax.Expr{Op: syntax.OpRecord, Args: v.TypeExpr.Args}, Env: v.Env}
	case matched != nil && matched.IsOpaque && v.Is(syntax.OpFunc) && v.Env.File.IsStub:
		return matched
	case v.Is(syntax.OpFunc):
		return &Value{TypeExpr: &syntax.Expr{Op: syntax.OpTuple, Args: v.TypeExpr.Args}, Env: v.Env}
	case v != nil && v.IsStatic && v.IsDefined():
		return v.toInstance()
	case v != nil && v.IsStatic: // a library type, which may contain any of its inputs
		return newOpaqueValue(env.File, v.Path, []*Value{matched})
	}
	return v
}

// mayContainMember reports whether one of values, or a type nested in it, may have a member called name that the corpus defines.
func (r *TypeEvaluator) mayContainMember(f *File, values []*Value, name string) bool {
	if !r.budget.enter() {
		return true
	}
	defer r.budget.leave()
	return slices.ContainsFunc(values, func(v *Value) bool {
		switch {
		case v == nil:
			return true
		case v.Is(syntax.OpFunc), v.Is(syntax.OpList):
			return r.mayContainMember(f, []*Value{r.evalOperand(v)}, name)
		case v.Is(syntax.OpMap), v.Is(syntax.OpTuple):
			return r.mayContainMember(f, r.evalAll(v.Env, v.TypeExpr.Args), name)
		}
		return !v.Is(syntax.OpUnion) && v.Category != External && !r.Selector.selectMember(f, v, name, Usage{}).IsOutsideCorpus() || r.mayContainMember(f, v.Args, name)
	})
}
