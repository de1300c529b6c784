package resolve

import (
	"cmp"
	"iter"
	"path"
	"slices"
	"sort"
	"strings"

	"tessera/internal/syntax"
	"tessera/internal/util/lazy"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph/qname"
)

// A File is a file with its outline, excluding the references.
type File struct {
	corpus.File
	syntax.Outline
	Spec  *Spec
	Rules Language
	// IsStub marks the stubs of a standard library, which have no corpus.File.
	IsStub bool

	// Computed on first use.
	importNames      []string
	blocks           []block
	anonymousClasses []Definition
	byName           lazy.Map[string, []*syntax.Symbol]
	isIndexedByName  bool
	variants         lazy.Map[[2]string, []Definition] // by name and container
	visibleVariants  lazy.Map[*syntax.Symbol, []Entity]
	distinctVariants lazy.Map[*syntax.Symbol, []Definition]
	outerSymbols     []int32 // for each symbol, the index of the nearest earlier one that ends later, or -1
	envs             lazy.Map[envKey, *Env]
}

// Project returns the project that contains f.
func (f *File) Project() *corpus.Project { return f.Part.Project }

// GetStem returns the base name of f without its extension.
func (f *File) GetStem() string { return strings.TrimSuffix(path.Base(f.Path()), path.Ext(f.Path())) }

// FindByName returns the symbols called name, in any container.
func (f *File) FindByName(name string) []*syntax.Symbol {
	const maxScans = 32 // most files are searched for a few names, for which indexing every symbol costs more
	if symbols, ok := f.byName[name]; ok || f.isIndexedByName {
		return symbols
	}
	if len(f.byName) == maxScans {
		f.byName, f.isIndexedByName = make(lazy.Map[string, []*syntax.Symbol], len(f.Symbols)), true
	} else {
		f.byName.Set(name, nil)
	}
	for i := range f.Symbols {
		if s := &f.Symbols[i]; f.isIndexedByName || s.Name == name {
			f.byName[s.Name] = append(f.byName[s.Name], s)
		}
	}
	return f.byName[name]
}

// FindEnclosingSymbol is [syntax.Outline.FindEnclosingSymbol] with a binary search.
func (f *File) FindEnclosingSymbol(line int) *syntax.Symbol {
	findOuter := func(i int32, line int) int32 {
		for i >= 0 && f.Symbols[i].EndLine < line {
			i = f.outerSymbols[i]
		}
		return i
	}
	if f.outerSymbols == nil {
		f.outerSymbols = make([]int32, len(f.Symbols))
		for i := range f.Symbols {
			f.outerSymbols[i] = findOuter(int32(i-1), f.Symbols[i].EndLine+1)
		}
	}
	next := sort.Search(len(f.Symbols), func(i int) bool { return f.Symbols[i].StartLine > line })
	if i := findOuter(int32(next-1), line); i >= 0 {
		return &f.Symbols[i]
	}
	return nil
}

// FindFirst returns the first symbol called name in container that matches.
func (f *File) FindFirst(container, name string, matches func(Definition) bool) Definition {
	for _, s := range f.FindByName(name) {
		if d := (Definition{f, s}); s.Container == container && matches(d) {
			return d
		}
	}
	return Definition{}
}

// FindSymbol returns the symbol called name in container, preferring a body to a declaration.
func (f *File) FindSymbol(container, name string) (declaration Definition) {
	for _, s := range f.FindByName(name) {
		if d := (Definition{f, s}); d.Container == container && !d.isHidden() {
			if !d.Declaration {
				return d
			}
			declaration = cmp.Or(declaration, d)
		}
	}
	return declaration
}

// FindScopeSymbol is FindSymbol for a qualified name.
func (f *File) FindScopeSymbol(scope string) Definition {
	return f.FindSymbol(qname.GetParent(scope), qname.GetLast(scope))
}

// FindType returns the type or module with a qualified name.
func (f *File) FindType(name string) Definition {
	return f.FindFirst(qname.GetParent(name), qname.GetLast(name), func(d Definition) bool { return d.Kind.IsType() || d.Kind == syntax.Module })
}

// FindEnclosingType returns the innermost type that contains scope.
func (f *File) FindEnclosingType(scope string) Definition {
	for ; scope != ""; scope = qname.GetParent(scope) {
		if d := f.FindType(scope); d.Exists() && d.Kind.IsType() {
			return d
		}
	}
	return Definition{}
}

// hasFunction reports whether f defines a function with a qualified name, possibly in an anonymous class.
func (f *File) hasFunction(name string) bool {
	return f.FindFirst(qname.GetParent(name), qname.GetLast(name), func(d Definition) bool {
		return d.Kind.IsCallable() && (!d.isHidden() || !f.Spec.HasImplicitSelf)
	}).Exists()
}

// ListImports yields the imports that bind name, in any scope.
func (f *File) ListImports(name string) iter.Seq[syntax.Import] {
	for _, imp := range f.Imports[len(f.importNames):] {
		f.importNames = append(f.importNames, f.Rules.GetImportName(imp))
	}
	return func(yield func(syntax.Import) bool) {
		for i, importName := range f.importNames {
			if importName == name && !yield(f.Imports[i]) {
				return
			}
		}
	}
}

// FindImport returns the first import that binds name, in any scope.
func (f *File) FindImport(name string) (syntax.Import, bool) {
	for imp := range f.ListImports(name) {
		return imp, true
	}
	return syntax.Import{}, false
}

// ListWildcardImports yields the imports of scope that import every name of a module.
func (f *File) ListWildcardImports(scope string) iter.Seq[syntax.Import] {
	return func(yield func(syntax.Import) bool) {
		for i := range f.Imports {
			if imp := &f.Imports[i]; imp.Name == "*" && imp.Alias == "" && imp.Path != "" && imp.IsInScope(scope) && !yield(*imp) {
				return
			}
		}
	}
}

// A block is a range of lines that has its own imports. Its name is a segment of their scope.
type block struct {
	name               string
	startLine, endLine int
}

// getBlockScope returns the blocks that contain line, as segments of a scope.
func (f *File) getBlockScope(line int) (scope string) {
	if f.blocks == nil {
		f.blocks = []block{}
		for i := range f.Imports {
			if name, startLine, endLine := f.Imports[i].ParseBlockScope(); name != "" {
				f.blocks = append(f.blocks, block{name, startLine, endLine})
			}
		}
		slices.SortFunc(f.blocks, func(a, b block) int { return cmp.Or(a.startLine-b.startLine, b.endLine-a.endLine) })
		f.blocks = slices.Compact(f.blocks)
	}
	for _, b := range f.blocks {
		if b.startLine <= line && line <= b.endLine {
			scope = qname.Join(scope, b.name)
		}
	}
	return scope
}

// listAnonymousClasses returns an unnamed definition for each anonymous class, in source order.
func (f *File) listAnonymousClasses() []Definition {
	if f.anonymousClasses != nil {
		return f.anonymousClasses
	}
	f.anonymousClasses = []Definition{}
	var class *syntax.Symbol
	for _, impl := range f.Impls {
		if impl.Type != nil {
			continue
		}
		// A class with several bases has one Impl for each.
		if class == nil || f.Spec.HasSingleBaseLiterals || class.StartLine != impl.StartLine || class.EndLine != impl.EndLine {
			class = &syntax.Symbol{Kind: syntax.Class, Container: impl.Container, StartLine: impl.StartLine, EndLine: impl.EndLine}
			f.anonymousClasses = append(f.anonymousClasses, Definition{f, class})
		}
		class.Bases = append(class.Bases, impl.Base)
	}
	return f.anonymousClasses
}
