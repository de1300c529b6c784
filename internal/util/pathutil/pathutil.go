// Package pathutil resolves file system paths and tests whether a directory contains a path.
package pathutil

import (
	"cmp"
	"errors"
	"fmt"
	"path/filepath"
	"strings"
	"unicode/utf8"
)

// ErrEscapes reports a path that resolves outside its root.
var ErrEscapes = errors.New("path escapes project root")

// RelativeTo returns path relative to root, with forward slashes, and whether it is
// root or a descendant. The comparison is lexical, so resolve symbolic links in both first.
func RelativeTo(root, path string) (rel string, ok bool) {
	rel, err := filepath.Rel(root, path)
	return filepath.ToSlash(rel), err == nil && root != "" && filepath.IsLocal(rel)
}

// Contains is [RelativeTo] without the relative path.
func Contains(root, path string) bool {
	_, ok := RelativeTo(root, path)
	return ok
}

// Resolve returns the absolute form of path with symbolic links resolved. If path does
// not exist, it returns the unresolved absolute path with the error, which still
// identifies a project whose directory was deleted.
func Resolve(path string) (string, error) {
	// Resolve links first: Abs also cleans the path, and link/.. is not ".".
	resolved, err := filepath.EvalSymlinks(path)
	if err != nil {
		abs, _ := filepath.Abs(path)
		return cmp.Or(abs, path), err
	}
	if resolved, err = filepath.Abs(resolved); err != nil {
		return path, err
	}
	return filepath.EvalSymlinks(resolved)
}

// EscapeInvalidUTF8 returns rel as the index stores it, with each invalid byte written as \xNN.
func EscapeInvalidUTF8(rel string) string {
	if utf8.ValidString(rel) {
		return rel
	}
	var b strings.Builder
	for len(rel) > 0 {
		r, size := utf8.DecodeRuneInString(rel)
		if r == utf8.RuneError && size == 1 {
			fmt.Fprintf(&b, `\x%02X`, rel[0])
		} else {
			b.WriteString(rel[:size])
		}
		rel = rel[size:]
	}
	return b.String()
}
