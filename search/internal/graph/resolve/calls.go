package resolve

import (
	"cmp"
	"maps"
	"slices"

	"tessera/internal/syntax"
	"tessera/search/internal/graph/qname"
)

// A callInferrer infers the result types and type arguments of calls.
type callInferrer struct{ *Resolver }

func (r *callInferrer) selectCallee(env *Env, call *syntax.Expr) Selection {
	s := r.Selector.SelectExpr(env, call.Operand, Usage{IsCall: true, Args: call, Env: env})
	if s.Value != nil && s.Value.Category == FileModule {
		s = Selection{Entity: s.Value.Entity}
	}
	if s.Category == FileModule {
		s.Entity = unwrapModule(s.Entity, call.Operand.Name)
	}
	s.Entity = s.preferType(false)
	return s
}

func (r *callInferrer) inferResult(env *Env, call *syntax.Expr) *Value {
	f, s := env.File, r.selectCallee(env, call)
	if s.Exists() && s.Kind.IsCallable() && !s.hasAssignedMethods() {
		if !s.Type.Is(syntax.OpFunc) {
			return r.evalResult(r.Types.evalSelection(f, s))
		}
		if v := s.File.Rules.InferCallResult(env, call, s); v != nil {
			return v
		}
		v := r.Overloads.evalSignatures(env, call, s, func(s Selection) *Value { return r.Types.Eval(r.newCalleeEnv(env, call, s), s.Type.Operand) })
		if s.Modifiers&syntax.Getter != 0 && v != nil && (v.IsStatic || r.findSignature(v, false) != nil) {
			return r.Types.InstantiateClass(v)
		}
		return v
	}
	v := r.Types.evalSelection(f, s)
	switch {
	case v == nil && s.IsAbsent:
		return newOpaqueValue(f, "", append(r.Types.evalAll(env, call.Args), nil))
	case v == nil:
		return nil
	case v.IsStatic && (v.Exists() || v.TypeExpr != nil):
		return r.inferInstance(env, call, v.toInstance())
	case v.Category == External && v.IsStatic && qname.IsCapitalized(qname.GetLast(v.Path)) && !f.Spec.ExportsByCase:
		return r.Types.instantiateType(f, v.Entity, s.typeArgs)
	case v.Category == External && (v.IsStatic || v.IsOpaque):
		return newOpaqueValue(f, v.Path, slices.Concat(v.Args, s.typeArgs, r.Types.evalAll(env, call.Args)))
	case call.Operand.Op == syntax.OpSelf, // cls()
		call.Operand.Op == syntax.OpNamed && f.Spec.HasDisjointMembers && r.findSignature(v, false) == nil, // a tuple struct
		s.Exists() && s.Kind == syntax.Constant && v.Exists() && v.Kind == syntax.Enum,                     // a variant with fields
		s.Exists() && s.Kind == syntax.Field && f.Spec.HasFieldAccessors && r.findSignature(v, false) == nil:
		return v
	}
	if function := r.findSignature(v, false); function != nil {
		return r.Types.Eval(r.newFunctionValueEnv(env, call, function), function.TypeExpr.Operand)
	}
	return r.evalResult(v)
}

// evalResult returns the result type of v, regardless of arguments.
func (r *callInferrer) evalResult(v *Value) *Value {
	if function := r.findSignature(v, false); function != nil {
		return r.Types.evalOperand(function)
	}
	if v != nil && v.Category == External && !v.Exists() {
		return &Value{Entity: v.Entity, IsOpaque: true, Args: v.Args}
	}
	return nil
}

// evalParameter returns the type of the parameter of v at index.
func (r *callInferrer) evalParameter(v *Value, index int) *Value {
	if v != nil && v.IsOpaque {
		return v
	}
	if function := r.findSignature(v, true); function != nil {
		return r.Types.Eval(function.Env, function.TypeExpr.FindParameterType(index))
	}
	return nil
}

// inferInstance sets the missing type arguments of instance from the arguments of its constructor call, and returns it.
func (r *callInferrer) inferInstance(env *Env, call *syntax.Expr, instance *Value) *Value {
	if !instance.Exists() || len(instance.Args) > 0 || len(instance.TypeParameters) == 0 {
		return instance
	}
	if constructor := r.selectConstructor(env, call, instance); constructor.Exists() {
		calleeEnv := r.newCalleeEnv(env, call, constructor)
		for _, parameter := range instance.TypeParameters {
			instance.Args = append(instance.Args, calleeEnv.typeArgs[parameter.Name])
		}
	}
	return instance
}

func (r *callInferrer) selectConstructor(env *Env, call *syntax.Expr, v *Value) Selection {
	var candidates []Selection
	for _, s := range slices.Concat(v.File.FindByName(v.Name), v.File.FindByName(v.File.Spec.ConstructorName)) {
		if s.Container == v.QualifiedName() && s.Type.Is(syntax.OpFunc) {
			candidates = append(candidates, Selection{Entity: Definition{v.File, s}.ToEntity(), Receiver: v, ancestor: &ancestor{Entity: v.Entity}})
		}
	}
	return r.Overloads.selectBest(candidates, Usage{IsCall: true, Args: call, Env: env})
}

// newCalleeEnv returns the environment of the function s, with the type arguments that the arguments of call imply.
func (r *callInferrer) newCalleeEnv(env *Env, call *syntax.Expr, s Selection) *Env {
	calleeEnv := r.Types.newSelectionEnv(s)
	for i, arg := range call.Args {
		parameter := findParameterType(env.File, call, i, s.Type)
		if !calleeEnv.hasUnboundParameter(parameter, maxTypeDepth) {
			continue
		}
		v := r.Types.Eval(env, arg)
		if len(call.Args) == len(s.Type.Args) && s.Type.Arg(i).Is(syntax.OpRest) && v.Is(syntax.OpList) {
			v = r.Types.evalOperand(v) // a list is passed as the variadic arguments
		}
		r.inferTypeArgs(calleeEnv, parameter, v)
	}
	return calleeEnv
}

// newFunctionValueEnv is newCalleeEnv for a function value.
func (r *callInferrer) newFunctionValueEnv(env *Env, call *syntax.Expr, function *Value) *Env {
	if !function.Env.hasUnboundParameter(function.TypeExpr, maxTypeDepth) {
		return function.Env
	}
	calleeEnv := *function.Env
	calleeEnv.typeArgs, calleeEnv.callResults, calleeEnv.receivers = maps.Clone(calleeEnv.typeArgs), nil, nil
	for i, arg := range call.Args {
		if parameter := function.TypeExpr.FindParameterType(i); calleeEnv.hasUnboundParameter(parameter, maxTypeDepth) {
			r.inferTypeArgs(&calleeEnv, parameter, r.Types.Eval(env, arg))
		}
	}
	return &calleeEnv
}

// findParameterType returns the type of the parameter of function that receives call.Args[index].
func findParameterType(f *File, call *syntax.Expr, index int, function *syntax.Expr) *syntax.Expr {
	if f.Spec.HasTrailingLambdas && index == len(call.Args)-1 && call.Args[index].Is(syntax.OpFunc) {
		index = max(index, len(function.Parameters())-1)
	}
	return function.FindParameterType(index)
}

// inferTypeArgs binds the type parameters in typ, in env, so that v has that type.
func (r *callInferrer) inferTypeArgs(env *Env, typ *syntax.Expr, v *Value) {
	if v == nil || !env.hasUnboundParameter(typ, maxTypeDepth) || !r.budget.enter() {
		return
	}
	defer r.budget.leave()
	switch op := typ.Op; {
	case op == syntax.OpUnion: // a bare type parameter matches only what the other alternatives leave unbound
		for _, isBare := range [...]bool{false, true} {
			for _, alternative := range typ.Args {
				if alternative.Is(syntax.OpTypeParameter) == isBare {
					r.inferTypeArgs(env, alternative, v)
				}
			}
		}
	case op == syntax.OpTypeParameter:
		if !v.isNull() {
			env.typeArgs.Set(typ.Name, v)
			r.inferTypeArgs(env, typ.Operand, v) // the bound, as in S ~[]E
		}
	case v.Is(syntax.OpUnion) && op != syntax.OpOptional:
		for _, alternative := range v.Args {
			r.inferTypeArgs(env, typ, alternative)
		}
	case op == syntax.OpOptional, op == syntax.OpRest:
		r.inferTypeArgs(env, typ.Operand, v)
	case op == syntax.OpList:
		r.inferTypeArgs(env, typ.Operand, r.Types.evalElement(env.File, v, syntax.OpElement))
	case op == syntax.OpFunc:
		if function := r.findSignature(v, true); function != nil {
			r.inferPairwise(env, typ.Parameters(), r.Types.evalAll(function.Env, function.TypeExpr.Parameters()))
			r.inferTypeArgs(env, typ.Operand, r.Types.evalOperand(function))
		}
	case op == syntax.OpMap, op == syntax.OpTuple:
		if v = r.Types.evalUnderlying(v); v.Is(op) {
			r.inferPairwise(env, typ.Args, r.Types.evalAll(v.Env, v.TypeExpr.Args))
		}
	case op == syntax.OpNamed:
		r.inferFromNamedType(env, typ, v)
	}
}

func (r *callInferrer) inferPairwise(env *Env, types []*syntax.Expr, values []*Value) {
	for i := range min(len(types), len(values)) {
		r.inferTypeArgs(env, types[i], values[i])
	}
}

func (r *callInferrer) inferFromNamedType(env *Env, typ *syntax.Expr, v *Value) {
	generic := r.Types.ResolveTypeName(env, typ)
	v = cmp.Or(r.Stdlib.convertCollection(env.File, v), v)
	if _, a := r.Hierarchy.findAncestor(v.Entity, generic); a != nil && !v.IsOpaque {
		if base := r.Hierarchy.upcast(v, a); base != nil {
			r.inferPairwise(env, typ.Args, base.Args)
		}
	} else if generic.Exists() {
		// generic may be an alias or a functional interface. Its inferred type arguments then determine those of typ.
		genericEnv, definition := NewEnv(generic.File, generic.Container), generic.Type
		if method := r.selectFunctionalMethod(&Value{Entity: generic}); definition == nil && method.Exists() && !method.IsInherited() {
			definition = method.Type
		}
		r.inferTypeArgs(genericEnv, definition, v)
		for i, parameter := range generic.TypeParameters {
			r.inferTypeArgs(env, typ.Arg(i), genericEnv.typeArgs[parameter.Name])
		}
	}
}

// inferExpectedType returns the type that call expects of its argument at index. expectedResult, if set, is the type expected of call.
func (r *callInferrer) inferExpectedType(env *Env, call *syntax.Expr, index int, expectedResult *syntax.Expr) *Value {
	if !call.Is(syntax.OpCall) {
		return nil
	}
	s := r.selectCallee(env, call)
	if !s.Exists() || !s.Kind.IsCallable() {
		switch v := r.Types.evalSelection(env.File, s); {
		case v == nil:
			return nil
		case v.IsStatic && v.Exists():
			s = r.selectConstructor(env, call, v)
		case v.Category == External && (v.IsStatic || v.IsOpaque):
			return newOpaqueValue(env.File, v.Path, append(r.Types.evalAll(env, call.Args[:min(index, len(call.Args))]), v.Args...))
		default:
			return r.evalParameter(v, index)
		}
	}
	if !s.Exists() || !s.Type.Is(syntax.OpFunc) {
		return nil
	}
	s.TiedOverloads = nil // the arguments that are not yet evaluated would usually exclude them
	return r.Overloads.evalSignatures(env, call, s, func(s Selection) *Value {
		calleeEnv := r.newCalleeEnv(env, call, s)
		r.inferTypeArgs(calleeEnv, s.Type.Operand, r.Types.Eval(env, expectedResult))
		return r.Types.Eval(calleeEnv, findParameterType(env.File, call, index, s.Type))
	})
}

// findSignature returns the function type of v, or nil. With isLambdaTarget, a functional interface has that of its method.
func (r *callInferrer) findSignature(v *Value, isLambdaTarget bool) *Value {
	switch underlying := r.Types.evalUnderlying(v); {
	case underlying.Is(syntax.OpFunc):
		return underlying
	case v.Is(syntax.OpUnion) || v.Is(syntax.OpRecord) && !v.Env.File.Spec.HasEmbedding:
		return r.findFirstSignature(v)
	case v != nil && v.IsDefined() && !v.File.Spec.HasClosedTypes && !v.IsStatic && v.Kind.IsType():
		return r.findCallSignature(v)
	case v != nil && isLambdaTarget:
		if method := r.selectFunctionalMethod(v); method.Exists() {
			return &Value{TypeExpr: method.Type, Env: r.Types.newSelectionEnv(method)}
		}
	}
	return nil
}

// findFirstSignature searches the operands of a union or an intersection.
func (r *callInferrer) findFirstSignature(v *Value) *Value {
	if !r.budget.enter() {
		return nil
	}
	defer r.budget.leave()
	operands := v.Args
	if v.Is(syntax.OpRecord) {
		operands = r.Types.evalAll(v.Env, v.TypeExpr.Args)
	}
	for _, operand := range operands {
		if function := r.findSignature(operand, false); function != nil {
			return function
		}
	}
	return nil
}

// findCallSignature returns the function type of a callable object.
func (r *callInferrer) findCallSignature(v *Value) *Value {
	if name := v.File.Spec.CallMethod; name != "" {
		if method := r.Selector.selectMember(v.File, v, name, Usage{IsCall: true}); method.Exists() && method.Type.Is(syntax.OpFunc) {
			return &Value{TypeExpr: method.Type, Env: r.Types.newSelectionEnv(method)}
		}
	}
	for _, a := range r.Hierarchy.listAncestors(v.Entity) {
		if a.isUnderlying || a.baseExpr.Is(syntax.OpNamed) && !a.Exists() {
			if base := r.Hierarchy.upcast(v, a); base != nil && base.TypeExpr != nil {
				return r.findSignature(base, false)
			}
		}
	}
	return nil
}

// selectFunctionalMethod returns the interface method that a lambda implements: the first without a body.
func (r *callInferrer) selectFunctionalMethod(v *Value) Selection {
	if !v.Exists() || v.Kind != syntax.Interface || !v.File.Spec.HasOverloads {
		return Selection{}
	}
	for _, a := range r.Hierarchy.listAncestors(v.Entity) {
		for _, d := range a.ListMethods() {
			if d.Declaration && d.Type.Is(syntax.OpFunc) {
				return Selection{Entity: d.ToEntity(), Receiver: v, ancestor: a}
			}
		}
	}
	return Selection{}
}
