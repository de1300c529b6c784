// Package toolapi declares the arguments and replies of every tool. The server, the CLI
// and the benchmark share these types. Package gate documents the struct tags, from which
// it generates each tool's JSON Schema and enforces its limits.
package toolapi

import (
	"encoding/json/jsontext"
	"encoding/json/v2"
)

// Args is implemented by the argument struct of each tool.
type Args interface {
	// ToolName returns the name of the tool that accepts the arguments.
	ToolName() string
}

// EncodeArgs returns args as a JSON object. It omits zero-valued fields, so that their defaults apply.
func EncodeArgs(args Args) []byte {
	encoded, _ := json.Marshal(args, json.OmitZeroStructFields(true), jsontext.AllowInvalidUTF8(true)) // every field type is encodable
	return encoded
}

// The values of output_format.
const (
	FormatJSON     = "json"
	FormatText     = "text"
	FormatMarkdown = "markdown"
	FormatFiles    = "files"
)

// ListFormat is the output_format of a tool that returns a list of locations.
type ListFormat string

// Choices returns the valid values.
func (ListFormat) Choices() []string {
	return []string{FormatJSON, FormatMarkdown, FormatFiles, FormatText}
}

// ObjectFormat is the output_format of a tool that returns one object.
type ObjectFormat string

// Choices returns the valid values.
func (ObjectFormat) Choices() []string { return []string{FormatJSON, FormatText} }

// FormatArgs selects the format of a reply that is one object.
type FormatArgs struct {
	Format ObjectFormat `json:"output_format" doc:"Default json, or the server's --format. text is shorter." brief:"-"`
}

// RoleFilter is the value of the tests and generated arguments.
type RoleFilter string

// Choices returns the valid values.
func (RoleFilter) Choices() []string { return []string{"include", "exclude", "only"} }

// FileFilterArgs selects files by language and role.
type FileFilterArgs struct {
	Language  string     `json:"language" max:"200" doc:"Only this language, such as go or python. Separate several with commas."`
	Tests     RoleFilter `json:"tests" doc:"Whether to include tests, their fixtures and benchmarks. Default include." choices:"-"`
	Generated RoleFilter `json:"generated" doc:"Whether to include generated, minified and vendored files. Default include." brief:"-"`
}

// PageArgs selects a page of a list, and its format.
type PageArgs struct {
	Limit  int        `json:"limit" min:"1" clamp:"1000" doc:"Maximum number of results. Default 10 for search, 100 for find_files, 200 for changes, and otherwise 50."`
	Offset int        `json:"offset" min:"0" clamp:"1000000000" doc:"Results to skip: the previous reply's next_offset."`
	Format ListFormat `json:"output_format" doc:"Default json, or the server's --format. text is the shortest; files lists only the files." brief:"-"`
}

// ListArgs contains the arguments that all list queries share.
type ListArgs struct {
	ProjectIDs []int64 `json:"project_ids" max:"2000" doc:"Only these projects. Default: all in scope."`
	Path       string  `json:"path" max:"4096" doc:"Only this directory or glob. A glob with no / matches a name at any depth."`
	FileFilterArgs
	PageArgs
}

// Targets returns the requested project IDs.
func (a ListArgs) Targets() []int64 { return a.ProjectIDs }

// ProjectArgs selects the project of a tool that reads one file.
type ProjectArgs struct {
	ProjectID *int64 `json:"project_id" doc:"The project. Optional if only one matches."`
}

// Targets returns the requested project ID, if any.
func (a ProjectArgs) Targets() []int64 {
	if a.ProjectID == nil {
		return nil
	}
	return []int64{*a.ProjectID}
}

// Pagination reports whether a reply is truncated, and the offset of the next page.
type Pagination struct {
	Truncated  bool `json:"truncated"`
	NextOffset int  `json:"next_offset,omitempty"`
	// Total is the result count of a truncated list, or 0 if unknown.
	Total int `json:"total,omitempty"`
}

// ReplyNotes contains the notes that the gate appends to any reply. Handlers leave it empty.
type ReplyNotes struct {
	Notes []string `json:"notes,omitempty"`
}

// ListReply is the reply of every tool that returns a list.
type ListReply[T any] struct {
	Results []T `json:"results"`
	Pagination
	ReplyNotes
}
