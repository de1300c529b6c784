package resolve

import (
	"cmp"
	"path"
	"strings"

	"tessera/internal/lang"
	"tessera/internal/syntax"
)

// A Spec declares the traits of a language. The zero value is a dynamically typed language with lexical scopes.
type Spec struct {
	Names  []string            // the file languages that it covers
	Family string              // set by NewRegistry, from package lang
	Stdlib *Stdlib             // optional
	New    func(Base) Language // creates the instance for one query; nil selects Base itself

	// Modules and scopes.
	HasImplicitSelf        bool   // in a method, an unqualified name may be a member of its type
	HasFlatScopes          bool   // definitions do not nest
	HasNamespaces          bool   // a package or container may span many files
	ImportsNamespaces      bool   // imports name namespaces, so a full name can resolve into another project
	ModulesAreNamespaces   bool   // modules are global, and nest by name alone
	ImportsDirectories     bool   // imports name directories, and imported names are always qualified
	HasIncludes            bool   // importing a file imports all that it defines and includes
	HasFileModules         bool   // each file is a module that can re-export names
	HasFileRelativeImports bool   // an import path depends on the importing file and scope, not only on its directory
	ImportBindsRoot        bool   // "import a.b" binds a
	ReexportsAliases       bool   // an import alias can be visible in other files
	HasFileLocalAliases    bool   // a type alias is not a member of its namespace
	HasDefaultExports      bool   // importers choose the name of a module's default export
	ImportsStdlibValues    bool   // an imported standard library name has the type in its stub
	IncludeExtension       string // the file extension that an include may omit
	IndexFileStem          string // the stem of the file that is the module for its directory

	// Types.
	IsTyped                     bool // a library function returns the library's types, or those of its arguments
	HasClosedTypes              bool // a value has only the members of its declared type; variables and functions have none
	HasExtensions               bool // a type can receive members outside its definition
	HasEmbedding                bool // a base is also a field, the shallowest member wins, and interfaces are structural
	HasSeparateTypeNames        bool // a type and a value can share a name
	HasSeparateMethodNames      bool // only a call or a method reference denotes a method
	HasDisjointMembers          bool // fields and methods do not shadow each other
	HasSingleBaseLiterals       bool // an anonymous class has exactly one base
	ImplementsOnlyInBlocks      bool // only an impl block implements an interface's methods
	ExportsByCase               bool // a capitalized name is public, and need not be a type
	HasOverloads                bool // argument types select among same-named methods, inherited ones included
	HasLabeledOverloads         bool // argument labels, which outlines omit, select among same-named functions
	HasTrailingLambdas          bool // a lambda after the arguments is passed to the last parameter
	HasOptionalParentheses      bool // a method without parameters is called by its name alone
	HasFieldAccessors           bool // a field can be read with a call
	HasNoExplicitReceiver       bool // a method never takes its receiver as the first argument
	HasNoConstructors           bool // a method named after its type is an ordinary method
	ConstructorName             string
	CallMethod                  string                 // the method that makes an object callable
	ElementMethods              map[syntax.Op][]string // the methods that implement indexing and iteration
	IteratorMethods             []string               // the ElementMethods that return an iterator
	RootType, ListType, MapType string                 // stub names of the universal base type, and of list and map literals
}

// GetModulePath returns filePath as an import path: without its extension or the name of an index file.
func (s *Spec) GetModulePath(filePath string) string {
	return strings.TrimSuffix(strings.TrimSuffix(filePath, path.Ext(filePath)), "/"+s.IndexFileStem)
}

// A Registry is an immutable list of languages.
type Registry struct {
	specs  []*Spec
	byName map[string]*Spec
}

// unsupportedSpec applies to files whose outlines contain no references.
var unsupportedSpec = &Spec{}

// NewRegistry returns a Registry of specs. Any other language that has a family gets a Spec without traits.
func NewRegistry(specs ...*Spec) *Registry {
	r := &Registry{append(specs, unsupportedSpec), map[string]*Spec{}}
	for _, spec := range specs {
		for _, name := range spec.Names {
			r.byName[name], spec.Family = spec, lang.Lookup(name).Family
		}
	}
	for _, name := range lang.ListNames() {
		if family := lang.Lookup(name).Family; family != "" && r.byName[name] == nil {
			r.byName[name] = &Spec{Family: family}
			r.specs = append(r.specs, r.byName[name])
		}
	}
	return r
}

// GetSpec returns the Spec for a file language. Its Family is empty if outlines contain no references.
func (r *Registry) GetSpec(name string) *Spec { return cmp.Or(r.byName[name], unsupportedSpec) }
