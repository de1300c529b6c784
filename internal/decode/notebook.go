package decode

import (
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"unicode"
	"unicode/utf8"

	"tessera/internal/util/lazy"
)

type notebook struct {
	Cells []cell `json:"cells"`
	// Worksheets contain the cells in nbformat 3 and earlier.
	Worksheets []struct {
		Cells []cell `json:"cells"`
	} `json:"worksheets"`
}

type cell struct {
	Type   string   `json:"cell_type"`
	Source cellText `json:"source"`
	Input  cellText `json:"input"` // a code cell's source in nbformat 3 and earlier
}

// cellText is encoded either as one string or as a list of lines.
type cellText string

func (t *cellText) UnmarshalJSON(data []byte) error {
	if data[0] != '[' {
		return json.Unmarshal(data, (*string)(t))
	}
	var lines []string
	err := json.Unmarshal(data, &lines)
	*t = cellText(strings.Join(lines, ""))
	return err
}

// nonFiniteNumber matches NaN or Infinity at the end of a line. Jupyter writes them although they are invalid JSON.
var nonFiniteNumber = lazy.Regexp(`(?m)(?:NaN|Infinity)(,?)$`)

// ConvertNotebook returns the cells of a Jupyter notebook as one script, normalized as [Text] describes. Each cell
// follows a "# %%" line. Markdown and IPython magics become comments, and outputs and images are dropped.
func ConvertNotebook(text []byte) ([]byte, error) {
	var nb notebook
	err := json.Unmarshal(text, &nb)
	if err != nil {
		err = json.Unmarshal(nonFiniteNumber().ReplaceAll(text, []byte("0$1")), &nb)
	}
	if err != nil {
		return nil, fmt.Errorf("not a Jupyter notebook: %w", err)
	}
	if nb.Cells == nil && nb.Worksheets == nil {
		return nil, errors.New(`not a Jupyter notebook: it has no "cells"`)
	}
	for _, sheet := range nb.Worksheets {
		nb.Cells = append(nb.Cells, sheet.Cells...)
	}
	var script []byte
	for i, c := range nb.Cells {
		if i > 0 {
			script = append(script, '\n')
		}
		script = c.appendTo(script)
	}
	return script, nil
}

func (c cell) appendTo(script []byte) []byte {
	source := string(normalizeText(removeNUL([]byte(c.Source + c.Input))))
	switch c.Type {
	case "code":
		script = append(script, "# %%\n"...)
	case "raw":
		script = append(script, "# %% [raw]\n"...)
	default:
		script = append(script, "# %% [markdown]\n"...)
		source = string(normalizeText([]byte(removeInlineData(source))))
	}
	for line := range strings.Lines(source) {
		line = strings.TrimSuffix(line, "\n")
		switch {
		case c.Type == "code" && !isIPythonCommand(line):
			script = append(script, line...)
		case line == "":
			script = append(script, '#')
		default:
			script = append(append(script, "# "...), line...)
		}
		script = append(script, '\n')
	}
	return script
}

// isIPythonCommand reports whether line is a magic or shell command, such as "%time" or "!pip", which is invalid
// Python.
func isIPythonCommand(line string) bool {
	name := strings.TrimLeft(line, "%!")
	return name != line && name != "" && unicode.IsLetter(rune(name[0])) && name[0] < utf8.RuneSelf
}

// removeInlineData removes the payload of each data: URL.
func removeInlineData(markdown string) string {
	const base64 = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/="
	parts := strings.SplitAfter(markdown, ";base64,")
	for i := 1; i < len(parts); i++ {
		parts[i] = strings.TrimLeft(parts[i], base64)
	}
	return strings.Join(parts, "")
}
