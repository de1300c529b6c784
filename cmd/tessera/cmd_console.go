package main

import (
	"context"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"tessera/indexer"
	"tessera/mcpserver/console"
)

type consoleOptions struct{ port uint16 }

func (o *consoleOptions) addFlags(flags *pflag.FlagSet) {
	flags.Uint16Var(&o.port, "port", 0, "the `port` to listen on (default: any free port)")
}

func newConsoleCommand(a *app) *cobra.Command {
	return bindCommand(a, runConsole, &cobra.Command{
		Use: "console", Short: "Serve a local web console for projects, tokens, consents and the audit log", Args: cobra.NoArgs, Annotations: selfAuthorizing,
		Long: `Serve a web console on 127.0.0.1 that shows projects, tokens, consents and the audit
log, creates pairing codes, and searches as any valid token. The link on stdout signs
in one browser, and expires after ten minutes.`,
		Example: "  tessera console",
	})
}

func runConsole(ctx context.Context, a *app, opts *consoleOptions, _ []string) error {
	a.options.Freshness = indexer.Watch // set before authorization opens the server
	if err := a.authorizeCommand(ctx); err != nil {
		return err
	}
	server, err := console.Listen(a.dataDir, a.server, int(opts.port))
	if err != nil {
		return err
	}
	a.stdout.printLine("%s", server.Link())
	a.printStatus("Open this link in a browser. It works once, for ten minutes. Press Ctrl-C to stop.")
	return server.Serve(ctx)
}
