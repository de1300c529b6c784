// Package outline extracts the definitions, imports and references of one file.
//
// Each language is a package under languages, with one line in the registry. It fills in a
// [builder.Builder], using one of two engines: package treesitter, which applies a table of rules
// to a syntax tree and needs cgo, or package lexer, which is pure Go.
package outline

import (
	"fmt"
	"maps"
	"slices"
	"time"

	"tessera/internal/lang"
	"tessera/internal/outline/builder"
	"tessera/internal/syntax"
)

// Parse returns these errors along with a partial outline.
var (
	ErrSyntax  = builder.ErrSyntax
	ErrTimeout = builder.ErrTimeout
)

// The timeout for a file is baseTimeout, plus baseTimeout for every bytesPerTimeout bytes. That is
// about twenty times what ordinary code needs, so only pathological input reaches it.
const (
	baseTimeout     = 2 * time.Second
	bytesPerTimeout = 256 << 10
)

// ListLanguages returns the languages that this build outlines, in alphabetical order.
func ListLanguages() []string {
	return slices.Sorted(slices.Values(slices.AppendSeq(slices.Collect(maps.Keys(readers)), maps.Keys(cgoReaders))))
}

// ListMissingLanguages returns the languages that this build cannot outline because it was built without cgo.
func ListMissingLanguages() []string {
	return slices.DeleteFunc(lang.ListNames(), func(name string) bool {
		return findReader(name) != nil || lang.Lookup(name).Family == ""
	})
}

func findReader(language string) builder.ReadFunc {
	if read, ok := readers[language]; ok {
		return read
	}
	return cgoReaders[language]
}

// A Parser outlines files sequentially, and reuses its memory between them. It is not safe for concurrent use.
type Parser struct {
	builder     builder.Builder
	baseTimeout time.Duration
}

// NewParser returns a Parser, which the caller must close.
func NewParser() *Parser { return &Parser{baseTimeout: baseTimeout} }

// Close frees the memory that tree-sitter allocated.
func (p *Parser) Close() { p.builder.ReleaseScratch() }

// Parse outlines text, which is valid UTF-8 with LF line endings. language is a name from package
// lang; one that is not in [ListLanguages] has an empty outline. path may be empty; it names
// a component that the file defines. The result shares no memory with text or with later results.
func (p *Parser) Parse(path, language string, text []byte) (outline syntax.Outline, err error) {
	read := findReader(language)
	if read == nil {
		return syntax.Outline{}, nil
	}
	b := &p.builder
	b.Reset(text)
	b.Path, b.Timeout = path, p.baseTimeout*time.Duration(1+len(text)/bytesPerTimeout)
	defer func() {
		// The input is untrusted, so a panic in a reader must not crash the server.
		switch cause := recover(); cause {
		case nil:
		case ErrTimeout:
			err = ErrTimeout
		default:
			err = fmt.Errorf("%w (the %s reader panicked: %v)", ErrSyntax, language, cause)
		}
		outline = b.Finish()
	}()
	return outline, read(b)
}
