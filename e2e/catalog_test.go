package e2e

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"tessera/internal/fixture"
)

var shopFiles = files{"cart.go": "package shop\n\nfunc Total() int { return 0 }\n"}

func (env testEnv) getCatalogPath() string { return filepath.Join(env.dataDir, "global.db") }

// mustFail runs tessera, requires an error message, and returns its stderr.
func (env testEnv) mustFail(args ...string) string {
	env.t.Helper()
	p := env.run(args...)
	if !strings.Contains(p.stderr.String(), "Error: ") {
		env.t.Fatalf("%v succeeded, expected an error: %s", args, p.stdout.String())
	}
	return p.stderr.String()
}

// copyCatalog copies the catalog with VACUUM INTO, and returns the path of the copy.
func (env testEnv) copyCatalog() string {
	env.t.Helper()
	file := filepath.Join(env.t.TempDir(), "copy.db")
	env.queryCatalog("VACUUM INTO '" + file + "'")
	return file
}

func (env testEnv) removeCatalog() {
	for _, suffix := range []string{"", "-wal", "-shm"} {
		fixture.Must(env.t, os.RemoveAll(env.getCatalogPath()+suffix))
	}
}

func (env testEnv) replaceCatalog(sourcePath string) {
	env.removeCatalog()
	fixture.Must(env.t, os.Rename(sourcePath, env.getCatalogPath()))
}

func (a *agent) assertGrepFails(substrings ...string) {
	a.t.Helper()
	text, failed := a.tryCall("grep", toolArgs{"pattern": "Total"})
	if !failed {
		a.t.Fatalf("grep succeeded, expected an error: %s", text)
	}
	fixture.AssertContains(a.t, text, substrings...)
}

func TestMissingOrCorruptCatalogFailsClosed(t *testing.T) {
	for name, breakCatalog := range map[string]func(env testEnv){
		"deleted": testEnv.removeCatalog,
		"emptied": func(env testEnv) { fixture.Must(env.t, os.Truncate(env.getCatalogPath(), 0)) },
		"corrupt": func(env testEnv) {
			fixture.Must(env.t, os.WriteFile(env.getCatalogPath(), []byte("no database"), 0o600))
		},
		"from another data directory": func(env testEnv) {
			other := env.withVariables("TESSERA_HOME=" + env.dataDir + "-other")
			other.mustRun("project", "list")
			env.replaceCatalog(filepath.Join(env.dataDir+"-other", "global.db"))
		},
	} {
		t.Run(name, func(t *testing.T) {
			env := newTestEnv(t)
			p := env.indexProject("shop", shopFiles)
			env.mustRun("auth", "require")
			breakCatalog(env)
			fixture.AssertContains(t, env.mustFail("index", p.Dir), "tokens", "dev mode", "tessera restore")
			env.mustFail("serve")
			env.withToken("any token").mustFail("restore", "--empty")

			env.mustRun("restore", "--empty")
			env.mustRun("index", p.Dir)
			env.serve().assertGrepFails("Session required")
			fixture.AssertContains(t, env.mustFail("restore", "--empty"), "is intact")
		})
	}
}

func TestMissingFormat1CatalogFailsClosed(t *testing.T) {
	env := newEnvFromFormat(t, 1)
	env.removeCatalog()
	fixture.AssertContains(t, env.mustFail("status"), "tessera restore")
}

func TestCatalogRollbackDoesNotRestoreRevokedToken(t *testing.T) {
	env := newTestEnv(t)
	env.indexProject("shop", shopFiles)
	agent := env.withToken(env.createToken("clerk", "--project", "shop"))
	old := env.copyCatalog()
	env.mustRun("token", "revoke", "clerk")
	env.mustRun("auth", "require")
	env.replaceCatalog(old)
	fixture.AssertContains(t, agent.mustFail("grep", "Total"), "older copy", "tessera restore")

	fixture.AssertContains(t, env.mustRun("restore", env.getCatalogPath()), "token", "clerk")
	fixture.AssertContains(t, agent.mustFail("grep", "Total"), "Invalid session")
	env.serve().assertGrepFails("Session required")
	fixture.AssertContains(t, env.mustRun("grep", "--no-refresh", "Total"), "cart.go")
}

func TestCatalogWithoutIdentityFileRejectsTokens(t *testing.T) {
	env := newTestEnv(t)
	env.indexProject("shop", shopFiles)
	agent := env.withToken(env.createToken("clerk", "--project", "shop"))
	copied := env.copyCatalog()
	fixture.Must(t, os.RemoveAll(env.dataDir))
	fixture.Must(t, os.Mkdir(env.dataDir, 0o700))
	env.replaceCatalog(copied)
	fixture.AssertContains(t, agent.mustFail("grep", "Total"), "Invalid session")
	env.serve().assertGrepFails("Session required")
	fixture.AssertContains(t, env.mustRun("audit"), "catalog copied alone")
}

func TestRunningServerDetectsReplacedCatalog(t *testing.T) {
	env := newTestEnv(t)
	env.indexProject("shop", shopFiles)
	agent := env.withToken(env.createToken("clerk", "--project", "shop")).serve()
	agent.assertGrep("Total", "shop/cart.go")
	env.replaceCatalog(env.copyCatalog())
	agent.assertGrepFails("replaced", "restart")
}

func TestVacuumedCatalogReturnsToWALMode(t *testing.T) {
	env := newTestEnv(t)
	env.indexProject("shop", shopFiles)
	env.replaceCatalog(env.copyCatalog())
	fixture.AssertElements(t, "mode of the copy", env.queryCatalog("PRAGMA journal_mode"), "delete")
	env.mustRun("status")
	fixture.AssertElements(t, "mode", env.queryCatalog("PRAGMA journal_mode"), "wal")
}

func TestRestoreRecoversDataAndRevokesAccess(t *testing.T) {
	env := newTestEnv(t)
	p := env.indexProject("shop", shopFiles)
	env.mustRun("collection", "create", "store", "shop")
	revoked := env.withToken(env.createToken("revoked", "--project", "shop"))
	code := strings.TrimSpace(env.mustRun("pair", "--project", "shop"))
	env.mustRun("consent", "grant", "--client", "editor", "--project", "shop", "--all-tools")
	env.mustRun("consent", "deny", "--client", "stranger", "--project", "shop", "--all-tools")
	env.mustRun("config", "set", "audit-days", "7")
	env.mustRun("config", "set", "index-secret-named-source", "true", "--project", "shop")
	env.mustRun("auth", "allow-dev")
	running := env.serve("--no-watch")
	running.assertGrep("Total", "shop/cart.go")
	file := filepath.Join(t.TempDir(), "backup.zip")
	env.mustRun("backup", file)

	env.mustRun("token", "revoke", "revoked")
	laterProject := env.indexProject("later", shopFiles)
	validEnv := env.withToken(env.createToken("live", "--global"))
	fixture.Must(t, os.RemoveAll(p.Dir))

	otherEnv := env.withVariables("TESSERA_HOME=" + env.dataDir + "-new")
	otherEnv.dataDir = env.dataDir + "-new"
	for _, target := range []testEnv{otherEnv, env} {
		fixture.AssertContains(t, target.mustRun("restore", file), "revoked", "pairing code", "editor", "index-secret-named-source")
		fixture.AssertContains(t, target.mustRun("grep", "Total"), "cart.go")
		fixture.AssertElements(t, "projects", target.queryCatalog("SELECT name FROM projects"), "shop")
		fixture.AssertElements(t, "consents", target.queryCatalog("SELECT client FROM consents"), "stranger")
		fixture.AssertElements(t, "rows of the pairing", target.queryCatalog("SELECT count(*) FROM audit_log WHERE tool_called = 'pair'"), "1")
		fixture.AssertContains(t, target.mustRun("collection", "list"), "store", "shop")
		fixture.AssertContains(t, target.mustRun("config", "get", "audit-days"), "7")
		fixture.AssertContains(t, target.mustFail("call", "claim_session", `{"code":"`+code+`"}`), "invalid claim code")
	}
	running.assertGrepFails("Session required")
	revoked.mustFail("status")
	validEnv.mustFail("status")
	fixture.AssertContains(t, env.mustRun("audit", "--tool", "revoke_scope_tool"), "revoked")
	if reindexed := env.indexProject("later", shopFiles); reindexed.ID <= laterProject.ID {
		t.Errorf("project id %d was reused", reindexed.ID)
	}
}

func TestBackupOverwritesOnlyBackupOrEmptyFile(t *testing.T) {
	env := newTestEnv(t)
	tree := fixture.NewTree(t, "saved", files{"notes.txt": "precious\n", "empty": ""})
	fixture.AssertContains(t, env.mustFail("backup", tree.Path("notes.txt")), "is not a backup")
	text, err := os.ReadFile(tree.Path("notes.txt"))
	fixture.Must(t, err)
	fixture.AssertContains(t, string(text), "precious")
	env.mustRun("backup", tree.Path("empty"))
	env.mustRun("backup", tree.Path("empty"))
	fixture.AssertContains(t, env.mustFail("restore", tree.Path("absent")), "name a file that `tessera backup` wrote")
}

func TestRestoreOfCorruptBackupChangesNothing(t *testing.T) {
	env := newTestEnv(t)
	env.indexProject("shop", shopFiles)
	agent := env.withToken(env.createToken("clerk", "--project", "shop"))
	file := filepath.Join(t.TempDir(), "backup.zip")
	env.mustRun("backup", file)
	intact, err := os.ReadFile(file)
	fixture.Must(t, err)
	flipped := []byte(strings.Replace(string(intact), "cart.go", "Cart.go", 1))
	for _, corrupt := range [][]byte{nil, []byte("notes"), intact[:len(intact)/2], flipped} {
		fixture.Must(t, os.WriteFile(file, corrupt, 0o600))
		fixture.AssertContains(t, env.mustFail("restore", file), "nothing was changed")
	}
	agent.mustFail("backup", file)
	fixture.AssertContains(t, agent.mustRun("grep", "Total"), "cart.go")
}
