package resolve

import (
	"cmp"
	"slices"
	"strings"
	"sync"

	"tessera/internal/syntax"
	"tessera/internal/util/lazy"
	"tessera/search/internal/graph/qname"
)

// A Stdlib describes the standard library of a language family. It is parsed on first use.
type Stdlib struct {
	// Modules lists the first segments of standard import paths, separated by white space,
	// so that such an import does not resolve to a same-named file of some project.
	Modules string
	// Separators contains the characters that end the first segment. The default is "./".
	Separators string
	// Stubs declares the most common types, so that inference can follow the corpus's types through them. Each line is one of
	//
	//	KIND NAMES [: BASES]     KIND is class, final, interface, or alias (of its one base)
	//	NAMES: TYPE              a function or variable; if indented, a member of the preceding type
	//
	// NAMES are separated by spaces, and types use the notation of [syntax.TypeParser]. A single uppercase letter
	// is a type parameter. The members $element, $index, $key and $unwrap declare the element types of a container.
	Stubs string

	modulesOnce, stubsOnce sync.Once
	moduleSet              lazy.Map[string, bool]
	symbols                []syntax.Symbol
}

// HasModule reports whether importPath belongs to the library. s may be nil.
func (s *Stdlib) HasModule(importPath string) bool {
	if s == nil {
		return false
	}
	s.modulesOnce.Do(func() {
		for name := range strings.FieldsSeq(s.Modules) {
			s.moduleSet.Set(name, true)
		}
	})
	if i := strings.IndexAny(importPath, cmp.Or(s.Separators, "./")); i >= 0 {
		importPath = importPath[:i]
	}
	return s.moduleSet[importPath]
}

var stubTypeParser = syntax.TypeParser{NewNamedType: func(path string, args ...*syntax.Expr) *syntax.Expr {
	switch {
	case len(path) == 1 && qname.IsCapitalized(path):
		return &syntax.Expr{Op: syntax.OpTypeParameter, Name: path}
	case path == syntax.Wildcard:
		return nil
	case path == "Self":
		return &syntax.Expr{Op: syntax.OpSelf}
	}
	return &syntax.Expr{Op: syntax.OpNamed, Name: path, Args: args}
}}

func (s *Stdlib) parseStubs() {
	var owners []syntax.Symbol
	for line := range strings.Lines(s.Stubs) {
		names, typ, _ := strings.Cut(strings.TrimSpace(line), ":")
		switch kind, typeNames, _ := strings.Cut(names, " "); {
		case names == "" || line[0] == '#':
		case line[0] == ' ':
			for _, owner := range owners {
				s.symbols = append(s.symbols, parseStubMembers(owner, names, typ)...)
			}
		case slices.Contains([]string{"class", "final", "interface", "alias"}, kind):
			owners = parseStubTypes(kind, typeNames, typ)
			s.symbols = append(s.symbols, owners...)
		default:
			s.symbols = append(s.symbols, parseStubMembers(syntax.Symbol{}, names, typ)...)
		}
	}
}

func parseStubTypes(kind, names, bases string) (types []syntax.Symbol) {
	for name := range strings.FieldsSeq(strings.ReplaceAll(names, ", ", ",")) {
		header := cmp.Or(stubTypeParser.Parse(name), &syntax.Expr{Name: name}) // the parser drops null
		s := syntax.Symbol{Name: qname.GetLast(header.Name), Container: qname.GetParent(header.Name), Kind: syntax.Class}
		s.TypeParameters, s.Bases = header.Args, stubTypeParser.Parse("bases<"+bases+">").Args
		switch kind {
		case "interface":
			s.Kind = syntax.Interface
		case "final":
			s.Modifiers = syntax.Static
		case "alias":
			s.Kind, s.Modifiers, s.Type, s.Bases = syntax.Type, syntax.Alias, s.Bases[0], nil
		}
		types = append(types, s)
	}
	return types
}

func parseStubMembers(owner syntax.Symbol, names, typ string) (members []syntax.Symbol) {
	for name := range strings.FieldsSeq(names) {
		s := syntax.Symbol{Name: qname.GetLast(name), Container: qname.Join(owner.QualifiedName(), qname.GetParent(name)), Kind: syntax.Field}
		if s.Type = stubTypeParser.Parse(typ); s.Type.Is(syntax.OpFunc) {
			s.Kind, s.Declaration, s.TypeParameters = syntax.Method, owner.Kind == syntax.Interface, findResultTypeParameter(owner, s.Type)
		}
		members = append(members, s)
	}
	return members
}

// findResultTypeParameter returns the type parameter that only the result of function introduces. A call may specify it, as in OfType<R>().
func findResultTypeParameter(owner syntax.Symbol, function *syntax.Expr) []*syntax.Expr {
	result := function.Operand
	if result.Is(syntax.OpNamed) && len(result.Args) == 1 {
		result = result.Args[0]
	}
	isResult := func(p *syntax.Expr) bool { return p != nil && p.Name == result.Name }
	isOtherType := func(p *syntax.Expr) bool { return !isResult(p) }
	if !result.Is(syntax.OpTypeParameter) || slices.ContainsFunc(function.Args, isOtherType) || slices.ContainsFunc(owner.TypeParameters, isResult) {
		return nil
	}
	return []*syntax.Expr{result}
}

// A StdlibResolver resolves names outside the corpus to their stubs.
type StdlibResolver struct {
	*Resolver
	stubFiles lazy.Map[*Stdlib, *File]
}

func (r *StdlibResolver) openStubs(spec *Spec) *File {
	return r.stubFiles.Get(spec.Stdlib, func() *File {
		f := &File{Spec: spec, Rules: r.GetLanguage(spec), IsStub: true}
		if s := spec.Stdlib; s != nil {
			s.stubsOnce.Do(s.parseStubs)
			f.Symbols = s.symbols
		}
		return f
	})
}

// FindStub returns the stub with a qualified name.
func (r *StdlibResolver) FindStub(spec *Spec, name string) Entity {
	if d := r.openStubs(spec).FindFirst(qname.GetParent(name), qname.GetLast(name), func(Definition) bool { return true }); d.Exists() {
		return Entity{Category: External, Definition: d, Path: name}
	}
	return Entity{}
}

// NewValue returns a value of the stub type called name, or nil.
func (r *StdlibResolver) NewValue(f *File, name string, typeArgs ...*Value) *Value {
	return r.Types.instantiateType(f, r.FindStub(f.Spec, name), typeArgs)
}

// FindExternalType returns the entity for a type that a query names and the corpus does not define.
// A structural interface needs its stub, because no implementation names it.
func (r *StdlibResolver) FindExternalType(name string) Entity {
	for _, spec := range r.Registry.specs {
		if spec.HasEmbedding {
			if e := r.FindStub(spec, qname.GetLastTwo(name)); e.IsKnown() {
				return e
			}
		}
	}
	return NewExternal(name)
}

// attachStub returns e. If e is outside the corpus, the result is External, with its stub if there is one.
func (r *StdlibResolver) attachStub(f *File, e Entity) Entity {
	if e.Category != External && e.Category != Namespace || e.Exists() {
		return e
	}
	isStandard := f.Rules.IsStandardName(e.Path)
	if !e.isForeign() && !isStandard {
		return e
	}
	for _, name := range [...]string{qname.GetLastTwo(e.Path), qname.GetLast(e.Path)} {
		if stub := r.FindStub(f.Spec, name); stub.Exists() && (isStandard || name == e.Path) {
			stub.Path = e.Path
			return stub
		}
	}
	if e.Category == Namespace && !qname.IsCapitalized(qname.GetLast(e.Path)) && !isStandard {
		return e // the corpus may still define its members
	}
	return NewExternal(e.Path)
}

// lookupBuiltin resolves an unqualified name that no scope of f defines or imports from the corpus.
func (r *StdlibResolver) lookupBuiltin(f *File, name string, isCall bool) Entity {
	if e := r.FindStub(f.Spec, name); e.Exists() {
		return e
	}
	if f.Spec.HasClosedTypes && len(r.Files.FindDefining(name)) == 0 && qname.IsCapitalized(name) && (!isCall || !f.Spec.ExportsByCase) &&
		slices.ContainsFunc(f.Imports, func(imp syntax.Import) bool { return imp.Name == "*" && f.Spec.Stdlib.HasModule(imp.Path) }) {
		return NewExternal(name)
	}
	return Entity{}
}

// convertCollection returns a list, tuple or map as a value of its stub type, or nil.
func (r *StdlibResolver) convertCollection(f *File, v *Value) *Value {
	switch {
	case v.Is(syntax.OpList) && f.Spec.ListType != "":
		return r.NewValue(f, f.Spec.ListType, r.Types.evalOperand(v))
	case v.Is(syntax.OpTuple) && f.Spec.ListType != "" && !f.Spec.HasExtensions:
		return r.NewValue(f, f.Spec.ListType, newUnion(r.Types.evalAll(v.Env, v.TypeExpr.Args)))
	case v.Is(syntax.OpMap) && f.Spec.MapType != "":
		return r.NewValue(f, f.Spec.MapType, r.Types.evalAll(v.Env, v.TypeExpr.Args)...)
	}
	return nil
}
