package main

import (
	"context"
	"fmt"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"tessera/internal/upgrade"
	"tessera/schema/record"
)

type auditVerifyOptions struct {
	jsonOptions
	heads []string
}

func (o *auditVerifyOptions) addFlags(flags *pflag.FlagSet) {
	o.jsonOptions.addFlags(flags)
	flags.StringArrayVar(&o.heads, "head", nil, "also require that the chain contains this `NUMBER:HASH`, which was kept elsewhere (repeatable)")
}

func newAuditVerifyCommand(a *app) *cobra.Command {
	return bindCommand(a, runAuditVerify, &cobra.Command{
		Use: "verify", Short: "Check the audit log against its hash chain", Args: cobra.NoArgs,
		Long: `Seal any new rows, then report each row that was edited, inserted or deleted after it
was sealed. The command fails if there is one.

Whoever can write to the catalog can also recompute the chain. To detect that, pass a
head from a server's log or from an earlier run, kept where they cannot change it.`,
		Example: "  tessera audit verify",
	})
}

func runAuditVerify(ctx context.Context, a *app, opts *auditVerifyOptions, _ []string) error {
	heads := make([]record.AuditHead, len(opts.heads))
	for i, text := range opts.heads {
		if err := heads[i].UnmarshalText([]byte(text)); err != nil {
			return a.newUsageError("--head: %v", err)
		}
	}
	if err := upgrade.RemaskArguments(ctx, a.getStore().Catalog); err != nil {
		return err
	}
	if _, err := a.auth.Audit.Seal(ctx); err != nil {
		return err
	}
	report, err := a.auth.Audit.Verify(ctx, heads...)
	if err != nil {
		return err
	}
	if opts.asJSON {
		a.stdout.printJSON(report)
	} else {
		a.printAuditReport(report)
	}
	if report.ViolationCount > 0 {
		return fmt.Errorf("the audit log failed verification with %s; compare it with the exported log or a backup", formatCount(report.ViolationCount, "violation"))
	}
	if len(heads) == 0 && !opts.asJSON {
		a.printStatus("Without --head, a recomputed or truncated chain is not detected. Keep this head elsewhere for the next check.")
	}
	return nil
}

func (a *app) printAuditReport(report record.AuditReport) {
	for _, violation := range report.Violations {
		a.stdout.printLine("%s", violation.Message)
	}
	a.stdout.printLine("Verified %s.", formatCount(report.VerifiedCount, "row"))
	if !report.PrunedBefore.IsZero() {
		a.stdout.printLine("Rows before %s were pruned.", formatLocalTime(report.PrunedBefore))
	}
	if report.ExpiredCount > 0 {
		a.stdout.printLine("Older rows that are present and cannot be verified: %d.", report.ExpiredCount)
	}
	a.stdout.printLine("Head: %s", report.Head)
}
