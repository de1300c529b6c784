package sqlcatalog

import (
	"cmp"
	"context"
	"fmt"
	"iter"
	"math"
	"slices"
	"strings"
	"time"

	"tessera/internal/store/catalog"
	"tessera/schema/record"
)

func (db *sqlCatalog) AddAuditRow(ctx context.Context, r record.AuditRow) error {
	stored := encodeAuditRow(r)
	return db.AppendAudit(ctx, "INSERT INTO audit_log ("+auditFields+") VALUES (?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?, ?)",
		stored.listColumnValues()[1:]...)
}

// An auditQuery is a conjunction of conditions on audit_log. It omits unset filters, so that the planner can use an
// index. Copies are independent.
type auditQuery struct {
	conditions []string
	args       []any
}

// bindArgument adds an argument, and returns its placeholder.
func (q *auditQuery) bindArgument(value any) string {
	q.args = append(slices.Clip(q.args), value)
	return fmt.Sprint("?", len(q.args))
}

// addCondition adds a condition whose format has a %s for each of args.
func (q *auditQuery) addCondition(format string, args ...any) {
	placeholders := make([]any, len(args))
	for i, arg := range args {
		placeholders[i] = q.bindArgument(arg)
	}
	q.conditions = append(slices.Clip(q.conditions), "("+fmt.Sprintf(format, placeholders...)+")")
}

func (q *auditQuery) formatSource() string {
	return " FROM audit_log WHERE " + cmp.Or(strings.Join(q.conditions, " AND "), "true")
}

// isUserNamedSQL tests for an agent_id of the form "NAME (SUBJECT)". It takes the results of getUserNameBounds.
const isUserNamedSQL = "agent_id >= %s AND agent_id < %s"

func getUserNameBounds(name string) (lower, upper string) {
	return fmt.Sprintf("%.60s (", name), fmt.Sprintf("%.60s )", name)
}

func newAuditQuery(f record.AuditFilter) (q auditQuery) {
	addIf := func(isSet bool, format string, args ...any) {
		if isSet {
			q.addCondition(format, args...)
		}
	}
	lowerName, upperName := getUserNameBounds(f.AgentID)
	addIf(f.AgentID != "", "agent_id = %s OR "+isUserNamedSQL, f.AgentID, lowerName, upperName)
	// SQLite uses no partial index for a disjunction, but does for the range that encloses it.
	addIf(f.AgentID != "", "agent_id BETWEEN %s AND %s", min(f.AgentID, lowerName), max(f.AgentID, upperName))
	addIf(!f.Since.IsZero(), "timestamp >= %s", formatTime(f.Since))
	addIf(f.AfterID != 0, "id > %s", f.AfterID)
	addIf(f.BeforeID != 0, "id < %s", f.BeforeID)
	addIf(f.Transport != "", "transport = %s", f.Transport)
	addIf(f.ExcludedTransport != "", "transport != %s", f.ExcludedTransport)
	addIf(f.Tool != "", "tool_called = %s", f.Tool)
	addIf(f.Outcome != "", "outcome = %s", f.Outcome)
	addIf(f.TokenID != 0, "token_id = %s", f.TokenID)
	addIf(f.RequestID != "", "request_id = %s", f.RequestID)
	addIf(f.OnlyAttempts, "attempt != ''")
	// The row of a revoked token has no delegators, so select by token, from any row that has them.
	addIf(f.DelegatorID != 0, `token_id IN (SELECT token_id FROM (SELECT DISTINCT token_id, delegator_ids FROM audit_log WHERE delegator_ids != '[]') AS delegated
		WHERE %s IN `+buildIDSubquery("delegated.delegator_ids")+")", f.DelegatorID)
	return q
}

// listStoredRows returns the rows that match q in id order. A limit of 0 means no limit.
func (db *sqlCatalog) listStoredRows(ctx context.Context, q auditQuery, isOldestFirst bool, limit, offset int) ([]storedRow, error) {
	order := "DESC"
	if isOldestFirst {
		order = "ASC"
	}
	if db.dialect == PostgreSQL {
		// In PostgreSQL, rows commit out of id order. A reader that pages by id must not skip an uncommitted row.
		endID, err := selectOne(ctx, db, BindValue[int64], "SELECT audit_log_end()")
		if err != nil {
			return nil, err
		}
		q.addCondition("id < %s", endID)
	}
	// A secondary index would make SQLite sort.
	source := strings.Replace(q.formatSource(), "audit_log", "audit_log"+db.selectDialect(" NOT INDEXED", ""), 1)
	query := "SELECT id, " + auditFields + source + " ORDER BY id " + order +
		" LIMIT " + q.bindArgument(cmp.Or(max(limit, 0), math.MaxInt64)) + " OFFSET " + q.bindArgument(max(offset, 0))
	return SelectInMode(ctx, db, LongRead, bindStoredRow, query, q.args...)
}

// iterateStoredRows yields the rows that match q in id order, loading one page at a time.
func (db *sqlCatalog) iterateStoredRows(ctx context.Context, q auditQuery, isOldestFirst bool) iter.Seq2[storedRow, error] {
	const pageSize = 1000
	nextPageCondition := "id < %s"
	if isOldestFirst {
		nextPageCondition = "id > %s"
	}
	return func(yield func(storedRow, error) bool) {
		for page := q; ; {
			rows, err := db.listStoredRows(ctx, page, isOldestFirst, pageSize, 0)
			if err := cmp.Or(err, ctx.Err()); err != nil {
				yield(storedRow{}, err)
				return
			}
			for _, row := range rows {
				if !yield(row, nil) {
					return
				}
			}
			if len(rows) < pageSize {
				return
			}
			// SQLite seeks to the first of two bounds on the same side, so the page's bound precedes the others.
			page = auditQuery{args: q.args}
			page.addCondition(nextPageCondition, rows[pageSize-1].ID)
			page.conditions = append(page.conditions, q.conditions...)
		}
	}
}

func (db *sqlCatalog) ListAuditRows(ctx context.Context, f record.AuditFilter) (rows []record.AuditRow, _ error) {
	if f.File != "" {
		return db.listRowsWithFile(ctx, f)
	}
	storedRows, err := db.listStoredRows(ctx, newAuditQuery(f), f.OldestFirst, f.Limit, f.Offset)
	for _, stored := range storedRows {
		row, err := stored.decode()
		if err != nil {
			return nil, err
		}
		rows = append(rows, row)
	}
	return rows, err
}

const callCountsSQL = `count(*) FILTER (WHERE outcome = 'ok'), count(*) FILTER (WHERE outcome = 'refused') + sum(omitted),
	count(*) FILTER (WHERE outcome = 'error'), count(*) FILTER (WHERE attempt != '')`

func (db *sqlCatalog) CountCallsByAgent(ctx context.Context, f record.AuditFilter) ([]record.CallCounts, error) {
	q := newAuditQuery(f)
	return SelectInMode(ctx, db, LongRead, func(t *record.CallCounts) []any {
		return []any{&t.AgentID, &t.OKCount, &t.RefusedCount, &t.ErrorCount, &t.AttemptCount}
	}, "SELECT agent_id, "+callCountsSQL+q.formatSource()+" GROUP BY 1 ORDER BY sum(1 + omitted) DESC, agent_id", q.args...)
}

func (db *sqlCatalog) CountCallsByInterval(ctx context.Context, f record.AuditFilter, step time.Duration) ([]record.IntervalCounts, error) {
	q := newAuditQuery(f)
	intervalStart := strings.NewReplacer(":since", q.bindArgument(formatTime(f.Since)), ":step", q.bindArgument(int64(step/time.Second))).Replace(
		db.selectDialect("strftime('%FT%TZ', unixepoch(timestamp) - (unixepoch(timestamp) - unixepoch(:since)) % :step, 'unixepoch')",
			`to_char(date_bin(:step * interval '1 second', CAST(timestamp AS timestamp), date_trunc('second', CAST(:since AS timestamp))), 'YYYY-MM-DD"T"HH24:MI:SS"Z"')`))
	return SelectInMode(ctx, db, LongRead, func(p *record.IntervalCounts) []any {
		return []any{asTime(&p.Start), &p.OKCount, &p.RefusedCount, &p.ErrorCount, &p.AttemptCount}
	}, "SELECT "+intervalStart+", "+callCountsSQL+q.formatSource()+" GROUP BY 1 ORDER BY 1", q.args...)
}

func (db *sqlCatalog) DeleteAuditRows(ctx context.Context, cutoff time.Time) (deletedCount int, err error) {
	ctx = catalog.MarkUrgent(ctx)
	expiredIDs, err := selectAll(ctx, db, BindValue[int64], "SELECT id FROM audit_log WHERE timestamp < ? LIMIT 1", formatTime(cutoff))
	if len(expiredIDs) > 0 {
		deletedCount, err = db.deleteExpiredRows(ctx, formatTime(cutoff))
	}
	if err == nil {
		_, err = db.exec(ctx, Quick, "DELETE FROM ended_tokens WHERE ended_at < ?", formatTime(cutoff))
	}
	return deletedCount, err
}

// deleteExpiredRows records cutoff in the chain before it deletes anything, so that the log verifies at every step.
func (db *sqlCatalog) deleteExpiredRows(ctx context.Context, cutoff string) (deletedCount int, _ error) {
	firstNumber, err := db.sealPruning(ctx, cutoff)
	if err != nil {
		return 0, err
	}
	defer db.Shrink(ctx)
	deletedCount, err = db.deleteInBatches(ctx, "DELETE FROM audit_log WHERE id IN (SELECT id FROM audit_log WHERE timestamp < ? LIMIT ?)", cutoff)
	if err == nil {
		_, err = db.deleteInBatches(ctx, "DELETE FROM audit_seals WHERE number IN (SELECT number FROM audit_seals WHERE number < ? LIMIT ?)", firstNumber)
	}
	if err == nil {
		err = db.deleteStalePostings(ctx)
	}
	return deletedCount, err
}

// deleteInBatches repeats a statement that takes a bound and a row limit, because every call needs SQLite's write lock.
func (db *sqlCatalog) deleteInBatches(ctx context.Context, query string, bound any) (totalCount int, err error) {
	const batchSize = 500
	for deletedCount := batchSize; deletedCount == batchSize && err == nil; totalCount += deletedCount {
		deletedCount, err = db.exec(ctx, Direct, query, bound, batchSize)
		err = cmp.Or(err, ctx.Err())
		YieldWriteLock()
	}
	return totalCount, err
}

// YieldWriteLock sleeps between the steps of a long job, because other processes poll for SQLite's write lock.
func YieldWriteLock() { time.Sleep(2 * time.Millisecond) }

func (db *sqlCatalog) GetAuditExportPosition(ctx context.Context, serverKind string) (int64, error) {
	return selectOne(ctx, db, BindValue[int64], "SELECT coalesce(max(last_row_id), 0) FROM audit_exports WHERE server_kind = ?", serverKind)
}

func (db *sqlCatalog) SetAuditExportPosition(ctx context.Context, serverKind string, lastRowID int64) error {
	_, err := db.exec(ctx, Direct, `INSERT INTO audit_exports VALUES (?, ?) ON CONFLICT (server_kind)
		DO UPDATE SET last_row_id = excluded.last_row_id WHERE audit_exports.last_row_id < excluded.last_row_id`, serverKind, lastRowID)
	return err
}
