package resolve

import (
	"slices"

	"tessera/internal/syntax"
	"tessera/internal/util/lazy"
)

// minIndexedOverloads is the number of overloads from which comparing each with each call costs more than an index.
const minIndexedOverloads = 12

// A parameterIndex groups the overloads of one type by the class of one parameter. It contains their indexes, in order.
type parameterIndex struct {
	byClassName map[string][]int
	// others have a library type, a type parameter or an unnamed type there.
	others []int
}

type parameterKey struct {
	firstOverload *Entity // identifies a cached list
	position      int
}

// getParameterIndex returns the index of overloads, which must be a cached list, for the parameter at position.
func (r *OverloadResolver) getParameterIndex(overloads []Entity, position int) parameterIndex {
	return r.parameterIndexes.Get(parameterKey{&overloads[0], position}, func() parameterIndex {
		index := parameterIndex{byClassName: map[string][]int{}}
		for i, e := range overloads {
			if name := r.findParameterClass(e, position); name != "" {
				index.byClassName[name] = append(index.byClassName[name], i)
			} else {
				index.others = append(index.others, i)
			}
		}
		return index
	})
}

// findParameterClass returns the name of the type of a parameter of function, or "" unless the corpus defines that type.
func (r *OverloadResolver) findParameterClass(function Entity, position int) string {
	if !function.IsDefined() || !function.Type.Is(syntax.OpFunc) || !function.Type.Arg(position).Is(syntax.OpNamed) {
		return ""
	}
	typ := function.Type.Args[position]
	if v := r.Types.Eval(r.Types.newSelectionEnv(Selection{Entity: function}), typ); v != nil && v.IsDefined() && v.Name == typ.Name {
		return v.Name
	}
	return ""
}

// filterByClass returns the overloads whose parameter at position may have a type in classNames.
func (r *OverloadResolver) filterByClass(overloads []Entity, position int, classNames []string) (matches []Entity) {
	index := r.getParameterIndex(overloads, position)
	indexes := slices.Clone(index.others)
	for _, name := range classNames {
		indexes = append(indexes, index.byClassName[name]...)
	}
	slices.Sort(indexes)
	for _, i := range slices.Compact(indexes) {
		matches = append(matches, overloads[i])
	}
	return matches
}

func isIndexable(overloads []Entity) bool {
	return len(overloads) >= minIndexedOverloads && overloads[0].IsDefined() && overloads[0].File.Spec.HasOverloads
}

// narrowByArguments omits the overloads to which an argument of usage is not assignable, if another overload
// accepts every argument. It never changes the result of selectBest. newCandidate reports whether an overload applies.
func (r *OverloadResolver) narrowByArguments(overloads []Entity, usage Usage, newCandidate func(Entity) (Selection, bool)) []Entity {
	if !isIndexable(overloads) || !usage.Args.Is(syntax.OpTuple) {
		return overloads
	}
	args, narrowest := r.Types.evalAll(usage.Env, usage.Args.Args), overloads
	for position, arg := range args {
		if arg == nil || arg.IsOpaque || !arg.Exists() || arg.TypeExpr != nil || arg.isNull() {
			continue
		}
		var classNames []string
		for _, a := range r.Hierarchy.listAncestors(arg.Entity) {
			if a.IsDefined() {
				classNames = append(classNames, a.Name)
			}
		}
		if matches := r.filterByClass(overloads, position, classNames); len(matches) < len(narrowest) {
			narrowest = matches
		}
	}
	acceptsArguments := func(e Entity) bool {
		s, isApplicable := newCandidate(e)
		return e.Kind.IsCallable() && e.Type.Is(syntax.OpFunc) && isApplicable && r.computeCallCost(s, args) < typeMismatchCost
	}
	if len(narrowest) < len(overloads) && slices.ContainsFunc(narrowest, acceptsArguments) {
		return narrowest
	}
	return overloads
}

// narrowByParameters omits the overloads whose parameter types are known to differ from those of method.
func (r *OverloadResolver) narrowByParameters(overloads []Entity, method Entity) []Entity {
	narrowest := overloads
	if isIndexable(overloads) && method.Type.Is(syntax.OpFunc) {
		for position := range method.Type.Args {
			if name := r.findParameterClass(method, position); name != "" {
				if matches := r.filterByClass(overloads, position, []string{name}); len(matches) < len(narrowest) {
					narrowest = matches
				}
			}
		}
	}
	return narrowest
}

// A callKey identifies the calls in one file that select the same overload.
type callKey struct {
	file              *File
	receiver          *syntax.Symbol
	isStatic, isSuper bool
	name              string
	argCount          int
	args              [maxKeyArgs]argKey
}

const maxKeyArgs = 4

// An argKey contains what computeArgCost reads of a named, opaque or unknown type.
type argKey struct {
	symbol            *syntax.Symbol
	path              string
	category          Category
	isOpaque, hasArgs bool
}

// newCallKey reports false if the selection may depend on more than a callKey contains.
func (r *OverloadResolver) newCallKey(f *File, receiver *Value, name string, usage Usage) (key callKey, ok bool) {
	if !f.Spec.HasOverloads || !usage.Args.Is(syntax.OpTuple) || len(usage.Args.Args) > maxKeyArgs || len(receiver.Args) > 0 ||
		!receiver.IsDefined() || !isIndexable(r.Members.listDeclared(receiver.Entity, name)) {
		return key, false
	}
	key = callKey{file: f, receiver: receiver.Symbol, isStatic: receiver.IsStatic, isSuper: receiver.isSuper, name: name, argCount: len(usage.Args.Args)}
	for i, e := range usage.Args.Args {
		if arg := r.Types.Eval(usage.Env, e); arg != nil && arg.TypeExpr != nil {
			return key, false
		} else if arg != nil {
			key.args[i] = argKey{arg.Symbol, arg.Path, arg.Category, arg.IsOpaque, len(arg.Args) > 0}
		}
	}
	return key, true
}

// overloadCache makes the cost of resolving calls linear in the number of overloads.
type overloadCache struct {
	parameterIndexes lazy.Map[parameterKey, parameterIndex]
	selections       lazy.Map[callKey, Selection]
}

// A variantShape contains the properties of a variant that decide whether a reference may denote it.
type variantShape struct {
	kind                       syntax.Kind
	modifiers                  syntax.Modifiers
	receiverType               *syntax.Expr
	anonymous                  *syntax.Symbol // each belongs to another class
	isFunction, isVariadic     bool
	argCount, optionalArgCount int
}

// listDistinctVariants returns the first variant of d of each shape.
func (d Definition) listDistinctVariants() []Definition {
	return d.File.distinctVariants.Get(d.Symbol, func() (variants []Definition) {
		all := d.ListVariants()
		if len(all) < minIndexedOverloads {
			return all
		} else if all[0] != d {
			return all[0].listDistinctVariants()
		}
		isListed := map[variantShape]bool{}
		for _, variant := range all {
			if shape := newVariantShape(variant.Symbol); !isListed[shape] {
				isListed[shape], variants = true, append(variants, variant)
			}
		}
		return variants
	})
}

func newVariantShape(s *syntax.Symbol) variantShape {
	shape := variantShape{kind: s.Kind, modifiers: s.Modifiers, receiverType: s.ReceiverType, isFunction: s.Type.Is(syntax.OpFunc)}
	if s.Modifiers&syntax.Anonymous != 0 {
		shape.anonymous = s
	}
	if shape.isFunction {
		shape.argCount = len(s.Type.Args)
		for _, parameter := range s.Type.Args {
			shape.isVariadic = shape.isVariadic || parameter.Is(syntax.OpRest)
			shape.optionalArgCount += chargeIf(parameter.Is(syntax.OpOptional), 1)
		}
	}
	return shape
}
