package main

import "github.com/spf13/cobra"

func newRootCommand(a *app) *cobra.Command {
	root := &cobra.Command{
		Use:   "tessera",
		Short: "Code search for teams of coding agents",
		Long: `Tessera indexes code and serves it to coding agents over MCP. Each agent sees
only what its token allows, and every call is audited.

Environment:
  TESSERA_HOME            the data directory (default ~/.tessera)
  TESSERA_SESSION_ID      a token to run under, instead of as the store's owner
  TESSERA_REQUIRE_AUTH    1 disables dev mode
  TESSERA_AUDIT_DAYS      the setting audit-days; see tessera config
  TESSERA_MAX_FILE_BYTES  the setting max-file-bytes; see tessera config
  TESSERA_DATABASE_URL    a team's PostgreSQL database, postgres://…
  TESSERA_SHARD_URL       a team's bucket, s3://BUCKET/PREFIX?endpoint=URL
  TESSERA_CACHE_SIZE      the size of this host's cache of team shards (default 10GiB)
  TESSERA_LOG             debug, info, warn or error

Exit codes: 0 for success, 1 for no match, 2 for an error.`,
		Version:       getVersion(),
		SilenceErrors: true,
		SilenceUsage:  true,
		// By default a command requires the owner or a global token.
		PersistentPreRunE: func(cmd *cobra.Command, _ []string) error {
			a.command = cmd
			if err := a.rejectEmptyListFlags(); err != nil || isSelfAuthorizing(cmd) {
				return err
			}
			return a.authorizeCommand(cmd.Context())
		},
	}
	root.SetOut(a.stdout)
	root.SetErr(a.stderr)
	root.SetFlagErrorFunc(wrapFlagError)
	root.PersistentFlags().BoolVar(&a.verbose, "verbose", false, "write debug logs to stderr")

	addGroup := func(title string, constructors ...func(*app) *cobra.Command) {
		root.AddGroup(&cobra.Group{ID: title, Title: title + ":"})
		for _, newCommand := range constructors {
			cmd := newCommand(a)
			cmd.GroupID = title
			root.AddCommand(cmd)
		}
	}
	addGroup("Queries", newExploreCommand, newSearchCommand, newGrepCommand, newSymbolsCommand, newRefsCommand, newImpactCommand, newChangesCommand, newOutlineCommand, newCallCommand)
	addGroup("Projects and indexes", newIndexCommand, newStatusCommand, newProjectCommand, newCollectionCommand, newCheckIgnoreCommand)
	addGroup("Agents and clients", newSetupCommand, newRunCommand, newPairCommand, newLoginCommand, newLogoutCommand)
	addGroup("Access control", newTokenCommand, newGrantCommand, newAppCommand, newAuthCommand, newConsentCommand, newAuditCommand)
	addGroup("Servers", newServeCommand, newWatchCommand, newWorkerCommand, newConsoleCommand)
	addGroup("Maintenance", newConfigCommand, newDoctorCommand, newBackupCommand, newRestoreCommand, newVersionCommand)
	wrapArgumentErrors(root)
	a.addCompletions(root)
	return root
}
