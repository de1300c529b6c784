package tools

import (
	"context"
	"fmt"
	"strings"

	"tessera/internal/render"
	"tessera/internal/toolapi"
	"tessera/mcpserver/internal/gate"
	"tessera/search"
)

func newSymbolsTool() *gate.Tool {
	return gate.NewQuery("symbols", "Find where a name is defined, with its signature.",
		func(ctx context.Context, view *search.View, a toolapi.SymbolsArgs) (gate.Result, error) {
			page, err := view.FindSymbols(ctx, search.SymbolsQuery{Filter: newFilter(a.ListArgs), Name: a.Query, Kind: string(a.Kind)})
			return newListResult(view, a.PageArgs, page, describeSymbol), err
		})
}

func describeSymbol(s search.Symbol) resultEntry {
	title := s.Kind + " " + s.QualifiedName
	return resultEntry{
		Location: s.Location, Line: s.StartLine, EndLine: s.EndLine, Title: title, Text: s.Signature,
		Block: textBlock{Label: title, Rows: []render.Row{{Line: s.StartLine, EndLine: s.EndLine, Text: s.Signature}}},
	}
}

func newFileContextTool() *gate.Tool {
	return gate.NewQuery("file_context", "Outline a file: its definitions, signatures and imports.",
		func(ctx context.Context, view *search.View, a toolapi.FileContextArgs) (gate.Result, error) {
			outline, err := view.GetFileContext(ctx, a.FilePath, 0)
			importCount, total := len(outline.Imports), len(outline.Imports)+len(outline.Symbols)
			from, writer := min(a.Offset, total), newTextWriter(view)
			var outlineNotes []string
			if outline.OutlineNote != "" {
				outlineNotes = []string{outline.OutlineNote}
			}
			return gate.Result{ItemCount: total - from, Notes: outlineNotes, Encode: func(n int, notes []string) ([]byte, int, error) {
				page, to := outline, from+n
				page.Imports = outline.Imports[min(from, importCount):min(to, importCount)]
				page.Symbols = outline.Symbols[max(from-importCount, 0):max(to-importCount, 0)]
				pagination := addTotal(newPagination(to, to < total), total)
				if a.Format == toolapi.FormatText {
					return encodeOutlineText(writer, page, pagination, notes), len(page.Symbols), nil
				}
				text, err := gate.MarshalWithNotes(toolapi.FileContextReply{FileContext: page, Pagination: pagination}, notes)
				return text, len(page.Symbols), err
			}}, err
		})
}

// maxSignatureBytes is enough of a signature to decide whether to read the definition.
const maxSignatureBytes = 120

// encodeOutlineText indents each symbol by one space for each enclosing symbol.
func encodeOutlineText(w textWriter, outline search.FileContext, pagination toolapi.Pagination, notes []string) []byte {
	const maxIndent = 8
	b := textBlock{Location: outline.Location, Label: fmt.Sprintf("%d lines", outline.TotalLines)}
	if len(outline.Imports) > 0 {
		b.Label += "; imports " + strings.Join(outline.Imports, ", ")
	}
	var enclosing []search.Definition
	for _, s := range outline.Symbols {
		for len(enclosing) > 0 && !containsDefinition(enclosing[len(enclosing)-1], s) {
			enclosing = enclosing[:len(enclosing)-1]
		}
		text := gate.Truncate(s.Signature, maxSignatureBytes)
		if !strings.Contains(text, s.Name) || text == s.Name && len(enclosing) == 0 {
			text = s.Kind + " " + s.Name
		}
		b.Rows = append(b.Rows, render.Row{Line: s.StartLine, EndLine: s.EndLine, Text: strings.Repeat(" ", min(len(enclosing), maxIndent)) + text})
		enclosing = append(enclosing, s)
	}
	w.writeBlock(b)
	if pagination.Truncated {
		return w.finishReply(fmt.Sprintf("The file has %d imports and symbols.", pagination.Total), pagination, notes)
	}
	return w.finishReply("", pagination, notes)
}

func containsDefinition(outer, inner search.Definition) bool {
	return inner.EndLine <= outer.EndLine && (outer.StartLine < inner.StartLine || inner.EndLine < outer.EndLine)
}
