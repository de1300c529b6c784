// Package manifest parses the build files that determine where modules are located.
// A manifest outside the corpus is never read, and the malformed parts of one are ignored.
package manifest

import (
	"bytes"
	"path"
	"strings"

	"tessera/internal/util/lazy"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph/source"
)

// maxBrackets protects the stack of recursive parsers. A manifest with more opening brackets is treated as empty.
const maxBrackets = 20_000

// A Reader parses one type of manifest, and caches the results for one query.
type Reader[T any] struct {
	files    *source.Finder
	fileName string
	parse    func(text []byte) T
	getName  func(T) string

	parsed lazy.Map[corpus.File, T]
	byName map[string][]corpus.File
}

// Read returns the parsed content of f.
func (r *Reader[T]) Read(f corpus.File) T {
	return r.parsed.Get(f, func() T {
		text := r.files.ReadText(f)
		if r.files.Context.Err() != nil || bytes.Count(text, []byte("["))+bytes.Count(text, []byte("{")) > maxBrackets {
			text = nil
		}
		return r.parse(text)
	})
}

// FindByName returns the manifests that declare a module, crate or package called name.
func (r *Reader[T]) FindByName(name string) []corpus.File {
	if r.byName == nil {
		r.byName = map[string][]corpus.File{}
		for f := range r.files.Corpus.Files() {
			if strings.HasSuffix(f.Path(), r.fileName) && path.Base(f.Path()) == r.fileName {
				declaredName := r.getName(r.Read(f))
				r.byName[declaredName] = append(r.byName[declaredName], f)
			}
		}
		delete(r.byName, "")
	}
	return r.byName[name]
}
