package main

import (
	"go/ast"
	"go/parser"
	"go/token"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"tessera/internal/fixture"
)

func TestEveryFlagIsPassedByATest(t *testing.T) {
	root := newRootCommand(newApp())
	passed := map[*pflag.Flag]bool{}
	for _, args := range slices.Concat(readScriptCommands(t), readGoTestCommands(t)) {
		if cmd, rest, err := root.Find(args); err == nil {
			for _, flag := range findFlags(cmd, rest) {
				passed[flag] = true
			}
		}
	}
	for _, cmd := range append(listRunnableCommands(root), root) {
		cmd.LocalFlags().VisitAll(func(flag *pflag.Flag) {
			if !passed[flag] {
				t.Errorf("no test passes --%s to %q; add a case to testdata/flags.txtar", flag.Name, cmd.CommandPath())
			}
		})
	}
}

// findFlags returns the flags of cmd that occur in args before "--". An unknown flag yields nil.
func findFlags(cmd *cobra.Command, args []string) (flags []*pflag.Flag) {
	for _, arg := range args {
		name, _, _ := strings.Cut(strings.TrimPrefix(arg, "--"), "=")
		switch {
		case arg == "--":
			return flags
		case strings.HasPrefix(arg, "--"):
			flags = append(flags, cmd.Flag(name))
		case len(arg) > 1 && arg[0] == '-':
			flags = append(flags, cmd.Flags().ShorthandLookup(arg[1:2]))
		}
	}
	return flags
}

// readScriptCommands returns the arguments of each tessera invocation in the script tests.
func readScriptCommands(t *testing.T) (commands [][]string) {
	paths, err := filepath.Glob("testdata/*.txtar")
	fixture.Must(t, err)
	for _, path := range paths {
		script, err := os.ReadFile(path)
		fixture.Must(t, err)
		for line := range strings.Lines(string(script)) {
			words := strings.Fields(strings.TrimPrefix(line, "! "))
			if i := slices.Index(words, "tessera"); i > 0 && (words[0] == "exec" || words[0] == "exits") {
				commands = append(commands, words[i+1:])
			}
		}
	}
	return commands
}

// readGoTestCommands returns the string literals of each call and composite literal in the Go tests
// that run the program. Leading empty strings are dropped, and any other expression after the first literal becomes "_".
func readGoTestCommands(t *testing.T) (commands [][]string) {
	paths, err := filepath.Glob("*_test.go")
	fixture.Must(t, err)
	e2ePaths, err := filepath.Glob("../../e2e/*_test.go")
	fixture.Must(t, err)
	for _, path := range append(paths, e2ePaths...) {
		file, err := parser.ParseFile(token.NewFileSet(), path, nil, parser.SkipObjectResolution)
		fixture.Must(t, err)
		for node := range ast.Preorder(file) {
			switch node := node.(type) {
			case *ast.CallExpr:
				commands = append(commands, collectLiterals(node.Args))
			case *ast.CompositeLit:
				commands = append(commands, collectLiterals(node.Elts))
			}
		}
	}
	return commands
}

func collectLiterals(expressions []ast.Expr) (words []string) {
	for _, expression := range expressions {
		word := ""
		if literal, ok := expression.(*ast.BasicLit); ok && literal.Kind == token.STRING {
			word, _ = strconv.Unquote(literal.Value)
		}
		if word != "" {
			words = append(words, word)
		} else if len(words) > 0 {
			words = append(words, "_")
		}
	}
	return words
}
