package rust

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"tessera/internal/syntax"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph/manifest"
	"tessera/search/internal/graph/qname"
	"tessera/search/internal/graph/resolve"
	"tessera/search/internal/graph/source"
)

// A module is a file, or an inline module in one. The zero value denotes no module.
type module struct {
	file      *resolve.File
	container string
}

// maxModuleDepth limits the chain of parent modules, which #[path] can make cyclic.
const maxModuleDepth = 32

var moduleSuffixes = []string{".rs", "/mod.rs"}

func (m module) toEntity() resolve.Entity {
	switch {
	case m.file == nil:
		return resolve.Entity{}
	case m.container == "":
		return resolve.Entity{Category: resolve.FileModule, File: m.file}
	}
	return findModItem(m.file, qname.GetParent(m.container), qname.GetLast(m.container)).ToEntity()
}

// findModItem returns the mod item called name, which a function of the same name does not shadow.
func findModItem(f *resolve.File, container, name string) resolve.Definition {
	return f.FindFirst(container, name, func(d resolve.Definition) bool { return d.Kind == syntax.Module })
}

func findEnclosingModule(f *resolve.File, scope string) module {
	for scope != "" && !findModItem(f, qname.GetParent(scope), qname.GetLast(scope)).Exists() {
		scope = qname.GetParent(scope)
	}
	return module{f, scope}
}

// convertToModule returns the module that e denotes before "::". There, a function denotes
// the module of the same name, as after "mod spawn; use spawn::spawn;".
func (l *language) convertToModule(e resolve.Entity) module {
	switch {
	case e.Category == resolve.FileModule:
		return module{file: e.File}
	case !e.IsDefined():
	case e.Kind == syntax.Function || e.Kind == syntax.Macro:
		if sibling := findModItem(e.File, e.Container, e.Name); sibling.Exists() {
			return l.convertToModule(sibling.ToEntity())
		}
		if cmp.Or(qname.GetLast(e.Container), path.Base(getSubmoduleDir(e.File))) == e.Name {
			return module{e.File, e.Container}
		}
	case e.Kind == syntax.Module && e.Declaration:
		return module{file: l.Symbols.OpenModule(l.findModuleFile(e.Definition)).File}
	case e.Kind == syntax.Module:
		return module{e.File, e.QualifiedName()}
	}
	return module{}
}

// getSubmoduleDir returns the conventional directory for the submodules of f.
func getSubmoduleDir(f *resolve.File) string {
	if slices.Contains([]string{"mod.rs", "lib.rs", "main.rs"}, path.Base(f.Path())) {
		return path.Dir(f.Path())
	}
	return strings.TrimSuffix(f.Path(), ".rs")
}

// findModuleFile returns the file of the item "mod name;".
func (l *language) findModuleFile(item resolve.Definition) (corpus.File, bool) {
	f, inlineDirs := item.File, strings.ReplaceAll(item.Container, ".", "/")
	for _, imp := range f.Imports {
		if imp.Name == syntax.ModuleFile && imp.Alias == item.Name && imp.Scope == item.Container {
			if inlineDirs == "" {
				return l.Files.FindRelative(f.File, imp.Path)
			}
			return l.Files.FindFile(f.Project(), path.Join(getSubmoduleDir(f), inlineDirs, imp.Path))
		}
	}
	if file, ok := l.Files.FindWithSuffix(f.Project(), path.Join(getSubmoduleDir(f), inlineDirs, item.Name), moduleSuffixes); ok {
		return file, true
	}
	// The submodules of a crate root with any name, and of a #[path] file, are in the same directory.
	file, ok := l.Files.FindWithSuffix(f.Project(), path.Join(path.Dir(f.Path()), inlineDirs, item.Name), moduleSuffixes)
	return file, ok && file != f.File
}

// findParent returns the module that declares m, or the zero module for a crate root.
func (l *language) findParent(m module) module {
	if m.container != "" {
		return findEnclosingModule(m.file, qname.GetParent(m.container))
	}
	return l.parents.Get(m.file, func() module { return l.findDeclaringModule(m.file) })
}

func (l *language) findDeclaringModule(f *resolve.File) module {
	dir := getSubmoduleDir(f)
	inParentDirs := l.Symbols.FindDefinitions(path.Base(dir), func(other corpus.File) bool {
		return other.Part.Project == f.Project() && other.Language() == "rust" && strings.HasPrefix(f.Path(), source.GetDirPrefix(other))
	})
	// If both declare f, lib.rs sorts before main.rs.
	for _, d := range slices.Concat(inParentDirs, l.listModulesWithPath()) {
		if d.Kind == syntax.Module && d.Declaration {
			if file, ok := l.findModuleFile(d); ok && file == f.File {
				return findEnclosingModule(d.File, d.Container)
			}
		}
	}
	if base := path.Base(f.Path()); base == "lib.rs" || base == "main.rs" || base == "build.rs" || path.Base(path.Dir(dir)) == "bin" {
		return module{}
	}
	// A macro may declare the module in its conventional parent.
	parent, ok := l.Files.FindWithSuffix(f.Project(), path.Dir(dir), []string{".rs", "/mod.rs", "/lib.rs", "/main.rs"})
	return module{file: l.Symbols.OpenModule(parent, ok && parent != f.File).File}
}

// listModulesWithPath returns all mod items that have a #[path] attribute.
func (l *language) listModulesWithPath() []resolve.Definition {
	if l.modulesWithPath == nil {
		l.modulesWithPath = []resolve.Definition{}
		for _, candidate := range l.Files.FindCandidates(`\.rs"\)?\]`, "rust") {
			f := l.Symbols.Open(candidate)
			for _, imp := range f.Imports {
				if imp.Name == syntax.ModuleFile && findModItem(f, imp.Scope, imp.Alias).Exists() {
					l.modulesWithPath = append(l.modulesWithPath, findModItem(f, imp.Scope, imp.Alias))
				}
			}
		}
	}
	return l.modulesWithPath
}

func (l *language) findCrateRoot(f *resolve.File) module {
	root := module{file: f}
	for depth := 0; depth < maxModuleDepth && l.findParent(root).file != nil; depth++ {
		root = l.findParent(root)
	}
	isTargetDir := slices.Contains([]string{"benches", "bin", "examples", "tests"}, path.Base(path.Dir(root.file.Path())))
	if stem := root.file.GetStem(); stem != "lib" && stem != "main" && !isTargetDir { // the chain of parents is incomplete
		if file, ok := source.FindNearest(f.File, "lib.rs", "main.rs"); ok {
			return module{file: l.Symbols.Open(file)}
		}
	}
	return root
}

// isDescendant reports whether inner is outer or is nested in it, and so can access its private items.
func (l *language) isDescendant(inner, outer module) bool {
	if inner.file == outer.file && strings.HasPrefix(inner.container+".", outer.container+".") {
		return true
	}
	for depth := 0; inner.file != nil && depth < maxModuleDepth; depth++ {
		if inner == outer {
			return true
		}
		inner = l.findParent(inner)
	}
	return false
}

type crateKey struct {
	project   *corpus.Project
	dir, name string
}

// findExternCrate resolves the name by which the package of f refers to a library crate.
func (l *language) findExternCrate(f *resolve.File, name string) resolve.Entity {
	if l.Spec.Stdlib.HasModule(name) {
		return resolve.NewExternal(name)
	}
	return resolve.Memoize(l.Resolver, &l.crates, crateKey{f.Project(), source.GetDirPrefix(f.File), name}, func() resolve.Entity {
		var dependency manifest.CargoDependency
		for enclosing := range source.FindInParentDirs(f.File, manifest.CargoFile) {
			m := l.manifests.Read(enclosing)
			if !dependency.IsDeclared {
				if dependency = m.FindDependency(name); !dependency.IsDeclared && m.GetCrateName() == name {
					return l.openLibrary(enclosing, true)
				}
			}
			if dependency.IsInherited && m.Workspace != nil {
				dependency = manifest.FindCargoDependency(name, m.Workspace.Dependencies)
			}
			if dependency.IsDeclared && dependency.Path == "" {
				dependency.Path = manifest.FindCargoDependency(cmp.Or(dependency.CrateName, name), m.Patch["crates-io"]).Path
			}
			if dependency.Path != "" {
				return l.openLibrary(l.Files.FindRelative(enclosing, dependency.Path, manifest.CargoFile))
			}
		}
		candidates := l.manifests.FindByName(cmp.Or(dependency.CrateName, name))
		if dependency.IsDeclared && len(candidates) == 0 {
			return resolve.NewExternal(name)
		}
		return l.openLibrary(source.SelectClosest(f.File, candidates))
	})
}

// openLibrary returns the root module of the library crate of pkg, or the unknown entity if ok is false.
func (l *language) openLibrary(pkg corpus.File, ok bool) resolve.Entity {
	if !ok {
		return resolve.Entity{}
	}
	return l.Symbols.OpenModule(l.Files.FindRelative(pkg, cmp.Or(l.manifests.Read(pkg).Lib.Path, "src/lib.rs")))
}

// MayDependOn is false for another package that has no library crate.
func (l *language) MayDependOn(f *resolve.File, d resolve.Definition) bool {
	pkg, isInPackage := source.FindNearest(d.File.File, manifest.CargoFile)
	ownPackage, _ := source.FindNearest(f.File, manifest.CargoFile)
	return !isInPackage || ownPackage == pkg || l.openLibrary(pkg, true).IsKnown()
}

func (l *language) FindModulesByName(name string) []resolve.Entity {
	modules := l.Symbols.OpenModulesByPath(name, moduleSuffixes...)
	if name == "crate" {
		modules = l.Symbols.OpenModulesByPath("", "lib.rs", "main.rs")
	}
	for _, pkg := range l.manifests.FindByName(manifest.NormalizeCrateName(name)) {
		modules = append(modules, l.openLibrary(pkg, true))
	}
	return modules
}
