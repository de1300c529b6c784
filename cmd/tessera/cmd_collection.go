package main

import (
	"context"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"tessera/auth"
	"tessera/internal/toolapi"
	"tessera/schema/record"
)

func newCollectionCommand(a *app) *cobra.Command {
	return newParentCommand("collection", "Manage named sets of projects",
		bindCommand(a, runCollectionCreate, &cobra.Command{
			Use: "create NAME [PROJECT...]", Short: "Create a collection", Example: "  tessera collection create acme web api",
			Args: cobra.MinimumNArgs(1), Annotations: selfAuthorizing,
		}),
		bindCommand(a, runCollectionEdit[toolapi.AddToCollectionArgs], &cobra.Command{
			Use: "add COLLECTION PROJECT...", Short: "Add projects to a collection", Example: "  tessera collection add acme web",
			Args: cobra.MinimumNArgs(2), Annotations: selfAuthorizing,
		}),
		bindCommand(a, runCollectionEdit[toolapi.RemoveFromCollectionArgs], &cobra.Command{
			Use: "remove COLLECTION PROJECT...", Short: "Remove projects from a collection", Example: "  tessera collection remove acme web",
			Args: cobra.MinimumNArgs(2), Annotations: selfAuthorizing,
		}),
		bindCommand(a, runCollectionList, &cobra.Command{Use: "list", Short: "List the collections", Example: "  tessera collection list", Args: cobra.NoArgs}),
		bindCommand(a, runCollectionDelete, &cobra.Command{
			Use: "delete COLLECTION", Short: "Delete a collection, but not its projects", Example: "  tessera collection delete acme",
			Args: cobra.ExactArgs(1), Annotations: selfAuthorizing,
		}))
}

type collectionCreateOptions struct {
	jsonOptions
	projects []string
}

func (o *collectionCreateOptions) addFlags(flags *pflag.FlagSet) {
	o.jsonOptions.addFlags(flags)
	flags.StringArrayVar(&o.projects, "project", nil, "a `project` to add (repeatable)")
}

func runCollectionCreate(ctx context.Context, a *app, opts *collectionCreateOptions, args []string) error {
	request := toolapi.CreateCollectionArgs{Name: args[0]}
	r, err := a.newResolver(ctx, request.ToolName(), auth.Global)
	if err != nil {
		return err
	}
	if request.ProjectIDs, err = r.resolveProjectIDs(append(opts.projects, args[1:]...)); err != nil {
		return err
	}
	c, _, err := callTool[record.Collection](ctx, a, request)
	if err == nil {
		a.printCollection(r, c, opts.asJSON)
	}
	return err
}

// membershipArgs is the argument type of a tool that adds or removes one member of a collection.
type membershipArgs interface {
	toolapi.AddToCollectionArgs | toolapi.RemoveFromCollectionArgs
	toolapi.Args
}

func runCollectionEdit[Args membershipArgs](ctx context.Context, a *app, opts *jsonOptions, args []string) error {
	r, err := a.newResolver(ctx, Args{}.ToolName(), auth.Global)
	if err != nil {
		return err
	}
	c, err := r.FindCollection(args[0])
	if err != nil {
		return err
	}
	ids, err := r.resolveProjectIDs(args[1:])
	if err != nil {
		return err
	}
	for _, id := range ids {
		if c, _, err = callTool[record.Collection](ctx, a, Args{CollectionID: c.ID, ProjectID: id}); err != nil {
			return err
		}
	}
	a.printCollection(r, c, opts.asJSON)
	return nil
}

func (a *app) printCollection(r resolver, c record.Collection, asJSON bool) {
	members := " is empty"
	if len(c.ProjectIDs) > 0 {
		members = ": " + strings.Join(r.GetProjectNames(c.ProjectIDs), ", ")
	}
	a.stdout.printResult(asJSON, c, "%s (collection %d)%s", c.Name, c.ID, members)
}

func runCollectionList(ctx context.Context, a *app, opts *jsonOptions, _ []string) error {
	r, err := a.newAdminResolver(ctx)
	if err == nil {
		printList(a.stdout, opts.asJSON, r.Collections, "ID\tNAME\tPROJECTS", func(c record.Collection) []any {
			return []any{c.ID, c.Name, strings.Join(r.GetProjectNames(c.ProjectIDs), ", ")}
		})
	}
	return err
}

func runCollectionDelete(ctx context.Context, a *app, _ *noOptions, args []string) error {
	r, err := a.newResolver(ctx, toolapi.DeleteCollectionArgs{}.ToolName(), auth.Global)
	if err != nil {
		return err
	}
	c, err := r.FindCollection(args[0])
	if err != nil {
		return err
	}
	if _, _, err = callTool[toolapi.DeleteCollectionReply](ctx, a, toolapi.DeleteCollectionArgs{CollectionID: c.ID}); err == nil {
		a.printStatus("Deleted %s (collection %d).", c.Name, c.ID)
	}
	return err
}
