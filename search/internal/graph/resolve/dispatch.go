package resolve

import (
	"slices"

	"tessera/internal/syntax"
	"tessera/internal/util/lazy"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph/qname"
	"tessera/search/internal/graph/source"
)

// A DispatchResolver finds the subtypes of a type, and the methods that a call may run at run time.
type DispatchResolver struct {
	*Resolver
	subtypes           lazy.Map[Entity, []subtype]
	dispatches         lazy.Map[dispatchKey, bool]
	virtualCalls       lazy.Map[virtualCallKey, bool]
	subtypesByAncestor lazy.Map[Entity, map[string][]subtype]
	overrides          lazy.Map[overridesKey, []Definition]
}

// A subtype extends or implements another type, directly or transitively.
type subtype struct {
	Entity
	impl        *implBlock // set if a block declares the relation
	isUncertain bool       // set if it may implement a structural interface through a library type
}

// listSubtypes returns the declared subtypes of typ in breadth-first order.
func (r *DispatchResolver) listSubtypes(typ Entity) []subtype {
	return r.subtypes.Get(typ, func() []subtype {
		type subtypeKey struct {
			symbol *syntax.Symbol
			impl   *syntax.Impl
		}
		list, visited := []subtype{{Entity: typ}}, map[subtypeKey]bool{{symbol: typ.Symbol}: true}
		for i := 0; i < len(list) && r.Files.Context.Err() == nil; i++ {
			for _, s := range r.listDirectSubtypes(list[i].Entity) {
				key := subtypeKey{symbol: s.Symbol}
				if s.impl != nil {
					key.impl = s.impl.Impl
				}
				if !visited[key] {
					visited[key], list = true, append(list, s)
				}
			}
		}
		return list[1:]
	})
}

// listDirectSubtypes returns the types that declare typ as a base, and the aliases of typ.
func (r *DispatchResolver) listDirectSubtypes(typ Entity) (subtypes []subtype) {
	name := qname.GetLast(typ.Path)
	if typ.Exists() {
		name = typ.Name
	}
	if name == "" {
		return nil
	}
	files := r.Files.FindExtending(name)
	if typ.IsDefined() {
		for alias := range r.Aliases.findImportAliases(name, []Definition{typ.Definition}).Names {
			files = append(files, r.Files.FindExtending(alias)...)
		}
	}
	for _, file := range source.SortUnique(files) {
		if r.Files.Context.Err() == nil && (!typ.IsDefined() || r.IsInFamily(file, typ.File.Spec)) {
			subtypes = append(subtypes, r.findSubtypesInFile(r.Symbols.Open(file), typ)...)
		}
	}
	return subtypes
}

func (r *DispatchResolver) findSubtypesInFile(f *File, typ Entity) (subtypes []subtype) {
	denotesType := func(env *Env, base *syntax.Expr) bool {
		e := r.Hierarchy.resolveBase(env, base)
		if !e.IsKnown() && typ.Category == External && base != nil {
			return base.Name == qname.GetLast(typ.Path)
		}
		// If typ is an alias, e is its expansion.
		return isSameType(e, typ) || typ.IsDefined() && base.Is(syntax.OpNamed) && r.Types.ResolveTypeName(env, base).Symbol == typ.Symbol
	}
	candidates := slices.Clone(f.listAnonymousClasses())
	for i := range f.Symbols {
		if s := &f.Symbols[i]; len(s.Bases) > 0 || s.Modifiers&syntax.Alias != 0 {
			candidates = append(candidates, Definition{f, s})
		}
	}
	for _, d := range candidates {
		env := NewEnv(f, d.Container)
		if slices.ContainsFunc(d.Bases, func(base *syntax.Expr) bool { return denotesType(env, base) }) || d.Modifiers&syntax.Alias != 0 && denotesType(env, d.Type) {
			subtypes = append(subtypes, subtype{Entity: d.ToEntity()})
		}
	}
	for i := range f.Impls {
		if impl := (&implBlock{f, &f.Impls[i]}); impl.Type != nil && denotesType(impl.newEnv(), impl.Base) {
			subtypes = append(subtypes, subtype{Entity: r.Types.evalEntity(impl.newEnv(), impl.Type).RequireDefined(), impl: impl})
		}
	}
	return subtypes
}

// isInterface reports whether v has a structural interface type, named or not.
func (r *DispatchResolver) isInterface(v *Value) bool {
	if v = r.Types.evalUnderlying(v); v.Is(syntax.OpRecord) {
		return !slices.ContainsFunc(v.TypeExpr.Args, func(field *syntax.Expr) bool { return field.Is(syntax.OpField) && !field.Operand.Is(syntax.OpFunc) })
	}
	return v != nil && v.Exists() && v.Kind == syntax.Interface
}

type requiredMethod struct {
	name      string
	signature *Value
}

// listRequiredMethods returns the method set of a structural interface, including embedded interfaces.
func (r *DispatchResolver) listRequiredMethods(iface *Value) (methods []requiredMethod) {
	if iface = r.Types.evalUnderlying(iface); iface == nil || !r.budget.enter() {
		return nil
	}
	defer r.budget.leave()
	if iface.Is(syntax.OpRecord) {
		for _, field := range iface.TypeExpr.Args {
			if field.Is(syntax.OpField) {
				methods = append(methods, requiredMethod{field.Name, r.Types.Eval(iface.Env, field.Operand)})
			} else {
				methods = append(methods, r.listRequiredMethods(r.Types.Eval(iface.Env, field))...)
			}
		}
	} else if iface.Exists() {
		for _, a := range r.Hierarchy.listAncestors(iface.Entity) {
			for _, d := range a.ListMethods() {
				if a.Kind == syntax.Interface {
					methods = append(methods, requiredMethod{d.Name, r.Types.evalSelection(d.File, Selection{Entity: d.ToEntity(), Receiver: iface, ancestor: a})})
				}
			}
		}
	}
	return methods
}

// matchMethodSet reports whether typ has all of methods. A type that embeds a library type may have any method.
func (r *DispatchResolver) matchMethodSet(typ Entity, methods []requiredMethod) matchResult {
	v, result := &Value{Entity: typ}, exactMatch
	for _, method := range methods {
		if method.signature == nil {
			continue
		}
		switch s := r.Selector.SelectDeclared(typ.File, v, method.name, Usage{IsCall: true}); {
		case s.IsAbsent || s.Exists() && (s.Kind != syntax.Method || !s.ancestor.providesMethods()):
			return noMatch
		case !s.Exists():
			result = possibleMatch
		case !s.isVisibleFrom(method.signature.Env.File), !r.Overloads.mayBeEqual(r.Types.evalSelection(typ.File, s), method.signature):
			return noMatch
		}
	}
	return result
}

// listImplementers returns the subtypes of typ or, for a structural interface, the types that have its methods.
func (r *DispatchResolver) listImplementers(typ Entity) (implementers []subtype) {
	if !typ.Exists() || !typ.File.Spec.HasEmbedding {
		return r.listSubtypes(typ)
	}
	methods := r.listRequiredMethods(&Value{Entity: typ})
	if !r.isInterface(&Value{Entity: typ}) || len(methods) == 0 {
		return nil
	}
	// An implementation declares or embeds every method, so the least common one leads to all of them.
	rarest := slices.MinFunc(methods, func(a, b requiredMethod) int {
		return len(r.Files.FindDefining(a.name)) - len(r.Files.FindDefining(b.name))
	})
	var owners []Entity
	for _, a := range r.Hierarchy.listAncestors(typ) {
		owners = append(owners, a.Entity)
	}
	for _, d := range r.Symbols.FindDefinitions(rarest.name, func(f corpus.File) bool { return r.IsInFamily(f, typ.File.Spec) }) {
		if d.Kind == syntax.Method {
			owners = append(owners, r.Scopes.FindOwner(d))
		}
	}
	visited := map[*syntax.Symbol]bool{}
	for _, owner := range owners {
		for _, s := range append([]subtype{{Entity: owner}}, r.listSubtypes(owner)...) {
			if !s.IsDefined() || visited[s.Symbol] || r.Files.Context.Err() != nil || r.isInterface(&Value{Entity: s.Entity}) {
				continue
			}
			visited[s.Symbol] = true
			if match := r.matchMethodSet(s.Entity, methods); match != noMatch {
				implementers = append(implementers, subtype{s.Entity, s.impl, match == possibleMatch})
			}
		}
	}
	return implementers
}

// An Implementation is a type, impl block or method that implements, extends or overrides Target.
type Implementation struct {
	File                *File
	Line                int
	Name, QualifiedName string
	// Target does not exist if it is outside the corpus, or if the relation is uncertain.
	Target Definition
	// Symbol is nil for an impl block.
	Symbol *syntax.Symbol
}

func (s subtype) newImplementation(d, target Definition) Implementation {
	if s.isUncertain {
		target = Definition{}
	}
	return Implementation{d.File, d.StartLine, d.Name, qname.Join(d.Container, d.Name), target, d.Symbol}
}

// FindImplementingTypes returns the subtypes of typ, except interfaces and aliases.
func (r *DispatchResolver) FindImplementingTypes(typ Entity) (results []Implementation) {
	target := typ.RequireDefined().Definition
	for _, s := range r.listImplementers(typ) {
		if s.impl != nil {
			results = append(results, Implementation{s.impl.file, s.impl.StartLine, s.impl.Base.Name, s.impl.Container, target, nil})
		} else if s.Kind != syntax.Interface && s.Modifiers&syntax.Alias == 0 {
			results = append(results, s.newImplementation(s.Definition, target))
		}
	}
	return results
}

// FindOverrides returns the methods that implement or override overloads, the methods of owner called name.
// For an owner outside the corpus, overloads contains one zero Definition.
func (r *DispatchResolver) FindOverrides(owner Entity, name string, overloads []Definition) (results []Implementation) {
	if v := (&Value{Entity: owner}); !owner.IsKnown() || v.hasStub() && !r.Selector.SelectDeclared(owner.File, v, name, Usage{}).Exists() {
		return nil
	}
	for _, s := range r.listImplementers(owner) {
		for _, method := range overloads {
			if method.Exists() && !method.isOverridable() || r.Files.Context.Err() != nil {
				continue
			}
			d := s.impl.findMember(name)
			if !d.Exists() && s.IsDefined() && !s.File.Spec.ImplementsOnlyInBlocks {
				d = r.findOverride(s.Entity, owner, method.ToEntity(), name)
			}
			if d.Exists() && (!method.Exists() || d.GetIdentity() != method.GetIdentity()) && (!d.File.Spec.HasEmbedding || !d.isInterfaceMethod()) {
				results = append(results, s.newImplementation(d, method))
			}
		}
	}
	return results
}

func (d Definition) isInterfaceMethod() bool {
	owner := d.File.FindType(d.Container)
	return owner.Exists() && owner.Kind == syntax.Interface
}

func (b *implBlock) findMember(name string) Definition {
	if b == nil {
		return Definition{}
	}
	return b.file.FindFirst(b.Container, name, func(d Definition) bool { return b.StartLine <= d.StartLine && d.EndLine <= b.EndLine })
}

// findOverride returns the method that runs when method, a member of owner, is called on an instance of typ.
func (r *DispatchResolver) findOverride(typ, owner, method Entity, name string) Definition {
	self := r.Types.getSelf(typ.File, typ)
	if self == nil || !self.IsDefined() {
		return Definition{}
	}
	_, declaringType := r.Hierarchy.findAncestor(self.Entity, owner)
	// The parameter types of stubs are approximate, so they are not compared.
	comparesParameters := typ.File.Spec.HasOverloads && method.IsDefined() && declaringType != nil
	for _, a := range r.Hierarchy.listAncestors(self.Entity) {
		if !a.IsDefined() {
			continue
		}
		overloads := r.Members.listDeclared(a.Entity, name)
		if comparesParameters {
			overloads = r.Overloads.narrowByParameters(overloads, method)
		}
		for _, e := range overloads {
			if e.IsDefined() && e.isOverridable() && (!comparesParameters || r.Overloads.haveSameParameters(
				Selection{Entity: e, Receiver: self, ancestor: a}, Selection{Entity: method, Receiver: self, ancestor: declaringType})) {
				return e.Definition
			}
		}
	}
	return Definition{}
}
