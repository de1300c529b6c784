package graph

import (
	"cmp"
	"slices"
	"strings"

	"tessera/internal/syntax"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph/qname"
	"tessera/search/internal/graph/resolve"
	"tessera/search/internal/graph/source"
)

// maxUses limits the memory of one query.
const maxUses = 100_000

// A Use is a reference in the result of a query.
type Use struct {
	resolve.Reference
	// Via names the method that is used, if that is not the subject but may dispatch to it.
	Via string

	enclosingName string // set if the line does not determine it
}

// FindEnclosingName returns the qualified name of the symbol that contains u, if there is one.
func (u *Use) FindEnclosingName() string {
	if s := u.File.FindEnclosingSymbol(u.Line); s != nil && u.enclosingName == "" {
		return s.QualifiedName()
	}
	return u.enclosingName
}

// The groups of uses, in result order.
const resolvedGroup, virtualGroup, byNameGroup = 0, 1, 2

func (u *Use) getGroup() int {
	switch {
	case u.Target.Exists():
		return resolvedGroup
	case u.Via != "":
		return virtualGroup
	}
	return byNameGroup
}

// visitUses visits the uses of name, and of the aliases of its definitions, in order of project, path and line.
func (g *Graph) visitUses(name string, definitions []Definition, filter source.Filter, visit func(Use)) {
	r := g.resolver
	aliases := r.Aliases.Find(name, definitions)
	findFiles, isAlias := r.Files.FindReferring, len(definitions) > 0 && definitions[0].Name != name
	if isAlias { // the line that declares the alias refers to another name
		findFiles = r.Files.FindContaining
	}
	files := findFiles(name, g.restrictToCode(filter))
	if len(aliases.Files) > 0 {
		files = slices.DeleteFunc(source.SortUnique(append(files, aliases.Files...)), func(f corpus.File) bool { return !filter(f) })
	}
	readRefs := func(f *resolve.File) ([]syntax.Ref, error) {
		localAliases := listLocalAliases(f, name)
		return f.Part.ReadRefsTo(f.Index, func(other string) bool {
			return other == name || isAlias || aliases.Names[other] || slices.Contains(localAliases, other)
		})
	}
	for f, refs := range r.Symbols.OpenAll(files, readRefs) {
		localAliases := listLocalAliases(f, name)
		for i := range refs {
			switch ref := &refs[i]; {
			case g.getError() != nil:
				return
			case ref.Name == name, isAlias && declaresAlias(f, ref, name),
				ref.IsUnqualified() && ref.Kind != syntax.Imported && slices.Contains(localAliases, ref.Name):
				u := Use{Reference: r.Resolve(f, ref)}
				visit(u)
				for _, member := range u.Selection.UnionMembers {
					u.Target, u.Selection.Entity = member, member.ToEntity()
					visit(u)
				}
			case aliases.Names[ref.Name]:
				if u := (Use{Reference: r.Resolve(f, ref)}); aliases.Matches(&u.Reference) {
					visit(u)
				}
			}
		}
	}
}

// declaresAlias reports whether ref is the name that an import or export renames to alias.
func declaresAlias(f *resolve.File, ref *syntax.Ref, alias string) bool {
	return slices.ContainsFunc(f.Imports, func(imp syntax.Import) bool {
		return imp.Line == ref.Line && imp.Name == ref.Name && imp.Alias == alias
	})
}

// listLocalAliases returns the aliases that the imports of f give to name, even if they cannot be resolved.
func listLocalAliases(f *resolve.File, name string) (aliases []string) {
	for _, imp := range f.Imports {
		if imp.Name == name && name != syntax.DefaultExport && imp.Alias != "" && imp.Scope == "" && f.Rules.GetImportName(imp) != "" {
			aliases = append(aliases, imp.Alias)
		}
	}
	return aliases
}

// mayReach reports whether f could use one of definitions, directly or through an interface, without reading f.
func (g *Graph) mayReach(f corpus.File, definitions []Definition) bool {
	family := g.resolver.GetSpec(f).Family
	return slices.ContainsFunc(definitions, func(d Definition) bool {
		return d.File.Spec.Family == family && (d.File.Rules.IsVisibleByPath(f, d) || d.MayOverride() && qname.IsCapitalized(d.Name))
	})
}

type lineKey struct {
	file *resolve.File
	line int
	kind syntax.RefKind
}

// FindReferences returns the uses of s in the files that pass filter, once for each line, kind and target.
// Resolved uses come first, then those with Via, then the rest; each group is in order of project, path and line.
func (g *Graph) FindReferences(s Subject, filter source.Filter) ([]Use, error) {
	var groups [3][]Use
	matchesAnyFile := s.Name.Qualifier == "" || len(s.Definitions) == 0
	unionLines := map[lineKey]bool{}
	g.visitUses(s.Name.Last, s.Definitions, func(f corpus.File) bool { return filter(f) && (matchesAnyFile || g.mayReach(f, s.Definitions)) }, func(u Use) {
		if !s.matchesUse(&u) {
			u.Target, u.Via = Definition{}, g.resolver.Dispatch.FindVirtualMethod(&u.Reference, s.Definitions)
			if u.Via == "" && (!u.Selection.IsPartial || !slices.ContainsFunc(s.Definitions, u.MayReferTo)) {
				return
			}
		}
		groups[u.getGroup()] = appendUnique(groups[u.getGroup()], u)
		if len(groups[resolvedGroup])+len(groups[virtualGroup])+len(groups[byNameGroup]) > maxUses {
			g.resolver.Files.RecordError(ErrMemoryLimit)
		}
	})
	// A call on a union may be both resolved and unresolved. It is listed as resolved.
	for _, u := range groups[resolvedGroup] {
		if len(u.Selection.UnionMembers) > 0 {
			unionLines[lineKey{u.File, u.Line, u.Kind}] = true
		}
	}
	isDuplicate := func(u Use) bool { return !u.Target.Exists() && unionLines[lineKey{u.File, u.Line, u.Kind}] }
	return slices.DeleteFunc(slices.Concat(groups[:]...), isDuplicate), g.getError()
}

func appendUnique(uses []Use, u Use) []Use {
	for i := len(uses) - 1; i >= 0 && uses[i].File == u.File && uses[i].Line == u.Line; i-- {
		if uses[i].Kind == u.Kind && uses[i].Target == u.Target && uses[i].Via == u.Via {
			return uses
		}
	}
	return append(uses, u)
}

// AppendImporters appends the lines that import module, an import path or a suffix of one, unless uses already contains them.
func (g *Graph) AppendImporters(uses []Use, module string, filter source.Filter) ([]Use, error) {
	isListed := map[lineKey]bool{}
	for _, u := range uses {
		isListed[lineKey{u.File, u.Line, u.Kind}] = true
	}
	suffix := "." + qname.Normalize(module)
	for f := range g.resolver.Symbols.OpenAll(g.resolver.Files.FindContaining(qname.GetLast(suffix), g.restrictToCode(filter)), nil) {
		for _, imp := range f.Imports {
			key := lineKey{f, imp.Line, syntax.Imported}
			if imp.Name != syntax.ModuleFile && strings.HasSuffix("."+qname.Normalize(imp.Path), suffix) && !isListed[key] {
				isListed[key], uses = true, append(uses, newUse(key, module))
			}
		}
	}
	return uses, g.getError()
}

func newUse(key lineKey, name string) Use {
	return Use{File: key.file, Name: name, Kind: key.kind, Line: key.line}
}

// FindImplementations returns the types that implement or extend s, or the methods that implement
// or override it, in the files that pass filter. The order is that of [Graph.FindReferences].
func (g *Graph) FindImplementations(s Subject, filter source.Filter) (uses []Use, _ error) {
	addUses := func(implementations []resolve.Implementation) {
		for _, impl := range implementations {
			if u := newUse(lineKey{impl.File, impl.Line, syntax.Implements}, impl.Name); filter(impl.File.File) {
				u.Target, u.enclosingName = impl.Target, impl.QualifiedName
				uses = append(uses, u)
			}
		}
	}
	r := g.resolver
	for _, d := range s.Definitions {
		if d.ToEntity().IsTypeOrModule() {
			addUses(r.Dispatch.FindImplementingTypes(d.ToEntity()))
		} else if d.Container != "" {
			addUses(r.Dispatch.FindOverrides(r.Scopes.FindOwner(d), d.Name, d.ListVariants()))
		}
	}
	if len(s.Definitions) == 0 {
		addUses(r.Dispatch.FindImplementingTypes(r.Stdlib.FindExternalType(qname.Join(s.Name.Qualifier, s.Name.Last))))
		addUses(r.Dispatch.FindOverrides(r.Stdlib.FindExternalType(s.Name.Qualifier), s.Name.Last, []Definition{{}}))
	}
	slices.SortStableFunc(uses, func(a, b Use) int {
		return cmp.Or(a.getGroup()-b.getGroup(), a.File.Compare(b.File.File), a.Line-b.Line, cmp.Compare(a.FindEnclosingName(), b.FindEnclosingName()))
	})
	return slices.CompactFunc(uses, func(a, b Use) bool {
		return a.File == b.File && a.Line == b.Line && a.enclosingName == b.enclosingName && a.Target == b.Target
	}), g.getError()
}
