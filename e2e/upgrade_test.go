package e2e

import (
	"archive/zip"
	"bytes"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"tessera/internal/fixture"
)

func TestRestoreUpgradesBackupOfFormat2(t *testing.T) {
	password := fmt.Sprintf("Tr%x", 0x5eed_cafe_71)
	old := newEnvFromFormat(t, 2)
	db := old.openCatalog()
	for _, table := range []string{"audit_log", "consents"} {
		_, err := db.ExecContext(t.Context(), "UPDATE "+table+" SET arguments = ?", `{"limit":1,"query":"<a> password=`+password+`"}`)
		fixture.Must(t, err)
	}
	fixture.Must(t, db.Close())
	var archive bytes.Buffer
	writer := zip.NewWriter(&archive)
	fixture.Must(t, writer.AddFS(os.DirFS(old.dataDir)))
	fixture.Must(t, writer.Close())
	backup := filepath.Join(t.TempDir(), "backup.zip")
	fixture.Must(t, os.WriteFile(backup, archive.Bytes(), 0o600))

	restore := func(t *testing.T, env testEnv) {
		t.Helper()
		env.mustRun("restore", backup)
		fixture.AssertContains(t, env.mustRun("audit", "--agent", "clerk", "--json"), "password=[REDACTED]")
		// A new backup contains exactly the shards that are referenced.
		upgraded := filepath.Join(t.TempDir(), "upgraded.zip")
		env.mustRun("backup", upgraded)
		reader, err := zip.OpenReader(upgraded)
		fixture.Must(t, err)
		defer reader.Close()
		fixture.AssertEqual(t, "entries in the new backup", len(reader.File), 5)
		for _, entry := range reader.File {
			if _, err := os.Stat(filepath.Join(old.dataDir, entry.Name)); err == nil && strings.HasSuffix(entry.Name, ".shard") {
				t.Errorf("shard %s of format 2 is still referenced", entry.Name)
			}
		}
		env.withToken(env.createToken("reader", "--global")).serve("--no-watch").assertGrep("second draft", "shop/README.md", "shop-vat/README.md")
	}
	t.Run("local", func(t *testing.T) {
		env := newTestEnv(t).withVariables("TESSERA_AUDIT_DAYS=0")
		restore(t, env)
		fixture.AssertNotContains(t, string(fixture.ReadDataDir(t, env.dataDir)), password, "TSRASHD2")
	})
	t.Run("team", func(t *testing.T) { restore(t, newTestEnv(t).withVariables("TESSERA_AUDIT_DAYS=0").joinTeam()) })
}
