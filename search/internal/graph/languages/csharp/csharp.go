// Package csharp resolves C#.
package csharp

import (
	_ "embed"
	"slices"
	"strings"
	"sync"

	"tessera/internal/syntax"
	"tessera/search/internal/graph/qname"
	"tessera/search/internal/graph/resolve"
	"tessera/search/internal/graph/source"
)

//go:embed stubs.txt
var stubs string

// Spec describes C#.
var Spec = &resolve.Spec{
	Names: []string{"csharp"}, Stdlib: &resolve.Stdlib{Stubs: stubs, Modules: "System"}, New: newLanguage,
	HasImplicitSelf: true, HasNamespaces: true, ImportsNamespaces: true, ReexportsAliases: true, HasFileLocalAliases: true,
	IsTyped: true, HasClosedTypes: true, HasExtensions: true, HasOverloads: true, ExportsByCase: true, RootType: "Object", ListType: "Array",
}

type language struct {
	resolve.Base
	listGlobalUsingFiles func() []*resolve.File
}

func newLanguage(base resolve.Base) resolve.Language {
	return &language{base, sync.OnceValue(func() (files []*resolve.File) {
		for _, candidate := range base.Files.FindCandidates(`global using `, "csharp") {
			if f := base.Symbols.Open(candidate); slices.ContainsFunc(f.Imports, func(imp syntax.Import) bool { return imp.Exported }) {
				files = append(files, f)
			}
		}
		return files
	})}
}

const attributeSuffix = "Attribute"

// ResolveRef resolves an attribute, whose name may omit attributeSuffix.
func (l *language) ResolveRef(env *resolve.Env, ref *syntax.Ref) (s resolve.Selection, ok bool) {
	if !ref.IsTypeOnly {
		return s, false
	}
	if s.Entity = l.Types.ResolveTypeName(env, &syntax.Expr{Op: syntax.OpNamed, Operand: ref.Receiver, Name: ref.Name + attributeSuffix}); !s.IsDefined() {
		s.Entity = l.Types.ResolveTypeName(env, &syntax.Expr{Op: syntax.OpNamed, Operand: ref.Receiver, Name: ref.Name})
	}
	return s, true
}

func (*language) ListDerivedNames(d resolve.Definition) []resolve.DerivedName {
	if shortName, ok := strings.CutSuffix(d.Name, attributeSuffix); ok && shortName != "" && d.Kind == syntax.Class {
		return []resolve.DerivedName{{Name: shortName, Language: "csharp"}}
	}
	return nil
}

// FindInPackage also searches the enclosing namespaces.
func (l *language) FindInPackage(f *resolve.File, name string) resolve.Entity {
	for namespace := f.Package; ; namespace = qname.GetParent(namespace) {
		if e := l.Members.Find(resolve.NewNamespace(f, namespace), name); e.IsDefined() || namespace == "" {
			return e.RequireDefined()
		}
	}
}

// FindInWildcardImports also applies the "global using" directives of other files.
func (l *language) FindInWildcardImports(f *resolve.File, scope, name string) resolve.Entity {
	if e := l.Base.FindInWildcardImports(f, scope, name); e.IsKnown() || scope != "" {
		return e
	}
	for _, other := range l.findGlobalUsings(f) {
		for _, imp := range other.Imports {
			if imp.Exported && imp.Alias == name {
				return l.ResolveImport(other, imp)
			}
			if imp.Exported && imp.Name == "*" {
				if e := l.Members.Find(l.Imports.ResolveModule(other, imp), name); e.IsDefined() {
					return e
				}
			}
		}
	}
	return resolve.Entity{}
}

// findGlobalUsings returns the files whose "global using" directives apply to f: those of the nearest parent directory that has any.
func (l *language) findGlobalUsings(f *resolve.File) (files []*resolve.File) {
	nearestDir := ""
	for _, other := range l.listGlobalUsingFiles() {
		dir := strings.TrimSuffix(source.GetDirPrefix(other.File), "Properties/")
		if other.Project() == f.Project() && strings.HasPrefix(f.Path(), dir) && len(dir) >= len(nearestDir) {
			if dir != nearestDir {
				nearestDir, files = dir, nil
			}
			files = append(files, other)
		}
	}
	return files
}
