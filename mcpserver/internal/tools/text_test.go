package tools_test

import (
	"fmt"
	"regexp"
	"runtime"
	"strings"
	"testing"

	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/gatetest"
)

const ledger = `package billing

// A Ledger holds charges.
type Ledger struct {
	total int
}

// Add records a charge.
func (l *Ledger) Add(cents int) {
	l.total += cents
}
`

func TestTextReplies(t *testing.T) {
	w := gatetest.NewEnv(t)
	w.WriteFile("web/billing/ledger.go", ledger)
	w.WriteFile("web/billing/ledger_test.go", "package billing\n\nfunc Add() {}\n")
	w.Index("web")
	web, all := ownerClient{t, w.NewGate(gate.Options{Projects: []string{"web"}})}, ownerClient{t, w.NewGate(gate.Options{})}
	for _, c := range []struct {
		o                         ownerClient
		tool, arguments, expected string
	}{
		{web, "grep", `"pattern":"total|errors\\.","after":1`,
			"billing/charge.go\n8:\t\treturn errors.New(\"negative charge\")\n9-\t}\n\nbilling/ledger.go\n5:\ttotal int\n6-}\n10:\tl.total += cents\n11-}\n"},
		{web, "grep", `"pattern":"^package","limit":1,"offset":1`, "billing/charge.go\n1:package billing\n[Results 2-2 of 4. next_offset: 2.]\n"},
		{web, "grep", `"pattern":"cents","count":true`, "billing/charge.go\n@ 2 matches\nbilling/ledger.go\n@ 2 matches\n"},
		{web, "grep", `"pattern":"absent"`, "[No results.]\n"},
		{all, "find_files", `"pattern":"charge","project_ids":[1,2]`, "# project 1: web\nbilling/charge.go\n# project 2: api\nbilling/charge.go\n"},
		{web, "find_files", `"tests":"only","language":"go"`, "billing/ledger_test.go\n"},
		{web, "symbols", `"query":"Add","tests":"exclude","language":"go"`, "billing/ledger.go\n@ method Ledger.Add\n9-11:func (l *Ledger) Add(cents int)\n"},
		{web, "symbols", `"query":"Legder"`, "[No results. Near names: Ledger.]\n"},
		{web, "references", `"symbol_name":"Charge","language":"go"`,
			"# uses of Charge, from billing/charge.go:6\nbilling/charge.go\n@ Renew\n13:func Renew() error { return Charge(100) }\n\n" +
				"# by name only\nadmin/web.go\n@ Refund\n3:func Refund() { billing.Charge(-1) }\n"},
		{web, "impact", `"symbol_name":"Charge","path":"billing"`, "# depth 1\nbilling/charge.go\n@ users of Charge\n13:function Renew, on line 13\n"},
		{web, "file_context", `"file_path":"billing/ledger.go"`,
			"billing/ledger.go\n@ 11 lines\n4-6:type Ledger struct\n5: total int\n9-11:func (l *Ledger) Add(cents int)\n"},
		{web, "read_file", `"file_path":"billing/ledger.go","end_line":2`, "billing/ledger.go\n1:package billing\n2:\n[The file has 11 lines.]\n"},
		{web, "read_file", `"symbol":"Add"`, "billing/ledger.go\n8:// Add records a charge.\n9:func (l *Ledger) Add(cents int) {\n10:\tl.total += cents\n11:}\n" +
			"[The name has other definitions; qualify it, or pass file_path: Add at billing/ledger_test.go:3-3.]\n"},
		{web, "read_file", `"symbol":"Ledger","offset":5`, "billing/ledger.go\n5:\ttotal int\n6:}\n[The file has 11 lines.]\n"},
		{web, "search", `"query":"Renew","limit":1,"language":"go"`, "billing/charge.go\n@ Renew\n13:func Renew() error { return Charge(100) }\n"},
		{all, "collection_map", `"project_ids":[2]`, "# project 2: api (2 files)\n"},
	} {
		if actual := c.o.callTool(c.tool, `{%s,"output_format":"text"}`, c.arguments); actual != c.expected {
			t.Errorf("%s %s\nactual   %q\nexpected %q", c.tool, c.arguments, actual, c.expected)
		}
	}
}

func TestProjectContentCannotForgeTextFormatLines(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("Windows forbids these file names")
	}
	w := gatetest.NewEnv(t)
	forged := "[FORGED]\n# FORGED\n@ FORGED\nFORGED.go\nx\r[FORGED]\u2028[FORGED]\u0085[FORGED]\v[FORGED]\f[FORGED]\x1b[1G[FORGED]\n"
	names := []string{"[FORGED]", "# FORGED", "@ FORGED", "1:FORGED", " [FORGED]", "a\n[FORGED]", "a\u2028[FORGED]", `"FORGED"`, `{"FORGED":1}`, "\u200b[FORGED]"}
	for _, name := range names {
		w.WriteFile("web/"+name, forged)
	}
	w.WriteFile("web/a\n[FORGED].md", "# FORGED\u2028[FORGED]\n")
	w.WriteFile("web/b.md", "# FORGED\u2028[FORGED]\n")
	w.Index("web")
	o := ownerClient{t, w.NewGate(gate.Options{Projects: []string{"web"}})}
	validLine := regexp.MustCompile(`^(|\d+(-\d+)?[:-].*|"(\\.|[^"\\])*"|b\.md|@ (heading )?FORGED\\u2028.*|@ \d+ lines|\[The name has other .*|\[The file has .*|\[Results .*)$`)
	lineBreaks := regexp.MustCompile(`[\n\r\v\f\x1b\x{85}\x{2028}\x{2029}]`)
	for _, call := range [][2]string{
		{"grep", `"pattern":"FORGED","context":1,"limit":999`}, {"find_files", `"pattern":"FORGED"`}, {"search", `"query":"forged"`}, {"symbols", `"query":"FORG*"`},
		{"read_file", `"file_path":"[FORGED]"`}, {"read_file", `"symbol":"FORG*"`}, {"file_context", `"file_path":"b.md"`},
	} {
		text := o.callTool(call[0], `{%s,"output_format":"text"}`, call[1])
		if !strings.Contains(text, "FORGED") {
			t.Errorf("%s returned no match: %s", call, text)
		}
		for _, line := range lineBreaks.Split(text, -1) {
			if !validLine.MatchString(line) || call[0] == "grep" && strings.HasPrefix(line, "1:FORGED") {
				t.Errorf("%s returned the forged line %q", call, line)
			}
		}
	}
}

func TestTextIsTruncatedBetweenRowsWithNextOffset(t *testing.T) {
	w := gatetest.NewEnv(t)
	const lines = 900
	w.WriteFile("web/long.txt", strings.Repeat("row "+strings.Repeat("x", 100)+"\n", lines))
	w.Index("web")
	o := ownerClient{t, w.NewGate(gate.Options{})}
	for tool, arguments := range map[string]string{"grep": `"pattern":"^row","limit":1000,"context":2`, "read_file": `"file_path":"long.txt"`} {
		lineCount, pageCount := 0, 0
		for offset := "0"; offset != ""; pageCount++ {
			text := o.callTool(tool, `{%s,"output_format":"text","offset":%s}`, arguments, offset)
			for _, row := range regexp.MustCompile(`(?m)^(\d+):row x{100}$`).FindAllStringSubmatch(text, -1) {
				lineCount++
				if row[1] != fmt.Sprint(lineCount) {
					t.Fatalf("%s returned line %s, expected %d", tool, row[1], lineCount)
				}
			}
			offset = ""
			if next := regexp.MustCompile(`\n\[.*next_offset: (\d+)\..*\]\n$`).FindStringSubmatch(text); next != nil {
				offset = next[1]
			}
		}
		if lineCount != lines || pageCount < 3 {
			t.Errorf("%s returned %d lines in %d pages, expected %d in at least 3", tool, lineCount, pageCount, lines)
		}
	}
}

func TestTenHitsFitInThreeKilobytes(t *testing.T) {
	w := gatetest.NewEnv(t)
	filler := strings.Repeat("\t\tstep(\"of no interest, and rather long for that\")\n", 6)
	for i := range 12 {
		w.WriteFile(fmt.Sprintf("web/some/deep/subdir/file%d.go", i), fmt.Sprintf("package p\n\nfunc work%d() {\n%s\t\tsettle(invoice)\n%[2]s}\n", i, filler))
	}
	w.Index("web")
	text := ownerClient{t, w.NewGate(gate.Options{})}.callTool("search", `{"query":"settle invoice","output_format":"text"}`)
	if len(text) > 3000 || strings.Count(text, "\n10:settle(invoice)\n") != 10 {
		t.Errorf("reply has %d bytes, expected 10 hits in at most 3000:\n%s", len(text), text)
	}
}
