package search_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"math/rand/v2"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"
	"unicode/utf8"

	"tessera/internal/fixture"
	"tessera/search"
)

var vocabulary = strings.Fields(`read Read READER buf_len bufLen x y ab 42 0x1F ( ) {} := -> ... \ * [i] é É straße
	ΣΊΣΥΦΟΣ σίσυφος привет 用户 kelvin Kelvin ſize size`)

func generateText(random *rand.Rand, lines int) string {
	var text strings.Builder
	for range lines {
		for range random.IntN(9) {
			text.WriteString(vocabulary[random.IntN(len(vocabulary))] + []string{" ", "", "\t", "_"}[random.IntN(4)])
		}
		if random.IntN(8) == 0 {
			fmt.Fprintf(&text, "id%d", random.IntN(1000)) // rare enough for the block filter to eliminate blocks
		}
		text.WriteByte('\n')
	}
	return text.String()
}

func generatePattern(random *rand.Rand, depth int) string {
	generateSubpattern := func() string { return generatePattern(random, depth-1) }
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	switch n := random.IntN(10); {
	case depth > 0 && n < 3:
		return generateSubpattern() + generateSubpattern()
	case depth > 0 && n < 5:
		return "(" + generateSubpattern() + "|" + generateSubpattern() + ")"
	case depth > 0 && n < 6:
		return "(" + generateSubpattern() + ")" + pick("?", "*", "+", "{2}")
	case n < 7:
		return pick(`^`, `$`, `.`, `.*`, `\w+`, `\s`, `\d`, `[a-c]`, `[^a-z ]`, `\pL`, `[éß]`, ` `)
	case n < 8:
		return fmt.Sprint("id", random.IntN(1000))
	}
	word := []rune(pick(vocabulary...))
	start := random.IntN(len(word))
	return regexp.QuoteMeta(string(word[start : start+1+random.IntN(len(word)-start)]))
}

func scanWithRegexp(content files, q search.GrepQuery) (lines []string) {
	expression := strings.ReplaceAll(q.Pattern, `\w`, `[\pL\d_]`)
	if q.IgnoreCase {
		expression = "(?i:" + expression + ")"
	}
	if q.Word {
		expression = `(^|[^\pL\d_])(` + expression + `)($|[^\pL\d_])`
	}
	re := regexp.MustCompile(expression)
	for _, path := range slices.Sorted(maps.Keys(content)) {
		for i, line := range slices.Collect(strings.Lines(content[path])) {
			line = strings.TrimSuffix(line, "\n")
			if re.MatchString(line) {
				lines = append(lines, fmt.Sprintf("%s:%d:%s", path, i+1, line))
				if q.FirstOnly {
					break
				}
			}
		}
	}
	return lines
}

func TestGrepEqualsFullScan(t *testing.T) {
	random := rand.New(rand.NewPCG(2, 7))
	content := files{"empty.txt": "", "unended.txt": "read x", "long.txt": strings.ReplaceAll(generateText(random, 2500), "\n", " ")}
	p := newTestProject(t, content)
	// Several updates create interleaved shards that contain deleted files.
	for round := range 3 {
		for range 14 >> round {
			path := fmt.Sprintf("d%d/f%d.txt", random.IntN(3), random.IntN(6))
			content[path] = generateText(random, 1<<random.IntN(12))
			p.Write(path, content[path])
		}
		p.updateIndex()
	}
	v := p.openView()
	for range 250 {
		q := search.GrepQuery{
			Pattern: generatePattern(random, 3), WholeLines: true,
			IgnoreCase: random.IntN(3) == 0, Word: random.IntN(5) == 0, FirstOnly: random.IntN(6) == 0,
		}
		expected := scanWithRegexp(content, q)
		for _, filter := range []search.Filter{{Limit: -1}, {Offset: random.IntN(len(expected) + 2), Limit: 1 + random.IntN(5)}} {
			q.Filter = filter
			page, err := v.Grep(t.Context(), q)
			fixture.Must(t, err)
			var actual []string
			for _, m := range page.Results {
				actual = append(actual, fmt.Sprintf("%s:%d:%s", m.FilePath, m.Line, m.Text))
			}
			expectedPage := expected[min(filter.Offset, len(expected)):]
			expectsMore := filter.Limit > 0 && len(expectedPage) > filter.Limit
			if expectsMore {
				expectedPage = expectedPage[:filter.Limit]
			}
			if !slices.Equal(actual, expectedPage) || page.HasMore != expectsMore || page.Total != len(expected) {
				t.Fatalf("%+v: %d lines of %d, HasMore %v; expected %d of %d, HasMore %v", q, len(actual), page.Total, page.HasMore, len(expectedPage), len(expected), expectsMore)
			}
		}
	}
}

func TestGrepContextStopsAtFileBoundary(t *testing.T) {
	v := newTestProject(t, files{"a.txt": "other\n", "b.txt": "one\na.b(\nthree\nfour\nfive\n"}).openView()
	page, err := v.Grep(t.Context(), search.GrepQuery{Pattern: "a.b(", Literal: true, Context: 2})
	fixture.Must(t, err)
	if len(page.Results) != 1 {
		t.Fatalf("results = %+v, expected one match", page.Results)
	}
	fixture.AssertElements(t, "before", page.Results[0].Before, "one")
	fixture.AssertElements(t, "after", page.Results[0].After, "three", "four")
}

func TestLongLineIsTruncatedAroundMatch(t *testing.T) {
	filler := strings.Repeat("é, ", 60_000)
	p := newTestProject(t, files{"min.js": filler + "needleInside" + filler})
	page, err := p.openView().Grep(t.Context(), search.GrepQuery{Pattern: "needleIns"})
	fixture.Must(t, err)
	for _, text := range []string{page.Results[0].Text, p.runSearch(search.SearchQuery{Text: "needle"}).Results[0].Snippet} {
		if len(text) > 500 || !strings.Contains(text, "needleInside") || !utf8.ValidString(text) {
			t.Errorf("excerpt has %d bytes, expected at most 500 of valid UTF-8 around the match: %.600s", len(text), text)
		}
	}
}

func TestInvalidPatternErrorIncludesHint(t *testing.T) {
	v := newTestProject(t, files{"a.txt": "a"}).openView()
	for pattern, hint := range map[string]string{"open(": "literal", `(?<=a)b`: "literal", "": "empty", `(\w`: "`(\\w`", strings.Repeat(".{1000}", 100): "limit of 20000"} {
		if _, err := v.Grep(t.Context(), search.GrepQuery{Pattern: pattern}); !errors.Is(err, search.ErrInvalid) || !strings.Contains(err.Error(), hint) {
			t.Errorf("%q: error = %v, expected ErrInvalid that mentions %s", pattern, err, hint)
		}
	}
}

func TestFilterMatchingNoFileAddsNote(t *testing.T) {
	v := newTestProject(t, files{"src/a.txt": "a"}).openView()
	for path, noteCount := range map[string]int{"src": 0, "scr": 1} {
		if page, err := v.Grep(t.Context(), search.GrepQuery{Pattern: "b", Path: path}); err != nil || len(page.Notes) != noteCount {
			t.Errorf("path %s: notes = %q, error = %v; expected %d notes", path, page.Notes, err, noteCount)
		}
	}
}

func TestDeadlineReturnsPartialPageAndCancellationFails(t *testing.T) {
	v := newTestProject(t, files{"a.txt": "word"}).openView()
	expired, cancel := context.WithDeadline(t.Context(), time.Now())
	defer cancel()
	page, err := v.Grep(expired, search.GrepQuery{Pattern: "word"})
	if err != nil || !page.IsPartial || len(page.Notes) != 1 || len(page.Results) != 0 {
		t.Errorf("grep after the deadline: page = %+v, error = %v; expected a partial page", page, err)
	}
	if hits, err := v.Search(expired, search.SearchQuery{Text: "word"}); err != nil || !hits.IsPartial {
		t.Errorf("search after the deadline: page = %+v, error = %v; expected a partial page", hits, err)
	}
	canceled, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := v.Grep(canceled, search.GrepQuery{Pattern: "word"}); !errors.Is(err, context.Canceled) {
		t.Errorf("grep after cancellation: error = %v, expected context.Canceled", err)
	}
}

func TestDeadlineWithinLineReturnsEarlierMatches(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	longLine := make([]byte, 1_000_000) // matching it would take minutes
	for i := range longLine {
		longLine[i] = "ab "[random.IntN(3)]
	}
	p := newTestProject(t, files{"a.txt": "found\n", "b.txt": string(longLine), "c.txt": "found\n"})
	for _, pattern := range []string{"found|a" + strings.Repeat(".{1000}", 3) + "[c-z]", "found|a(?s)" + strings.Repeat(".{1000}", 3) + `\n?[c-z]`} {
		grep := func(v *search.View, timeout time.Duration) search.Page[search.Match] {
			ctx, cancel := context.WithTimeout(t.Context(), timeout)
			defer cancel()
			page, err := v.Grep(ctx, search.GrepQuery{Pattern: pattern})
			fixture.Must(t, err)
			return page
		}
		var page search.Page[search.Match]
		for timeout := 20 * time.Millisecond; len(page.Results) == 0 && timeout < time.Minute; timeout *= 2 {
			page = grep(p.openView(), timeout)
		}
		if !page.IsPartial || len(page.Notes) != 1 || page.Total != 0 || len(page.Results) != 1 || page.Results[0].FilePath != "a.txt" {
			t.Errorf("page = %+v, expected a partial page with only the first line", page)
		}
		if page := grep(p.openView("a.txt", "c.txt"), time.Minute); page.IsPartial || len(page.Results) != 2 {
			t.Errorf("page = %+v, expected 2 matches; an out-of-scope file must not consume the time limit", page)
		}
	}
}

func TestContextLimitEndsPageEarly(t *testing.T) {
	v := newTestProject(t, files{"a.txt": strings.Repeat("x\n", 50_000)}).openView()
	page, err := v.Grep(t.Context(), search.GrepQuery{Pattern: "x", Context: 1 << 30, Offset: 9000, Limit: 1000})
	fixture.Must(t, err)
	if n := len(page.Results); n == 0 || n > 10 || !page.HasMore || page.Results[0].Line != 9001 || page.Total != 50_000 {
		t.Errorf("%d results of %d, HasMore %v; expected 1 to 10 of 50000, HasMore true", n, page.Total, page.HasMore)
	}
}

func TestGrepInLargeCorpusStopsAtFullPage(t *testing.T) {
	content := files{}
	for i := range 9 {
		content[fmt.Sprint(i, ".txt")] = strings.Repeat("x"+strings.Repeat(" ", 98)+"\n", 10_000)
	}
	page, err := newTestProject(t, content).openView().Grep(t.Context(), search.GrepQuery{Pattern: "x", Offset: 29_999, Limit: 2})
	fixture.Must(t, err)
	if len(page.Results) != 2 || page.Results[0].Line != 10_000 || page.Results[1].FilePath != "3.txt" || !page.HasMore || page.Total != 0 {
		t.Errorf("page = %+v, expected 2 matches, HasMore and no total", page)
	}
}

func TestFiltersCombine(t *testing.T) {
	p := newTestProject(t, files{
		"a/x.go": "", "a/x_test.go": "", "ab/x.py": "", "b/a/y.rs": "", "cafe\u0301/z.go": "", "examples/tests/data.py": "", "examples/use.py": "",
	})
	for _, c := range []struct {
		filter   search.Filter
		expected string
	}{
		{search.Filter{Path: "a", Paths: []string{"*.rs", p.Path("examples/use.py")}}, "a/x.go a/x_test.go b/a/y.rs examples/use.py"},
		{search.Filter{Paths: []string{"./caf\u00e9", "ab/x.py"}}, "ab/x.py cafe\u0301/z.go"},
		{search.Filter{Tests: "only"}, "a/x_test.go examples/tests/data.py"},
		{search.Filter{Tests: "exclude", Language: "py, rust"}, "ab/x.py b/a/y.rs examples/use.py"},
	} {
		page, err := p.openView().FindFiles(t.Context(), search.FilesQuery{Filter: c.filter})
		fixture.Must(t, err)
		var actual []string
		for _, f := range page.Results {
			actual = append(actual, f.FilePath)
		}
		fixture.AssertElements(t, fmt.Sprintf("%+v", c.filter), actual, strings.Fields(c.expected)...)
	}
}
