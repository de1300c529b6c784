package clients

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/tailscale/hujson"
)

// A jsonFormat is a client's JSON dialect.
type jsonFormat struct {
	allowsComments, allowsTrailingCommas bool
	// serversKey is the key of the object that lists the servers.
	serversKey string
	// envKey is the key of an entry's variables.
	envKey string
	// hasCommandList is true if an entry's command is an array that includes the arguments.
	hasCommandList bool
	// referenceFormat formats a reference to a variable, or is "" if servers inherit the client's environment.
	referenceFormat string
	// options lists the other members of an entry.
	options []jsonOption
}

type jsonOption struct {
	key   string
	value any
}

// preloadKeys lists the options without which a client defers tools.
var preloadKeys = []string{"alwaysLoad", "deferTools"}

func (f jsonFormat) parseEntry(text string) (Entry, bool, error) {
	root, err := hujson.Parse([]byte(ensureRootObject(text, "\n")))
	if err != nil {
		return Entry{}, false, errors.New(strings.TrimPrefix(err.Error(), "hujson: "))
	}
	if err := f.checkDialect(text, &root); err != nil {
		return Entry{}, false, err
	}
	value, missing, err := resolvePath(&root, f.serversKey, serverName)
	if err != nil || len(missing) > 0 {
		return Entry{}, false, err
	}
	value.Standardize()
	entry, err := f.decodeEntry(value.Pack())
	if err != nil {
		return Entry{}, false, fmt.Errorf("the server %s: %w", serverName, err)
	}
	return entry, true, nil
}

func (f jsonFormat) decodeEntry(text []byte) (entry Entry, err error) {
	var members map[string]json.RawMessage
	err = json.Unmarshal(text, &members)
	decodeMember := func(key string, target any) {
		if value, found := members[key]; found && err == nil {
			err = json.Unmarshal(value, target)
		}
	}
	if !f.hasCommandList {
		decodeMember("command", &entry.Command)
		decodeMember("args", &entry.Args)
	} else if decodeMember("command", &entry.Args); len(entry.Args) > 0 {
		entry.Command, entry.Args = entry.Args[0], entry.Args[1:]
	}
	var env map[string]envValue
	decodeMember(f.envKey, &env)
	entry.forwards = func(name string) bool {
		value, isSet := env[name]
		if !isSet {
			return f.referenceFormat == ""
		}
		return (IsUnexpanded(string(value)) || strings.HasPrefix(string(value), "{env:")) && strings.Contains(string(value), name)
	}
	if entry.Home, entry.ForwardsToken = string(env[HomeVariable]), entry.forwards(TokenVariable); !entry.ForwardsToken {
		entry.Token = string(env[TokenVariable])
	}
	entry.IsTrusted = string(members["trust"]) == "true"
	entry.IsDisabled = string(members["enabled"]) == "false" || string(members["disabled"]) == "true"
	entry.IsDeferred = slices.ContainsFunc(f.options, func(o jsonOption) bool { return slices.Contains(preloadKeys, o.key) && members[o.key] == nil })
	return entry, err
}

// checkDialect rejects syntax that hujson accepts but the client's parser does not.
func (f jsonFormat) checkDialect(text string, root *hujson.Value) error {
	newSyntaxError := func(offset int, construct string) error {
		line := 1 + strings.Count(text[:min(offset, len(text))], "\n")
		return fmt.Errorf("line %d has %s, which this client does not accept; remove it", line, construct)
	}
	for v := range root.All() {
		last, closing := getCompositeEnd(v)
		if !f.allowsTrailingCommas && last != nil && last.AfterExtra != nil {
			return newSyntaxError(last.EndOffset+len(last.AfterExtra), "a trailing comma")
		}
		spaces := []hujson.Extra{v.BeforeExtra, closing, v.AfterExtra}
		for i, start := range []int{v.StartOffset - len(v.BeforeExtra), v.EndOffset - 1 - len(closing), v.EndOffset} {
			if slash := bytes.IndexByte(spaces[i], '/'); slash >= 0 && !f.allowsComments {
				return newSyntaxError(start+slash, "a comment")
			}
		}
	}
	return nil
}

// getCompositeEnd returns the last value in an object or array, and the whitespace before its closing bracket.
func getCompositeEnd(v *hujson.Value) (last *hujson.Value, closing hujson.Extra) {
	switch c := v.Value.(type) {
	case *hujson.Object:
		if len(c.Members) > 0 {
			last = &c.Members[len(c.Members)-1].Value
		}
		return last, c.AfterExtra
	case *hujson.Array:
		if len(c.Elements) > 0 {
			last = &c.Elements[len(c.Elements)-1]
		}
		return last, c.AfterExtra
	}
	return nil, nil
}

// An envValue is the value of a variable. Some clients also accept a number or null.
type envValue string

func (t *envValue) UnmarshalJSON(text []byte) error {
	if literal := hujson.Literal(text); literal.Kind() == '"' {
		*t = envValue(literal.String())
	}
	return nil
}

// buildEntry returns a new entry for s.
func (f jsonFormat) buildEntry(s Server) json.RawMessage {
	text, _ := f.addServer("", "\n", s) // an empty document is always editable
	return newJSONDocument(text).getValue(f.serversKey, serverName)
}

func (f jsonFormat) addServer(text, newline string, s Server) (string, error) {
	doc := &jsonDocument{text: ensureRootObject(text, newline), newline: newline}
	ensureMember := func(value any, keys ...string) {
		doc.ensureValue(value, append([]string{f.serversKey, serverName}, keys...)...)
	}
	argsKey := "args"
	if f.hasCommandList {
		argsKey = "command"
		ensureMember(append([]string{s.Command}, s.listMissingArgs(nil)...), argsKey)
	} else {
		ensureMember(s.Command, "command")
		ensureMember(s.listMissingArgs(nil), argsKey)
	}
	if s.Home != "" {
		ensureMember(s.Home, f.envKey, HomeVariable)
	}
	for _, name := range s.listVariables() {
		if f.referenceFormat != "" {
			ensureMember(fmt.Sprintf(f.referenceFormat, name), f.envKey, name)
		}
	}
	for _, option := range f.options {
		ensureMember(option.value, option.key)
	}
	current, _, err := f.parseEntry(doc.text)
	for _, arg := range s.listMissingArgs(current.Args) {
		doc.ensureElement(arg, f.serversKey, serverName, argsKey)
	}
	return doc.text, cmp.Or(doc.err, err)
}

// ensureRootObject appends an empty object to text that contains only whitespace and comments.
func ensureRootObject(text, newline string) string {
	if !hujson.Extra(text + newline).IsValid() {
		return text
	}
	if text != "" && !strings.HasSuffix(text, "\n") {
		text += newline
	}
	return text + "{}" + newline
}

// resolvePath follows keys from value while they exist, and returns the remaining keys.
func resolvePath(value *hujson.Value, keys ...string) (_ *hujson.Value, missing []string, _ error) {
	for i, key := range keys {
		object, ok := value.Value.(*hujson.Object)
		if !ok {
			return nil, nil, fmt.Errorf("the parent of key %q is not an object", key)
		}
		parent := value
		for j, member := range object.Members { // clients use the last of duplicate keys
			if member.Name.Value.(hujson.Literal).String() == key {
				value = &object.Members[j].Value
			}
		}
		if value == parent {
			return value, keys[i:], nil
		}
	}
	return value, nil, nil
}
