package main

import (
	"context"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"tessera/auth"
	"tessera/indexer"
)

func newWatchCommand(a *app) *cobra.Command {
	return bindCommand(a, runWatch, &cobra.Command{
		Use: "watch", Short: "Keep all indexes up to date until interrupted", Example: "  tessera watch", Args: cobra.NoArgs,
		Long: "Keep all indexes up to date until interrupted, including those of projects registered later.",
	})
}

func runWatch(ctx context.Context, a *app, _ *noOptions, _ []string) error {
	watcher := a.newIndexer().NewKeeper(indexer.Watch)
	defer watcher.Close()
	var watchedIDs []int64
	a.printStatus("Watching the projects of %s; press Ctrl-C to stop.", a.dataDir.Dir())
	return a.pollWhileAuthorized(ctx, "watch", time.Second, func(caller auth.Session) error {
		if slices.Equal(caller.ReadableProjectIDs, watchedIDs) {
			return nil
		}
		projects, err := a.auth.ListProjects(ctx, caller)
		for _, p := range projects {
			if !slices.Contains(watchedIDs, p.ID) && !p.OnOtherHost {
				watcher.Follow(p.ID)
				a.printStatus("Watching %s (%s)", p.Name, p.Path)
			}
		}
		watchedIDs = caller.ReadableProjectIDs
		return err
	})
}
