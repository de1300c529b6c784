package tools

import (
	"context"
	"errors"

	"tessera/auth"
	"tessera/indexer"
	"tessera/internal/toolapi"
	"tessera/mcpserver/internal/gate"
)

func newRegisterProjectTool() *gate.Tool {
	spec := gate.Spec{
		Name: "register_project", Level: auth.Global, Effect: gate.Additive, Timeout: gate.IndexTimeout,
		Description: "Register a directory as a project and start indexing it. The same directory always returns the same id.",
	}
	return gate.NewAction(spec, func(ctx context.Context, call *gate.Call, a toolapi.RegisterProjectArgs) (gate.Result, error) {
		if a.CollectionID != nil {
			if _, err := call.Auth.Collections.Get(ctx, *a.CollectionID); err != nil {
				return gate.Result{}, err
			}
		}
		p, err := call.Register(ctx, a.Path, a.Name)
		if err == nil && a.CollectionID != nil {
			_, err = call.Auth.Collections.SetMember(ctx, *a.CollectionID, p.ID, true)
		}
		return gate.NewObjectResult(toolapi.RegisterProjectReply{ID: p.ID, Name: p.Name, Path: p.Path}), err
	})
}

func newReindexTool() *gate.Tool {
	spec := gate.Spec{
		Name: "reindex", Level: auth.Global, Effect: gate.Additive, PerProject: true, Timeout: gate.IndexTimeout,
		Description: "Update a project's index and wait for completion, or queue the update for a git URL. Rarely needed: a watched project is always up to date.",
	}
	return gate.NewAction(spec, func(ctx context.Context, call *gate.Call, a toolapi.ReindexArgs) (gate.Result, error) {
		if len(call.Projects) == 0 {
			return gate.Result{}, auth.NewUnknownProjectError(a.ProjectID)
		}
		err := call.Indexer.QueueUpdate(ctx, a.ProjectID, a.Mode == "full")
		if !errors.Is(err, indexer.ErrRefused) {
			call.AddNotes("A worker will fetch the project's repository; status shows the commit.")
			return gate.NewObjectResult(toolapi.ReindexReply{ProjectID: a.ProjectID, IsQueued: true}), err
		}
		r, err := call.Indexer.Update(ctx, a.ProjectID, indexer.UpdateOptions{Full: a.Mode == "full", Progress: call.OnProgress})
		call.AddNotes(r.Warnings...)
		reply := toolapi.ReindexReply{ProjectID: a.ProjectID, FileCount: r.Files, IndexedCount: r.Indexed, RemovedCount: r.Removed, SkippedByReason: r.Skipped}
		return gate.NewObjectResult(reply).WithCount(r.Indexed), err
	})
}
