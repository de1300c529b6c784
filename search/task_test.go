package search_test

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"strings"
	"testing"

	"tessera/internal/fixture"
	"tessera/search"
)

// formatPythonMethod returns a method that is long enough to be a separate chunk.
func formatPythonMethod(name, body string) string {
	return "    def " + name + "(self):\n        " + body + "\n" + strings.Repeat("        step()\n", 15) + "\n"
}

func listHitLocations(hits []search.Hit) (locations []string) {
	for _, hit := range hits {
		locations = append(locations, hit.FilePath+" "+hit.Symbol)
	}
	return locations
}

const refundReport = `Refunds are "sometimes doubled" by the Ledger
### Steps to reproduce
A refund that is retried is entered twice in the ledger.`

func TestTaskRanksSourceFunctionFirst(t *testing.T) {
	requireGrammars(t)
	reportAsComment := "# " + strings.ReplaceAll(refundReport, "\n", "\n# ") + "\n"
	p := newTestProject(t, files{
		"shop/ledger.py": "class Ledger:\n    \"\"\"A ledger, in which a refund that is retried is entered.\"\"\"\n" + strings.Repeat("    x = 0\n", 30) +
			formatPythonMethod("close", "flush()") + formatPythonMethod("enter", "self.rows.append(refund)"),
		"docs/ledger.md":             refundReport,
		"tests/test_ledger.py":       reportAsComment + "class LedgerTest:\n" + formatPythonMethod("test_refund", "enter(refund)"),
		"shop/locale/de/ledger.py":   reportAsComment,
		"shop/_vendor/old/ledger.py": reportAsComment + "class Book:\n" + formatPythonMethod("enter", "refund()"),
		"deploy/ledger.yaml":         reportAsComment,
	})
	for _, text := range []string{refundReport, strings.ReplaceAll(refundReport, "\n", "\r\n")} {
		page := p.runSearch(search.SearchQuery{Text: text})
		if actual := listHitLocations(page.Results); len(actual) < 6 || actual[0] != "shop/ledger.py Ledger.enter" || page.Notes != nil {
			t.Errorf("hits = %q, notes = %q; expected at least 6 hits with Ledger.enter first, and no note", actual, page.Notes)
		}
	}
	if actual := listHitPaths(p.runSearch(search.SearchQuery{Text: "Mend the wording of docs/ledger.md\nIt says refund."}).Results); actual[0] != "docs/ledger.md" {
		t.Errorf("paths = %q, expected docs/ledger.md first, as the title names it", actual)
	}
}

func TestTaskFindsNamedSetting(t *testing.T) {
	requireGrammars(t)
	p := newTestProject(t, files{
		"conf.py":   "DEBUG = False\nUPLOAD_MODE = None\n",
		"upload.py": "class Upload:\n" + formatPythonMethod("save", "write()"),
	})
	hits := p.runSearch(search.SearchQuery{Text: "Default UPLOAD_MODE to 0o644\nIt is None today."}).Results
	fixture.AssertElements(t, "first hit", listHitLocations(hits[:1]), "conf.py UPLOAD_MODE")
}

func TestStackTraceFindsInnermostProjectFrame(t *testing.T) {
	requireGrammars(t)
	content := files{}
	for _, dir := range []string{"bank", "a"} { // the second is a distractor that would win a tie
		content["shop/"+dir+"/card.go"] = formatGoFile(formatGoFunc("Open", "x()"), formatGoFunc("Charge", "x()"))
		content["src/"+dir+"/card.ts"] = "function open() { x() }\nfunction charge() {\n  x()\n}\n"
		content["src/main/java/shop/"+dir+"/Card.java"] = "class Card {\n  void open() { x(); }\n  void charge() { x(); }\n}\n"
	}
	content["Pay/Till.cs"] = "class Till {\n  void Debit() { X(); }\n}\n"
	content["Pay/Account.cs"] = "class Account {\n  void Debit() { X(); }\n}\n"
	p := newTestProject(t, content)
	for trace, expected := range map[string]string{
		"runtime.gopanic(0x1)\n\t/go/src/runtime/panic.go:9 +0x1\nx.org/shop/bank.Charge(0x1)\n\t/build/shop/bank/card.go:900 +0x1\n" +
			"x.org/shop/a.Open(0x1)\n\t/build/shop/a/card.go:4 +0x1": "shop/bank/card.go Charge",
		"    at /app/out/bank/card.js:3:3":         "src/bank/card.ts charge",
		"\tat shop.bank.Card.charge(Card.java:70)": "src/main/java/shop/bank/Card.java Card.charge",
		"   at Pay.Till.Debit(Int32 total)":        "Pay/Till.cs Till.Debit",
	} {
		hits := p.runSearch(search.SearchQuery{Text: "It crashes\n" + trace, Explain: true}).Results
		if len(hits) == 0 || listHitLocations(hits)[0] != expected || !slices.ContainsFunc(hits[0].Explain, func(r search.ScoreComponent) bool { return r.Signal == "trace" }) {
			t.Errorf("%s\nhits = %q, expected %s first with a trace component", trace, listHitLocations(hits), expected)
		}
	}
}

func TestTaskPagesAreConsistentAndReportFileLimit(t *testing.T) {
	content := files{}
	for i := range 45 {
		content[fmt.Sprintf("x%d.go", i)] = formatGoFile(formatGoFunc("renew", strings.Repeat("lease();", 1+i%7)), "func a() { lease() }\nfunc b() { lease() }\n")
	}
	p := newTestProject(t, content)
	q := search.SearchQuery{Text: "Leases expire\nThey are not renewed.", Limit: -1}
	fullPage := p.runSearch(q)
	if locations := listHitLocations(fullPage.Results); len(slices.Compact(slices.Sorted(slices.Values(locations)))) != 120 || len(locations) != 120 || len(fullPage.Notes) != 1 {
		t.Fatalf("%d hits and notes %q, expected each function of 40 files once, and a note", len(locations), fullPage.Notes)
	}
	for q.Limit = 7; q.Offset < 120; q.Offset += q.Limit {
		if actual, expected := p.runSearch(q).Results, fullPage.Results[q.Offset:min(q.Offset+q.Limit, 120)]; fmt.Sprint(actual) != fmt.Sprint(expected) {
			t.Fatalf("page at offset %d = %v, expected %v", q.Offset, actual, expected)
		}
	}
}

func TestOutOfScopeFilesDoNotAffectTaskScores(t *testing.T) {
	inScopeFiles := files{"pub/lease.go": formatGoFile(formatGoFunc("RenewLease", "extend()"), formatGoFunc("extend", "lease()")), "pub/b.go": formatGoFile(formatGoFunc("b", "renew()"))}
	allFiles := files{
		"deal/lease.go": formatGoFile(formatGoFunc("RenewLease", "lease(secretly)"), formatGoFunc("extend", "renew()")), "deal/lease_test.go": formatGoFile(formatGoFunc("a", "lease()")),
		"x/pub/lease.go": formatGoFile(formatGoFunc("RenewLease", "lease()")),
	}
	maps.Copy(allFiles, inScopeFiles)
	q := search.SearchQuery{Explain: true, Text: "RenewLease fails secretly in lease.go\np.extend(0x1)\n\t/x/pub/lease.go:4 +0x1\n   at p.RenewLease()"}
	page, err := newTestProject(t, allFiles).openView("pub/**").Search(t.Context(), q)
	fixture.Must(t, err)
	if actual, expected := fmt.Sprint(page), fmt.Sprint(newTestProject(t, inScopeFiles).runSearch(q)); actual != expected || len(page.Results) == 0 {
		t.Errorf("page with out-of-scope files = %s, expected %s", actual, expected)
	}
}

func TestOversizedTaskIsTruncatedAndCancellable(t *testing.T) {
	p := newTestProject(t, files{"a.go": formatGoFile(formatGoFunc("a", "other()")), "z.go": formatGoFile(formatGoFunc("a", `fail("the lease was lost")`))})
	var text strings.Builder
	for i := 0; text.Len() < 120<<10; i++ {
		fmt.Fprintf(&text, "\n10:00:00 INFO other %[1]d\nname%[1]d.Call%[1]d \"x%[1]d/y.go\"\n  at a.B.c%[1]d(B.java:%[1]d)", i)
	}
	q := search.SearchQuery{Text: "It stops" + text.String() + "\nError: the lease was lost"}
	if page := p.runSearch(q); len(page.Results) == 0 || page.Results[0].FilePath != "z.go" || page.Notes != nil {
		t.Errorf("page for an error after a long log = %+v, expected z.go first", page)
	}
	q.Text += strings.Repeat("é", 10<<10)
	fixture.AssertElements(t, "notes", p.runSearch(q).Notes, "Only the first 128 KiB of the query were read.")
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := p.openView().Search(ctx, q); !errors.Is(err, context.Canceled) {
		t.Errorf("error = %v, expected context.Canceled", err)
	}
	if page := p.runSearch(search.SearchQuery{Text: "?\n!"}); len(page.Results) > 0 {
		t.Errorf("page for a task with no word = %+v, expected no hit", page)
	}
}
