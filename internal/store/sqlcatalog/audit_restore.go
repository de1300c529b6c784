package sqlcatalog

import "fmt"

// auditTables contain the audit log with its hash chain and path index.
var auditTables = []string{"audit_log", "audit_seals", "audit_paths", "audit_postings"}

// continuesBackupSQL tests whether the log in schema 1 continues the one in schema 2: it contains the backup's newest
// seal, or shares a row with a backup that has none, or has since pruned all of the backup's rows.
const continuesBackupSQL = `SELECT count(*) FROM (SELECT 1) AS one WHERE
	EXISTS (SELECT 1 FROM %[1]s.audit_seals ours JOIN %[2]s.audit_seals theirs USING (number, hash)
		WHERE number = (SELECT max(number) FROM %[2]s.audit_seals))
	OR NOT EXISTS (SELECT 1 FROM %[2]s.audit_seals) AND EXISTS (SELECT 1 FROM %[1]s.audit_log ours JOIN %[2]s.audit_log theirs USING (id, timestamp))
	OR (SELECT max(pruned_before) FROM %[1]s.audit_seals) > (SELECT coalesce(max(timestamp), '') FROM %[2]s.audit_log)`

// mergeAuditLogs leaves the rows of both schemas in main. One of the two chains is kept, with its row ids: that of
// main if it continues the backup's, so that its exported heads remain valid, and otherwise the backup's. The other
// log's remaining rows are appended, and the next seal covers them.
func mergeAuditLogs(conn Conn, main, backup string) error {
	var continuationCount int
	if err := (Tx{conn}).QueryRow(fmt.Sprintf(continuesBackupSQL, main, backup)).Scan(&continuationCount); err != nil {
		return err
	}
	if continuationCount == 0 {
		statements := []string{buildAppendMissingRows(backup, main)}
		for _, table := range auditTables {
			statements = append(statements, fmt.Sprintf("DELETE FROM %s.%s", main, table), fmt.Sprintf("INSERT INTO %[1]s.%[3]s SELECT * FROM %[2]s.%[3]s", main, backup, table))
		}
		return execAll(conn, statements)
	}
	// A row that the common part of the chain covers returns to its id.
	const commonEnd = `(SELECT coalesce(max(ours.last_row_id), 0) FROM %[1]s.audit_seals ours JOIN %[2]s.audit_seals theirs USING (number, hash))`
	return execAll(conn, []string{
		fmt.Sprintf("INSERT INTO %[1]s.audit_log SELECT * FROM %[2]s.audit_log WHERE id <= "+commonEnd+" ON CONFLICT DO NOTHING", main, backup),
		fmt.Sprintf("INSERT INTO %[1]s.audit_postings SELECT * FROM %[2]s.audit_postings WHERE row_id <= "+commonEnd+" ON CONFLICT DO NOTHING", main, backup),
		fmt.Sprintf("INSERT INTO %[1]s.audit_paths SELECT * FROM %[2]s.audit_paths WHERE true ON CONFLICT DO NOTHING", main, backup),
		buildAppendMissingRows(main, backup),
	})
}

// buildAppendMissingRows returns a statement that copies the rows that target lacks from source, with ids that follow
// target's rows and seals.
func buildAppendMissingRows(target, source string) string {
	return fmt.Sprintf(`INSERT INTO %[1]s.audit_log (id, %[3]s)
		SELECT (SELECT coalesce(max(id), 0) FROM (SELECT max(id) AS id FROM %[1]s.audit_log UNION ALL SELECT max(last_row_id) FROM %[1]s.audit_seals) AS ends)
			+ row_number() OVER (ORDER BY id), %[3]s FROM %[2]s.audit_log AS other
		WHERE NOT EXISTS (SELECT 1 FROM %[1]s.audit_log WHERE timestamp = other.timestamp AND duration_ms = other.duration_ms
			AND agent_id = other.agent_id AND tool_called = other.tool_called AND request_id = other.request_id)`, target, source, auditFields)
}
