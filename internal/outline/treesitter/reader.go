//go:build cgo

package treesitter

import (
	"errors"
	"slices"
	"sync"

	"tessera/internal/outline/builder"
	"tessera/internal/outline/treesitter/tree"
	"tessera/internal/syntax"
)

// A Reader outlines the files of one language with its tree-sitter grammar.
type Reader struct{ loadGrammar func() *compiledGrammar }

// NewReader returns a Reader that builds its grammar on first use.
func NewReader(newGrammar func() Grammar) *Reader {
	return &Reader{sync.OnceValue(func() *compiledGrammar { return newGrammar().compile() })}
}

// Read is a [builder.ReadFunc].
func (r *Reader) Read(b *builder.Builder) error { return r.ReadText(b, b.Text) }

// ReadText outlines text, which must have the same offsets as b.Text.
// Only a text with syntax errors is parsed more than once.
func (r *Reader) ReadText(b *builder.Builder, text string) error {
	g := r.loadGrammar()
	if g.Preprocess != nil {
		text = g.Preprocess(text)
	}
	var enclosure [2]string
	parse := func(text string) *tree.Tree {
		end := min(len(text), len(b.Text)) // a rewrite may append a byte, which no node may cover
		return b.LoadScratch[tree.Parser]().ParseWithin(g.Language, [2]string{enclosure[0], text[end:] + enclosure[1]}, text[:end], b.Timeout)
	}
	t := parse(text)
	if t == nil {
		return builder.ErrTimeout
	}
	defer func() { t.Close() }()
	// adoptIfBetter switches to another parse of the file if it has fewer errors.
	adoptIfBetter := func(other *tree.Tree) bool {
		isBetter := other != nil && other.CountErrors() < t.CountErrors()
		if isBetter {
			t, other = other, t
		}
		other.Close()
		return isBetter
	}
	if t.CountErrors() > 0 {
		if rewritten := downgradeSyntax(g.Rewrites, text); rewritten != text && adoptIfBetter(parse(rewritten)) {
			text = rewritten
		}
	}
	if g.Enclosure != enclosure && t.CountErrors() > 0 {
		enclosure = g.Enclosure
		if !adoptIfBetter(parse(text)) {
			enclosure = [2]string{}
		}
	}
	err := walkTree(b, g, t)
	if t.CountErrors() > 0 && !t.TooDeep && !errors.Is(err, builder.ErrTimeout) && readRepaired(b, g, text, t, parse) {
		return builder.ErrSyntax
	}
	return err
}

// readRepaired replaces the outline that came from the erroneous tree first, if the repaired text has a definition
// that the outline lacks. It reports whether it did.
func readRepaired(b *builder.Builder, g *compiledGrammar, text string, first *tree.Tree, parse func(string) *tree.Tree) bool {
	repaired := repairText(text, first, parse)
	if repaired == text {
		return false
	}
	t := parse(repaired)
	if t == nil {
		return false
	}
	defer t.Close()
	source := b.Source
	// Errors are ignored: both parses are known to have them.
	reread := func(t *tree.Tree) (earlier syntax.Outline) {
		earlier = b.Finish()
		b.Reset(source)
		_ = walkTree(b, g, t)
		return earlier
	}
	original := reread(t)
	if !hasNewSymbols(b, original) {
		reread(first)
		return false
	}
	changed := map[int]bool{}
	for offset := range len(text) {
		if text[offset] != repaired[offset] {
			changed[b.FindLine(offset)] = true
		}
	}
	mergeLines(b, original, changed)
	return true
}

// A namedLine identifies a symbol or reference by name and line.
type namedLine struct {
	name string
	line int
}

// hasNewSymbols reports whether b has a symbol that an earlier outline lacks, or has in another container.
func hasNewSymbols(b *builder.Builder, earlier syntax.Outline) bool {
	known := map[namedLine]bool{}
	for _, s := range earlier.Symbols {
		known[namedLine{s.QualifiedName(), s.StartLine}] = true
	}
	return slices.ContainsFunc(b.Symbols, func(s syntax.Symbol) bool { return !known[namedLine{s.QualifiedName(), s.StartLine}] })
}

// mergeLines adds the entries of an earlier outline that are on the given lines and that b lacks.
func mergeLines(b *builder.Builder, earlier syntax.Outline, lines map[int]bool) {
	exists := map[namedLine]bool{}
	for _, s := range b.Symbols {
		exists[namedLine{s.Name, s.StartLine}] = true
	}
	for _, r := range b.Refs {
		exists[namedLine{r.Name, r.Line}] = true
	}
	for _, s := range earlier.Symbols {
		if lines[s.StartLine] && !exists[namedLine{s.Name, s.StartLine}] {
			for s.EndLine > s.StartLine && !lines[s.EndLine] {
				s.EndLine--
			}
			b.Symbols, b.Spans = append(b.Symbols, s), append(b.Spans, s.Signature)
		}
	}
	for _, r := range earlier.Refs {
		if lines[r.Line] && !exists[namedLine{r.Name, r.Line}] {
			b.Refs = append(b.Refs, r)
		}
	}
	for _, i := range earlier.Imports {
		if lines[i.Line] {
			b.Imports = append(b.Imports, i)
		}
	}
}
