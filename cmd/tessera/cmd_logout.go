package main

import (
	"context"

	"github.com/spf13/cobra"
)

func newLogoutCommand(a *app) *cobra.Command {
	return bindCommand(a, runLogout, &cobra.Command{
		Use: "logout URL", Short: "Revoke a sign-in, or delete a gateway's token from the OS keystore",
		Example: "  tessera logout http://127.0.0.1:7777", Args: cobra.ExactArgs(1), Annotations: selfAuthorizing,
	})
}

func runLogout(ctx context.Context, a *app, _ *noOptions, args []string) error {
	g, err := a.authorizeKeystoreAccess(ctx, args[0])
	if err != nil {
		return err
	}
	isRevoked, err := g.Logout(ctx)
	if isRevoked {
		a.printStatus("Signed out of %s.", g)
	} else if err == nil {
		a.printStatus("The token for %s is deleted from the keystore. It remains valid until it expires or is revoked.", g)
	}
	return err
}
