package resolve

import (
	"slices"

	"tessera/internal/syntax"
)

// An OverloadResolver compares types, to select among the overloads and signatures of a function.
type OverloadResolver struct {
	*Resolver
	overloadCache
}

// selectBest returns the candidate that usage denotes. candidates share a name, and are ordered nearest first.
func (r *OverloadResolver) selectBest(candidates []Selection, usage Usage) Selection {
	if len(candidates) == 0 {
		return Selection{}
	}
	candidates = filterOrKeepAll(candidates, func(s Selection) bool { return s.Exists() && s.Kind.IsCallable() == usage.ExpectsFunction() })
	switch first := &candidates[0]; {
	case len(candidates) == 1 || !first.Exists():
		return *first
	case !first.File.Spec.HasOverloads || usage.Args == nil:
		return filterOrKeepAll(candidates, func(s Selection) bool { return !s.Declaration || s.ancestor != first.ancestor })[0]
	case usage.Args.Op == syntax.OpParameters:
		return r.selectMethodReference(candidates, usage)
	}
	candidates = filterOrKeepAll(candidates, func(s Selection) bool {
		return !s.Type.Is(syntax.OpFunc) || s.Type.AcceptsArgCount(len(usage.Args.Args))
	})
	if len(candidates) == 1 {
		return candidates[0]
	}
	args := r.Types.evalAll(usage.Env, usage.Args.Args)
	return r.selectLowestCost(candidates, func(s Selection) int { return r.computeCallCost(s, args) })
}

// filterOrKeepAll returns the candidates that match, or all of them if none does.
func filterOrKeepAll(candidates []Selection, matches func(Selection) bool) []Selection {
	if len(candidates) == 1 || !slices.ContainsFunc(candidates, matches) {
		return candidates
	}
	return slices.DeleteFunc(slices.Clone(candidates), func(s Selection) bool { return !matches(s) })
}

// selectMethodReference selects a method that is passed as a function. An instance method
// that is qualified by its type takes its receiver as the first argument.
func (r *OverloadResolver) selectMethodReference(candidates []Selection, usage Usage) Selection {
	function := r.calls.findSignature(r.Types.Eval(usage.Env, usage.Args.Operand), true)
	if function == nil {
		return r.selectLowestCost(candidates, func(Selection) int { return 0 })
	}
	args := r.Types.evalAll(function.Env, function.TypeExpr.Args)
	return r.selectLowestCost(candidates, func(s Selection) int {
		if s.Receiver != nil && s.Receiver.IsStatic && s.Modifiers&syntax.Static == 0 && len(args) > 0 {
			return r.computeCallCost(s, args[1:])
		}
		return r.computeCallCost(s, args)
	})
}

// selectLowestCost returns the first candidate of minimal cost. It is ambiguous if it ties with a method of another type that it does not override.
func (r *OverloadResolver) selectLowestCost(candidates []Selection, computeCost func(Selection) int) Selection {
	best, minCost := candidates[0], computeCost(candidates[0])
	for _, s := range candidates[1:] {
		switch cost := computeCost(s); {
		case cost < minCost:
			best, minCost = s, cost
		case cost == minCost && s.ancestor == best.ancestor:
			best.TiedOverloads = append(best.TiedOverloads, s)
		case cost == minCost && !r.haveSameParameters(best, s):
			best.IsAmbiguous = true
		}
	}
	return best
}

// The costs of passing an argument. An upcast costs 1 for each ancestor.
const (
	rootTypeCost      = 40
	unknownTypeCost   = 50
	variadicCost      = 200
	typeMismatchCost  = 10_000
	arityMismatchCost = 1_000_000
)

func (r *OverloadResolver) computeCallCost(s Selection, args []*Value) (cost int) {
	if !s.Type.Is(syntax.OpFunc) {
		return 0
	}
	if !s.Type.AcceptsArgCount(len(args)) {
		return arityMismatchCost
	}
	env, last := r.Types.newSelectionEnv(s), len(s.Type.Args)-1
	if s.Type.Arg(last).Is(syntax.OpRest) {
		if len(args) == last+1 && args[last].Is(syntax.OpList) {
			args = append(slices.Clone(args[:last]), r.Types.evalOperand(args[last]))
		} else {
			cost = variadicCost
		}
	}
	for i, arg := range args {
		cost += r.computeArgCost(r.evalUpperBound(env, s.Type.FindParameterType(i)), arg)
	}
	return cost
}

// evalUpperBound returns the most general type that a parameter of type typ accepts.
func (r *OverloadResolver) evalUpperBound(env *Env, typ *syntax.Expr) *Value {
	if v := r.Types.Eval(env, typ); v != nil || !typ.Is(syntax.OpTypeParameter) {
		return v
	}
	if typ.Operand != nil {
		return r.Types.Eval(env, typ.Operand)
	}
	return r.Stdlib.NewValue(env.File, env.File.Spec.RootType)
}

func (r *OverloadResolver) computeArgCost(parameter, arg *Value) int {
	switch {
	case arg == nil:
		return 0
	case parameter == nil:
		return unknownTypeCost
	case arg.IsOpaque:
		return chargeIf(parameter.IsDefined() && len(arg.Args) == 0, typeMismatchCost)
	case arg.Is(syntax.OpFunc):
		if function := r.calls.findSignature(parameter, true); function != nil {
			return chargeIf(!arg.TypeExpr.AcceptsArgCount(len(function.TypeExpr.Parameters())), unknownTypeCost)
		} else if parameter.Category == External && !parameter.Exists() {
			return unknownTypeCost
		}
		return typeMismatchCost
	case parameter.isRootType():
		return rootTypeCost
	case arg.isNull():
		return chargeIf(parameter.isPrimitive(), typeMismatchCost)
	case parameter.Is(syntax.OpList) && arg.Is(syntax.OpList):
		return r.computeArgCost(r.evalUpperBound(parameter.Env, parameter.TypeExpr.Operand), r.Types.evalOperand(arg))
	case parameter.TypeExpr != nil || arg.TypeExpr != nil:
		return typeMismatchCost
	}
	if distance, a := r.Hierarchy.findAncestor(arg.Entity, parameter.Entity); a != nil {
		return min(distance, rootTypeCost-1)
	}
	// Library types may have subtype relations that the stubs omit.
	isExtensible := parameter.Category == External && !parameter.isPrimitive() && (!parameter.Exists() || parameter.Modifiers&syntax.Static == 0)
	if isExtensible && !arg.isPrimitive() && (!arg.Exists() || r.Hierarchy.hasUnknownAncestor(arg.Entity)) {
		return rootTypeCost - 1
	}
	return typeMismatchCost
}

func chargeIf(condition bool, cost int) int {
	if condition {
		return cost
	}
	return 0
}

// haveSameParameters reports whether two methods may have equal parameter types, so that one overrides the other.
func (r *OverloadResolver) haveSameParameters(a, b Selection) bool {
	return !a.Type.Is(syntax.OpFunc) || !b.Type.Is(syntax.OpFunc) ||
		r.mayAllBeEqual(r.Types.newSelectionEnv(a), a.Type.Args, r.Types.newSelectionEnv(b), b.Type.Args)
}

func (r *OverloadResolver) mayAllBeEqual(envA *Env, a []*syntax.Expr, envB *Env, b []*syntax.Expr) bool {
	return slices.EqualFunc(a, b, func(x, y *syntax.Expr) bool {
		return x.Is(syntax.OpRest) == y.Is(syntax.OpRest) && r.mayBeEqual(r.Types.Eval(envA, x), r.Types.Eval(envB, y))
	})
}

// mayBeEqual reports whether two types may be equal, ignoring their type arguments.
func (r *OverloadResolver) mayBeEqual(a, b *Value) bool {
	if a == nil || b == nil || !r.budget.enter() {
		return true
	}
	defer r.budget.leave()
	if a.TypeExpr == nil || b.TypeExpr == nil {
		return a.TypeExpr == b.TypeExpr && isSameType(a.Entity, b.Entity)
	}
	return a.TypeExpr.Op == b.TypeExpr.Op && (a.Is(syntax.OpRecord) ||
		r.mayBeEqual(r.Types.evalOperand(a), r.Types.evalOperand(b)) && r.mayAllBeEqual(a.Env, a.TypeExpr.Args, b.Env, b.TypeExpr.Args))
}

// AreDistinct reports whether two types or their type arguments are known to differ.
func (r *OverloadResolver) AreDistinct(a, b *Value) bool { return r.areDistinct(a, b, maxTypeDepth) }

func (r *OverloadResolver) areDistinct(a, b *Value, depth int) bool {
	if a == nil || b == nil || depth == 0 || a.IsOpaque || b.IsOpaque {
		return false
	}
	isDistinct := !r.mayBeEqual(a, b)
	for i := 0; i < len(a.Args) && !isDistinct; i++ {
		isDistinct = r.areDistinct(a.Args[i], b.getArg(i), depth-1)
	}
	return isDistinct
}

// evalSignatures applies evaluate to each signature of s that call may match, and returns what the results have in common.
func (r *OverloadResolver) evalSignatures(env *Env, call *syntax.Expr, s Selection, evaluate func(Selection) *Value) *Value {
	signatures := r.listMatchingSignatures(env, call, s)
	v := evaluate(signatures[0])
	for _, other := range signatures[1:] {
		if v != nil && other.Type.Is(syntax.OpFunc) {
			v = r.generalizeType(v, evaluate(other), maxTypeDepth)
		}
	}
	return v
}

// listMatchingSignatures returns at least one signature.
func (r *OverloadResolver) listMatchingSignatures(env *Env, call *syntax.Expr, s Selection) (matches []Selection) {
	if s.File.Spec.HasOverloads || len(s.TiedOverloads) > 0 {
		return append([]Selection{s}, s.TiedOverloads...)
	}
	signatures := s.listDeclaredSignatures(len(call.Args))
	for i := 0; i < len(signatures) && len(signatures) > 1; i++ {
		switch r.matchFirstSignature(env, call, signatures[i:]) {
		case exactMatch:
			return append(matches, signatures[i])
		case possibleMatch:
			matches = append(matches, signatures[i])
		}
	}
	if len(matches) == 0 {
		return signatures
	}
	return matches
}

// listDeclaredSignatures returns the signatures of s that accept argCount arguments (any number, if negative), or else s itself.
func (s Selection) listDeclaredSignatures(argCount int) (signatures []Selection) {
	if spec := s.File.Spec; spec.HasLabeledOverloads || !spec.HasClosedTypes && !spec.HasExtensions {
		for _, other := range s.File.FindByName(s.Name) {
			isSignature := other.Declaration || spec.HasLabeledOverloads || s.File.IsStub
			if isSignature && other.Container == s.Container && other.Type.Is(syntax.OpFunc) && (argCount < 0 || other.Type.AcceptsArgCount(argCount)) {
				signatures = append(signatures, s)
				signatures[len(signatures)-1].Symbol = other
			}
		}
	}
	if len(signatures) == 0 {
		return []Selection{s}
	}
	return signatures
}

// generalizeType returns a, with the components that differ from those of b replaced by unknown.
func (r *OverloadResolver) generalizeType(a, b *Value, depth int) *Value {
	switch {
	case !r.areDistinct(a, b, depth):
		return a
	case a.Is(syntax.OpFunc) && b.Is(syntax.OpFunc) && r.mayAllBeEqual(a.Env, a.TypeExpr.Args, b.Env, b.TypeExpr.Args):
		return &Value{TypeExpr: &syntax.Expr{Op: syntax.OpFunc, Args: a.TypeExpr.Args}, Env: a.Env}
	case a.TypeExpr != nil || !r.mayBeEqual(a, b):
		return nil
	}
	general := *a
	general.Args = make([]*Value, len(a.Args))
	for i, arg := range a.Args {
		general.Args[i] = r.generalizeType(arg, b.getArg(i), depth-1)
	}
	return &general
}

type matchResult uint8

const (
	noMatch matchResult = iota
	possibleMatch
	exactMatch
)

// matchFirstSignature matches call against signatures[0], assuming that one of signatures matches.
func (r *OverloadResolver) matchFirstSignature(env *Env, call *syntax.Expr, signatures []Selection) matchResult {
	s, result := signatures[0], exactMatch
	for i, arg := range call.Args {
		parameter, match := s.Type.FindParameterType(i), possibleMatch
		switch literals := listLiterals(parameter); {
		case literals == nil:
			match = r.matchArg(r.Types.Eval(r.Types.newSelectionEnv(s), parameter), r.Types.Eval(env, arg))
		case !arg.Is(syntax.OpUnion) || arg.Name == "":
		case slices.Contains(literals, arg.Name):
			match = exactMatch
		default:
			match = noMatch
		}
		// A parameter that all later signatures share cannot select one of them.
		differs := func(other Selection) bool {
			return !isSameExpr(parameter, other.Type.FindParameterType(i), maxTypeDepth)
		}
		if match == noMatch || parameter == nil || slices.ContainsFunc(signatures[1:], differs) {
			result = min(result, match)
		}
	}
	return result
}

// listLiterals returns the values of a type that consists only of literals, or else nil.
func listLiterals(typ *syntax.Expr) (literals []string) {
	switch {
	case !typ.Is(syntax.OpUnion) || typ.Operand != nil:
		return nil
	case typ.Name != "":
		return []string{typ.Name}
	}
	for _, alternative := range typ.Args {
		if !alternative.Is(syntax.OpUnion) || alternative.Name == "" {
			return nil
		}
		literals = append(literals, alternative.Name)
	}
	return literals
}

func isSameExpr(a, b *syntax.Expr, depth int) bool {
	if a == b || a == nil || b == nil || depth == 0 {
		return a == b
	}
	return a.Op == b.Op && a.Name == b.Name && isSameExpr(a.Operand, b.Operand, depth-1) &&
		slices.EqualFunc(a.Args, b.Args, func(x, y *syntax.Expr) bool { return isSameExpr(x, y, depth-1) })
}

// matchArg reports whether arg is assignable to parameter. Most types may match structurally.
func (r *OverloadResolver) matchArg(parameter, arg *Value) (result matchResult) {
	switch {
	case parameter == nil || arg == nil || arg.IsOpaque || arg.IsStatic || arg.Is(syntax.OpUnion):
	case parameter.Is(syntax.OpUnion):
		for _, alternative := range parameter.Args {
			result = max(result, r.matchArg(alternative, arg))
		}
		return result
	case r.Hierarchy.isSubtype(arg, parameter):
		return exactMatch
	case parameter.isConcrete() && arg.isConcrete() && (parameter.TypeExpr == nil || arg.TypeExpr == nil):
		return noMatch
	}
	return possibleMatch
}

// isConcrete reports whether v is a function, or an instance of a class that cannot match structurally.
func (v *Value) isConcrete() bool {
	if v.IsDefined() {
		return v.Kind == syntax.Class && len(v.Bases) == 0
	}
	return v.Is(syntax.OpFunc) || v.Exists() && v.Modifiers&syntax.Static != 0
}
