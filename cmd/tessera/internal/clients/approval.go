package clients

import (
	"fmt"
	"slices"
	"strings"
)

// An approvalList is a JSON array of the tools that a client may call without a prompt. A headless client denies
// or hides the others.
type approvalList struct {
	// file is relative to the project root, or "" if the client needs no list or has none.
	file string
	keys []string
	// toolFormat formats the name of a tool for the list.
	toolFormat string
}

// ApproveTools adds tools to the client's list of approved tools in dir. It returns the file's name if it changed.
func (c Client) ApproveTools(dir string, tools []string) (changedFile string, err error) {
	config, doc, missing, err := c.findUnapproved(dir, tools)
	if err != nil || len(missing) == 0 {
		return "", err
	}
	doc.ensureValue(missing, c.approval.keys...)
	for _, name := range missing {
		doc.ensureElement(name, c.approval.keys...)
	}
	if doc.err != nil {
		return "", fmt.Errorf("%s cannot be edited in place: %w", config.File, doc.err)
	}
	if strings.HasPrefix(config.text, byteOrderMark) {
		doc.text = byteOrderMark + doc.text
	}
	_, err = config.Save(doc.text)
	return config.File, err
}

// findUnapproved loads the client's list of approved tools in dir, and returns the names that it lacks for tools.
func (c Client) findUnapproved(dir string, tools []string) (config Config, doc *jsonDocument, missing []string, err error) {
	if c.approval.file == "" {
		return config, nil, nil, nil
	}
	if config, err = (Client{File: c.approval.file}).Load(dir); err != nil {
		return config, nil, nil, err
	}
	doc = newJSONDocument(config.text)
	approved := doc.getStrings(c.approval.keys...)
	if doc.err != nil {
		return config, nil, nil, fmt.Errorf("%s cannot be parsed: %w", config.File, doc.err)
	}
	wildcard := fmt.Sprintf(c.approval.toolFormat, "*")
	if slices.Contains(approved, wildcard) || slices.Contains(approved, strings.TrimRight(wildcard, "_*")) {
		return config, doc, nil, nil
	}
	return config, doc, slices.DeleteFunc(formatToolNames(c.approval.toolFormat, tools), func(name string) bool { return slices.Contains(approved, name) }), nil
}
