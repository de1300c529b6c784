package resolve

import (
	"slices"

	"tessera/internal/syntax"
	"tessera/internal/util/lazy"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph/qname"
	"tessera/search/internal/graph/source"
)

// A MemberResolver finds the members of modules, namespaces and types by name alone. [Selector] adds type arguments and overloads.
type MemberResolver struct {
	*Resolver
	members  lazy.Map[memberKey, Entity]
	declared lazy.Map[memberKey, []Entity]
}

type memberKey struct {
	owner Entity
	name  string
}

// Find resolves owner.name.
func (r *MemberResolver) Find(owner Entity, name string) Entity {
	switch owner.Category {
	case Unknown:
		return owner
	case External:
		return NewExternal(qname.Join(owner.Path, name))
	}
	return Memoize(r.Resolver, &r.members, memberKey{owner, name}, func() Entity {
		if owner.Category == Namespace {
			return r.findInNamespace(owner, name)
		}
		spec := owner.Spec
		if owner.File != nil {
			spec = owner.File.Spec
		}
		if e, ok := r.GetLanguage(spec).FindModuleMember(owner, name); ok {
			return e
		}
		if e := r.findDeclared(owner.Definition, name); e.IsKnown() {
			return e
		}
		return r.FindInherited(owner.Definition, name)
	})
}

// findDeclared returns a member of owner that is not inherited.
func (r *MemberResolver) findDeclared(owner Definition, name string) Entity {
	if d := owner.File.FindSymbol(owner.QualifiedName(), name); d.Exists() {
		return d.ToEntity()
	}
	return owner.File.Rules.FindDetachedMember(owner, name)
}

// listDeclared returns all members of owner called name that are not inherited. owner may be a stub or an anonymous class.
func (r *MemberResolver) listDeclared(owner Entity, name string) []Entity {
	key := memberKey{Entity{Category: owner.Category, Definition: owner.Definition, Path: owner.Path}, name}
	return r.declared.Get(key, func() (members []Entity) {
		f, container, isAnonymous := owner.File, owner.QualifiedName(), owner.Name == ""
		if isAnonymous {
			container = owner.Container
		} else if owner.IsDefined() {
			e := r.findDeclared(owner.Definition, name)
			if !e.IsKnown() {
				return nil
			} else if !e.IsDefined() {
				return []Entity{e}
			}
			f, container = e.File, e.Container
		}
		for _, s := range f.FindByName(name) {
			e := Definition{f, s}.ToEntity()
			isInClass := isAnonymous && s.Modifiers&syntax.Anonymous != 0 && owner.StartLine <= s.StartLine && s.EndLine <= owner.EndLine
			if s.Container != container || !isInClass && (isAnonymous || e.isHidden()) {
				continue
			}
			if owner.Category == External {
				e.Category, e.Path = External, qname.Join(owner.Path, name)
			}
			members = append(members, e)
		}
		return members
	})
}

// FindInherited finds a member in the ancestors of owner that the corpus defines.
func (r *MemberResolver) FindInherited(owner Definition, name string) Entity {
	if !owner.ToEntity().IsTypeOrModule() {
		return Entity{}
	}
	for _, a := range r.Hierarchy.listAncestors(owner.ToEntity())[1:] {
		if !a.IsDefined() {
			continue
		}
		if e := r.findDeclared(a.Definition, name); e.IsDefined() && (e.Kind != syntax.Method || !a.File.Spec.HasEmbedding || a.providesMethods()) {
			return e
		}
	}
	return Entity{}
}

// findInNamespace finds name in the namespace's project, or else in the only other project that defines it.
func (r *MemberResolver) findInNamespace(namespace Entity, name string) Entity {
	spec, fullName := namespace.Spec, qname.Join(namespace.Path, name)
	isGlobal := spec.ImportsNamespaces && !spec.Stdlib.HasModule(fullName) && (namespace.Path != "" || spec.ModulesAreNamespaces)
	mayDefine, owner := source.MatchAny, qname.GetLast(namespace.Path)
	if spec.ImportsNamespaces && !spec.ModulesAreNamespaces && !spec.HasExtensions &&
		!slices.ContainsFunc(r.Files.FindDefining(owner), r.Files.SelectNonMemberDefiners(owner)) {
		// Methods and fields belong to types there, and namespace names none, as it would in a static import.
		// Hundreds of files may have a member that is named like a package.
		mayDefine = r.Files.SelectNonMemberDefiners(name)
	}
	candidates := r.Symbols.FindDefinitions(name, func(f corpus.File) bool {
		return (isGlobal || f.Part.Project == namespace.Project) && r.IsInFamily(f, spec) && mayDefine(f)
	})
	candidates = slices.DeleteFunc(candidates, func(d Definition) bool {
		return qname.Join(d.File.Package, d.Container) != namespace.Path || name == qname.GetLast(d.Container) && d.IsConstructor() ||
			spec.HasFileLocalAliases && d.Modifiers&syntax.Alias != 0
	})
	if len(candidates) == 0 {
		namespace.Path = fullName
		return namespace
	}
	isOneProject := candidates[0].File.Project() == candidates[len(candidates)-1].File.Project()
	return SelectPrimary(candidates, func(d Definition) bool { return isOneProject || d.File.Project() == namespace.Project }).ToEntity()
}
