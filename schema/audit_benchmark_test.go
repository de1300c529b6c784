package schema_test

import (
	"flag"
	"fmt"
	"math/rand/v2"
	"testing"
	"time"

	"tessera/auth"
	"tessera/internal/fixture"
	"tessera/internal/fixture/servers"
	"tessera/internal/store"
	"tessera/internal/store/sqlcatalog"
	"tessera/schema"
	"tessera/schema/record"
)

var auditRowCount = flag.Int("audit-rows", 10_000, "the number of rows in BenchmarkAuditFileQueries, a multiple of 10,000")

// BenchmarkAuditFileQueries queries a log of 100 agents, whose calls each received 5 of 10,000 files.
func BenchmarkAuditFileQueries(b *testing.B) {
	b.Run("sqlite", func(b *testing.B) { runFileQueries(b, schema.Team{}) })
	b.Run("postgres", func(b *testing.B) {
		runFileQueries(b, schema.Team{DatabaseURL: servers.NewDatabase(b), ShardURL: servers.NewBucket(b)})
	})
}

func runFileQueries(b *testing.B, team schema.Team) {
	dataDir, err := team.Open(b.Context(), b.TempDir())
	fixture.Must(b, err)
	defer dataDir.Close()
	log := auth.New(dataDir).Audit
	populateAuditLog(b, team, dataDir)
	for name, filter := range map[string]record.AuditFilter{"agent": {AgentID: "agent7"}, "token": {TokenID: 8}} {
		b.Run("files of one "+name, func(b *testing.B) {
			for b.Loop() {
				if files, err := log.SummarizeFiles(b.Context(), filter); len(files) == 0 {
					b.Fatal("no files: ", err)
				}
			}
		})
	}
	for name, file := range map[string]string{"file": "internal/package7/file707.go", "glob": "internal/package7/**"} {
		b.Run("last 50 calls for one "+name, func(b *testing.B) {
			for b.Loop() {
				if rows, err := log.ListRows(b.Context(), record.AuditFilter{File: file, Limit: 50}); len(rows) == 0 {
					b.Fatal("no rows: ", err)
				}
			}
		})
	}
}

// populateAuditLog adds and seals 10,000 rows, and copies them and their postings in SQL, which is much faster. The
// resulting chain does not verify.
func populateAuditLog(b *testing.B, team schema.Team, dataDir *schema.Folder) {
	const distinctRowCount = 10_000
	log, random := auth.New(dataDir).Audit, rand.New(rand.NewPCG(1, 2))
	for i := range distinctRowCount {
		row := record.AuditRow{
			Timestamp: time.Now(), AgentID: fmt.Sprint("agent", i%100), TokenID: int64(1 + i%100), Tool: "search", Outcome: record.OutcomeOK,
			Arguments: `{"query":"where is the retry limit enforced"}`, ProjectIDs: []int64{1}, ProjectNames: map[int64]string{1: "web"},
		}
		for range 5 {
			n := random.IntN(10_000)
			row.Files = append(row.Files, record.DisclosedFile{
				ProjectID: 1, Path: fmt.Sprintf("internal/package%d/file%d.go", n%100, n), Lines: record.LineRanges{{First: 1 + i%500, Last: 9 + i%500}},
			})
		}
		fixture.Must(b, log.Add(b.Context(), row))
	}
	_, err := log.Seal(b.Context())
	fixture.Must(b, err)
	const columns = "timestamp, agent_id, scope_level, tool_called, result_count, outcome, token_id, arguments, projects_list, project_names, files"
	var statements []string
	for count := distinctRowCount; count < *auditRowCount; {
		added := min(count, *auditRowCount-count, 10*distinctRowCount)
		statements = append(statements,
			fmt.Sprintf("INSERT INTO audit_log (id, %[1]s) SELECT id + %[2]d, %[1]s FROM audit_log WHERE id <= %[3]d", columns, count, added),
			fmt.Sprintf("INSERT INTO audit_postings SELECT path_hash, row_id + %d FROM audit_postings WHERE row_id <= %d ORDER BY 1, 2", count, added))
		count += added
	}
	statements = append(statements, fmt.Sprint("UPDATE audit_seals SET last_row_id = ", *auditRowCount))
	if team.DatabaseURL != "" {
		for _, statement := range append(statements, "ANALYZE") {
			servers.Exec(b, team.DatabaseURL, statement)
		}
		return
	}
	db := store.Unwrap(dataDir).Catalog.(sqlcatalog.Database)
	for _, statement := range statements {
		fixture.Must(b, db.Run(b.Context(), sqlcatalog.Direct, func(conn sqlcatalog.Conn) error {
			_, err := conn.Exec(statement)
			return err
		}))
	}
}
