package ignore

import (
	"path"
	"slices"
	"strings"
	"testing"

	"tessera/internal/gitrepo"
)

// matchReference is the reference implementation: it tracks every offset in s at which a prefix of tokens can end.
func matchReference(tokens []token, s string) bool {
	isReachable := make([]bool, len(s)+1)
	isReachable[0] = true
	for _, t := range tokens {
		nextReachable, allowedBytes := make([]bool, len(s)+1), t.getByteSet()
		for i := range nextReachable {
			switch t.kind {
			case tokenStar:
				nextReachable[i] = isReachable[i] || i > 0 && nextReachable[i-1] && s[i-1] != '/'
			case tokenDoubleStar:
				nextReachable[i] = isReachable[i] || i > 0 && s[i-1] == '/' && slices.Contains(isReachable[:i], true)
			default:
				nextReachable[i] = i > 0 && isReachable[i-1] && allowedBytes.contains(s[i-1]) && (s[i-1] == '/') == (t == slashToken)
			}
		}
		isReachable = nextReachable
	}
	return isReachable[len(s)]
}

// FuzzPattern compares the rule index, the fast paths and the go-gitignore translation with matchReference.
func FuzzPattern(f *testing.F) {
	for _, seed := range [][2]string{
		{"*.py[cod]", "a/b.pyc"}, {"/a/**/b?", "a/x\n/bé"}, {"!**/[[:alpha:]-z]/", "a/b"}, {`a/**\/**`, "a/b/c"}, {`\#$~*\ `, "#$~ "}, {"a*/b", "ax/b"},
	} {
		f.Add(seed[0], seed[1])
	}
	f.Fuzz(func(t *testing.T, line, rel string) {
		if len(line) > 200 || len(rel) > 200 || strings.ContainsAny(line, "\n\x00") || strings.Contains(rel, "\x00") || slices.Contains(strings.Split(rel, "/"), "") {
			t.Skip()
		}
		e := entry{rel, path.Base(rel), true}
		pattern := strings.TrimSuffix(strings.TrimPrefix(trimUnescapedSpaces(line), "!"), "/")
		input := e.name
		if strings.Contains(pattern, "/") {
			input = rel
		}
		expected := !strings.HasPrefix(line, "#") && matchReference(tokenize(strings.TrimPrefix(pattern, "/"), false), input)
		rules := parseRules(line, ruleSource{layer: Tesseraignore})
		if actual := rules.findMatch(e, nil) != nil; actual != expected {
			t.Fatalf("%q on %q: got %v, expected %v", line, rel, actual, expected)
		}
		for _, r := range rules.negations {
			for _, w := range r.ancestors {
				if actual := w.glob.matches(rel); actual != matchReference(w.glob.tokens, rel) {
					t.Fatalf("ancestor pattern of %q on %q: match = %v, which differs from matchReference", line, rel, actual)
				}
			}
		}
		for range gitrepo.ParseConfig(line + "\n" + rel) { // must terminate without a panic
			continue
		}
	})
}
