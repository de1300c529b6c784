package redact

import (
	"bytes"
	"encoding/base64"
	stdjson "encoding/json"
	"io/fs"
	"math/rand/v2"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/korean"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/traditionalchinese"
	"golang.org/x/text/encoding/unicode"

	"tessera/internal/decode"
	"tessera/internal/redact/redacttest"
)

func newRand() *rand.Rand { return rand.New(rand.NewPCG(3, 4)) }

func countLines(text []byte) int { return bytes.Count(text, []byte("\n")) }

func TestPlantedCredentialsAreMaskedInEveryEncoding(t *testing.T) {
	for enc, comment := range map[encoding.Encoding]string{
		unicode.UTF8: "café", unicode.UTF8BOM: "café",
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM): "café", unicode.UTF16(unicode.BigEndian, unicode.UseBOM): "café",
		// Without the project's encoding, these have invalid bytes.
		charmap.Windows1252: "café", charmap.Windows1250: "połączenie", charmap.Windows1251: "пароль", charmap.KOI8R: "пароль",
		japanese.ShiftJIS: "設定ファイル", japanese.EUCJP: "設定ファイル", korean.EUCKR: "사용자 설정",
		simplifiedchinese.GBK: "用户配置", traditionalchinese.Big5: "使用者設定",
	} {
		for _, c := range redacttest.ListCredentials() {
			for _, lineEnd := range []string{"\n", "\r\n", "\r"} {
				raw, err := enc.NewEncoder().String(strings.ReplaceAll(c.Text+"# "+comment+"\n", "\n", lineEnd))
				if err != nil {
					t.Fatal(err)
				}
				decoded, err := decode.Encoding("").Decode([]byte(raw))
				text := decoded.Bytes
				if err != nil || !bytes.Contains(text, []byte(c.Secret)) {
					t.Fatalf("%s in %v was decoded as %q, %v", c.Kind, enc, text, err)
				}
				actual := MaskFile(c.File, text)
				if bytes.Contains(actual, []byte(c.Secret[len(c.Secret)-8:])) || !bytes.Contains(actual, []byte(Placeholder)) || countLines(actual) != countLines(text) {
					t.Errorf("%s in %v: got %q", c.Kind, enc, actual)
				}
			}
		}
	}
}

func TestProviderTokensAreMaskedInAnyContext(t *testing.T) {
	rng := newRand()
	for _, p := range providers {
		var alphabet []byte
		for c := range byte(utf8.RuneSelf) {
			if p.bodyChars[c] && alnum[c] {
				alphabet = append(alphabet, c)
			}
		}
		token := p.prefix + redacttest.GenerateString(rng, string(alphabet), p.minLength-1) + "7"
		for _, context := range []string{"@", `x = "@";`, "see @.", `"a\n@"`, "Bearer%20@&a", "some_long_name-@", "https://@:x-oauth@host"} {
			before, after, _ := strings.Cut(context, "@")
			if actual := MaskFile("a.go", []byte(before+token+after)); !bytes.HasPrefix(actual, []byte(before+Placeholder)) {
				t.Errorf("%s in %q: got %q", p.prefix, context, actual)
			}
		}
	}
}

func TestPrivateKeysAreMaskedInAnyEmbedding(t *testing.T) {
	block := redacttest.GenerateKeyBlock(newRand(), "EC")
	begin, body, end := block[0], block[1:len(block)-1], block[len(block)-1]
	pem := strings.Join(block, "\n")
	for name, text := range map[string]string{
		"plain":          pem,
		"indented":       strings.Join(block, "\n    "),
		"comment":        strings.Join(block, "\n// "),
		"one line":       strings.Join(block, " "),
		"no breaks":      strings.Join(block, ""),
		"escaped":        strings.Join(block, `\r\n`),
		"escaped twice":  strings.Join(block, `\\n`),
		"builder":        strings.Join(block, "\\n\");\n\tbuilder.append(\""),
		"list":           strings.Join(block, "',\n  '"),
		"XML":            strings.Join(block, "&#xA;"),
		"encrypted":      begin + "\nProc-Type: 4,ENCRYPTED\nDEK-Info: AES-128-CBC,00FF\n\n" + strings.Join(block[1:], "\n"),
		"unterminated":   strings.Join(block[:len(block)-1], "\n"),
		"cut in a value": strings.Join(block[:len(block)-1], `\n`) + `"`,
		"PGP":            strings.ReplaceAll(strings.ReplaceAll(pem, "EC PRIVATE", "PGP PRIVATE"), "KEY-", "KEY BLOCK-"),
		"SSH2":           strings.ReplaceAll(strings.ReplaceAll(strings.ReplaceAll(pem, "-----B", "---- B"), "-----E", "---- E"), "KEY-", "KEY "),
		"PuTTY":          "PuTTY-User-Key-File-3: ssh-rsa\nPrivate-Lines: 5\n" + strings.Join(body, "\n") + "\nPrivate-MAC: 00",
	} {
		actual := MaskFile("a.txt", []byte(text+"\nthe rest stays\n"))
		for _, line := range body {
			if bytes.Contains(actual, []byte(line[:10])) || bytes.Contains(actual, []byte(line[len(line)-10:])) {
				t.Errorf("%s: %q is exposed in %q", name, line, actual)
			}
		}
		if !bytes.HasSuffix(actual, []byte("\nthe rest stays\n")) || countLines(actual) != countLines([]byte(text))+2 {
			t.Errorf("%s: got %q", name, actual)
		}
	}
	assertMasked(t, "a.txt", "key: «"+base64.StdEncoding.EncodeToString([]byte(pem))+"»")
	assertMasked(t, "a.txt", begin+"\n«short»\n"+end)
	assertMasked(t, "a.go", `if strings.HasPrefix(s, "`+begin+`") && strings.HasSuffix(s, "`+end+`") {`)
	assertMasked(t, "a.go", `pem := "`+begin+`\n" + wrapLinesOfEncodedKey(body) + "\n`+end+`"`)
	assertMasked(t, "a.md", "It starts with "+begin+" and ends with "+end)
	assertMasked(t, "a.txt", strings.ReplaceAll(pem, "EC PRIVATE", "PUBLIC"))
}

// parseMarkedText returns text without its «guillemets», and text with Placeholder for each marked part.
func parseMarkedText(text string) (plain, masked string) {
	for {
		before, rest, ok := strings.Cut(text, "«")
		plain, masked = plain+before, masked+before
		if !ok {
			return plain, masked
		}
		var secret string
		secret, text, _ = strings.Cut(rest, "»")
		plain, masked = plain+secret, masked+Placeholder
	}
}

func assertMasked(t *testing.T, file, text string) {
	t.Helper()
	plain, expected := parseMarkedText(strings.ReplaceAll(text, "§", redacttest.GenerateString(newRand(), redacttest.Alnum, 32)))
	if actual := string(MaskFile(file, []byte(plain))); actual != expected {
		t.Errorf("%s: %q\n got %q\nexpected %q", file, plain, actual, expected)
	}
}

func TestMaskStringPreservesValidJSON(t *testing.T) {
	for _, text := range []string{
		`{"session_id":"«abc-def»","query":"password reset","limit":7}`,
		`{"query":"password=«abc»","path":"src"}`,
		`{"query":"db password: \"«a b»\" here"}`,
		`{"query":"{\"password\":\"«a\\\"b»\",\"n\":1}"}`,
		`{"query":"x\npassword=«abc»\nrest"}`,
		`{"pattern":"password=\"«open»","limit":1}`,
		`{"pattern":"password='«open»","limit":1}`,
		`{"pattern":"password=","limit":1}`,
		`{"pattern":"password:","path":"a"}`,
		`{"symbol_name":"token","name":"password","query":"revoke a token"}`,
		`level=info api_key=«abc» user=ann`,
		`Authorization: Bearer «abc.def» sent`,
		`TESSERA_SESSION_ID=«abc-def» tessera serve --password «abc» --port 1`,
		`dial postgres://app:«abc»@db failed`,
	} {
		plain, expected := parseMarkedText(text)
		actual := MaskString(plain)
		if actual != expected || stdjson.Valid([]byte(plain)) != stdjson.Valid([]byte(actual)) {
			t.Errorf("MaskString(%s)\n got %s\nexpected %s", plain, actual, expected)
		}
	}
	if actual, expected := MaskString(`{"password": 123456,"a":1}`), `{"password": "`+Placeholder+`","a":1}`; actual != expected {
		t.Errorf("got %s, expected %s", actual, expected)
	}
}

func TestTextWithoutCredentialsIsNotCopied(t *testing.T) {
	text := []byte("password: ${DB_PASSWORD}\n")
	if actual := MaskFile("a.yml", text); &actual[0] != &text[0] {
		t.Errorf("MaskFile returned a copy, expected its input: %q", actual)
	}
}

// walkGoSource calls visit for each text file in GOROOT/src, except those in testdata.
func walkGoSource(tb testing.TB, visit func(path string, text []byte)) {
	root, err := exec.Command("go", "env", "GOROOT").Output()
	if err != nil {
		tb.Fatal(err)
	}
	tree := os.DirFS(filepath.Join(strings.TrimSpace(string(root)), "src"))
	err = fs.WalkDir(tree, ".", func(path string, d fs.DirEntry, err error) error {
		if err != nil || !d.Type().IsRegular() {
			if err == nil && d.Name() == "testdata" {
				return fs.SkipDir
			}
			return err
		}
		raw, err := fs.ReadFile(tree, path)
		if text, decodeErr := decode.Encoding("").Decode(raw); decodeErr == nil {
			visit(path, text.Bytes)
		}
		return err
	})
	if err != nil {
		tb.Fatal(err)
	}
}

func TestOrdinaryCodeIsRarelyMasked(t *testing.T) {
	var lines, maskedLineCount int
	walkGoSource(t, func(path string, text []byte) {
		lines += countLines(text)
		if actual := MaskFile(path, text); !bytes.Equal(actual, text) {
			before := bytes.Split(text, []byte("\n"))
			for i, line := range bytes.Split(actual, []byte("\n")) {
				if !bytes.Equal(line, before[i]) {
					maskedLineCount++
				}
			}
		}
	})
	t.Logf("%d of %d lines were masked: %.4f%%", maskedLineCount, lines, 100*float64(maskedLineCount)/float64(lines))
	if lines < 1_000_000 || maskedLineCount*10_000 >= lines {
		t.Errorf("%d of %d lines were masked, expected under 0.01%% of over a million", maskedLineCount, lines)
	}
}

func BenchmarkGoTree(b *testing.B) {
	texts, size := map[string][]byte{}, 0
	walkGoSource(b, func(path string, text []byte) { texts[path], size = text, size+len(text) })
	b.SetBytes(int64(size))
	for b.Loop() {
		for path, text := range texts {
			MaskFile(path, text)
		}
	}
}

// BenchmarkRepetition shows that text consisting of triggers takes linear time: the throughput is the same at both
// sizes.
func BenchmarkRepetition(b *testing.B) {
	for _, pattern := range []string{
		"sk-", "eyJ-", "a://b:", ";pwd=", "?password=$", "password: ", "password=${", "<password>", "name: password\n", `"name":"token",`,
		"password=[", "name=token>", "password:{value:", "name:token,value=", "#password:\n", "password:\n", "kind: Secret\n", `"kind":"Secret",`, "kty:", "mysql ", "identified by ",
		"key", "```sh\n", "secretGenerator:\n ", "basic ", "#password: a\n", "password=$A\\\n", "-----BEGIN " + keyLabel + "-----\n",
	} {
		for size, n := range map[string]int{"64K": 1 << 16, "512K": 1 << 19} {
			text := bytes.Repeat([]byte(pattern), n/len(pattern))
			b.Run(pattern+size, func(b *testing.B) {
				b.SetBytes(int64(6 * len(text)))
				for b.Loop() {
					for _, name := range []string{"a.yml", "a.ini", "a.xml", "a.go", "a.md", "a.sh"} {
						MaskFile(name, text)
					}
				}
			})
		}
	}
}
