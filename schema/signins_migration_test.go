package schema

import (
	"database/sql"
	"path/filepath"
	"testing"

	"tessera/internal/fixture"
)

func TestMigrationKeepsSignInsOutsideRefreshGracePeriod(t *testing.T) {
	db, err := sql.Open("sqlite", filepath.Join(t.TempDir(), "global.db"))
	fixture.Must(t, err)
	defer db.Close()
	for _, name := range []string{"1/tables.sql", "2/access.sql", "2/signins.sql", "3/signins.sql"} {
		if name == "3/signins.sql" {
			_, err = db.Exec("INSERT INTO sign_ins VALUES (1, NULL, 'digest', '', 'client', '', '', '', '{}')")
			fixture.Must(t, err)
		}
		script, err := migrationFiles.ReadFile("migrations/sqlite/" + name)
		fixture.Must(t, err)
		_, err = db.Exec(string(script))
		fixture.Must(t, err)
	}
	var secret, refreshedAt string
	fixture.Must(t, db.QueryRow("SELECT secret, refreshed_at FROM sign_ins").Scan(&secret, &refreshedAt))
	fixture.AssertElements(t, "secret and refreshed_at", []string{secret, refreshedAt}, "digest", "")
}
