package sqlcatalog

import (
	"database/sql"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	_ "modernc.org/sqlite"

	"tessera/internal/fixture"
)

func TestRestoreHandlesEveryTable(t *testing.T) {
	db, err := sql.Open("sqlite", ":memory:")
	fixture.Must(t, err)
	defer db.Close()
	names, err := filepath.Glob("../../../schema/migrations/sqlite/*/*.sql")
	fixture.Must(t, err)
	for _, name := range names {
		script, err := os.ReadFile(name)
		fixture.Must(t, err)
		_, err = db.Exec(string(script))
		fixture.Must(t, err)
	}

	mergedTables, untouchedTables := []string{"ended_tokens", "sqlite_sequence"}, []string{"audit_exports", "identity", "wrong_claims", "provider_keys", "provider_tokens"}
	cascadedTables := []string{"app_tokens", "identities", "spent_secrets"}
	handledTables := slices.Concat(copiedTables, auditTables, mergedTables, untouchedTables, cascadedTables)
	for _, c := range credentialTables {
		handledTables = append(handledTables, c.table)
	}
	var tables string
	fixture.Must(t, db.QueryRow("SELECT string_agg(name, ' ' ORDER BY name) FROM sqlite_schema WHERE type = 'table'").Scan(&tables))
	fixture.AssertElements(t, "tables", strings.Fields(tables), slices.Compact(slices.Sorted(slices.Values(handledTables)))...)
}
