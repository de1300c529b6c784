// Package qname manipulates qualified names, whose segments are separated by dots.
package qname

import (
	"strings"
	"unicode"
	"unicode/utf8"
)

var separators = strings.NewReplacer("::", ".", `\`, ".", "/", ".")

// Normalize replaces the path separators of any language with dots.
func Normalize(name string) string { return strings.TrimPrefix(separators.Replace(name), ".") }

// Join concatenates two names, either of which may be empty.
func Join(qualifier, name string) string {
	if qualifier == "" || name == "" {
		return qualifier + name
	}
	return qualifier + "." + name
}

// GetFirst returns the first segment of name.
func GetFirst(name string) string {
	first, _, _ := strings.Cut(name, ".")
	return first
}

// GetLast returns the last segment of name.
func GetLast(name string) string { return name[strings.LastIndexByte(name, '.')+1:] }

// GetParent returns name without its last segment.
func GetParent(name string) string { return name[:max(0, strings.LastIndexByte(name, '.'))] }

// GetLastTwo returns the last two segments of name.
func GetLastTwo(name string) string { return Join(GetLast(GetParent(name)), GetLast(name)) }

// IsCapitalized reports whether name starts with an uppercase letter.
func IsCapitalized(name string) bool {
	first, _ := utf8.DecodeRuneInString(name)
	return unicode.IsUpper(first)
}
