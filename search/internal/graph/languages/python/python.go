// Package python resolves Python.
package python

import (
	_ "embed"
	"path"
	"slices"
	"strings"

	"tessera/internal/syntax"
	"tessera/internal/util/lazy"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph/qname"
	"tessera/search/internal/graph/resolve"
	"tessera/search/internal/graph/source"
	"tessera/search/internal/role"
)

//go:embed stubs.txt
var stubs string

// Spec describes Python.
var Spec = &resolve.Spec{
	Names:          []string{"python", "notebook"},
	New:            func(base resolve.Base) resolve.Language { return &language{Base: base} },
	HasFileModules: true, HasFileRelativeImports: true, ImportBindsRoot: true, ReexportsAliases: true, IndexFileStem: "__init__",
	ConstructorName: "__init__", CallMethod: "__call__", RootType: "object", ListType: "list", MapType: "dict",
	ElementMethods:  map[syntax.Op][]string{syntax.OpIndex: {"__getitem__"}, syntax.OpElement: {"__next__", "__anext__", "__iter__", "__aiter__"}},
	IteratorMethods: []string{"__iter__", "__aiter__"},
	Stdlib: &resolve.Stdlib{Stubs: stubs, Modules: `__future__ abc argparse array ast asyncio atexit base64 binascii bisect builtins bz2 calendar cmd
		code codecs collections concurrent configparser contextlib contextvars copy csv ctypes dataclasses datetime
		decimal difflib dis email enum errno fcntl fnmatch fractions functools gc getpass gettext glob gzip hashlib
		heapq hmac html http importlib inspect io ipaddress itertools json keyword locale logging lzma math mimetypes
		mmap multiprocessing numbers operator os pathlib pdb pickle pkgutil platform pprint profile queue random re
		resource sched secrets select selectors shelve shlex shutil signal site smtplib socket sqlite3 ssl stat
		statistics string struct subprocess sys tarfile tempfile textwrap threading time timeit token tokenize
		tomllib trace traceback types typing typing_extensions unicodedata unittest urllib uuid warnings weakref xml zipfile zlib zoneinfo`},
}

type language struct {
	resolve.Base
	modules     lazy.Map[moduleKey, resolve.Entity]
	moduleNames map[string]bool
}

// FindShadowingMember finds a method by its unqualified name, which only the class body can do.
func (*language) FindShadowingMember(f *resolve.File, scope, name string) resolve.Definition {
	if scope == "" {
		return resolve.Definition{}
	}
	if enclosing := f.FindScopeSymbol(scope); enclosing.Exists() && enclosing.Kind == syntax.Field {
		scope = enclosing.Container
	}
	if d := f.FindSymbol(scope, name); d.Exists() && d.Kind == syntax.Method && f.FindType(scope).Exists() {
		return d
	}
	return resolve.Definition{}
}

// FindModuleMember finds what a module defines or imports, or a submodule of a package.
func (l *language) FindModuleMember(owner resolve.Entity, name string) (resolve.Entity, bool) {
	if owner.Category == resolve.Directory {
		return l.openModule(owner.Project, path.Join(owner.Path, name)), true
	} else if owner.Category != resolve.FileModule {
		return resolve.Entity{}, false
	}
	f := owner.File
	e := l.Imports.FindTopLevel(f, name)
	if dir, base := path.Split(f.Path()); !e.IsKnown() && strings.HasPrefix(base, "__init__.") {
		e = l.openModule(f.Project(), dir+name)
	}
	if !e.IsKnown() {
		e = l.FindInWildcardImports(f, "", name)
	}
	return e, true
}

// FindInWildcardImports returns the last match, because a later import rebinds name.
func (l *language) FindInWildcardImports(f *resolve.File, scope, name string) (lastMatch resolve.Entity) {
	for imp := range f.ListWildcardImports(scope) {
		if module := l.Imports.ResolveModule(f, imp); module.Category != resolve.FileModule || isPublic(module.File, name) {
			if e := l.Members.Find(module, name); e.File != nil {
				lastMatch = e
			}
		}
	}
	return lastMatch
}

// isPublic reports whether "from f import *" imports name.
func isPublic(f *resolve.File, name string) bool {
	hasExportList := false
	for _, imp := range f.Imports {
		if imp.Exported && (imp.Name == name || imp.Name == "*") {
			return true
		}
		hasExportList = hasExportList || imp.Exported
	}
	return !hasExportList && !strings.HasPrefix(name, "_")
}

// MayReferTo also excludes the definitions of a test module that the referring file does not import.
func (*language) MayReferTo(ref resolve.Reference, d resolve.Definition) bool {
	if ref.Selection.Category == resolve.Directory {
		return d.Kind == syntax.Module
	}
	stem := d.File.GetStem()
	isTestModule := strings.HasPrefix(stem, "test_") || strings.HasSuffix(stem, "_test")
	importsModule := func(imp syntax.Import) bool { return imp.Name == stem || qname.GetLast(imp.Path) == stem }
	return (ref.File == d.File || !isTestModule || slices.ContainsFunc(ref.File.Imports, importsModule)) && ref.MayReachModuleFunction(d)
}

var moduleSuffixes = []string{"/__init__.py", ".py", "/__init__.pyi", ".pyi"}

type moduleKey struct {
	project         *corpus.Project
	dir, importPath string
}

func (l *language) ResolveModule(f *resolve.File, imp syntax.Import) resolve.Entity {
	key := moduleKey{f.Project(), source.GetDirPrefix(f.File), imp.Path}
	if e := l.modules.Get(key, func() resolve.Entity { return l.findModule(f, imp.Path) }); e.IsKnown() {
		return e
	}
	return l.findNamespacePackage(f, imp.Path)
}

func (l *language) findModule(f *resolve.File, importPath string) resolve.Entity {
	absolutePath := strings.TrimLeft(importPath, ".")
	stem := strings.ReplaceAll(absolutePath, ".", "/")
	if dotCount := len(importPath) - len(absolutePath); dotCount > 0 {
		return l.openModule(f.Project(), source.ResolvePath(f.File, strings.Repeat("../", dotCount-1)+stem))
	}
	if l.Spec.Stdlib.HasModule(importPath) {
		return resolve.NewExternal(importPath)
	}
	var candidates []corpus.File
	for _, suffix := range moduleSuffixes {
		for _, other := range l.Files.FindByPathSuffix(stem + suffix) {
			if isImportRoot(f, other, strings.TrimSuffix(other.Path(), stem+suffix)) {
				candidates = append(candidates, other)
			}
		}
		if len(candidates) > 0 && suffix == ".py" {
			break // source files take precedence over stub files
		}
	}
	rootPackage, subpath, _ := strings.Cut(stem, "/")
	for _, p := range l.Files.Corpus {
		if source.GetRootName(p) == rootPackage && len(candidates) == 0 { // the project root is the package
			if other, ok := l.Files.FindWithSuffix(p, path.Clean(subpath), moduleSuffixes); ok {
				candidates = append(candidates, other)
			}
		}
	}
	if len(candidates) == 0 && !l.isModuleName(rootPackage) {
		return resolve.NewExternal(importPath)
	}
	return l.Symbols.OpenModule(source.SelectClosest(f.File, candidates))
}

// isImportRoot reports whether importer may import module by its path relative to root.
func isImportRoot(importer *resolve.File, module corpus.File, root string) bool {
	p := module.Part.Project
	if _, isPackage := p.FindFile(root + "__init__.py"); isPackage && (root != "" || p != importer.Project()) {
		return false
	}
	isPublic := strings.Contains(module.Path()[len(root):], "/") || source.IsPublicDirectory(root)
	if p == importer.Project() {
		return isPublic || strings.HasPrefix(importer.Path(), root)
	}
	return isPublic && role.Classify(module) == role.Main
}

// isModuleName reports whether any module, or any directory that contains one, is called name.
func (l *language) isModuleName(name string) bool {
	if l.moduleNames == nil {
		l.moduleNames = map[string]bool{}
		for f := range l.Files.Corpus.Files() {
			if l.IsInFamily(f, l.Spec) {
				l.moduleNames[source.GetRootName(f.Part.Project)] = true
				for element := range strings.SplitSeq(strings.TrimSuffix(f.Path(), path.Ext(f.Path())), "/") {
					l.moduleNames[element] = true
				}
			}
		}
	}
	return l.moduleNames[name]
}

// openModule returns the file or directory at stem, a path without an extension.
func (l *language) openModule(p *corpus.Project, stem string) resolve.Entity {
	if f, ok := l.Files.FindWithSuffix(p, stem, moduleSuffixes); ok || !source.HasDirectory(p, stem) {
		return l.Symbols.OpenModule(f, ok)
	}
	return resolve.Entity{Category: resolve.Directory, Project: p, Spec: l.Spec, Path: stem}
}

// findNamespacePackage locates a package without __init__.py through a submodule that f imports.
func (l *language) findNamespacePackage(f *resolve.File, importPath string) resolve.Entity {
	for _, imp := range f.Imports {
		fullPath := qname.Join(imp.Path, imp.Name)
		subpath, ok := strings.CutPrefix(fullPath, importPath+".")
		if !ok || imp.Name == "*" {
			continue
		}
		if e := l.Imports.ResolveModule(f, syntax.Import{Path: fullPath}); e.Category == resolve.FileModule {
			dir := l.Spec.GetModulePath(e.File.Path())
			for range strings.Count(subpath, ".") + 1 {
				dir = path.Dir(dir)
			}
			return resolve.Entity{Category: resolve.Directory, Project: e.File.Project(), Spec: l.Spec, Path: dir}
		}
	}
	return resolve.Entity{}
}

func (l *language) FindModulesByName(name string) []resolve.Entity {
	return l.Symbols.OpenModulesByPath(name, moduleSuffixes...)
}

func (l *language) MayImportFile(_ *resolve.File, imp syntax.Import, filePath string) bool {
	module, importPath := l.Spec.GetModulePath(filePath), strings.TrimLeft(imp.Path, ".")
	return source.HasPathSuffix(module, strings.ReplaceAll(importPath, ".", "/")) ||
		source.HasPathSuffix(module, strings.ReplaceAll(qname.Join(importPath, imp.Name), ".", "/"))
}
