// Package toml outlines TOML files.
package toml

import (
	"strings"

	"tessera/internal/outline/builder"
	"tessera/internal/outline/lexer"
)

func scanTOML(text string, offset int) (kind byte, end int) {
	switch rest := text[offset:]; {
	case rest[0] == '#':
		return lexer.CommentToken, lexer.FindLineEnd(text, offset)
	case strings.HasPrefix(rest, "'''"):
		return lexer.StringToken, lexer.FindDelimiterEnd(text, offset+3, "'''")
	case strings.HasPrefix(rest, `"""`):
		return lexer.StringToken, lexer.FindEscapedEnd(text, offset+3, `"""`)
	case rest[0] == '\'':
		return lexer.StringToken, lexer.FindVerbatimEnd(text, offset)
	case rest[0] == '"':
		return lexer.StringToken, lexer.FindQuotedEnd(text, offset)
	case builder.IsWordByte(rest[0]):
		return lexer.WordToken, lexer.FindDashedWordEnd(text, offset)
	}
	return lexer.NoToken, 0
}

// Read is a [builder.ReadFunc].
func Read(b *builder.Builder) error {
	f, keys := lexer.TokenizeFile(b, scanTOML), builder.NewKeyTree()
	path := func(from, to int) string {
		var parts []string
		for i := from; i < to; i += 2 {
			parts = append(parts, f.Unquote(i))
		}
		return strings.Join(parts, ".")
	}
	table, ownsLines := 0, false
	for i := 0; i < len(f.Tokens); {
		end := f.FindNextLine(i, len(f.Tokens))
		if f.Kind(i) == '[' {
			isList, name := f.Kind(i+1) == '[', i
			if isList {
				name++
			}
			table, ownsLines = keys.AddKey(0, path(name+1, f.SkipGroup(name)-1), isList, f.NewExtent(i, i, end))
		} else if sign := f.FindKind(i, end, "="); sign < end {
			keys.AddKey(table, path(i, sign), false, f.NewExtent(i, i, end))
			if ownsLines {
				keys.Keys[table].Extent.End = f.End(end - 1)
			}
		}
		i = end
	}
	keys.AddSymbolsTo(f.Builder)
	return nil
}
