package main

import (
	"context"
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"tessera/auth"
	"tessera/cmd/tessera/internal/clients"
	"tessera/cmd/tessera/internal/remote"
	"tessera/internal/guide"
	"tessera/internal/settings"
	"tessera/internal/util/pathutil"
	"tessera/internal/workdir"
	"tessera/mcpserver"
	"tessera/schema"
	"tessera/schema/record"
)

type setupOptions struct {
	printOnly, addGuide, requireAuth bool
	remoteURL                        string
}

func (o *setupOptions) addFlags(flags *pflag.FlagSet) {
	flags.BoolVar(&o.addGuide, "guide", false, "add a short guide to the tools to the client's instruction file")
	flags.BoolVar(&o.printOnly, "print", false, "print the configuration without writing it")
	flags.BoolVar(&o.requireAuth, "require-auth", false, "make the server deny calls with no token")
	flags.StringVar(&o.remoteURL, "remote", "", "use the gateway at this `URL`")
}

func newSetupCommand(a *app) *cobra.Command {
	cmd := bindCommand(a, runSetup, &cobra.Command{
		Use: "setup " + strings.Join(clients.ListNames(), "|"), Short: "Add Tessera to an MCP client's configuration in this directory",
		Long: `Add Tessera to an MCP client's configuration in this directory, so that the client
forwards TESSERA_SESSION_ID and can call the read-only tools headless, and index the
directory if it is new. The rest of the file is preserved, and a file that cannot be
parsed is not modified. Windsurf and Cline have one file, in the home directory.
A client that tessera run configures needs no setup.

With --remote the client uses a gateway, and nothing is indexed locally.`,
		Example: "  tessera setup claude", Args: cobra.ExactArgs(1), ValidArgs: clients.ListNames(), Annotations: selfAuthorizing,
	})
	cmd.MarkFlagsMutuallyExclusive("remote", "require-auth")
	return cmd
}

func runSetup(ctx context.Context, a *app, opts *setupOptions, args []string) error {
	client, err := clients.Find(args[0])
	if err != nil {
		return err
	}
	server, err := a.buildServerSpec(client, opts)
	switch {
	case err != nil:
		return err
	case opts.printOnly:
		text, err := client.FormatExample(server)
		fmt.Fprint(a.stdout, escapeLines(text))
		a.printStatus("This belongs in %s. Nothing was written.", client.File)
		if opts.addGuide {
			a.printStatus("And this belongs in %s:", client.Instructions)
			fmt.Fprint(a.stderr, clients.FormatGuideSection(server.Guide))
		}
		return err
	case server.Remote == "":
		return a.setUpLocalServer(ctx, client, server, opts.addGuide)
	}
	// A gateway's client needs no data directory, so none is opened.
	if _, err = a.writeClientFiles(client, server, opts.addGuide); err == nil {
		a.printStatus("Run `tessera login %s` to sign in, or start %s with `tessera run --remote %[1]s --project NAME -- COMMAND`.", server.Remote, client.Title)
	}
	return err
}

// buildServerSpec returns the server that client should start. It copies this process's environment, which the client may not forward.
func (a *app) buildServerSpec(client clients.Client, opts *setupOptions) (s clients.Server, err error) {
	if _, err := a.readEnvironment(); err != nil {
		return s, err
	}
	s = clients.Server{Command: "tessera", RequireAuth: opts.requireAuth || a.options.RequireAuth}
	// npx adds its own directory to PATH, but only for this process.
	if path, lookErr := exec.LookPath(s.Command); lookErr != nil || strings.Contains(path, "node_modules") {
		if s.Command, err = os.Executable(); err != nil {
			return s, err
		}
		a.printStatus("tessera is not on PATH, so the configuration uses %s.", s.Command)
	}
	if a.isFlagSet("remote") {
		g, err := remote.Parse(opts.remoteURL)
		if err != nil {
			return s, err
		}
		s.Remote = string(g)
	} else if config, err := client.Load("."); err == nil && !opts.printOnly {
		entry, _, _ := config.ParseEntry() // updateClientConfig reports an invalid file
		s.Remote = clients.FindRemoteURL(entry.Args)
	}
	s.Tools = listQueryTools()
	if s.Remote == "" {
		s.Guide, s.Variables = guide.Format(s.Tools, guide.Unknown), listTeamVariables()
		s.Home, err = getAbsoluteHome()
		return s, err
	}
	s.Guide = guide.Format(s.Tools, guide.Gateway)
	if s.RequireAuth {
		err = fmt.Errorf("%s uses a gateway, which always requires a token; omit --require-auth", client.File)
	}
	return s, err
}

// listQueryTools returns the tools that setup approves. It omits those that administer tokens and projects.
func listQueryTools() []string { return mcpserver.ListAllowedTools(auth.Scope{Level: auth.Project}) }

// listTeamVariables returns the variables with which a server reaches a team's store, either directly or through
// run. It returns nil outside a team.
func listTeamVariables() (names []string) {
	if team, _ := schema.TeamFromEnv(); team.DatabaseURL == "" {
		return nil
	}
	remaining := settings.RemoveStoreCredentials(os.Environ())
	for _, entry := range os.Environ() {
		if name, _, _ := strings.Cut(entry, "="); !slices.Contains(remaining, entry) || name == "AWS_REGION" || name == "AWS_DEFAULT_REGION" {
			names = append(names, name)
		}
	}
	return append(slices.Sorted(slices.Values(names)), clients.SocketVariable)
}

func (a *app) setUpLocalServer(ctx context.Context, client clients.Client, server clients.Server, addGuide bool) error {
	r, err := a.newResolver(ctx, "setup", auth.Project)
	if err != nil {
		return err
	}
	entry, err := a.writeClientFiles(client, server, addGuide)
	if err != nil {
		return err
	}
	if r.Caller.Level == auth.Global {
		a.indexWorkDir(ctx, r)
	}
	mode, err := a.auth.Tokens.GetDevMode(ctx)
	switch {
	case !entry.ForwardsToken || entry.Token != "":
		a.printStatus("The file sets %s itself, so a token from `tessera run` will not reach the server.", tokenVariable)
	case !mode.IsOn() || slices.Contains(entry.Args, "--require-auth"):
		a.printStatus("%s needs a token: start it with `tessera run`, or authorize it with `tessera pair`.", client.Title)
	default:
		a.printStatus("Dev mode is on: with no token, %s can access every project. `tessera run` gives it a token, and `tessera auth require` turns dev mode off.", client.Title)
		if client.MayNotExpand {
			a.printStatus("If its calls fail with \"Invalid session\", it passed a reference to the unset variable: start it with `tessera run`, or with %s set to an empty string.", tokenVariable)
		}
	}
	return err
}

func (a *app) writeClientFiles(client clients.Client, server clients.Server, addGuide bool) (clients.Entry, error) {
	entry, isChanged, err := updateClientConfig(client, server)
	switch {
	case err != nil:
		return entry, fmt.Errorf("%w\nThe file is unchanged. Fix it and retry, or add the output of `tessera setup %s --print`", err, client.Name)
	case isChanged:
		a.printStatus("Wrote %s. %s", client.File, client.NextStep)
	default:
		a.printStatus("%s is set up already.", client.File)
	}
	changedFile, err := client.ApproveTools(".", server.Tools)
	if err != nil {
		return entry, fmt.Errorf("the tools were not approved: %w\nFix the file and retry", err)
	}
	if changedFile != "" {
		a.printStatus("Approved the read-only tools in %s.", changedFile)
	}
	if addGuide {
		if isChanged, err = client.AddGuide(".", server.Guide); err == nil && isChanged {
			a.printStatus("Wrote the guide to %s.", client.Instructions)
		}
	}
	return entry, err
}

// checkRemoteEntry rejects an existing entry that appending arguments cannot point at the gateway url.
func checkRemoteEntry(config clients.Config, url string) error {
	entry, found, err := config.ParseEntry()
	if err != nil || !found {
		return err
	}
	existingURL := clients.FindRemoteURL(entry.Args)
	if g, _ := remote.Parse(existingURL); existingURL == url || string(g) == url {
		return nil
	}
	isCustomArg := func(arg string) bool { return !slices.Contains([]string{"serve", "--format", "text", "json"}, arg) }
	if entry.Command == "" || slices.ContainsFunc(entry.Args, isCustomArg) {
		return fmt.Errorf("%s has a tessera entry for another server; delete that entry", config.File)
	}
	return nil
}

// updateClientConfig adds server to the configuration of client in the working directory, and returns the resulting entry.
func updateClientConfig(client clients.Client, server clients.Server) (entry clients.Entry, isChanged bool, err error) {
	config, err := client.Load(".")
	if err == nil && server.Remote != "" {
		err = checkRemoteEntry(config, server.Remote)
	}
	if err != nil {
		return entry, false, err
	}
	text, err := config.AddServer(server)
	if err != nil {
		return entry, false, err
	}
	if isChanged, err = config.Save(text); err != nil {
		return entry, false, err
	}
	if config, err = client.Load("."); err == nil {
		entry, _, err = config.ParseEntry()
	}
	return entry, isChanged, err
}

// indexWorkDir registers the working directory as a project, unless it is inside one or contains one.
func (a *app) indexWorkDir(ctx context.Context, r resolver) {
	dir, err := pathutil.Resolve(".")
	containsProject := slices.ContainsFunc(r.Projects, func(p record.Project) bool { return !p.OnOtherHost && pathutil.Contains(dir, p.Path) })
	if err != nil || containsProject && workdir.New(dir).Worktree == nil { // a worktree is always registered
		return
	}
	if _, _, err := a.ensureProject(ctx, r, dir, dir); err != nil {
		a.printStatus("This directory was not indexed: %v", err)
	}
}
