package gate

import (
	"bytes"
	"encoding/json/jsontext"
)

// Limits on the structure of JSON. A megabyte of small values would decode to fifty.
const (
	maxDepth  = 32
	maxValues = 25_000
)

var (
	errTooDeep       = Errorf(InvalidArgument, "the JSON nesting exceeds the limit of %d levels; reduce the depth", maxDepth)
	errTooManyValues = Errorf(InvalidArgument, "the JSON exceeds the limit of %d values; send shorter lists", maxValues)
)

// CheckStructure rejects JSON that exceeds maxDepth or maxValues. It ignores syntax errors, which decoding reports.
func CheckStructure(text []byte) error {
	if len(text) <= maxValues && bytes.Count(text, []byte("["))+bytes.Count(text, []byte("{")) <= maxDepth {
		return nil
	}
	decoder := jsontext.NewDecoder(bytes.NewBuffer(text), jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	for valueCount := 0; valueCount <= maxValues; {
		if _, err := decoder.ReadToken(); err != nil {
			return nil
		}
		if decoder.StackDepth() > maxDepth {
			return errTooDeep
		}
		// A value ends with this token, unless the token opens a container or is an object member's name.
		if kind, length := decoder.StackIndex(decoder.StackDepth()); length > 0 && (kind != '{' || length%2 == 0) {
			valueCount++
		}
	}
	return errTooManyValues
}

// TruncateNesting removes the JSON below twice maxDepth. CheckStructure still rejects the result, but a decoder can
// read the request ID from it. It scans bytes because package jsontext cannot skip a value deeper than 10,000 levels.
func TruncateNesting(text []byte) (truncated []byte) {
	depth, isInString, isEscaped := 0, false, false
	for _, c := range text {
		previousDepth := depth
		switch {
		case isInString:
			isInString, isEscaped = isEscaped || c != '"', !isEscaped && c == '\\'
		case c == '"':
			isInString = true
		case c == '[' || c == '{':
			depth++
		case c == ']' || c == '}':
			depth--
		}
		if min(depth, previousDepth) < 2*maxDepth {
			truncated = append(truncated, c)
		}
	}
	return truncated
}
