// Package rust resolves Rust.
package rust

import (
	_ "embed"
	"slices"
	"strings"

	"tessera/internal/syntax"
	"tessera/internal/util/lazy"
	"tessera/search/internal/graph/manifest"
	"tessera/search/internal/graph/qname"
	"tessera/search/internal/graph/resolve"
	"tessera/search/internal/graph/source"
)

//go:embed stubs.txt
var stubs string

// Spec describes Rust.
var Spec = &resolve.Spec{
	Names: []string{"rust"}, Stdlib: &resolve.Stdlib{Stubs: stubs, Modules: "alloc core std"},
	HasFileModules: true, HasFileRelativeImports: true, ReexportsAliases: true,
	IsTyped: true, HasExtensions: true, HasDisjointMembers: true, ImplementsOnlyInBlocks: true,
	RootType: "Any", ListType: "Slice", ElementMethods: map[syntax.Op][]string{syntax.OpIndex: {"index"}},
	New: func(base resolve.Base) resolve.Language {
		return &language{Base: base, manifests: manifest.NewCargoReader(base.Files)}
	},
}

type language struct {
	resolve.Base
	manifests       *manifest.Reader[*manifest.Cargo]
	crates          lazy.Map[crateKey, resolve.Entity]
	parents         lazy.Map[*resolve.File, module]
	modulesWithPath []resolve.Definition // nil until first use
}

// ResolveRef resolves macros, and lowercase names before "::".
func (l *language) ResolveRef(env *resolve.Env, ref *syntax.Ref) (resolve.Selection, bool) {
	switch {
	case ref.Kind == syntax.Imported, ref.Kind == syntax.Extends && (ref.Qualifier == "" || ref.Receiver != nil):
	case ref.IsTypeOnly && !qname.IsCapitalized(ref.Name) && ref.Qualifier == "":
		return l.SelectModulePath(env, syntax.ParsePath(ref.Name)), true
	case ref.IsTypeOnly && !qname.IsCapitalized(ref.Name):
		return l.SelectModulePath(env, ref.Receiver.SelectMember(ref.Name)), true
	case ref.Qualifier == syntax.QualifierMacro:
		return resolve.Selection{Entity: l.findMacro(env.File, env.Scope, ref.Name)}, true
	}
	return resolve.Selection{}, false
}

// SelectModulePath resolves a path before "::", which cannot be a function or a macro.
func (l *language) SelectModulePath(env *resolve.Env, modulePath *syntax.Expr) resolve.Selection {
	s := l.Selector.SelectExpr(env, modulePath, resolve.Usage{})
	if !s.IsDefined() || s.Kind != syntax.Function && s.Kind != syntax.Macro {
		return s
	}
	m := l.convertToModule(s.Entity)
	if m.file == nil && modulePath.Op == syntax.OpName {
		return resolve.Selection{Entity: l.resolvePathRoot(env.File, env.Scope, modulePath.Name)}
	}
	return resolve.Selection{Entity: m.toEntity()}
}

// findMacro finds an imported macro, or else one in the file or its package: a macro is visible to all later code, in any module.
func (l *language) findMacro(f *resolve.File, scope, name string) resolve.Entity {
	if e := l.Scopes.LookupValue(f, scope, name); e.Category == resolve.External || e.IsDefined() && e.Kind == syntax.Macro {
		return e
	}
	pkg, _ := source.FindNearest(f.File, manifest.CargoFile)
	macros := slices.DeleteFunc(l.Symbols.FindInProject(f, name), func(d resolve.Definition) bool {
		otherPkg, _ := source.FindNearest(d.File.File, manifest.CargoFile)
		return d.Kind != syntax.Macro || otherPkg != pkg
	})
	return resolve.SelectPrimary(macros, func(d resolve.Definition) bool { return d.File == f || macros[0].File == macros[len(macros)-1].File }).ToEntity()
}

// IsStandardName also accepts any Result, because many crates define an alias of it.
func (l *language) IsStandardName(name string) bool {
	return l.Base.IsStandardName(name) || qname.GetLast(name) == "Result"
}

func (*language) MayReferTo(ref resolve.Reference, d resolve.Definition) bool {
	switch outermost := d.File.FindSymbol("", qname.GetFirst(d.Container)); {
	case ref.Kind == syntax.Imported:
		return !d.Kind.IsMember()
	case ref.Qualifier == syntax.QualifierMacro || d.Kind == syntax.Macro:
		return d.Kind == syntax.Macro && (ref.Qualifier == syntax.QualifierMacro || ref.IsScoped)
	case outermost.Exists() && outermost.Kind == syntax.Macro: // it may expand anywhere
		return d.Kind == syntax.Function
	case d.ReceiverType != nil && ref.Selection.IsOutsideCorpus() && !mayImplementFor(d, ref.Selection.Receiver):
		return false
	case ref.IsTypeOnly:
		return d.Kind == syntax.Module || d.Kind.IsType()
	case ref.Qualifier == "":
		return true
	case ref.IsScoped && strings.HasPrefix(ref.Qualifier, "$"): // a macro argument, which may be a type or a module
		return d.Kind != syntax.Field
	case ref.IsScoped:
		followsType := ref.Qualifier == syntax.QualifierUnknown && !ref.Receiver.Is(syntax.OpModule) || qname.IsCapitalized(ref.Qualifier)
		return !d.Kind.IsCallable() || (d.Kind == syntax.Method) == followsType
	case ref.Kind == syntax.Call:
		takesSelf := func(other resolve.Definition) bool {
			return other.Kind == syntax.Method && other.Modifiers&syntax.Static == 0
		}
		return d.Kind == syntax.Method && d.File.FindFirst(d.Container, d.Name, takesSelf).Exists()
	}
	return d.Kind == syntax.Field
}

func (l *language) FindDetachedMember(owner resolve.Definition, name string) resolve.Entity {
	return resolve.SelectPrimary(l.findImplMembers(owner, name), func(resolve.Definition) bool { return true }).ToEntity()
}

// findImplMembers searches the impl blocks for owner, which may be in any file of the project.
func (l *language) findImplMembers(owner resolve.Definition, name string) []resolve.Definition {
	return slices.DeleteFunc(l.Symbols.FindInProject(owner.File, name), func(d resolve.Definition) bool {
		return qname.GetLast(d.Container) != owner.Name || l.Scopes.LookupType(d.File, qname.GetParent(d.Container), owner.Name).Definition != owner
	})
}

// FilterMembers keeps the methods whose impl block may apply to the type arguments of receiver.
func (l *language) FilterMembers(receiver *resolve.Value, candidates []resolve.Selection) []resolve.Selection {
	s := candidates[0]
	if s.IsInherited() || s.Kind != syntax.Method || !slices.ContainsFunc(candidates, func(s resolve.Selection) bool { return isSpecialized(s.Definition) }) {
		return candidates
	}
	var matches []resolve.Selection
	for _, d := range l.findImplMembers(receiver.Definition, s.Name) {
		if d.Kind == syntax.Method && l.mayApplyTo(d, receiver) {
			s.Entity = d.ToEntity()
			matches = append(matches, s)
		}
	}
	if len(matches) == 0 {
		return candidates
	}
	s = matches[0]
	s.TiedOverloads = matches[1:]
	s.IsAmbiguous = slices.ContainsFunc(matches, func(other resolve.Selection) bool { return other.File != s.File })
	return []resolve.Selection{s}
}

// SelectWrapperMember prefers a method that is implemented for a specific smart pointer type, such as Box<Shape>, to that of the pointee.
// An implementation for every Box only forwards the call, through a dereference that outlines omit.
func (l *language) SelectWrapperMember(f *resolve.File, pointer *resolve.Value, inner resolve.Selection, usage resolve.Usage) resolve.Selection {
	if s := l.Selector.SelectExtension(f, pointer, inner.Name, usage); s.Exists() {
		for _, d := range s.ListVariants() {
			if isSpecialized(d) && l.mayApplyTo(d, pointer) {
				s.Entity = d.ToEntity()
				return s
			}
		}
	}
	return inner
}

// isSpecialized reports whether the impl block of method applies only to specific type arguments.
func isSpecialized(method resolve.Definition) bool {
	isConcrete := func(arg *syntax.Expr) bool { return arg != nil && arg.Op != syntax.OpTypeParameter }
	return method.ReceiverType != nil && slices.ContainsFunc(method.ReceiverType.Args, isConcrete)
}

// mayApplyTo reports whether the impl block of method may apply to v.
func (l *language) mayApplyTo(method resolve.Definition, v *resolve.Value) bool {
	implType := l.Types.Eval(resolve.NewEnv(method.File, qname.GetParent(method.Container)), eraseTypeParameters(method.ReceiverType))
	return !l.Overloads.AreDistinct(implType, v)
}

// eraseTypeParameters replaces every component of typ that is not a named type with unknown, because any type may satisfy a bound.
func eraseTypeParameters(typ *syntax.Expr) *syntax.Expr {
	if !typ.Is(syntax.OpNamed) {
		return nil
	}
	erased := &syntax.Expr{Op: typ.Op, Name: typ.Name, Operand: typ.Operand}
	for _, arg := range typ.Args {
		erased.Args = append(erased.Args, eraseTypeParameters(arg))
	}
	return erased
}

// mayImplementFor reports whether the impl block of method may apply to v, whose type is outside the corpus or lacks the method.
func mayImplementFor(method resolve.Definition, v *resolve.Value) bool {
	switch implType := method.ReceiverType; {
	case implType.Op == syntax.OpTypeParameter:
		return true
	case method.File.FindType(method.Container).Exists():
		return false
	case v == nil || v.IsOpaque:
		return true
	case v.TypeExpr != nil:
		return v.Is(implType.Op) && (implType.Op != syntax.OpTuple || len(implType.Args) == len(v.TypeExpr.Args))
	default:
		return implType.Op == syntax.OpNamed && implType.Name == qname.GetLast(v.Path)
	}
}
