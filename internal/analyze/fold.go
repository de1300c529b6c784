package analyze

import (
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// foldDiacritics returns word without diacritics, as it is typed on a keyboard that lacks them.
// It preserves letter case, which determines where the word is split.
func foldDiacritics(word []byte) []byte {
	decomposed := []rune(string(norm.NFKD.Bytes(word)))
	folded := make([]byte, 0, len(word))
	for i, r := range decomposed {
		if isDiacritic(r) {
			continue
		}
		base := getBaseLetters(unicode.ToLower(r))
		if base == "" {
			folded = utf8.AppendRune(folded, r)
			continue
		}
		// Æ becomes "Ae" in Æble and "AE" in ÆBLE. ß is also written in upper-case words, as in STRAßE.
		isUpper := unicode.IsUpper(r) || r == 'ß' && i > 1 && unicode.IsUpper(decomposed[i-1])
		if isUpper && i+1 < len(decomposed) && unicode.IsLower(decomposed[i+1]) {
			base = strings.ToUpper(base[:1]) + base[1:]
		} else if isUpper {
			base = strings.ToUpper(base)
		}
		folded = append(folded, base...)
	}
	return norm.NFC.Bytes(folded)
}

// isDiacritic reports whether r is a combining mark of Latin, Greek or Cyrillic, or an optional
// vowel mark of Hebrew or Arabic. The marks of other scripts are part of the spelling.
func isDiacritic(r rune) bool {
	return 0x300 <= r && r <= 0x36f || 0x591 <= r && r <= 0x5c7 || 0x64b <= r && r <= 0x652
}

// getBaseLetters returns the plain spelling of a lower-case letter that Unicode does not decompose, or "".
func getBaseLetters(r rune) string {
	if r < utf8.RuneSelf || !unicode.Is(unicode.Latin, r) {
		return ""
	}
	for _, entry := range baseLetters {
		if strings.ContainsRune(entry.letters, r) {
			return entry.base
		}
	}
	return ""
}

var baseLetters = [...]struct{ letters, base string }{
	{"æ", "ae"}, {"œ", "oe"}, {"ß", "ss"}, {"þ", "th"},
	{"ⱥɑ", "a"}, {"ƀɓ", "b"}, {"ƈȼ", "c"}, {"đðɗɖ", "d"}, {"əǝɛɇ", "e"}, {"ƒ", "f"}, {"ǥɠ", "g"}, {"ħɦ", "h"}, {"ıɨɩ", "i"},
	{"ȷɉ", "j"}, {"ƙĸ", "k"}, {"łƚɫ", "l"}, {"ŋɲ", "n"}, {"øɔɵ", "o"}, {"ƥ", "p"}, {"ɍɽ", "r"}, {"ŧƭʈ", "t"}, {"ʉ", "u"},
	{"ʋ", "v"}, {"ƴɏ", "y"}, {"ƶȥ", "z"},
}
