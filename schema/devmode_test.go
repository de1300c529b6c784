package schema

import (
	"database/sql"
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"tessera/internal/store"
	"tessera/internal/store/catalog"
	"tessera/internal/store/sqlite"
)

func TestMigrationEndsDevModeOnlyWithALiveCredential(t *testing.T) {
	const future, past = "2999-01-01T00:00:00.000Z", "2001-01-01T00:00:00.000Z"
	insertToken := func(validUntil, renewUntil string) string {
		return fmt.Sprintf(`INSERT INTO sessions (session_id, agent_id, level, projects_list, collections_list, capabilities, paths_list,
			created_at, valid_until, renew_until, public_key, issuer, ancestor_ids, ancestor_agents)
			VALUES ('digest', 'agent', 'global', '[]', '[]', '[]', '[]', '%s', '%s', '%s', x'00', 'owner', '[]', '[]');`, past, validUntil, renewUntil)
	}
	for name, c := range map[string]struct{ script, expected string }{
		"live token":         {insertToken(future, ""), "token_issued"},
		"renewable sign-in":  {insertToken(past, future), "token_issued"},
		"pairing code":       {"INSERT INTO claim_codes VALUES ('code', '{}', '" + future + "')", "token_issued"},
		"app":                {"INSERT INTO apps VALUES ('id', 'name', 'secret', '{}', '" + past + "')", "token_issued"},
		"format 2 allow-dev": {insertToken(future, "") + "INSERT INTO settings VALUES ('require_auth', 'false')", "token_issued"},
		"auth require":       {insertToken(future, "") + "INSERT INTO settings VALUES ('require_auth', 'true')", "true"},
		"expired token":      {insertToken(past, ""), ""},
	} {
		t.Run(name, func(t *testing.T) {
			file := filepath.Join(t.TempDir(), "global.db")
			oldCatalog, err := sqlite.Open(file, loadMigrations("sqlite")[:2])
			requireNoError(t, err)
			requireNoError(t, oldCatalog.Close())
			db, err := sql.Open("sqlite", file)
			requireNoError(t, err)
			_, err = db.Exec(c.script)
			requireNoError(t, err)
			requireNoError(t, db.Close())

			dataDir, err := Open(filepath.Dir(file))
			requireNoError(t, err)
			defer dataDir.Close()
			settings, err := store.Unwrap(dataDir).Catalog.GetSettings(t.Context())
			if actual := settings[catalog.RequireAuthSetting]; err != nil || actual != c.expected {
				t.Errorf("require_auth = %q, %v; expected %q", actual, err, c.expected)
			}
		})
	}
}

func TestCatalogCopyFromBeforeTheFirstTokenIsRejected(t *testing.T) {
	dir := t.TempDir()
	runWithCatalog := func(body func(catalog.Catalog) error) {
		dataDir, err := Open(dir)
		requireNoError(t, err)
		requireNoError(t, body(store.Unwrap(dataDir).Catalog))
		requireNoError(t, dataDir.Close())
	}
	runWithCatalog(func(catalog.Catalog) error { return nil })
	oldCopy, err := os.ReadFile(filepath.Join(dir, "global.db"))
	requireNoError(t, err)
	runWithCatalog(func(db catalog.Catalog) error {
		return db.AddClaimCode(t.Context(), "code", catalog.Offer{}, time.Now(), time.Now().Add(time.Minute))
	})
	runWithCatalog(func(catalog.Catalog) error { return nil }) // updates the identity file

	requireNoError(t, os.WriteFile(filepath.Join(dir, "global.db"), oldCopy, 0o600))
	if _, err := Open(dir); err == nil || !strings.Contains(err.Error(), "older copy") {
		t.Errorf("Open returned %v; expected a rollback error", err)
	}
}

func requireNoError(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}
