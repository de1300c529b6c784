package resolve

import (
	"slices"

	"tessera/internal/syntax"
	"tessera/search/internal/graph/qname"
)

// FindVirtualMethod returns the name of the method that ref denotes if it may dispatch to one of targets at run time, and else "".
func (r *DispatchResolver) FindVirtualMethod(ref *Reference, targets []Definition) string {
	receiver, method := r.findDynamicReceiver(ref), &ref.Selection
	switch {
	case receiver == nil || !r.mayRunAny(ref, receiver, targets):
		return ""
	case method.Exists():
		return method.QualifiedName()
	case method.Category == External:
		return qname.Join(qname.GetLast(qname.GetParent(method.Path)), ref.Name)
	}
	return "interface." + ref.Name
}

// A virtualCallKey identifies the references that dispatch alike to one list of targets.
type virtualCallKey struct {
	dispatchKey
	firstTarget                             *Definition
	targetCount, argCount                   int
	spec                                    *Spec
	kind                                    syntax.RefKind
	hasArgs, isScoped, isTypeOnly, isStatic bool
}

// mayRunAny reports whether ref may dispatch to one of targets. The uses of a common name share few receivers, so it caches by those.
func (r *DispatchResolver) mayRunAny(ref *Reference, receiver *Value, targets []Definition) bool {
	method := &ref.Selection
	mayRun := func(d Definition) bool {
		return d.MayOverride() && ref.matchesArity(d) && r.mayDispatch(receiver, method, d)
	}
	checkTargets := func() bool {
		return slices.ContainsFunc(targets, func(d Definition) bool { return slices.ContainsFunc(d.listDistinctVariants(), mayRun) })
	}
	if len(targets) <= 1 {
		return checkTargets()
	}
	key := virtualCallKey{
		dispatchKey: newDispatchKey(receiver, method, nil), firstTarget: &targets[0], targetCount: len(targets), argCount: -1, spec: ref.File.Spec,
		kind: ref.Kind, hasArgs: ref.Args != nil, isScoped: ref.IsScoped, isTypeOnly: ref.IsTypeOnly, isStatic: method.Receiver.IsStatic,
	}
	if ref.Args.Is(syntax.OpTuple) {
		key.argCount = len(ref.Args.Args)
	}
	return r.virtualCalls.Get(key, checkTargets)
}

// findDynamicReceiver returns the value whose run-time type selects the method for ref, or nil.
func (r *DispatchResolver) findDynamicReceiver(ref *Reference) *Value {
	switch method, receiver := &ref.Selection, ref.Selection.Receiver; {
	case receiver == nil || receiver.IsOpaque || receiver.isSuper || method.IsAmbiguous || method.Exists() && !method.isOverridable():
	case !ref.File.Spec.HasEmbedding:
		// Base.method(self) is dispatched statically, but Base::method and Trait::method(x) are not.
		if method.IsKnown() && (!receiver.IsStatic || ref.Args.Is(syntax.OpParameters) || receiver.Exists() && receiver.Kind == syntax.Interface) {
			return receiver
		}
	case method.Exists() && method.ancestor != nil:
		// If a struct embeds the interface, only the embedded field is dynamic.
		var outermost *ancestor
		for a := method.ancestor; a != nil && r.isInterface(&Value{Entity: a.Entity}); a = a.derived {
			outermost = a
		}
		if outermost != nil {
			return r.Hierarchy.upcast(receiver, outermost)
		}
	case method.Value != nil && receiver.Is(syntax.OpRecord) && r.isInterface(receiver):
		return receiver
	}
	return nil
}

type dispatchKey struct {
	receiver, method, target *syntax.Symbol
	receiverExpr             *syntax.Expr
	receiverPath             string
}

func newDispatchKey(receiver *Value, method *Selection, target *syntax.Symbol) dispatchKey {
	return dispatchKey{receiver.Symbol, method.Symbol, target, receiver.TypeExpr, receiver.Path}
}

// mayDispatch reports whether calling method on receiver may run target.
func (r *DispatchResolver) mayDispatch(receiver *Value, method *Selection, target Definition) bool {
	runsTarget := func(s subtype) bool { return r.runsOnType(s.Entity, receiver, method, target) }
	return r.dispatches.Get(newDispatchKey(receiver, method, target.Symbol), func() bool {
		// A subtype may inherit target from owner and implement the interface itself.
		owner := r.Scopes.FindOwner(target)
		return owner.IsDefined() && (runsTarget(subtype{Entity: owner}) || slices.ContainsFunc(r.listSubtypesFor(owner, receiver), runsTarget))
	})
}

// runsOnType reports whether calling method on receiver runs target if the run-time type of receiver is typ.
func (r *DispatchResolver) runsOnType(typ Entity, receiver *Value, method *Selection, target Definition) bool {
	if !typ.IsDefined() || !r.mayHaveType(receiver, typ) {
		return false
	}
	declaringType := receiver.Entity
	if method.ancestor != nil {
		declaringType = method.ancestor.Entity
	}
	override := r.findOverride(typ, declaringType, method.Entity, target.Name)
	return override.Exists() && override.GetIdentity() == target.GetIdentity()
}

// listSubtypesFor returns the subtypes of owner, less some that cannot be the run-time type of receiver.
func (r *DispatchResolver) listSubtypesFor(owner Entity, receiver *Value) []subtype {
	const minIndexedSubtypes = 8
	subtypes := r.listSubtypes(owner)
	if len(subtypes) < minIndexedSubtypes || owner.File.Spec.HasEmbedding || !receiver.IsDefined() {
		return subtypes
	}
	return r.subtypesByAncestor.Get(owner, func() map[string][]subtype {
		index := map[string][]subtype{}
		for _, s := range subtypes {
			if !s.IsDefined() {
				continue
			}
			for _, a := range r.Hierarchy.listAncestors(s.Entity) {
				if a.IsDefined() {
					index[a.Name] = append(index[a.Name], s)
				}
			}
		}
		return index
	})[receiver.Name]
}

// mayHaveType reports whether typ can be the run-time type of receiver.
func (r *DispatchResolver) mayHaveType(receiver *Value, typ Entity) bool {
	if typ.File.Spec.HasEmbedding {
		return !r.isInterface(&Value{Entity: typ}) && r.matchMethodSet(typ, r.listRequiredMethods(receiver)) != noMatch
	}
	index, _ := r.Hierarchy.findAncestor(typ, receiver.Entity)
	return index >= 0
}
