// Package extract converts a file's decoded text to the data that a shard stores. It masks before it outlines, so
// that no later stage sees a credential.
package extract

import (
	"bytes"
	"errors"

	"tessera/internal/outline"
	"tessera/internal/redact"
	"tessera/internal/store/shard"
)

// MaskText returns the text that is stored for the file at path.
func MaskText(path string, text []byte) []byte { return redact.MaskFile(path, text) }

// An Extractor masks and outlines texts. It is not safe for concurrent use, and each result is valid until the next
// call.
type Extractor struct{ parser *outline.Parser }

// New returns an Extractor, which must be closed.
func New() *Extractor { return &Extractor{outline.NewParser()} }

// Close frees the parser.
func (x *Extractor) Close() { x.parser.Close() }

// BuildSource returns the data that a shard stores for the file at path.
func (x *Extractor) BuildSource(path string, unmasked []byte) *shard.Source {
	text := MaskText(path, unmasked)
	src := &shard.Source{Path: path, Language: detectLanguage(path, text), Text: text}
	if !bytes.Equal(text, unmasked) {
		src.Flags |= shard.Masked
	}
	if isGenerated(text, src.Language) {
		src.Flags |= shard.Generated
	}
	var err error
	src.Outline, err = x.parser.Parse(src.Path, src.Language, text)
	if errors.Is(err, outline.ErrTimeout) {
		src.Flags |= shard.ParseTimedOut
	} else if err != nil {
		src.Flags |= shard.Unparsed
	}
	return src
}
