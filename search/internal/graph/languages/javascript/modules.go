package javascript

import (
	"bytes"
	"cmp"
	"path"
	"slices"
	"strings"

	"tessera/internal/glob"
	"tessera/internal/syntax"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph/manifest"
	"tessera/search/internal/graph/resolve"
	"tessera/search/internal/graph/source"
)

var moduleSuffixes = []string{
	".ts", ".tsx", ".js", ".jsx", ".mts", ".mjs", ".cts", ".cjs", ".d.ts", ".d.mts", ".d.cts", ".vue",
	"/index.ts", "/index.tsx", "/index.js", "/index.jsx", "/index.mts", "/index.mjs", "/index.cjs", "/index.d.ts", "/index.vue",
}

// conventionalAliases map specifier prefixes to source directories. They are often configured in scripts or generated files, which are not parsed.
var conventionalAliases = [...]struct{ prefix, dir string }{{"@/", ""}, {"~/", ""}, {"$lib/", "lib/"}}

func trimExtension(filePath string) string {
	if extension := path.Ext(filePath); slices.Contains(moduleSuffixes, extension) {
		return strings.TrimSuffix(strings.TrimSuffix(filePath, extension), ".d")
	}
	return filePath
}

// openModule accepts a path without an extension, or with that of the compiled file.
func (l *language) openModule(p *corpus.Project, filePath string) resolve.Entity {
	if f, ok := l.Files.FindFile(p, filePath); ok {
		return l.Symbols.OpenModule(f, true)
	}
	return l.Symbols.OpenModule(l.Files.FindWithSuffix(p, trimExtension(filePath), moduleSuffixes))
}

// openFirstModule returns the first existing module among paths, which are relative to the directory of base.
func (l *language) openFirstModule(base corpus.File, paths ...string) (e resolve.Entity) {
	for i := 0; i < len(paths) && !e.IsKnown(); i++ {
		e = l.openModule(base.Part.Project, source.ResolvePath(base, paths[i]))
	}
	return e
}

func (l *language) ResolveModule(f *resolve.File, imp syntax.Import) resolve.Entity {
	specifier, _, _ := strings.Cut(imp.Path, "?") // bundler options follow "?"
	if strings.HasPrefix(specifier, ".") {
		return l.resolveRelative(f, specifier)
	}
	if e := l.resolveByConfigs(f, specifier); e.IsKnown() {
		return e
	}
	ownPackage, isInPackage := source.FindNearest(f.File, manifest.PackageFile)
	switch {
	case strings.HasPrefix(specifier, "node:") || l.Spec.Stdlib.HasModule(specifier):
		return resolve.NewExternal(strings.TrimPrefix(specifier, "node:"))
	case strings.HasPrefix(specifier, "#") && isInPackage:
		return l.openEntryPoint(ownPackage, manifest.MapSpecifier(l.packages.Read(ownPackage).Imports, specifier)...)
	}
	for _, alias := range conventionalAliases {
		if rest, ok := strings.CutPrefix(specifier+"/", alias.prefix); ok && isInPackage {
			return l.openFirstModule(ownPackage, "src/"+alias.dir+rest, alias.dir+rest)
		} else if ok {
			return cmp.Or(l.openModule(f.Project(), path.Join("src", alias.dir, rest)), l.openModule(f.Project(), path.Join(alias.dir, rest)))
		}
	}
	return l.resolvePackage(f, specifier)
}

// resolveRelative finds a file, or the entry point of a directory.
func (l *language) resolveRelative(f *resolve.File, specifier string) resolve.Entity {
	if isDirectory := strings.HasSuffix(specifier, "/") || strings.HasSuffix(specifier, "."); !isDirectory {
		if e := l.openFirstModule(f.File, specifier); e.IsKnown() {
			return e
		}
	}
	if pkg, ok := l.Files.FindRelative(f.File, specifier, manifest.PackageFile); ok {
		return l.openSubpath(pkg, ".")
	}
	return l.openFirstModule(f.File, path.Join(specifier, "index"))
}

func (l *language) FindModulesByName(name string) []resolve.Entity {
	modules := l.Symbols.OpenModulesByPath(name, moduleSuffixes...)
	for packageName := name; packageName != "." && packageName != "/"; packageName = path.Dir(packageName) {
		for _, pkg := range l.packages.FindByName(packageName) {
			modules = append(modules, l.openSubpath(pkg, "."+strings.TrimPrefix(name, packageName)))
		}
	}
	return modules
}

func (l *language) MayImportFile(f *resolve.File, imp syntax.Import, filePath string) bool {
	if strings.HasPrefix(imp.Path, ".") {
		return l.Base.MayImportFile(f, imp, filePath)
	}
	_, subpath, ok := strings.Cut(imp.Path, "/") // the first element is a package name or an alias
	return ok && (source.HasPathSuffix(l.Spec.GetModulePath(filePath), subpath) || source.HasPathSuffix(filePath, subpath))
}

// FindDefaultImporters searches for the module's name, because an importer need not mention any of its symbols.
func (l *language) FindDefaultImporters(f *resolve.File) (files []corpus.File) {
	moduleName := path.Base(trimExtension(f.Path()))
	isIndex := moduleName == "index"
	if isIndex {
		moduleName = path.Base(path.Dir(f.Path()))
	}
	isScript := func(other corpus.File) bool { return l.IsInFamily(other, l.Spec) }
	_, isPackageRoot := l.Files.FindRelative(f.File, manifest.PackageFile)
	isEntryPoint := isIndex && (isPackageRoot || moduleName == "." || moduleName == "src" || slices.Contains(outputDirs, moduleName))
	mayBeMapped := isEntryPoint || l.isNamedInManifests(moduleName)
	if !mayBeMapped {
		files = l.Files.FindContaining(moduleName, isScript)
	}
	if mayBeMapped || isIndex {
		for other := range l.Files.Corpus.Files() {
			// Files below an index file may import it as "." or "..".
			if isScript(other) && (mayBeMapped || other.Part.Project == f.Project() && strings.HasPrefix(other.Path(), source.GetDirPrefix(f.File))) {
				files = append(files, other)
			}
		}
	}
	return files
}

// isNamedInManifests reports whether a manifest may map some other specifier to the module called name.
func (l *language) isNamedInManifests(name string) bool {
	if l.manifestText == nil {
		l.manifestText = []byte{}
		for f := range l.Files.Corpus.Files() {
			switch base := path.Base(f.Path()); {
			case base == manifest.PackageFile:
				l.manifestText = append(l.manifestText, l.Files.ReadText(f)...)
			case strings.Contains(base, "sconfig") && path.Ext(base) == ".json" && l.getPathMapping(f).paths.Part != nil:
				l.manifestText = append(l.manifestText, l.Files.ReadText(l.getPathMapping(f).paths)...)
			}
		}
	}
	return bytes.Contains(l.manifestText, []byte("/"+name)) || bytes.Contains(l.manifestText, []byte(`"`+name+"."))
}

// outputDirs are the usual build output directories, and their subdirectories for each module format.
var outputDirs = []string{"build", "cjs", "dist", "es", "esm", "lib", "out", "types"}

// resolvePackage resolves a specifier that starts with a package name.
func (l *language) resolvePackage(f *resolve.File, specifier string) resolve.Entity {
	elements := strings.Split(specifier, "/")
	name := elements[0]
	if strings.HasPrefix(specifier, "@") && len(elements) > 1 {
		name += "/" + elements[1]
	}
	candidates, isDeclared := l.findPackages(f, name)
	if pkg, ok := source.SelectClosest(f.File, candidates); ok {
		return l.openSubpath(pkg, "."+strings.TrimPrefix(specifier, name))
	}
	if isDeclared && len(candidates) == 0 {
		return resolve.NewExternal(specifier)
	}
	return resolve.Entity{} // possibly an alias that only the bundler configures
}

// findPackages returns the packages that name may denote in f, and whether an enclosing package declares the dependency.
func (l *language) findPackages(f *resolve.File, name string) (_ []corpus.File, isDeclared bool) {
	var version string
	for enclosing := range source.FindInParentDirs(f.File, manifest.PackageFile) {
		if m := l.packages.Read(enclosing); version == "" {
			if m.Name == name {
				return []corpus.File{enclosing}, true
			}
			version = cmp.Or(m.Dependencies[name], m.DevDependencies[name], m.PeerDependencies[name])
			protocol, target, _ := strings.Cut(version, ":")
			if linked, ok := l.Files.FindRelative(enclosing, target, manifest.PackageFile); ok && (protocol == "file" || protocol == "link" || strings.HasPrefix(target, ".")) {
				return []corpus.File{linked}, true
			}
			// A renamed dependency, as in "npm:other@1" or "workspace:other@*".
			if i := strings.LastIndexByte(target, '@'); i > 0 && (protocol == "npm" || protocol == "workspace") {
				name = target[:i]
			}
		}
		if members := l.findWorkspaceMembers(enclosing, name); len(members) > 0 {
			return members, true
		}
	}
	return l.packages.FindByName(name), version != ""
}

// findWorkspaceMembers returns the packages called name in the workspace of root.
func (l *language) findWorkspaceMembers(root corpus.File, name string) []corpus.File {
	patterns := l.packages.Read(root).Workspaces
	if f, ok := l.Files.FindRelative(root, manifest.PnpmWorkspaceFile); ok {
		patterns = l.pnpmWorkspaces.Read(f)
	}
	return slices.DeleteFunc(slices.Clone(l.packages.FindByName(name)), func(pkg corpus.File) bool {
		isMember := false
		for _, pattern := range patterns {
			pattern, isNegated := strings.CutPrefix(pattern, "!")
			members, _ := glob.New(source.ResolvePath(root, path.Join(pattern, manifest.PackageFile))) // an invalid glob matches literally
			if members.MatchFromRoot(pkg.Path()) {
				isMember = !isNegated
			}
		}
		return !isMember || pkg.Part.Project != root.Part.Project
	})
}

// openSubpath returns a module of pkg. subpath is "." for the main entry point, or "./name".
func (l *language) openSubpath(pkg corpus.File, subpath string) resolve.Entity {
	m := l.packages.Read(pkg)
	entryPoints := slices.Clone(manifest.MapSpecifier(m.Exports, subpath))
	if subpath == "." {
		entryPoints, subpath = append(entryPoints, m.Source, m.Main, m.Module, m.Types), "index"
	}
	return l.openEntryPoint(pkg, append(entryPoints, path.Join("src", subpath), subpath, path.Join("lib", subpath))...)
}

// openEntryPoint returns the first of entryPoints that exists, preferring the source of a build output. A declaration file is the last resort.
func (l *language) openEntryPoint(pkg corpus.File, entryPoints ...string) (declarationFile resolve.Entity) {
	for _, entryPoint := range entryPoints {
		if entryPoint == "" {
			continue
		}
		entryPoint = path.Clean(entryPoint)
		e := l.openFirstModule(pkg, append(l.listSourcePaths(pkg, entryPoint), entryPoint)...)
		if e.IsKnown() && !strings.Contains(path.Base(e.File.Path()), ".d.") {
			return e
		}
		declarationFile = cmp.Or(declarationFile, e)
	}
	return declarationFile
}

// listSourcePaths returns the paths from which the file outputPath of pkg may have been compiled.
func (l *language) listSourcePaths(pkg corpus.File, outputPath string) (paths []string) {
	if f, ok := l.Files.FindRelative(pkg, manifest.TSConfigFile); ok {
		options := l.configs.Read(f).CompilerOptions
		if rest, ok := strings.CutPrefix(outputPath, path.Clean(options.OutDir)+"/"); ok {
			paths = append(paths, path.Join(cmp.Or(options.RootDir, "src"), trimExtension(rest)), trimExtension(rest))
		}
	}
	for dir, rest, ok := strings.Cut(outputPath, "/"); ok && slices.Contains(outputDirs, dir); dir, rest, ok = strings.Cut(rest, "/") {
		paths = append(paths, path.Join("src", trimExtension(rest)))
	}
	return paths
}

// A pathMapping contains the config files that set the effective baseUrl and paths options. Either may be zero.
type pathMapping struct{ baseURL, paths corpus.File }

// resolveByConfigs applies the paths and baseUrl options of the configs that enclose f.
// The nearest config may delegate f to a project reference, or to an outer config.
func (l *language) resolveByConfigs(f *resolve.File, specifier string) resolve.Entity {
	for config := range source.FindInParentDirs(f.File, manifest.TSConfigFile, "jsconfig.json") {
		e := l.resolveByConfig(config, specifier)
		for _, reference := range l.configs.Read(config).References {
			if other, ok := l.findConfig(config, reference.Path); ok && !e.IsKnown() && strings.HasPrefix(f.Path(), source.GetDirPrefix(other)) {
				e = l.resolveByConfig(other, specifier)
			}
		}
		if e.IsKnown() || l.getPathMapping(config) != (pathMapping{}) {
			return e
		}
	}
	return resolve.Entity{}
}

func (l *language) resolveByConfig(config corpus.File, specifier string) resolve.Entity {
	mapping, baseURL := l.getPathMapping(config), "."
	var targets []string
	if mapping.paths.Part != nil {
		targets = slices.Clone(manifest.MapSpecifier(l.configs.Read(mapping.paths).CompilerOptions.Paths, specifier))
	}
	if mapping.baseURL.Part != nil {
		targets, baseURL = append(targets, specifier), *l.configs.Read(mapping.baseURL).CompilerOptions.BaseURL
	}
	for _, target := range targets {
		base, target := cmp.Or(mapping.baseURL, mapping.paths), path.Join(baseURL, target)
		if _, rest, ok := strings.Cut(target, "${configDir}"); ok {
			base, target = config, "."+rest
		}
		if e := l.openFirstModule(base, target); e.IsKnown() {
			return e
		}
		if pkg, ok := l.Files.FindRelative(base, target, manifest.PackageFile); ok {
			return l.openSubpath(pkg, ".")
		}
	}
	return resolve.Entity{}
}

// getPathMapping takes each option from config, or else from the last extended config that sets it.
func (l *language) getPathMapping(config corpus.File) pathMapping {
	return l.pathMappings.Get(config, func() (mapping pathMapping) {
		l.pathMappings.Set(config, mapping) // terminates a cycle
		parsed := l.configs.Read(config)
		for _, specifier := range parsed.Extends {
			if extended, ok := l.findExtendedConfig(config, specifier); ok && l.Files.Err() == nil {
				inherited := l.getPathMapping(extended)
				mapping = pathMapping{cmp.Or(inherited.baseURL, mapping.baseURL), cmp.Or(inherited.paths, mapping.paths)}
			}
		}
		if parsed.CompilerOptions.BaseURL != nil {
			mapping.baseURL = config
		}
		if parsed.CompilerOptions.Paths != nil {
			mapping.paths = config
		}
		return mapping
	})
}

// findExtendedConfig finds a config by its relative path, or in a package of the corpus.
func (l *language) findExtendedConfig(config corpus.File, specifier string) (corpus.File, bool) {
	if strings.HasPrefix(specifier, ".") {
		return l.findConfig(config, specifier)
	}
	for name := specifier; name != "." && name != "/"; name = path.Dir(name) {
		if pkg, ok := source.SelectClosest(config, l.packages.FindByName(name)); ok {
			subpath := "." + strings.TrimPrefix(specifier, name)
			if targets := manifest.MapSpecifier(l.packages.Read(pkg).Exports, subpath); len(targets) > 0 && path.Ext(targets[0]) == ".json" {
				subpath = targets[0]
			}
			return l.findConfig(pkg, subpath)
		}
	}
	return corpus.File{}, false
}

func (l *language) findConfig(base corpus.File, relativePath string) (corpus.File, bool) {
	return l.Files.FindWithSuffix(base.Part.Project, source.ResolvePath(base, relativePath), []string{"", ".json", "/" + manifest.TSConfigFile})
}
