package search_test

import (
	"fmt"
	"math/rand/v2"
	"os/exec"
	"strings"
	"testing"

	"tessera/internal/fixture"
	"tessera/search"
)

func TestGrepAgreesWithRipgrep(t *testing.T) {
	if _, err := exec.LookPath("rg"); err != nil {
		fixture.SkipOrFail(t, "ripgrep")
	}
	random := rand.New(rand.NewPCG(3, 9))
	var numbered strings.Builder // every pair of consecutive lines is unique, and some pairs span blocks
	for i := range 5000 {
		fmt.Fprintf(&numbered, "row%d end\n", i)
	}
	p := newTestProject(t, files{
		"fr.txt":    "un été\nsociété\nétés\nété_1\nÉTÉ.\nl’été\n",
		"mixed.txt": "id٤٢ id42 id²\nnon\u00a0breaking\nwide\u3000space\nहिन्दी भाषा\nⅣ Ⓐ a‿b a\u200db\n用户login login用户\nx—y\n",
		"code.go":   "func a() {\n\treturn\n}\n\nfunc b(\n\tx int,\n) {\n}\nfunc c() {} func d() {\n}",
		"rows.txt":  numbered.String(), "random.txt": generateText(random, 1500), "empty.txt": "",
	})
	v := p.openView()
	queries := []search.GrepQuery{
		{Pattern: "été", Word: true, IgnoreCase: true}, {Pattern: "login", Word: true}, {Pattern: "a", Word: true}, {Pattern: "—", Word: true},
		{Pattern: `(?i)RETURN\s+\}`, Multiline: true}, {Pattern: "{\n\treturn", Literal: true, Multiline: true},
	}
	for pattern := range strings.FieldsSeq(`\bété été\b \Bété é\B ^\w+$ ^\w+\W\w+$ id\d\d\x20 id\D non\sbreaking wide\S ^\S+$ [^\W\d]{7} x[\W_]y \bभाषा\b ^\w\W\w\W\w{3}\W\w{3}$ (?i)[\w’]{5}$`) {
		queries = append(queries, search.GrepQuery{Pattern: pattern})
	}
	for pattern := range strings.FieldsSeq(`\{\n\} (?s)func.*?\} \(\s+x ^\n\w \}\n \Afunc \}\z func[^{]*\{$ row0\s[\s\S]*row4999 \bread\s+\w+\b 7\x20end\nrow\d*8`) {
		queries = append(queries, search.GrepQuery{Pattern: pattern, Multiline: true})
	}
	for pattern := range strings.FieldsSeq(`^[a-z&&[^aeiou]]{3} id[\w--\d] id[\d--[0-9]] ^[a-r~~n-z]{2}\b ^[x[é]]. (?i)^[\w--[a-sé]] (?i:x)|^[\pL--é]T
		^[^\w[\s]] ^[]u[s]]. ^[\pL&&[:ascii:]--[a-t]] [--/]$ \x{00e9}\x{0074} [A-[]\.`) {
		queries = append(queries, search.GrepQuery{Pattern: pattern})
	}
	queries = append(queries, search.GrepQuery{Pattern: `row1{ 3, 04 } `})
	for _, q := range queries {
		q.Limit, q.WholeLines = -1, true
		args := []string{"--no-config", "--sort=path", "--with-filename", "--regexp", q.Pattern}
		for flag, isSet := range map[string]bool{"-w": q.Word, "-i": q.IgnoreCase, "-U": q.Multiline, "-F": q.Literal} {
			if isSet {
				args = append(args, flag)
			}
		}
		assertSameOutput := func(flag, actual string) {
			cmd := exec.CommandContext(t.Context(), "rg", append(args, flag)...)
			cmd.Dir = p.Dir
			if expected, _ := cmd.CombinedOutput(); actual != string(expected) {
				t.Errorf("rg %s %q: expected\n%.300s\nactual\n%.300s", flag, args, expected, actual)
			}
		}
		var lines, counts strings.Builder
		matches, err := v.Grep(t.Context(), q)
		fixture.Must(t, err)
		for _, m := range matches.Results {
			fmt.Fprintf(&lines, "%s:%d:%s\n", m.FilePath, m.Line, m.Text)
		}
		assertSameOutput("-n", lines.String())
		counted, err := v.CountMatches(t.Context(), q)
		fixture.Must(t, err)
		for _, c := range counted.Results {
			fmt.Fprintf(&counts, "%s:%d\n", c.FilePath, c.Count)
		}
		assertSameOutput("-c", counts.String())
	}

	// The filter works on blocks, and a match may start in one block and end in the next.
	for i := 1200; i < 1500; i++ {
		page, err := v.Grep(t.Context(), search.GrepQuery{Pattern: fmt.Sprintf("row%d end\nrow%d end", i, i+1), Literal: true})
		if err != nil || len(page.Results) != 2 {
			t.Fatalf("rows %d and %d: page = %+v, error = %v; expected 2 lines", i, i+1, page, err)
		}
	}
}
