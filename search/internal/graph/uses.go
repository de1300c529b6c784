package graph

import (
	"slices"

	"tessera/internal/syntax"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph/qname"
	"tessera/search/internal/graph/resolve"
	"tessera/search/internal/graph/source"
)

// A File is a file with its outline.
type File = resolve.File

// OpenFile returns f with its outline. f may come from a filtered copy of the graph's corpus.
func (g *Graph) OpenFile(f corpus.File) *File {
	for _, p := range g.resolver.Files.Corpus {
		if p.ID == f.Part.Project.ID {
			if own, ok := p.FindFile(f.Path()); ok {
				f = own
			}
		}
	}
	return g.resolver.Symbols.Open(f)
}

// ResolveUses resolves the references on the lines first to last of f whose name is one of names, except imports.
func (g *Graph) ResolveUses(f *File, names []string, first, last int) (uses []Use, _ error) {
	refs, err := f.Part.ReadRefsTo(f.Index, func(name string) bool { return slices.Contains(names, name) })
	g.resolver.Files.RecordError(err)
	for i := range refs {
		if first <= refs[i].Line && refs[i].Line <= last && refs[i].Kind != syntax.Imported && g.getError() == nil {
			uses = append(uses, Use{Reference: g.resolver.Resolve(f, &refs[i])})
		}
	}
	return uses, g.getError()
}

// ListDefinitions returns every definition and declaration of s in the files that pass filter: overloads,
// prototypes, the constructors that repeat a type's name, and the methods that override a method.
func (g *Graph) ListDefinitions(s Subject, filter source.Filter) (definitions []Definition, err error) {
	var overrides []Use
	if slices.ContainsFunc(s.Definitions, Definition.MayOverride) {
		overrides, err = g.FindImplementations(s, filter)
	}
	for _, d := range g.resolver.Symbols.FindDefinitions(s.Name.Last, filter) {
		isConstructor := d.IsConstructor() && d.Name == qname.GetLast(d.Container) &&
			slices.ContainsFunc(s.Definitions, func(owner Definition) bool { return isConstructorOf(d, owner) })
		isOverride := slices.ContainsFunc(overrides, func(u Use) bool { return u.File == d.File && u.Line == d.StartLine })
		if s.identities[d.GetIdentity()] || isConstructor || isOverride {
			definitions = append(definitions, d)
		}
	}
	if err != nil {
		return definitions, err
	}
	return definitions, g.getError()
}

func isConstructorOf(constructor, owner Definition) bool {
	return owner.QualifiedName() == constructor.Container && owner.File.Project() == constructor.File.Project() &&
		owner.File.Rules.GetDeclarationSpace(owner) == constructor.File.Rules.GetDeclarationSpace(constructor)
}
