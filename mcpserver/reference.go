package mcpserver

import (
	"fmt"
	"strings"

	"tessera/auth"
	"tessera/mcpserver/internal/gate"
	"tessera/mcpserver/internal/tools"
)

// A Tool describes one of the server's tools.
type Tool struct {
	Name, Description string
	// IsGrantable reports whether a project or collection token can call it.
	IsGrantable bool
}

// ListTools returns the server's tools.
func ListTools() []Tool {
	var summaries []Tool
	for _, t := range tools.Table() {
		summaries = append(summaries, Tool{t.Name, t.Description, t.IsGrantable()})
	}
	return summaries
}

// ListAllowedTools returns the names of the tools that a token with scope can call.
func ListAllowedTools(scope auth.Scope) (names []string) {
	for _, t := range tools.Table() {
		if !t.Tokenless && t.CheckAccess(auth.Session{Scope: scope}) == nil {
			names = append(names, t.Name)
		}
	}
	return names
}

// FormatToolReference describes each tool and its arguments in a second-level Markdown section.
func FormatToolReference() string {
	var page strings.Builder
	for _, t := range tools.Table() {
		fmt.Fprintf(&page, "## %s\n\n%s\n\n%s\n\n", t.Name, t.Description, formatAccess(t))
		page.WriteString("| Argument | Type | Limit | Description |\n|---|---|---|---|\n")
		for _, p := range t.Params {
			fmt.Fprintf(&page, "| `%s` | %s | %s | %s |\n", p.Name, formatType(p), formatLimit(p), markdownEscaper.Replace(p.Description))
		}
		page.WriteByte('\n')
	}
	return strings.TrimSuffix(page.String(), "\n")
}

var markdownEscaper = strings.NewReplacer("*", `\*`, "|", `\|`)

func formatAccess(t *gate.Tool) string {
	text := "For any token."
	switch {
	case t.Tokenless:
		text = "For a caller with no token."
	case t.Delegable:
		text = "For a global token, a delegate, or dev mode."
	case t.Level == auth.Global:
		text = "For a global token, or dev mode."
	}
	text += map[gate.Effect]string{gate.ReadOnly: " Read-only.", gate.Destructive: " Destructive."}[t.Effect]
	if t.Timeout != 0 {
		text += fmt.Sprintf(" Its timeout is %.0f minutes.", t.Timeout.Minutes())
	}
	return text
}

func formatType(p gate.Param) string {
	text := p.Type
	switch {
	case p.AcceptsName:
		text = "id or name"
	case p.Items != nil && p.Items.AcceptsName:
		text = "list of ids or names"
	case p.Items != nil:
		text = "list of " + p.Items.Type + "s"
	case p.Choices != nil:
		text = "`" + strings.Join(p.Choices, "`, `") + "`"
	case p.Minimum != nil:
		text += fmt.Sprintf(", from %d", *p.Minimum)
	}
	if p.Required {
		text += "; required"
	}
	return text
}

func formatLimit(p gate.Param) string {
	switch {
	case p.IsClamped:
		return p.FormatLimit() + "; larger values are clamped"
	case p.Items != nil && p.Items.Max != 0:
		return p.FormatLimit() + ", each " + p.Items.FormatLimit()
	}
	return p.FormatLimit()
}
