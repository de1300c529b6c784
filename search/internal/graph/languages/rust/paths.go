package rust

import (
	"cmp"
	"path"
	"strings"

	"tessera/internal/syntax"
	"tessera/search/internal/graph/qname"
	"tessera/search/internal/graph/resolve"
)

// ResolveModule follows the path of a use declaration.
func (l *language) ResolveModule(f *resolve.File, imp syntax.Import) resolve.Entity {
	segments := strings.Split(qname.Normalize(imp.Path), ".")
	e := l.resolvePathRoot(f, imp.Scope, segments[0])
	if strings.HasPrefix(imp.Path, "::") {
		e = cmp.Or(l.findExternCrate(f, segments[0]), e)
	}
	for _, segment := range segments[1:] {
		if m := l.convertToModule(e); m.file != nil && findModItem(m.file, m.container, segment).Exists() {
			e = findModItem(m.file, m.container, segment).ToEntity()
		} else {
			e = l.Members.Find(e, segment)
		}
	}
	return e
}

// resolveKeyword returns the module that crate, self or super denotes in scope.
func (l *language) resolveKeyword(f *resolve.File, scope, name string) (_ resolve.Entity, isKeyword bool) {
	switch name {
	case "crate":
		return l.findCrateRoot(f).toEntity(), true
	case "self":
		return findEnclosingModule(f, scope).toEntity(), true
	case "super":
		return l.findParent(findEnclosingModule(f, scope)).toEntity(), true
	}
	return resolve.Entity{}, false
}

// resolvePathRoot resolves the first segment of a use path. It skips functions, and the import that the path itself declares, as in "use spawn::spawn".
func (l *language) resolvePathRoot(f *resolve.File, scope, name string) resolve.Entity {
	if e, ok := l.resolveKeyword(f, scope, name); ok {
		return e
	}
	m := findEnclosingModule(f, scope)
	for ; ; scope = qname.GetParent(scope) {
		if e := cmp.Or(findModItem(f, scope, name), f.FindSymbol(scope, name)).ToEntity(); e.IsTypeOrModule() {
			return e
		}
		for imp := range f.ListImports(name) {
			if imp.IsInScope(scope) && qname.GetFirst(qname.Normalize(imp.Path)) != name {
				return l.ResolveImport(f, imp)
			}
		}
		if scope == m.container {
			break
		}
	}
	if e := l.findExternCrate(f, name); e.IsKnown() {
		return e
	}
	if e := l.FindInWildcardImports(f, m.container, name); e.IsKnown() {
		return e
	}
	// In the 2015 edition, paths start at the crate root, where "extern crate" may also rename a crate.
	if root := l.findCrateRoot(f); root != m {
		return l.Members.Find(root.toEntity(), name)
	}
	return resolve.Entity{}
}

// LookupName ends lexical lookup at the enclosing module.
func (l *language) LookupName(f *resolve.File, scope, name string) (resolve.Entity, bool) {
	m := findEnclosingModule(f, scope)
	if m.container != scope {
		return resolve.Entity{}, false
	}
	if e := l.Members.Find(m.toEntity(), name); e.IsKnown() {
		return e, true
	}
	return l.findExternCrate(f, name), true
}

func (l *language) FindModuleMember(owner resolve.Entity, name string) (resolve.Entity, bool) {
	m := l.convertToModule(owner)
	if m.file == nil {
		return resolve.Entity{}, false
	}
	if e, ok := l.resolveKeyword(m.file, m.container, name); ok {
		return e, true
	}
	if e := l.searchModule(m, name, m, map[module]bool{}); e.IsKnown() {
		return e, true
	}
	// The file of a module exists even if a macro declares the module.
	return l.Symbols.OpenModule(l.Files.FindWithSuffix(m.file.Project(), path.Join(getSubmoduleDir(m.file), m.container, name), moduleSuffixes)), true
}

func (l *language) FindInWildcardImports(f *resolve.File, scope, name string) resolve.Entity {
	return l.searchGlobImports(module{f, scope}, name, module{f, scope}, map[module]bool{})
}

// searchModule finds an item of m that is visible to importer. Results are not cached:
// glob imports often form cycles, and a result from inside a cycle may be incomplete.
func (l *language) searchModule(m module, name string, importer module, visited map[module]bool) resolve.Entity {
	if m.file == nil || visited[m] {
		return resolve.Entity{}
	}
	visited[m] = true
	d := m.file.FindSymbol(m.container, name)
	if d.Exists() && d.Kind != syntax.Module && d.Kind != syntax.Macro {
		return d.ToEntity()
	}
	for imp := range m.file.ListImports(name) {
		if imp.Scope == m.container && (imp.Exported || l.isDescendant(importer, m)) {
			if e := l.ResolveImport(m.file, imp); e.IsKnown() {
				return e
			}
		}
	}
	// A glob may import a function that has the name of a module.
	if e := l.searchGlobImports(m, name, importer, visited); !d.Exists() || e.IsDefined() && e.Kind == syntax.Function {
		return e
	}
	return d.ToEntity()
}

func (l *language) searchGlobImports(m module, name string, importer module, visited map[module]bool) resolve.Entity {
	for imp := range m.file.ListWildcardImports(m.container) {
		if !imp.Exported && !l.isDescendant(importer, m) {
			continue
		}
		imported := l.Imports.ResolveModule(m.file, imp)
		if imported.IsDefined() && imported.Kind == syntax.Enum {
			if variant := imported.File.FindSymbol(imported.QualifiedName(), name); variant.Exists() && variant.Kind == syntax.Constant {
				return variant.ToEntity()
			}
		} else if e := l.searchModule(l.convertToModule(imported), name, m, visited); e.IsKnown() {
			return e
		}
	}
	return resolve.Entity{}
}
