package console

import (
	"net/http"
	"strings"
	"testing"

	"tessera/auth"
	"tessera/mcpserver/internal/gatetest"
)

func TestSearchAsHighlightsCodeAndLinksNamesInScope(t *testing.T) {
	v := signIn(t)
	v.WriteFile("web/billing/use.go", "package billing\n\nfunc Use() { Charge(1); Refund(); other(\"<b>\") } // Charge\n")
	v.WriteFile("web/billing/other.py", "def other(): pass\n")
	v.WriteFile("web/billing/a/a.go", "package a\n\n// Charge is a duplicate.\nfunc Charge() {}\n")
	v.Index("web")
	v.IssueToken("reviewer", auth.Scope{Level: auth.Project, ProjectIDs: []int64{gatetest.Web}, Paths: []string{"billing/**"}})

	page := v.get("search?as=1&tool=grep&q=func+Use")
	assertContains(t, page.body, `<i class="keyword"><mark>func</mark></i>`, `<i class="string">&#34;&lt;b&gt;&#34;</i>`, `<i class="comment">// Charge</i>`)
	for name, reason := range map[string]string{"Refund": "out of scope", "other": "in another language"} {
		if strings.Contains(page.body, ">"+name+"</a>") {
			t.Errorf("%s is linked, but its definition is %s", name, reason)
		}
	}
	v.get(page.findSubmatch(`href="([^"]*)">Charge</a>`)).assertPage(http.StatusOK, "billing/charge.go", "Charge bills a customer.").assertNotContains("duplicate", "Renew")
	v.get(page.findSubmatch(`href="([^"]*)"><mark>Use</mark></a>`)).assertPage(http.StatusOK, "billing/use.go Use")

	v.IssueToken("grepper", auth.Scope{Level: auth.Project, ProjectIDs: []int64{gatetest.Web}, Tools: []string{"grep"}})
	if page := v.get("search?as=2&tool=grep&q=func+Use").assertPage(http.StatusOK, "Charge(1)"); strings.Contains(page.body, ">Charge</a>") {
		t.Error("a token without the symbols tool received links")
	}
}
