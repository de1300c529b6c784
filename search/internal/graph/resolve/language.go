package resolve

import (
	"cmp"
	"path"
	"strings"

	"tessera/internal/syntax"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph/qname"
	"tessera/search/internal/graph/source"
)

// A Language implements the rules that the traits of a [Spec] cannot express. Each query has its own instance,
// which may cache results. Implementations embed [Base], and override only the methods that differ.
type Language interface {
	ModuleRules
	ScopeRules
	TypeRules
	UsageRules
}

// ModuleRules resolve imports and exports.
type ModuleRules interface {
	// GetImportName returns the single name that imp binds, or "". It must be safe for concurrent use.
	GetImportName(imp syntax.Import) string
	// ResolveModule resolves imp.Path. Call it through [ImportResolver.ResolveModule], which caches.
	ResolveModule(f *File, imp syntax.Import) Entity
	// ResolveImport returns the module or member that imp imports or exports.
	ResolveImport(f *File, imp syntax.Import) Entity
	// FindModuleMember resolves owner.name. It reports false if owner has the members of a type.
	FindModuleMember(owner Entity, name string) (Entity, bool)
	// FindInWildcardImports resolves name through the wildcard imports of exactly one scope.
	FindInWildcardImports(f *File, scope, name string) Entity
	// UnwrapModule returns what a file module bound to name denotes when it is called or extended.
	UnwrapModule(module Entity, name string) Entity
	// FindModulesByName returns the modules that a slash-separated qualifier in a query may denote.
	FindModulesByName(name string) []Entity
	// FindDefaultImporters returns the files that may import the default export of f.
	FindDefaultImporters(f *File) []corpus.File
	// MayImportFile reports whether imp matches the path of a deleted file.
	MayImportFile(f *File, imp syntax.Import, filePath string) bool
}

// ScopeRules resolve names.
type ScopeRules interface {
	// ResolveRef resolves a reference with special syntax. It reports false if the generic rules apply.
	ResolveRef(env *Env, ref *syntax.Ref) (Selection, bool)
	// LookupName replaces the lookup of an unqualified name from scope outwards, unless it reports false.
	LookupName(f *File, scope, name string) (Entity, bool)
	// FindShadowingMember returns a member that takes precedence over lexical lookup in an expression.
	FindShadowingMember(f *File, scope, name string) Definition
	// FindInPackage resolves a name that another file defines and f can use without an import.
	FindInPackage(f *File, name string) Entity
	// FindDetachedMember returns a member of owner that is declared outside owner's definition.
	FindDetachedMember(owner Definition, name string) Entity
	// FindBody returns the definition to report in place of a declaration.
	FindBody(declaration Definition) Definition
	// GetDeclarationSpace returns a key that is equal for all declarations of the same symbol.
	GetDeclarationSpace(d Definition) string
}

// TypeRules extend member selection and type inference.
type TypeRules interface {
	// SelectModulePath resolves the operand of a [syntax.OpModule].
	SelectModulePath(env *Env, modulePath *syntax.Expr) Selection
	// SelectBuiltinMember selects a member that no definition or stub declares, unless it reports false.
	SelectBuiltinMember(f *File, v *Value, name string) (Selection, bool)
	// SelectAccessor selects a member that another language of the family declares under a derived name.
	SelectAccessor(f *File, v *Value, name string, usage Usage) Selection
	// SelectWrapperMember chooses between a member of a library type, such as a smart pointer, and inner, that of the wrapped type.
	SelectWrapperMember(f *File, wrapper *Value, inner Selection, usage Usage) Selection
	// FilterMembers narrows the same-named members of receiver before overload resolution. There is at least one candidate.
	FilterMembers(receiver *Value, candidates []Selection) []Selection
	// InferCallResult returns a result type that the stub notation cannot express, or nil.
	InferCallResult(env *Env, call *syntax.Expr, callee Selection) *Value
	// IsStandardName reports whether the stubs apply to a qualified name outside the corpus.
	IsStandardName(name string) bool
}

// UsageRules restrict which definitions a reference can denote.
type UsageRules interface {
	// IsVisible reports whether the name and modifiers of d allow another file f to use it.
	IsVisible(f *File, d Definition) bool
	// IsVisibleByPath reports whether f, a file of the same family, may use d. It must not read f.
	IsVisibleByPath(f corpus.File, d Definition) bool
	// MayDependOn reports whether the build allows f to use the package of d.
	MayDependOn(f *File, d Definition) bool
	// MayReferTo reports whether the syntax of an unresolved reference is compatible with d.
	MayReferTo(ref Reference, d Definition) bool
	// ListDerivedNames returns the names other than d.Name by which code can use d without an alias.
	ListDerivedNames(d Definition) []DerivedName
}

// Base implements [Language] from the traits alone. It provides the query's [Resolver] and the language's Spec.
type Base struct{ defaultRules }

type defaultRules struct {
	*Resolver
	Spec *Spec
}

func (*defaultRules) UnwrapModule(module Entity, _ string) Entity           { return module }
func (*defaultRules) FindModulesByName(string) []Entity                     { return nil }
func (*defaultRules) FindDefaultImporters(*File) []corpus.File              { return nil }
func (*defaultRules) ResolveRef(*Env, *syntax.Ref) (Selection, bool)        { return Selection{}, false }
func (*defaultRules) LookupName(*File, string, string) (Entity, bool)       { return Entity{}, false }
func (*defaultRules) FindShadowingMember(*File, string, string) Definition  { return Definition{} }
func (*defaultRules) FindBody(declaration Definition) Definition            { return declaration }
func (*defaultRules) SelectModulePath(*Env, *syntax.Expr) Selection         { return Selection{} }
func (*defaultRules) SelectAccessor(*File, *Value, string, Usage) Selection { return Selection{} }
func (*defaultRules) FilterMembers(_ *Value, all []Selection) []Selection   { return all }
func (*defaultRules) InferCallResult(*Env, *syntax.Expr, Selection) *Value  { return nil }
func (*defaultRules) IsVisibleByPath(corpus.File, Definition) bool          { return true }
func (*defaultRules) MayDependOn(*File, Definition) bool                    { return true }
func (*defaultRules) MayReferTo(Reference, Definition) bool                 { return true }
func (*defaultRules) ListDerivedNames(Definition) []DerivedName             { return nil }

func (r *defaultRules) IsStandardName(name string) bool { return r.Spec.Stdlib.HasModule(name) }

func (*defaultRules) SelectBuiltinMember(*File, *Value, string) (Selection, bool) {
	return Selection{}, false
}

func (*defaultRules) SelectWrapperMember(_ *File, _ *Value, inner Selection, _ Usage) Selection {
	return inner
}

func (r *defaultRules) GetImportName(imp syntax.Import) string {
	switch {
	case imp.Path == "", imp.Name == syntax.ModuleFile, imp.Name == "*" && imp.Alias == "":
		return ""
	case imp.Name == "" && imp.Alias == "" && r.Spec.HasFileModules:
		return qname.GetFirst(imp.Path)
	}
	return cmp.Or(imp.Alias, imp.Name)
}

func (r *defaultRules) ResolveModule(f *File, imp syntax.Import) Entity {
	if extension := r.Spec.IncludeExtension; r.Spec.HasIncludes {
		return r.Imports.FindOnSearchPath(f, strings.TrimSuffix(imp.Path, extension)+extension)
	}
	return NewNamespace(f, qname.Normalize(imp.Path))
}

func (r *defaultRules) ResolveImport(f *File, imp syntax.Import) Entity {
	switch {
	case imp.Path == "":
		return r.Scopes.LookupValue(f, imp.Scope, imp.Name)
	case imp.Name == "" || imp.Name == "*":
		return r.Imports.ResolveModule(f, imp)
	}
	return r.Members.Find(r.Imports.ResolveModule(f, imp), imp.Name)
}

func (r *defaultRules) FindModuleMember(owner Entity, name string) (Entity, bool) {
	if owner.Category != FileModule {
		return Entity{}, false
	}
	if e := r.Imports.FindTopLevel(owner.File, name); e.IsKnown() {
		return e, true
	}
	return r.Imports.findInBulkImports(owner.File, "", name), true
}

func (r *defaultRules) FindInWildcardImports(f *File, scope, name string) Entity {
	for imp := range f.ListWildcardImports(scope) {
		if e := r.Members.Find(r.Imports.ResolveModule(f, imp), name); e.File != nil {
			return e
		}
	}
	return Entity{}
}

func (r *defaultRules) MayImportFile(f *File, imp syntax.Import, filePath string) bool {
	module := r.Spec.GetModulePath(filePath)
	if strings.HasPrefix(imp.Path, ".") {
		target := path.Join(source.GetDirPrefix(f.File), imp.Path)
		return target == module || r.Spec.GetModulePath(target) == module
	}
	return source.HasPathSuffix(module, imp.Path) || source.HasPathSuffix(filePath, imp.Path)
}

func (r *defaultRules) FindInPackage(f *File, name string) Entity {
	if !f.Spec.HasNamespaces {
		return Entity{}
	}
	return r.Members.Find(NewNamespace(f, f.Package), name).RequireDefined()
}

func (r *defaultRules) FindDetachedMember(owner Definition, name string) Entity {
	spec := owner.File.Spec
	if !spec.HasNamespaces || spec.HasClosedTypes && !spec.HasExtensions {
		return Entity{}
	}
	namespace := NewNamespace(owner.File, qname.Join(owner.File.Package, owner.QualifiedName()))
	namespace.IsSpeculative = true
	if e := r.Members.Find(namespace, name); e.IsDefined() || owner.Kind == syntax.Module && spec.ModulesAreNamespaces {
		return e
	}
	return Entity{}
}

func (*defaultRules) GetDeclarationSpace(d Definition) string {
	if d.File.Spec.HasNamespaces {
		return d.File.Spec.Family + " " + d.File.Package
	}
	return d.File.Path()
}

func (*defaultRules) IsVisible(f *File, d Definition) bool {
	if d.Modifiers&syntax.Private != 0 { // visible only to other parts of the same type
		return f.Spec.HasExtensions && f.FindType(d.Container).Exists()
	}
	return d.Modifiers&syntax.PackagePrivate == 0 || f.Package == d.File.Package && f.Spec.HasNamespaces
}
