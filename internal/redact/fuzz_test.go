package redact

import (
	"strings"
	"testing"
	"unicode/utf8"

	"tessera/internal/redact/redacttest"
)

// assertInvariants masks text in every dialect, and checks that the line count is preserved, the result is valid
// UTF-8, and masking is idempotent.
func assertInvariants(t *testing.T, text string) {
	t.Helper()
	formats := []format{codeFormat, documentFormat, {dialect: markdown, strictThreshold: strong}, {dialect: json, strictThreshold: weak, isManifest: true}}
	for d := plain; d <= passwordTable; d++ {
		formats = append(formats, format{dialect: d})
	}
	for _, d := range formats {
		actual := maskText(d, []byte(text))
		if countLines(actual) != strings.Count(text, "\n") || !utf8.Valid(actual) {
			t.Fatalf("%+v: masking %q changed the line count or produced invalid UTF-8: %q", d, text, actual)
		}
		if remasked := maskText(d, actual); string(remasked) != string(actual) {
			t.Fatalf("%+v: masking is not idempotent: %q became %q, then %q", d, text, actual, remasked)
		}
	}
}

func TestRandomSyntaxPreservesInvariants(t *testing.T) {
	rng := newRand()
	block := redacttest.GenerateKeyBlock(rng, "")
	pieces := append(strings.Fields(`password password token name value default variable ENV --pass ?password= ;Pwd= Host=a; a://b: @ / é x 12
		: : = = => " " ' ''' \ \" \n [ ] { } ( , < > </ /> <password> <value> <![CDATA[ ]]> <<A A | & !! # - ${ ${A: $ % Bearer eyJhbGciOiJI . ---
		jdbc:oracle:thin: a/ IDENTIFIED BY ; kty d data secretGenerator: literals: -p -u sqlplus | chpasswd $$ a1b2c3d4e5f6g7h8 ||
		) + ? // /* key jwt api_keys env( PDO( login( auth=( {{ <%= "a1b2c3" "password" else`),
		" ", " ", "  ", "\n", "\n", "\n  ", "\r", "\u00A0", "\n    ", "value:", ": ", "- ", "kind: Secret\ndata:\n  a:", `"kind":"Secret",`, "mysql ", "curl ", "echo ", "CREATE USER ", "\n```yaml\n", Placeholder, block[0], block[1], block[len(block)-1], "ghp_"+block[2][:36])
	for range 10_000 {
		var text strings.Builder
		for range 1 + rng.IntN(14) {
			text.WriteString(pieces[rng.IntN(len(pieces))])
		}
		assertInvariants(t, text.String())
	}
}

func FuzzRedact(f *testing.F) {
	for _, c := range redacttest.ListCredentials() {
		f.Add(c.Text)
	}
	for _, texts := range settingExamples {
		for _, text := range texts {
			plain, _ := parseMarkedText(text)
			f.Add(plain)
		}
	}
	f.Fuzz(func(t *testing.T, text string) { assertInvariants(t, strings.ToValidUTF8(text, "é")) })
}
