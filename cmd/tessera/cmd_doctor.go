package main

import (
	"context"
	"errors"
	"fmt"
	"iter"
	"slices"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"tessera/auth"
	"tessera/cmd/tessera/internal/doctor"
	"tessera/indexer"
	"tessera/internal/toolapi"
)

type doctorOptions struct {
	jsonOptions
	remoteURL string
}

func (o *doctorOptions) addFlags(flags *pflag.FlagSet) {
	o.jsonOptions.addFlags(flags)
	flags.StringVar(&o.remoteURL, "remote", "", "check the gateway at this `URL` instead of the data directory, using TESSERA_SESSION_ID or a login")
}

func newDoctorCommand(a *app) *cobra.Command {
	return bindCommand(a, runDoctor, &cobra.Command{
		Use: "doctor", Short: "Check the installation, and suggest a fix for each problem", Args: cobra.NoArgs, Annotations: selfAuthorizing,
		Long: `Check the data directory, the catalog, each project's shards and freshness, watch
limits, dev mode, the client configurations in this directory, and a handshake with a
real server or with the gateway that they use. A stale index is updated. The exit code
is 2 after a failure, and 0 if there are only warnings.`,
		Example: "  tessera doctor",
	})
}

func runDoctor(ctx context.Context, a *app, opts *doctorOptions, _ []string) error {
	findings, err := a.runChecks(ctx, opts.remoteURL)
	if err != nil {
		return err
	}
	var reply toolapi.ListReply[doctor.Finding]
	for f := range findings {
		reply.Results = append(reply.Results, f)
		if !opts.asJSON {
			a.stdout.printFinding(f)
		}
	}
	if opts.asJSON {
		a.stdout.printJSON(reply)
	}
	if slices.ContainsFunc(reply.Results, func(f doctor.Finding) bool { return f.Status == doctor.Failure }) {
		return exitFailure
	}
	return ctx.Err()
}

// runChecks authorizes the caller and returns the findings. A store that cannot be opened is a finding, not an error.
func (a *app) runChecks(ctx context.Context, gatewayURL string) (iter.Seq[doctor.Finding], error) {
	if _, err := a.readEnvironment(); err != nil {
		return nil, err
	}
	d := doctor.Doctor{GatewayURL: gatewayURL, Token: a.options.Token, Tools: listQueryTools(), StoreVariables: listTeamVariables()}
	// A gateway's client has a token that the data directory does not know, or no data directory.
	if dir, _, _ := locateStore(); gatewayURL != "" || len(doctor.ListConfiguredGateways()) > 0 && (d.Token != "" || !isDirectory(dir)) {
		return d.RunChecks(ctx), nil
	}
	switch err := a.authorize(ctx, "doctor", nil); {
	case errors.Is(err, auth.ErrInsufficientScope), errors.Is(err, auth.ErrInvalidSession), errors.Is(err, auth.ErrExpired):
		return nil, err
	case err != nil:
		return slices.Values([]doctor.Finding{doctor.NewOpenFailure(err)}), nil
	}
	caller, err := a.authenticate(ctx, "doctor", auth.Global)
	d.DataDir, d.Caller = a.dataDir, caller
	d.Indexer = indexer.New(a.dataDir, indexer.Options{}) // silent, since its warnings become findings
	return d.RunChecks(ctx), err
}

func (o *output) printFinding(f doctor.Finding) {
	label := map[doctor.Status]string{
		doctor.OK: o.applyStyle(green, "ok  "), doctor.Warning: o.applyStyle(yellow, "warn"), doctor.Failure: o.applyStyle(red, "FAIL"),
	}[f.Status]
	fmt.Fprint(o, label, "  ", o.applyStyle(bold, f.Check+": "))
	o.printLine("%s", f.Detail)
	if f.Remedy != "" {
		o.printLine("      %s", f.Remedy)
	}
	_ = o.Flush() // the next check may be slow
}
