package e2e

import (
	"fmt"
	"go/importer"
	"go/token"
	"go/types"
	"io"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"tessera/internal/fixture"
)

// A goPackage is one record of "go list -json".
type goPackage struct {
	ImportPath, Name, Export string
	Imports                  []string
}

func listPackages(t *testing.T, flags ...string) (packages []goPackage) {
	t.Helper()
	fixture.Must(t, registerSourceDependencies())
	list := exec.Command("go", slices.Concat([]string{"list", "-buildvcs=false", "-json=ImportPath,Name,Export,Imports"}, flags, []string{"tessera/..."})...)
	out, err := list.Output()
	fixture.Must(t, err)
	for text := range strings.SplitAfterSeq(strings.TrimSpace(string(out)), "\n}\n") {
		packages = append(packages, decodeJSON[goPackage](t, text))
	}
	return packages
}

func TestGoAPIMatchesGoldenFile(t *testing.T) {
	packages := listPackages(t, "-export")
	packageImporter := importer.ForCompiler(token.NewFileSet(), "gc", func(path string) (io.ReadCloser, error) {
		return os.Open(packages[slices.IndexFunc(packages, func(p goPackage) bool { return p.ImportPath == path })].Export)
	})
	var apiLines []string
	for _, p := range packages {
		if p.Name == "main" || strings.Contains(p.ImportPath, "/internal/") {
			continue
		}
		loaded, err := packageImporter.Import(p.ImportPath)
		fixture.Must(t, err)
		aliases := newAliasReplacer(loaded)
		for _, name := range loaded.Scope().Names() {
			if token.IsExported(name) {
				for _, line := range describeObject(loaded.Scope().Lookup(name)) {
					apiLines = append(apiLines, p.ImportPath+": "+aliases.Replace(line))
				}
			}
		}
	}
	for _, line := range apiLines {
		if strings.Contains(line, "/internal/") {
			t.Errorf("the API exposes an internal type: %s", line)
		}
	}
	fixture.AssertGoldenLines(t, "../testdata/release/api.txt", apiLines)
}

// newAliasReplacer returns a Replacer from internal type names to the aliases that p exports for them.
func newAliasReplacer(p *types.Package) *strings.Replacer {
	var pairs []string
	for _, name := range p.Scope().Names() {
		if alias, ok := p.Scope().Lookup(name).Type().(*types.Alias); ok && token.IsExported(name) {
			if target := alias.Rhs().String(); strings.Contains(target, "/internal/") {
				pairs = append(pairs, target, alias.Obj().Name())
			}
		}
	}
	return strings.NewReplacer(pairs...)
}

// describeObject returns one line for an exported object, and one for each of its fields and methods.
func describeObject(object types.Object) []string {
	qualifier := types.RelativeTo(object.Pkg())
	switch object := object.(type) {
	case *types.Const:
		return []string{types.ObjectString(object, qualifier) + " = " + object.Val().ExactString()}
	case *types.Func:
		return []string{describeFunc(object, qualifier)}
	case *types.TypeName:
		return describeType(object.Type(), qualifier)
	}
	return []string{types.ObjectString(object, qualifier)}
}

func describeType(typ types.Type, qualifier types.Qualifier) (lines []string) {
	name, underlying := types.TypeString(typ, qualifier), types.TypeString(typ.Underlying(), qualifier)
	if structType, ok := typ.Underlying().(*types.Struct); ok {
		underlying = "struct"
		for i := range structType.NumFields() {
			if field := structType.Field(i); field.Exported() {
				line := fmt.Sprintf("type %s, field %s %s %s", name, field.Name(), types.TypeString(field.Type(), qualifier), structType.Tag(i))
				lines = append(lines, strings.TrimSpace(line))
			}
		}
	}
	for method := range types.NewMethodSet(types.NewPointer(typ)).Methods() {
		if method.Obj().Exported() {
			lines = append(lines, "type "+name+", "+describeFunc(method.Obj().(*types.Func), qualifier))
		}
	}
	return append(lines, "type "+name+" "+underlying)
}

// describeFunc returns f's signature without parameter names, which are not part of the API.
func describeFunc(f *types.Func, qualifier types.Qualifier) string {
	removeNames := func(tuple *types.Tuple) *types.Tuple {
		var variables []*types.Var
		for v := range tuple.Variables() {
			variables = append(variables, types.NewParam(token.NoPos, nil, "", v.Type()))
		}
		return types.NewTuple(variables...)
	}
	s := f.Signature()
	signature := types.NewSignatureType(nil, nil, nil, removeNames(s.Params()), removeNames(s.Results()), s.Variadic())
	return "func " + f.Name() + strings.TrimPrefix(types.TypeString(signature, qualifier), "func")
}
