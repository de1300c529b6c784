package graph

import (
	"cmp"
	"path"
	"slices"

	"tessera/internal/lang"
	"tessera/internal/syntax"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph/languages"
	"tessera/search/internal/graph/qname"
	"tessera/search/internal/graph/resolve"
	"tessera/search/internal/symbol"
)

// FindDanglingUses returns the code that still uses the name of a symbol deleted from a file of a language family.
// If the name is too common, it returns only the number of uses.
func (g *Graph) FindDanglingUses(deleted *syntax.Symbol, family string) (dependents []Dependent, skippedCount int, _ error) {
	isInFamily := func(f corpus.File) bool { return g.resolver.GetSpec(f).Family == family }
	uses, err := g.FindReferences(Subject{Name: symbol.Name{Last: deleted.Name}}, isInFamily)
	uses = slices.DeleteFunc(uses, func(u Use) bool { return u.Target.Exists() || !u.mayReferToDeleted(deleted) })
	if len(uses) > maxUnresolvedUses && (deleted.Container != "" || len(g.resolver.Symbols.FindDefinitions(deleted.Name, isInFamily)) > 0) {
		return nil, len(uses), err
	}
	for _, u := range uses {
		dependents = append(dependents, newDependent(u.File, u.Line, 1, deleted.QualifiedName(), false))
	}
	return dependents, 0, err
}

func (u *Use) mayReferToDeleted(deleted *syntax.Symbol) bool {
	switch receiver := u.Selection.Receiver; {
	case u.Qualifier == "": // it may appear external, because the corpus no longer defines the name
		return !deleted.Kind.IsMember() || u.File.Spec.HasImplicitSelf
	case u.GetExternalName() != "":
		return false
	case receiver != nil && receiver.Exists():
		return receiver.Name == qname.GetLast(deleted.Container)
	}
	return deleted.Kind.IsMember() || u.Qualifier != syntax.QualifierUnknown && u.Qualifier != syntax.QualifierLiteralKey
}

// FindStaleImporters returns the code that still imports a deleted file of a project. It covers the
// languages that import files by path; for the others, [Graph.FindDanglingUses] finds such code.
func (g *Graph) FindStaleImporters(projectID int64, deletedPath string) (dependents []Dependent, _ error) {
	r, spec := g.resolver, languages.Registry.GetSpec(lang.Detect(deletedPath).Name)
	if spec.IndexFileStem == "" && !spec.HasIncludes {
		return nil, nil
	}
	isCandidate := func(f corpus.File) bool { return f.Part.Project.ID == projectID && r.IsInFamily(f, spec) }
	for f := range r.Symbols.OpenAll(r.Files.FindContaining(path.Base(spec.GetModulePath(deletedPath)), isCandidate), nil) {
		for _, imp := range f.Imports {
			if f.Rules.MayImportFile(f, imp, deletedPath) && f.Rules.ResolveImport(f, imp).File == nil && g.getError() == nil {
				dependents = append(dependents, g.findImportUsers(f, imp, deletedPath)...)
			}
		}
	}
	return dependents, g.getError()
}

// findImportUsers returns the symbols of f that use imp, or else f itself.
func (g *Graph) findImportUsers(f *resolve.File, imp syntax.Import, via string) (users []Dependent) {
	name := f.Rules.GetImportName(imp)
	for _, ref := range g.resolver.Files.ReadRefs(f.File) {
		if qname.GetFirst(cmp.Or(ref.Qualifier, ref.Name)) == name && ref.Kind != syntax.Imported {
			users = append(users, newDependent(f, ref.Line, 1, via, false))
		}
	}
	if users == nil {
		return []Dependent{{File: f, Depth: 1, Via: via, Line: imp.Line}}
	}
	return users
}
