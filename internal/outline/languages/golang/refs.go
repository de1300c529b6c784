package golang

import (
	"go/ast"
	"go/token"

	"tessera/internal/outline/builder"
	"tessera/internal/syntax"
)

// isPredeclared reports whether name is in Go's universe block, or blank.
func isPredeclared(name string) bool {
	switch name {
	case "_", "any", "bool", "byte", "comparable", "complex64", "complex128", "error", "float32", "float64",
		"int", "int8", "int16", "int32", "int64", "rune", "string",
		"uint", "uint8", "uint16", "uint32", "uint64", "uintptr", "true", "false", "iota", "nil",
		"append", "cap", "clear", "close", "complex", "copy", "delete", "imag", "len",
		"make", "max", "min", "new", "panic", "print", "println", "real", "recover":
		return true
	}
	return false
}

// walkTopLevel records the references in a top-level declaration.
func (g *goFile) walkTopLevel(decl ast.Decl) {
	switch d := decl.(type) {
	case *ast.FuncDecl:
		g.walkFunction(d.Recv, d.Type, d.Body)
	case *ast.GenDecl:
		for _, spec := range d.Specs {
			g.walkSpec(spec)
		}
	}
}

func (g *goFile) walkSpec(spec ast.Spec) {
	switch s := spec.(type) {
	case *ast.TypeSpec:
		defer g.leaveScope(g.enterScope())
		g.walkTypeParameters(s.TypeParams)
		g.walk(s.Type)
	case *ast.ValueSpec:
		g.walk(s.Type)
		g.walkAll(s.Values)
	}
}

func (g *goFile) walkFunction(receiver *ast.FieldList, t *ast.FuncType, body *ast.BlockStmt) {
	defer g.leaveScope(g.enterScope())
	g.bindReceiverParameters(receiver)
	g.walkTypeParameters(t.TypeParams)
	lists := [...]*ast.FieldList{receiver, t.Params, t.Results}
	for _, list := range lists {
		for _, f := range listFields(list) {
			g.walk(f.Type)
		}
	}
	if body == nil {
		return
	}
	for _, list := range lists {
		for _, f := range listFields(list) {
			typ := g.readType(f.Type)
			if typ.Is(syntax.OpRest) {
				typ = &syntax.Expr{Op: syntax.OpList, Operand: typ.Operand}
			}
			for _, name := range f.Names {
				g.bind(name, typ)
			}
		}
	}
	g.walkAll(body.List)
}

func listFields(list *ast.FieldList) []*ast.Field {
	if list == nil {
		return nil
	}
	return list.List
}

func (g *goFile) walkTypeParameters(list *ast.FieldList) {
	g.bindTypeParameters(list)
	for _, f := range listFields(list) {
		g.walk(f.Type)
	}
}

func (g *goFile) walkAll[N ast.Node](nodes []N) {
	for _, n := range nodes {
		g.walk(n)
	}
}

func (g *goFile) walk(n ast.Node) {
	if n != nil {
		ast.Walk(g, n)
	}
}

// Visit handles the nodes that name or bind something, and leaves the rest to ast.Walk.
func (g *goFile) Visit(node ast.Node) ast.Visitor {
	switch n := node.(type) {
	case nil, *ast.BasicLit, *ast.BranchStmt:
	case *ast.Ident:
		g.addNameRef(n, syntax.Ref{})
	case *ast.SelectorExpr:
		g.walkSelector(n, syntax.Ref{})
	case *ast.CallExpr:
		g.walkUse(n.Fun, syntax.Ref{Kind: syntax.Call, Args: g.countArguments(n)})
		g.walkAll(n.Args)
	case *ast.CompositeLit:
		g.walkLiteral(n, nil)
	case *ast.FuncLit:
		g.walkFunction(nil, n.Type, n.Body)
	case *ast.FuncType:
		g.walkFunction(nil, n, nil)
	case *ast.StructType:
		g.walkMemberTypes(n.Fields)
	case *ast.InterfaceType:
		g.walkMemberTypes(n.Methods)
	case *ast.LabeledStmt:
		g.walk(n.Stmt)
	case *ast.AssignStmt:
		g.walkAssignment(n)
	case *ast.GenDecl:
		g.walkLocalDeclaration(n)
	case *ast.BlockStmt, *ast.IfStmt, *ast.ForStmt, *ast.RangeStmt,
		*ast.SwitchStmt, *ast.TypeSwitchStmt, *ast.CaseClause, *ast.CommClause:
		g.walkScoped(n)
	default:
		return g
	}
	return nil
}

// walkScoped walks a statement that has a scope of its own.
func (g *goFile) walkScoped(node ast.Node) {
	defer g.leaveScope(g.enterScope())
	switch n := node.(type) {
	case *ast.RangeStmt:
		g.walk(n.X)
		if n.Tok == token.DEFINE {
			collection := g.evaluate(n.X)
			g.bind(n.Key, collection.Apply(syntax.OpKey))
			g.bind(n.Value, getElement(collection, syntax.OpElement))
		} else {
			g.walk(n.Key)
			g.walk(n.Value)
		}
		g.walk(n.Body)
	case *ast.TypeSwitchStmt:
		g.walkTypeSwitch(n)
	default:
		ast.Walk(childVisitor{g}, n)
	}
}

// childVisitor visits a node's children but not the node.
type childVisitor struct{ visitor *goFile }

func (c childVisitor) Visit(ast.Node) ast.Visitor { return c.visitor }

// walkTypeSwitch gives the switch's variable the type of each single-type case.
func (g *goFile) walkTypeSwitch(n *ast.TypeSwitchStmt) {
	g.walk(n.Init)
	g.walk(n.Assign)
	for _, s := range n.Body.List {
		outer := g.enterScope()
		clause, isClause := s.(*ast.CaseClause)
		if assign, ok := n.Assign.(*ast.AssignStmt); ok && isClause && len(clause.List) == 1 {
			g.bind(assign.Lhs[0], g.readType(clause.List[0]))
		}
		g.walk(s)
		g.leaveScope(outer)
	}
}

func (g *goFile) walkAssignment(n *ast.AssignStmt) {
	if n.Tok != token.DEFINE {
		g.walkAll(n.Lhs)
		g.walkAll(n.Rhs)
		return
	}
	g.walkAll(n.Rhs)
	types := make([]*syntax.Expr, 0, 4)
	for i := range n.Lhs {
		types = append(types, g.getAssignedValue(n.Rhs, i, len(n.Lhs)))
	}
	for i, name := range n.Lhs {
		g.bind(name, types[i])
	}
}

func (g *goFile) walkLocalDeclaration(d *ast.GenDecl) {
	for _, spec := range d.Specs {
		if s, ok := spec.(*ast.TypeSpec); ok {
			g.bindType(s.Name.Name, nil) // its definition may use it
			g.bindType(s.Name.Name, g.readType(s.Type))
		}
		g.walkSpec(spec)
		if s, ok := spec.(*ast.ValueSpec); ok {
			for i, name := range s.Names {
				g.bind(name, g.getDeclaredValue(s, i))
			}
		}
	}
}

// walkMemberTypes walks a struct or interface, where a type without a name is embedded.
func (g *goFile) walkMemberTypes(list *ast.FieldList) {
	for _, f := range listFields(list) {
		if len(f.Names) == 0 {
			g.walkUse(stripPointers(f.Type), syntax.Ref{Kind: syntax.Extends})
		} else {
			g.walk(f.Type)
		}
	}
}

// countArguments returns a tuple with one unknown for each argument of call.
func (g *goFile) countArguments(call *ast.CallExpr) *syntax.Expr {
	if len(call.Args) == 1 {
		if _, mayBeSeveral := call.Args[0].(*ast.CallExpr); mayBeSeveral {
			return nil
		}
	}
	return g.InternUnknownTuple(len(call.Args))
}

// walkUse walks an expression whose head is called or embedded, according to ref.
func (g *goFile) walkUse(e ast.Expr, ref syntax.Ref) {
	e = ast.Unparen(e)
	operand, indices := splitTypeArguments(e)
	if indices != nil {
		ref.Args = nil // the callee may be an element
	}
	switch head := operand.(type) {
	case *ast.Ident:
		g.addNameRef(head, ref)
	case *ast.SelectorExpr:
		g.walkSelector(head, ref)
	default:
		g.walk(e)
		return
	}
	g.walkAll(indices)
}

func (g *goFile) addNameRef(id *ast.Ident, ref syntax.Ref) {
	if !g.isLocal(id.Name) && !g.isUniversal(id.Name) {
		ref.Name = id.Name
		g.AddRef(ref, g.toOffset(id.Pos()))
	}
}

func (g *goFile) walkSelector(e *ast.SelectorExpr, ref syntax.Ref) {
	ref.Name, ref.Qualifier = e.Sel.Name, syntax.QualifierUnknown
	owner, isName := e.X.(*ast.Ident)
	switch {
	case !isName:
		g.walk(e.X)
	case !g.packages[owner.Name]:
		ref.Qualifier = owner.Name
		g.addNameRef(owner, syntax.Ref{})
	case !g.isLocal(owner.Name): // a local that shadows an import must not be treated as that import
		ref.Qualifier = owner.Name
	}
	if ref.Name != "_" {
		builder.SetReceiver(&ref, ref.Qualifier, g.evaluate(e.X))
		g.AddRef(ref, g.toOffset(e.Sel.Pos()))
	}
}

// walkLiteral walks a composite literal, whose type may be implied by the enclosing literal.
func (g *goFile) walkLiteral(lit *ast.CompositeLit, typ *syntax.Expr) {
	if lit.Type != nil {
		typ = g.readType(lit.Type)
		g.walk(lit.Type)
	}
	var element *syntax.Expr
	for _, e := range lit.Elts {
		if pair, ok := e.(*ast.KeyValueExpr); ok {
			g.walkKey(pair.Key, typ)
			e = pair.Value
		}
		if inner, ok := e.(*ast.CompositeLit); ok {
			if element == nil {
				element = getElement(typ, syntax.OpIndex)
			}
			g.walkLiteral(inner, element)
		} else {
			g.walk(e)
		}
	}
}

// walkKey walks a key in a literal of the type typ.
func (g *goFile) walkKey(key ast.Expr, typ *syntax.Expr) {
	field, isName := key.(*ast.Ident)
	switch {
	case !isName || typ.Is(syntax.OpMap) || typ.Is(syntax.OpList):
		g.walk(key)
	case !typ.Is(syntax.OpRecord): // whose fields are not symbols
		g.AddRef(syntax.Ref{Name: field.Name, Qualifier: syntax.QualifierLiteralKey, Receiver: typ}, g.toOffset(field.Pos()))
	}
}
