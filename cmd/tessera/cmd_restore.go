package main

import (
	"context"
	"errors"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"tessera/internal/upgrade"
	"tessera/schema"
	"tessera/schema/record"
)

type restoreOptions struct {
	jsonOptions
	empty, inPlace bool
}

func (o *restoreOptions) addFlags(flags *pflag.FlagSet) {
	o.jsonOptions.addFlags(flags)
	flags.BoolVar(&o.empty, "empty", false, "create an empty catalog, if the catalog is missing or corrupt and there is no backup")
	flags.BoolVar(&o.inPlace, "in-place", false, "keep the data of a team's database that was rolled back, and revoke all credentials")
}

func newRestoreCommand(a *app) *cobra.Command {
	return bindCommand(a, runRestore, &cobra.Command{
		Use: "restore FILE", Short: "Replace the store's content with a backup, and revoke all tokens", Args: cobra.MaximumNArgs(1), Annotations: selfAuthorizing,
		Long: `Replace the content of the data directory or team store with a backup or a copy of global.db.

A backup has no record of later revocations, so every token, pairing code, sign-in,
grant, app and granted consent is revoked, and dev mode is disabled. Audit rows are
preserved, and the replaced catalog stays in the data directory under another name.
Projects on this host are then updated, which applies their current ignore rules.`,
		Example: "  tessera restore tessera.zip",
	})
}

func runRestore(ctx context.Context, a *app, opts *restoreOptions, args []string) error {
	path := append(args, "")[0]
	if (opts.empty || opts.inPlace) == (path != "") || opts.empty && opts.inPlace {
		return a.newUsageError("pass exactly one of FILE, --empty and --in-place")
	}
	result, err := a.restoreStore(ctx, path, opts)
	if err != nil {
		return err
	}
	// The backup may contain files that are now ignored. Until a project is updated, replies have a note.
	if err = a.open(ctx); err == nil {
		err = a.updateOutdatedProjects(ctx)
	}
	if err != nil {
		a.printStatus("The backup is restored, but not every index is up to date: %v", err)
	}
	if opts.asJSON {
		result.Revoked = append([]record.Credential{}, result.Revoked...)
		a.stdout.printJSON(result)
		return nil
	}
	a.stdout.printLine("Restored, and dev mode is off. Revoked %s.", formatCount(len(result.Revoked), "credential"))
	for _, c := range result.Revoked {
		a.stdout.printLine("  %-12s  %s", c.Kind, c.Name)
	}
	if result.PreviousCatalog != "" {
		a.printStatus("The replaced catalog is now %s.", result.PreviousCatalog)
	}
	return nil
}

// restoreStore authorizes and performs the restore. If there is no usable catalog, the audit row is written afterwards.
func (a *app) restoreStore(ctx context.Context, path string, opts *restoreOptions) (result schema.RestoreResult, err error) {
	dir, team, err := locateStore()
	if err != nil {
		return result, err
	}
	// Opening a new data directory would leave it in dev mode if the restore then failed.
	authErr := schema.ErrLost
	if isDirectory(dir) || team.DatabaseURL != "" || a.options.Token != "" {
		authErr = a.authorizeCommand(ctx)
	}
	isCatalogMissing := errors.Is(authErr, schema.ErrLost) && a.options.Token == ""
	switch {
	case authErr != nil && !isCatalogMissing:
		return result, authErr
	case opts.empty && !isCatalogMissing:
		return result, errors.New("the catalog is intact, so --empty would only delete its projects; use `tessera project remove` for that")
	}
	if err := a.closeStore(); err != nil {
		return result, err
	}
	if opts.inPlace {
		result, err = team.RestoreInPlace(ctx, dir)
	} else {
		result, err = team.Restore(ctx, dir, path)
	}
	if err != nil {
		return result, err
	}
	if err = a.open(ctx); err == nil {
		err = upgrade.RebuildStore(ctx, a.getStore())
	}
	if err != nil {
		a.printStatus("The backup is restored, but its upgrade is incomplete and resumes at the next update: %v", err)
	}
	if !isCatalogMissing {
		return result, nil
	}
	return result, a.authorizeCommand(ctx)
}
