package resolve

import (
	"cmp"
	"slices"
	"strings"

	"tessera/internal/syntax"
	"tessera/internal/util/lazy"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph/qname"
)

// A Selection is what a name in an expression denotes, and how it was reached.
type Selection struct {
	Entity
	// Receiver is the value whose member is selected, and ancestor is the type that declares the member.
	Receiver *Value
	ancestor *ancestor
	typeArgs []*Value // those that the expression specifies
	// Value is set for a member without a definition, such as a record field.
	Value *Value
	// UnionMembers are the members of the other types that a union receiver may have.
	UnionMembers []Definition
	// TiedOverloads are the overloads that match the arguments equally well.
	TiedOverloads []Selection

	IsPartial   bool // the receiver may also have an unknown type
	IsAbsent    bool // no type of the corpus has this member, except as an extension
	IsMapEntry  bool // the name is only a key of a map
	IsAccessor  bool // a method is used as a property
	IsAmbiguous bool // a member of another type is equally likely
}

// IsOutsideCorpus reports whether s is known to be no definition of the corpus.
func (s Selection) IsOutsideCorpus() bool { return s.IsAbsent || s.isForeign() }

// IsInherited reports whether a base of the receiver's type declares the member.
func (s Selection) IsInherited() bool { return s.ancestor != nil && s.ancestor.derived != nil }

func (s Selection) isFound() bool { return s.Exists() || s.Value != nil }

// isDeclared is false for a field that only an assignment introduces.
func (s Selection) isDeclared() bool { return !s.Exists() || s.Modifiers&syntax.AssignmentOnly == 0 }

// mergeMisses returns the less certain of two failed lookups, in the order unknown, external, absent.
func mergeMisses(a, b Selection) Selection {
	if !a.IsOutsideCorpus() || b.IsAbsent {
		return a
	}
	return b
}

// A Usage describes how a name is used, which distinguishes same-named symbols.
type Usage struct {
	IsCall, IsAssignment bool
	// Args is as in [syntax.Ref], and is evaluated in Env.
	Args *syntax.Expr
	Env  *Env
}

// ExpectsFunction reports whether the name is called or is a method reference.
func (u Usage) ExpectsFunction() bool { return u.IsCall || u.Args != nil }

// A Selector resolves the names and member accesses in expressions.
type Selector struct {
	*Resolver
	extensions lazy.Map[extensionKey, []Definition]
	// extendedTypes contains the evaluated ReceiverType of each extension.
	extendedTypes lazy.Map[*syntax.Symbol, *Value]
}

type extensionKey struct {
	project      *corpus.Project
	family, name string
}

// SelectExpr resolves a name or a member access. For any other expression, it sets only Value.
func (r *Selector) SelectExpr(env *Env, e *syntax.Expr, usage Usage) Selection {
	switch {
	case e.Is(syntax.OpName) && e.Arg(0) != nil:
		return r.selectImplicit(env, e, usage)
	case e.Is(syntax.OpName):
		return r.selectName(env, e.Name, usage)
	case e.Is(syntax.OpMember):
		return r.selectQualified(env, e.Operand, e.Name, usage)
	case e.Is(syntax.OpGeneric):
		s := r.SelectExpr(env, e.Operand, usage)
		if s.Exists() && !s.Kind.IsCallable() && !s.Kind.IsType() { // an index with the syntax of a type argument
			return Selection{Value: r.Types.evalElement(env.File, r.Types.evalSelection(env.File, s), syntax.OpIndex)}
		}
		s.typeArgs = r.Types.evalAll(env, e.Args)
		return s
	}
	return Selection{Value: r.Types.Eval(env, e)}
}

// selectQualified resolves owner.name.
func (r *Selector) selectQualified(env *Env, owner *syntax.Expr, name string, usage Usage) Selection {
	f, receiver := env.File, r.Types.Eval(env, owner)
	if receiver == nil && owner.Is(syntax.OpName) && f.Spec.HasNamespaces {
		if head := defaultToNamespace(r.Scopes.LookupValue(f, env.Scope, owner.Name), f, owner.Name); head.Category == Namespace {
			receiver = &Value{Entity: head, IsStatic: true}
		}
	}
	s := r.selectMember(f, receiver, name, usage)
	// The file may add members to a type that it does not define.
	if !s.IsDefined() && (owner.Is(syntax.OpSelf) && owner.Arg(0) == nil || owner.Is(syntax.OpNamed)) {
		if d := f.FindSymbol(owner.Name, name); d.Exists() && d.Container != "" {
			return Selection{Entity: d.ToEntity(), Receiver: receiver}
		}
	}
	return s
}

// selectName resolves an unqualified name.
func (r *Selector) selectName(env *Env, name string, usage Usage) Selection {
	f := env.File
	if member := f.Rules.FindShadowingMember(f, env.Scope, name); member.Exists() {
		return Selection{Entity: member.ToEntity()}
	}
	e := r.Scopes.LookupValue(f, env.Scope, name)
	isLocalFunction := e.IsDefined() && e.File == f && e.Kind == syntax.Function && e.Container != ""
	fallback := Selection{IsAbsent: f.Spec.HasClosedTypes}
	if f.Spec.HasImplicitSelf && !isLocalFunction {
		for _, self := range r.Types.listEnclosingSelves(env) {
			s := r.SelectDeclared(f, self, name, usage)
			if s.Exists() && (s.Kind.IsCallable() == usage.ExpectsFunction() || !f.Spec.HasOverloads) {
				return s
			}
			if accessor := f.Rules.SelectAccessor(f, self, name, usage); accessor.Exists() {
				return accessor
			}
			if s.Exists() && s.Kind.IsType() || !fallback.Exists() && !s.IsAbsent {
				fallback = s
			}
		}
	}
	// A field and a method may share a name, and neither shadows the other.
	if f.Spec.HasOverloads && e.IsDefined() && e.Kind.IsCallable() != usage.ExpectsFunction() && !e.Kind.IsType() {
		if outer := r.Scopes.LookupValue(f, "", name); outer.IsKnown() {
			e = outer
		}
	}
	if !e.IsKnown() {
		e = r.Stdlib.lookupBuiltin(f, name, usage.ExpectsFunction())
	} else if f.Spec.ImportsStdlibValues {
		e = r.Stdlib.attachStub(f, e)
	}
	if !e.IsKnown() && (usage.IsCall || fallback.Exists()) {
		return fallback
	}
	return r.selectVariant(f, Selection{Entity: e}, usage)
}

// selectVariant returns s, or for an overloaded function the overload that usage selects.
func (r *Selector) selectVariant(f *File, s Selection, usage Usage) Selection {
	if !s.IsDefined() || !s.Kind.IsCallable() || !f.Spec.HasOverloads {
		return s
	}
	variants := s.File.visibleVariants.Get(s.Symbol, func() (variants []Entity) {
		for _, d := range s.ListVariants() {
			if !d.isHidden() {
				variants = append(variants, d.ToEntity())
			}
		}
		return variants
	})
	var overloads []Selection
	for _, e := range r.Overloads.narrowByArguments(variants, usage, func(e Entity) (Selection, bool) { return Selection{Entity: e}, true }) {
		overloads = append(overloads, Selection{Entity: e})
	}
	return r.Overloads.selectBest(overloads, usage)
}

// selectMember resolves v.name in f.
func (r *Selector) selectMember(f *File, v *Value, name string, usage Usage) Selection {
	if v == nil || !r.budget.enter() {
		return Selection{}
	}
	defer r.budget.leave()
	s := r.SelectDeclared(f, v, name, usage)
	if v.Category == External && s.IsDefined() {
		s = f.Rules.SelectWrapperMember(f, v, s, usage)
	}
	if !s.IsDefined() || s.Kind.IsCallable() != usage.ExpectsFunction() || !s.isVisibleFrom(f) {
		if accessor := f.Rules.SelectAccessor(f, v, name, usage); accessor.Exists() {
			return accessor
		}
	}
	if !s.IsDefined() && s.Value == nil && f.Spec.HasExtensions && !strings.HasPrefix(name, "$") {
		if extension := r.SelectExtension(f, v, name, usage); extension.Exists() {
			return extension
		}
	}
	return s
}

// SelectDeclared resolves v.name in f, excluding extensions and accessors.
func (r *Selector) SelectDeclared(f *File, v *Value, name string, usage Usage) Selection {
	switch {
	case v == nil:
		return Selection{}
	case v.Is(syntax.OpRecord):
		return r.selectInRecord(f, v, name, usage)
	case v.Is(syntax.OpUnion):
		return r.selectInUnion(f, v, name, usage)
	}
	switch s, isBuiltin := f.Rules.SelectBuiltinMember(f, v, name); {
	case isBuiltin:
		return s
	case v.TypeExpr != nil:
		if collection := r.Stdlib.convertCollection(f, v); collection != nil {
			return r.SelectDeclared(f, collection, name, usage)
		}
		return Selection{IsAbsent: f.Spec.IsTyped, Receiver: v}
	case v.IsOpaque && r.Types.mayContainMember(f, v.Args, name):
		return Selection{}
	case v.Exists() && (v.Kind.IsType() || v.Kind == syntax.Module && len(v.Bases) > 0):
		if key, ok := r.Overloads.newCallKey(f, v, name, usage); ok {
			return r.Overloads.selections.Get(key, func() Selection { return r.selectInHierarchy(f, v, name, usage) })
		}
		return r.selectInHierarchy(f, v, name, usage)
	}
	e := r.Stdlib.attachStub(f, r.Members.Find(v.Entity, name))
	if !e.IsKnown() && v.IsDefined() && !v.Kind.IsCallable() && v.Type != nil { // an object with assigned methods
		return r.selectMember(f, r.Types.Eval(r.Types.newSelectionEnv(Selection{Entity: v.Entity}), v.Type), name, usage)
	}
	return r.selectVariant(f, Selection{Entity: e, Receiver: v}, usage)
}

// selectInRecord finds a field of record, or a member of a type that it embeds.
func (r *Selector) selectInRecord(f *File, record *Value, name string, usage Usage) Selection {
	for _, field := range record.TypeExpr.Args {
		if field == nil || field.Name != name || field.Op != syntax.OpField && !f.Spec.HasEmbedding {
			continue
		}
		for _, s := range record.Env.File.FindByName(name) {
			if field.N > 0 && s.StartLine == field.N && s.Kind == syntax.Method {
				return Selection{Entity: Definition{record.Env.File, s}.ToEntity(), Receiver: record}
			}
		}
		if field.Op == syntax.OpField { // otherwise field is an embedded type
			field = field.Operand
		}
		return Selection{Receiver: record, Value: r.Types.Eval(record.Env, field), IsAbsent: true}
	}
	miss := Selection{IsAbsent: f.Spec.IsTyped}
	var mapEntry Selection // matches any name that no other embedded type declares
	for _, embedded := range record.TypeExpr.Args {
		if embedded.Is(syntax.OpField) {
			continue
		}
		switch s := r.selectMember(f, r.Types.Eval(record.Env, embedded), name, usage); {
		case s.IsMapEntry:
			mapEntry = s
		case s.isFound():
			return s
		default:
			miss = mergeMisses(miss, s)
		}
	}
	if mapEntry.IsMapEntry && miss.IsAbsent {
		return mapEntry
	}
	return miss
}

// selectInUnion finds a member in every alternative that has it. The reference denotes all of them.
func (r *Selector) selectInUnion(f *File, union *Value, name string, usage Usage) Selection {
	var defined, external Selection // the first match in the corpus, and the first other match
	var matches []Selection
	miss := Selection{IsAbsent: true}
	for _, v := range union.Args {
		s := r.selectMember(f, v, name, usage)
		if s.isFound() {
			matches = append(matches, s)
		}
		switch {
		case s.IsDefined() && !defined.IsDefined():
			defined = s
		case s.IsDefined():
			if s.Definition != defined.Definition && !slices.Contains(defined.UnionMembers, s.Definition) {
				defined.UnionMembers = append(defined.UnionMembers, s.Definition)
			}
		case !external.isFound() && s.isFound():
			external = s
		case v == nil || !v.Exists() || s.IsOutsideCorpus(): // otherwise the code must have excluded v
			miss = mergeMisses(miss, s)
		}
	}
	if len(matches) > 1 && !usage.IsCall {
		defined.Value = mapToUnion(matches, func(s Selection) *Value { return r.Types.evalSelection(f, s) })
		external.Value = defined.Value
	}
	switch {
	case defined.IsDefined():
		defined.IsPartial = defined.IsPartial || slices.Contains(union.Args, nil)
		return defined
	case !external.isFound():
		miss.IsAbsent = miss.IsAbsent && f.Spec.IsTyped
		return miss
	case !miss.IsOutsideCorpus():
		return Selection{Value: r.Types.evalSelection(f, external)}
	}
	return external
}

// selectInHierarchy finds a member in a named type, or in the nearest ancestor that declares it.
func (r *Selector) selectInHierarchy(f *File, v *Value, name string, usage Usage) Selection {
	var candidates []Selection
	miss := Selection{IsAbsent: f.Spec.HasClosedTypes, Receiver: v}
	if v.Category == External { // stubs are incomplete
		miss = Selection{Entity: NewExternal(qname.Join(v.Path, name)), Receiver: v}
	}
	ancestors := r.Hierarchy.listAncestors(v.Entity)
	if v.isSuper {
		ancestors = ancestors[1:]
	}
	for _, a := range ancestors {
		switch {
		case a.derived != nil && f.Spec.HasEmbedding && a.baseExpr != nil && a.baseExpr.Name == name && !a.isUnderlying:
			return Selection{Entity: a.RequireDefined(), Value: r.Hierarchy.upcast(v, a), IsAbsent: !a.IsDefined()}
		case a.Exists():
			newCandidate := func(e Entity) (Selection, bool) {
				s := Selection{Entity: e, Receiver: v, ancestor: a}
				return s, s.isApplicable(f, usage)
			}
			for _, e := range r.Overloads.narrowByArguments(r.Members.listDeclared(a.Entity, name), usage, newCandidate) {
				if s, isApplicable := newCandidate(e); isApplicable {
					candidates = append(candidates, s)
				}
			}
		case len(candidates) == 0:
			s := r.selectMember(f, r.Hierarchy.upcast(v, a), name, usage)
			if s.isFound() {
				return s
			}
			miss = mergeMisses(miss, s)
		}
		if !f.Spec.HasOverloads && slices.ContainsFunc(candidates, Selection.isDeclared) {
			break
		}
	}
	if len(candidates) == 0 {
		return miss
	}
	if candidates = filterOrKeepAll(candidates, Selection.isDeclared); candidates[0].IsDefined() {
		candidates = candidates[0].File.Rules.FilterMembers(v, candidates)
	}
	return r.Overloads.selectBest(candidates, usage)
}

// isApplicable reports whether a member that s.ancestor declares is a candidate for usage in f.
func (s *Selection) isApplicable(f *File, usage Usage) bool {
	switch a := s.ancestor; {
	case f.Spec.HasEmbedding && s.Exists() && s.Kind == syntax.Method && !a.providesMethods():
		return false
	case a.Category == External && a.Name == a.File.Spec.RootType: // a scope function such as "run" requires a lambda
		return !s.Type.Arg(0).Is(syntax.OpFunc) || usage.Args.Arg(0).Is(syntax.OpFunc)
	case !s.IsDefined():
		return true
	case f.Spec.HasDisjointMembers && (s.Kind == syntax.Field) == usage.ExpectsFunction() && (s.Kind == syntax.Field || s.Kind.IsCallable() && !s.Receiver.IsStatic):
		return false
	}
	return !s.IsInherited() || s.isVisibleFrom(f)
}

// SelectExtension finds a method that the project of f adds to the type of v outside its definition, if exactly one matches.
func (r *Selector) SelectExtension(f *File, v *Value, name string, usage Usage) Selection {
	if v = cmp.Or(r.Stdlib.convertCollection(f, v), v); f.IsStub || v.IsOpaque || !v.IsDefined() && v.Category != External {
		return Selection{}
	}
	var candidates []Selection
	for _, d := range r.listExtensions(f, name) {
		if !d.isVisibleFrom(f) {
			continue
		}
		owner := r.evalExtendedType(d)
		if owner = cmp.Or(r.Stdlib.convertCollection(f, owner), owner); owner == nil {
			continue
		}
		if _, a := r.Hierarchy.findAncestor(v.Entity, owner.Entity); a != nil {
			candidates = append(candidates, Selection{Entity: d.ToEntity(), Receiver: r.Hierarchy.upcast(v, a)})
		}
	}
	if len(candidates) == 0 || candidates[0].GetIdentity() != candidates[len(candidates)-1].GetIdentity() {
		return Selection{}
	}
	return r.Overloads.selectBest(candidates, usage)
}

// listExtensions returns the members called name that declare their receiver type, in the project and language family of f.
func (r *Selector) listExtensions(f *File, name string) []Definition {
	return r.extensions.Get(extensionKey{f.Project(), f.Spec.Family, name}, func() []Definition {
		return slices.DeleteFunc(r.Symbols.FindInProject(f, name), func(d Definition) bool { return d.ReceiverType == nil })
	})
}

// evalExtendedType returns the receiver type of extension. Its bounds may name an associated type that only another extension declares.
func (r *Selector) evalExtendedType(extension Definition) *Value {
	v, ok := r.extendedTypes[extension.Symbol]
	if !ok {
		r.extendedTypes.Set(extension.Symbol, nil) // terminates a cycle
		v = r.Types.Eval(NewEnv(extension.File, qname.GetParent(extension.Container)), extension.ReceiverType)
		if r.extendedTypes.Set(extension.Symbol, v); r.budget.stepCount == maxSteps { // v may be incomplete
			delete(r.extendedTypes, extension.Symbol)
		}
	}
	return v
}
