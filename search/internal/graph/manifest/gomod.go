package manifest

import (
	"slices"
	"strings"

	"golang.org/x/mod/modfile"

	"tessera/search/internal/graph/source"
)

// A GoMod is a go.mod or go.work file.
type GoMod struct {
	ModulePath    string
	WorkspaceDirs []string
	Replacements  map[string]string // from a module path to a directory or another module path
}

// NewGoModReader returns a Reader for go.mod and go.work files.
func NewGoModReader(files *source.Finder) *Reader[*GoMod] {
	return &Reader[*GoMod]{files: files, fileName: "go.mod", parse: parseGoMod, getName: func(m *GoMod) string { return m.ModulePath }}
}

// parseGoMod reads the syntax tree, because only that tolerates directives newer than package modfile.
func parseGoMod(text []byte) *GoMod {
	m := &GoMod{ModulePath: modfile.ModulePath(text), Replacements: map[string]string{}}
	file, err := modfile.ParseLax("go.mod", text, func(_, version string) (string, error) { return version, nil })
	if err != nil {
		return m
	}
	for _, statement := range file.Syntax.Stmt {
		switch s := statement.(type) {
		case *modfile.Line:
			m.addDirective(s.Token[0], s.Token[1:])
		case *modfile.LineBlock:
			for _, line := range s.Line {
				m.addDirective(s.Token[0], line.Token)
			}
		}
	}
	return m
}

func (m *GoMod) addDirective(keyword string, tokens []string) {
	parsePath := func(i int) string { return strings.ReplaceAll(strings.Trim(tokens[i], "\"`"), `\`, "/") }
	switch arrowIndex := slices.Index(tokens, "=>"); {
	case keyword == "use" && len(tokens) == 1:
		m.WorkspaceDirs = append(m.WorkspaceDirs, parsePath(0))
	case keyword == "replace" && 0 < arrowIndex && arrowIndex < len(tokens)-1:
		m.Replacements[parsePath(0)] = parsePath(arrowIndex + 1)
	}
}
