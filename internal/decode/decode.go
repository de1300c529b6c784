// Package decode converts the bytes of a file to normalized UTF-8 text.
package decode

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
	"golang.org/x/text/unicode/norm"

	"tessera/internal/lang"
)

// ErrBinary is returned for a file that is not text.
var ErrBinary = errors.New("binary file")

var utf8BOM = []byte("\uFEFF")

// An Encoding is the name of a project's encoding, as [ParseEncoding] returns it. The zero value means UTF-8.
type Encoding string

// ParseEncoding returns the encoding that has the given label in the WHATWG Encoding Standard.
func ParseEncoding(label string) (Encoding, error) {
	e, err := htmlindex.Get(label)
	name, _ := htmlindex.Name(e)
	// The bytes of ISO-2022-JP are valid UTF-8, so the setting would have no effect.
	if err != nil || e == encoding.Replacement || name == "iso-2022-jp" {
		return "", fmt.Errorf("unsupported encoding %q", label)
	}
	return Encoding(name), nil
}

// Text is decoded text: valid UTF-8 in NFC, with LF line endings, and without a byte-order mark or NUL.
type Text struct {
	Bytes []byte
	// HasInvalidBytes reports whether bytes that are invalid in the file's encoding were replaced with U+FFFD.
	HasInvalidBytes bool
}

// Decode converts raw from UTF-8, from the encoding that its byte-order mark indicates, or else from e.
// It never modifies raw, and the result aliases raw if that needs no conversion. It returns [ErrBinary] if raw is not text.
func (e Encoding) Decode(raw []byte) (Text, error) {
	if bytes.IndexByte(raw, 0) < 0 && utf8.Valid(raw) {
		return Text{Bytes: normalizeText(raw)}, nil
	}
	// Reject images and archives before transcoding them. Only UTF-16 text contains many control bytes.
	if e == "" && !bytes.HasPrefix(raw, []byte("\xFF\xFE")) && !bytes.HasPrefix(raw, []byte("\xFE\xFF")) && looksBinary(raw) {
		return Text{}, ErrBinary
	}
	fallback, err := htmlindex.Get(cmp.Or(string(e), "utf-8"))
	if err != nil {
		return Text{}, fmt.Errorf("encoding %q: %w", e, err)
	}
	text, _, err := transform.Bytes(unicode.BOMOverride(fallback.NewDecoder()), raw)
	if err != nil || looksBinary(text) {
		return Text{}, ErrBinary
	}
	text = bytes.ToValidUTF8(text, []byte("\uFFFD")) // BOMOverride does not validate the bytes after a UTF-8 byte-order mark
	return Text{normalizeText(removeNUL(text)), bytes.ContainsRune(text, utf8.RuneError)}, nil
}

// DecodeFile is like [Encoding.Decode], but converts a notebook to a script. A notebook that is not valid JSON stays as it is.
func (e Encoding) DecodeFile(path string, raw []byte) (Text, error) {
	text, err := e.Decode(raw)
	if err == nil && lang.Detect(path).Name == "notebook" {
		if script, err := ConvertNotebook(text.Bytes); err == nil {
			text.Bytes = script
		}
	}
	return text, err
}

// looksBinary classifies data by its proportion of control bytes. Compressed data has about 10%, whereas source code
// has at most a few in string literals.
func looksBinary(data []byte) bool {
	if nulCount := bytes.Count(data, []byte{0}); nulCount*1000 > len(data) {
		return true
	}
	controlCount := 0
	for _, c := range data {
		if isControl(rune(c)) {
			controlCount++
		}
	}
	return controlCount > 1 && controlCount*50 > len(data)
}

// isControl reports whether r is a control character that does not normally occur in text.
func isControl(r rune) bool {
	const backspace, endOfFile, escape = 0x08, 0x1A, 0x1B
	return r < ' ' && (r < backspace || r > '\r') && r != endOfFile && r != escape
}

// removeNUL deletes NUL bytes. Replacing them with spaces would prevent the masking of a credential in a few
// appended lines of UTF-16.
func removeNUL(text []byte) []byte {
	return bytes.ReplaceAll(text, []byte{0}, nil)
}

// normalizeText converts valid UTF-8 to the form that Text describes.
func normalizeText(text []byte) []byte {
	for bytes.HasPrefix(text, utf8BOM) {
		text = text[len(utf8BOM):]
	}
	if bytes.IndexByte(text, '\r') >= 0 {
		text = normalizeLineEndings(text)
	}
	if !isComposed(text) {
		text = norm.NFC.Bytes(text)
	}
	return text
}

// normalizeLineEndings converts line endings to LF. A lone CR ends a line only if at least half of the lines end
// with one. Otherwise it becomes a space, so that line numbers match those of git and compilers.
func normalizeLineEndings(text []byte) []byte {
	loneCRCount := bytes.Count(text, []byte("\r")) - bytes.Count(text, []byte("\r\n"))
	loneCRReplacement := byte(' ')
	if loneCRCount >= bytes.Count(text, []byte("\n")) {
		loneCRReplacement = '\n'
	}
	out := make([]byte, 0, len(text))
	for {
		i := bytes.IndexByte(text, '\r')
		if i < 0 {
			return append(out, text...)
		}
		out = append(out, text[:i]...)
		rest := bytes.TrimLeft(text[i:], "\r")
		if len(rest) == 0 || rest[0] != '\n' { // CR CR LF is a line ending that was converted twice
			for range len(text) - i - len(rest) {
				out = append(out, loneCRReplacement)
			}
		}
		text = rest
	}
}

// isComposed reports whether text, which is valid UTF-8, is in NFC. It consults the Unicode tables only for runs
// that contain a character that could change.
func isComposed(text []byte) bool {
	for i := skipASCII(text, 0); i < len(text); i = skipASCII(text, i) {
		start, isStable := max(i-1, 0), true
		for ; i < len(text) && text[i] >= utf8.RuneSelf; i++ {
			isStable = isStable && isStableLeadByte(text[i])
		}
		if !isStable && !norm.NFC.IsNormal(text[start:i]) {
			return false
		}
	}
	return true
}

// isStableLeadByte reports whether NFC preserves every character whose encoding starts with c: those below U+0300,
// basic Cyrillic and most Han.
func isStableLeadByte(c byte) bool {
	return c < 0xCC || c == 0xD0 || c == 0xD1 || 0xE4 <= c && c <= 0xE9
}

// skipASCII returns the offset of the first non-ASCII byte at or after i, or len(text).
func skipASCII(text []byte, i int) int {
	const highBits = 0x8080808080808080
	le := binary.LittleEndian
	for ; i+32 <= len(text); i += 32 {
		b := text[i : i+32]
		if (le.Uint64(b)|le.Uint64(b[8:])|le.Uint64(b[16:])|le.Uint64(b[24:]))&highBits != 0 {
			break
		}
	}
	for i < len(text) && text[i] < utf8.RuneSelf {
		i++
	}
	return i
}
