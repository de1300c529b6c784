package omission

import (
	"path"
	"strings"

	"tessera/internal/glob"
	"tessera/internal/lang"
)

// If a count depended on whether a hidden name matches the caller's glob, repeated queries
// would reveal that name. Globs are therefore matched against a masked path instead.

// placeholder replaces an unknown or hidden name. No real name contains NUL, so in practice only * matches it.
const placeholder = "\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00"

// MaskName replaces the last element of file with a placeholder. It keeps the extension only if that names a language.
func MaskName(file string) string {
	dir, name := path.Split(file)
	if extension := path.Ext(name); lang.Lookup(extension) != nil {
		return dir + placeholder + extension
	}
	return dir + placeholder + "." + placeholder
}

// FormatGlobSubject returns the path against which globs are matched for s, and reports whether it contains a placeholder.
func (e *Entry) FormatGlobSubject(s Sample, hideName bool) (subject string, isMasked bool) {
	switch {
	case e.IsDir && hideName:
		parent, _ := path.Split(e.Path)
		return parent + placeholder + "/" + MaskName(path.Base(s.Path)), true
	case e.IsDir:
		return e.Path + "/" + MaskName(path.Base(s.Path)), true
	case hideName:
		return MaskName(e.Path), true
	}
	return e.Path, false
}

// WidenGlob returns a glob that matches a masked path if text may match the real one.
// It keeps the directories and the extension of text. It leaves a literal path or an exclusion unchanged.
func WidenGlob(text string) string {
	dir, name := path.Split(text)
	if !glob.HasMeta(name) || name == "**" || strings.HasPrefix(text, "!") {
		return text
	}
	if extension := path.Ext(name); extension != "" {
		return dir + "*.{" + extension[1:] + "," + placeholder + "}"
	}
	return dir + "*"
}
