package main

import (
	"cmp"
	"context"
	"fmt"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"tessera/cmd/tessera/internal/child"
	"tessera/cmd/tessera/internal/clients"
	"tessera/internal/settings"
	"tessera/schema"
)

// defaultLeaseTTL is how long the token of run stays valid after its last renewal.
const defaultLeaseTTL = 30 * time.Second

type runOptions struct {
	tokenOptions
	branch, remoteURL, clientName string
}

func (o *runOptions) addFlags(flags *pflag.FlagSet) {
	flags.SetInterspersed(false)
	o.addTokenFlags(flags, defaultLeaseTTL, "how long the token stays valid if run is killed or suspended")
	flags.StringVar(&o.branch, "worktree", "", "run in the git worktree of this `branch`, creating both if necessary")
	flags.StringVar(&o.clientName, "client", "", "configure the command as this `client`: "+strings.Join(clients.ListLaunchable(), ", ")+", or "+noClient+" (default: detected)")
	flags.StringVar(&o.remoteURL, "remote", "", "request the token from the gateway at this `URL`, using TESSERA_SESSION_ID or a login")
}

func newRunCommand(a *app) *cobra.Command {
	cmd := bindCommand(a, runWithToken, &cobra.Command{
		Use:   "run (--project P... | --collection C... | --global | --worktree B) -- COMMAND...",
		Short: "Run a command with a token that is valid until it exits", Args: cobra.MinimumNArgs(1), Annotations: selfAuthorizing,
		Long: `Run a command with a new token in TESSERA_SESSION_ID, forwarding signals and the exit
code. When the command exits, the token and its descendants are revoked. Without
--agent, the agent is named after the command.

Claude Code, Codex, Gemini CLI, opencode and Copilot CLI also get Tessera's server, with
the token's tools preloaded and approved. Nothing is written to the project. For a
wrapper script, name its client with --client, and pass its arguments on.

--project accepts any directory. A new directory or worktree is indexed first, and a
subdirectory of a project restricts the token to it. --worktree starts the command in
a branch's worktree of the first --project, or of the working directory. The token
covers that worktree, as project PROJECT@BRANCH, and any other projects or collections.

The command does not inherit the credentials of a team store; run serves it instead.
With --remote a gateway issues the token, to a global or delegate caller; --project is
then a name or an id, and --path restricts the token.`,
		Example: `  tessera run --project web -- claude "fix the login"
  tessera run --worktree fix-login -- claude "fix the login"`,
	})
	cmd.MarkFlagsMutuallyExclusive("remote", "worktree")
	return cmd
}

func runWithToken(ctx context.Context, a *app, opts *runOptions, args []string) (err error) {
	if opts.ttl < time.Second {
		return a.newUsageError("--ttl must be at least 1s, to leave time for renewing the token")
	}
	client, err := a.selectClient(opts.clientName, args)
	if err != nil {
		return err
	}
	opts.agent = cmp.Or(opts.agent, filepath.Base(args[0]))
	var workDir string
	if a.isFlagSet("worktree") {
		if workDir, err = a.enterWorktree(ctx, opts); err != nil {
			return err
		}
	}
	// The child process handles signals, and the token must stay valid while it does.
	ctx = context.WithoutCancel(ctx)
	acquireLease := a.acquireLocalLease
	if a.isFlagSet("remote") {
		acquireLease = a.acquireRemoteLease
	}
	l, err := acquireLease(ctx, opts)
	if err != nil {
		return err
	}
	var renewal sync.WaitGroup
	renewalCtx, stopRenewal := context.WithCancel(ctx)
	renewal.Go(func() { l.renew(renewalCtx, a.options.Logger) })
	err = a.runChild(ctx, args, workDir, client, l)
	stopRenewal()
	renewal.Wait()
	return cmp.Or(l.revoke(ctx), err)
}

// runChild runs args in workDir, or in the working directory if that is "". client is nil for any other program.
func (a *app) runChild(ctx context.Context, args []string, workDir string, client *clients.Client, l *lease) (err error) {
	command := exec.Command(args[0], args[1:]...)
	command.Dir, command.Stdin, command.Stdout, command.Stderr = workDir, a.stdin, a.stdout.file, a.stderr
	if command.Env, err = buildChildEnvironment(command.Environ(), l.token); err != nil {
		return err
	}
	var serverVariables []string
	if l.gatewayURL == "" && a.getStore().IsTeam() {
		path, stop, err := a.serveSocket(ctx, l.token, cmp.Or(workDir, "."))
		if err != nil {
			return err
		}
		defer a.runCleanup(stop)
		command.Env, serverVariables = append(command.Env, clients.SocketVariable+"="+path), []string{clients.SocketVariable}
	}
	if client != nil {
		launch, err := prepareLaunch(client, args, l, serverVariables)
		if err != nil {
			return err
		}
		defer a.runCleanup(launch.Close)
		command.Args, command.Env = launch.Args, append(command.Env, launch.Env...)
	} else if l.isDevModeOn {
		// TESSERA_REQUIRE_AUTH cannot help, since a client that drops one variable drops both.
		a.printStatus("warning: dev mode is on, so a client that drops %s can access every project. `tessera setup CLIENT` forwards it, and `tessera auth require` turns dev mode off.", tokenVariable)
	}
	switch code, err := child.Run(command); {
	case err != nil:
		return fmt.Errorf("%w; check the command after --", err)
	case code != 0:
		return exitCode(code)
	}
	return nil
}

// runCleanup prints a failure of cleanup as a warning, so that the child's exit code is preserved.
func (a *app) runCleanup(cleanup func() error) {
	if err := cleanup(); err != nil {
		a.printStatus("warning: %v", err)
	}
}

func buildChildEnvironment(environ []string, token string) ([]string, error) {
	// The socket of an enclosing run has that run's scope.
	environ = slices.DeleteFunc(environ, func(entry string) bool { return strings.HasPrefix(entry, clients.SocketVariable+"=") })
	environ = append(environ, tokenVariable+"="+token)
	if team, _ := schema.TeamFromEnv(); team.DatabaseURL != "" || team.ShardURL != "" {
		environ = settings.RemoveStoreCredentials(environ)
	}
	home, err := getAbsoluteHome() // the child may change its working directory
	if home != "" {
		environ = append(environ, clients.HomeVariable+"="+home)
	}
	return environ, err
}
