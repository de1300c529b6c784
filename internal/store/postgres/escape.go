package postgres

import (
	"strings"
	"unicode/utf8"
)

// PostgreSQL text must be valid UTF-8 without NUL, but a path or a client name can contain any bytes. Each
// unsupported byte is stored as the private-use code point firstEscape plus its value. These are the highest code
// points, so \xff still sorts after all text.
const firstEscape = utf8.MaxRune - 0xff

// escapePrefix is the UTF-8 prefix of every escaped byte.
const escapePrefix = "\xf4\x8f"

func escapeText(s string) string {
	if utf8.ValidString(s) && !strings.Contains(s, "\x00") && !strings.Contains(s, escapePrefix) {
		return s
	}
	var escaped strings.Builder
	for len(s) > 0 {
		r, size := utf8.DecodeRuneInString(s)
		if r == 0 || r >= firstEscape || r == utf8.RuneError && size == 1 {
			r, size = firstEscape+rune(s[0]), 1
		}
		escaped.WriteRune(r)
		s = s[size:]
	}
	return escaped.String()
}

func unescapeText(s string) string {
	if !strings.Contains(s, escapePrefix) {
		return s
	}
	var raw []byte
	for _, r := range s {
		if r >= firstEscape {
			raw = append(raw, byte(r-firstEscape))
		} else {
			raw = utf8.AppendRune(raw, r)
		}
	}
	return string(raw)
}
