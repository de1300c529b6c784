package resolve

import (
	"cmp"
	"path"
	"slices"
	"strings"

	"tessera/internal/syntax"
	"tessera/internal/util/lazy"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph/source"
	"tessera/search/internal/role"
)

// An ImportResolver follows imports and includes, and caches the modules that a [Language] resolves.
type ImportResolver struct {
	*Resolver
	modules        lazy.Map[moduleKey, Entity]
	directIncludes lazy.Map[*File, []*File]
	includeOrders  lazy.Map[*File, map[corpus.File]int]
}

type moduleKey struct {
	project                       *corpus.Project
	family, importer, scope, path string
}

// ResolveModule returns the module that imp.Path denotes in f.
func (r *ImportResolver) ResolveModule(f *File, imp syntax.Import) Entity {
	if r.Files.Err() != nil { // a file may have thousands of imports
		return Entity{}
	}
	key := moduleKey{f.Project(), f.Spec.Family, source.GetDirPrefix(f.File), "", imp.Path}
	if f.Spec.HasFileRelativeImports {
		key.importer, key.scope = f.Path(), imp.Scope
	}
	return Memoize(r.Resolver, &r.modules, key, func() Entity { return f.Rules.ResolveModule(f, imp) })
}

// ResolveValue returns what imp binds when it is called or extended.
func (r *ImportResolver) ResolveValue(f *File, imp syntax.Import) Entity {
	return unwrapModule(f.Rules.ResolveImport(f, imp), imp.Alias)
}

func unwrapModule(e Entity, name string) Entity {
	if e.Category != FileModule {
		return e
	}
	return e.File.Rules.UnwrapModule(e, name)
}

// ResolveName returns what the imports of one scope bind name to. Of several, such as
// for different platforms, the first that resolves to a definition or a file wins.
func (r *ImportResolver) ResolveName(f *File, scope, name string) (fallback Entity, isImported bool) {
	for imp := range f.ListImports(name) {
		if !imp.IsInScope(scope) {
			continue
		}
		if f.Spec.ImportBindsRoot && imp.Name == "" && imp.Alias == "" {
			imp.Path = name
		}
		e := f.Rules.ResolveImport(f, imp)
		if e.File != nil {
			return e, true
		}
		fallback, isImported = cmp.Or(fallback, e), true
	}
	return fallback, isImported
}

// FindTopLevel returns what f defines or explicitly imports as name at its top level.
func (r *ImportResolver) FindTopLevel(f *File, name string) Entity {
	if d := f.FindSymbol("", name); d.Exists() {
		return d.ToEntity()
	}
	e, _ := r.ResolveName(f, "", name)
	return e
}

// findInBulkImports resolves name through the includes and wildcard imports of one scope. The nearest included file wins.
func (r *ImportResolver) findInBulkImports(f *File, scope, name string) Entity {
	var nearest Definition
	if f.Spec.HasIncludes && scope == "" && len(r.Files.FindDefining(name)) > 0 {
		order := r.computeIncludeOrder(f)
		for _, d := range r.Symbols.FindDefinitions(name, func(other corpus.File) bool { return order[other] > 0 }) {
			if d.Container == "" && (!nearest.Exists() || order[d.File.File] < order[nearest.File.File]) {
				nearest = d.File.FindSymbol("", name)
			}
		}
	}
	if nearest.Exists() {
		return nearest.ToEntity()
	}
	return f.Rules.FindInWildcardImports(f, scope, name)
}

// computeIncludeOrder numbers the transitive includes of f from 1, in breadth-first order.
func (r *ImportResolver) computeIncludeOrder(f *File) map[corpus.File]int {
	const maxCachedOrders = 64 // one file of a large project can include a thousand
	return r.includeOrders.Get(f, func() map[corpus.File]int {
		order := map[corpus.File]int{f.File: 0}
		for queue := []*File{f}; len(queue) > 0; queue = queue[1:] {
			for _, included := range r.listDirectIncludes(queue[0]) {
				if _, ok := order[included.File]; !ok {
					order[included.File], queue = len(order), append(queue, included)
				}
			}
		}
		if len(r.includeOrders) == maxCachedOrders {
			clear(r.includeOrders)
		}
		return order
	})
}

func (r *ImportResolver) listDirectIncludes(f *File) []*File {
	return r.directIncludes.Get(f, func() (files []*File) {
		for _, imp := range f.Imports {
			if imp.Name != "" {
				continue
			}
			if e := r.ResolveModule(f, imp); e.Category == FileModule {
				files = append(files, e.File)
			}
		}
		return files
	})
}

// FindOnSearchPath resolves a path relative to the directory of f, or else to a search directory that only the build configures.
func (r *ImportResolver) FindOnSearchPath(f *File, name string) Entity {
	if match, ok := r.Files.FindFile(f.Project(), path.Join(path.Dir(f.Path()), name)); ok && match != f.File {
		return r.Symbols.OpenModule(match, true)
	}
	// A project may provide its own sys/queue.h, but its string.h is not <string.h>.
	isStandard := f.Spec.Stdlib.HasModule(strings.TrimSuffix(name, path.Ext(name)))
	if isStandard && !strings.Contains(name, "/") {
		return Entity{}
	}
	return r.Symbols.OpenModule(source.SelectClosest(f.File, slices.DeleteFunc(r.Files.FindByPathSuffix(name), func(other corpus.File) bool {
		isPublic := source.IsPublicDirectory(strings.TrimSuffix(other.Path(), name))
		return other.Part.Project != f.Project() && (isStandard || !isPublic || role.Classify(other) != role.Main)
	})))
}
