// Package json outlines JSON files.
package json

import (
	"tessera/internal/outline/builder"
	"tessera/internal/outline/lexer"
)

// Read also reads comments, bare keys, trailing commas and a value on each line.
func Read(b *builder.Builder) error {
	f, keys := lexer.TokenizeFile(b, lexer.ScanCStyle), builder.NewKeyTree()
	var members func(from, to, parent int, inList bool)
	members = func(from, to, parent int, inList bool) {
		for i := from; i < to; i = f.SkipGroup(i) {
			owner, isItem := parent, inList
			if (f.Kind(i) == lexer.StringToken || f.IsWord(i)) && f.Kind(i+1) == ':' {
				owner, _ = keys.AddKey(parent, f.Unquote(i), inList, f.NewExtent(i, i, f.SkipGroup(i+2)))
				i, isItem = i+2, false
			}
			if level := keys.Keys[owner].Level; lexer.GetClosingBracket(f.Kind(i)) != 0 && (level < 0 || keys.LevelCounts[level] <= builder.MaxKeys) {
				members(i+1, f.SkipGroup(i)-1, owner, isItem || f.Kind(i) == '[')
			}
		}
	}
	members(0, len(f.Tokens), 0, f.SkipGroup(0) < len(f.Tokens))
	keys.AddSymbolsTo(f.Builder)
	return nil
}
