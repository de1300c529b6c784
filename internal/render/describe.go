package render

import "strings"

// QuoteShell quotes text as one POSIX shell word, if it needs quoting.
func QuoteShell(text string) string {
	const plain = "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789._-/"
	if strings.Trim(text, plain) == "" {
		return text
	}
	return "'" + strings.ReplaceAll(text, "'", `'\''`) + "'"
}

// The kinds of a reference that is the name in a definition.
const (
	KindDefinition  = "definition"
	KindDeclaration = "declaration"
)

// DescribeReference returns the kind and location of a reference, as in "call of Store.Close, in main".
// target is "" if it is unresolved, via is "" if it is direct, and from is "" outside any symbol.
func DescribeReference(kind, target, via, from string) string {
	var text string
	switch {
	case via != "":
		text = kind + " via " + via
	case target == "":
		text = kind + " by name only"
	case kind == "extends", kind == "implements":
		text = kind + " " + target
	default:
		text = kind + " of " + target
	}
	if from != "" {
		text += ", in " + from
	}
	return text
}

// DescribeCall returns how caller reaches a callee, as in "called by main via Store.Close". edge is the kind of the
// call graph's edge, and via is "" if the caller names the callee.
func DescribeCall(edge, caller, via string) string {
	switch {
	case via != "":
		return "called by " + caller + " via " + via
	case edge == "value":
		return "used as a value by " + caller
	case edge == "name":
		return "matched by name only in " + caller
	}
	return "called by " + caller
}

// DescribeChange returns the status of a changed file or symbol, or the changed code that a dependent uses.
// kind and name are "" for a file, and via is "" unless the row is a dependent.
func DescribeChange(status, oldPath, kind, name, via string, byName bool) string {
	switch {
	case oldPath != "":
		return status + " from " + oldPath
	case via == "":
		return strings.TrimSpace(status + " " + kind + " " + name)
	case byName:
		via += " by name only"
	}
	if kind == "file" {
		return "top level, uses " + via
	}
	return kind + " " + name + ", uses " + via
}
