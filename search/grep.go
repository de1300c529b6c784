package search

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"strings"

	"tessera/internal/render"
	"tessera/internal/store/shard"
	"tessera/search/internal/corpus"
	"tessera/search/internal/pattern"
	"tessera/search/internal/scan"
)

// A GrepQuery selects the lines that match a pattern. Its default limit is 50.
type GrepQuery struct {
	Filter
	// Pattern has RE2 syntax, with ripgrep's word boundaries, class set operators and Unicode-aware \w, \d and \s.
	Pattern string
	// Literal treats Pattern as a literal string. Word requires that no letter, digit or underscore is adjacent to
	// the match.
	Literal, IgnoreCase, Word bool
	// WholeLines disables the truncation of long lines around the match, and the limit on the context in one page.
	WholeLines bool
	// FirstOnly returns at most one match for each file.
	FirstOnly bool
	// Context is the number of lines to include before and after each match.
	Context int
	// Before and After override Context on one side, if they are greater.
	Before, After int
	// Multiline allows a match to span lines, each of which is a result. A literal line feed in Pattern implies it.
	// Otherwise each line is matched independently.
	Multiline bool
}

// A Match is a line that matches.
type Match struct {
	Location
	Line   int      `json:"line"`
	Text   string   `json:"text"`
	Before []string `json:"before,omitempty"`
	After  []string `json:"after,omitempty"`
}

// Grep returns exactly the matching lines of the stored text, in order of project, path and line.
func (v *View) Grep(ctx context.Context, q GrepQuery) (Page[Match], error) {
	p, err := q.compile()
	if err != nil {
		return Page[Match]{}, err
	}
	find := func(c corpus.Corpus, w pageRange) ([]scan.Line, error) {
		w.omissions = newTextOmissionQuery(q.Pattern)
		query := scan.Query{Pattern: p, FirstOnly: q.FirstOnly, TextMode: scan.Excerpt}
		if q.WholeLines {
			query.TextMode = scan.WholeLine
		}
		found := collector[scan.Line]{pageRange: w, countsAll: isCheapToCount(c)}
		if !found.countsAll {
			query.MaxLines = w.computeFetchCount()
		}
		err := scan.ForEachLine(ctx, c, query, func(line scan.Line) { found.addCandidate(line) })
		return found.finish(), err
	}
	reader := contextReader{before: max(q.Before, q.Context), after: max(q.After, q.Context), wholeLines: q.WholeLines}
	page, err := runQuery(ctx, v, q.Filter, 50, find, reader.newMatch)
	if err == nil && len(page.Results) == 0 && q.Offset == 0 && !page.IsPartial {
		page.Notes = append(page.Notes, q.explainBasicSyntax()...)
	}
	return page, err
}

// TrimContext removes the overlapping context of adjacent matches, so that each line occurs once, as in grep's
// output.
func TrimContext(matches []Match) {
	for i := 1; i < len(matches); i++ {
		if last, m := &matches[i-1], &matches[i]; last.Location == m.Location {
			between := m.Line - last.Line - 1
			last.After = last.After[:min(len(last.After), between)]
			m.Before = m.Before[max(0, len(m.Before)+len(last.After)-between):]
		}
	}
}

// A FileCount is the number of matches in one file.
type FileCount struct {
	Location
	// Count is the number of matching lines, or the number of matches for a multiline pattern.
	Count int `json:"count"`
}

// CountMatches is like [View.Grep], but returns a count for each file that has a match, like grep -c.
func (v *View) CountMatches(ctx context.Context, q GrepQuery) (Page[FileCount], error) {
	p, err := q.compile()
	if err != nil {
		return Page[FileCount]{}, err
	}
	find := func(c corpus.Corpus, w pageRange) (counts []FileCount, err error) {
		w.omissions = newTextOmissionQuery(q.Pattern)
		var last corpus.File
		err = scan.ForEachLine(ctx, c, scan.Query{Pattern: p}, func(line scan.Line) {
			if line.File != last {
				last, counts = line.File, append(counts, FileCount{Location: newLocation(line.File)})
			}
			counts[len(counts)-1].Count += line.Count
		})
		if err != nil && len(counts) > 0 {
			counts = counts[:len(counts)-1] // the last count may be incomplete
		}
		return recordTotal(w, counts), err
	}
	return runQuery(ctx, v, q.Filter, 50, find, func(c FileCount) (FileCount, error) { return c, nil })
}

func (q *GrepQuery) compile() (*pattern.Pattern, error) {
	switch {
	case q.Pattern == "":
		return nil, newInvalidError("pattern is empty; pass the text or expression to find")
	case min(q.Context, q.Before, q.After) < 0:
		return nil, newInvalidError("context, before and after must not be negative, but are %d, %d and %d", q.Context, q.Before, q.After)
	}
	p, err := pattern.Compile(q.Pattern, pattern.Options{Literal: q.Literal, IgnoreCase: q.IgnoreCase, Word: q.Word, Multiline: q.Multiline})
	switch {
	case errors.Is(err, pattern.ErrTooLarge):
		return nil, newInvalidError("%v; shorten it, or split it into several searches", err)
	case err != nil && hasLookaround(q.Pattern):
		return nil, newInvalidError("pattern is not valid RE2, which has no look-ahead or look-behind; include the surrounding text in the match, or set literal (-F) to find this exact text")
	case err != nil:
		return nil, newInvalidError("pattern is not valid RE2: %s; to find this exact text, set literal (-F)",
			strings.TrimPrefix(err.Error(), "error parsing regexp: "))
	}
	return p, nil
}

func hasLookaround(pattern string) bool {
	return slices.ContainsFunc([]string{"(?=", "(?!", "(?<=", "(?<!"}, func(prefix string) bool { return strings.Contains(pattern, prefix) })
}

// explainBasicSyntax returns a note if the pattern uses POSIX basic syntax for alternation, which may be why nothing
// matched.
func (q *GrepQuery) explainBasicSyntax() []string {
	if q.Literal || !strings.Contains(q.Pattern, `\|`) {
		return nil
	}
	return []string{`In RE2, \| matches a literal |. Write a|b for alternation.`}
}

// A contextReader adds the context lines to each match of one page.
type contextReader struct {
	before, after int
	wholeLines    bool
	reader        shard.TextReader
	contextBytes  int // summed over the page
}

// maxContextBytes ends a page early. Adjacent matches each repeat the same context, which could otherwise use
// gigabytes.
const maxContextBytes = 4 << 20

func (r *contextReader) newMatch(line scan.Line) (Match, error) {
	m := Match{Location: newLocation(line.File), Line: line.Number, Text: line.Text}
	if r.before == 0 && r.after == 0 {
		return m, nil
	}
	if r.contextBytes > maxContextBytes && !r.wholeLines {
		return m, errPageFull
	}
	n := max(1, m.Line-r.before)
	text, err := r.reader.ReadLines(line.File.Part.Shard, line.File.Index, n, m.Line+min(r.after, int(line.File.Info().LineCount)))
	for contextLine := range bytes.Lines(text) {
		switch {
		case n < m.Line:
			m.Before = append(m.Before, r.copyLine(contextLine))
		case n > m.Line:
			m.After = append(m.After, r.copyLine(contextLine))
		}
		n++
	}
	return m, err
}

func (r *contextReader) copyLine(line []byte) string {
	const stringHeaderBytes = 16
	line = line[:len(line)-1]
	if r.wholeLines {
		return string(line)
	}
	text := render.TruncateLine(line, 0)
	r.contextBytes += len(text) + stringHeaderBytes
	return text
}
