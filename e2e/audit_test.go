package e2e

import (
	"fmt"
	"os"
	"strings"
	"testing"

	"tessera/internal/fixture"
)

// addOldRows inserts n audit rows dated 200 days ago.
func (env testEnv) addOldRows(n int) {
	env.queryCatalog(fmt.Sprintf(`WITH RECURSIVE counter(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM counter WHERE i < %d)
		INSERT INTO audit_log (timestamp, agent_id, scope_level, tool_called, result_count, outcome, arguments)
		SELECT strftime('%%FT%%H:%%M:%%fZ', 'now', '-200 days'), 'old', 'project', 'grep', i, 'ok', json_quote(hex(randomblob(200))) FROM counter`, n))
}

func (env testEnv) countOldRows() string {
	return env.queryCatalog("SELECT count(*) FROM audit_log WHERE agent_id = 'old'")[0]
}

func TestAuditRetentionIsAStoreSetting(t *testing.T) {
	env := newTestEnv(t)
	env.withVariables("TESSERA_AUDIT_DAYS=0").indexProject("shop", shopFiles)
	env.addOldRows(3)
	env.withToken(env.createToken("clerk", "--project", "shop")).withVariables("TESSERA_AUDIT_DAYS=1").serve().assertGrep("Total", "shop/cart.go")
	env.mustRun("auth", "allow-dev")
	env.serve().assertGrep("Total", "shop/cart.go")
	env.mustRun("audit", "prune")
	fixture.AssertElements(t, "rows retained by TESSERA_AUDIT_DAYS", []string{env.countOldRows()}, "3")

	env.mustRun("config", "set", "audit-days", "365")
	env.withVariables("TESSERA_AUDIT_DAYS=1").mustRun("audit", "prune")
	fixture.AssertElements(t, "rows retained by audit-days", []string{env.countOldRows()}, "3")
	fixture.AssertContains(t, env.mustFail("config", "set", "audit-days", "a year"), "whole number")
	fixture.AssertContains(t, env.mustFail("config", "get", "audit_days"), "audit-days")

	env.mustRun("config", "unset", "audit-days")
	env.serve()
	fixture.WaitUntil(t, "the server has pruned", func() bool { return env.countOldRows() == "0" })
}

func TestUpgradeFromFormat1PreservesAuditRows(t *testing.T) {
	env := newEnvFromFormat(t, 1).withVariables("TESSERA_AUDIT_DAYS=")
	env.addOldRows(3)
	env.mustRun("audit", "prune")
	fixture.AssertElements(t, "rows", []string{env.countOldRows()}, "3")
}

func TestAuditExportIsCompleteAndPruningShrinksCatalog(t *testing.T) {
	env := newTestEnv(t)
	env.mustRun("project", "list")
	// The chain is pruned from its start, so the old rows must come first, as they do in a real log.
	env.queryCatalog("DELETE FROM audit_log")
	env.queryCatalog("DELETE FROM audit_seals")
	env.addOldRows(2500)
	type export struct {
		Results []struct {
			ResultCount int `json:"result_count"`
		}
		Truncated bool
	}
	fullExport := decodeJSON[export](t, env.mustRun("audit", "--json", "--agent", "old"))
	for i, row := range fullExport.Results {
		if row.ResultCount != i+1 {
			t.Fatalf("row %d is at position %d", row.ResultCount, i+1)
		}
	}
	limitedExport := decodeJSON[export](t, env.mustRun("audit", "--json", "--agent", "old", "--limit", "1200"))
	actual := fmt.Sprint(len(fullExport.Results), fullExport.Truncated, len(limitedExport.Results), limitedExport.Results[0].ResultCount, limitedExport.Truncated, strings.Count(env.mustRun("audit", "--csv", "--agent", "old"), "\n"))
	fixture.AssertElements(t, "exports", []string{actual}, "2500 false 1200 1301 true 2501")

	env.serve("--require-auth") // keeps the catalog open, and prunes it
	fixture.WaitUntil(t, "the file has shrunk", func() bool {
		info, err := os.Stat(env.getCatalogPath())
		return err == nil && info.Size() < 300<<10
	})
}

func TestAuditRecordsUnauthorizedAttempts(t *testing.T) {
	env := newTestEnv(t)
	p := env.indexProject("shop", files{"pub/a.go": "package a // Total\n", "deal/b.go": "package b // Total\n"})
	other := env.indexProject("other", shopFiles)
	scopedClient := env.withToken(env.createToken("clerk", "--project", "shop", "--path", "pub/**"))
	agent := scopedClient.serve()
	for _, call := range []struct {
		tool      string
		arguments toolArgs
		expected  string
	}{
		{"grep", toolArgs{"pattern": "Total"}, "ok"},
		{"grep", toolArgs{"pattern": "absent", "path": "pub"}, "ok"},
		{"read_file", toolArgs{"file_path": "pub/absent.go"}, "error"},
		{"read_file", toolArgs{"file_path": p.Path("pub/absent.go")}, "error"},
		{"read_file", toolArgs{"file_path": "deal/b.go"}, "refused out_of_scope"},
		{"read_file", toolArgs{"file_path": p.Path("deal/absent.go")}, "refused out_of_scope"},
		{"read_file", toolArgs{"file_path": "../other/cart.go"}, "refused out_of_scope"},
		{"grep", toolArgs{"pattern": "Total", "path": "deal/**"}, "refused out_of_scope"},
		{"grep", toolArgs{"pattern": "Total", "project_ids": []int64{other.ID}}, "refused out_of_scope"},
		{"grep", toolArgs{"pattern": "Total", "project_ids": []int64{p.ID, other.ID}}, "ok out_of_scope"},
		{"grep", toolArgs{"pattern": "Total", "globs": []string{"deal/**"}}, "refused out_of_scope"},
		{"grep", toolArgs{"pattern": "absent/", "globs": []string{"*.py", "!deal/**", "**/*.go"}}, "ok"},
		{"find_files", toolArgs{"pattern": "deal/*.go"}, "refused out_of_scope"},
		{"audit_log", nil, "refused out_of_scope"},
	} {
		agent.tryCall(call.tool, call.arguments)
		fixture.AssertElements(t, fmt.Sprint(call.tool, call.arguments), env.getLastAttempt(), "clerk "+call.expected)
	}
	scopedClient.mustFail("grep", "Total", "--project", "other")
	fixture.AssertElements(t, "a command", env.getLastAttempt(), "clerk refused out_of_scope")
	fixture.AssertContains(t, env.mustRun("token", "list", "--json"), "last_used")

	expiredEnv := env.withToken(env.createToken("late", "--project", "shop", "--ttl", "1ms"))
	env.mustRun("token", "revoke", "clerk")
	env.mustRun("token", "cleanup")
	agent.assertGrepFails("Invalid session")
	fixture.AssertElements(t, "a revoked token", env.getLastAttempt(), "clerk refused revoked_token")
	expiredEnv.mustFail("status")
	fixture.AssertElements(t, "a deleted expired token", env.getLastAttempt(), "late refused expired_token")
	fixture.AssertElements(t, "attempts", []int{strings.Count(env.mustRun("audit", "--attempts"), "\n") - 1}, 12)
}

func (env testEnv) getLastAttempt() []string {
	return env.queryCatalog("SELECT trim(agent_id || ' ' || outcome || ' ' || attempt) FROM audit_log ORDER BY id DESC LIMIT 1")
}

func TestRepeatedRejectionsAreAggregatedInAudit(t *testing.T) {
	env := newTestEnv(t)
	revoked := env.createToken("clerk", "--global")
	env.mustRun("token", "revoke", "clerk")
	agent := env.serve("--require-auth")
	for range 120 + 256 {
		agent.assertGrepFails("Session required")
	}
	fixture.AssertElements(t, "rows and calls", env.queryCatalog("SELECT count(*) || ' ' || sum(1 + omitted) FROM audit_log WHERE agent_id = 'unknown'"), "129 376")
	agent.tryCall("status", toolArgs{"session_id": revoked})
	fixture.AssertElements(t, "another caller", env.getLastAttempt(), "clerk refused revoked_token")
}
