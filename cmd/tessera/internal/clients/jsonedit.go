package clients

import (
	"cmp"
	"encoding/json"
	"slices"
	"strings"

	"github.com/tailscale/hujson"
)

// A jsonDocument edits values while preserving the layout of text. After an error, edits are no-ops.
type jsonDocument struct {
	text, newline string
	err           error
}

// newJSONDocument returns a document for text, which may be empty or start with a byte-order mark.
func newJSONDocument(text string) *jsonDocument {
	newline := detectNewline(text)
	return &jsonDocument{text: ensureRootObject(strings.TrimPrefix(text, byteOrderMark), newline), newline: newline}
}

// getValue returns the value at the path keys as standard JSON, or nil if there is none.
func (d *jsonDocument) getValue(keys ...string) json.RawMessage {
	value, missing := d.findValue(keys)
	if value == nil || len(missing) > 0 {
		return nil
	}
	value.Minimize()
	return value.Pack()
}

// getStrings returns the array of strings at the path keys, or nil if there is none.
func (d *jsonDocument) getStrings(keys ...string) (items []string) {
	if value := d.getValue(keys...); value != nil {
		d.err = json.Unmarshal(value, &items)
	}
	return items
}

// setValue inserts or replaces the value at the path keys.
func (d *jsonDocument) setValue(value any, keys ...string) {
	d.removeValue(keys...)
	d.ensureValue(value, keys...)
}

// removeValue removes the value at the path keys, if it exists. The keys must not contain "/" or "~".
func (d *jsonDocument) removeValue(keys ...string) {
	if d.getValue(keys...) == nil {
		return
	}
	root, _ := d.findValue(nil)
	d.err = root.Patch([]byte(`[{"op": "remove", "path": "/` + strings.Join(keys, "/") + `"}]`))
	d.text = root.String()
}

// findValue returns the deepest existing value on the path keys and the missing keys below it, or nil on error.
func (d *jsonDocument) findValue(keys []string) (value *hujson.Value, missing []string) {
	if d.err != nil {
		return nil, nil
	}
	root, err := hujson.Parse([]byte(d.text))
	if err == nil {
		value, missing, err = resolvePath(&root, keys...)
	}
	d.err = err
	return value, missing
}

// ensureValue inserts value at the path keys, unless that path exists.
func (d *jsonDocument) ensureValue(value any, keys ...string) {
	parent, missing := d.findValue(keys)
	if len(missing) == 0 {
		return
	}
	for _, key := range slices.Backward(missing[1:]) {
		value = map[string]any{key: value}
	}
	members := parent.Value.(*hujson.Object).Members
	parentIndent, indentUnit := d.getIndent(parent.StartOffset), d.detectIndentUnit()
	indent := parentIndent + indentUnit
	if len(members) > 0 && strings.Contains(string(members[0].Name.BeforeExtra), "\n") {
		indent = d.getIndent(members[0].Name.StartOffset)
	}
	var encoded strings.Builder
	encoder := json.NewEncoder(&encoded)
	encoder.SetEscapeHTML(false)
	encoder.SetIndent(indent, indentUnit)
	d.err = encoder.Encode(value)
	if d.err != nil {
		return
	}
	member := "\n" + indent + string(hujson.String(missing[0])) + ": " + strings.TrimSpace(encoded.String())

	// Insert the member after any comments, which belong to the preceding member.
	closing := parent.EndOffset - 1
	end := len(strings.TrimRight(d.text[:closing], " \t\r\n"))
	if lineEnd := strings.IndexAny(d.text[end:closing], "\r\n"); lineEnd >= 0 {
		end += lineEnd
	}
	var last *hujson.Value
	if len(members) > 0 {
		last = &members[len(members)-1].Value
	}
	hasTrailingComma := last != nil && last.AfterExtra != nil
	if hasTrailingComma {
		member += ","
	}
	if !strings.Contains(d.text[end:closing], "\n") {
		member += "\n" + parentIndent
	}
	d.insertText(end, strings.ReplaceAll(member, "\n", d.newline))
	if last != nil && !hasTrailingComma {
		d.insertText(last.EndOffset, ",")
	}
}

// ensureElement appends item to the array at the path keys, unless the array contains it.
func (d *jsonDocument) ensureElement(item string, keys ...string) {
	value, _ := d.findValue(keys)
	if value == nil {
		return
	}
	array, ok := value.Value.(*hujson.Array)
	if !ok {
		return
	}
	offset, separator := value.StartOffset+1, ""
	for _, element := range array.Elements {
		if literal, ok := element.Value.(hujson.Literal); ok && literal.String() == item {
			return
		}
		offset, separator = element.EndOffset, ", "
		if strings.Contains(string(element.BeforeExtra), "\n") {
			separator = "," + d.newline + d.getIndent(element.StartOffset)
		}
	}
	d.insertText(offset, separator+string(hujson.String(item)))
}

func (d *jsonDocument) insertText(offset int, text string) {
	d.text = d.text[:offset] + text + d.text[offset:]
}

// getIndent returns the indentation of the line that contains offset.
func (d *jsonDocument) getIndent(offset int) string {
	line := d.text[strings.LastIndexByte(d.text[:offset], '\n')+1:]
	return line[:len(line)-len(strings.TrimLeft(line, " \t"))]
}

// detectIndentUnit returns one level of indentation, taken from the first key.
func (d *jsonDocument) detectIndentUnit() (indentUnit string) {
	if root, _ := d.findValue(nil); root != nil {
		if members := root.Value.(*hujson.Object).Members; len(members) > 0 {
			indentUnit = d.getIndent(members[0].Name.StartOffset)
		}
	}
	return cmp.Or(indentUnit, "  ")
}
