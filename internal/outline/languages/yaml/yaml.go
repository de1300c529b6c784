// Package yaml outlines YAML files.
package yaml

import (
	"strings"

	"tessera/internal/outline/builder"
	"tessera/internal/outline/lexer"
)

// Read finds the keys of block mappings by their indentation. It works line by line, so a template or syntax error
// affects only its own line.
func Read(b *builder.Builder) error {
	type openKey struct {
		index, indent int
		isNew, inList bool // inList: the key's value is a list
	}
	var (
		keys   = builder.NewKeyTree()
		open   = []openKey{{indent: -1}}
		scalar = len(b.Text) // lines that are indented more than this continue a value
		next   int
	)
	for line := range strings.Lines(b.Text) {
		start := next
		next += len(line)
		indent, code := lexer.CountLeadingBytes(line, ' '), strings.TrimSpace(line)
		switch {
		case code == "":
			continue
		case indent > scalar:
		case code[0] == '#':
			b.AddPreamble(start+indent, next)
			continue
		case strings.HasPrefix(code, "{{") || strings.HasPrefix(code, "{%"):
			continue
		case strings.HasPrefix(line, "---") || strings.HasPrefix(line, "..."):
			open, scalar = []openKey{{indent: -1}}, len(b.Text)
		default:
			isItem := isYAMLItem(code) // an item may have the same indentation as its key
			for top := open[len(open)-1]; top.indent > indent || top.indent == indent && !isItem; top = open[len(open)-1] {
				open = open[:len(open)-1]
			}
			parent := &open[len(open)-1]
			parent.inList, scalar = parent.inList || isItem, indent
			for isYAMLItem(code) {
				rest := strings.TrimLeft(code[1:], " ")
				scalar, indent, code = indent, indent+len(code)-len(rest), rest
			}
			name, value, isKey := cutYAMLKey(code)
			if isKey && len(open) < lexer.MaxNesting {
				index, isNew := keys.AddKey(parent.index, name, parent.inList, builder.Extent{Start: start + indent})
				open, scalar = append(open, openKey{index: index, indent: indent, isNew: isNew}), indent
			}
			if trimProperties(value) == "" {
				scalar = len(b.Text)
			}
		}
		for _, k := range open {
			if k.isNew {
				keys.Keys[k.index].Extent.End = next
			}
		}
	}
	keys.AddSymbolsTo(b)
	return nil
}

func isYAMLItem(code string) bool { return code == "-" || strings.HasPrefix(code, "- ") }

// cutYAMLKey splits "key: value". All of a line that has no key is its value.
func cutYAMLKey(code string) (name, value string, isKey bool) {
	code = trimProperties(code)
	if code == "" || strings.IndexByte("[{|>*?%", code[0]) >= 0 {
		return "", code, false
	}
	colon := 0
	if code[0] == '"' || code[0] == '\'' {
		colon = lexer.FindQuotedEnd(code, 0)
	}
	for ; colon < len(code) && !strings.HasPrefix(code[colon:], " #"); colon++ {
		if code[colon] == ':' && (colon+1 == len(code) || code[colon+1] <= ' ') {
			name = strings.Trim(code[:colon], `"' `)
			return name, strings.TrimSpace(code[colon+1:]), name != "<<"
		}
	}
	return "", code, false
}

// trimProperties removes the anchor and tag before a value, and a comment that replaces the value.
func trimProperties(value string) string {
	for value != "" && (value[0] == '&' || value[0] == '!') {
		_, value, _ = strings.Cut(value, " ")
		value = strings.TrimLeft(value, " ")
	}
	if strings.HasPrefix(value, "#") {
		return ""
	}
	return value
}
