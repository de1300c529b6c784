package resolve

import (
	"cmp"
	"slices"

	"tessera/internal/syntax"
	"tessera/internal/util/lazy"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph/source"
)

// An AliasFinder finds the other names under which code can use a definition.
type AliasFinder struct{ *Resolver }

// A DerivedName is a name that a language derives from that of a definition, such as a property's from its getter's.
type DerivedName struct {
	Name, Language string
	// IsMember allows a match by name when the receiver is unknown. IsCall specifies whether such a use is a call.
	IsMember, IsCall bool
}

// Aliases are the other names of some definitions.
type Aliases struct {
	Names lazy.Map[string, bool]
	// Files may use one of Names. It is unordered, and may contain duplicates.
	Files []corpus.File

	importAliases []string
	targets       lazy.Map[Identity, bool]
	members       lazy.Map[string, DerivedName]
}

// Find returns the import aliases and derived names of those definitions that are called name.
func (r *AliasFinder) Find(name string, definitions []Definition) *Aliases {
	aliases := r.findImportAliases(name, definitions)
	for _, alias := range aliases.importAliases {
		aliases.addName(alias, r.Files.FindReferring(alias, r.newUserFilter(definitions)))
	}
	for _, d := range definitions {
		if d.Name != name {
			continue
		}
		for _, derived := range d.File.Rules.ListDerivedNames(d) {
			if aliases.targets.Set(d.GetIdentity(), true); !aliases.Names[derived.Name] {
				aliases.members.Set(derived.Name, derived)
				aliases.addName(derived.Name, r.Files.FindReferring(derived.Name, func(f corpus.File) bool { return f.Language() == derived.Language }))
			}
		}
	}
	return aliases
}

func (a *Aliases) addName(name string, files []corpus.File) {
	a.Names.Set(name, true)
	a.Files = append(a.Files, files...)
}

func (a *Aliases) isTarget(e Entity) bool { return e.IsDefined() && a.targets[e.GetIdentity()] }

// Matches reports whether ref, whose name is in a.Names, denotes one of the definitions, or may do so through an unknown receiver.
func (a *Aliases) Matches(ref *Reference) bool {
	s, derived := &ref.Selection, a.members[ref.Name]
	return a.isTarget(s.Entity) || derived.IsMember && derived.Language == ref.File.Language() && derived.IsCall == (ref.Kind == syntax.Call) &&
		ref.Qualifier != "" && !s.Exists() && s.Receiver == nil && !s.IsOutsideCorpus()
}

// findImportAliases follows the definitions called name through every import and export that renames them.
func (r *AliasFinder) findImportAliases(name string, definitions []Definition) *Aliases {
	aliases := &Aliases{}
	for _, d := range definitions {
		if d.Name == name && d.File.Spec.ReexportsAliases && !d.Kind.IsMember() {
			aliases.targets.Set(d.GetIdentity(), true)
		}
	}
	if len(aliases.targets) == 0 {
		return aliases
	}
	mayUse := r.newUserFilter(definitions)
	type search struct {
		name  string
		files []corpus.File
	}
	defaultExporters := map[*File]bool{}
	for queue := []search{{name, r.Files.FindRenaming(name, mayUse)}}; len(queue) > 0; queue = queue[1:] {
		for _, file := range queue[0].files {
			if r.Files.Context.Err() != nil {
				return aliases
			}
			f := r.Symbols.Open(file)
			for _, imp := range f.Imports {
				if !mayRename(imp, queue[0].name) || !aliases.isTarget(r.Imports.ResolveValue(f, imp)) {
					continue
				}
				newName := cmp.Or(imp.Alias, imp.Name)
				switch isDefault := f.Spec.HasDefaultExports && (newName == syntax.DefaultExport || newName == syntax.ExportAssignment); {
				case isDefault && !defaultExporters[f]:
					importers := f.Rules.FindDefaultImporters(f)
					defaultExporters[f], queue = true, append(queue, search{syntax.DefaultExport, importers})
					aliases.addName(syntax.DefaultExport, importers)
				case !isDefault && imp.Alias != "" && imp.Alias != name && !aliases.Names[imp.Alias]:
					queue = append(queue, search{imp.Alias, r.Files.FindRenaming(imp.Alias, mayUse)})
					aliases.addName(imp.Alias, []corpus.File{file})
					aliases.importAliases = append(aliases.importAliases, imp.Alias)
				}
			}
		}
	}
	return aliases
}

// newUserFilter selects the files that may use one of definitions under an alias.
func (r *AliasFinder) newUserFilter(definitions []Definition) source.Filter {
	return func(f corpus.File) bool {
		return r.GetSpec(f).ReexportsAliases && slices.ContainsFunc(definitions, func(d Definition) bool { return r.MayUse(f, d) })
	}
}

// mayRename reports whether imp may rename or re-export name.
func mayRename(imp syntax.Import, name string) bool {
	if name == syntax.DefaultExport {
		return imp.Name == name || imp.Name == "" && imp.Alias != "" // as require does
	}
	return imp.Name == name && imp.Alias != ""
}
