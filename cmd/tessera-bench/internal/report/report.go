// Package report writes results as Markdown.
package report

import (
	"fmt"
	"io"
	"strings"
	"time"
	"unicode"
)

// A Report writes results to Out and progress messages to Log.
type Report struct{ Out, Log io.Writer }

// LogProgress writes a timestamped progress message.
func (r Report) LogProgress(format string, args ...any) {
	fmt.Fprintln(r.Log, time.Now().Format(time.TimeOnly), fmt.Sprintf(format, args...))
}

// PrintHeading writes a section heading.
func (r Report) PrintHeading(title string) { r.PrintText("### %s", title) }

// PrintText writes a paragraph.
func (r Report) PrintText(format string, args ...any) { fmt.Fprintf(r.Out, format+"\n\n", args...) }

// PrintTable writes t, unless it has no rows.
func (r Report) PrintTable(t *Table) {
	if len(t.rows) == 0 {
		return
	}
	fmt.Fprintf(r.Out, "%s\n%s|\n", formatRow(t.columns), strings.Repeat("|---", len(t.columns)))
	for _, row := range t.rows {
		fmt.Fprintln(r.Out, formatRow(row))
	}
	fmt.Fprintln(r.Out)
}

// A Table collects rows.
type Table struct {
	columns []string
	rows    [][]string
}

// NewTable returns a table with no rows.
func NewTable(columns ...string) *Table { return &Table{columns: columns} }

// AddRow appends a row. Missing cells are empty. A bool is formatted as yes or no, and a float64 with three
// decimals.
func (t *Table) AddRow(cells ...any) {
	row := make([]string, len(t.columns))
	for i, cell := range cells {
		switch v := cell.(type) {
		case bool:
			row[i] = "**no**"
			if v {
				row[i] = "yes"
			}
		case float64:
			row[i] = fmt.Sprintf("%.3f", v)
		case time.Duration:
			row[i] = FormatDuration(v)
		default:
			row[i] = fmt.Sprint(v)
		}
	}
	t.rows = append(t.rows, row)
}

func formatRow(cells []string) string {
	var text strings.Builder
	for _, cell := range cells {
		text.WriteString("| " + strings.ReplaceAll(cell, "|", `\|`) + " ")
	}
	return text.String() + "|"
}

// FormatDuration formats d with about three significant digits.
func FormatDuration(d time.Duration) string {
	if d >= time.Second {
		return formatNumber(d.Seconds()) + " s"
	}
	return formatNumber(d.Seconds()*1000) + " ms"
}

// FormatSize formats bytes in decimal megabytes.
func FormatSize(bytes int64) string { return formatNumber(float64(bytes)/1e6) + " MB" }

// FormatRatio formats a divided by b.
func FormatRatio[T ~int64](a, b T) string { return formatNumber(float64(a)/float64(b)) + " ×" }

func formatNumber(x float64) string {
	switch {
	case x >= 100:
		return fmt.Sprintf("%.0f", x)
	case x >= 10:
		return fmt.Sprintf("%.1f", x)
	}
	return fmt.Sprintf("%.2f", x)
}

// FormatCode formats untrusted text as a Markdown code span, replacing control characters.
func FormatCode(text string) string {
	text = strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return unicode.ReplacementChar
		}
		return r
	}, strings.ReplaceAll(text, "\t", " "))
	fence := "`"
	for strings.Contains(text, fence) {
		fence += "`"
	}
	if fence != "`" {
		text = " " + text + " "
	}
	return fence + text + fence
}
