// Package golang outlines Go files, using go/parser.
package golang

import (
	"go/ast"
	"go/parser"
	"go/scanner"
	"go/token"
	"path"
	"strings"
	"time"

	"tessera/internal/outline/builder"
	"tessera/internal/syntax"
)

// A goFile is a Go file being read.
type goFile struct {
	*builder.Builder
	goTypes
	origin int // added to a token.Pos, gives an offset in the text
}

// A goPart is a file's syntax tree, or that of one declaration in a broken file.
type goPart struct {
	*ast.File
	origin int
}

// Read is a [builder.ReadFunc].
func Read(b *builder.Builder) error {
	entire, err := parseGo(b.Source, 0)
	parts := []goPart{entire}
	b.Package = entire.Name.Name
	if err != nil && strings.TrimSpace(b.Text) == "" {
		return nil // an empty file
	}
	if err != nil {
		parts, err = parseGoDeclarations(b.Source, time.Now().Add(b.Timeout))
	}
	g := goFile{
		Builder: b, ExprPool: &b.Exprs,
		packages: map[string]bool{}, redeclared: map[string]bool{}, calls: map[*ast.CallExpr]*syntax.Expr{},
	}
	for _, part := range parts {
		g.origin = part.origin
		for _, group := range part.Comments {
			for _, c := range group.List {
				g.AddPreamble(g.toOffset(c.Pos()), g.toOffset(c.End()))
			}
		}
		for _, d := range part.Decls {
			g.declare(d)
		}
	}
	for _, part := range parts {
		g.origin = part.origin
		for _, d := range part.Decls {
			g.walkTopLevel(d)
		}
	}
	return err
}

// parseGo parses source, which starts at offset in the file.
func parseGo(source []byte, offset int) (goPart, error) {
	files := token.NewFileSet()
	base := files.Base()
	f, err := parser.ParseFile(files, "", source, parser.AllErrors|parser.ParseComments|parser.SkipObjectResolution)
	return goPart{f, offset - base}, err
}

// parseGoDeclarations parses each top-level declaration of a file with errors separately, because one missing brace
// makes go/parser drop everything after it.
func parseGoDeclarations(text []byte, deadline time.Time) ([]goPart, error) {
	const clause = "package p;"
	var parts []goPart
	starts := append(findDeclarationStarts(text), len(text))
	for i, start := range starts[:len(starts)-1] {
		if time.Now().After(deadline) {
			return parts, builder.ErrTimeout
		}
		// After an error the partial tree is used.
		part, _ := parseGo(append([]byte(clause), text[start:starts[i+1]]...), start-len(clause))
		parts = append(parts, part)
	}
	return parts, builder.ErrSyntax
}

// findDeclarationStarts returns the offsets of the unindented declaration keywords.
func findDeclarationStarts(text []byte) []int {
	var s scanner.Scanner
	file := token.NewFileSet().AddFile("", -1, len(text))
	s.Init(file, text, nil, 0)
	var starts []int
	for {
		switch pos, tok, _ := s.Scan(); tok {
		case token.EOF:
			return starts
		case token.FUNC, token.TYPE, token.VAR, token.CONST, token.IMPORT:
			if offset := file.Offset(pos); offset == 0 || text[offset-1] == '\n' {
				starts = append(starts, offset)
			}
		}
	}
}

func (g *goFile) toOffset(pos token.Pos) int { return max(0, min(int(pos)+g.origin, len(g.Text))) }

func (g *goFile) newExtent(n ast.Node) builder.Extent {
	return builder.Extent{Start: g.toOffset(n.Pos()), End: g.toOffset(n.End())}
}

// declare records the symbols, imports and types of a top-level declaration.
func (g *goFile) declare(decl ast.Decl) {
	switch d := decl.(type) {
	case *ast.FuncDecl:
		g.declareFunc(d)
	case *ast.GenDecl:
		var values *ast.ValueSpec // a constant with no value repeats the one before it
		for _, spec := range d.Specs {
			offset := g.newExtent(spec)
			if !d.Lparen.IsValid() {
				offset.Start = g.toOffset(d.Pos())
			}
			switch s := spec.(type) {
			case *ast.ImportSpec:
				g.declareImport(s)
			case *ast.TypeSpec:
				g.declareType(s, offset)
			case *ast.ValueSpec:
				kind := syntax.Variable
				if d.Tok == token.CONST {
					kind = syntax.Constant
				}
				if values == nil || s.Type != nil || s.Values != nil {
					values = s
				}
				for i, name := range s.Names {
					typing := syntax.TypeInfo{Type: g.getDeclaredValue(values, i)}
					g.AddSymbol(syntax.Symbol{Name: name.Name, Kind: kind, TypeInfo: typing}, offset)
					g.recordTopLevelName(name.Name)
				}
			}
		}
	}
}

func (g *goFile) declareFunc(d *ast.FuncDecl) {
	if d.Name.Name == "_" {
		return
	}
	s := syntax.Symbol{Name: d.Name.Name, Kind: syntax.Function, Declaration: d.Body == nil}
	defer g.leaveScope(g.enterScope())
	if d.Recv != nil && len(d.Recv.List) > 0 {
		s.TypeParameters = g.bindReceiverParameters(d.Recv)
		owner := g.readType(d.Recv.List[0].Type)
		s.Kind = syntax.Method
		if owner.Is(syntax.OpNamed) {
			s.Container = owner.Name
		}
		if s.TypeParameters != nil {
			s.ReceiverType = owner
		}
	} else {
		s.TypeParameters = g.bindTypeParameters(d.Type.TypeParams)
		g.recordTopLevelName(s.Name)
	}
	s.Type = g.readType(d.Type)
	offset := g.newExtent(d)
	offset.Body = g.toOffset(d.Type.End())
	if d.Body != nil && !d.Body.Rbrace.IsValid() && len(d.Body.List) > 0 {
		offset.End = max(offset.Body, g.toOffset(d.Body.List[len(d.Body.List)-1].End()))
	}
	g.AddSymbol(s, offset)
}

func (g *goFile) declareImport(s *ast.ImportSpec) {
	imp := syntax.Import{Path: strings.Trim(s.Path.Value, "\"`")}
	name := path.Base(imp.Path)
	if strings.TrimRight(name, "0123456789") == "v" {
		g.packages[path.Base(path.Dir(imp.Path))] = true
	}
	switch {
	case s.Name == nil:
	case s.Name.Name == ".":
		imp.Name = "*"
	default:
		imp.Alias, name = s.Name.Name, s.Name.Name
	}
	g.packages[name] = true
	g.AddImport(imp, g.toOffset(s.Pos()))
}

func (g *goFile) declareType(s *ast.TypeSpec, offset builder.Extent) {
	defer g.leaveScope(g.enterScope())
	owner := syntax.Symbol{Name: s.Name.Name, Kind: syntax.Type,
		TypeParameters: g.bindTypeParameters(s.TypeParams)}
	g.recordTopLevelName(owner.Name)
	members, memberKind := &ast.FieldList{}, syntax.Field
	switch t := s.Type.(type) {
	case *ast.StructType:
		owner.Kind, members = syntax.Struct, t.Fields
	case *ast.InterfaceType:
		owner.Kind, members, memberKind = syntax.Interface, t.Methods, syntax.Method
	default:
		owner.Type = g.readType(t)
	}
	if s.Assign.IsValid() {
		owner.Modifiers = syntax.Alias
	}
	for _, m := range members.List {
		if len(m.Names) == 0 {
			owner.Bases = append(owner.Bases, g.readType(m.Type))
		}
	}
	if members.Opening.IsValid() {
		offset.Body = g.toOffset(members.Opening)
	}
	g.AddSymbol(owner, offset)
	for _, m := range members.List {
		for _, name := range m.Names {
			g.AddSymbol(syntax.Symbol{
				Name: name.Name, Container: owner.Name, Kind: memberKind, Declaration: owner.Kind == syntax.Interface,
				Type: g.readType(m.Type),
			}, g.newExtent(m))
		}
	}
}
