package analyze

import (
	"bytes"
	"iter"
	"slices"
	"strings"
	"testing"
)

func joinItems(seq iter.Seq[[]byte]) string {
	var items []string
	for item := range seq {
		items = append(items, string(item))
	}
	return strings.Join(items, "|")
}

func TestScanWords(t *testing.T) {
	for text, expected := range map[string]string{
		"cfg.loadUser(max_retry, 8443)":        "cfg|loadUser|max_retry|8443",
		"привет, café → ok":                    "привет|café|ok",
		"获取用户id":                               "获|获取|取|取用|用|用户|户|id",
		"用 户":                                  "用|户",
		"a " + strings.Repeat("x", 200) + " b": "a|b",
	} {
		var words []string
		for offset, word := range ScanWords([]byte(text)) {
			if words = append(words, string(word)); !strings.HasPrefix(text[offset:], string(word)) {
				t.Errorf("%q is not at offset %d of %q", word, offset, text)
			}
		}
		if actual := strings.Join(words, "|"); actual != expected {
			t.Errorf("words of %q = %s, expected %s", text, actual, expected)
		}
	}
}

func TestSplit(t *testing.T) {
	for word, expected := range map[string]string{
		"loadUser": "load|user", "load_user": "load|user", "__init__": "init", "HTTPServer": "http|server",
		"parseURLs": "parse|urls", "MAX_RETRY": "max|retry", "utf8Decode": "utf|8|decode", "0x1F_AB": "0x1fab",
		"CaféMenu": "cafe|menu", "ПриветМир": "привет|мир", "___": "",
	} {
		split := Split(word)
		if actual := joinItems(split.Parts()); actual != expected || string(split.Joined) != strings.ReplaceAll(expected, "|", "") {
			t.Errorf("Split(%q) = %s, joined %s; expected %s", word, actual, split.Joined, expected)
		}
	}
}

func TestStem(t *testing.T) {
	for part, expected := range map[string]string{"revoked": "revok", "revoke": "revok", "tokens": "token", "io": "io", "x": "", "404": "404"} {
		if actual := Stem(part); actual != expected {
			t.Errorf("Stem(%q) = %q, expected %q", part, actual, expected)
		}
	}
	if !slices.IsSorted(stopWords) {
		t.Error("stopWords must be sorted for binary search")
	}
}

func TestBigramsInStringLiterals(t *testing.T) {
	var pairs []string
	for message := range ScanQuoted([]byte("// don't say it's bad\nfail(\"Cannot open %s: no such file\")\nx = 'a.b c/d'\nraise E('port 80 in use')")) {
		pairs = append(pairs, joinItems(ScanBigrams(message)))
	}
	if expected := []string{"cannot open|no such|such file", "", "in use"}; !slices.Equal(pairs, expected) {
		t.Errorf("got %q, expected %q", pairs, expected)
	}
}

func TestLowerASCIIChangesOnlyUpperCaseLetters(t *testing.T) {
	for c := range 256 {
		text := bytes.Repeat([]byte{byte(c)}, 11)
		expected := byte(c)
		if 'A' <= c && c <= 'Z' {
			expected += 'a' - 'A'
		}
		if LowerASCII(text); bytes.Count(text, []byte{expected}) != len(text) {
			t.Errorf("%#x became %x", c, text)
		}
	}
}
