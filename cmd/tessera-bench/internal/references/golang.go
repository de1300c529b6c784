package references

import (
	"context"
	"fmt"
	"go/token"
	"go/types"
	"io"
	"path/filepath"

	"golang.org/x/tools/go/packages"

	"tessera/cmd/tessera-bench/internal/require"
)

// analyzeGo type-checks the module in dir with this platform's build constraints.
func analyzeGo(ctx context.Context, dir string, out io.Writer) {
	config := packages.Config{Context: ctx, Dir: dir, Tests: true, Mode: packages.LoadSyntax, Fset: token.NewFileSet()}
	loaded := require.Value(packages.Load(&config, "./..."))
	locate := func(name string, pos token.Pos) (_ occurrence, isInside bool) {
		loc := config.Fset.Position(pos)
		file, err := filepath.Rel(dir, loc.Filename)
		return occurrence{name, location{filepath.ToSlash(file), loc.Line}}, err == nil && filepath.IsLocal(file)
	}
	for _, p := range loaded {
		if len(p.Errors) > 0 {
			require.NoError(p.Errors[0])
		}
		for _, tree := range p.Syntax {
			if loc, isInside := locate("", tree.Pos()); isInside {
				fmt.Fprintf(out, "file\t%s\n", loc.file)
			}
		}
		for id, object := range p.TypesInfo.Defs {
			_, isFunction := object.(*types.Func)
			if loc, isInside := locate(id.Name, id.Pos()); isInside && isFunction && id.Name != "_" {
				fmt.Fprintf(out, "func\t%s\n", loc)
			}
		}
		for id, object := range p.TypesInfo.Uses {
			_, isFunction := object.(*types.Func)
			if loc, isInside := locate(id.Name, id.Pos()); isInside && isFunction {
				definition, _ := locate(id.Name, object.Pos())
				fmt.Fprintf(out, "use\t%s\t%s\t%d\n", definition, loc.file, loc.line)
			}
		}
	}
}
