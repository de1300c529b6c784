package main

import (
	"cmp"
	"context"
	"encoding/csv"
	"errors"
	"fmt"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"github.com/spf13/pflag"

	"tessera/auth"
	"tessera/internal/render"
	"tessera/internal/toolapi"
	"tessera/schema/record"
)

const (
	defaultAuditLimit = 50
	followInterval    = 250 * time.Millisecond
)

type auditOptions struct {
	jsonOptions
	filter        toolapi.AuditLogArgs
	follow, asCSV bool
}

func (o *auditOptions) addFlags(flags *pflag.FlagSet) {
	o.jsonOptions.addFlags(flags)
	flags.StringVar(&o.filter.AgentID, "agent", "", "only this agent's calls; for a signed-in user, the email address suffices")
	flags.Int64Var(&o.filter.TokenID, "token-id", 0, "only calls with the token that has this `id`")
	flags.StringVar(&o.filter.RequestID, "request-id", "", "only the call that has this `id`")
	flags.StringVar(&o.filter.File, "file", "", "only calls that received this `path`, directory or glob")
	flags.BoolVar(&o.filter.Files, "files", false, "list the files that the calls received, instead of the calls")
	flags.StringVar(&o.filter.Tool, "tool", "", "only calls of this MCP tool or command")
	flags.StringVar((*string)(&o.filter.Outcome), "outcome", "", "only calls with this outcome: ok, refused or error")
	flags.StringVar(&o.filter.Since, "since", "", "only calls since a `time`, such as 2h, 7d or 2026-01-31")
	flags.BoolVar(&o.filter.Attempts, "attempts", false, "only calls outside their scope, or with a revoked or expired token")
	flags.IntVar(&o.filter.Limit, "limit", 0, "only this many of the most recent calls")
	flags.BoolVarP(&o.follow, "follow", "f", false, "stream new calls; with --json, one object per line")
	flags.BoolVar(&o.asCSV, "csv", false, "print CSV")
}

func newAuditCommand(a *app) *cobra.Command {
	cmd := bindCommand(a, runAudit, &cobra.Command{
		Use: "audit", Short: "Show the audit log of tool calls, oldest first", Args: cobra.NoArgs, Annotations: selfAuthorizing,
		Long: `Show the agent, tool and outcome of each call, oldest first. The default is the last
50 calls; with --since, --csv or --json, all matching calls. --files shows what
those calls received, by file, and --file who received a file. A delegate's token
shows only the calls of its descendants.`,
		Example: "  tessera audit --agent reviewer --since 2h\n  tessera audit --agent reviewer --files\n  tessera audit --file 'billing/**'",
	})
	cmd.MarkFlagsMutuallyExclusive("csv", "json")
	cmd.MarkFlagsMutuallyExclusive("files", "follow")
	cmd.MarkFlagsMutuallyExclusive("files", "limit")
	cmd.AddCommand(newAuditVerifyCommand(a))
	cmd.AddCommand(bindCommand(a, runAuditPrune, &cobra.Command{
		Use: "prune", Short: "Delete audit rows older than the setting audit-days", Example: "  tessera audit prune --older-than 30d", Args: cobra.NoArgs,
	}))
	return cmd
}

func runAudit(ctx context.Context, a *app, opts *auditOptions, _ []string) error {
	if err := a.open(ctx); err != nil {
		return err
	}
	// Read the newest row first, to exclude this command's own row.
	newest, err := a.auth.Audit.ListRows(ctx, record.AuditFilter{Limit: 1})
	if err != nil {
		return err
	}
	log, filter, err := a.authorizeAuditQuery(ctx, opts.filter)
	if err != nil {
		return err
	}
	limit := opts.filter.Limit
	filter.BeforeID = 1
	if len(newest) > 0 {
		filter.BeforeID = newest[0].ID + 1
	}
	if opts.filter.Files {
		return a.printFileSummaries(ctx, log, filter, opts)
	}
	if opts.filter.Since == "" && !opts.asCSV && !opts.asJSON {
		limit = cmp.Or(limit, defaultAuditLimit)
	}
	if filter.AfterID, err = findLastOmittedRow(ctx, log, filter, limit); err != nil {
		return err
	}
	if opts.asJSON && !opts.follow {
		return a.streamAuditJSON(ctx, log, filter)
	}
	if filter.AfterID != 0 {
		a.printStatus("Earlier calls are omitted; see them with --since or --limit.")
	}
	printRow := a.newAuditPrinter(opts)
	printNewRows := func(auth.Session) error {
		for row, err := range log.IterateRows(ctx, filter) {
			if err != nil {
				return err
			}
			printRow(row)
			filter.AfterID = row.ID
		}
		filter.BeforeID = 0
		return a.stdout.Flush()
	}
	if !opts.follow {
		return printNewRows(auth.Session{})
	}
	return a.pollWhileAuthorized(ctx, opts.filter.ToolName(), followInterval, printNewRows)
}

// authorizeAuditQuery calls audit_log for one result, which authorizes and audits the query and validates args. It
// returns the log and the filter from which to stream the rest, which may exceed memory.
func (a *app) authorizeAuditQuery(ctx context.Context, args toolapi.AuditLogArgs) (_ *auth.AuditLog, filter record.AuditFilter, _ error) {
	probe := args
	probe.Limit, probe.Files = min(cmp.Or(args.Limit, 1), 1), false
	reply, _, err := callTool[toolapi.ReplyNotes](ctx, a, probe)
	if err != nil {
		return nil, filter, err
	}
	caller, err := a.auth.Tokens.GetCallerSession(ctx, a.options.Token)
	if err != nil {
		return nil, filter, err
	}
	log := a.auth.Audit.RestrictTo(caller)
	filter, _ = args.ToFilter() // the tool has validated args
	if filter.File, filter.FileProjectID, err = a.resolveAuditFile(ctx, caller, args.File); err == nil && args.Files {
		reply.Notes, err = log.ListFileQueryNotes(ctx, filter)
	}
	a.printLabeled("note", reply.Notes)
	return log, filter, err
}

// findLastOmittedRow returns the ID of the row that precedes the last limit rows, or 0.
func findLastOmittedRow(ctx context.Context, log *auth.AuditLog, filter record.AuditFilter, limit int) (int64, error) {
	if limit == 0 {
		return 0, nil
	}
	filter.Offset, filter.Limit = limit, 1
	rows, err := log.ListRows(ctx, filter)
	if len(rows) == 0 {
		return 0, err
	}
	return rows[0].ID, nil
}

// streamAuditJSON prints the matching rows as a [toolapi.ListReply] without buffering them.
func (a *app) streamAuditJSON(ctx context.Context, log *auth.AuditLog, filter record.AuditFilter) error {
	fmt.Fprint(a.stdout, `{"results":[`)
	separator := ""
	for row, err := range log.IterateRows(ctx, filter) {
		if err != nil {
			return err
		}
		fmt.Fprintf(a.stdout, "%s%s", separator, encodeJSON(row))
		separator = ","
	}
	fmt.Fprintf(a.stdout, `],"truncated":%t}`+"\n", filter.AfterID != 0)
	return nil
}

// newAuditPrinter prints the header of the selected format, and returns a function that prints a row.
func (a *app) newAuditPrinter(opts *auditOptions) func(record.AuditRow) {
	switch {
	case opts.asJSON:
		return func(r record.AuditRow) { a.stdout.printJSON(r) }
	case opts.asCSV:
		writeRecord := a.newCSVWriter()
		writeRecord("timestamp", "agent_id", "scope_level", "tool_called", "result_count", "outcome", "error_code",
			"client", "transport", "project_ids", "arguments", "duration_ms", "attempt", "omitted",
			"token_id", "request_id", "address", "project_names", "reply_bytes", "files")
		return func(r record.AuditRow) {
			writeRecord(r.Timestamp.Format(time.RFC3339Nano), r.AgentID, r.ScopeLevel, r.Tool, strconv.Itoa(r.ResultCount), r.Outcome, r.ErrorCode,
				r.Client, r.Transport, strings.Trim(fmt.Sprint(r.ProjectIDs), "[]"), r.Arguments, strconv.FormatFloat(r.DurationMS, 'f', 3, 64),
				r.Attempt, strconv.Itoa(r.OmittedCount), strconv.FormatInt(r.TokenID, 10), r.RequestID, r.Address,
				string(encodeJSON(r.ProjectNames)), strconv.Itoa(r.ReplyBytes), string(encodeJSON(r.Files)))
		}
	}
	// Column widths are fixed, since streamed rows cannot be measured in advance.
	const rowFormat = "%-19s  %-16s  %-10s  %-21s  %-7s  %7v  %s"
	a.stdout.printLine(rowFormat, "TIME", "AGENT", "LEVEL", "TOOL", "OUTCOME", "RESULTS", "ARGUMENTS")
	return func(r record.AuditRow) {
		details := strings.TrimSpace(r.Arguments + " " + r.ErrorCode)
		if r.Attempt != "" {
			details += " [" + r.Attempt + "]"
		}
		if r.OmittedCount > 0 {
			details += fmt.Sprintf(" (and %d more)", r.OmittedCount)
		}
		details = strings.TrimSpace(details + " " + formatRowFiles(r, opts.filter.File != "" || opts.filter.RequestID != ""))
		a.stdout.printLine(rowFormat, formatLocalTime(r.Timestamp), r.AgentID, r.ScopeLevel, r.Tool, r.Outcome, r.ResultCount, details)
	}
}

// newCSVWriter returns a function that prints one CSV record.
func (a *app) newCSVWriter() func(cells ...string) {
	w := csv.NewWriter(a.stdout)
	return func(cells ...string) {
		for i, cell := range cells {
			cells[i] = escapeCSVCell(cell)
		}
		_ = w.WriteAll([][]string{cells}) // stdout retains the error
	}
}

// escapeCSVCell prevents a spreadsheet from evaluating cell as a formula.
func escapeCSVCell(cell string) string {
	cell = render.EscapeControls(cell)
	if trimmed := strings.TrimLeft(cell, " "); trimmed != "" && strings.ContainsRune("=+-@\t", rune(trimmed[0])) {
		return "'" + cell
	}
	return cell
}

type auditPruneOptions struct {
	jsonOptions
	maxAge time.Duration
}

func (o *auditPruneOptions) addFlags(flags *pflag.FlagSet) {
	o.jsonOptions.addFlags(flags)
	addDurationFlag(flags, &o.maxAge, "older-than", "delete the rows older than this instead")
}

func runAuditPrune(ctx context.Context, a *app, opts *auditPruneOptions, _ []string) error {
	if a.isFlagSet("older-than") && opts.maxAge <= 0 {
		return errors.New("--older-than must be above 0, such as 30d")
	}
	retention, err := a.auth.Audit.GetRetention(ctx, 0)
	if err != nil {
		return err
	}
	deletedCount, err := a.auth.Audit.Prune(ctx, cmp.Or(opts.maxAge, retention))
	if err == nil {
		a.stdout.printDeletedCount(opts.asJSON, deletedCount, "audit row")
	}
	return err
}
