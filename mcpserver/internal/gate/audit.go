package gate

import (
	"cmp"
	"context"
	"crypto/rand"
	"log/slog"
	"maps"
	"net/netip"
	"slices"
	"strings"
	"time"
	"unicode"

	"tessera/auth"
	"tessera/internal/redact"
	"tessera/internal/store/catalog"
	"tessera/schema/record"
)

const (
	maxAuditedBytes = 2 << 10 // per call, for its arguments
	unknownClient   = "Unknown Client"
)

// writeAuditRow records a completed call. failure is nil on success.
func (c *Call) writeAuditRow(ctx context.Context, start time.Time, reply string, resultCount int, failure *Error) (err error) {
	row := c.newAuditRow(start)
	row.Outcome, row.ResultCount = record.OutcomeOK, resultCount
	var cause error
	if failure != nil {
		cause, row.Outcome, row.ErrorCode, row.ResultCount = failure, failure.Code.toOutcome(), string(failure.Code), 0
		reply = failure.Error()
	}
	row.Attempt = c.classifyAttempt(ctx, cause, row.ResultCount)
	if row.Attempt == record.OutOfScope && row.ResultCount == 0 && row.Outcome != record.OutcomeRefused {
		// The caller's reply reports only that nothing was found.
		row.Outcome, row.ErrorCode = record.OutcomeRefused, string(ForbiddenScope)
	}
	defer func() {
		if err != nil {
			row.Outcome, row.ErrorCode = record.OutcomeError, string(toCallError(err).Code)
		}
		c.gate.countCall(c.Tool, row.Outcome, Code(row.ErrorCode), time.Since(start))
	}()
	if failure != nil && c.authErr != nil && c.conn.origin == stdioOrigin {
		var isSampled bool
		row.OmittedCount, isSampled = c.gate.refusalSampler.sample(row.TokenID)
		if !isSampled {
			return nil
		}
	}
	// A failed call is audited even if its row is incomplete, because the cause may be the same.
	if err := c.recordDisclosure(context.WithoutCancel(ctx), &row, reply, failure != nil); err != nil && failure == nil {
		return err
	}
	if failure == nil && slices.Contains(urgentActions, c.Tool) {
		ctx = catalog.MarkUrgent(ctx)
	}
	return c.gate.storeAuditRow(ctx, row)
}

// urgentActions revoke access or free disk space, so they are audited even on a full disk.
var urgentActions = []string{
	"revoke_scope_tool", "remove_from_collection_tool", "delete_collection_tool", "token revoke", "token rotate", "token cleanup", "token list",
	"grant remove", "grant list", "app remove", "app list", "auth require", "consent deny", "consent forget", "audit prune", "project remove", "project prune", "project list", "config set",
}

func (c *Call) newAuditRow(start time.Time) record.AuditRow {
	caller := cmp.Or(c.conn.previewer, &c.Session)
	return record.AuditRow{
		Timestamp:    start,
		AgentID:      cmp.Or(caller.AgentID, "unknown"),
		ScopeLevel:   cmp.Or(string(caller.Level), "none"),
		TokenID:      caller.ID,
		DelegatorIDs: caller.DelegatorIDs,
		Tool:         sanitizeName(c.Tool),
		Client:       c.Client,
		Transport:    c.conn.transport,
		ProjectIDs:   c.Projects,
		Arguments:    c.args.formatRedacted(),
		DurationMS:   float64(time.Since(start).Microseconds()) / 1000,
	}
}

type addressKey struct{}

// WithClientAddress returns a context whose calls are audited as coming from address.
func WithClientAddress(ctx context.Context, address netip.Addr) context.Context {
	return context.WithValue(ctx, addressKey{}, address)
}

// requestIDLength is in base32 characters, which makes 80 random bits.
const requestIDLength = 16

// storeAuditRow adds the request ID and the client's address to r, stores it and writes it to the log.
func (g *Gate) storeAuditRow(ctx context.Context, r record.AuditRow) error {
	r.RequestID = rand.Text()[:requestIDLength]
	if address, _ := ctx.Value(addressKey{}).(netip.Addr); address.IsValid() {
		r.Address = address.String()
	}
	if err := g.auth.Audit.Add(ctx, r); err != nil {
		g.logAuditRow(ctx, slog.LevelError, "audit row not stored, reply withheld", r)
		return err
	}
	g.hasUnsealedRows.Store(true)
	g.logAuditRow(ctx, slog.LevelInfo, "audit", r)
	return nil
}

func (g *Gate) logAuditRow(ctx context.Context, level slog.Level, message string, r record.AuditRow) {
	if g.indexLog.isMuted.Load() { // the client can read this log, and must not learn the names of other projects
		r.ProjectNames = maps.Clone(r.ProjectNames)
		maps.DeleteFunc(r.ProjectNames, func(id int64, _ string) bool { return !slices.Contains(r.ProjectIDs, id) })
	}
	g.opts.Logger.LogAttrs(ctx, level, message,
		slog.String("agent_id", r.AgentID), slog.String("scope_level", r.ScopeLevel),
		slog.String("tool_called", r.Tool), slog.Int("result_count", r.ResultCount),
		slog.String("outcome", r.Outcome), slog.String("error_code", r.ErrorCode), slog.Int64("token_id", r.TokenID),
		slog.String("client", r.Client), slog.String("transport", r.Transport), slog.Any("project_ids", r.ProjectIDs),
		slog.String("arguments", r.Arguments), slog.Float64("duration_ms", r.DurationMS),
		slog.String("attempt", r.Attempt), slog.Int("omitted", r.OmittedCount),
		slog.Time("timestamp", r.Timestamp.UTC().Truncate(time.Millisecond)), slog.String("request_id", r.RequestID), slog.String("address", r.Address),
		slog.Any("project_names", r.ProjectNames), slog.Int("reply_bytes", r.ReplyBytes), slog.Any("files", r.Files))
}

// formatRedacted returns the arguments as JSON that is safe to store and display.
func (args arguments) formatRedacted() string {
	remainingBytes := 2 * maxRedactedBytes
	text, _ := Marshal(redactValue(map[string]any(args), &remainingBytes)) // args was decoded from JSON
	// Truncated arguments are wrapped in a string, so that the column remains valid JSON.
	for fullText, maxBytes := string(text), maxAuditedBytes; len(text) > maxAuditedBytes; maxBytes -= maxBytes / 8 {
		text, _ = Marshal(map[string]string{"cut": Truncate(fullText, maxBytes)})
	}
	return string(text)
}

// redactValue redacts decoded strings, in which no JSON escape can hide a secret. It drops the strings after the
// first remainingBytes bytes, which is far more than a row stores.
func redactValue(value any, remainingBytes *int) any {
	switch v := value.(type) {
	case string:
		if *remainingBytes <= 0 {
			return "…"
		}
		*remainingBytes -= min(len(v), maxRedactedBytes)
		return redactText(v)
	case []any:
		list := make([]any, len(v))
		for i, item := range v {
			list[i] = redactValue(item, remainingBytes)
		}
		return list
	case map[string]any:
		object := make(map[string]any, len(v))
		for _, name := range slices.Sorted(maps.Keys(v)) {
			item := v[name]
			// A rejected pairing code may still be valid.
			if name == tokenParam || name == "code" {
				item = "[hidden]"
			}
			object[redactValue(name, remainingBytes).(string)] = redactValue(item, remainingBytes)
		}
		return object
	}
	return value
}

// maxRedactedBytes bounds the time spent on masking one string.
const maxRedactedBytes = 16 << 10

func redactText(text string) string {
	if len(text) > maxRedactedBytes {
		// Also drop the last line or word, because masking would not detect a partial secret.
		text = text[:maxRedactedBytes]
		end := strings.LastIndexByte(text, '\n')
		if end < 0 {
			end = strings.LastIndexByte(text, ' ')
		}
		text = text[:end+1] + "…"
	}
	return redact.MaskString(auth.RedactTokens(text))
}

// sanitizeName makes a caller-supplied name safe to store and print.
func sanitizeName(name string) string {
	return Truncate(strings.Map(func(r rune) rune {
		if unicode.IsControl(r) {
			return unicode.ReplacementChar
		}
		return r
	}, redactText(strings.TrimSpace(name))), auth.MaxNameBytes)
}

// SanitizeClientName returns the stored and displayed form of a client's self-reported name.
func SanitizeClientName(name string) string { return cmp.Or(sanitizeName(name), unknownClient) }
