package sqlcatalog

import (
	"context"
	"strings"
	"time"

	"tessera/internal/store/catalog"
	"tessera/schema/record"
)

// expandClock replaces $now in query with the database's current time in Unix nanoseconds.
func (db *sqlCatalog) expandClock(query string) string {
	return strings.ReplaceAll(query, "$now", db.selectDialect(
		"(CAST(unixepoch('subsec') * 1000 AS INTEGER) * 1000000)",
		"CAST(extract(epoch FROM statement_timestamp()) * 1000000000 AS BIGINT)"))
}

func (db *sqlCatalog) AddRemote(ctx context.Context, name string, r record.Remote, c record.Checkout) (id int64, err error) {
	err = db.runTransaction(ctx, Durable, func(tx Tx) error {
		err := tx.QueryRow("INSERT INTO projects (name, path, repository, origin) VALUES (?, ?, ?, ?) RETURNING id",
			name, noDirPrefix+name, c.Repository, c.Origin).Scan(&id)
		if err == nil {
			_, err = tx.Exec(db.expandClock("INSERT INTO remotes (project_id, url, branch, every, due_at) VALUES (?, ?, ?, ?, $now)"),
				id, r.URL, r.Branch, int64(r.PollInterval))
		}
		return err
	})
	return id, err
}

func (db *sqlCatalog) ChangeRemote(ctx context.Context, project int64, branch string, interval time.Duration) error {
	return checkFound(db.exec(ctx, Durable, "UPDATE remotes SET branch = ?, every = ? WHERE project_id = ?", branch, int64(interval), project))
}

// requestJobs starts a statement that makes jobs due. Parameter 2 is true for a full update.
const requestJobs = `UPDATE remotes SET requests = requests + 1, full_request = CASE WHEN ?2 THEN requests + 1 ELSE full_request END,
	due_at = CASE WHEN lease = '' AND due_at > $now THEN $now ELSE due_at END WHERE `

func (db *sqlCatalog) RequestJob(ctx context.Context, project int64, full bool) error {
	return checkFound(db.exec(ctx, Direct, db.expandClock(requestJobs+"project_id = ?1"), project, full))
}

func (db *sqlCatalog) DelayJobs(ctx context.Context, urlPrefix string, delay time.Duration) error {
	_, err := db.exec(ctx, Quick, db.expandClock(`UPDATE remotes SET not_before = $now + ?2
		WHERE substr(url, 1, length(CAST(?1 AS TEXT))) = ?1 AND not_before < $now + ?2`), urlPrefix, int64(delay))
	return err
}

func (db *sqlCatalog) ClaimJobs(ctx context.Context, claim catalog.JobClaim) ([]catalog.Job, error) {
	const selectDue = "SELECT project_id FROM remotes WHERE due_at <= $now AND not_before <= $now AND (failures > 0) = ?1 ORDER BY due_at LIMIT ?2"
	// Read first, so that an idle worker does not contend for SQLite's write lock.
	if ids, err := selectAll(ctx, db, BindValue[int64], db.expandClock(selectDue), claim.RetriesOnly, claim.Limit); len(ids) == 0 {
		return nil, err
	}
	return SelectInMode(ctx, db, Direct, func(j *catalog.Job) []any { return []any{&j.Project, &j.Lease, &j.RequestCount, &j.Full} },
		db.expandClock("WITH due AS MATERIALIZED ("+selectDue+db.selectDialect("", " FOR UPDATE SKIP LOCKED")+`)
		UPDATE remotes SET lease = ?3, due_at = $now + ?4 WHERE project_id IN (SELECT project_id FROM due)
		RETURNING project_id, lease, requests, full_request > 0`), claim.RetriesOnly, claim.Limit, claim.Lease, int64(claim.LeaseTTL))
}

func (db *sqlCatalog) RenewJob(ctx context.Context, job catalog.Job, leaseTTL time.Duration) error {
	return checkFound(db.exec(ctx, Direct, db.expandClock("UPDATE remotes SET due_at = $now + ? WHERE project_id = ? AND lease = ?"),
		int64(leaseTTL), job.Project, job.Lease))
}

func (db *sqlCatalog) FinishJob(ctx context.Context, job catalog.Job, outcome catalog.JobOutcome) error {
	assignments, text := `failures = 0, checked_at = $now, followed = ?5, full_request = CASE WHEN full_request > ?3 THEN full_request ELSE 0 END`, outcome.Branch
	if outcome.Failure != "" {
		assignments, text = "failures = failures + 1, failed_at = $now, failure = ?5", outcome.Failure
	}
	return checkFound(db.exec(ctx, Direct, db.expandClock("UPDATE remotes SET lease = '', due_at = CASE WHEN requests > ?3 THEN $now ELSE $now + ?4 END, "+
		assignments+" WHERE project_id = ?1 AND lease = ?2"), job.Project, job.Lease, job.RequestCount, int64(outcome.NextDelay), text))
}

func (db *sqlCatalog) ReadQueueStats(ctx context.Context) (catalog.QueueStats, error) {
	return selectOne(ctx, db, func(s *catalog.QueueStats) []any {
		return []any{&s.RemoteCount, &s.DueCount, &s.RunningCount, &s.FailingCount, &s.MaxWait, &s.MaxIndexAge}
	}, db.expandClock(`SELECT count(*), count(*) FILTER (WHERE due_at <= $now), count(*) FILTER (WHERE due_at > $now AND lease != ''),
		count(*) FILTER (WHERE failures > 0), coalesce(max($now - due_at) FILTER (WHERE due_at <= $now), 0),
		coalesce(max($now - checked_at) FILTER (WHERE checked_at > 0), 0) FROM remotes`))
}
