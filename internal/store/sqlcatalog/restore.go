package sqlcatalog

import (
	"cmp"
	"crypto/rand"
	"fmt"
	"slices"
	"time"

	"tessera/internal/store/catalog"
	"tessera/schema/record"
)

// copiedTables are copied unchanged from a backup, parent tables first. Unlisted tables are never restored, so a new
// kind of credential is safe by default.
var copiedTables = []string{"projects", "remotes", "shard_files", "listings", "skipped", "collections", "collection_projects"}

// credentialTables describe the rows that grant or widen access. key distinguishes the rows of one table.
var credentialTables = []struct{ kind, table, key, name, condition string }{
	{"token", "sessions", "id", "agent_id", "true"},
	{"pairing code", "claim_codes", "code", "coalesce(nullif(offer ->> 'agent_id', ''), 'for any agent')", "true"},
	{"grant", "grants", "id", "CASE subject WHEN '' THEN 'group ' || group_name ELSE 'subject ' || subject END", "true"},
	{"sign-in", "sign_ins", "id", "client_name", "true"},
	{"app", "apps", "client_id", "name", "true"},
	{"consent", "consents", "project_id", "client || ': ' || tool || ' on project ' || project_id", "decision = 'granted'"},
	{"setting", "settings", "name", "name", "name LIKE '" + catalog.ProjectSettingPrefix + "%' AND name NOT LIKE '%.encoding'"},
}

// RevokeCredentials deletes all credentials and disables dev mode in the catalog in schema main, and also in schema
// backup unless that is "".
func RevokeCredentials(conn Conn, main, backup string) (revoked []record.Credential, err error) {
	var statements []string
	for _, c := range credentialTables {
		buildSelect := func(schema string) string {
			return fmt.Sprintf("SELECT %s AS row_key, %s AS display_name FROM %s.%s WHERE %s", c.key, c.name, schema, c.table, c.condition)
		}
		names, err := queryAll(conn, BindValue[string],
			"SELECT display_name FROM ("+buildSelect(main)+" UNION "+buildSelect(cmp.Or(backup, main))+") AS found ORDER BY row_key, display_name")
		if err != nil {
			return nil, err
		}
		for _, name := range names {
			revoked = append(revoked, record.Credential{Kind: c.kind, Name: name})
		}
	}
	for _, schema := range slices.Compact([]string{main, cmp.Or(backup, main)}) {
		for _, c := range credentialTables {
			statements = append(statements, fmt.Sprintf("DELETE FROM %s.%s WHERE %s", schema, c.table, c.condition))
		}
		statements = append(statements,
			fmt.Sprintf("DELETE FROM %s.settings WHERE name = '%s'", schema, catalog.RequireAuthSetting),
			fmt.Sprintf("INSERT INTO %s.settings VALUES ('%s', 'true')", schema, catalog.RequireAuthSetting))
	}
	return revoked, execAll(conn, statements)
}

// Import implements [catalog.Backups] for a catalog and a backup that are two schemas of one connection. The caller
// must prevent the reuse of ids from either.
func Import(conn Conn, main, backup string) ([]record.Credential, error) {
	revoked, err := RevokeCredentials(conn, main, backup)
	if err != nil {
		return nil, err
	}
	var statements []string
	addStatement := func(format, operand string) {
		statements = append(statements, fmt.Sprintf(format, main, backup, operand))
	}
	// New generations prevent running servers from mistaking a restored index for one that they have cached.
	addStatement("UPDATE %[2]s.projects SET generation = generation + 1 + (SELECT coalesce(max(generation), 0) FROM %[1]s.projects)", "")
	addStatement("UPDATE %[2]s.projects SET state = 'outdated', problem = 'it was restored from a backup' WHERE state = 'ready'", "")
	addStatement("UPDATE %[2]s.remotes SET due_at = 0, lease = ''", "")
	for _, table := range copiedTables {
		addStatement("DELETE FROM %[1]s.%[3]s", table)
	}
	for _, table := range copiedTables {
		addStatement("INSERT INTO %[1]s.%[3]s SELECT * FROM %[2]s.%[3]s", table)
	}
	addStatement("INSERT INTO %[1]s.consents SELECT * FROM %[2]s.consents WHERE decision = 'denied'", "")
	addStatement("DELETE FROM %[1]s.settings WHERE name IN (SELECT name FROM %[2]s.settings)", "")
	addStatement("INSERT INTO %[1]s.settings SELECT * FROM %[2]s.settings", "")
	addStatement("INSERT INTO %[1]s.ended_tokens SELECT * FROM %[2]s.ended_tokens WHERE true ON CONFLICT DO NOTHING", "")
	if err := execAll(conn, statements); err != nil {
		return nil, err
	}
	return revoked, mergeAuditLogs(conn, main, backup)
}

func execAll(conn Conn, statements []string) error {
	for _, statement := range statements {
		if _, err := conn.Exec(statement); err != nil {
			return err
		}
	}
	return nil
}

// AppendInternalAudit records an action that the catalog performed without a caller.
func AppendInternalAudit(conn Conn, action string) error {
	_, err := conn.Exec(`INSERT INTO audit_log (timestamp, agent_id, scope_level, tool_called, result_count, outcome, transport, request_id, files)
		VALUES (?, 'tessera', 'global', ?, 0, 'ok', ?, ?, '{}')`, formatTime(time.Now()), action, record.LocalTransport, rand.Text())
	return err
}
