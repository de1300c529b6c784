package main

import (
	"context"

	"github.com/spf13/cobra"
)

func newAuthCommand(a *app) *cobra.Command {
	return newParentCommand("auth", "Disable or enable dev mode",
		bindCommand(a, runAuthRequire, &cobra.Command{
			Use: "require", Short: "Require a token from every MCP client, including on running servers", Example: "  tessera auth require", Args: cobra.NoArgs,
		}),
		bindCommand(a, runAuthAllowDev, &cobra.Command{
			Use: "allow-dev", Short: "Keep dev mode on, so that a stdio client needs no token even after one is issued", Example: "  tessera auth allow-dev", Args: cobra.NoArgs,
		}))
}

func runAuthRequire(ctx context.Context, a *app, _ *noOptions, _ []string) error {
	err := a.auth.Tokens.SetAuthRequired(ctx, true)
	if err == nil {
		a.printStatus("Dev mode is off: every MCP call now needs a token.")
	}
	return err
}

func runAuthAllowDev(ctx context.Context, a *app, _ *noOptions, _ []string) error {
	err := a.auth.Tokens.SetAuthRequired(ctx, false)
	if err == nil {
		a.printStatus("Dev mode is on until `tessera auth require`: a client that has no token, or drops it, can access every project, unless its server was started with --require-auth.")
	}
	return err
}
