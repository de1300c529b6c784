//go:build cgo

package treesitter

import (
	"cmp"
	"strings"
	"time"

	"tessera/internal/outline/builder"
	"tessera/internal/outline/treesitter/tree"
	"tessera/internal/syntax"
)

// A Walker reads one syntax tree by applying its grammar's rules.
type Walker struct {
	*builder.Builder
	Grammar *compiledGrammar
	Parser  *tree.Parser
	Frame
	// Roles records, by node index, how the rules of ancestors classified each node.
	Roles  []Role
	Locals builder.Scopes[*syntax.Expr]
	// Variables is the set of variables that are symbols.
	Variables map[MemberKey]bool
	// assignmentCounts counts the assigned values of each variable symbol that has no declared type.
	assignmentCounts map[MemberKey]int

	*builder.ExprPool
	// These maps cache, by node: computed values, the declared types of initializers, and the reference index of
	// each call that is being walked.
	ValueCache, DeclaredTypes map[Node]*syntax.Expr
	callRefs                  map[Node]int

	Deadline            time.Time
	visitCount          int
	hasErrors, timedOut bool
	// These counters limit the reparsing of fragments, such as macro arguments.
	ReparsedBytes, FailedReparses int
}

// A Frame is the lexical context of a Walker.
type Frame struct {
	Container string
	// Class is the type of self, and ClassContainer the container of its members.
	Class, ClassContainer string
	InType                bool // functions are methods, and variables are fields
	InCode                bool // variables are locals
	inEnum                bool // constants have the type of self
	HasSelf               bool
	IsAnonymous           bool // definitions are members of an anonymous class
	// Block is the extension block that adds members to a type defined elsewhere, and Owner is that type as written
	// in the block.
	Block Node
	Owner *syntax.Expr
	// selfType is the type of self if the block names it and no subtype can replace it.
	selfType *syntax.Expr
	// Function is the type of the innermost function, and Result its declared result type.
	Function, Result *syntax.Expr
	// context is the expected type of that function, if it is used as a value.
	context *syntax.Expr
	// Receivers lists the implicit receivers; see [syntax.ReceiverParameter].
	Receivers *syntax.Expr
	// firstLocal is the scope mark of the innermost function or loop.
	firstLocal int
	// Header is the enclosing definition. symbolNumber is its index in Symbols plus one, until the header has been
	// read.
	Header       Node
	symbolNumber int
}

// A MemberKey identifies a member of a type, or a top-level name if Owner is empty.
type MemberKey struct{ Owner, Name string }

// Role is the classification of a node by the rules of its ancestors.
type Role struct {
	Kind       syntax.RefKind
	IsConsumed bool     // not a reference, or already recorded as one
	isBound    bool     // a local that later rules must not rebind
	exit       exitKind // of a branch that has been walked
}

// walkTree adds the contents of a syntax tree to b.
func walkTree(b *builder.Builder, g *compiledGrammar, t *tree.Tree) error {
	deadline := time.Now().Add(b.Timeout)
	w := Walker{
		Builder: b, Grammar: g, Parser: b.LoadScratch[tree.Parser](), Deadline: deadline, Roles: make([]Role, t.Len()),
		Variables: map[MemberKey]bool{}, assignmentCounts: map[MemberKey]int{},
		ExprPool: &b.Exprs, ValueCache: map[Node]*syntax.Expr{}, DeclaredTypes: map[Node]*syntax.Expr{}, callRefs: map[Node]int{},
	}
	w.Walk(t.Root())
	switch {
	case w.timedOut:
		return builder.ErrTimeout
	case w.hasErrors || t.TooDeep || t.HasMissingCloser():
		return builder.ErrSyntax
	}
	return nil
}

// Classify returns the grammar's properties of the node's type.
func (w *Walker) Classify(n Node) NodeType {
	if !n.Named() {
		return NodeType{}
	}
	return w.Grammar.types[n.TypeID()]
}

// Walk applies the rule for n, unless n is consumed or the deadline has passed.
func (w *Walker) Walk(n Node) {
	const visitsPerClockRead = 1024
	w.visitCount++
	if w.visitCount%visitsPerClockRead == 0 {
		w.timedOut = time.Now().After(w.Deadline)
	}
	if !n.Exists() || w.Roles[n.Index()].IsConsumed || w.timedOut {
		return
	}
	t := w.Classify(n)
	if t.IsPreamble {
		w.AddPreamble(GetStart(n), n.End())
	}
	switch {
	case t.rule != nil:
		t.rule.Apply(w, n)
	case t.IsName:
		w.AddNameRef(n, w.Roles[n.Index()].Kind)
	default:
		// An error within one line of a function body cannot hide a definition.
		if n.Type() == "ERROR" && (!w.InCode || strings.Contains(n.Text(), "\n")) {
			w.hasErrors = true
		}
		w.WalkChildren(n)
	}
}

// WalkChildren walks the named children of n.
func (w *Walker) WalkChildren(n Node) {
	for c := range n.Children() {
		w.Walk(c)
	}
}

// WalkOnce walks n ahead of its siblings, and consumes it so that a later walk of its parent skips it.
func (w *Walker) WalkOnce(n Node) {
	w.Walk(n)
	w.Consume(n)
}

// Consume prevents n and its descendants from being read as references.
func (w *Walker) Consume(n Node) { w.Roles[n.Index()].IsConsumed = true }

// SetRefKind sets the kind that n has if it is a reference.
func (w *Walker) SetRefKind(n Node, kind syntax.RefKind) { w.Roles[n.Index()].Kind = kind }

// AddNameRef adds a reference to an unqualified name, unless it is a local.
func (w *Walker) AddNameRef(n Node, kind syntax.RefKind) {
	if _, local := w.Locals.Lookup(GetText(n)); !local || w.isModule(n) {
		w.AddMemberRef(n.None(), n, kind)
	}
}

// AddMemberRef adds a reference to a member of owner or, if owner does not exist, to a name that locals cannot
// shadow.
func (w *Walker) AddMemberRef(owner, name Node, kind syntax.RefKind) {
	ref := syntax.Ref{Name: getMemberName(name), Kind: kind}
	if w.Grammar.HasScopeOperator {
		ref.IsScoped = owner.Next().Type() == "::"
		ref.IsTypeOnly = name.Next().Type() == "::" && name.Next().Next().Type() != "type_arguments" || ref.IsScoped && name.Parent().FieldName() == "path"
	}
	ref.IsTypeOnly = ref.IsTypeOnly || name.Type() == w.Grammar.TypeNameNode
	w.Consume(name)
	switch {
	case owner.Exists():
		builder.SetReceiver(&ref, w.ReadQualifier(owner), w.evaluateOwner(owner))
	case w.Grammar.builtins[ref.Name]:
		if kind == syntax.Extends {
			w.AddBase(builder.NewBaseType(ref), name.Start())
		}
		return
	case w.Receivers != nil && name.Type() != "type_identifier":
		ref.Qualifier, ref.Receiver = syntax.QualifierImplicit, w.newUnqualified(syntax.OpName, ref.Name)
	}
	if w.Grammar.AssignmentTarget.Find(name).Exists() {
		ref.Args = w.InternLeaf(syntax.OpField, "")
	}
	w.RecordRef(ref, name)
}

func getMemberName(name Node) string {
	if name.Type() == "variable_name" {
		return GetName(name)
	}
	return GetText(name)
}

// RecordRef adds ref at the node name, and the supertype or call that its kind implies.
func (w *Walker) RecordRef(ref syntax.Ref, name Node) {
	switch {
	case ref.Name == "": // error recovery produces empty names
		return
	case ref.Kind == syntax.Extends && w.Block.Exists():
		impl := syntax.Impl{Type: cmp.Or(w.Owner, syntax.NewNamedType(w.Class)), Base: w.readBaseType(ref, name), Container: w.Container}
		w.AddImpl(impl, GetStart(w.Block), w.Block.End())
	case ref.Kind == syntax.Extends:
		w.AddBase(w.readBaseType(ref, name), name.Start())
	case ref.Kind == syntax.Call && w.Grammar.ChecksArity:
		w.callRefs[w.findEnclosingCall(name)] = len(w.Refs)
	}
	w.AddRef(ref, GetStart(name))
}

// readBaseType returns the type that ref names, including the type arguments that follow it.
func (w *Walker) readBaseType(ref syntax.Ref, name Node) *syntax.Expr {
	base, outer := builder.NewBaseType(ref), name
	for outer.End() == name.End() && outer.Parent().Exists() {
		outer = outer.Parent()
	}
	if rest := w.Text[name.End():outer.End()]; base != nil && rest != "" && (rest[0] == '<' || rest[0] == '[') {
		if generic := w.ParseType(ref.Name + rest); generic.Is(syntax.OpNamed) {
			base.Args = generic.Args
		}
	}
	return base
}

// ReadQualifier returns the text of owner if it is one identifier, and otherwise [syntax.QualifierUnknown].
func (w *Walker) ReadQualifier(owner Node) string {
	if text := GetText(w.Unwrap(owner)); builder.IsWord(text) {
		return text
	}
	return syntax.QualifierUnknown
}

// Unwrap returns the name or expression inside any [Wrapper] nodes.
func (w *Walker) Unwrap(n Node) Node {
	for {
		r, ok := w.Classify(n).rule.(Wrapper)
		if !ok || !r.Inner.Find(n).Exists() {
			return n
		}
		n = r.Inner.Find(n)
	}
}

// A Symbol is a definition together with its nodes.
type Symbol struct {
	syntax.Symbol
	// Node spans the definition. The signature ends where Body begins.
	Node, Body Node
	// Header contains the parameters, if Node does not.
	Header Node
	// Owner is the type that qualifies the definition's name, as in "function T.f".
	Owner string
}

// RecordSymbol adds s to the outline, and returns the frame for its contents.
func (w *Walker) RecordSymbol(s Symbol) Frame {
	s.Container = builder.Qualify(w.Container, s.Owner)
	if i := strings.LastIndexByte(s.Name, '.'); i > 0 && (s.Kind.IsType() || s.Kind == syntax.Module) {
		s.Container, s.Name = builder.Qualify(s.Container, s.Name[:i]), s.Name[i+1:]
	}
	if s.Kind == syntax.Function && (w.InType || s.Owner != "") {
		s.Kind = syntax.Method
	}
	outer := s.Node
	for w.Classify(outer.Parent()).isPrefix && outer.Previous().Type() != "," {
		outer = outer.Parent()
	}
	extent := builder.Extent{Start: w.findCodeStart(outer), Body: s.Body.Start(), End: s.Node.End()}
	if s.Kind.IsCallable() && !s.Body.Exists() {
		extent.Body = extent.End
	}
	if w.Grammar.ReadModifiers != nil {
		s.Modifiers |= w.Grammar.ReadModifiers(w, s.Node)
	}
	if w.IsAnonymous {
		s.Modifiers |= syntax.Anonymous
	}
	if s.Kind.IsCallable() {
		s.ReceiverType = cmp.Or(s.ReceiverType, w.Owner)
	}
	previousCount := len(w.Symbols)
	w.AddSymbol(s.Symbol, extent)

	inner := w.NewCodeFrame()
	inner.context, inner.firstLocal = nil, w.Locals.Open()
	inner.IsAnonymous, inner.Block, inner.Owner = false, s.Node.None(), nil
	inner.Container = builder.Qualify(s.Container, s.Name)
	switch {
	case s.Kind.IsType() || s.Kind == syntax.Module:
		inner = Frame{
			Container: inner.Container, Class: s.Name, ClassContainer: inner.Container,
			InType: s.Kind.IsType(), inEnum: s.Kind == syntax.Enum, HasSelf: true,
		}
	case s.Owner != "":
		inner.Class, inner.ClassContainer, inner.HasSelf = builder.ExtractLastName(s.Owner), s.Container, true
	}
	if len(w.Symbols) > previousCount {
		inner.Header, inner.symbolNumber = cmp.Or(s.Header, s.Node), len(w.Symbols)
	}
	return inner
}

// ReadExtension reads a block that adds members to a type defined elsewhere.
func (w *Walker) ReadExtension(typ string, n Node) { w.ReadTypedExtension(typ, n.None(), n) }

// ReadTypedExtension is ReadExtension for a block that may have type parameters, and whose type is written in
// typeNode.
func (w *Walker) ReadTypedExtension(typ string, typeNode, n Node) {
	defer w.Locals.Close(w.Locals.Open())
	w.BindTypeParameters(w.Grammar.TypeParameters.Find(n))
	container := builder.Qualify(w.Container, typ)
	inner := Frame{
		Container: container, Class: builder.ExtractLastName(typ), ClassContainer: container, InType: true, HasSelf: true,
		Block: n, Owner: w.ReadType(typeNode),
	}
	if w.Grammar.HasScopeOperator {
		inner.selfType = inner.Owner
	}
	w.WalkInFrame(inner, n, n.None())
}

// ReadAnonymousClass reads the body of a class that has supertypes but no name.
func (w *Walker) ReadAnonymousClass(body Node, bases ...*syntax.Expr) {
	if len(bases) == 0 {
		bases = append(bases, nil)
	}
	for _, base := range bases {
		w.AddImpl(syntax.Impl{Base: base, Container: w.Container}, GetStart(body), body.End())
	}
	inner := Frame{Container: w.Container, InCode: true, HasSelf: true, IsAnonymous: true, Receivers: w.Receivers}
	if w.Receivers != nil {
		inner.AddReceiver(w.InternLeaf(syntax.OpSelf, ""))
	}
	w.WalkInFrame(inner, body, body.None())
}

// AddReceiver adds the innermost implicit receiver.
func (f *Frame) AddReceiver(receiver *syntax.Expr) {
	f.Receivers = &syntax.Expr{Op: syntax.OpTuple, Args: []*syntax.Expr{receiver}, Operand: f.Receivers}
}

// findCodeStart returns the offset at which n begins, after its comments and attributes.
func (w *Walker) findCodeStart(n Node) int {
	// Attributes may be the first children of n, or of its first child.
	for c := n.First(); c.Exists(); c = c.Next() {
		if w.Classify(c).IsPreamble {
			continue
		}
		if !w.Classify(c.First()).IsPreamble {
			return GetStart(c)
		}
		for inner := c.First(); inner.Exists(); inner = inner.Next() {
			if !w.Classify(inner).IsPreamble {
				return GetStart(inner)
			}
		}
	}
	return GetStart(n)
}

// WalkInFrame walks the children of n in the frame f and a new scope. The body shares that scope, regardless of its
// own rule.
func (w *Walker) WalkInFrame(f Frame, n, body Node) {
	outer, mark := w.Frame, w.Locals.Open()
	w.Frame = f
	if f.symbolNumber > 0 {
		w.symbolNumber = 0
		w.readHeader(&w.Symbols[f.symbolNumber-1], f.Header)
	}
	for c := range n.Children() {
		if _, opensScope := w.Classify(c).rule.(Scope); c == body && opensScope && !f.InCode {
			w.WalkChildren(c)
		} else {
			w.Walk(c)
		}
	}
	w.Frame = outer
	w.Locals.Close(mark)
}

// NewCodeFrame returns the frame for a block or anonymous function within the current frame.
func (w *Walker) NewCodeFrame() Frame {
	f := w.Frame
	f.InType, f.inEnum, f.InCode = false, false, true
	return f
}

// RecordImport adds an import, and a reference to the imported name, if it has one.
func (w *Walker) RecordImport(i syntax.Import, location Node) {
	w.AddImport(i, GetStart(location))
	if i.Name != "" && i.Name != "*" {
		w.AddRef(syntax.Ref{Name: i.Name, Kind: syntax.Imported}, GetStart(location))
	}
}

// FindImportScope returns the scope of an import: the enclosing block, unless that is a definition's body.
func (w *Walker) FindImportScope(n Node, block string) string {
	for w.InCode && n.Exists() && n.Type() != block {
		n = n.Parent()
	}
	if !w.InCode || !n.Exists() || n.Parent() == w.Header {
		return w.Container
	}
	return builder.Qualify(w.Container, syntax.FormatBlockScope(w.FindLine(n.Start()), w.FindLine(n.End()-1)))
}

// RecordImportPath adds an import that is written as one path, whose last component is the imported name.
func (w *Walker) RecordImportPath(path, separator, alias string, location Node) {
	w.RecordImport(SplitImport(path, separator, alias), location)
}

// SplitImport splits path at its last separator into a module and an imported name.
func SplitImport(path, separator, alias string) syntax.Import {
	i := syntax.Import{Path: path, Alias: alias}
	if module, name, ok := strings.CutLast(path, separator); ok && module != "" {
		i.Path, i.Name = module, name
	}
	return i
}

// GetText returns the text of n without the leading whitespace that some grammars include in a token.
func GetText(n Node) string { return strings.TrimLeft(n.Text(), " \t\n") }

// GetStart returns the offset of [GetText].
func GetStart(n Node) int { return n.End() - len(GetText(n)) }

// Unquote returns the text of n without surrounding quotes.
func Unquote(n Node) string { return strings.Trim(GetText(n), "\"'`") }
