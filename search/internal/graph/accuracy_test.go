package graph_test

import (
	"go/ast"
	"go/build"
	"go/importer"
	"go/parser"
	"go/token"
	"go/types"
	"io"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	shared "tessera/internal/fixture"
	"tessera/search"
)

// corpusModule is pinned by go.sum, so the scores do not depend on the toolchain. Its root package is the corpus.
const corpusModule = "github.com/minio/minio-go/v7"

type sourceLine struct {
	file string
	line int
}

// A checkedFunction is a function or method of the corpus, with the uses that go/types reports.
type checkedFunction struct {
	name string
	uses map[sourceLine]bool
}

// typeCheckCorpus returns the corpus files that build on this platform, and their functions and methods.
func typeCheckCorpus(t *testing.T) (files, []checkedFunction) {
	pkg := must(build.ImportDir(shared.FindModuleDir(t, corpusModule), 0))(t)
	sources, fileSet := files{"corpus/go.mod": "module " + corpusModule + "\n"}, token.NewFileSet()
	var trees []*ast.File
	for _, name := range pkg.GoFiles {
		text := must(os.ReadFile(filepath.Join(pkg.Dir, name)))(t)
		sources["corpus/"+name] = string(text)
		trees = append(trees, must(parser.ParseFile(fileSet, name, text, 0))(t))
	}
	info := &types.Info{Defs: map[*ast.Ident]types.Object{}, Uses: map[*ast.Ident]types.Object{}}
	config := types.Config{Importer: newExportDataImporter(t, fileSet)}
	must(config.Check(corpusModule, fileSet, trees, info))(t)

	uses := map[*types.Func]map[sourceLine]bool{}
	for id, object := range info.Uses {
		if f, ok := object.(*types.Func); ok {
			if uses[f.Origin()] == nil {
				uses[f.Origin()] = map[sourceLine]bool{}
			}
			position := fileSet.Position(id.Pos())
			uses[f.Origin()][sourceLine{position.Filename, position.Line}] = true
		}
	}
	var functions []checkedFunction
	for _, tree := range trees {
		for _, declaration := range tree.Decls {
			d, ok := declaration.(*ast.FuncDecl)
			if !ok || d.Name.Name == "init" || d.Name.Name == "_" {
				continue
			}
			f, qualifier := info.Defs[d.Name].(*types.Func), pkg.Name+"."
			if d.Recv != nil {
				receiver, _, _ := strings.Cut(types.ExprString(d.Recv.List[0].Type), "[")
				qualifier += strings.TrimPrefix(receiver, "*") + "."
			}
			functions = append(functions, checkedFunction{qualifier + f.Name(), uses[f]})
		}
	}
	return sources, functions
}

// newExportDataImporter runs the go command once. The default importer would run it once for each import.
func newExportDataImporter(t *testing.T, fileSet *token.FileSet) types.Importer {
	list := exec.CommandContext(t.Context(), "go", "list", "-export", "-deps", "-f", "{{.ImportPath}} {{.Export}}", corpusModule)
	exportFiles := map[string]string{}
	for line := range strings.Lines(string(must(list.Output())(t))) {
		path, file, _ := strings.Cut(strings.TrimSpace(line), " ")
		exportFiles[path] = file
	}
	return importer.ForCompiler(fileSet, "gc", func(path string) (io.ReadCloser, error) { return os.Open(exportFiles[path]) })
}

func TestReferencesMatchGoTypeChecker(t *testing.T) {
	sources, allFunctions := typeCheckCorpus(t)
	view := newFixture(t, sources).openView(search.Scope{})
	rand.New(rand.NewPCG(1, 2)).Shuffle(len(allFunctions), func(i, j int) { allFunctions[i], allFunctions[j] = allFunctions[j], allFunctions[i] })
	for name, functions := range map[string][]checkedFunction{"sample": allFunctions[:50], "all": allFunctions} {
		t.Run(name, func(t *testing.T) {
			var useCount, foundCount, resolvedCount, correctCount, byNameCount int
			for _, f := range functions {
				confidences := map[sourceLine]search.Confidence{}
				query := search.ReferencesQuery{Name: f.name, Limit: -1}
				for _, r := range must(view.FindReferences(t.Context(), query))(t).Results {
					if location := (sourceLine{r.FilePath, r.Line}); confidences[location] == "" && r.Via == "" {
						confidences[location] = r.Confidence
					}
				}
				for location, confidence := range confidences {
					switch {
					case confidence == search.ByName:
						byNameCount++
					case f.uses[location]:
						resolvedCount, correctCount = resolvedCount+1, correctCount+1
					default:
						resolvedCount++
						t.Logf("false positive for %s at %v", f.name, location)
					}
				}
				for location := range f.uses {
					useCount++
					if confidences[location] != "" {
						foundCount++
					} else {
						t.Logf("false negative for %s at %v", f.name, location)
					}
				}
			}
			falseByNameCount := byNameCount - (foundCount - correctCount)
			t.Logf("%d functions: %d of %d uses found; %d resolved, %d of them correctly; %d false matches by name",
				len(functions), foundCount, useCount, resolvedCount, correctCount, falseByNameCount)
			if useCount == 0 || 1000*foundCount < 995*useCount || 1000*correctCount < 995*resolvedCount || 100*correctCount < 99*useCount || 5*falseByNameCount > useCount {
				t.Error("expected 99.5% recall, 99.5% precision of resolved rows, 99% of uses resolved, and at most 0.2 false rows per use")
			}
		})
	}
}

func BenchmarkOnGoTree(b *testing.B) {
	f := newFixture(b, nil)
	f.indexProject("go", shared.FindGoSourceDir(b))
	view := f.openView(search.Scope{})
	for _, name := range []string{"ParseCIDR", "http.NewRequest", "readRequest", "Server.Close", "Close", "String"} {
		b.Run("references/"+name, func(b *testing.B) {
			for b.Loop() {
				must(view.FindReferences(b.Context(), search.ReferencesQuery{Name: name}))(b)
			}
		})
		b.Run("impact/"+name, func(b *testing.B) {
			for b.Loop() {
				must(view.FindDependents(b.Context(), search.ImpactQuery{Name: name}))(b)
			}
		})
	}
}
