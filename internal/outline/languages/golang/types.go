package golang

import (
	"go/ast"

	"tessera/internal/outline/builder"
	"tessera/internal/syntax"
)

// goTypes turns the types and values of one Go file into expressions.
type goTypes struct {
	packages   map[string]bool // names of imports
	redeclared map[string]bool // predeclared names that the file redeclares
	locals     builder.Scopes[goLocal]
	block      int // mark of the innermost scope

	*builder.ExprPool
	calls map[*ast.CallExpr]*syntax.Expr
	depth int
}

type goLocal struct {
	*syntax.Expr
	isType bool
}

// maxGoNesting limits the depth to which one expression is read, which keeps the cost linear.
const maxGoNesting = 24

// enterScope opens a scope and returns the argument for leaveScope.
func (g *goTypes) enterScope() (outer int) {
	outer, g.block = g.block, g.locals.Open()
	return outer
}

func (g *goTypes) leaveScope(outer int) {
	g.locals.Close(g.block)
	g.block = outer
}

// bind declares a local, unless its block already declares it, as when := reuses a name.
func (g *goTypes) bind(name ast.Expr, value *syntax.Expr) {
	if id, ok := name.(*ast.Ident); ok && !g.locals.IsBoundSince(g.block, id.Name) {
		g.locals.Bind(id.Name, goLocal{Expr: value})
	}
}

func (g *goTypes) bindType(name string, typ *syntax.Expr) { g.locals.Bind(name, goLocal{typ, true}) }

func (g *goTypes) bindTypeParameters(list *ast.FieldList) (parameters []*syntax.Expr) {
	// A constraint may use any of the parameters, which are unbounded inside it.
	for _, f := range listFields(list) {
		for _, name := range f.Names {
			g.bindType(name.Name, g.InternLeaf(syntax.OpTypeParameter, name.Name))
		}
	}
	for _, f := range listFields(list) {
		for _, name := range f.Names {
			bound := g.readType(f.Type)
			if bound.Is(syntax.OpRecord) && len(bound.Args) == 0 {
				bound = nil
			}
			parameters = append(parameters, &syntax.Expr{Op: syntax.OpTypeParameter, Name: name.Name, Operand: bound})
		}
	}
	for _, p := range parameters {
		g.bindType(p.Name, p)
	}
	return parameters
}

// bindReceiverParameters binds a method's names for its receiver's type parameters.
func (g *goTypes) bindReceiverParameters(receiver *ast.FieldList) (parameters []*syntax.Expr) {
	for _, r := range listFields(receiver) {
		_, arguments := splitTypeArguments(stripPointers(r.Type))
		for _, argument := range arguments {
			if id, ok := argument.(*ast.Ident); ok {
				p := g.InternLeaf(syntax.OpTypeParameter, id.Name)
				g.bindType(id.Name, p)
				parameters = append(parameters, p)
			}
		}
	}
	return parameters
}

// recordTopLevelName records that the file declares name at its top level.
func (g *goTypes) recordTopLevelName(name string) {
	if isPredeclared(name) && name != "_" {
		g.redeclared[name] = true
	}
}

func (g *goTypes) isUniversal(name string) bool { return isPredeclared(name) && !g.redeclared[name] }

func (g *goTypes) isLocal(name string) bool {
	_, ok := g.locals.Lookup(name)
	return ok
}

// readType returns the type that is written in t. A channel is modeled as a map from its element to its element,
// because a range loop yields the element first.
func (g *goTypes) readType(t ast.Expr) *syntax.Expr {
	if g.depth == maxGoNesting {
		return nil
	}
	g.depth++
	defer func() { g.depth-- }()
	switch t := stripPointers(t).(type) {
	case *ast.Ident:
		if local, _ := g.locals.Lookup(t.Name); local.isType {
			return local.Expr
		}
		if t.Name == "any" && g.isUniversal(t.Name) {
			return g.InternLeaf(syntax.OpRecord, "")
		}
		return g.InternLeaf(syntax.OpNamed, t.Name)
	case *ast.SelectorExpr:
		if pkg, ok := t.X.(*ast.Ident); ok {
			return g.InternQualified(syntax.OpNamed, pkg.Name, t.Sel.Name)
		}
	case *ast.IndexExpr, *ast.IndexListExpr:
		operand, arguments := splitTypeArguments(t)
		if generic := g.readType(operand); generic.Is(syntax.OpNamed) {
			return &syntax.Expr{Op: syntax.OpNamed, Operand: generic.Operand, Name: generic.Name, Args: g.readTypes(arguments)}
		}
	case *ast.ArrayType:
		return &syntax.Expr{Op: syntax.OpList, Operand: g.readType(t.Elt)}
	case *ast.Ellipsis:
		return &syntax.Expr{Op: syntax.OpRest, Operand: g.readType(t.Elt)}
	case *ast.MapType:
		return &syntax.Expr{Op: syntax.OpMap, Args: []*syntax.Expr{g.readType(t.Key), g.readType(t.Value)}}
	case *ast.ChanType:
		element := g.readType(t.Value)
		return &syntax.Expr{Op: syntax.OpMap, Args: []*syntax.Expr{element, element}}
	case *ast.FuncType:
		return g.readSignature(t)
	case *ast.StructType:
		return g.readRecord(t.Fields)
	case *ast.InterfaceType:
		return g.readRecord(t.Methods)
	case *ast.UnaryExpr: // ~T
		return g.readType(t.X)
	}
	return nil
}

func (g *goTypes) readTypes(list []ast.Expr) []*syntax.Expr {
	types := make([]*syntax.Expr, len(list))
	for i, t := range list {
		types[i] = g.readType(t)
	}
	return types
}

func (g *goTypes) readSignature(t *ast.FuncType) *syntax.Expr {
	f := &syntax.Expr{Op: syntax.OpFunc, Args: g.readFieldTypes(t.Params)}
	switch results := g.readFieldTypes(t.Results); len(results) {
	case 0:
		f.Operand = g.InternUnknownTuple(0)
	case 1:
		f.Operand = results[0]
	default:
		f.Operand = &syntax.Expr{Op: syntax.OpTuple, Args: results}
	}
	return f
}

func (g *goTypes) readFieldTypes(list *ast.FieldList) (types []*syntax.Expr) {
	for _, f := range listFields(list) {
		typ := g.readType(f.Type)
		for range max(1, len(f.Names)) {
			types = append(types, typ)
		}
	}
	return types
}

func (g *goTypes) readRecord(members *ast.FieldList) *syntax.Expr {
	record := &syntax.Expr{Op: syntax.OpRecord}
	for _, m := range listFields(members) {
		typ := g.readType(m.Type)
		if len(m.Names) == 0 {
			record.Args = append(record.Args, typ)
		}
		for _, name := range m.Names {
			record.Args = append(record.Args, &syntax.Expr{Op: syntax.OpField, Name: name.Name, Operand: typ})
		}
	}
	return record
}

// splitTypeArguments splits T[A, B] into T and its arguments. It returns any other expression with no arguments.
func splitTypeArguments(e ast.Expr) (operand ast.Expr, arguments []ast.Expr) {
	switch e := e.(type) {
	case *ast.IndexExpr:
		return e.X, []ast.Expr{e.Index}
	case *ast.IndexListExpr:
		return e.X, e.Indices
	}
	return e, nil
}

// stripPointers removes stars and parentheses, which do not affect member lookup.
func stripPointers(t ast.Expr) ast.Expr {
	for range maxGoNesting {
		switch e := t.(type) {
		case *ast.StarExpr:
			t = e.X
		case *ast.ParenExpr:
			t = e.X
		default:
			return t
		}
	}
	return t
}
