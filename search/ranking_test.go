package search_test

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	"tessera/internal/fixture"
	"tessera/search"
)

// padding makes a function long enough to be a separate chunk.
var padding = strings.Repeat("\tstep()\n", 30)

// longPadding puts the statements before and after it into separate chunks.
var longPadding = "\n" + strings.Repeat(padding, 40)

func formatGoFunc(name, body string) string {
	return "func " + name + "() {\n\t" + body + "\n" + padding + "}\n\n"
}

func formatGoFile(funcs ...string) string { return "package p\n\n" + strings.Join(funcs, "") }

// In each case only the signal puts the expected file at its rank: without the signal, another file has that rank.
var signalCases = map[string]struct {
	query, expected string
	rank            int
	content         files
}{
	"text": {"lease renewal", "z.go", 0, files{
		"a.go": formatGoFile(formatGoFunc("a", "lease()"), formatGoFunc("b", "renewal()")),
		"z.go": formatGoFile(formatGoFunc("a", "lease(renewal)"), formatGoFunc("b", "other()")),
	}},
	"whole_file": {"lease", "z.go", 0, files{
		"a.go": formatGoFile(formatGoFunc("a", "other()"), formatGoFunc("b", "lease()")),
		"z.go": formatGoFile(formatGoFunc("a", "lease()"), formatGoFunc("b", "lease()")),
	}},
	"symbol_words": {"renewing leases", "z.go", 0, files{
		"a.go": formatGoFile(formatGoFunc("run", "renewOldLease(); renewOldLease()")),
		"z.go": formatGoFile(formatGoFunc("renewOldLease", "run(); run()")),
	}},
	"path_words": {"billing totals", "z/billing/sum.go", 0, files{
		"a/shipping/sum.go": formatGoFile(formatGoFunc("a", "total(billing)")),
		"z/billing/sum.go":  formatGoFile(formatGoFunc("a", "total(billing)")),
	}},
	"file_name": {"cache", "z/cache.go", 0, files{
		"a/cache_metrics_export.go": formatGoFile(formatGoFunc("a", "cache()")),
		"z/cache.go":                formatGoFile(formatGoFunc("a", "cache()")),
	}},
	"defines": {"OpenLedger", "z.go", 0, files{
		"a.go": formatGoFile(formatGoFunc("openLedgerTwice", "OpenLedger(); OpenLedger()")),
		"z.go": formatGoFile(formatGoFunc("OpenLedger", "run()")),
	}},
	"message": {"order 17: card was declined by the bank", "z.go", 0, files{
		"bank/card.go": formatGoFile(formatGoFunc("declineOrder", "bank.decline(card, order)")),
		"z.go":         formatGoFile(formatGoFunc("pay", `fail("order %d: card was declined by the bank", n)`)),
	}},
	"trace": {"It crashes\n\t/src/z/pay.go:4 +0x1", "z/pay.go", 0, files{
		"a/pay.go": formatGoFile(formatGoFunc("a", "crash()")),
		"z/pay.go": formatGoFile(formatGoFunc("a", "crash()")),
	}},
	// The files have the same chunks, but only z.go has both words in one function.
	"body_words": {"Leases are lost\nAfter a restart.", "z.go", 0, files{
		"a.go": formatGoFile(formatGoFunc("a", "// lease"+longPadding+"// other"), formatGoFunc("b", "// other"+longPadding+"// restart")),
		"z.go": formatGoFile(formatGoFunc("a", "// lease"+longPadding+"// restart"), formatGoFunc("b", "// other"+longPadding+"// other")),
	}},
	"called": {"RenewLease is slow\nIt waits.", "z.go", 1, files{
		"a.go": formatGoFile(formatGoFunc("other", "wait(slow)")),
		"m.go": formatGoFile(formatGoFunc("RenewLease", "extend()")),
		"z.go": formatGoFile(formatGoFunc("extend", "wait(slow)")),
	}},
	"uses": {"It is wrong\nSee maxRetry.", "z.go", 0, files{
		"a.go": formatGoFile(formatGoFunc("a", "// maxRetry")),
		"z.go": formatGoFile(formatGoFunc("a", "_ = maxRetry")),
	}},
	"tests": {"Leases are lost\nAfter a restart.", "zone.go", 0, files{
		"area.go":      formatGoFile(formatGoFunc("a", "lease()")),
		"zone.go":      formatGoFile(formatGoFunc("a", "lease()")),
		"zone_test.go": formatGoFile(formatGoFunc("a", "lease(restart)")),
	}},
	"function": {"Leases are lost\nAfter a restart.", "z.go", 0, files{
		"a.go": formatGoFile("// A lease is lost.\n"),
		"z.go": formatGoFile("func a() { lease(lost, more, more, more) }\n"),
	}},
	"size": {"Leases are lost\nAfter a restart.", "z.go", 0, files{
		"a.go": formatGoFile(formatGoFunc("a", "lease()")),
		"z.go": formatGoFile(formatGoFunc("a", "lease()"+strings.Repeat("\n\tx()", 50))),
	}},
	"role": {"retry backoff", "z.go", 0, files{
		"a_test.go": formatGoFile(formatGoFunc("a", "retry(backoff); retry(backoff)")),
		"z.go":      formatGoFile(formatGoFunc("a", "retry(backoff)")),
	}},
	"variety": {"lease", "z.go", 1, files{
		"a.go": formatGoFile(formatGoFunc("a", "lease()"), formatGoFunc("b", "lease()")),
		"z.go": formatGoFile(formatGoFunc("a", "lease()"), formatGoFunc("b", "other()")),
	}},
}

func TestEachSignalDeterminesRankInItsCase(t *testing.T) {
	for _, signal := range search.ListSignals() {
		t.Run(signal, func(t *testing.T) {
			c, ok := signalCases[signal]
			if !ok {
				t.Fatal("signalCases has no entry for this signal")
			}
			p := newTestProject(t, c.content)
			if actual := listHitPaths(p.runSearch(search.SearchQuery{Text: c.query}).Results); slices.Index(actual, c.expected) != c.rank {
				t.Errorf("paths = %q, expected %s at rank %d", actual, c.expected, c.rank)
			}
			if actual := listHitPaths(p.runSearch(search.SearchQuery{Text: c.query, Without: []string{signal}}).Results); slices.Index(actual, c.expected) == c.rank {
				t.Errorf("paths = %q with the signal disabled, so the case does not test it", actual)
			}
		})
	}
}

func TestSearchRanksExpectedFileFirst(t *testing.T) {
	p := newTestProject(t, files{
		"retry.go":          formatGoFile(formatGoFunc("retry", "backoff()")),
		"retry_test.go":     formatGoFile(formatGoFunc("TestRetry", "retry(backoff)")),
		"examples/retry.go": formatGoFile(formatGoFunc("main", "retry(backoff)")),
		"api/v1/quota.go":   formatGoFile(formatGoFunc("a", "quota()")),
		"api/v2/quota.go":   formatGoFile(formatGoFunc("a", "quota()")),
		"call.go":           formatGoFile(formatGoFunc("a", "cfg.loadUser(max_retry, 8443)")),
		"proxy.go":          formatGoFile(formatGoFunc("a", "realip(); x <<= 2")),
		"syntax.go":         formatGoFile(formatGoFunc("a", "tokenizer(); résumé()")),
		"conn.go":           "package p\n\nfunc (c *Conn) Close() {}\n",
		"jobs/worker.py":    "def run():\n    lease(timeout)\n",
		"jobs/lease.py":     "def lease():\n    worker(timeout)\n",
		"t/res.format.js":   "res.format(res.send(res.send()))\n",
		"t/res.send.js":     "res.send()\n",
		"kinds.go":          "package p\n\ntype Router struct{}\n",
		"router_setup.go":   "package p\n\nfunc router() { router(router) }\n",
		"pool.go":           "package p\n\nfunc (p *Pool) Close() { conn.Close() }\n",
	})
	for query, expected := range map[string]string{
		"retry backoff": "retry.go", "tests for retry backoff": "retry_test.go", "retry backoff example": "examples/retry.go",
		"quota": "api/v2/quota.go", "v1 quota": "api/v1/quota.go",
		"loadUser": "call.go", "loaduser": "call.go", "load_user": "call.go", "user": "call.go", "max_retry": "call.go", "8443": "call.go",
		"configuration": "call.go", "real IP": "proxy.go", "<<=": "proxy.go", "resume": "syntax.go",
		"Pool.Close": "pool.go", "Conn::Close": "conn.go", "Router": "kinds.go",
		"worker.py:2: timeout in lease": "jobs/worker.py", "send with res": "t/res.send.js",
	} {
		if actual := listHitPaths(p.runSearch(search.SearchQuery{Text: query}).Results); len(actual) == 0 || actual[0] != expected {
			t.Errorf("paths for %q = %q, expected %s first", query, actual, expected)
		}
	}
}

func TestQuotedPhrasesMatchExactly(t *testing.T) {
	p := newTestProject(t, files{"a.md": "The pool is  Closed now\n", "b.md": "closed is the pool\n", "c.md": "whirlpool is closed\n", "d.md": "请用spare key开门\n"})
	fixture.AssertElements(t, "hits beside Chinese", listHitPaths(p.runSearch(search.SearchQuery{Text: `"spare key"`}).Results), "d.md")
	fixture.AssertElements(t, "hits", listHitPaths(p.runSearch(search.SearchQuery{Text: `"pool is closed"`}).Results), "a.md")
	fixture.AssertElements(t, "hits of fillers", listHitPaths(p.runSearch(search.SearchQuery{Text: `"is the"`}).Results), "b.md")
	if page := p.runSearch(search.SearchQuery{Text: `"pool closed"`}); len(page.Results) > 0 || len(page.Notes) != 1 {
		t.Errorf("page for an absent phrase = %+v, expected no hit and one note", page)
	}
	if page := p.runSearch(search.SearchQuery{Text: `pool "main" is closed`}); len(page.Results) == 0 || len(page.Notes) != 1 {
		t.Errorf("page for a message with a quoted value = %+v, expected hits and one note", page)
	}
}

func TestPagesAreConsistentAndComponentsReproduceScores(t *testing.T) {
	content := files{}
	for i := range 45 {
		content[fmt.Sprintf("%s%d.go", []string{"lease", "x"}[i%2], i)] = formatGoFile(
			formatGoFunc("renewLease", strings.Repeat("lease();", i%7)), formatGoFunc("other", strings.Repeat("renew();", 1+i%3)))
	}
	p := newTestProject(t, content)
	allHits := p.runSearch(search.SearchQuery{Text: "renew lease", Explain: true, Limit: -1}).Results
	if len(allHits) != 90 {
		t.Fatalf("%d hits, expected one for each function", len(allHits))
	}
	for i, hit := range allHits {
		page := p.runSearch(search.SearchQuery{Text: "renew lease", Explain: true, Offset: i, Limit: 1})
		if fmt.Sprint(page.Results) != fmt.Sprint(allHits[i:i+1]) || page.HasMore != (i < len(allHits)-1) {
			t.Fatalf("page %d = %+v, expected %+v", i, page, hit)
		}
		lines := strings.Split(content[hit.FilePath], "\n")[hit.StartLine-1 : hit.EndLine]
		if hit.Snippet != strings.Join(lines, "\n") || len(lines) > 8 || hit.Symbol == "" {
			t.Errorf("hit = %+v, expected a symbol and the snippet %q", hit, lines)
		}
		sum, product := 0.0, 1.0
		for _, component := range hit.Explain {
			sum += component.Addend
			if component.Factor != 0 {
				product *= component.Factor
			}
		}
		if math.Abs(sum*product-hit.Score) > 0.001 || i > 0 && hit.Score > allHits[i-1].Score {
			t.Errorf("hit %d is out of order, or its components do not reproduce its score: %+v", i, hit)
		}
	}
}

func TestOutOfScopeFilesDoNotAffectScores(t *testing.T) {
	p := newTestProject(t, files{"api/v1/lease.go": formatGoFile(formatGoFunc("renew", "lease()")), "api/v1/b.go": formatGoFile(formatGoFunc("b", "renew()"))})
	formatReply := func() string {
		page, err := p.openView("api/v1/**").Search(t.Context(), search.SearchQuery{Text: "renew lease secretly", Explain: true})
		fixture.Must(t, err)
		status, err := p.openView("api/v1/**").GetStatus(t.Context())
		fixture.Must(t, err)
		return fmt.Sprint(page, status)
	}
	before := formatReply()
	p.Sub("api/v2", files{"lease.go": formatGoFile(formatGoFunc("renew", "lease(secretly, lease)")), "x.bin": "\x00\x00\x01\x00\x00\x00\x02"})
	p.updateIndex()
	if after := formatReply(); after != before || !strings.Contains(after, "lease.go") {
		t.Errorf("out-of-scope files changed the reply from %s to %s", before, after)
	}
}
