package ignore

import (
	"cmp"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"

	"tessera/internal/decode"
)

// normalizeName converts a file name to the encoding and normalization form of a decoded ignore file.
// If the project has no encoding, a name that is not UTF-8 is read as Windows-1252, in which every byte is valid.
func normalizeName(name, encoding string) string {
	switch {
	case isASCII(name):
		return name
	case utf8.ValidString(name):
		return norm.NFC.String(name)
	}
	if text, err := decode.Encoding(cmp.Or(encoding, "windows-1252")).Decode([]byte(name)); err == nil && len(text.Bytes) > 0 {
		return string(text.Bytes)
	}
	return name
}

func isASCII(s string) bool {
	for i := range len(s) {
		if s[i] >= utf8.RuneSelf {
			return false
		}
	}
	return true
}

// toLowerASCII converts only ASCII letters to lower case, as git does.
func toLowerASCII(s string) string {
	for i := range len(s) {
		if toLowerByte(s[i]) != s[i] {
			b := []byte(s)
			for ; i < len(b); i++ {
				b[i] = toLowerByte(b[i])
			}
			return string(b)
		}
	}
	return s
}

func toLowerByte(c byte) byte {
	if 'A' <= c && c <= 'Z' {
		return c + 'a' - 'A'
	}
	return c
}
