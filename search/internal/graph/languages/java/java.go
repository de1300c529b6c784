// Package java resolves Java, and describes the standard library and accessor names that all JVM languages share.
package java

import (
	_ "embed"
	"strings"
	"unicode/utf8"

	"tessera/internal/syntax"
	"tessera/search/internal/graph/qname"
	"tessera/search/internal/graph/resolve"
)

//go:embed stubs.txt
var stubs string

// Stdlib describes the standard libraries of the JVM languages.
var Stdlib = &resolve.Stdlib{Stubs: stubs, Modules: "android java javax jdk kotlin scala sun"}

// Spec describes Java.
var Spec = &resolve.Spec{
	Names: []string{"java"}, Stdlib: Stdlib,
	New:             func(base resolve.Base) resolve.Language { return &language{base} },
	HasImplicitSelf: true, HasNamespaces: true, ImportsNamespaces: true,
	IsTyped: true, HasClosedTypes: true, HasOverloads: true, HasSeparateMethodNames: true, HasFieldAccessors: true, HasSingleBaseLiterals: true,
	RootType: "Object", ListType: "Array",
}

type language struct{ resolve.Base }

// SelectAccessor resolves a call of a getter or setter to a Kotlin property.
func (l *language) SelectAccessor(f *resolve.File, v *resolve.Value, name string, usage resolve.Usage) resolve.Selection {
	if !f.IsStub && usage.ExpectsFunction() {
		for _, property := range listPropertyNames(name) {
			if s := l.Selector.SelectDeclared(f, v, property, resolve.Usage{}); s.IsDefined() && s.Kind == syntax.Field && s.File.Language() == "kotlin" {
				return s
			}
		}
	}
	return resolve.Selection{}
}

// ListDerivedNames returns the property names by which Kotlin uses a getter or setter.
func (*language) ListDerivedNames(d resolve.Definition) (names []resolve.DerivedName) {
	if d.Kind == syntax.Method {
		for _, property := range listPropertyNames(d.Name) {
			names = append(names, resolve.DerivedName{Name: property, Language: "kotlin", IsMember: true})
		}
	}
	return names
}

// FormatAccessorNames returns the names of the getter and the setter of property.
func FormatAccessorNames(property string) (getter, setter string) {
	if hasPrefixWord(property, "is") {
		return property, "set" + property[len("is"):]
	}
	capitalized := convertFirstLetter(strings.ToUpper, property)
	return "get" + capitalized, "set" + capitalized
}

// listPropertyNames returns the names of the properties that method may get or set.
func listPropertyNames(method string) []string {
	switch {
	case hasPrefixWord(method, "get"):
		return []string{convertFirstLetter(strings.ToLower, method[len("get"):])}
	case hasPrefixWord(method, "set"):
		return []string{convertFirstLetter(strings.ToLower, method[len("set"):]), "is" + method[len("set"):]}
	}
	return nil
}

func hasPrefixWord(name, word string) bool {
	rest, ok := strings.CutPrefix(name, word)
	return ok && qname.IsCapitalized(rest)
}

// convertFirstLetter changes the case of the first letter of name, if it is ASCII.
func convertFirstLetter(convert func(string) string, name string) string {
	if name == "" || name[0] >= utf8.RuneSelf {
		return name
	}
	return convert(name[:1]) + name[1:]
}
