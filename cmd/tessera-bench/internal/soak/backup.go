package soak

import (
	"bytes"
	"context"
	"errors"
	"os"

	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/require"
)

// summarizeCatalog returns a digest of the projects, collections and audit rows with ids up to maxID (0 means all),
// and the last audit row's id.
func summarizeCatalog(ctx context.Context, dataDir *harness.DataDir, maxID int64) (summary string, lastID int64, err error) {
	db := dataDir.OpenCatalog()
	defer db.Close()
	err = db.QueryRowContext(ctx, `SELECT json_array(
			(SELECT group_concat(id || name || path ORDER BY id) FROM projects),
			(SELECT group_concat(name || project_id ORDER BY project_id) FROM collections JOIN collection_projects ON collection_id = id),
			count(*), sum(id * (length(agent_id || tool_called || arguments) + result_count))), max(id)
		FROM audit_log WHERE ?1 = 0 OR id <= ?1`, maxID).Scan(&summary, &lastID)
	return summary, lastID, err
}

// checkBackup creates a backup, restores it into another data directory, and compares the two.
func (s *soak) checkBackup(ctx context.Context) {
	expected, lastID, err := summarizeCatalog(ctx, s.dataDir, 0)
	require.NoError(err)
	restored := s.NewDataDir("restored")
	file := restored.Dir + ".zip"
	_, backupErr := s.dataDir.Run(ctx, "", "backup", file)
	_, restoreErr := restored.Run(ctx, "", "restore", file)
	actual, _, summaryErr := summarizeCatalog(ctx, restored, lastID)
	// With --no-refresh, results can only come from the restored indexes.
	listed, grepErr := restored.Run(ctx, "", "grep", "--no-refresh", "-l", ".")
	missingCount := -bytes.Count(listed, []byte("\n"))
	for _, p := range s.projects {
		missingCount += p.FileCount
	}
	if err := errors.Join(backupErr, restoreErr, summaryErr, grepErr, os.Remove(file)); err != nil || actual != expected || missingCount != 0 {
		s.recorder.recordViolation(badBackup, "%v; %d files are missing; summary %s, expected %s", err, missingCount, actual, expected)
	}
	s.verifyChain(ctx, restored)
	s.backupCount++
}
