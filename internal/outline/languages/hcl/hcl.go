// Package hcl outlines HCL and Terraform files.
package hcl

import (
	"strings"

	"tessera/internal/outline/builder"
	"tessera/internal/outline/lexer"
	"tessera/internal/syntax"
)

// blocks maps each block type to the container through which Terraform refers to it. The container of a resource is
// its own type.
var blocks = map[string]struct {
	container string
	kind      syntax.Kind
}{
	"variable": {"var", syntax.Variable},
	"output":   {"output", syntax.Variable},
	"module":   {"module", syntax.Module},
	"resource": {"", syntax.Struct},
}

var moduleSettings = builder.NewWordSet("count depends_on for_each providers source version")

func scanHCL(text string, offset int) (kind byte, end int) {
	switch rest := text[offset:]; {
	case rest[0] == '#':
		return lexer.CommentToken, lexer.FindLineEnd(text, offset)
	case rest[0] == '"':
		return lexer.StringToken, lexer.FindInterpolatedEnd(text, offset)
	case rest[0] == '\'':
		return lexer.NoToken, 0
	case strings.HasPrefix(rest, "=="):
		return lexer.OperatorToken, offset + 2
	case strings.HasPrefix(rest, "<<"):
		start := len(text) - len(strings.TrimPrefix(rest[2:], "-"))
		end = lexer.FindWordEnd(text, start)
		if marker := text[start:end]; builder.IsWord(marker) && strings.HasPrefix(text[end:], "\n") {
			for line := range strings.Lines(text[end:]) {
				if strings.TrimSpace(line) == marker {
					return lexer.StringToken, end + len(strings.TrimRight(line, "\n"))
				}
				end += len(line)
			}
			return lexer.StringToken, len(text) + 1
		}
	case builder.IsWordByte(rest[0]) && rest[0] > '9':
		return lexer.WordToken, lexer.FindDashedWordEnd(text, offset)
	}
	return lexer.ScanCStyle(text, offset)
}

// Read names blocks as Terraform does: var.region, local.name, aws_vpc.main.
func Read(b *builder.Builder) error {
	f := lexer.TokenizeFile(b, scanHCL)
	readBody(f, 0, len(f.Tokens), "")
	readReferences(f, 0)
	return f.Err()
}

func readBody(f *lexer.File, from, to int, container string) {
	for first := from; first < to; {
		end := f.FindNextLine(first, to)
		body := f.FindKind(first, end, "={")
		switch module, inModule := strings.CutPrefix(container, "module."); {
		case body == end || !f.IsWord(first):
		case f.Kind(body) == '{':
			readBlock(f, first, body, container)
		case container == "":
			f.AddSymbol(syntax.Symbol{Name: f.TokenText(first), Kind: syntax.Key}, f.NewExtent(first, first, end))
		case container == "local":
			f.AddSymbol(syntax.Symbol{Name: f.TokenText(first), Container: container, Kind: syntax.Variable}, f.NewExtent(first, first, end))
		case inModule && f.TokenText(first) == "source":
			f.AddImport(syntax.Import{Path: f.Unquote(body + 1), Alias: module}, f.Start(first))
		case inModule && !moduleSettings[f.TokenText(first)]:
			f.AddRef(syntax.Ref{Name: f.TokenText(first), Qualifier: container + ".var"}, f.Start(first))
		}
		first = end
	}
}

func readBlock(f *lexer.File, first, body int, container string) {
	s, end := syntax.Symbol{Container: container, Name: f.TokenText(first), Kind: syntax.Struct}, f.SkipGroup(body)
	if known, ok := blocks[s.Name]; ok && container == "" && body > first+1 {
		s.Name, s.Kind = known.container, known.kind
	}
	for label := first + 1; label < body; label++ {
		s.Container, s.Name = s.QualifiedName(), f.Unquote(label)
	}
	switch hasLabel := body > first+1; {
	case s.Name == "locals" && container == "":
		s.Name = "local"
	case hasLabel && f.TokenText(first) != "dynamic":
		f.AddSymbol(s, f.NewExtent(first, body, end))
	case container == "":
		s.Kind = syntax.Key
		f.AddSymbol(s, f.NewExtent(first, body, end))
	}
	readBody(f, body+1, end-1, s.QualifiedName())
}

// readReferences qualifies each reference with the container of its definition.
func readReferences(f *lexer.File, depth int) {
	const maxStringDepth = 8
	loopNames := map[string]bool{}
	for i := range f.Tokens {
		head := f.TokenText(i)
		addRef := func(name int, qualifier string) {
			if name < f.FindPathEnd(i) {
				f.AddRef(syntax.Ref{Name: f.TokenText(name), Qualifier: qualifier}, f.Start(name))
			}
		}
		switch {
		case f.Kind(i) == lexer.StringToken && depth < maxStringDepth:
			for _, code := range lexer.FindInterpolations(f.Text[:f.End(i)], f.Start(i), "$%") {
				readReferences(lexer.Tokenize(f.Builder, code, scanHCL), depth+1)
			}
		case !f.IsWord(i) || f.Kind(i-1) == '.' || loopNames[head]:
		case head == "for" || head == "dynamic" || head == "iterator":
			loopNames[f.Unquote(i+1)] = true
			if f.Kind(i+2) == ',' {
				loopNames[f.TokenText(i+3)] = true
			}
		case head == "data" || head == "ephemeral":
			addRef(i+4, head+"."+f.TokenText(i+2))
		case head == "module":
			addRef(i+2, head)
			addRef(i+4, "module."+f.TokenText(i+2)+".output")
		case head == "var" || head == "local" || head == "dependency" || strings.Contains(head, "_"):
			addRef(i+2, head)
		}
	}
}
