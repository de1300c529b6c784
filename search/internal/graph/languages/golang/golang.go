// Package golang resolves Go.
package golang

import (
	_ "embed"
	"path"
	"slices"
	"strings"

	"golang.org/x/mod/modfile"

	"tessera/internal/syntax"
	"tessera/internal/util/lazy"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph/manifest"
	"tessera/search/internal/graph/qname"
	"tessera/search/internal/graph/resolve"
	"tessera/search/internal/graph/source"
)

//go:embed stubs.txt
var stubs string

// Spec describes Go.
var Spec = &resolve.Spec{
	Names: []string{"go"}, HasFlatScopes: true, ImportsDirectories: true,
	IsTyped: true, HasClosedTypes: true, HasEmbedding: true, ExportsByCase: true, HasNoConstructors: true,
	New: func(base resolve.Base) resolve.Language {
		return &language{Base: base, goMods: manifest.NewGoModReader(base.Files)}
	},
	Stdlib: &resolve.Stdlib{Stubs: stubs, Separators: "/", Modules: `archive bufio bytes cmp compress container context crypto database
		debug embed encoding errors expvar flag fmt go hash html image index io iter log maps math mime net os path plugin reflect regexp
		runtime simd slices sort strconv strings structs sync syscall testing text time unicode unique unsafe uuid weak`},
}

type language struct {
	resolve.Base
	goMods     *manifest.Reader[*manifest.GoMod]
	workspaces lazy.Map[corpus.File, []corpus.File]
}

// GetImportName derives the conventional package name from the path of an import without an alias.
func (l *language) GetImportName(imp syntax.Import) string {
	if imp.Path == "" || imp.Name != "" || imp.Alias != "" {
		return l.Base.GetImportName(imp)
	}
	name := path.Base(imp.Path)
	if len(name) > 1 && strings.TrimRight(name, "0123456789") == "v" {
		name = path.Base(path.Dir(imp.Path))
	}
	return qname.GetFirst(strings.TrimSuffix(strings.TrimPrefix(name, "go-"), "-go"))
}

func (l *language) IsStandardName(name string) bool {
	return l.Spec.Stdlib.HasModule(qname.GetFirst(name))
}

func (l *language) FindModuleMember(owner resolve.Entity, name string) (resolve.Entity, bool) {
	if owner.Category != resolve.Directory {
		return l.Base.FindModuleMember(owner, name)
	}
	return l.findInDirectory(owner.Project, owner.Path, "", "", name), true
}

func (l *language) FindDetachedMember(owner resolve.Definition, name string) resolve.Entity {
	return l.findInDirectory(owner.File.Project(), path.Dir(owner.File.Path()), owner.File.Package, owner.Name, name)
}

// FindInPackage also finds an imported package whose declared name differs from its directory's.
func (l *language) FindInPackage(f *resolve.File, name string) resolve.Entity {
	if e := l.findInDirectory(f.Project(), path.Dir(f.Path()), f.Package, "", name); e.IsKnown() || l.Stdlib.FindStub(l.Spec, name).Exists() {
		return e
	}
	for _, imp := range f.Imports {
		if imp.Alias != "" || imp.Name != "" {
			continue
		}
		if e := l.ResolveImport(f, imp); e.Category == resolve.Directory {
			if file, ok := findPackageFile(e.Project, e.Path); ok && l.Symbols.Open(file).Package == name {
				return e
			}
		}
	}
	return resolve.Entity{}
}

// findInDirectory finds name in the package packageName of dir or, if packageName is empty, in the importable package.
func (l *language) findInDirectory(p *corpus.Project, dir, packageName, container, name string) resolve.Entity {
	prefix := strings.TrimPrefix(dir+"/", "./")
	candidates := l.Symbols.FindDefinitions(name, func(f corpus.File) bool {
		base, ok := strings.CutPrefix(f.Path(), prefix)
		return ok && f.Part.Project == p && !strings.Contains(base, "/") && f.Language() == "go"
	})
	return resolve.SelectPrimary(candidates, func(d resolve.Definition) bool {
		isImportable := d.File.Package != "main" && !strings.HasSuffix(d.File.Package, "_test")
		return d.Container == container && (d.File.Package == packageName || packageName == "" && isImportable)
	}).ToEntity()
}

func (*language) GetDeclarationSpace(d resolve.Definition) string {
	return source.GetDirPrefix(d.File.File) + " " + d.File.Package
}

func (*language) IsVisible(f *resolve.File, d resolve.Definition) bool {
	return qname.IsCapitalized(d.Name) || isSameDirectory(f.File, d.File.File)
}

func (*language) IsVisibleByPath(f corpus.File, d resolve.Definition) bool {
	return qname.IsCapitalized(d.Name) && d.File.Package != "main" && !strings.HasSuffix(d.File.Path(), "_test.go") || isSameDirectory(f, d.File.File)
}

func isSameDirectory(a, b corpus.File) bool {
	return a.Part.Project == b.Part.Project && source.GetDirPrefix(a) == source.GetDirPrefix(b)
}

func (l *language) ResolveModule(f *resolve.File, imp syntax.Import) resolve.Entity {
	ownModule, isInModule := source.FindNearest(f.File, "go.mod")
	isMissing := false
	for modulePath := imp.Path; modulePath != "/"; modulePath = path.Dir(modulePath) {
		candidates, isPinned := l.findModules(ownModule, isInModule, modulePath)
		subdir := strings.TrimPrefix(imp.Path, modulePath)
		if modulePath == "." {
			candidates, subdir = l.goMods.FindByName("std"), imp.Path
		}
		if module, ok := source.SelectClosest(f.File, candidates); ok {
			dir := path.Join(path.Dir(module.Path()), subdir)
			if _, ok := findPackageFile(module.Part.Project, dir); ok {
				return resolve.Entity{Category: resolve.Directory, Project: module.Part.Project, Spec: l.Spec, Path: dir}
			}
			// The package may be generated, or in another module. In the importer's own module it may use the corpus's types.
			isMissing = isMissing || module == ownModule && modulePath != "."
		} else if isPinned || len(candidates) > 0 {
			return resolve.Entity{}
		}
		if modulePath == "." {
			break
		}
	}
	if isMissing {
		return resolve.Entity{}
	}
	if isInModule || l.Spec.Stdlib.HasModule(imp.Path) {
		return resolve.NewExternal(imp.Path)
	}
	// Without a go.mod the module path is unknown, so use the longest suffix that is a directory.
	for suffix := imp.Path; suffix != ""; {
		var element string
		element, suffix, _ = strings.Cut(suffix, "/")
		for _, p := range l.Files.Corpus {
			if dir := path.Clean(suffix); (element == source.GetRootName(p) || p == f.Project() && suffix != "") && source.HasDirectory(p, dir) {
				return resolve.Entity{Category: resolve.Directory, Project: p, Spec: l.Spec, Path: dir}
			}
		}
	}
	return resolve.Entity{}
}

// findModules returns the go.mod files that modulePath may denote in ownModule.
// isPinned reports whether a manifest assigns it a directory, even one outside the corpus.
func (l *language) findModules(ownModule corpus.File, isInModule bool, modulePath string) (_ []corpus.File, isPinned bool) {
	if !isInModule {
		return l.goMods.FindByName(modulePath), false
	}
	if l.goMods.Read(ownModule).ModulePath == modulePath {
		return []corpus.File{ownModule}, true
	}
	members := l.listWorkspace(ownModule)
	for _, member := range members {
		if l.goMods.Read(member).ModulePath == modulePath {
			return []corpus.File{member}, true
		}
	}
	for _, member := range members {
		switch replacement := l.goMods.Read(member).Replacements[modulePath]; {
		case modfile.IsDirectoryPath(replacement):
			if module, ok := l.Files.FindRelative(member, replacement, "go.mod"); ok {
				return []corpus.File{module}, true
			}
			return nil, true
		case replacement != "" && len(l.goMods.FindByName(replacement)) > 0:
			return l.goMods.FindByName(replacement), false
		}
	}
	return l.goMods.FindByName(modulePath), false
}

// listWorkspace returns the go.work that uses module, followed by all its modules, or else only module.
func (l *language) listWorkspace(module corpus.File) []corpus.File {
	return l.workspaces.Get(module, func() (members []corpus.File) {
		if workFile, ok := source.FindNearest(module, "go.work"); ok {
			members = append(members, workFile)
			for _, dir := range l.goMods.Read(workFile).WorkspaceDirs {
				if member, ok := l.Files.FindRelative(workFile, dir, "go.mod"); ok {
					members = append(members, member)
				}
			}
		}
		if !slices.Contains(members, module) {
			return []corpus.File{module}
		}
		return members
	})
}

// findPackageFile returns a Go file directly in dir, preferring one that is not a test.
func findPackageFile(p *corpus.Project, dir string) (file corpus.File, ok bool) {
	prefix := strings.TrimPrefix(dir+"/", "./")
	for part := range (corpus.Corpus{p}).Parts() {
		for n, _ := part.Seek(prefix); n < len(part.Files) && strings.HasPrefix(part.Path(n), prefix); n++ {
			if base := part.Path(n)[len(prefix):]; part.Visible.Has(n) && strings.HasSuffix(base, ".go") && !strings.Contains(base, "/") {
				if file, ok = (corpus.File{Part: part, Index: n}), true; !strings.HasSuffix(base, "_test.go") {
					return file, true
				}
			}
		}
	}
	return file, ok
}
