package graph

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"tessera/internal/syntax"
	"tessera/search/internal/graph/qname"
	"tessera/search/internal/graph/resolve"
	"tessera/search/internal/graph/source"
	"tessera/search/internal/symbol"
)

// A Subject is the set of definitions that the name in a query denotes.
type Subject struct {
	Name symbol.Name
	// Definitions has one entry for each distinct symbol, main code first.
	Definitions []Definition

	identities map[resolve.Identity]bool
}

// FindSubject looks up name in the whole corpus. It may be spelled as any file would spell it, and so may be an alias.
func (g *Graph) FindSubject(name symbol.Name) Subject {
	rawQualifier := name.Qualifier
	name.Qualifier = trimRelativePrefix(qname.Normalize(rawQualifier))
	candidates := g.resolver.Symbols.FindDefinitions(name.Last, source.MatchAny)
	matches := slices.DeleteFunc(slices.Clone(candidates), func(d Definition) bool { return !matchesQualifier(name.Qualifier, d) })
	if name.Qualifier != "" && (len(matches) == 0 || slices.ContainsFunc(candidates, func(d Definition) bool { return d.File.Spec.HasFileModules })) {
		matches = append(matches, g.findByModule(name)...)
	}
	if len(matches) == 0 {
		matches = g.findBySubtype(name)
	}
	if len(matches) == 0 {
		matches = g.findByImport(qname.Normalize(rawQualifier), name.Last)
	}
	if len(matches) == 0 {
		matches = filterByDirectory(name.Qualifier, candidates)
	}
	resolve.SortByRank(matches)
	s := Subject{Name: name, identities: map[resolve.Identity]bool{}}
	for _, d := range matches {
		if d.IsConstructor() && d.Name == qname.GetLast(d.Container) {
			d = cmp.Or(d.File.FindEnclosingType(d.Container), d)
		}
		if id := d.GetIdentity(); !s.identities[id] {
			s.identities[id], s.Definitions = true, append(s.Definitions, d)
		}
	}
	return s
}

// Prefer returns s with only the definitions in the files that pass filter, or s itself if there are none.
func (s Subject) Prefer(filter source.Filter) Subject {
	preferred := Subject{Name: s.Name, identities: map[resolve.Identity]bool{}}
	for _, d := range s.Definitions {
		if filter(d.File.File) {
			preferred.identities[d.GetIdentity()], preferred.Definitions = true, append(preferred.Definitions, d)
		}
	}
	if len(preferred.Definitions) == 0 {
		return s
	}
	return preferred
}

func matchesQualifier(qualifier string, d Definition) bool {
	return symbol.MatchesQualifier(qualifier, d.File.File, &d.File.Outline, d.Symbol)
}

// trimRelativePrefix removes the leading segments that are meaningful only at a source location.
func trimRelativePrefix(qualifier string) string {
	first, rest, _ := strings.Cut(strings.TrimLeft(qualifier, "."), ".")
	if slices.Contains([]string{"self", "Self", "super", "this"}, first) {
		return trimRelativePrefix(rest)
	}
	return qname.Join(first, rest)
}

// appendMember follows names from owner, and appends the result if it is a definition.
func (g *Graph) appendMember(definitions []Definition, owner resolve.Entity, names ...string) []Definition {
	for _, name := range names {
		owner = g.resolver.Members.Find(owner, name)
	}
	if !owner.IsDefined() {
		return definitions
	}
	return append(definitions, owner.Definition)
}

// findByModule interprets a prefix of the qualifier as a path suffix or a package name.
func (g *Graph) findByModule(name symbol.Name) (matches []Definition) {
	const maxModuleSegments = 64 // the cost of each prefix grows with the segment count
	segments := append(strings.Split(name.Qualifier, "."), name.Last)
	for i := 1; i < len(segments) && i <= maxModuleSegments && g.getError() == nil; i++ {
		for _, language := range g.resolver.ListLanguages() {
			for _, module := range language.FindModulesByName(strings.Join(segments[:i], "/")) {
				matches = g.appendMember(matches, module, segments[i:]...)
			}
		}
	}
	return matches
}

// findBySubtype interprets the qualifier as a type that inherits the member.
func (g *Graph) findBySubtype(name symbol.Name) (matches []Definition) {
	for _, owner := range g.resolver.Symbols.FindDefinitions(qname.GetLast(name.Qualifier), source.MatchAny) {
		if e := g.resolver.Members.FindInherited(owner, name.Last); e.IsDefined() && matchesQualifier(qname.GetParent(name.Qualifier), owner) {
			matches = append(matches, e.Definition)
		}
	}
	return matches
}

// findByImport resolves a name in the files that import its first segment, under any alias, or that use qualifier as an import path.
func (g *Graph) findByImport(qualifier, name string) (matches []Definition) {
	segments, imports := strings.Split(qname.Join(qualifier, name), "."), g.resolver.Imports
	for f := range g.resolver.Symbols.OpenAll(g.resolver.Files.FindContaining(segments[0], g.restrictToCode(source.MatchAny)), nil) {
		for _, imp := range f.Imports {
			switch {
			case qualifier == "" && imp.Alias == name:
				matches = g.appendMember(matches, imports.ResolveValue(f, imp))
			case qualifier == "":
			case qname.Normalize(imp.Path) == qualifier:
				matches = g.appendMember(matches, imports.ResolveModule(f, imp), name)
			case f.Rules.GetImportName(imp) == segments[0]:
				e, _ := imports.ResolveName(f, imp.Scope, segments[0])
				matches = g.appendMember(matches, e, segments[1:]...)
			}
		}
	}
	return matches
}

// filterByDirectory interprets qualifier as parent directories of a definition, as in net/http.Get.
func filterByDirectory(qualifier string, candidates []Definition) []Definition {
	return slices.DeleteFunc(candidates, func(d Definition) bool {
		dirs := qname.Join(source.GetRootName(d.File.Project()), qname.Normalize(path.Dir(d.File.Path())))
		prefix, ok := strings.CutSuffix("."+qualifier, strings.TrimSuffix("."+d.Container, "."))
		return !ok || prefix == "" || !strings.Contains("."+dirs+".", prefix+".")
	})
}

// matchesUse reports whether u may refer to s.
func (s *Subject) matchesUse(u *Use) bool {
	switch qualifier := s.Name.Qualifier; {
	case qualifier == "":
		return true
	case u.Target.Exists():
		return s.identities[u.Target.GetIdentity()]
	case u.GetExternalName() != "":
		return strings.HasSuffix("."+u.GetExternalName(), "."+qualifier+"."+s.Name.Last)
	case len(s.Definitions) == 0: // only the spelling can be compared
		return u.Qualifier == qname.GetLast(qualifier) || u.Receiver.Is(syntax.OpNamed) && u.Receiver.Name == qname.GetLast(qualifier)
	}
	return slices.ContainsFunc(s.Definitions, func(d Definition) bool { return u.MayReferTo(d) && d.File.Rules.MayDependOn(u.File, d) })
}
