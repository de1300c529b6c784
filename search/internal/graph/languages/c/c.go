// Package c resolves C and C++.
package c

import (
	"path"
	"slices"
	"strings"

	"tessera/internal/util/lazy"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph/qname"
	"tessera/search/internal/graph/resolve"
)

// Spec describes C and C++.
var Spec = &resolve.Spec{
	Names: []string{"c", "cpp"}, HasImplicitSelf: true, HasNamespaces: true, HasIncludes: true,
	New: func(base resolve.Base) resolve.Language { return &language{Base: base} },
	Stdlib: &resolve.Stdlib{Modules: `arpa asm assert complex ctype dirent dlfcn errno fcntl fenv float inttypes limits linux locale malloc
		math memory net netdb netinet poll pthread regex sched semaphore setjmp signal stdarg stdatomic stdbool stddef stdint
		stdio stdlib string strings sys syslog termios threads time unistd wchar wctype windows`},
}

type language struct {
	resolve.Base
	hasPrototype lazy.Map[prototypeKey, bool]
}

type prototypeKey struct {
	project *corpus.Project
	name    string
}

// FindInPackage finds nothing: a name from another file requires an include.
func (*language) FindInPackage(*resolve.File, string) resolve.Entity { return resolve.Entity{} }

// FindInWildcardImports follows "using namespace".
func (l *language) FindInWildcardImports(f *resolve.File, scope, name string) resolve.Entity {
	for imp := range f.ListWildcardImports(scope) {
		namespace := qname.Normalize(imp.Path)
		if e := l.Members.Find(l.Scopes.LookupQualifier(f, qname.GetParent(namespace), qname.GetLast(namespace)), name); e.File != nil {
			return e
		}
	}
	return resolve.Entity{}
}

// FindBody returns the definition for a prototype, if exactly one file has it.
func (l *language) FindBody(prototype resolve.Definition) resolve.Definition {
	bodies := slices.DeleteFunc(l.Symbols.FindInProject(prototype.File, prototype.Name), func(d resolve.Definition) bool {
		return d.Declaration || d.Container != prototype.Container || d.Kind != prototype.Kind
	})
	if len(bodies) == 0 || bodies[0].File != bodies[len(bodies)-1].File {
		return prototype
	}
	return bodies[0]
}

// GetDeclarationSpace treats a top-level symbol as local to its file, unless a header of the project declares its name.
func (l *language) GetDeclarationSpace(d resolve.Definition) string {
	project := d.File.Project()
	isShared := d.Container != "" || l.hasPrototype.Get(prototypeKey{project, d.Name}, func() bool {
		isHeader := func(f corpus.File) bool {
			return f.Part.Project == project && strings.HasPrefix(path.Ext(f.Path()), ".h")
		}
		return slices.ContainsFunc(l.Symbols.FindDefinitions(d.Name, isHeader), func(other resolve.Definition) bool { return other.Declaration && other.Container == "" })
	})
	if !isShared {
		return d.File.Path()
	}
	return l.Base.GetDeclarationSpace(d)
}
