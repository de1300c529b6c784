package resolve

import (
	"slices"

	"tessera/internal/syntax"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph/qname"
	"tessera/search/internal/role"
)

// An Entity is what a name denotes. The zero value is unknown.
type Entity struct {
	Category Category
	// IsSpeculative marks a Namespace that no import names, and that may not exist.
	IsSpeculative bool
	// Definition is the symbol of a Defined entity, the stub of an External one, if any, or only the file of a FileModule.
	Definition
	// Project contains a Directory, and is searched first for the members of a Namespace. Spec is the language of both.
	Project *corpus.Project
	Spec    *Spec
	// Path is the path of a Directory, or the qualified name of a Namespace or External entity.
	Path string
}

// A Category classifies an [Entity].
type Category uint8

// The categories.
const (
	Unknown    Category = iota
	Defined             // a symbol of the corpus
	FileModule          // a file used as a module
	Directory           // a directory used as a package
	Namespace           // a qualified name whose members any file may define
	External            // a name from a library outside the corpus
)

// NewNamespace returns the namespace called name, as seen from f.
func NewNamespace(f *File, name string) Entity {
	return Entity{Category: Namespace, Project: f.Project(), Spec: f.Spec, Path: name}
}

// NewExternal returns the entity for a name outside the corpus.
func NewExternal(name string) Entity { return Entity{Category: External, Path: qname.Normalize(name)} }

// IsKnown reports whether e has any category but Unknown.
func (e Entity) IsKnown() bool { return e.Category != Unknown }

// IsDefined reports whether e is a symbol of the corpus.
func (e Entity) IsDefined() bool { return e.Category == Defined }

// RequireDefined returns e if it is Defined, and else the unknown entity.
func (e Entity) RequireDefined() Entity {
	if !e.IsDefined() {
		return Entity{}
	}
	return e
}

// isForeign reports whether e is known to be no definition of the corpus.
func (e Entity) isForeign() bool {
	return e.Category == External || e.Category == Namespace && !e.IsSpeculative
}

// IsTypeOrModule reports whether e can qualify a name without being a value.
func (e Entity) IsTypeOrModule() bool {
	return e.IsKnown() && (!e.IsDefined() || e.Kind.IsType() || e.Kind == syntax.Module)
}

// preferType returns the type (or, if isType is false, the value) that shares the name of e, or else e.
func (e Entity) preferType(isType bool) Entity {
	isTypeOnly := func(s *syntax.Symbol) bool { return s.Kind == syntax.Interface || s.Kind == syntax.Type }
	if !e.IsDefined() || !e.File.Spec.HasSeparateTypeNames || isTypeOnly(e.Symbol) == isType || isType && e.Kind.IsType() {
		return e
	}
	for _, s := range e.File.FindByName(e.Name) {
		if s.Container == e.Container && isTypeOnly(s) == isType && s.Modifiers&syntax.Anonymous == 0 {
			return Definition{e.File, s}.ToEntity()
		}
	}
	return e
}

// hasAssignedMethods reports whether e is a variable or function to which methods were assigned.
func (e Entity) hasAssignedMethods() bool {
	return e.IsDefined() && !e.File.Spec.HasClosedTypes && !e.Kind.IsType() &&
		(!e.Kind.IsCallable() || qname.IsCapitalized(e.Name)) && len(e.ListMethods()) > 0
}

// A Definition is a symbol in a file. The zero value denotes no symbol.
type Definition struct {
	File *File
	*syntax.Symbol
}

// Exists reports whether d has a symbol.
func (d Definition) Exists() bool { return d.Symbol != nil }

// ToEntity returns d as a Defined entity, or the unknown entity if d does not exist.
func (d Definition) ToEntity() Entity {
	if !d.Exists() {
		return Entity{}
	}
	return Entity{Category: Defined, Definition: d}
}

// FormatLongName returns a name that distinguishes d from same-named symbols in other packages and files.
func (d Definition) FormatLongName() string {
	if d.File.Package != "" || d.File.Spec.HasNamespaces && d.Container != "" {
		return qname.Join(qname.GetLast(d.File.Package), d.QualifiedName())
	}
	return qname.Join(d.File.GetStem(), d.QualifiedName())
}

// IsConstructor reports whether d is called by the name of its type.
func (d Definition) IsConstructor() bool {
	return d.Kind == syntax.Method && !d.File.Spec.HasNoConstructors && (d.Name == qname.GetLast(d.Container) || d.Name == d.File.Spec.ConstructorName)
}

// isHidden reports whether Container.Name does not denote d: d is a member of an anonymous class, or a constructor named after its type.
func (d Definition) isHidden() bool {
	return d.Modifiers&syntax.Anonymous != 0 || d.Name == qname.GetLast(d.Container) && d.IsConstructor()
}

// isOverridable reports whether a subtype can override d, which in some languages may be a field.
func (d Definition) isOverridable() bool {
	return d.Modifiers&(syntax.Static|syntax.Private) == 0 && (d.Kind.IsCallable() || !d.File.Spec.HasSeparateMethodNames && !d.File.Spec.HasEmbedding)
}

// MayOverride reports whether d may be used through a member of another type.
func (d Definition) MayOverride() bool {
	return d.Kind.IsMember() && d.isOverridable() && !d.IsConstructor()
}

func (d Definition) isVisibleFrom(f *File) bool {
	return f == d.File || d.File.IsStub || f.IsStub || f.Rules.IsVisible(f, d)
}

// ListVariants returns all symbols with the name and container of d in its file, such as its overloads.
func (d Definition) ListVariants() []Definition {
	f := d.File
	if key := [2]string{d.Name, d.Container}; f.variants[key] == nil {
		for _, s := range f.FindByName(d.Name) {
			key[1] = s.Container
			f.variants.Set(key, append(f.variants[key], Definition{f, s}))
		}
	}
	return f.variants[[2]string{d.Name, d.Container}]
}

// ListMethods returns the methods of d that are defined in its file.
func (d Definition) ListMethods() (methods []Definition) {
	if !d.Exists() {
		return nil
	}
	container := d.QualifiedName()
	for i := range d.File.Symbols {
		if s := &d.File.Symbols[i]; s.Kind == syntax.Method && s.Container == container && s.Modifiers&syntax.Anonymous == 0 {
			methods = append(methods, Definition{d.File, s})
		}
	}
	return methods
}

// An Identity is equal for all definitions of one symbol: overloads, platform variants, parts of a partial class, a prototype and its body.
type Identity struct {
	project                           *corpus.Project
	declarationSpace, container, name string
}

// GetIdentity returns the Identity of d.
func (d Definition) GetIdentity() Identity {
	return Identity{d.File.Project(), d.File.Rules.GetDeclarationSpace(d), d.Container, d.Name}
}

// SelectPrimary returns the first definition that matches, among those with the lowest rank.
func SelectPrimary(definitions []Definition, matches func(Definition) bool) (primary Definition) {
	for _, d := range definitions {
		if matches(d) && (!primary.Exists() || d.computeRank() < primary.computeRank()) {
			primary = d
		}
	}
	return primary
}

// SortByRank sorts main code before tests and examples, and bodies before declarations. A type in a file of its own name comes first.
func SortByRank(definitions []Definition) {
	slices.SortStableFunc(definitions, func(a, b Definition) int { return a.computeRank() - b.computeRank() })
}

func (d Definition) computeRank() int {
	switch {
	case role.Classify(d.File.File) != role.Main:
		return 3
	case d.Declaration:
		return 2
	case d.Kind.IsType() && d.File.GetStem() == d.Name:
		return 0
	}
	return 1
}
