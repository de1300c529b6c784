package pattern

import (
	"bytes"
	"context"
	"errors"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"tessera/internal/bitmap"
	"tessera/internal/store/shard"
)

func (n *requirement) String() string {
	join := func(requirements []*requirement, operator string) string {
		texts := make([]string, len(requirements))
		for i, sub := range requirements {
			texts[i] = sub.String()
		}
		return "(" + strings.Join(texts, operator) + ")"
	}
	switch {
	case n == nil:
		return "anything"
	case n.allOf != nil:
		return join(n.allOf, " & ")
	case n.anyOf != nil:
		return join(n.anyOf, " | ")
	}
	return strconv.Quote(n.literal)
}

func TestPlanExtractsRequiredLiterals(t *testing.T) {
	for expression, expected := range map[string]string{
		`ReadAll`:              `"readall"`,
		`(?i)disk`:             `"disk"`,
		`(?i)é`:                `("É" | "é")`,
		`^func \w+Timeout\($`:  `("func " & "timeout(")`,
		`sync\.(RW)?Mutex`:     `("sync.mutex" | "sync.rwmutex")`,
		`gr[ae]y|colou?r.*red`: `(("gray" | "grey") | (("color" | "colour") & "red"))`,
		`(abc)+x*`:             `"abc"`,
		`abc|\d*`:              `anything`,
		`.`:                    `anything`,
	} {
		if actual := mustCompile(t, expression, Options{}).requirement.String(); actual != expected {
			t.Errorf("requirement of %s = %s, expected %s", expression, actual, expected)
		}
	}
}

func mustCompile(t testing.TB, expression string, opts Options) *Pattern {
	t.Helper()
	p, err := Compile(expression, opts)
	if err != nil {
		t.Fatal(err)
	}
	return p
}

func assertMeetsRequirement(t *testing.T, p *Pattern, match string) {
	t.Helper()
	folded := shard.Fold(nil, []byte(match))
	set := bitmap.Full(1)
	if !p.requirement.filterCandidates(set, func(_ bitmap.Bitmap, literal string) bool { return bytes.Contains(folded, []byte(literal)) }) {
		t.Fatalf("match %q violates requirement %s", match, p.requirement)
	}
}

// assertAgreesWithRegexp checks the plan and the matcher against package regexp.
func assertAgreesWithRegexp(t *testing.T, p *Pattern, reference *regexp.Regexp, text string) {
	t.Helper()
	if p.IsMultiline() {
		var actual [][]int
		p.NewMatcher().ForEachMatch([]byte(text), func(start, end int) bool {
			actual = append(actual, []int{start, end})
			assertMeetsRequirement(t, p, text[start:end])
			return true
		})
		if expected := reference.FindAllStringIndex(text, -1); !slices.EqualFunc(actual, expected, slices.Equal) {
			t.Fatalf("matches of %s = %v, expected %v", reference, actual, expected)
		}
		return
	}
	var expected, actual []string
	for line := range strings.SplitSeq(text, "\n") {
		if !reference.MatchString(line) {
			continue
		}
		expected = append(expected, line)
		assertMeetsRequirement(t, p, line)
	}
	p.NewMatcher().ForEachLine([]byte(text+"\n"), func(start, end int) bool {
		actual = append(actual, text[start:end])
		return true
	})
	if !slices.Equal(actual, expected) {
		t.Fatalf("lines matching %s = %.200q, expected %.200q", reference, actual, expected)
	}
}

func TestMatchingIsCorrectAfterStateCacheReset(t *testing.T) {
	const expression = `a[ab]{13}$` // requires one state for each of 8,192 suffixes
	random := rand.New(rand.NewPCG(1, 1))
	text := make([]byte, 50_000)
	for i := range text {
		text[i] = "ab"[random.IntN(2)]
		if i%100 == 99 {
			text[i] = '\n'
		}
	}
	assertAgreesWithRegexp(t, mustCompile(t, expression, Options{}), regexp.MustCompile(expression), string(text))
}

func TestLanesRejectOnlyTextWithoutMatch(t *testing.T) {
	random, fragments := rand.New(rand.NewPCG(2, 2)), []string{"a", "b", "x", "0", "é", "世", " ", "\n"}
	for _, expression := range []string{`[a-x]{6}`, `^[à-ü世]{3}`, `[^ ]{2}[à-ü]{2}[0-9]$`, `^[^0-9]{22,}$`} {
		p, reference, outcomes := mustCompile(t, expression, Options{}), regexp.MustCompile(expression), map[bool]int{}
		m := p.NewMatcher() // reused, so that its transition cache fills
		for range 300 {
			var text strings.Builder
			for range random.IntN(600) {
				text.WriteString(fragments[random.IntN(len(fragments))])
			}
			matches := slices.ContainsFunc(strings.Split(text.String(), "\n"), reference.MatchString)
			if m.dfa.provesNoMatch([]byte(text.String()+"\n")) == matches {
				t.Fatalf("%s: provesNoMatch contradicts package regexp, which returns %v for %q", expression, matches, text.String())
			}
			outcomes[matches]++
		}
		if len(outcomes) != 2 {
			t.Errorf("%s: outcomes = %v, expected both matching and non-matching inputs", expression, outcomes)
		}
	}
}

func TestWordClassAgreesWithWordBoundaries(t *testing.T) {
	for expression, expected := range map[string]bool{`\w`: true, `[\w]`: true, `(?i)[\w]`: true, `[^\W]`: true, `\W`: false, `(?i)[\W]`: false} {
		program := mustCompile(t, expression, Options{}).program
		for r := rune(0); r <= unicode.MaxRune; r += 1 + r>>16 {
			if program.Inst[program.Start].MatchRune(r) != (isWordChar(r) == expected) {
				t.Fatalf("%s disagrees with isWordChar on %U", expression, r)
			}
		}
	}
}

func TestOversizedPatternErrorNamesLimit(t *testing.T) {
	for expression, limit := range map[string]string{
		strings.Repeat(`.{1000}`, 100):                         "20000 instructions",
		strings.Repeat(`(?:ab|cd){1,1000}`, 900):               "20000 instructions",
		strings.Repeat(`a`, 1<<20):                             "20000 instructions",
		"[" + strings.Repeat(`\pL`, 5000) + "]":                "1000 classes",
		strings.Repeat(`[a`, 5000) + strings.Repeat(`]`, 5000): "1000 classes",
		strings.Repeat(`\w`, 8000):                             "1000 classes",
		"(?i)[" + strings.Repeat("B-\U0001e942", 2000) + "]":   "1000 classes",
	} {
		if _, err := Compile(expression, Options{}); !errors.Is(err, ErrTooLarge) || !strings.Contains(err.Error(), limit) {
			t.Errorf("%.30s: error = %v, expected the limit of %s", expression, err, limit)
		}
	}
	mustCompile(t, strings.Repeat(`[a]\w`, 16<<10/5), Options{Literal: true, IgnoreCase: true})
}

// Each of these takes minutes without cancellation.
func TestCancellationStopsMatchingWithinLine(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 1))
	line := make([]byte, 2<<20)
	for i := range line {
		line[i] = "ab"[random.IntN(2)]
	}
	line[len(line)-1] = '\n'
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	acceptAll := func(int, int) bool { return true }
	for expression, run := range map[string]func(*Matcher){
		`a.{1000}.{1000}c`:    func(m *Matcher) { m.ForEachLine(line, acceptAll) },
		`b.{1000}.{1000}c`:    func(m *Matcher) { m.FindExcerptOffset(line) },
		`(?s)a.{1000}.{999}c`: func(m *Matcher) { m.ForEachMatch(line, acceptAll) },
		`(?s)a.*c|a`:          func(m *Matcher) { m.ForEachMatch(line, acceptAll) },
	} {
		m := mustCompile(t, expression, Options{Multiline: true}).NewMatcher()
		m.SetContext(ctx)
		run(m)
		if !errors.Is(m.Err(), context.Canceled) {
			t.Errorf("%s: error = %v, expected context.Canceled", expression, m.Err())
		}
	}
}

func TestDFAMemoryIsBounded(t *testing.T) {
	m := mustCompile(t, `.{1000}.{900}x`, Options{}).NewMatcher()
	m.ForEachLine(append(bytes.Repeat([]byte("a"), 2000), '\n'), func(int, int) bool { return true })
	threadCount := 0
	for _, s := range m.dfa.states {
		threadCount += len(s.threads)
	}
	if threadCount == 0 || threadCount > maxThreads+2000 {
		t.Errorf("thread count = %d, expected 1 to %d", threadCount, maxThreads+2000)
	}
}

func FuzzPlanAndMatch(f *testing.F) {
	const text = "func Read(p []byte)\n\n  KELVIN \u212aelvin ſtop\nΣίσυφος 用户 x_1\nab"
	for _, expression := range []string{
		`Read\(`, `read\(`, `ſtop`, `ab\n`, `^$`, `(?i)kelvin s`, `(?i)σΊΣ`, `\bx_\d\b`, `\Aab\z`, `b\na`, `[^a]$`, `(a|用)+.`, `\B`, `[^\x00-\x{10FFFF}]`,
		`(?s)f.*?\n\n`, `\s*`, `b\z`, `[]\w-]+`, `[^]\d]`, `[[:alpha:]\s]+`, `\Q\w\E|\\w`, `[[\W]`, `[\s-z]`,
		`[^[]*]`, `[\w--[a-f]&&\pL]`, `\<x_\b{end-half}`, `\x{0061}`,
	} {
		f.Add(expression, text, false)
		f.Add(expression, text, true)
	}
	perlClass := regexp.MustCompile(`\\[bBwWdDsS]`)
	ripgrepSyntax := regexp.MustCompile(`(?s)\\[<>]|\\b\{|\{[\d,]* |[{,]0\d|\[.*(--|&&|~~|\[[^:].*\].*\]|\[:.*\].*\].*\])`)
	f.Fuzz(func(t *testing.T, expression, text string, multiline bool) {
		p, err := Compile(expression, Options{Multiline: multiline})
		if ripgrepSyntax.MatchString(expression) { // package regexp parses these differently
			return
		}
		expression = strings.ReplaceAll(norm.NFC.String(expression), "\r\n", "\n")
		if _, expected := regexp.Compile(expression); (err == nil) != (expected == nil) && !errors.Is(err, ErrTooLarge) {
			t.Fatalf("%q: error = %v, expected %v", expression, err, expected)
		}
		if perlClass.MatchString(expression) { // package regexp defines these only for ASCII
			text = strings.Map(func(r rune) rune {
				if r >= utf8.RuneSelf || r == '\v' {
					return -1
				}
				return r
			}, text)
		}
		if reference, _ := regexp.Compile("(?m)" + expression); err == nil && reference != nil && utf8.ValidString(text) {
			assertAgreesWithRegexp(t, p, reference, text)
		}
	})
}
