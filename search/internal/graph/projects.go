package graph

import (
	"cmp"
	"maps"
	"slices"

	"tessera/internal/util/lazy"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph/resolve"
	"tessera/search/internal/graph/source"
)

// A CrossReference is a use of a definition in another project.
type CrossReference struct {
	Use
	// LikelyTarget is Target or, for an unresolved use, the most likely definition.
	LikelyTarget Definition
}

// FindCrossReferences returns the references to s from other projects, in the order of [Graph.FindReferences].
func (g *Graph) FindCrossReferences(s Subject, filter source.Filter) (results []CrossReference, _ error) {
	isDefining := map[*corpus.Project]bool{}
	for _, d := range s.Definitions {
		isDefining[d.File.Project()] = true
	}
	uses, _ := g.FindReferences(s, func(f corpus.File) bool {
		return filter(f) && (len(isDefining) > 1 || len(isDefining) == 1 && !isDefining[f.Part.Project])
	})
	for _, u := range uses {
		target := u.Target
		if !target.Exists() && u.Via == "" && !isDefining[u.File.Project()] {
			// The file must import from the defining project, unless the name is unqualified and only one project defines it, at the top level.
			imported, isUnique := g.listImportedProjects(u.File), len(isDefining) == 1 && u.Qualifier == "" && !u.File.Spec.ImportsDirectories
			target = resolve.SelectPrimary(s.Definitions, func(d Definition) bool {
				return (slices.Contains(imported, d.File.Project()) || isUnique && d.Container == "") && u.MayReferTo(d)
			})
		}
		if target.Exists() && target.File.Project() != u.File.Project() {
			results = append(results, CrossReference{u, target})
		}
	}
	return results, g.getError()
}

// listImportedProjects returns the other projects to which the imports of f resolve.
func (g *Graph) listImportedProjects(f *resolve.File) (projects []*corpus.Project) {
	for _, imp := range f.Imports {
		e := f.Rules.ResolveImport(f, imp)
		if e.File != nil {
			e.Project = e.File.Project()
		}
		if e.Project != nil && e.Project != f.Project() && !slices.Contains(projects, e.Project) {
			projects = append(projects, e.Project)
		}
	}
	return projects
}

// An Edge counts the resolved references from one project to another.
type Edge struct {
	From, To                  *corpus.Project
	ReferenceCount, FileCount int
	SymbolCounts              map[string]int // by qualified name

	lastFile *resolve.File
}

// CountEdges returns the edges between projects, in descending order of ReferenceCount.
func (g *Graph) CountEdges() ([]*Edge, error) {
	var edges lazy.Map[[2]*corpus.Project, *Edge]
	files, isShared := g.resolver.Files, g.findSharedFamilies()
	for file := range files.Corpus.Files() {
		if g.getError() != nil {
			break
		}
		if g.resolver.Symbols.CountLoaded() > resolve.MaxLoadedSymbols/10 { // only counts are retained, so release the loaded files
			g = New(files.Context, files.Corpus)
		}
		if !isShared[g.resolver.GetSpec(file).Family] {
			continue
		}
		f := g.resolver.Symbols.Open(file)
		for _, target := range g.listCrossProjectTargets(f) {
			from, to := f.Project(), target.File.Project()
			e := edges.Get([2]*corpus.Project{from, to}, func() *Edge { return &Edge{From: from, To: to, SymbolCounts: map[string]int{}} })
			e.ReferenceCount++
			e.SymbolCounts[target.QualifiedName()]++
			if e.lastFile != f {
				e.FileCount, e.lastFile = e.FileCount+1, f
			}
		}
	}
	return slices.SortedFunc(maps.Values(edges), func(a, b *Edge) int {
		return cmp.Or(b.ReferenceCount-a.ReferenceCount, cmp.Compare(a.From.ID, b.From.ID), cmp.Compare(a.To.ID, b.To.ID))
	}), g.getError()
}

// findSharedFamilies returns the language families that occur in more than one project.
func (g *Graph) findSharedFamilies() map[string]bool {
	isShared, firstProject := map[string]bool{}, map[string]*corpus.Project{}
	for f := range g.resolver.Files.Corpus.Files() {
		if family := g.resolver.GetSpec(f).Family; firstProject[family] == nil {
			firstProject[family] = f.Part.Project
		} else if family != "" && firstProject[family] != f.Part.Project {
			isShared[family] = true
		}
	}
	return isShared
}

// listCrossProjectTargets returns the target of each reference in f that resolves into another project.
func (g *Graph) listCrossProjectTargets(f *resolve.File) (targets []Definition) {
	if !f.Spec.ImportsNamespaces && len(g.listImportedProjects(f)) == 0 {
		return nil
	}
	refs := g.resolver.Files.ReadRefs(f.File)
	for i := 0; i < len(refs) && g.getError() == nil; i++ {
		// files is sorted by project, so its first and last entries show whether another project defines the name.
		// An imported name may be an alias, and so may a name that no file defines.
		files := g.resolver.Files.FindDefining(refs[i].Name)
		isLocal := len(files) == 0 || files[0].Part.Project == f.Project() && files[len(files)-1].Part.Project == f.Project()
		if _, isImported := f.FindImport(refs[i].Name); isLocal && !isImported && (len(files) > 0 || !f.Spec.ReexportsAliases) {
			continue
		}
		if s := g.resolver.Resolve(f, &refs[i]).Selection; s.IsDefined() && s.File.Project() != f.Project() {
			targets = append(targets, s.Definition)
		}
	}
	return targets
}
