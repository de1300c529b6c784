package resolve

import (
	"slices"

	"tessera/internal/syntax"
)

type overridesKey struct{ receiver, method *syntax.Symbol }

// ListOverrides returns the methods that may run in place of ref.Target, because they implement or override it for a
// subtype of the receiver. It is the inverse of FindVirtualMethod for a receiver whose type is in the corpus.
// The caller must not modify the result.
func (r *DispatchResolver) ListOverrides(ref *Reference) []Definition {
	receiver, method := r.findDynamicReceiver(ref), &ref.Selection
	if receiver == nil || !receiver.IsDefined() || !method.IsDefined() {
		return nil
	}
	return r.overrides.Get(overridesKey{receiver.Symbol, method.Symbol}, func() (overrides []Definition) {
		declaringType := receiver.Entity
		if method.ancestor != nil {
			declaringType = method.ancestor.Entity
		}
		isListed := map[Definition]bool{method.Definition: true}
		for _, s := range r.listImplementers(receiver.Entity) {
			d := s.impl.findMember(method.Name)
			if !d.Exists() && s.IsDefined() && !s.File.Spec.ImplementsOnlyInBlocks && r.Files.Err() == nil {
				d = r.findOverride(s.Entity, declaringType, method.Entity, method.Name)
			}
			if d.Exists() && !d.Declaration && !isListed[d] {
				isListed[d], overrides = true, append(overrides, d)
			}
		}
		return overrides
	})
}

// IsOverriddenBy reports whether ref runs target on an object of target's own type. Unlike
// [DispatchResolver.FindVirtualMethod], it does not list subtypes, of which there may be thousands.
func (r *DispatchResolver) IsOverriddenBy(ref *Reference, target Definition) bool {
	receiver := r.findDynamicReceiver(ref)
	return receiver != nil && target.MayOverride() && ref.matchesArity(target) && r.runsOnType(r.Scopes.FindOwner(target), receiver, &ref.Selection, target)
}

// ListConstructors returns the constructors of class, declared or inherited, that accept the arguments of ref.
func (r *DispatchResolver) ListConstructors(ref *Reference, class Definition) []Definition {
	d := class.File.FindFirst(class.QualifiedName(), class.Name, Definition.IsConstructor)
	if name := class.File.Spec.ConstructorName; !d.Exists() && name != "" {
		d = r.Members.Find(class.ToEntity(), name).RequireDefined().Definition
	}
	if !d.Exists() {
		return nil
	}
	var candidates []Selection
	for _, variant := range d.ListVariants() {
		candidates = append(candidates, Selection{Entity: variant.ToEntity()})
	}
	best := r.Overloads.selectBest(candidates, Usage{IsCall: true, Args: ref.Args, Env: ref.File.getEnv(ref.Line)})
	constructors := make([]Definition, 0, 1+len(best.TiedOverloads))
	for _, s := range slices.Concat([]Selection{best}, best.TiedOverloads) {
		constructors = append(constructors, s.File.Rules.FindBody(s.Definition))
	}
	return constructors
}
