package toolapi

import "tessera/search"

// ExploreArgs contains the arguments of explore.
type ExploreArgs struct {
	Query      string     `json:"query" max:"131072" doc:"A question, symbol names, or a whole issue or stack trace. Omit it for an overview: layout, entry points, manifests and most used symbols." brief:"A question, names or a whole issue."`
	MaxBytes   int        `json:"max_bytes" min:"1000" clamp:"32000" doc:"The maximum size of the reply. Default 16000."`
	SourceType SourceType `json:"source_type" doc:"Only this kind of file." brief:"-"`
	ProjectIDs []int64    `json:"project_ids" max:"2000" doc:"Only these projects. Default: all in scope."`
	Path       string     `json:"path" max:"4096" doc:"Only this directory or glob. A glob with no / matches a name at any depth."`
	FileFilterArgs
	FormatArgs
}

// ToolName implements [Args].
func (ExploreArgs) ToolName() string { return "explore" }

// Targets returns the requested project IDs.
func (a ExploreArgs) Targets() []int64 { return a.ProjectIDs }

// ExploreReply is the reply of explore.
type ExploreReply struct {
	search.Exploration
	// Truncated is true if a time or memory limit ended the query.
	Truncated bool `json:"truncated"`
	ReplyNotes
}
