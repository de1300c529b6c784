package auth

import (
	"cmp"
	"context"
	"iter"
	"maps"
	"slices"
	"time"

	"tessera/internal/settings"
	"tessera/internal/store/catalog"
	"tessera/schema/record"
)

// An AuditLog records the caller, tool and outcome of each call, and the files that its reply disclosed.
type AuditLog struct {
	db catalog.Catalog
	// delegate, if set, restricts queries to the rows of its descendants.
	delegate *Session
}

// RestrictTo returns the log as caller may query it: all rows for a global caller, and otherwise the rows of the
// tokens that descend from caller's.
func (l *AuditLog) RestrictTo(caller Session) *AuditLog {
	if caller.Level == Global {
		return l
	}
	return &AuditLog{l.db, &caller}
}

func (l *AuditLog) restrictFilter(f record.AuditFilter) record.AuditFilter {
	if l.delegate != nil {
		f.DelegatorID = cmp.Or(l.delegate.ID, -1) // 0 would select all rows
	}
	return f
}

// Add stores row, which must contain no secret.
func (l *AuditLog) Add(ctx context.Context, row record.AuditRow) error {
	return l.db.AddAuditRow(ctx, row)
}

// ListRows returns the rows that match f, newest first unless f.OldestFirst is set.
func (l *AuditLog) ListRows(ctx context.Context, f record.AuditFilter) ([]record.AuditRow, error) {
	rows, err := l.db.ListAuditRows(ctx, l.restrictFilter(f))
	if l.delegate == nil {
		return rows, err
	}
	for _, row := range rows {
		// Otherwise a delegate could discover any project's name by having a descendant request its ID.
		maps.DeleteFunc(row.ProjectNames, func(id int64, _ string) bool { return !slices.Contains(row.ProjectIDs, id) && !l.delegate.CanRead(id) })
	}
	return rows, err
}

// SummarizeFiles returns the files that the rows matching f disclosed, by project and path. It ignores f.Offset and
// f.Limit.
func (l *AuditLog) SummarizeFiles(ctx context.Context, f record.AuditFilter) ([]record.FileSummary, error) {
	return l.db.SummarizeAuditFiles(ctx, l.restrictFilter(f))
}

// ListFileQueryNotes returns a note if the period of f may include rows that have no file list.
func (l *AuditLog) ListFileQueryNotes(ctx context.Context, f record.AuditFilter) ([]string, error) {
	hasUnlistedRows, err := l.db.HasRowsWithoutFileList(ctx, l.restrictFilter(f))
	if !hasUnlistedRows {
		return nil, err
	}
	return []string{"Some matching calls were recorded by an earlier release and have no file list, so the files that they received are not included."}, nil
}

// Seal adds all new rows to the hash chain, and returns its head. A server does that periodically and when it closes.
func (l *AuditLog) Seal(ctx context.Context) (record.AuditHead, error) {
	return l.db.SealAuditRows(ctx)
}

// Verify checks the sealed rows against the hash chain, and that the chain contains each of heads. Discrepancies are
// violations in the report, not errors.
func (l *AuditLog) Verify(ctx context.Context, heads ...record.AuditHead) (record.AuditReport, error) {
	return l.db.VerifyAuditLog(ctx, heads)
}

// IterateRows yields the rows that match f, oldest first, loading one page at a time. It ignores f.OldestFirst,
// f.Offset and f.Limit.
func (l *AuditLog) IterateRows(ctx context.Context, f record.AuditFilter) iter.Seq2[record.AuditRow, error] {
	f.OldestFirst, f.Offset, f.Limit = true, 0, 1000
	return func(yield func(record.AuditRow, error) bool) {
		for page := f; ; {
			rows, err := l.ListRows(ctx, page)
			if err := cmp.Or(err, ctx.Err()); err != nil {
				yield(record.AuditRow{}, err)
				return
			}
			for _, row := range rows {
				if !yield(row, nil) {
					return
				}
				page.AfterID = row.ID
			}
			if len(rows) < page.Limit {
				return
			}
		}
	}
}

// CountByInterval counts the rows that match f in each interval since f.Since, and omits empty intervals. interval
// must be a whole number of seconds.
func (l *AuditLog) CountByInterval(ctx context.Context, f record.AuditFilter, interval time.Duration) ([]record.IntervalCounts, error) {
	return l.db.CountCallsByInterval(ctx, l.restrictFilter(f), max(interval, time.Second))
}

// CountByAgent counts the rows that match f for each agent, in descending order of call count.
func (l *AuditLog) CountByAgent(ctx context.Context, f record.AuditFilter) ([]record.CallCounts, error) {
	return l.db.CountCallsByAgent(ctx, l.restrictFilter(f))
}

// GetRetention returns the retention period of audit rows; 0 or less means unlimited. A nonzero option overrides the
// default, and only `tessera config set audit-days` overrides option.
func (l *AuditLog) GetRetention(ctx context.Context, option time.Duration) (time.Duration, error) {
	values, err := settings.Load(ctx, l.db)
	if err != nil {
		return 0, err
	}
	return values.GetAuditRetention(option), nil
}

// Prune deletes the rows older than retention and returns their count. It deletes nothing if retention is 0 or less.
func (l *AuditLog) Prune(ctx context.Context, retention time.Duration) (int, error) {
	if retention <= 0 {
		return 0, nil
	}
	return l.db.DeleteAuditRows(ctx, time.Now().Add(-retention))
}
