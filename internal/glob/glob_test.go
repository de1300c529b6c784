package glob

import (
	"math/rand/v2"
	"path"
	"strings"
	"testing"
)

func TestBraceExpansionOverTheLimitIsRejected(t *testing.T) {
	buildAlternatives := func(n int) string { return "{" + strings.Repeat("*a,", n) + "b}" }
	for text, isRejected := range map[string]bool{
		"{src,lib,cmd}/**/*.{go,ts,tsx,js,jsx,py}":              false,
		"{" + strings.Repeat("pkg/some/file.go,", 200) + "}":    false,
		strings.Repeat(`\,`, 2000) + buildAlternatives(3):       false,
		strings.Repeat(buildAlternatives(30), 4):                true,
		"{" + strings.Repeat(buildAlternatives(100), 3) + ",a}": true,
		strings.Repeat("a/", 1000) + buildAlternatives(100):     true,
	} {
		if _, err := New(text); (err != nil) != isRejected {
			t.Errorf("%.60s: %v", text, err)
		}
	}
}

func TestMatchAtAnyDepthMatchesFileOrAncestor(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	buildRandomPath := func(minDepth int, parts ...string) string {
		names := make([]string, minDepth+random.IntN(3))
		for i := range names {
			names[i] = parts[random.IntN(len(parts))]
		}
		return strings.Join(names, "/")
	}
	for range 20_000 {
		text, file := buildRandomPath(2, "a", "b", "*", "**", "a*", "?b", "{a,b/a}", "[ab]"), buildRandomPath(1, "a", "b", "ab", "[ab]")
		g, err := New(text)
		expected := false
		for name := file; name != "."; name = path.Dir(name) {
			expected = expected || g.matches(name)
		}
		if actual := g.MatchAtAnyDepth(file); err != nil || actual != expected {
			t.Fatalf("%s on %s: %v, %v", text, file, actual, err)
		}
	}
}
