// Package redact masks credentials in text.
//
// It processes every indexed byte, so it parses no format completely. One pass finds rare trigger keywords, such as
// "://" and "password", and only the text around them is parsed. The running time is linear in the length of the
// text.
package redact

import (
	"bytes"
	"slices"
)

// Placeholder replaces a credential.
const Placeholder = "[REDACTED]"

// MaskFile masks the credentials in text, the decoded content of the file at the slash-separated path. It preserves
// line numbers and is idempotent. It never modifies text, and returns it if there is nothing to mask.
func MaskFile(path string, text []byte) []byte { return maskText(detectFormat(path, text), text) }

// MaskString masks the credentials in a log message or in the arguments of a call, including the values of
// password-like keys. Valid JSON remains valid.
func MaskString(s string) string { return string(maskText(format{dialect: message}, []byte(s))) }

// maxPasses bounds the iteration to a fixed point. Masking one credential can make another detectable, so modified
// text is scanned again.
const maxPasses = 8

func maskText(f format, text []byte) []byte {
	for range maxPasses {
		s := scanner{format: f, text: text}
		s.scanTriggers()
		s.scanConfiguration()
		if len(s.spans) == 0 {
			break
		}
		masked := s.applySpans()
		if bytes.Equal(masked, text) {
			break
		}
		text = masked
	}
	return text
}

// A scanner collects the spans of the credentials in one text.
type scanner struct {
	format
	text  []byte
	spans []span
	// keyName is the key whose value is being examined, or nil.
	keyName []byte
	// The ends of the structures that were already parsed. Backward searches stop at them.
	mappingEnd, objectEnd, webKeyEnd, childrenEnd int
}

// A span is a byte range that starts and ends at character boundaries.
type span struct {
	start, end  int
	needsQuotes bool // the placeholder must be quoted to keep JSON valid
}

func (s *scanner) maskRange(start, end int) {
	if start < end && (end-start >= len(Placeholder) || !s.hasPrefix(start, Placeholder)) {
		s.spans = append(s.spans, span{start: start, end: end})
	}
}

// applySpans returns the text with each line of each span replaced by Placeholder.
func (s *scanner) applySpans() []byte {
	slices.SortStableFunc(s.spans, func(a, b span) int { return a.start - b.start })
	out := make([]byte, 0, len(s.text)+len(Placeholder))
	scannedEnd := 0
	for i := 0; i < len(s.spans); {
		sp := s.spans[i]
		for i++; i < len(s.spans) && s.spans[i].start <= sp.end; i++ {
			sp.end = max(sp.end, s.spans[i].end)
		}
		out = append(out, s.text[scannedEnd:sp.start]...)
		for line := range bytes.Lines(s.text[sp.start:sp.end]) {
			content := bytes.TrimLeft(line, " \t\n")
			out = append(out, line[:len(line)-len(content)]...)
			if sp.needsQuotes {
				out = append(out, `"`+Placeholder+`"`...)
			} else if len(content) > 0 {
				out = append(out, Placeholder...)
			}
			if bytes.HasSuffix(content, []byte("\n")) {
				out = append(out, '\n')
			}
		}
		scannedEnd = sp.end
	}
	return append(out, s.text[scannedEnd:]...)
}
