package resolve

import (
	"slices"

	"tessera/internal/syntax"
	"tessera/internal/util/lazy"
	"tessera/search/internal/graph/qname"
)

// A ScopeResolver resolves unqualified names. In each enclosing scope, definitions precede named imports, which precede wildcard imports.
type ScopeResolver struct {
	*Resolver
	names lazy.Map[nameKey, Entity]
}

type nameKey struct {
	file        *File
	scope, name string
	isType      bool
}

// LookupValue resolves name in scope.
func (r *ScopeResolver) LookupValue(f *File, scope, name string) Entity {
	return r.lookupName(nameKey{f, scope, name, false})
}

// LookupType is like LookupValue but skips fields and methods, which may be named after their type.
func (r *ScopeResolver) LookupType(f *File, scope, name string) Entity {
	return r.lookupName(nameKey{f, scope, name, true})
}

// LookupQualifier is LookupType for the first segment of a qualified name, which may start a namespace.
func (r *ScopeResolver) LookupQualifier(f *File, scope, name string) Entity {
	return defaultToNamespace(r.LookupType(f, scope, name), f, name)
}

// defaultToNamespace replaces an unknown e with a speculative namespace, if the language of f has namespaces.
func defaultToNamespace(e Entity, f *File, name string) Entity {
	if !e.IsKnown() && f.Spec.HasNamespaces {
		e = NewNamespace(f, name)
		e.IsSpeculative = true
	}
	return e
}

func (r *ScopeResolver) lookupName(key nameKey) Entity {
	return Memoize(r.Resolver, &r.names, key, func() Entity {
		f, scope, name := key.file, key.scope, key.name
		if e, ok := f.Rules.LookupName(f, scope, name); ok {
			return e
		}
		if key.isType && (f.Spec.HasImplicitSelf || scope == "") {
			if d := f.FindType(qname.Join(scope, name)); d.Exists() {
				return d.ToEntity()
			}
		}
		if e := r.findInScope(f, scope, name); e.IsKnown() && (scope == "" || !key.isType || e.IsTypeOrModule()) {
			return e
		}
		if e, ok := r.Imports.ResolveName(f, scope, name); ok {
			return e
		}
		if scope == "" {
			if e := f.Rules.FindInPackage(f, name); e.IsKnown() {
				return e
			}
		}
		if e := r.Imports.findInBulkImports(f, scope, name); e.IsKnown() || scope == "" {
			return e
		}
		return r.lookupName(nameKey{f, qname.GetParent(scope), name, key.isType})
	})
}

// findInScope resolves name in one container, without its enclosing scopes.
func (r *ScopeResolver) findInScope(f *File, scope, name string) Entity {
	if scope == "" {
		return f.FindSymbol("", name).ToEntity()
	}
	switch container := f.FindScopeSymbol(scope); {
	case f.hasFunction(scope) && (!container.Exists() || !container.Kind.IsType() || f.Spec.HasSeparateTypeNames):
		return f.FindSymbol(scope, name).ToEntity()
	case container.Exists() && (f.Spec.HasImplicitSelf || container.Kind == syntax.Module):
		return r.Members.Find(container.ToEntity(), name).RequireDefined()
	case !f.Spec.HasImplicitSelf:
		return Entity{}
	}
	// The container is defined in another file, as for a method outside its class.
	if d := f.FindSymbol(scope, name); d.Exists() {
		return d.ToEntity()
	}
	return r.Members.Find(r.LookupQualifier(f, qname.GetParent(scope), qname.GetLast(scope)), name).RequireDefined()
}

// findContainerType returns the type called container. An empty container denotes the innermost anonymous class.
func (r *ScopeResolver) findContainerType(env *Env, container string) Entity {
	if container == "" || env.File.IsStub {
		if len(env.anonymousClasses) == 0 {
			return Entity{}
		}
		return env.anonymousClasses[0].ToEntity()
	}
	if d := env.File.FindType(container); d.Exists() {
		return d.ToEntity()
	}
	return r.LookupType(env.File, qname.GetParent(container), qname.GetLast(container))
}

// FindOwner returns the type of which d is a member.
func (r *ScopeResolver) FindOwner(d Definition) Entity {
	if d.Modifiers&syntax.Anonymous != 0 {
		for _, class := range slices.Backward(d.File.listAnonymousClasses()) {
			if class.Container == d.Container && class.StartLine <= d.StartLine && d.EndLine <= class.EndLine {
				return class.ToEntity()
			}
		}
	}
	return r.findContainerType(&Env{File: d.File}, d.Container)
}
