package decode

import (
	"bytes"
	"errors"
	"math/rand/v2"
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
	"golang.org/x/text/unicode/norm"
)

func encode(t *testing.T, enc encoding.Encoding, text string) string {
	t.Helper()
	raw, err := enc.NewEncoder().String(text)
	if err != nil {
		t.Fatalf("encoding %q in %v: %v", text, enc, err)
	}
	return raw
}

func assertDecoded(t *testing.T, e Encoding, raw, expected string) {
	t.Helper()
	actual, err := e.Decode([]byte(raw))
	if err != nil || string(actual.Bytes) != expected || actual.HasInvalidBytes != strings.ContainsRune(expected, utf8.RuneError) {
		t.Errorf("Decode(%.80q) = %.80q, %v, %v; expected %.80q", raw, actual.Bytes, actual.HasInvalidBytes, err, expected)
	}
}

func TestNormalizedTextIsNotCopied(t *testing.T) {
	raw := []byte("func 加载() {} // загрузка, café, 한글 😀\n")
	if text, err := Encoding("").Decode(raw); err != nil || &text.Bytes[0] != &raw[0] || len(text.Bytes) != len(raw) {
		t.Errorf("got %q, %v; expected the same bytes", text.Bytes, err)
	}
}

func TestUnicodeEncodingsDecodeToSameText(t *testing.T) {
	encodings := []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
	}
	texts := []string{
		"a\n", "package main\n\nfunc main() {}\n", "// café 😀\nx := 1\n", "Привет, мир\nещё строка\n",
		"加载用户配置文件\n返回错误信息\n", "한글 주석입니다\n", "a b\n上 c\n加载", strings.Repeat("a", 2047) + "😀\n",
	}
	for _, enc := range encodings {
		for _, text := range texts {
			for _, lineEnd := range []string{"\n", "\r\n", "\r"} {
				saved := strings.ReplaceAll(text, "\n", lineEnd)
				assertDecoded(t, "", encode(t, enc, saved), text)
				assertDecoded(t, "", encode(t, enc, norm.NFD.String(saved)), text)
			}
		}
	}
}

func TestMalformedTextIsNormalized(t *testing.T) {
	long := strings.Repeat("line\n", 300)
	for raw, expected := range map[string]string{
		"":                           "",
		"\xFF\xFE":                   "",
		"\uFEFF\uFEFFtwice":          "twice",
		"a\r\nb\nc\r\n":              "a\nb\nc\n",
		"a\r\r\nb\r\r\n":             "a\nb\n",
		"a\r\rb\r":                   "a\n\nb\n",
		"print('a\rb')\nx\ny\n":      "print('a b')\nx\ny\n",
		"naïve it\x92s":              "naïve it\uFFFDs",
		"加载用户\xE9配置":                 "加载用户\uFFFD配置",
		"\uFEFFcaf\xE9":              "caf\uFFFD",
		"\x1B[1mbold\x1B[0m\x1A":     "\x1B[1mbold\x1B[0m\x1A",
		long + "sep = '\x00'\n":      long + "sep = ''\n",
		"\xFF\xFEa\x00b\x00\n\x00c":  "ab\n\uFFFD",
		"\xFF\xFEa\x00\x00\xD8b\x00": "a\uFFFDb",
	} {
		assertDecoded(t, "", raw, expected)
	}
}

func TestProjectEncodingAppliesOnlyToFilesThatAreNotUnicode(t *testing.T) {
	for label, c := range map[string]struct {
		encoding encoding.Encoding
		text     string
	}{
		"latin1": {charmap.Windows1252, "café €\n"}, "KOI8-R": {charmap.KOI8R, "пароль\n"}, "sjis": {japanese.ShiftJIS, "設定ファイル表\n"},
		"euc-kr": {korean.EUCKR, "사용자 설정\n"}, "gbk": {simplifiedchinese.GBK, "用户配置\n"}, "big5": {traditionalchinese.Big5, "使用者設定\n"},
		"utf-16le": {unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), "plain\n"},
	} {
		e, err := ParseEncoding(label)
		if err != nil {
			t.Fatal(err)
		}
		for _, saved := range []encoding.Encoding{c.encoding, unicode.UTF8, unicode.UTF8BOM, unicode.UTF16(unicode.BigEndian, unicode.UseBOM)} {
			assertDecoded(t, e, encode(t, saved, c.text), c.text)
		}
	}
	for _, label := range []string{"", "klingon", "iso-2022-kr", "iso-2022-jp"} {
		if e, err := ParseEncoding(label); err == nil {
			t.Errorf("ParseEncoding(%q) = %q, expected an error", label, e)
		}
	}
}

func TestBinaryFilesAreRejected(t *testing.T) {
	files := []string{
		"\x00", "hello\x00world!", "some words\x00more words \n\x00", "\x89PNG\r\n\x1A\n\x00\x00\x00\rIHDR", "\x7FELF\x02\x01\x01\x00",
		"\x01\x00\x02\x00\x03\x00\x04\x00", "\xFF\xFE\x00\x00\x00\x00\x00\x00", "\xFF\xD8\xFF\xE0\x00\x10JFIF\x00",
	}
	rng := rand.NewChaCha8([32]byte{})
	for range 200 {
		randomBytes := make([]byte, 300)
		_, _ = rng.Read(randomBytes)
		files = append(files, string(randomBytes))
	}
	for _, raw := range files {
		if text, err := Encoding("").Decode([]byte(raw)); !errors.Is(err, ErrBinary) {
			t.Errorf("Decode(%.40q) = %.40q, %v; expected ErrBinary", raw, text.Bytes, err)
		}
	}
}

func TestNotebookIsConvertedToScript(t *testing.T) {
	for notebook, expected := range map[string]string{
		`{"cells": [
			{"cell_type": "markdown", "source": ["# Cafe\u0301\n", "\n", "![plot](data:image/png;base64,QUJD+/==)"]},
			{"cell_type": "code", "source": "%matplotlib inline\r\n!pip install x\r\ndef f():\r\n  return 1", "outputs": [{"text": "blob"}]},
			{"cell_type": "raw", "source": null}
		]}`: "# %% [markdown]\n# # Café\n#\n# ![plot](data:image/png;base64,)\n\n" +
			"# %%\n# %matplotlib inline\n# !pip install x\ndef f():\n  return 1\n\n# %% [raw]\n",
		`{"worksheets": [{"cells": [{"cell_type": "code", "input": ["x = 1\n"]}]}]}`: "# %%\nx = 1\n",
		`{"cells": []}`: "",
	} {
		if actual, err := ConvertNotebook([]byte(notebook)); err != nil || string(actual) != expected {
			t.Errorf("got %q, %v; expected %q", actual, err, expected)
		}
	}
	for _, invalid := range []string{"", "{}", "[]", `{"cells": [{"source": 7}]}`, "<<<<<<< HEAD"} {
		if _, err := ConvertNotebook([]byte(invalid)); err == nil {
			t.Errorf("ConvertNotebook(%q) succeeded, expected an error", invalid)
		}
	}
}

func TestNotebookWithNonFiniteNumbersIsConverted(t *testing.T) {
	script, err := ConvertNotebook([]byte(`{"cells": [{"cell_type": "code", "source": "x = NaN", "outputs": [{"min": -Infinity,
		"y": [
			NaN
		]}]}]}`))
	if expected := "# %%\nx = NaN\n"; err != nil || string(script) != expected {
		t.Errorf("got %q, %v; expected %q", script, err, expected)
	}
}

func FuzzText(f *testing.F) {
	for _, seed := range []string{
		"plain\r\n", "\xFF\xFEa\x00\n\x00", "a\x00b\x00\n\x00", "ab\nc\x00\r\x00\n\x00d", "\x00\x00\xFE\xFF\x00\x00\x00a", "caf\xE9 \xCF\xF0\xE8", "e\u0301\u1112\u1161",
		"# coding: sjis\n\x93\xFA", `{"cells":[{"cell_type":"code","source":["\u0000\r"]},{"source":"a;base64,QQ\u0301"}]}`,
	} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, raw []byte) {
		isNormalized := func(text []byte) bool {
			return utf8.Valid(text) && bytes.Equal(norm.NFC.Bytes(text), text) && !bytes.ContainsAny(text, "\r\x00") && !bytes.HasPrefix(text, utf8BOM)
		}
		before := bytes.Clone(raw)
		decoded, err := Encoding("").Decode(raw)
		text := decoded.Bytes
		if !bytes.Equal(raw, before) {
			t.Fatal("Decode modified its input")
		}
		if isNormalized(raw) && (err != nil || !bytes.Equal(text, raw)) {
			t.Fatalf("normalized text was decoded as %q, %v", text, err)
		}
		if err == nil && !isNormalized(text) {
			t.Fatalf("Decode returned %q, which is not normalized", text)
		}
		if script, err := ConvertNotebook(text); err == nil && !isNormalized(script) {
			t.Fatalf("ConvertNotebook returned %q, which is not normalized", script)
		}
	})
}

func BenchmarkText(b *testing.B) {
	for name, line := range map[string]string{
		"ascii":   "\tif err := load(user); err != nil { // try again\n",
		"chinese": "\tif err := load(user); err != nil { // 加载用户配置\n",
		"crlf":    "\tif err := load(user); err != nil { // try again\r\n",
		"legacy":  "\tif err := load(user); err != nil { // d\xE9j\xE0 vu\n",
	} {
		raw := bytes.Repeat([]byte(line), 1000)
		b.Run(name, func(b *testing.B) {
			b.SetBytes(int64(len(raw)))
			for b.Loop() {
				if _, err := Encoding("").Decode(raw); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
