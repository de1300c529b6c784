package main

import (
	"context"
	"time"

	"github.com/spf13/cobra"
)

func newPairCommand(a *app) *cobra.Command {
	return bindCommand(a, runPair, &cobra.Command{
		Use: "pair (--project P... | --collection C... | --global)", Short: "Print a pairing code that authorizes a running agent",
		Args: cobra.NoArgs, Annotations: selfAuthorizing,
		Long: `Print a pairing code that authorizes a running agent, which passes it to claim_session.
A code is single-use and expires after ten minutes. The token's TTL starts when the
code is claimed, and without --agent the agent is named after the client.

The sign-in page of a gateway with --oauth also accepts the code. Without --ttl, a
sign-in lasts as long as its client keeps refreshing it.`,
		Example: "  tessera pair --project web",
	})
}

func runPair(ctx context.Context, a *app, opts *issueOptions, _ []string) error {
	r, err := a.newAdminResolver(ctx)
	if err != nil {
		return err
	}
	grant, err := a.resolveGrant(ctx, r, opts.tokenOptions)
	if err != nil {
		return err
	}
	pairing, err := a.server.CreatePairingCode(ctx, clientName, grant, a.isFlagSet("ttl"))
	if err != nil {
		return err
	}
	a.printLabeled("note", pairing.Notes)
	pairing.ValidUntil = pairing.ValidUntil.UTC()
	a.stdout.printResult(opts.asJSON, pairing, "%s", pairing.Code)
	if !opts.asJSON {
		a.printStatus("Instruct the agent to call claim_session with this code, or enter it on a sign-in page, before %s. It grants %s.",
			pairing.ValidUntil.Local().Format(time.TimeOnly), r.formatScope(grant.Scope.ToRecord()))
	}
	return nil
}
