package golang

import (
	"go/ast"
	"go/token"

	"tessera/internal/syntax"
)

// getDeclaredValue returns the type or value of the name at index in a declaration.
func (g *goTypes) getDeclaredValue(s *ast.ValueSpec, index int) *syntax.Expr {
	if s.Type != nil {
		return g.readType(s.Type)
	}
	return g.getAssignedValue(s.Values, index, len(s.Names))
}

// getAssignedValue returns the expression assigned to the name at index of a multi-name assignment.
func (g *goTypes) getAssignedValue(values []ast.Expr, index, names int) *syntax.Expr {
	if len(values) == 1 && names > 1 {
		if call, ok := ast.Unparen(values[0]).(*ast.CallExpr); ok {
			return g.evaluate(call).ApplyIndexed(syntax.OpTupleElement, index)
		}
	}
	if index < len(values) {
		return g.evaluate(values[index])
	}
	return nil
}

// getElement applies op to collection, or returns its element type if that is written in the file.
func getElement(collection *syntax.Expr, op syntax.Op) *syntax.Expr {
	switch {
	case collection.Is(syntax.OpList):
		return collection.Operand
	case collection.Is(syntax.OpMap):
		return collection.Arg(1)
	}
	return collection.Apply(op)
}

// newConstant returns the placeholder for any literal, or any value whose predeclared type is irrelevant.
func (g *goTypes) newConstant() *syntax.Expr { return g.InternLeaf(syntax.OpNamed, "int") }

func (g *goTypes) evaluate(e ast.Expr) *syntax.Expr {
	if g.depth == maxGoNesting {
		return nil
	}
	g.depth++
	defer func() { g.depth-- }()
	switch e := stripPointers(e).(type) {
	case *ast.Ident:
		return g.evaluateName(e.Name)
	case *ast.BasicLit:
		return g.newConstant()
	case *ast.SelectorExpr:
		return g.evaluate(e.X).SelectMember(e.Sel.Name)
	case *ast.CallExpr:
		value, known := g.calls[e]
		if !known {
			value = g.evaluateCall(e)
			g.calls[e] = value
		}
		return value
	case *ast.CompositeLit:
		return g.readType(e.Type)
	case *ast.FuncLit:
		return g.readType(e.Type)
	case *ast.TypeAssertExpr:
		if e.Type == nil { // in a type switch
			return g.evaluate(e.X)
		}
		return g.readType(e.Type)
	case *ast.SliceExpr:
		return g.evaluate(e.X)
	case *ast.UnaryExpr:
		if e.Op == token.ARROW {
			return getElement(g.evaluate(e.X), syntax.OpIndex)
		}
		return g.evaluate(e.X)
	case *ast.BinaryExpr:
		return g.evaluateBinary(e)
	case *ast.IndexExpr:
		return getElement(g.evaluate(e.X), syntax.OpIndex)
	case *ast.IndexListExpr:
		return g.evaluate(e.X)
	}
	return nil
}

func (g *goTypes) evaluateName(name string) *syntax.Expr {
	if local, ok := g.locals.Lookup(name); ok {
		return local.Expr
	}
	switch {
	case !g.isUniversal(name):
		return g.InternLeaf(syntax.OpName, name)
	case name == "error":
		return g.InternLeaf(syntax.OpNamed, name)
	}
	return g.newConstant()
}

// evaluateBinary returns the operand that determines the type of e.
func (g *goTypes) evaluateBinary(e *ast.BinaryExpr) *syntax.Expr {
	if e.Op.Precedence() <= token.EQL.Precedence() {
		return g.newConstant()
	}
	left := g.evaluate(e.X)
	if left != g.newConstant() || e.Op == token.SHL || e.Op == token.SHR {
		return left
	}
	return g.evaluate(e.Y)
}

// evaluateCall returns the value of a call or conversion.
func (g *goTypes) evaluateCall(call *ast.CallExpr) *syntax.Expr {
	e := &syntax.Expr{Op: syntax.OpCall}
	mayBeGeneric := false // only then do the arguments matter
	function, _ := splitTypeArguments(stripPointers(call.Fun))
	switch callee := function.(type) {
	case *ast.ArrayType, *ast.MapType, *ast.ChanType, *ast.FuncType, *ast.InterfaceType, *ast.StructType:
		return g.readType(callee)
	case *ast.Ident:
		local, isLocal := g.locals.Lookup(callee.Name)
		if local.isType {
			return local.Expr
		}
		if !isLocal && g.isUniversal(callee.Name) && len(call.Args) > 0 {
			return g.evaluateBuiltin(callee.Name, call.Args[0])
		}
		mayBeGeneric = !isLocal
	case *ast.SelectorExpr:
		pkg, isName := callee.X.(*ast.Ident)
		mayBeGeneric = isName && g.packages[pkg.Name] && !g.isLocal(pkg.Name)
	}
	if generic, types := splitTypeArguments(call.Fun); types != nil && mayBeGeneric {
		e.Operand = &syntax.Expr{Op: syntax.OpGeneric, Operand: g.evaluate(generic), Args: g.readTypes(types)}
	} else {
		e.Operand = g.evaluate(call.Fun)
	}
	if e.Operand == nil {
		return nil
	}
	if mayBeGeneric && len(call.Args) > 0 {
		e.Args = make([]*syntax.Expr, len(call.Args))
		for i, argument := range call.Args {
			e.Args[i] = g.evaluate(argument)
		}
	}
	return e
}

func (g *goTypes) evaluateBuiltin(name string, first ast.Expr) *syntax.Expr {
	switch name {
	case "new":
		if g.isValue(first) {
			return g.evaluate(first)
		}
		return g.readType(first)
	case "make":
		return g.readType(first)
	case "append", "max", "min":
		return g.evaluate(first)
	case "error":
		return g.evaluateName(name)
	}
	return g.newConstant()
}

// isValue reports whether e is certainly not a type.
func (g *goTypes) isValue(e ast.Expr) bool {
	switch e := e.(type) {
	case *ast.Ident:
		local, isLocal := g.locals.Lookup(e.Name)
		return isLocal && !local.isType
	case *ast.SelectorExpr:
		pkg, isName := e.X.(*ast.Ident)
		return !isName || g.isLocal(pkg.Name)
	case *ast.CallExpr, *ast.CompositeLit, *ast.BasicLit, *ast.BinaryExpr:
		return true
	}
	return false
}
