// Package lang declares the languages, and detects a file's language from its name.
package lang

import (
	"cmp"
	"path"
	"slices"
	"strings"
)

// The source types.
const (
	Code   = "code"
	Docs   = "docs"
	Config = "config"
)

// A Language is a kind of file.
type Language struct {
	Name       string
	SourceType string
	// files lists extensions (with their dot) and whole file names, in lower case.
	files  string
	alias  string // an alternative name in filters
	partOf string // the language whose filter also matches this one
	// Settings is the key-value syntax of a configuration file in the language.
	Settings Notation
	// Family is shared by languages that can use each other's definitions. It is empty if outlines contain no references.
	Family string
}

// A Notation is a syntax for keys and their values. The zero value means none.
type Notation uint8

// The notations.
const (
	Lines   Notation = iota + 1 // a bare value runs to the end of its line
	Words                       // a bare value is one word
	Program                     // a bare word is an expression
	YAML
	JSON
	XML
)

var byFile, byName = func() (byFile, byName map[string]*Language) {
	byFile, byName = map[string]*Language{}, map[string]*Language{}
	for _, l := range languages {
		byName[l.Name], byName[cmp.Or(l.alias, l.Name)] = l, l
		for f := range strings.FieldsSeq(l.files) {
			byFile[f] = l
		}
	}
	return byFile, byName
}()

// Detect returns the language of the file at a slash-separated path.
func Detect(file string) *Language {
	base := strings.ToLower(path.Base(file))
	if l := cmp.Or(byFile[base], byFile[path.Ext(base)]); l != nil {
		return l
	}
	stem, _, _ := strings.Cut(base, ".") // Dockerfile.dev, Makefile.am
	if l := byFile[stem]; l != nil && l.SourceType == Config {
		return l
	}
	return plain
}

// Lookup returns the language with the given name, alias or file extension, in any letter case, or nil.
func Lookup(name string) *Language {
	name = strings.TrimPrefix(strings.ToLower(strings.TrimSpace(name)), ".")
	if l := byName[name]; l != nil {
		return l
	}
	return byFile["."+name]
}

// ListNames lists all languages in alphabetical order.
func ListNames() []string {
	names := make([]string, len(languages))
	for i, l := range languages {
		names[i] = l.Name
	}
	slices.Sort(names)
	return names
}

// Covers reports whether a filter for l matches a file in the named language.
func (l *Language) Covers(name string) bool {
	return name == l.Name || byName[name].partOf == l.Name
}
