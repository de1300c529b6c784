package gate

import (
	"encoding/json"
	"slices"
)

// formatParam is the argument that selects the reply format of a query.
const formatParam, textFormat, markdownFormat = "output_format", "text", "markdown"

// SetFormat sets the default reply format of a new connection. "" selects the server's default.
func (c *Conn) SetFormat(format string) { c.format = format }

// PrefersText reports whether an MCP connection defaults to text replies and brief tool definitions.
func (g *Gate) PrefersText(conn *Conn) bool {
	return conn.format == textFormat || conn.format == "" && g.opts.TextReplies
}

// getDefault returns the value of an omitted argument, or nil.
func (r *Request) getDefault(p Param) any {
	if r.PrefersText && p.Name == formatParam && slices.Contains(p.Choices, textFormat) {
		return textFormat
	}
	return nil
}

// maxBriefChoices is the length above which a brief schema omits an enum. The error for an invalid value lists it.
const maxBriefChoices = 8

// BuildBriefSchema is [Tool.BuildSchema] with only the details that an agent cannot infer, to save context tokens.
// It allows additional properties, because it omits rarely used arguments.
func (t *Tool) BuildBriefSchema() json.RawMessage {
	params := []Param{{Name: tokenParam, Type: "string"}}
	for _, p := range t.Params {
		switch {
		case p.briefDescription == "-":
			continue
		case t.IsGrantable(): // the other tools are rarely listed, and less self-explanatory
			p.Description, p.Minimum = p.briefDescription, nil
			if p.omitsBriefChoices || len(p.Choices) > maxBriefChoices {
				p.Choices = nil
			}
		}
		params = append(params, p)
	}
	return buildSchema(params, nil)
}
