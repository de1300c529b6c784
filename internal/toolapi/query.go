package toolapi

import (
	"time"

	"tessera/internal/syntax"
	"tessera/search"
)

// SourceType is the value of the source_type argument.
type SourceType string

// Choices returns the valid values.
func (SourceType) Choices() []string { return []string{"code", "docs", "config"} }

// SearchArgs contains the arguments of search. Its reply is a [ListReply] of [search.Hit].
type SearchArgs struct {
	Query      string     `json:"query" required:"true" max:"131072" doc:"Words, identifiers, an error message, or a whole issue or stack trace. In a one-line query, a phrase in double quotes must match exactly." brief:"Words, names or a whole issue."`
	SourceType SourceType `json:"source_type" doc:"Only this kind of file."`
	ListArgs
	Explain bool     `json:"explain" doc:"Include the components of each score." brief:"-"`
	Without []string `json:"without" max:"100" each:"200" doc:"Ranking signals to disable, by the names that explain shows." brief:"-"`
}

// ToolName implements [Args].
func (SearchArgs) ToolName() string { return "search" }

// GrepArgs contains the arguments of grep. Its reply is a [ListReply] of [search.Match],
// or of [search.FileCount] if Count is set.
type GrepArgs struct {
	Pattern    string   `json:"pattern" required:"true" max:"16384" doc:"An RE2 regular expression. \\w, \\d, \\s and \\b are Unicode-aware, as in ripgrep." brief:"RE2."`
	Literal    bool     `json:"literal" doc:"Treat the pattern as a literal string."`
	IgnoreCase bool     `json:"ignore_case" doc:"Match case-insensitively."`
	Word       bool     `json:"word" doc:"Match whole words only."`
	Multiline  bool     `json:"multiline" doc:"Allow a match to span lines; each line is a result. Implied by \\n in the pattern. Start the pattern with (?s) for . to match a newline."`
	Context    int      `json:"context" min:"0" clamp:"1000" doc:"Lines to show before and after each match."`
	Before     int      `json:"before" min:"0" clamp:"1000" doc:"Lines to show before each match, if more than context." brief:"-"`
	After      int      `json:"after" min:"0" clamp:"1000" doc:"Lines to show after each match, if more than context." brief:"-"`
	Count      bool     `json:"count" doc:"Return the number of matches in each file instead of the lines."`
	Globs      []string `json:"globs" max:"1000" each:"4096" doc:"As ripgrep's -g at the project root: only files that match, or are in a directory that matches. A leading ! excludes them." brief:"As rg -g."`
	Paths      []string `json:"paths" max:"4000" each:"4096" doc:"Additional values of path; a file must match at least one. An absolute path applies only to the project that contains it." brief:"-"`
	ListArgs
}

// ToolName implements [Args].
func (GrepArgs) ToolName() string { return "grep" }

// FindFilesArgs contains the arguments of find_files. Its reply is a [ListReply] of [search.File],
// or of [search.Directory] if Depth is set.
type FindFilesArgs struct {
	Pattern string `json:"pattern" max:"4096" doc:"A glob such as *_test.go, or part of a path. Empty lists all files." brief:"A glob, or part of a path."`
	Depth   int    `json:"depth" min:"1" clamp:"100" doc:"List directories to this depth instead of files, each with its file count, languages and main symbols." brief:"List directories instead."`
	ListArgs
}

// ToolName implements [Args].
func (FindFilesArgs) ToolName() string { return "find_files" }

// ReadFileArgs contains the arguments of read_file. Its reply is a [ReadFileReply], or a [ListReply] of
// [search.Content] if Symbols is set.
type ReadFileArgs struct {
	FilePath string   `json:"file_path" max:"4096" doc:"The path relative to the project root, as in results. Pass this, symbol, or both."`
	Symbol   string   `json:"symbol" max:"4096" doc:"A name such as Client.Do: read its definition, with its doc comment." brief:"Such as Client.Do."`
	Symbols  []string `json:"symbols" max:"100" each:"4096" doc:"Several names to read in one call. The reply lists their definitions, and offset counts them."`
	ProjectArgs
	StartLine int `json:"start_line" min:"1" clamp:"1000000000" doc:"First line, 1-based."`
	EndLine   int `json:"end_line" min:"1" clamp:"1000000000" doc:"Last line. Default: the end of the file."`
	Offset    int `json:"offset" min:"0" clamp:"1000000000" doc:"The line to continue from: the previous reply's next_offset."`
	FileFilterArgs
	FormatArgs
}

// ToolName implements [Args].
func (ReadFileArgs) ToolName() string { return "read_file" }

// ReadFileReply is the reply of read_file.
type ReadFileReply struct {
	search.Content
	Pagination
	ReplyNotes
}

// SymbolKind is the value of the kind argument.
type SymbolKind string

// Choices returns the valid values.
func (SymbolKind) Choices() []string { return syntax.KindNames }

// SymbolsArgs contains the arguments of symbols. Its reply is a [ListReply] of [search.Symbol].
type SymbolsArgs struct {
	Query string     `json:"query" required:"true" max:"4096" doc:"A name, exact or with * as a wildcard, such as Client.Do or parse*." brief:"Such as Client.Do or parse*."`
	Kind  SymbolKind `json:"kind" doc:"Only this kind of definition."`
	ListArgs
}

// ToolName implements [Args].
func (SymbolsArgs) ToolName() string { return "symbols" }

// FileContextArgs contains the arguments of file_context.
type FileContextArgs struct {
	FilePath string `json:"file_path" required:"true" max:"4096" doc:"The path relative to the project root, as in results."`
	ProjectArgs
	Offset int `json:"offset" min:"0" clamp:"1000000000" doc:"Imports and symbols to skip: the previous reply's next_offset."`
	FormatArgs
}

// ToolName implements [Args].
func (FileContextArgs) ToolName() string { return "file_context" }

// FileContextReply is the reply of file_context.
type FileContextReply struct {
	search.FileContext
	Pagination
	ReplyNotes
}

// SymbolArgs names the symbol of a reference query.
type SymbolArgs struct {
	SymbolName string `json:"symbol_name" required:"true" max:"4096" doc:"An exact name. Qualify it, as in Server.Close or http.Get, to exclude other symbols with that name." brief:"Such as Server.Close."`
}

// ReferenceKind is the value of the kind argument.
type ReferenceKind string

// Choices returns the valid values.
func (ReferenceKind) Choices() []string { return append([]string{"all"}, syntax.RefKindNames...) }

// ReferencesArgs contains the arguments of references. Its reply is a [ListReply] of [search.Reference].
type ReferencesArgs struct {
	SymbolArgs
	Kind        ReferenceKind `json:"kind" doc:"Only this kind of reference. Default all, which omits implements: the types or methods that implement or override the name." brief:"all omits implements."`
	Context     int           `json:"context" min:"0" clamp:"100" doc:"Lines to show before and after each reference."`
	Definitions bool          `json:"definitions" doc:"Also list the definitions, prototypes and overrides, first, as a rename needs."`
	ListArgs
}

// ToolName implements [Args].
func (ReferencesArgs) ToolName() string { return "references" }

// Direction is the value of the direction argument.
type Direction string

// The directions.
const (
	Callers Direction = "callers"
	Callees Direction = "callees"
)

// Choices returns the valid values.
func (Direction) Choices() []string { return []string{string(Callers), string(Callees)} }

// ImpactArgs contains the arguments of impact. Its reply is a [ListReply] of [search.Dependent], or of [search.Call]
// if ListsCalls reports true.
type ImpactArgs struct {
	SymbolArgs
	Direction Direction `json:"direction" doc:"callers lists what depends on the symbol, and callees what it calls. Default callers, or callees with to."`
	To        string    `json:"to" max:"4096" doc:"Return one call path from the symbol to this one; with direction callers, from this one to the symbol."`
	Depth     int       `json:"depth" min:"1" max:"10" doc:"Maximum depth, up to 10. Default 3, or 10 with to."`
	ListArgs
}

// ListsCalls reports whether the results are calls, not dependents.
func (a ImpactArgs) ListsCalls() bool { return a.To != "" || a.Direction == Callees }

// ToolName implements [Args].
func (ImpactArgs) ToolName() string { return "impact" }

// CrossRefsArgs contains the arguments of cross_refs. Its reply is a [ListReply] of [search.CrossRef].
type CrossRefsArgs struct {
	SymbolArgs
	ListArgs
}

// ToolName implements [Args].
func (CrossRefsArgs) ToolName() string { return "cross_refs" }

// Targets returns nil, which selects every project in scope, because one end of a reference is outside ProjectIDs.
func (CrossRefsArgs) Targets() []int64 { return nil }

// ChangeType is the value of the only argument.
type ChangeType string

// Choices returns the valid values.
func (ChangeType) Choices() []string {
	return []string{string(search.ChangedFile), string(search.ChangedSymbol), string(search.AffectedTest), string(search.AffectedSymbol)}
}

// ChangesArgs contains the arguments of changes. Its reply is a [ListReply] of [search.Change].
type ChangesArgs struct {
	Revision   string     `json:"revision" max:"1024" doc:"HEAD or an ancestor, such as HEAD~2 or a tag. Default: the merge base with the default branch."`
	Only       ChangeType `json:"only" doc:"Only results of this type."`
	Depth      int        `json:"depth" min:"1" max:"10" doc:"Maximum depth of dependents. Default 3." brief:"-"`
	ProjectIDs []int64    `json:"project_ids" max:"2000" doc:"Only these projects. Default: all in scope."`
	Path       string     `json:"path" max:"4096" doc:"Only the changes in this directory or glob. Their dependents may be in any path."`
	FileFilterArgs
	PageArgs
}

// ToolName implements [Args].
func (ChangesArgs) ToolName() string { return "changes" }

// Targets returns the requested project IDs.
func (a ChangesArgs) Targets() []int64 { return a.ProjectIDs }

// CollectionMapArgs contains the arguments of collection_map.
type CollectionMapArgs struct {
	CollectionID *int64  `json:"collection_id" doc:"Only this collection's projects. Default: all in scope."`
	ProjectIDs   []int64 `json:"project_ids" max:"2000" doc:"Only these projects."`
	Offset       int     `json:"offset" min:"0" clamp:"1000000000" doc:"Projects and edges to skip: the previous reply's next_offset."`
	FormatArgs
}

// ToolName implements [Args].
func (CollectionMapArgs) ToolName() string { return "collection_map" }

// Targets returns the requested project IDs.
func (a CollectionMapArgs) Targets() []int64 { return a.ProjectIDs }

// CollectionMapReply is the reply of collection_map.
type CollectionMapReply struct {
	Projects []search.MapProject `json:"projects"`
	Edges    []search.MapEdge    `json:"edges"`
	Pagination
	ReplyNotes
}

// StatusArgs contains the arguments of status.
type StatusArgs struct {
	ProjectID *int64 `json:"project_id" doc:"Only this project."`
	Offset    int    `json:"offset" min:"0" clamp:"1000000000" doc:"Projects to skip: the previous reply's next_offset."`
}

// ToolName implements [Args].
func (StatusArgs) ToolName() string { return "status" }

// Targets returns the requested project ID, if any.
func (a StatusArgs) Targets() []int64 { return ProjectArgs{a.ProjectID}.Targets() }

// StatusReply is the reply of status.
type StatusReply struct {
	DevMode           bool            `json:"dev_mode"`
	Scope             ScopeStatus     `json:"scope"`
	Projects          []ProjectStatus `json:"projects"`
	OutlinedLanguages []string        `json:"outlined_languages"`
	Pagination
	ReplyNotes
}

// ScopeStatus describes the caller's token. ValidUntil is zero for the owner, who has no token.
type ScopeStatus struct {
	AgentID string `json:"agent_id"`
	ScopeSummary
	ValidUntil time.Time `json:"valid_until,omitzero"`
}

// ProjectStatus describes a project's index, and reports whether a file watcher updates it.
type ProjectStatus struct {
	search.ProjectStatus
	IsWatched bool `json:"watching"`
}
