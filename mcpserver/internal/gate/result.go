package gate

import (
	jsonv1 "encoding/json"
	"encoding/json/jsontext"
	"encoding/json/v2"
	"fmt"
	"slices"
	"sort"
)

// A Result is a handler's output, in a form that the gate can truncate to the reply size limit.
type Result struct {
	// ItemCount is the number of items. The result can be truncated between any two.
	ItemCount int
	// Notes are merged with the gate's notes.
	Notes []string
	// Encode returns the reply with the first n items and notes, and its result count for the audit row.
	Encode func(n int, notes []string) (text []byte, count int, err error)
}

// NewObjectResult returns a result that is one struct as JSON, and cannot be truncated.
func NewObjectResult(value any) Result {
	return Result{Encode: func(_ int, notes []string) ([]byte, int, error) {
		text, err := MarshalWithNotes(value, notes)
		return text, 1, err
	}}
}

// WithCount returns r with count as its result count in the audit row.
func (r Result) WithCount(count int) Result {
	encode := r.Encode
	r.Encode = func(n int, notes []string) ([]byte, int, error) {
		text, _, err := encode(n, notes)
		return text, count, err
	}
	return r
}

// Limits on notes, which reserve most of a reply for results.
const (
	maxNotes     = 12
	maxNoteBytes = 600
)

// render returns the longest form of the result that fits in a reply.
func (r Result) render(notes []string, disableTruncation bool) (string, int, error) {
	for _, note := range slices.Backward(r.Notes) {
		if !slices.Contains(notes, note) {
			notes = slices.Insert(notes, 0, note) // prepended, so that limitNotes keeps them
		}
	}
	if !disableTruncation {
		notes = limitNotes(notes)
	}
	text, count, err := r.Encode(r.ItemCount, notes)
	if err != nil || disableTruncation || MeasureReply(text) <= MaxReplyBytes {
		return string(text), count, err
	}
	// Exponential search, because few of very many items fit, and each attempt costs its length.
	exceedsLimit := func(n int) bool {
		text, _, _ := r.Encode(n, notes) // encoding all items succeeded above
		return MeasureReply(text) > MaxReplyBytes
	}
	fitCount, upperBound := 0, 1
	for upperBound < r.ItemCount && !exceedsLimit(upperBound) {
		fitCount, upperBound = upperBound, 2*upperBound
	}
	fitCount += sort.Search(min(upperBound, r.ItemCount)-fitCount-1, func(i int) bool { return exceedsLimit(fitCount + i + 1) })
	if fitCount == 0 {
		return "", 0, Errorf(InvalidArgument, "a single result exceeds the reply limit of %d bytes; narrow the request", MaxReplyBytes)
	}
	text, count, err = r.Encode(fitCount, notes)
	return string(text), count, err
}

func limitNotes(notes []string) []string {
	limited := slices.Clone(notes[:min(len(notes), maxNotes)])
	for i, note := range limited {
		limited[i] = Truncate(note, maxNoteBytes)
	}
	if omittedCount := len(notes) - len(limited); omittedCount > 0 {
		limited = append(limited, fmt.Sprintf("%d more notes are omitted.", omittedCount))
	}
	return limited
}

// marshalOptions keep the wire format of encoding/json, which differs from v2 in nil slices and omitempty.
var marshalOptions = json.JoinOptions(jsonv1.DefaultOptionsV1(), jsontext.EscapeForHTML(false))

// Marshal returns compact JSON. It does not escape <, > and &, which are frequent in code and would each cost a
// model several tokens.
func Marshal(value any) ([]byte, error) {
	return json.Marshal(value, marshalOptions)
}

// MarshalWithNotes marshals a struct, and adds "notes" if there are any.
func MarshalWithNotes(value any, notes []string) ([]byte, error) {
	text, err := Marshal(value)
	if err != nil || len(notes) == 0 {
		return text, err
	}
	list, err := Marshal(notes)
	if text = text[:len(text)-1]; len(text) > len("{") {
		text = append(text, ',')
	}
	return fmt.Appendf(text, `"notes":%s}`, list), err
}
