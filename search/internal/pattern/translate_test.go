package pattern

import (
	"strings"
	"testing"
)

// The expected lines are the output of ripgrep 15, except for the last group. Versions before 14 lack these word boundaries.
func TestRipgrepSyntaxMatchesExpectedLines(t *testing.T) {
	const text = "port\n<port>\nexport\nports\néport\na-b\n-\nx[1]\n"
	for expression, expected := range map[string]string{
		`\<port\>`:                    "port <port>",
		`\b{start}port\b{end}`:        "port <port>",
		`\<port`:                      "port <port> ports",
		`port\>`:                      "port <port> export éport",
		`\>port|port\<`:               "",
		`(\<[ab]\>-?){2}`:             "a-b",
		`\b{start-half}-\b{end-half}`: "-",
		`\>-\<`:                       "a-b",
		`(?i)\<PORT\>$`:               "port",
		`[\w&&\W]`:                    "",
		`^[[\s\S]--[a-z<]]`:           "éport -",

		// ripgrep rejects these, so they keep their RE2 meaning.
		`[\<]port`:  "<port>",
		`\Q<\Eport`: "<port>",
		`x[[]1[]]`:  "x[1]",
		`^x[^[]*]`:  "",
	} {
		var lines []string
		mustCompile(t, expression, Options{}).NewMatcher().ForEachLine([]byte(text), func(start, end int) bool {
			lines = append(lines, text[start:end])
			return true
		})
		if actual := strings.Join(lines, " "); actual != expected {
			t.Errorf("lines matching %s = %q, expected %q", expression, actual, expected)
		}
	}
}
