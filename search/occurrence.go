package search

import (
	"bytes"
	"slices"

	"tessera/internal/analyze"
	"tessera/internal/render"
	"tessera/internal/store/shard"
	"tessera/search/internal/graph"
)

// An occurrence is a result of [View.FindReferences] before its text is read: a use, or else a definition.
type occurrence struct {
	use        *graph.Use
	definition graph.Definition
}

func listOccurrences(definitions []graph.Definition, uses []graph.Use) []occurrence {
	occurrences := make([]occurrence, 0, len(definitions)+len(uses))
	for _, d := range definitions {
		occurrences = append(occurrences, occurrence{definition: d})
	}
	for i := range uses {
		occurrences = append(occurrences, occurrence{use: &uses[i]})
	}
	return occurrences
}

func (o occurrence) toReference(reader *shard.TextReader, contextLines int) (r Reference, err error) {
	u := o.use
	if u == nil {
		if u, err = newDefiningUse(reader, o.definition); err != nil {
			return r, err
		}
	}
	r, err = newReference(reader, u)
	if o.use == nil {
		r.Kind, r.FromSymbol = render.KindDefinition, o.definition.Container
		if o.definition.Declaration {
			r.Kind = render.KindDeclaration
		}
	}
	if err != nil || contextLines == 0 {
		return r, err
	}
	contextLines = min(contextLines, int(u.File.Info().LineCount))
	number := max(1, u.Line-contextLines)
	text, err := reader.ReadLines(u.File.Part.Shard, u.File.Index, number, u.Line+contextLines)
	for line := range bytes.Lines(text) {
		switch line = line[:len(line)-1]; {
		case number < u.Line:
			r.Before = append(r.Before, render.TruncateLine(line, 0))
		case number > u.Line:
			r.After = append(r.After, render.TruncateLine(line, 0))
		default:
			r.Text = render.TruncateLine(line, findWordOffset(line, u.Name))
		}
		number++
	}
	return r, err
}

// newDefiningUse returns the name in the definition d as a use. It may be below an annotation or a return type.
func newDefiningUse(reader *shard.TextReader, d graph.Definition) (*graph.Use, error) {
	const maxHeaderLines = 20
	u := new(graph.Use)
	u.File, u.Target, u.Name, u.Line = d.File, d, d.Name, d.StartLine
	text, err := reader.ReadLines(d.File.Part.Shard, d.File.Index, d.StartLine, min(d.EndLine, d.StartLine+maxHeaderLines))
	u.Line += max(0, slices.IndexFunc(slices.Collect(bytes.Lines(text)), func(line []byte) bool {
		for _, word := range analyze.ScanWords(line) {
			if string(word) == d.Name {
				return true
			}
		}
		return false
	}))
	return u, err
}
