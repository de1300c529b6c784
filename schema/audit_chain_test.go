package schema_test

import (
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"sync"
	"testing"
	"time"

	"tessera/auth"
	"tessera/internal/fixture"
	"tessera/internal/fixture/servers"
	"tessera/internal/store"
	"tessera/internal/store/catalog"
	"tessera/schema"
	"tessera/schema/record"
)

// An auditStore is an open store whose catalog a test can edit directly.
type auditStore struct {
	*auth.AuditLog
	t       *testing.T
	team    schema.Team
	dataDir *schema.Folder
}

func openAuditStore(t *testing.T, team schema.Team, dir string) auditStore {
	dataDir, err := team.Open(t.Context(), dir)
	fixture.Must(t, err)
	t.Cleanup(func() { _ = dataDir.Close() })
	return auditStore{auth.New(dataDir).Audit, t, team, dataDir}
}

// runOnEachBackend calls test with a function that creates an empty store.
func runOnEachBackend(t *testing.T, test func(t *testing.T, newStore func() auditStore)) {
	t.Run("sqlite", func(t *testing.T) {
		test(t, func() auditStore { return openAuditStore(t, schema.Team{}, t.TempDir()) })
	})
	t.Run("postgres", func(t *testing.T) {
		test(t, func() auditStore {
			return openAuditStore(t, schema.Team{DatabaseURL: servers.NewDatabase(t), ShardURL: servers.NewBucket(t)}, t.TempDir())
		})
	})
}

// addRows adds count rows of the given age. Row i has line i+1 of src/N.go, where N is i%3.
func (s auditStore) addRows(agentID string, count int, age time.Duration) {
	for i := range count {
		file := record.DisclosedFile{ProjectID: 1, Path: fmt.Sprintf("src/%d.go", i%3), Lines: record.LineRanges{{First: i + 1, Last: i + 1}}}
		err := s.Add(s.t.Context(), record.AuditRow{
			Timestamp: time.Now().Add(-age), AgentID: agentID, Tool: "grep", Client: "a\x00\xff", Arguments: "{}", DurationMS: 0.1 * float64(i),
			TokenID: int64(1 + i%2), RequestID: fmt.Sprint(agentID, i), Files: []record.DisclosedFile{file}, ProjectNames: map[int64]string{1: "web"},
		})
		if err != nil {
			s.t.Error(err)
		}
	}
}

func (s auditStore) sealRows() record.AuditHead {
	head, err := s.Seal(s.t.Context())
	if err != nil {
		s.t.Error(err)
	}
	return head
}

func (s auditStore) execSQL(statements string) {
	if s.team.DatabaseURL != "" {
		servers.Exec(s.t, s.team.DatabaseURL, statements)
		return
	}
	db, err := sql.Open("sqlite", filepath.Join(s.dataDir.Dir(), "global.db"))
	fixture.Must(s.t, err)
	defer db.Close()
	_, err = db.Exec(statements)
	fixture.Must(s.t, err)
}

// assertReport verifies the log, and compares the result with expected, such as "9 [edited 3]".
func (s auditStore) assertReport(expected string, heads ...record.AuditHead) {
	s.t.Helper()
	report, err := s.Verify(s.t.Context(), heads...)
	fixture.Must(s.t, err)
	var violations []string
	for _, v := range report.Violations {
		violations = append(violations, fmt.Sprint(v.Kind, " ", v.RowID))
	}
	fixture.AssertEqual(s.t, "verified count and violations", fmt.Sprint(report.VerifiedCount, violations), expected)
}

func (s auditStore) pruneRows(retention time.Duration) {
	_, err := s.Prune(s.t.Context(), retention)
	fixture.Must(s.t, err)
}

func (s auditStore) createBackup() string {
	file, err := os.Create(filepath.Join(s.t.TempDir(), "backup.zip"))
	fixture.Must(s.t, err)
	defer file.Close()
	fixture.Must(s.t, s.dataDir.Backup(s.t.Context(), file))
	return file.Name()
}

func (s auditStore) restoreBackup(file string) auditStore {
	_, err := s.team.Restore(s.t.Context(), s.dataDir.Dir(), file)
	fixture.Must(s.t, err)
	return openAuditStore(s.t, s.team, s.dataDir.Dir())
}

func TestVerifyFindsEachKindOfTampering(t *testing.T) {
	runOnEachBackend(t, func(_ *testing.T, newStore func() auditStore) {
		s := newStore()
		var heads []record.AuditHead
		for _, agentID := range []string{"a", "b", "c"} {
			s.addRows(agentID, 4, 0)
			heads = append(heads, s.sealRows())
		}
		s.assertReport("12 []", heads...)
		s.assertReport("12 [head_mismatch 0]", record.AuditHead{Number: 2, Hash: heads[0].Hash})

		s.execSQL("DELETE FROM audit_log WHERE id > 8; DELETE FROM audit_seals WHERE number = 3")
		s.assertReport("8 []")
		s.assertReport("8 [head_mismatch 0]", heads[2])

		s.execSQL(`UPDATE audit_log SET files = 'garbage' WHERE id = 2; DELETE FROM audit_log WHERE id IN (1, 6); DELETE FROM audit_postings WHERE row_id = 7;
			INSERT INTO audit_log (id, timestamp, agent_id, scope_level, tool_called, result_count, outcome) VALUES (0, '2030', 'x', 'none', 'grep', 0, 'ok')`)
		s.assertReport("5 [inserted 0 edited 2 deleted 1 deleted 6 unindexed 7]")
		s.execSQL("UPDATE audit_seals SET pruned_before = '2999-01-01T00:00:00.000Z' WHERE number = 2")
		s.assertReport("5 [edited 2 broken_chain 0]")
	})
}

func TestChainVerifiesAfterPruning(t *testing.T) {
	runOnEachBackend(t, func(_ *testing.T, newStore func() auditStore) {
		s := newStore()
		s.addRows("old", 3, 50*time.Hour)
		s.sealRows()
		s.addRows("new", 2, 0)
		s.addRows("out of order", 2, 50*time.Hour)
		head := s.sealRows()
		s.addRows("unsealed", 1, 50*time.Hour)
		s.pruneRows(time.Hour)
		s.assertReport("2 []", head)

		// Pruning must not conceal the deletion of a row within the retention period.
		s.execSQL("UPDATE audit_log SET timestamp = '2001-01-01T00:00:00.000Z' WHERE id = 4")
		s.pruneRows(time.Hour)
		s.assertReport("1 [deleted 4]", head)

		s.pruneRows(time.Nanosecond)
		s.addRows("later", 1, 0)
		s.assertReport("1 []", s.sealRows())
		s.assertReport("1 [head_mismatch 0]", head)
	})
}

func TestChainVerifiesAfterRestore(t *testing.T) {
	runOnEachBackend(t, func(_ *testing.T, newStore func() auditStore) {
		s := newStore()
		s.addRows("before", 3, 0)
		backupHead := s.sealRows()
		s.addRows("unsealed", 1, 0)
		backup := s.createBackup()
		s.addRows("after", 2, 0)
		laterHead := s.sealRows()
		s.execSQL("DELETE FROM audit_log WHERE id = 2")
		s.restoreBackup(backup).assertReport("6 []", backupHead, laterHead)

		unrelated := newStore()
		unrelated.addRows("unrelated", 5, 0)
		unrelated.sealRows()
		unrelated = unrelated.restoreBackup(backup)
		unrelated.assertReport("9 []", backupHead, unrelated.sealRows())
	})
}

func TestConcurrentProcessesShareOneChain(t *testing.T) {
	runOnEachBackend(t, func(t *testing.T, newStore func() auditStore) {
		first := newStore()
		var writers sync.WaitGroup
		heads := make([]record.AuditHead, 3)
		for i := range heads {
			s := openAuditStore(t, first.team, first.dataDir.Dir())
			writers.Go(func() {
				for range 5 {
					s.addRows("writer", 30, 0)
					heads[i] = s.sealRows()
				}
			})
		}
		writers.Wait()
		first.assertReport("450 []", heads...)
	})
}

func TestRowsAreNotSealedBeforeTheyAreMaskedAgain(t *testing.T) {
	s := openAuditStore(t, schema.Team{}, t.TempDir())
	db := store.Unwrap(s.dataDir).Catalog
	s.addRows("legacy", 1, 0)
	fixture.Must(t, db.SetSettings(t.Context(), map[string]string{catalog.RemaskSetting: "true"}))
	fixture.AssertEqual(t, "head", s.sealRows(), record.AuditHead{})
	fixture.Must(t, db.SetSettings(t.Context(), map[string]string{catalog.RemaskSetting: ""}))
	head := s.sealRows()
	fixture.Must(t, db.RewriteArguments(t.Context(), func(string) string { return "rewritten" }))
	s.assertReport("1 []", head)
}

func TestFileQueriesCoverSealedAndUnsealedRows(t *testing.T) {
	runOnEachBackend(t, func(t *testing.T, newStore func() auditStore) {
		s := newStore()
		s.addRows("ada@example.com (17)", 6, 0)
		s.sealRows()
		s.addRows("bob", 2, 0)
		fixture.Must(t, s.Add(t.Context(), record.AuditRow{Timestamp: time.Now(), AgentID: "legacy"}))
		for _, c := range []struct {
			filter   record.AuditFilter
			expected string
		}{
			{record.AuditFilter{AgentID: "ada@example.com"}, "[src/0.go:1,4 src/1.go:2,5 src/2.go:3,6] [6 5 4 3 2 1] 0"},
			{record.AuditFilter{File: "1.go"}, "[src/1.go:2,5] [8 5 2] 1"},
			{record.AuditFilter{File: "src/[01].go", TokenID: 1, Offset: 1, Limit: 1}, "[src/0.go:1 src/1.go:5] [5] 0"},
			{record.AuditFilter{File: "./1.go", AgentID: "bob"}, "[] [] 0"},
			{record.AuditFilter{File: "src", FileProjectID: 2}, "[] [] 1"},
		} {
			files, err := s.SummarizeFiles(t.Context(), c.filter)
			fixture.Must(t, err)
			rows, err := s.ListRows(t.Context(), c.filter)
			fixture.Must(t, err)
			notes, err := s.ListFileQueryNotes(t.Context(), c.filter)
			fixture.Must(t, err)
			var locations []string
			for _, file := range files {
				locations = append(locations, file.Path+":"+file.Lines.String())
			}
			var ids []int64
			for _, row := range rows {
				ids = append(ids, row.ID)
			}
			fixture.AssertEqual(t, "files, row ids and note count", fmt.Sprint(locations, ids, len(notes)), c.expected)
		}
	})
}
