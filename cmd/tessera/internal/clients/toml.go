package clients

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"
	"github.com/pelletier/go-toml/v2/unstable"
	"github.com/tailscale/hujson"
)

// tomlFormat is Codex's format. Codex expands no references, and forwards the variables listed in env_vars if they
// are set.
type tomlFormat struct{}

const tomlTable = "mcp_servers." + serverName

// Codex defines a server's tools directly only if it may neither defer them nor nest them in its JavaScript tool.
const codexExposureKey = "omit_tools_from"

var codexIndirectExposures = []string{"deferred", "code_mode"}

func (s Server) listCodexVariables() []string { return append(s.listVariables(), HomeVariable) }

type tomlEntry struct {
	Command string            `toml:"command"`
	Args    []string          `toml:"args"`
	Env     map[string]string `toml:"env"`
	// EnvVars contains names, or tables with a name key.
	EnvVars          []any    `toml:"env_vars"`
	OmittedExposures []string `toml:"omit_tools_from"`
	IsEnabled        *bool    `toml:"enabled"`
}

func (e *tomlEntry) isForwarded(name string) bool {
	return slices.ContainsFunc(e.EnvVars, func(v any) bool {
		table, _ := v.(map[string]any)
		return table["name"] == name || table == nil && v == name
	})
}

// decodeTOML returns Tessera's entry, or nil.
func decodeTOML(text string) (*tomlEntry, error) {
	var config struct {
		Servers struct {
			Tessera *tomlEntry `toml:"tessera"`
		} `toml:"mcp_servers"`
	}
	// Decoding only into the struct would miss errors in the other tables.
	err := toml.Unmarshal([]byte(text), new(any))
	if err == nil {
		err = toml.Unmarshal([]byte(text), &config)
	}
	if decodeErr, ok := errors.AsType[*toml.DecodeError](err); ok {
		line, column := decodeErr.Position()
		err = fmt.Errorf("line %d, column %d: %s", line, column, strings.TrimPrefix(err.Error(), "toml: "))
	}
	return config.Servers.Tessera, err
}

func (tomlFormat) parseEntry(text string) (Entry, bool, error) {
	e, err := decodeTOML(text)
	if e == nil || err != nil {
		return Entry{}, false, err
	}
	return Entry{
		Command: e.Command, Args: e.Args, ForwardsToken: e.isForwarded(TokenVariable), Token: e.Env[TokenVariable], Home: e.Env[HomeVariable],
		IsDeferred: !slices.Contains(e.OmittedExposures, "deferred"), IsDisabled: e.IsEnabled != nil && !*e.IsEnabled, forwards: e.isForwarded,
	}, true, nil
}

func (tomlFormat) addServer(text, newline string, s Server) (string, error) {
	entry, err := decodeTOML(text)
	if err != nil {
		return "", err
	}
	if entry == nil {
		for text != "" && !strings.HasSuffix(text, newline+newline) {
			text += newline
		}
		text += "[" + tomlTable + "]" + newline + "command = " + quoteTOML(s.Command) + newline
		entry = new(tomlEntry)
	}
	if text, err = extendArray(text, newline, "args", s.listMissingArgs(entry.Args)); err != nil {
		return "", err
	}
	if text, err = extendArray(text, newline, "env_vars", slices.DeleteFunc(s.listCodexVariables(), entry.isForwarded)); err != nil || entry.OmittedExposures != nil {
		return text, err
	}
	return extendArray(text, newline, codexExposureKey, codexIndirectExposures)
}

// quoteTOML returns a TOML basic string, which uses JSON's escapes.
func quoteTOML(text string) string { return string(hujson.String(text)) }

// joinTOML returns the elements of a TOML array of items.
func joinTOML(items []string) string {
	quoted := make([]string, len(items))
	for i, item := range items {
		quoted[i] = quoteTOML(item)
	}
	return strings.Join(quoted, ", ")
}

// extendArray appends items to the array key in Tessera's table, creating the array if necessary.
func extendArray(text, newline, key string, items []string) (string, error) {
	if len(items) == 0 {
		return text, nil
	}
	list := joinTOML(items)

	var parser unstable.Parser
	parser.Reset([]byte(text))
	tableEnd, inTable := -1, false
	for parser.NextExpression() {
		node := parser.Expression()
		name, keyEnd := readDottedKey(node)
		switch {
		case node.Kind != unstable.KeyValue:
			inTable = name == tomlTable
			if inTable {
				tableEnd = keyEnd
			}
		case inTable && name == key:
			offset, addition := keyEnd+strings.IndexByte(text[keyEnd:], '[')+1, list
			for elements := node.Value().Children(); elements.Next(); {
				if element := elements.Node(); element.Kind == unstable.String {
					offset, addition = getEndOffset(element), ", "+list
				} else if addition == list {
					addition += ", "
				}
			}
			return text[:offset] + addition + text[offset:], nil
		case inTable:
			tableEnd = getEndOffset(node)
		}
	}
	if tableEnd < 0 {
		return "", fmt.Errorf("the server entry is not a separate [%s] table", tomlTable)
	}
	tableEnd += strings.IndexAny(text[tableEnd:]+"\n", "\r\n")
	return text[:tableEnd] + newline + key + " = [" + list + "]" + text[tableEnd:], nil
}

func readDottedKey(node *unstable.Node) (name string, end int) {
	var parts []string
	for keys := node.Key(); keys.Next(); {
		parts, end = append(parts, string(keys.Node().Data)), getEndOffset(keys.Node())
	}
	return strings.Join(parts, "."), end
}

func getEndOffset(node *unstable.Node) int { return int(node.Raw.Offset + node.Raw.Length) }
