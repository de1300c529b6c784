//go:build unix

package e2e

import (
	"archive/zip"
	"bytes"
	"crypto/sha256"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"uuid"

	"tessera/internal/fixture"
	"tessera/internal/fixture/servers"
	"tessera/schema"
)

// team2Dir contains a team store written by release 2: rows.sql is the output of pg_dump --data-only, and backup.zip
// that of `tessera backup`.
const team2Dir = "../testdata/release/team2/"

// loadTeam2 fills the team's empty database and bucket with the store in team2Dir.
func (env testEnv) loadTeam2() {
	paths, err := filepath.Glob("../schema/migrations/postgres/2/*.sql")
	fixture.Must(env.t, err)
	for _, path := range append(paths, team2Dir+"rows.sql") {
		script, err := os.ReadFile(path)
		fixture.Must(env.t, err)
		servers.Exec(env.t, env.getVariable("TESSERA_DATABASE_URL"), string(script))
	}
	archive, err := zip.OpenReader(team2Dir + "backup.zip")
	fixture.Must(env.t, err)
	defer archive.Close()
	client, catalogID := env.openBucket(), "1e10e89d-7e07-445f-9222-ffd7308dd186"
	fixture.Must(env.t, client.Put(env.t.Context(), "catalog", strings.NewReader(catalogID), int64(len(catalogID))))
	for _, entry := range archive.File[1:] { // the first entry is the catalog
		content, err := fs.ReadFile(archive, entry.Name)
		fixture.Must(env.t, err)
		fixture.Must(env.t, client.Put(env.t.Context(), entry.Name, bytes.NewReader(content), int64(len(content))))
	}
}

const (
	saveRowsSQL = `CREATE TABLE saved_rows (table_name TEXT, content JSONB);
	DO $$ DECLARE name TEXT; BEGIN
		FOR name IN SELECT tablename FROM pg_tables WHERE schemaname = current_schema() AND tablename NOT IN ('saved_rows', 'tessera_catalog') LOOP
			EXECUTE format('INSERT INTO saved_rows SELECT %1$L, to_jsonb(r) FROM %1$I r', name);
		END LOOP;
	END $$;
	-- The migration must schedule the stored text for masking again, and change nothing else.
	UPDATE saved_rows SET content = content || '{"purge": true}' WHERE table_name = 'shard_files';
	UPDATE saved_rows SET content = content || '{"due_at": 0}' WHERE table_name = 'remotes'`
	assertRowsSQL = `DO $$ DECLARE saved saved_rows; is_present BOOLEAN; BEGIN
		ASSERT (SELECT format FROM tessera_catalog) > 2, 'the catalog was not migrated';
		ASSERT (SELECT count(*) FROM saved_rows) > 50, 'the rows were not saved';
		FOR saved IN SELECT * FROM saved_rows LOOP
			EXECUTE format('SELECT EXISTS (SELECT FROM %I r WHERE to_jsonb(r) @> $1)', saved.table_name) INTO is_present USING saved.content;
			ASSERT is_present, format('table %s lost the row %s', saved.table_name, saved.content);
		END LOOP;
	END $$`
)

func TestFormat2TeamCatalogMigratesWithAllRows(t *testing.T) {
	env := newTestEnv(t).joinTeam()
	env.loadTeam2()
	team := schema.Team{DatabaseURL: env.getVariable("TESSERA_DATABASE_URL"), ShardURL: env.getVariable("TESSERA_SHARD_URL")}
	token := uuid.New().String()
	servers.Exec(t, team.DatabaseURL, fmt.Sprintf("UPDATE sessions SET session_id = '%x', valid_until = '2999' || substr(valid_until, 5)", sha256.Sum256([]byte(token))))
	servers.Exec(t, team.DatabaseURL, saveRowsSQL)
	migrated, err := team.Open(t.Context(), t.TempDir())
	fixture.Must(t, err)
	fixture.Must(t, migrated.Close())
	servers.Exec(t, team.DatabaseURL, assertRowsSQL)

	env.startGateway().dial(token).assertGrep(`Total\(`, "shop/cart/cart.go", "shop/main.go")
	fixture.AssertContains(t, env.mustRun("grant", "list"), "engineering")
	fixture.AssertContains(t, env.mustRun("app", "list"), "nightly")
	env.mustRun("backup", filepath.Join(t.TempDir(), "backup.zip"))
}

func TestRelease2BackupRestoresWithOutdatedNote(t *testing.T) {
	file, err := filepath.Abs(team2Dir + "backup.zip")
	fixture.Must(t, err)
	for name, selectStore := range map[string]func(testEnv) testEnv{"local": testEnv.newHost, "team": testEnv.joinTeam} {
		t.Run(name, func(t *testing.T) {
			env := selectStore(newTestEnv(t))
			fixture.AssertContains(t, env.mustRun("restore", file), "clerk", "pairing code", "engineering", "nightly", "editor")
			fixture.AssertContains(t, env.mustRun("project", "list"), "shop-vat", "till", "file:///srv/git/web.git")
			fixture.AssertContains(t, env.mustRun("config", "get", "max-file-bytes"), "500000")
			fixture.AssertContains(t, env.mustRun("audit", "--agent", "clerk"), "grep")
			// The project's directory does not exist, so its current ignore rules cannot be applied.
			reply := env.withToken(env.createToken("new", "--collection", "store")).mustRun("call", "grep", `{"pattern": "saffron jar"}`, "--no-refresh")
			fixture.AssertContains(t, reply, "stock.txt", "outdated", "restored from a backup")
		})
	}
}
