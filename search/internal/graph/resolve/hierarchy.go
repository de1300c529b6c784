package resolve

import (
	"slices"

	"tessera/internal/syntax"
	"tessera/internal/util/lazy"
	"tessera/search/internal/graph/qname"
)

// A Hierarchy computes the base types of a type.
type Hierarchy struct {
	*Resolver
	ancestors     lazy.Map[*syntax.Symbol, []*ancestor]
	ancestorCount int
}

// Limits for generated or malicious hierarchies.
const maxAncestorsPerType, maxAncestorsPerQuery = 256, 150_000

// An ancestor is a type or one of its transitive bases. Its Entity is unknown if the base is unnamed or depends on a type argument.
type ancestor struct {
	Entity
	// derived is the type that declares this base as baseExpr, in impl if that is set.
	derived  *ancestor
	baseExpr *syntax.Expr
	impl     *implBlock
	// isUnderlying marks the B in "type A B", from which A inherits fields but not methods.
	isUnderlying bool
}

func (a *ancestor) providesMethods() bool {
	return a == nil || !a.isUnderlying || a.Kind == syntax.Interface
}

// An implBlock adds a base to a type outside the type's definition.
type implBlock struct {
	file *File
	*syntax.Impl
}

func (b *implBlock) newEnv() *Env { return NewEnv(b.file, qname.GetParent(b.Container)) }

// listAncestors returns typ, which must have a symbol, followed by its transitive bases in member resolution order.
func (r *Hierarchy) listAncestors(typ Entity) []*ancestor {
	return r.ancestors.Get(typ.Symbol, func() []*ancestor {
		list, spec := []*ancestor{{Entity: typ}}, typ.File.Spec
		r.ancestors.Set(typ.Symbol, list) // terminates a cycle
		visited, bases := map[*syntax.Symbol]*ancestor{typ.Symbol: list[0]}, map[*ancestor][]*ancestor{}
		for i := 0; i < len(list) && len(list) < maxAncestorsPerType && r.Files.Err() == nil; i++ {
			for _, a := range r.listDirectBases(list[i]) {
				if earlier := visited[a.Symbol]; a.Exists() && earlier != nil {
					a = earlier
				} else {
					visited[a.Symbol], list = a, append(list, a)
				}
				bases[list[i]] = append(bases[list[i]], a)
			}
		}
		if !spec.HasEmbedding { // with embedding, the order is breadth-first
			list = sortTopologically(list[0], bases)
		}
		if spec.RootType != "" {
			// Class methods take precedence over interface methods.
			getRank := func(a *ancestor) int { return chargeIf(!a.Exists() || a.Kind == syntax.Interface, 1) }
			slices.SortStableFunc(list[1:], func(a, b *ancestor) int { return getRank(a) - getRank(b) })
			if root := r.Stdlib.NewValue(typ.File, spec.RootType); root != nil && visited[root.Symbol] == nil {
				list = append(list, &ancestor{Entity: root.Entity, derived: list[0]})
			}
		}
		if r.ancestorCount += len(list); r.ancestorCount > maxAncestorsPerQuery {
			r.Files.RecordError(ErrMemoryLimit)
		}
		return list
	})
}

// sortTopologically orders a hierarchy from left to right, with each type before its bases.
func sortTopologically(root *ancestor, bases map[*ancestor][]*ancestor) (list []*ancestor) {
	visited := map[*ancestor]bool{}
	var visit func(*ancestor)
	visit = func(a *ancestor) {
		if !visited[a] {
			visited[a] = true
			for _, base := range slices.Backward(bases[a]) {
				visit(base)
			}
			list = append(list, a)
		}
	}
	visit(root)
	slices.Reverse(list)
	return list
}

func (r *Hierarchy) listDirectBases(derived *ancestor) (bases []*ancestor) {
	if !derived.Exists() {
		return nil
	}
	addBase := func(a ancestor, env *Env) {
		a.derived, a.Entity = derived, r.resolveBase(env, a.baseExpr)
		bases = append(bases, &a)
	}
	env, isExtensible := NewEnv(derived.File, derived.Container), derived.IsDefined() && derived.File.Spec.HasExtensions
	for _, base := range derived.Bases {
		addBase(ancestor{baseExpr: base}, env)
	}
	if isExtensible && derived.File.Spec.HasNamespaces { // the other parts of a partial or reopened class
		for _, part := range r.Symbols.FindInProject(derived.File, derived.Name) {
			if part.File == derived.File || len(part.TypeParameters) != len(derived.TypeParameters) || part.GetIdentity() != derived.GetIdentity() {
				continue
			}
			for _, base := range part.Bases {
				impl := &implBlock{part.File, &syntax.Impl{Base: base, Container: part.QualifiedName()}}
				addBase(ancestor{baseExpr: base, impl: impl}, impl.newEnv())
			}
		}
	}
	if derived.Type != nil && derived.Kind.IsType() {
		addBase(ancestor{baseExpr: derived.Type, isUnderlying: true}, env)
	}
	if isExtensible {
		for _, impl := range r.findImplBlocks(derived.Entity) {
			addBase(ancestor{baseExpr: impl.Base, impl: impl}, impl.newEnv())
		}
	}
	return bases
}

func (r *Hierarchy) findImplBlocks(typ Entity) (impls []*implBlock) {
	for _, file := range r.Files.FindExtending(typ.Name) {
		if !r.MayUse(file, typ.Definition) {
			continue
		}
		f := r.Symbols.Open(file)
		for i := range f.Impls {
			if target := f.Impls[i].Type; target != nil && target.Name == typ.Name {
				if impl := (&implBlock{f, &f.Impls[i]}); isSameType(r.Types.evalEntity(impl.newEnv(), target), typ) {
					impls = append(impls, impl)
				}
			}
		}
	}
	return impls
}

// resolveBase returns the named type of base, ignoring its type arguments.
func (r *Hierarchy) resolveBase(env *Env, base *syntax.Expr) Entity {
	if !base.Is(syntax.OpNamed) && !base.Is(syntax.OpSelf) {
		return Entity{}
	}
	return r.Types.evalEntity(env, &syntax.Expr{Op: base.Op, Name: base.Name, Operand: base.Operand})
}

// upcast returns v as an instance of its ancestor a, with the type arguments of a.
func (r *Hierarchy) upcast(v *Value, a *ancestor) *Value {
	switch {
	case a.derived == nil:
		return v
	case a.Exists() && len(a.TypeParameters) == 0:
		return &Value{Entity: a.Entity}
	}
	derived := r.upcast(v, a.derived)
	if derived == nil || !derived.Exists() {
		return nil
	}
	if a.impl == nil {
		return r.Types.Eval(newTypeEnv(derived), a.baseExpr)
	}
	env := a.impl.newEnv()
	r.calls.inferTypeArgs(env, a.impl.Type, derived)
	return r.Types.Eval(env, a.baseExpr)
}

// findAncestor returns base and its index among the ancestors of typ, or -1 and nil.
func (r *Hierarchy) findAncestor(typ, base Entity) (int, *ancestor) {
	if typ.Exists() {
		for i, a := range r.listAncestors(typ) {
			if isSameType(a.Entity, base) {
				return i, a
			}
		}
	} else if isSameType(typ, base) {
		return 0, &ancestor{Entity: typ}
	}
	return -1, nil
}

// hasUnknownAncestor reports whether a base of typ has neither a definition nor a stub.
func (r *Hierarchy) hasUnknownAncestor(typ Entity) bool {
	return slices.ContainsFunc(r.listAncestors(typ), func(a *ancestor) bool { return !a.Exists() })
}

// isSubtype reports whether v is known to have the named type typ, or a type that extends it.
func (r *Hierarchy) isSubtype(v, typ *Value) bool {
	if v == nil || typ == nil || v.IsOpaque || v.IsStatic != typ.IsStatic {
		return false
	}
	index, _ := r.findAncestor(v.Entity, typ.Entity)
	return index >= 0
}

func isSameType(a, b Entity) bool {
	switch {
	case a.Category != b.Category:
		return false
	case a.Exists() && b.Exists():
		return a.Symbol == b.Symbol || a.IsDefined() && a.Name == b.Name && a.Name != "" && a.GetIdentity() == b.GetIdentity()
	}
	return a.Category == External && qname.GetLast(a.Path) == qname.GetLast(b.Path)
}
