package main

import (
	"bufio"
	"encoding/json"
	"encoding/json/jsontext"
	jsonv2 "encoding/json/v2"
	"fmt"
	"os"
	"strings"
	"text/tabwriter"
	"time"

	"github.com/dustin/go-humanize/english"
	"golang.org/x/term"

	"tessera/internal/render"
	"tessera/internal/toolapi"
)

// An output is buffered stdout. A write error is reported once, by Flush.
type output struct {
	*bufio.Writer
	file     *os.File
	useColor bool
}

func newOutput(file *os.File) *output {
	useColor := isTerminal(file) && os.Getenv("NO_COLOR") == "" && os.Getenv("TERM") != "dumb"
	return &output{bufio.NewWriter(file), file, useColor}
}

func isTerminal(stream any) bool {
	file, ok := stream.(*os.File)
	return ok && term.IsTerminal(int(file.Fd()))
}

// A style is the parameter of an ANSI SGR escape sequence.
type style string

const (
	bold    style = "1"
	faint   style = "2"
	red     style = "31"
	green   style = "32"
	yellow  style = "33"
	magenta style = "35"
)

// applyStyle escapes the control characters in text, and wraps it in s if color is enabled.
func (o *output) applyStyle(s style, text string) string {
	if !o.useColor || text == "" {
		return render.EscapeControls(text)
	}
	return "\x1b[" + string(s) + "m" + render.EscapeControls(text) + "\x1b[0m"
}

// printLine prints one line with its control characters escaped.
func (o *output) printLine(format string, args ...any) {
	fmt.Fprintln(o, render.EscapeControls(fmt.Sprintf(format, args...)))
}

// printJSON prints value as one line of JSON.
func (o *output) printJSON(value any) { fmt.Fprintf(o, "%s\n", encodeJSON(value)) }

func (o *output) printRawJSON(text string) { fmt.Fprintf(o, "%s\n", escapeC1Controls([]byte(text))) }

// printResult prints value as JSON if asJSON is set, and otherwise the formatted line.
func (o *output) printResult(asJSON bool, value any, format string, args ...any) {
	if asJSON {
		o.printJSON(value)
	} else {
		o.printLine(format, args...)
	}
}

func (o *output) printDeletedCount(asJSON bool, count int, noun string) {
	o.printResult(asJSON, map[string]int{"deleted": count}, "Deleted %s.", formatCount(count, noun))
}

func encodeJSON(value any) []byte {
	encoded, _ := jsonv2.Marshal(value, json.DefaultOptionsV1(), jsontext.EscapeForHTML(false)) // the commands' types always encode
	return escapeC1Controls(encoded)
}

// printTable prints rows in aligned columns. The cells of header are separated by tabs.
func (o *output) printTable(header string, rows [][]any) {
	w := tabwriter.NewWriter(o, 0, 0, 2, ' ', 0)
	fmt.Fprintln(w, header)
	for _, row := range rows {
		cells := make([]string, len(row))
		for i, cell := range row {
			cells[i] = strings.ReplaceAll(render.EscapeControls(fmt.Sprint(cell)), "\t", " ")
		}
		fmt.Fprintln(w, strings.Join(cells, "\t"))
	}
	_ = w.Flush() // o retains the error
}

// printList prints items as a table, or as the JSON of a [toolapi.ListReply].
func printList[T any](o *output, asJSON bool, items []T, header string, getCells func(T) []any) {
	if asJSON {
		o.printJSON(toolapi.ListReply[T]{Results: append([]T{}, items...)})
		return
	}
	rows := make([][]any, len(items))
	for i, item := range items {
		rows[i] = getCells(item)
	}
	o.printTable(header, rows)
}

// printStatus prints a line to stderr, after flushing stdout to keep the two in order.
func (a *app) printStatus(format string, args ...any) {
	_ = a.stdout.Flush() // stdout retains the error
	fmt.Fprintln(a.stderr, render.EscapeControls(fmt.Sprintf(format, args...)))
}

// printLabeled prints each message to stderr after label, such as "note" or "warning".
func (a *app) printLabeled(label string, messages []string) {
	for _, message := range messages {
		a.printStatus("%s: %s", label, message)
	}
}

// escapeLines escapes the control characters in text, except newlines.
func escapeLines(text string) string {
	lines := strings.Split(text, "\n")
	for i, line := range lines {
		lines[i] = render.EscapeControls(line)
	}
	return strings.Join(lines, "\n")
}

func formatLocalTime(t time.Time) string {
	if t.IsZero() {
		return "never"
	}
	return t.Local().Format(time.DateTime)
}

// formatCount returns count with its noun, as in "1 file" and "2 files".
func formatCount(count int, noun string) string { return english.Plural(count, noun, "") }
