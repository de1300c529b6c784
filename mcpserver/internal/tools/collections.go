package tools

import (
	"context"

	"tessera/auth"
	"tessera/internal/toolapi"
	"tessera/mcpserver/internal/gate"
)

func newListCollectionsTool() *gate.Tool {
	spec := gate.Spec{
		Name: "list_collections_tool", Level: auth.Project,
		Description: "List the collections (named sets of projects) in your token's scope.",
	}
	return gate.NewAction(spec, func(ctx context.Context, call *gate.Call, a toolapi.ListCollectionsArgs) (gate.Result, error) {
		collections, err := call.Auth.Collections.List(ctx, call.Session.Scope)
		return newJSONListResult(collections[min(a.Offset, len(collections)):], a.Offset, false), err
	})
}

func newCreateCollectionTool() *gate.Tool {
	spec := gate.Spec{
		Name: "create_collection_tool", Level: auth.Global, Effect: gate.Additive,
		Description: "Create a named set of projects, such as one customer's, to grant as a whole.",
	}
	return gate.NewAction(spec, func(ctx context.Context, call *gate.Call, a toolapi.CreateCollectionArgs) (gate.Result, error) {
		collection, err := call.Auth.Collections.Create(ctx, a.Name, a.ProjectIDs)
		return gate.NewObjectResult(collection), err
	})
}

func newAddToCollectionTool() *gate.Tool {
	return newMembershipTool[toolapi.AddToCollectionArgs](true, gate.Spec{
		Name: "add_to_collection_tool", Level: auth.Global, Effect: gate.Additive,
		Description: "Add a project to a collection. The collection's tokens can read it from their next call.",
	})
}

func newRemoveFromCollectionTool() *gate.Tool {
	return newMembershipTool[toolapi.RemoveFromCollectionArgs](false, gate.Spec{
		Name: "remove_from_collection_tool", Level: auth.Global, Effect: gate.Destructive,
		Description: "Remove a project from a collection. The collection's tokens lose access to it immediately.",
	})
}

func newMembershipTool[A toolapi.AddToCollectionArgs | toolapi.RemoveFromCollectionArgs](isMember bool, spec gate.Spec) *gate.Tool {
	return gate.NewAction(spec, func(ctx context.Context, call *gate.Call, args A) (gate.Result, error) {
		a := toolapi.AddToCollectionArgs(args)
		collection, err := call.Auth.Collections.SetMember(ctx, a.CollectionID, a.ProjectID, isMember)
		return gate.NewObjectResult(collection), err
	})
}

func newDeleteCollectionTool() *gate.Tool {
	spec := gate.Spec{
		Name: "delete_collection_tool", Level: auth.Global, Effect: gate.Destructive,
		Description: "Delete a collection. Its projects remain, and its tokens lose access to them immediately.",
	}
	return gate.NewAction(spec, func(ctx context.Context, call *gate.Call, a toolapi.DeleteCollectionArgs) (gate.Result, error) {
		return gate.NewObjectResult(toolapi.DeleteCollectionReply{ID: a.CollectionID, IsDeleted: true}), call.Auth.Collections.Delete(ctx, a.CollectionID)
	})
}
