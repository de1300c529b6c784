package gitrepo

import (
	"iter"
	"strings"
)

// A ConfigEntry is one variable in a git configuration file. Section and Key are lower case.
type ConfigEntry struct {
	Section, Subsection, Key, Value string
}

// HasName reports whether the entry is the variable name, in the lower-case form "section.key".
func (s ConfigEntry) HasName(name string) bool {
	return s.Subsection == "" && s.Section+"."+s.Key == name
}

// IsTrue parses value as a git boolean.
func IsTrue(value string) bool {
	switch strings.ToLower(value) {
	case "", "false", "no", "off", "0":
		return false
	}
	return true
}

// ParseConfig parses a git configuration file, skipping malformed lines.
func ParseConfig(text string) iter.Seq[ConfigEntry] {
	return func(yield func(ConfigEntry) bool) {
		rest := strings.ReplaceAll(strings.TrimPrefix(text, "\uFEFF"), "\r\n", "\n")
		var s ConfigEntry
		for rest = strings.TrimSpace(rest) + "\n"; rest != ""; rest = strings.TrimLeft(rest, " \t\r\n") {
			switch rest[0] {
			case '#', ';':
				_, rest, _ = strings.Cut(rest, "\n")
			case '[':
				var header string
				header, rest = cutValue(rest[1:], "]")
				s.Section, s.Subsection, _ = strings.Cut(header, " ")
				s.Section, s.Subsection = strings.ToLower(s.Section), strings.TrimLeft(s.Subsection, " ")
				rest = strings.TrimPrefix(rest, "]")
			default:
				end := strings.IndexAny(rest, "=#;\n") // the text ends with a line feed
				s.Key, s.Value = strings.ToLower(strings.TrimSpace(rest[:end])), "true"
				rest = rest[end:]
				if rest[0] == '=' {
					s.Value, rest = cutValue(rest[1:], "#;")
				}
				if !yield(s) {
					return
				}
			}
		}
	}
}

// cutValue parses quoted and escaped text up to the end of the line or an unquoted byte in terminators, and trims
// unquoted whitespace.
func cutValue(s, terminators string) (value, rest string) {
	var text []byte
	trimmedLength, isQuoted := 0, false
	for ; s != "" && s[0] != '\n' && (isQuoted || strings.IndexByte(terminators, s[0]) < 0); s = s[1:] {
		switch c := s[0]; {
		case c == '"':
			isQuoted = !isQuoted
		case c == '\\' && len(s) > 1:
			s = s[1:]
			if i := strings.IndexByte("ntb", s[0]); i >= 0 {
				text = append(text, "\n\t\b"[i])
			} else if s[0] != '\n' {
				text = append(text, s[0])
			}
		case !isQuoted && (c == ' ' || c == '\t'):
			if len(text) > 0 {
				text = append(text, ' ')
			}
			continue
		default:
			text = append(text, c)
		}
		trimmedLength = len(text)
	}
	return string(text[:trimmedLength]), s
}
