package grepdiff

import (
	"regexp"
	"strings"

	"tessera/cmd/tessera-bench/internal/corpus"
	"tessera/internal/toolapi"
)

// fixedPatterns contains 74 corpus-independent regular expressions, grouped by kind and separated by spaces.
var fixedPatterns = [][2]string{
	{"one or two characters", `@ ~ Q \$ \? zq Jx 0x qu _Z (?i)zz`},
	{"punctuation", `\)\)\)\) <<= \.\.\. \[\]\[\] \\\\ &\^ /\*\* "" ->|=> \{\} !!`},
	{"anchors", `^\s+$ ^# ;$ ^\}\)$ ^[A-Z]+$ ^.$ ^.{200,}$ [\t\x20]$ ^\t{9} ^(?:ab|cd)|yz$ \bx\b\W+\by\b`},
	{"classes", `\d{10} [A-F0-9]{16} \w{45} \d+\.\d+\.\d+\.\d+ [aeiou]{4} [^\x00-\x7f] \S{120} [[:upper:]]{5}[[:digit:]]{2} \D\d\D\d\D\d\D\d \s{60}\S [xX][0-9a-f]{9,12}\b`},
	{"repeats and options", `colou?r (ab){2,} (?:re|un)?lock(?:ed|ing)?\( a{3,5}b (foo|bar)+baz err.{0,3}nil.*err BUG|NOTE|XXX (read|write)(At|To|From)?\( x*y*zzz (?i:http)S (a|b|)cdef https?://\S+`},
	{"non-ASCII", `é ü|ö|ä 世界 [α-ω] \p{Han} \p{Cyrillic}{2} — [“”] µ|μ \x{FFFD} [\x{10000}-\x{10FFFF}] .界`},
	{"Unicode case", `(?i)É (?i)σ (?i)straße (?i)\x{212A}elvin (?i)ſeek (?i)привет`},
}

// generatePatterns returns 200 greps: fixedPatterns, and 126 derived from v.
func generatePatterns(v *corpus.Vocabulary) (queries []grepQuery) {
	add := func(kind string, args toolapi.GrepArgs) { queries = append(queries, grepQuery{Kind: kind, Args: args}) }
	for _, group := range fixedPatterns {
		for pattern := range strings.FieldsSeq(group[1]) {
			add(group[0], toolapi.GrepArgs{Pattern: pattern})
		}
	}
	const countPerKind = 9
	for i := range countPerKind {
		rare, other, common, call := v.Rare[i], v.Rare[countPerKind+i], v.Common[i], v.Calls[i]
		add("identifier", toolapi.GrepArgs{Pattern: rare, Literal: true})
		add("identifier", toolapi.GrepArgs{Pattern: common})
		add("part of a word", toolapi.GrepArgs{Pattern: other[2:7]})
		add("part of a word", toolapi.GrepArgs{Pattern: call[len(call)-3:] + "(", Literal: true})
		add("whole word", toolapi.GrepArgs{Pattern: v.Common[countPerKind+i], Word: true})
		add("whole word", toolapi.GrepArgs{Pattern: strings.ToUpper(call) + "|" + rare[1:], Word: true, IgnoreCase: true})
		add("case-insensitive", toolapi.GrepArgs{Pattern: strings.ToLower(other), Literal: true, IgnoreCase: true})
		add("case-insensitive", toolapi.GrepArgs{Pattern: strings.ToUpper(v.Phrases[i]), IgnoreCase: true})
		add("line", toolapi.GrepArgs{Pattern: v.Lines[i], Literal: true})
		add("line", toolapi.GrepArgs{Pattern: `^\s*` + regexp.QuoteMeta(v.Lines[countPerKind+i]) + `$`})
		add("alternation", toolapi.GrepArgs{Pattern: rare + "|" + call + `\(|` + v.Phrases[countPerKind+i]})
		add("wildcards", toolapi.GrepArgs{Pattern: strings.Replace(v.Pairs[i], " ", ".*", 1)})
		add("wildcards", toolapi.GrepArgs{Pattern: `\b` + call[:3] + `\w*.` + call[6:]})
		add("absent", toolapi.GrepArgs{Pattern: rare[:5] + other[3:]})
	}
	return queries
}

type grepQuery struct {
	Kind string
	Args toolapi.GrepArgs
}
