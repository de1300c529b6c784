package tools

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"tessera/internal/render"
	"tessera/internal/toolapi"
	"tessera/mcpserver/internal/gate"
	"tessera/search"
)

func newFindFilesTool() *gate.Tool {
	return gate.NewQuery("find_files", "List indexed files by name or path.",
		func(ctx context.Context, view *search.View, a toolapi.FindFilesArgs) (gate.Result, error) {
			q := search.FilesQuery{Filter: newFilter(a.ListArgs), Pattern: a.Pattern}
			if a.Depth > 0 {
				page, err := view.FindDirectories(ctx, q, a.Depth)
				return newListResult(view, a.PageArgs, page, describeDirectory), err
			}
			page, err := view.FindFiles(ctx, q)
			return newListResult(view, a.PageArgs, page, func(f search.File) resultEntry { return resultEntry{Location: f.Location} }), err
		})
}

func describeDirectory(d search.Directory) resultEntry {
	d.FilePath += "/"
	return resultEntry{Location: d.Location, Title: d.FormatSummary()}
}

func newReadFileTool() *gate.Tool {
	return gate.NewQuery("read_file", "Read a file, a range of its lines, or symbols' definitions. Credentials are masked.",
		func(ctx context.Context, view *search.View, a toolapi.ReadFileArgs) (gate.Result, error) {
			if len(a.Symbols) > 0 {
				return readDefinitions(ctx, view, a)
			}
			content, notes, err := readContent(ctx, view, a)
			encode := encodeContentJSON
			if a.Format == toolapi.FormatText {
				encode = newTextWriter(view).encodeContent
			}
			if content.EncodingNote != "" {
				notes = append(notes, content.EncodingNote)
			}
			result := newContentResult(content, gate.IsTruncationDisabled(ctx), encode)
			result.Notes = notes
			return result, err
		})
}

func readContent(ctx context.Context, view *search.View, a toolapi.ReadFileArgs) (content search.Content, notes []string, err error) {
	q := search.ReadQuery{FilePath: a.FilePath, StartLine: cmp.Or(a.Offset, a.StartLine), EndLine: a.EndLine}
	if a.Symbol == "" && a.FilePath == "" {
		return content, nil, gate.Errorf(gate.InvalidArgument, "argument file_path is required unless symbol is set; pass a path relative to the project root, or a name such as Client.Do")
	}
	if a.Symbol != "" {
		content, notes, err = view.ReadDefinition(ctx, search.DefinitionQuery{Filter: newFileFilter(a.FileFilterArgs), Name: a.Symbol, FilePath: a.FilePath})
		if err != nil || q.StartLine == 0 && q.EndLine == 0 {
			return content, notes, err
		}
		q = search.ReadQuery{
			FilePath: content.FilePath, ProjectID: content.ProjectID,
			StartLine: cmp.Or(q.StartLine, content.StartLine), EndLine: cmp.Or(q.EndLine, content.EndLine),
		}
	}
	content, err = view.ReadFile(ctx, q)
	return content, notes, err
}

// readDefinitions returns the definition of each name in a. A name that has none is reported in a note, unless no
// name has one.
func readDefinitions(ctx context.Context, view *search.View, a toolapi.ReadFileArgs) (gate.Result, error) {
	if a.StartLine != 0 || a.EndLine != 0 {
		return gate.Result{}, gate.Errorf(gate.InvalidArgument, "start_line and end_line cannot be combined with symbols; pass one name as symbol instead")
	}
	names := a.Symbols
	if a.Symbol != "" {
		names = slices.Concat([]string{a.Symbol}, names)
	}
	var page search.Page[search.Content]
	var notFoundErr error
	for _, name := range names {
		content, notes, err := view.ReadDefinition(ctx, search.DefinitionQuery{Filter: newFileFilter(a.FileFilterArgs), Name: name, FilePath: a.FilePath})
		if errors.Is(err, search.ErrFileNotFound) {
			notFoundErr, page.Notes = cmp.Or(notFoundErr, err), append(page.Notes, err.Error())
			continue
		}
		if err != nil {
			return gate.Result{}, err
		}
		if !gate.IsTruncationDisabled(ctx) && truncateDefinition(&content) {
			notes = append(notes, fmt.Sprintf("Truncated; continue with start_line %d of %s.", content.EndLine+1, content.FilePath))
		}
		for _, note := range slices.DeleteFunc(append(notes, content.EncodingNote), func(note string) bool { return note == "" }) {
			page.Notes = append(page.Notes, name+": "+note)
		}
		if !slices.Contains(page.Results, content) {
			page.Results = append(page.Results, content)
		}
	}
	if len(page.Results) == 0 {
		return gate.Result{}, notFoundErr
	}
	page.Total, page.Results = len(page.Results), page.Results[min(a.Offset, len(page.Results)):]
	return newListResult(view, toolapi.PageArgs{Offset: a.Offset, Format: toolapi.ListFormat(a.Format)}, page, func(c search.Content) resultEntry {
		return resultEntry{Location: c.Location, Line: c.StartLine, EndLine: c.EndLine, Text: c.Content}
	}), nil
}

// truncateDefinition removes the lines of c that may not fit in one reply, and reports whether there were any.
func truncateDefinition(c *search.Content) bool {
	const lineNumberBytes = len("100000:")
	var end, lineCount, encodedSize int
	for line := range strings.Lines(c.Content) {
		encoded, _ := gate.Marshal(render.EscapeControls(line)) // a string is always encodable
		if encodedSize += gate.MeasureReply(encoded) + lineNumberBytes; encodedSize > maxLineBytes {
			c.Content, c.EndLine = c.Content[:end], c.StartLine+lineCount-1
			return true
		}
		end, lineCount = end+len(line), lineCount+1
	}
	return false
}

// maxLineBytes limits a JSON-encoded line, so that the path and the notes also fit in a reply.
const maxLineBytes = gate.MaxReplyBytes * 3 / 4

// newContentResult returns a file's text as a result that can be truncated between lines.
func newContentResult(content search.Content, disableTruncation bool, encode func(search.Content, toolapi.Pagination, []string) ([]byte, error)) gate.Result {
	var lineEnds []int
	end := 0
	for line := range strings.Lines(content.Content) {
		end += len(line)
		lineEnds = append(lineEnds, end)
		if end > gate.MaxReplyBytes && !disableTruncation {
			break // no further line can fit
		}
	}
	return gate.Result{ItemCount: len(lineEnds), Encode: func(n int, notes []string) ([]byte, int, error) {
		page, nextLine := content, content.StartLine+n
		pagination := newPagination(nextLine, nextLine <= content.EndLine)
		if pagination.Truncated {
			page.Content, page.EndLine = content.Content[:lineEnds[n-1]], nextLine-1
			notes = append(slices.Clip(notes), fmt.Sprintf("Truncated at the reply limit; continue with start_line %d.", nextLine))
		}
		if n == 1 && !disableTruncation {
			if truncated := truncateLine(page.Content); truncated != page.Content {
				page.Content, pagination.Truncated = truncated, true
				notes = append(slices.Clip(notes), fmt.Sprintf("Line %d is too long for a reply and was truncated; grep shows the text around a match in it.", content.StartLine))
			}
		}
		text, err := encode(page, pagination, notes)
		return text, 1, err
	}}
}

func encodeContentJSON(content search.Content, pagination toolapi.Pagination, notes []string) ([]byte, error) {
	return gate.MarshalWithNotes(toolapi.ReadFileReply{Content: content, Pagination: pagination}, notes)
}

func (w textWriter) encodeContent(content search.Content, pagination toolapi.Pagination, notes []string) ([]byte, error) {
	w.writeBlock(textBlock{Location: content.Location, Rows: render.NumberLines(content.Content, content.StartLine)})
	var summary string
	switch {
	case content.TotalLines == 0:
		summary = "The file is empty."
	case content.EndLine < content.TotalLines:
		summary = fmt.Sprintf("The file has %d lines.", content.TotalLines)
	}
	return w.finishReply(summary, pagination, notes), nil
}

// truncateLine shortens line so that its escaped form fits in a reply.
func truncateLine(line string) string {
	for line = gate.Truncate(line, maxLineBytes); ; line = gate.Truncate(line, len(line)*7/8) {
		if text, _ := gate.Marshal(render.EscapeControls(line)); gate.MeasureReply(text) <= maxLineBytes {
			return line
		}
	}
}
