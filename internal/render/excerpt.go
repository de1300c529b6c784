package render

import "unicode/utf8"

// MaxLineBytes is the maximum length of a line in a result.
const MaxLineBytes = 400

// TruncateLine returns at most MaxLineBytes of line around offset, with an ellipsis at each truncated end.
func TruncateLine(line []byte, offset int) string {
	if len(line) <= MaxLineBytes {
		return string(line)
	}
	start := max(0, min(offset-MaxLineBytes/3, len(line)-MaxLineBytes))
	end := start + MaxLineBytes
	for start < end && !utf8.RuneStart(line[start]) {
		start++
	}
	for end < len(line) && end > start && !utf8.RuneStart(line[end]) {
		end--
	}
	text := string(line[start:end])
	if start > 0 {
		text = "…" + text
	}
	if end < len(line) {
		text += "…"
	}
	return text
}
