// Package guide generates the text that describes when an agent should use each tool. The server sends it as its MCP
// instructions, and setup writes it to a client's instruction file.
package guide

import (
	"slices"
	"strings"
)

// Freshness describes whether the index reflects the agent's edits.
type Freshness int

// The values of Freshness.
const (
	// Unknown makes no claim, for text that is read under any token.
	Unknown Freshness = iota
	// Live means that every project is a local directory whose index is updated before a query.
	Live
	// PartlyLive means that only some projects are.
	PartlyLive
	// Snapshot means that none is.
	Snapshot
	// Gateway means that the projects are on a gateway, which may not share the agent's file system.
	Gateway
)

var freshnessText = map[Freshness]string{
	Live:       " Results include your edits at once.",
	PartlyLive: " Results from local directories include your edits at once; those from a git URL or another host do not.",
	Snapshot:   " Results come from the last indexed version, without your edits: read a file from disk after you change it.",
	Gateway:    " Results come from the gateway's copy of the code, which may lack your edits: read a file from disk after you change it.",
}

// usages lists when to use each tool, in order of preference.
var usages = []struct{ tool, text string }{
	{"explore", "first, to learn how something works or where to work. Pass a question, names, or the whole task, bug report or stack trace. " +
		"It returns the code itself, so do not read that again. With no query it gives an overview."},
	{"search", "for a short list of the locations that are most relevant to words or a task."},
	{"grep", "for every line that matches exact text or a regular expression."},
	{"symbols", "to find a definition by name."},
	{"find_files", "to find files by name or glob, or with depth to list directories."},
	{"file_context", "for a file's outline."},
	{"read_file", "to read only the lines, or the symbols, that you need."},
	{"references", "for the uses of a symbol, before you rename or change it."},
	{"impact", "for the code and tests that a change would affect."},
	{"changes", "before you finish, for what your edits affect and the tests to run."},
	{"cross_refs", "for the uses of one project's code in other projects."},
	{"collection_map", "for the dependencies between projects."},
	{"status", "for the projects, their freshness and their skipped files."},
	{"claim_session", "if the user gives you a pairing code."},
}

// Format returns the guide for an agent that can call tools.
func Format(tools []string, freshness Freshness) string {
	var text strings.Builder
	text.WriteString("Tessera searches indexed code, within the projects and paths that your token allows. Prefer its tools to a shell's grep or find.")
	text.WriteString(freshnessText[freshness] + "\n\n")
	for _, usage := range usages {
		needsEdits := usage.tool == "changes" && (freshness == Snapshot || freshness == Gateway)
		if slices.Contains(tools, usage.tool) && !needsEdits {
			text.WriteString("- `" + usage.tool + "`: " + usage.text + "\n")
		}
	}
	text.WriteString("\nNarrow a query with path (a directory or glob), language, or project_ids (ids or names), and set tests or generated to exclude or only. " +
		"If a reply is truncated, pass its next_offset as offset. Its notes say when results are partial or stale.\n")
	return text.String()
}
