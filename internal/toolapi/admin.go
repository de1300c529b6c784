package toolapi

import "tessera/schema/record"

// RegisterProjectArgs contains the arguments of register_project.
type RegisterProjectArgs struct {
	Path         string `json:"path" required:"true" max:"4096" doc:"The project's root directory on the server, preferably an absolute path."`
	Name         string `json:"name" max:"200" doc:"Default: the directory's name."`
	CollectionID *int64 `json:"collection_id" doc:"A collection to add the project to."`
}

// ToolName implements [Args].
func (RegisterProjectArgs) ToolName() string { return "register_project" }

// RegisterProjectReply is the reply of register_project.
type RegisterProjectReply struct {
	ID   int64  `json:"id"`
	Name string `json:"name"`
	Path string `json:"path"`
	ReplyNotes
}

// ReindexMode is the value of the mode argument.
type ReindexMode string

// Choices returns the valid values.
func (ReindexMode) Choices() []string { return []string{"incremental", "full"} }

// ReindexArgs contains the arguments of reindex.
type ReindexArgs struct {
	ProjectID int64       `json:"project_id" required:"true" doc:"The project."`
	Mode      ReindexMode `json:"mode" doc:"incremental, the default, reads only changed files."`
}

// ToolName implements [Args].
func (ReindexArgs) ToolName() string { return "reindex" }

// Targets returns the requested project ID.
func (a ReindexArgs) Targets() []int64 { return []int64{a.ProjectID} }

// ReindexReply is the reply of reindex.
type ReindexReply struct {
	ProjectID       int64          `json:"project_id"`
	FileCount       int            `json:"files"`
	IndexedCount    int            `json:"indexed"`
	RemovedCount    int            `json:"removed"`
	SkippedByReason map[string]int `json:"skipped,omitempty"`
	IsQueued        bool           `json:"queued,omitempty"`
	ReplyNotes
}

// ListCollectionsArgs contains the arguments of list_collections_tool. Its reply is a [ListReply] of [record.Collection].
type ListCollectionsArgs struct {
	Offset int `json:"offset" min:"0" clamp:"1000000000" doc:"Results to skip: the previous reply's next_offset."`
}

// ToolName implements [Args].
func (ListCollectionsArgs) ToolName() string { return "list_collections_tool" }

// CreateCollectionArgs contains the arguments of create_collection_tool.
type CreateCollectionArgs struct {
	Name       string  `json:"name" required:"true" max:"200" doc:"A unique collection name."`
	ProjectIDs []int64 `json:"project_ids" max:"2000" doc:"The initial projects."`
}

// ToolName implements [Args].
func (CreateCollectionArgs) ToolName() string { return "create_collection_tool" }

// AddToCollectionArgs contains the arguments of add_to_collection_tool.
type AddToCollectionArgs struct {
	CollectionID int64 `json:"collection_id" required:"true" doc:"The collection."`
	ProjectID    int64 `json:"project_id" required:"true" doc:"The project."`
}

// ToolName implements [Args].
func (AddToCollectionArgs) ToolName() string { return "add_to_collection_tool" }

// RemoveFromCollectionArgs contains the arguments of remove_from_collection_tool.
type RemoveFromCollectionArgs AddToCollectionArgs

// ToolName implements [Args].
func (RemoveFromCollectionArgs) ToolName() string { return "remove_from_collection_tool" }

// DeleteCollectionArgs contains the arguments of delete_collection_tool.
type DeleteCollectionArgs struct {
	CollectionID int64 `json:"collection_id" required:"true" doc:"The collection."`
}

// ToolName implements [Args].
func (DeleteCollectionArgs) ToolName() string { return "delete_collection_tool" }

// DeleteCollectionReply is the reply of delete_collection_tool.
type DeleteCollectionReply struct {
	ID        int64 `json:"id"`
	IsDeleted bool  `json:"deleted"`
	ReplyNotes
}

// Outcome is the value of the outcome argument.
type Outcome string

// Choices returns the valid values.
func (Outcome) Choices() []string {
	return []string{record.OutcomeOK, record.OutcomeRefused, record.OutcomeError}
}
