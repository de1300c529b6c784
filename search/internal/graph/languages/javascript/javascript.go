// Package javascript resolves JavaScript and single-file components. TypeScript uses the same rules.
package javascript

import (
	"cmp"
	_ "embed"
	"strings"

	"tessera/internal/syntax"
	"tessera/internal/util/lazy"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph/manifest"
	"tessera/search/internal/graph/resolve"
)

//go:embed stubs.txt
var stubs string

// Spec describes JavaScript.
var Spec = &resolve.Spec{
	Names: []string{"javascript", "astro", "svelte", "vue"}, New: newLanguage,
	HasFileModules: true, ReexportsAliases: true, HasDefaultExports: true, ImportsStdlibValues: true, IndexFileStem: "index",
	HasSeparateTypeNames: true, HasSingleBaseLiterals: true, HasNoExplicitReceiver: true, ConstructorName: "constructor", ListType: "Array",
	Stdlib: &resolve.Stdlib{Stubs: stubs, Separators: "/", Modules: `assert async_hooks buffer child_process cluster console crypto dgram dns events
		fs http http2 https module net os path perf_hooks process querystring readline stream string_decoder timers tls tty url util v8 vm worker_threads zlib`},
}

type language struct {
	resolve.Base
	packages       *manifest.Reader[*manifest.Package]
	configs        *manifest.Reader[*manifest.TSConfig]
	pnpmWorkspaces *manifest.Reader[[]string]
	pathMappings   lazy.Map[corpus.File, pathMapping]
	manifestText   []byte // of all manifests that can map a specifier to a file
}

func newLanguage(base resolve.Base) resolve.Language {
	return &language{
		Base: base, packages: manifest.NewPackageReader(base.Files),
		configs: manifest.NewTSConfigReader(base.Files), pnpmWorkspaces: manifest.NewPnpmWorkspaceReader(base.Files),
	}
}

// GetImportName returns "" for a re-export or a side-effect import, which bind no local name.
func (l *language) GetImportName(imp syntax.Import) string {
	if imp.Exported || imp.Name == "" && imp.Alias == "" {
		return ""
	}
	return l.Base.GetImportName(imp)
}

func (l *language) ResolveImport(f *resolve.File, imp syntax.Import) resolve.Entity {
	if imp.Path == "" || imp.Name != syntax.DefaultExport {
		return l.Base.ResolveImport(f, imp)
	}
	module := l.Imports.ResolveModule(f, imp)
	// A computed export, such as memo(Panel), most likely wraps the symbol that has the importer's alias.
	for _, name := range [...]string{syntax.DefaultExport, syntax.ExportAssignment, imp.Alias} {
		if e := l.Members.Find(module, name); module.Category == resolve.FileModule && e.IsKnown() {
			return e
		}
	}
	return module
}

// UnwrapModule returns what a CommonJS module assigns to module.exports.
func (l *language) UnwrapModule(module resolve.Entity, name string) resolve.Entity {
	return cmp.Or(l.Members.Find(module, syntax.ExportAssignment), l.Members.Find(module, name))
}

// FindInWildcardImports finds nothing: "export *" binds no local names.
func (*language) FindInWildcardImports(*resolve.File, string, string) resolve.Entity {
	return resolve.Entity{}
}

func (l *language) FindModuleMember(owner resolve.Entity, name string) (resolve.Entity, bool) {
	if owner.Category != resolve.FileModule {
		return resolve.Entity{}, false
	}
	f := owner.File
	if e, ok := l.findListedExport(f, name); ok {
		return e, true
	}
	if d := f.FindSymbol("", name); d.Exists() || name == syntax.DefaultExport {
		return d.ToEntity(), true
	}
	for _, imp := range f.Imports {
		if imp.Exported && imp.Name == "*" {
			e := l.Members.Find(l.Imports.ResolveModule(f, imp), name)
			if e.IsDefined() && (e.Modifiers&syntax.Private == 0 || e.Name != name) || e.Category == resolve.FileModule {
				return e, true
			}
		}
	}
	assigned, _ := l.findListedExport(f, syntax.ExportAssignment)
	return l.Members.Find(assigned, name), true
}

// findListedExport finds name in the export lists of f.
func (l *language) findListedExport(f *resolve.File, name string) (resolve.Entity, bool) {
	for _, imp := range f.Imports {
		if imp.Exported && cmp.Or(imp.Alias, imp.Name) == name {
			return l.ResolveImport(f, imp), true
		}
	}
	return resolve.Entity{}, false
}

// GetDeclarationSpace omits the extension, because a.d.ts declares what a.js defines.
func (*language) GetDeclarationSpace(d resolve.Definition) string {
	return trimExtension(d.File.Path())
}

func (*language) MayReferTo(ref resolve.Reference, d resolve.Definition) bool {
	return ref.MayReachModuleFunction(d)
}

var bindSignature = &syntax.Expr{Op: syntax.OpFunc, Operand: &syntax.Expr{Op: syntax.OpSelf}}

func (l *language) SelectBuiltinMember(f *resolve.File, v *resolve.Value, name string) (resolve.Selection, bool) {
	switch {
	case v.Is(syntax.OpMap) && !strings.HasPrefix(name, "$"):
		return resolve.Selection{Value: l.Types.Eval(v.Env, v.TypeExpr.Arg(1)), IsAbsent: f.Spec.IsTyped, IsMapEntry: true}, true
	case v.IsStatic && name == "prototype":
		return resolve.Selection{Value: l.Types.InstantiateClass(v), IsAbsent: true}, true
	case v.Is(syntax.OpFunc) && name == "bind":
		return resolve.Selection{Value: &resolve.Value{TypeExpr: bindSignature, Env: &resolve.Env{File: f, Self: v}}, IsAbsent: true}, true
	}
	return resolve.Selection{}, false
}

// InferCallResult returns the result of Promise.all for a tuple.
func (l *language) InferCallResult(env *resolve.Env, call *syntax.Expr, callee resolve.Selection) *resolve.Value {
	if !callee.File.IsStub || callee.Container != "Promise" || callee.Name != "all" {
		return nil
	}
	promises := l.Types.Eval(env, call.Arg(0))
	if !promises.Is(syntax.OpTuple) {
		return nil
	}
	results := &syntax.Expr{Op: syntax.OpTuple}
	for _, promise := range promises.TypeExpr.Args {
		results.Args = append(results.Args, promise.Apply(syntax.OpUnwrap))
	}
	return l.Stdlib.NewValue(env.File, "Promise", &resolve.Value{TypeExpr: results, Env: promises.Env})
}
