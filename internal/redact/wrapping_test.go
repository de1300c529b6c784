package redact

import (
	goformat "go/format"
	"maps"
	"regexp"
	"slices"
	"strings"
	"testing"

	"tessera/internal/redact/redacttest"
)

// tokenPattern matches a string literal, a comment, or an operator at which a formatter may break a line.
var tokenPattern = regexp.MustCompile(`(?s)'''.*?'''|@"(?:[^"]|"")*"|"(?:[^"\\\n]|\\.)*"|'(?:[^'\\\n]|\\.)*'|` + "`[^`]*`" +
	`|//[^\n]*|\[\]|\(\)|::|==|\|\|=|=>|:=|\|\||\?\?| or |[=:,+(){}\[\]]`)

// A wrappingStyle gives the text that a formatter inserts before and after tokens when a line is too long.
type wrappingStyle struct{ before, after map[string]string }

func insertAtEach(text string, tokens ...string) map[string]string {
	insertions := map[string]string{}
	for _, token := range tokens {
		insertions[token] = text
	}
	return insertions
}

const lineBreak = "\n        "

var wrappingStyles = map[string]wrappingStyle{
	"break after assignments": {after: insertAtEach(lineBreak, "=", ":", "=>", ":=", "||=")},
	"break after operators":   {after: insertAtEach(lineBreak, "||", "??", " or ", "+")},
	"break before operators":  {before: insertAtEach(lineBreak, "||", "??", " or ", "+")},
	"break after commas":      {after: insertAtEach(lineBreak, ",")},
	"one argument per line":   {insertAtEach("\n    ", ")", "]", "}"), insertAtEach(lineBreak, "(", "[", "{", ",")},
	"trailing commas":         {insertAtEach(",\n    ", ")"), insertAtEach(lineBreak, "(", ",")},
	"trailing comments":       {after: insertAtEach("  # noqa: E501"+lineBreak, "(", ",")},
	"break everywhere":        {insertAtEach("\n", ")", "]", "}"), insertAtEach(lineBreak, "(", "[", "{", ",", "=", ":", "=>", ":=", "||", "??")},
}

func (style wrappingStyle) wrap(text string) string {
	return tokenPattern.ReplaceAllStringFunc(text, func(token string) string { return style.before[token] + token + style.after[token] })
}

// assignedLiteral matches the literals that Black puts in parentheses.
var assignedLiteral = regexp.MustCompile(`([\w\]] = |": |': )(b?"«[^"]*»"|b?'«[^']*»')`)

// listCredentialForms returns every example of a masked credential, by file name.
func listCredentialForms() map[string][]string {
	forms := map[string][]string{}
	for _, table := range []map[string][]string{settingExamples, embeddedExamples, nonSecretExamples, syntaxExamples} {
		for file, texts := range table {
			forms[file] = append(forms[file], texts...)
		}
	}
	for _, c := range redacttest.ListCredentials() {
		forms[c.File] = append(forms[c.File], strings.ReplaceAll(c.Text, c.Secret, "«"+c.Secret+"»"))
	}
	return forms
}

// assertNotExposed checks that each marked part of text is inside a masked span. More may be masked.
func assertNotExposed(t *testing.T, style, file, text string) {
	t.Helper()
	text = strings.ReplaceAll(text, "§", redacttest.GenerateString(newRand(), redacttest.Alnum, 32))
	input, expected := parseMarkedText(text)
	actual := string(MaskFile(file, []byte(input)))
	for _, match := range regexp.MustCompile(`«(.*?)»`).FindAllStringSubmatch(text, -1) {
		if secret := match[1]; strings.Count(actual, secret) > strings.Count(expected, secret) {
			t.Errorf("%s, %s: %q is exposed in\n%s", file, style, secret, actual)
			return
		}
	}
}

func TestWrappingExposesNoCredential(t *testing.T) {
	forms, caseCount := listCredentialForms(), 0
	for _, file := range slices.Sorted(maps.Keys(forms)) {
		for _, text := range forms[file] {
			variants := map[string]string{}
			switch dialect := detectFormat(file, []byte(text)).dialect; dialect {
			case program, json:
				for name, style := range wrappingStyles {
					if dialect == program || !strings.HasPrefix(name, "trailing") {
						variants[name] = style.wrap(text)
					}
				}
				if dialect == program {
					variants["parentheses"] = assignedLiteral.ReplaceAllString(text, "$1(\n    $2\n)")
					variants["backslash"] = assignedLiteral.ReplaceAllString(text, "$1\\\n    $2")
				}
			case yaml:
				variants["value on the next line"] = regexp.MustCompile(`(?m)^([ -]*)([\w-]+:) (["'\[{«|>])`).ReplaceAllString(text, "$1$2\n            $3")
				variants["one item per line"] = regexp.MustCompile(`(?m)^[ \w-]+: [\[{]["a-z].*`).ReplaceAllStringFunc(text, func(line string) string {
					return regexp.MustCompile(`«.*?»|, |[\[{]`).ReplaceAllStringFunc(line, func(token string) string {
						return token + map[bool]string{false: lineBreak}[strings.HasPrefix(token, "«")]
					})
				})
			case xml:
				variants["one attribute per line"] = regexp.MustCompile(` (\w+=["'])`).ReplaceAllString(text, lineBreak+"$1")
				variants["content on its own line"] = regexp.MustCompile(`>([^<>\n]+)</`).ReplaceAllString(text, ">"+lineBreak+"$1\n</")
			case script, shell:
				variants["line continuations"] = regexp.MustCompile(`("[^"\n]*"|'[^'\n]*'|«.*?»)|( -[-a-zA-Z]+ | \| )`).ReplaceAllStringFunc(text, func(token string) string {
					if token[0] != ' ' {
						return token
					}
					return " \\" + lineBreak + token[1:] + "\\" + lineBreak
				})
			}
			for style, variant := range variants {
				if variant != text && strings.Contains(text, "«") {
					caseCount++
					assertNotExposed(t, style, file, variant)
				}
			}
		}
	}
	t.Logf("%d wrapped texts", caseCount)
	if caseCount < 400 {
		t.Errorf("only %d texts were wrapped, expected at least 400", caseCount)
	}
}

func TestGofmtOutputExposesNoCredential(t *testing.T) {
	for _, statement := range slices.Concat(embeddedExamples["app.go"], syntaxExamples["client.go"]) {
		wrapped := wrappingStyle{after: insertAtEach("\n", "(", "{", ",", "=", ":", ":=", "+")}.wrap(statement)
		formatted, err := goformat.Source([]byte(wrapped))
		if err != nil {
			t.Fatalf("formatting %q: %v", wrapped, err)
		}
		assertNotExposed(t, "gofmt", "app.go", string(formatted))
	}
}
