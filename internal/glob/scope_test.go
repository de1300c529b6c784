package glob

import (
	"io/fs"
	"math/rand/v2"
	"strings"
	"testing"
)

func TestCovers(t *testing.T) {
	for _, c := range []struct {
		outer, inner string
		expected     bool
	}{
		{"**", "*.go", true}, {"**/*.go", "**/*.go", true},
		{"src/**", "src", true}, {"src", "src/**", true}, {"src/**", "src/a/*.{go,md}", true},
		{"{src,lib}/**", "lib/a/**", true}, {"services/*/**", "services/billing/api.go", true},
		{`app/\(shop\)/**`, "app/(shop)/cart/**", true}, {"caf\u00e9/**", "cafe\u0301/a", true},

		{"src/**", "**", false}, {"src/**", "src*/**", false}, {"src", "src2", false}, {"src/**", "{src,lib}/**", false},
		{"src/*", "src/a", false}, // src/a may be a directory
		{"app/[id]", "app/[id]/*", true}, {"app/[id]/**", `app/\[id\]/edit/**`, true}, {"app/[id]/**", "app/i/**", false},
		{`a\*`, "a*", false},
		{"\uFFFD", "\uFFFD/*", false},
		{"{a,b}{a,b}{a,b}{a,b}{a,b}/**", "aaaaa/b", false}, // too complex, so it matches only literally
	} {
		outer, _ := NewScope(c.outer)
		inner, _ := NewScope(c.inner)
		if actual := outer.Covers(inner); actual != c.expected {
			t.Errorf("%q covers %q: %t", c.outer, c.inner, actual)
		}
	}
}

func TestCoveredGlobMatchesSubsetOfFiles(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	names := []string{"a", "a", "b", "ab", "*", "**", "**", "a*", "?", "[ab]", "{a,b}", "{a/b,}", `\a`, `a\`, `\*`, "{a}", "*.[ab]", "a.b"}
	buildRandomPath := func() string {
		parts := make([]string, 1+random.IntN(4))
		for i := range parts {
			parts[i] = names[random.IntN(len(names))]
		}
		return strings.Join(parts, "/")
	}
	files := make([]string, 500)
	for i := range files {
		files[i] = buildRandomPath()
	}
	coveredCount := 0
	for range 30_000 {
		outer, _ := NewScope(buildRandomPath())
		inner, _ := NewScope(buildRandomPath())
		if !outer.Covers(inner) {
			continue
		}
		coveredCount++
		for _, file := range append(files, inner.text, inner.text+"/a") {
			if inner.MatchFromRoot(file) && !outer.MatchFromRoot(file) {
				t.Fatalf("%q covers %q, but does not match %q", outer.text, inner.text, file)
			}
		}
	}
	if coveredCount < 500 {
		t.Errorf("only %d pairs were compared", coveredCount)
	}
}

func TestScopeTreatsBracketsAndBracesInNamesAsLiterals(t *testing.T) {
	for _, c := range []struct{ pattern, granted, denied string }{
		{"app/[id]/**", "app/[id]/page.tsx", "app/i/page.tsx"},
		{`app/\[id\]/**`, "app/[id]/page.tsx", "app/d/page.tsx"},
		{`app/\[id\]`, "app/[id]/page.tsx", "app/d"},
		{"app/[id]", "app/[id]/page.tsx", "app/i"},
		{"app/[...slug]/**", "app/[...slug]/page.tsx", "app/s/page.tsx"},
		{"app/[[...slug]]/*", "app/[[...slug]]/page.tsx", "app/s]/page.tsx"},
		{"app/[!a]/**", "app/[!a]/page.tsx", "app/b/page.tsx"},
		{"**/[a-z]/**", "app/[a-z]/page.tsx", "app/b/page.tsx"},
		{"pages/[id]*", "pages/[id].tsx", "pages/index.tsx"},
		{"routes/*.[id].tsx", "routes/user.[id].tsx", "routes/user.i.tsx"},
		{"routes/*.[id]/**", "routes/user.[id]/a.tsx", "routes/user.i/a.tsx"},
		{"{app/[id],lib}/**", "app/[id]/page.tsx", "app/i/page.tsx"},
		{"api/{id}/**", "api/{id}/get.go", "api/id/get.go"},
		{"{{a}}/{{b}}/{{c}}/**", "{{a}}/{{b}}/{{c}}/x.py", "a/b/c/x.py"},
		{"app/[id]/*.[jt]s", "app/[id]/a.ts", "app/i/a.ts"},
		{"{src,lib}/**/*.[ch]", "lib/a/b.h", "lib/a/b.o"},
	} {
		g, err := NewScope(c.pattern)
		if err != nil || !g.MatchFromRoot(c.granted) || g.MatchFromRoot(c.denied) {
			t.Errorf("NewScope(%q): error %v; expected to match %q and not %q", c.pattern, err, c.granted, c.denied)
		}
		if g, err := New(c.pattern); err == nil && !g.MatchAtAnyDepth(c.granted) {
			t.Errorf("New(%q) does not match %q", c.pattern, c.granted)
		}
	}
}

func FuzzCoveredScopeMatchesNoOtherFile(f *testing.F) {
	f.Add("app/[id]/**", "app/[id]/{a,b}/*.[ch]", "app/[id]/a/x.c")
	f.Fuzz(func(t *testing.T, outerText, innerText, file string) {
		outer, _ := NewScope(outerText)
		inner, _ := NewScope(innerText)
		isClean := fs.ValidPath(outerText) && fs.ValidPath(innerText) && fs.ValidPath(file) && !strings.Contains(outerText, "\x00")
		if outer.Covers(inner) && isClean && inner.MatchFromRoot(file) && !outer.MatchFromRoot(file) {
			t.Errorf("%q covers %q, but does not match %q", outerText, innerText, file)
		}
	})
}
