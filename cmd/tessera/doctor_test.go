package main

import (
	"database/sql"
	"encoding/json"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"tessera/cmd/tessera/internal/doctor"
	"tessera/internal/toolapi"
)

// newHealthyEnv returns a testEnv in which every doctor check passes.
func newHealthyEnv(t *testing.T) testEnv {
	e := newTestEnv(t)
	e.runCommand("", "setup", "claude")
	e.runCommand("", "auth", "require")
	e.runCommand("", "index", ".")
	return e
}

// listProblems runs doctor and returns the findings that are not OK.
func (e testEnv) listProblems() (_ []doctor.Finding, code int) {
	stdout, stderr, code := e.runCommand("", "doctor", "--json")
	var reply toolapi.ListReply[doctor.Finding]
	if err := json.Unmarshal([]byte(stdout), &reply); err != nil {
		e.t.Fatal(err, stdout, stderr)
	}
	return slices.DeleteFunc(reply.Results, func(f doctor.Finding) bool { return f.Status == doctor.OK }), code
}

func TestDoctorPassesHealthyInstallationAndRevokesItsToken(t *testing.T) {
	e := newHealthyEnv(t)
	stdout, _, code := e.runCommand("", "doctor")
	if code != 0 || strings.Count(stdout, "\n") != strings.Count("\n"+stdout, "\nok ") || !strings.Contains(stdout, "accepted a new token") {
		t.Errorf("exit code %d\n%s", code, stdout)
	}
	if audit, _, _ := e.runCommand("", "audit", "--agent", "doctor", "--csv"); !strings.Contains(audit, "stdio") {
		t.Errorf("the audit log has no stdio call from doctor:\n%s", audit)
	}
	if tokens, _, _ := e.runCommand("", "token", "list", "--all"); strings.Contains(tokens, "doctor") {
		t.Errorf("doctor's token was not revoked:\n%s", tokens)
	}
}

func TestDoctorDetectsEachFault(t *testing.T) {
	writeClientEntry := func(entry string) func(testEnv) {
		return func(e testEnv) {
			e.writeFile("web/.vscode/mcp.json", `{"servers": {"tessera": `+strings.ReplaceAll(entry, "LIVE", e.token)+`}}`)
		}
	}
	executeSQL := func(statement string) func(testEnv) {
		return func(e testEnv) {
			db, err := sql.Open("sqlite", filepath.Join(e.root, "data", "global.db"))
			e.requireNoError(err)
			defer db.Close()
			_, err = db.Exec(statement)
			e.requireNoError(err)
		}
	}
	for name, c := range map[string]struct {
		injectFault func(testEnv)
		check       string
		status      doctor.Status
		remedy      string
	}{
		"dev mode":                   {func(e testEnv) { e.runCommand("", "auth", "allow-dev") }, "dev mode", doctor.Warning, "tessera auth require"},
		"a stale project":            {func(e testEnv) { e.writeFile("api/new.go", "package main") }, "project api", doctor.Warning, "tessera watch"},
		"a missing directory":        {func(e testEnv) { e.requireNoError(os.RemoveAll(filepath.Join(e.root, "api"))) }, "project api", doctor.Warning, "tessera project remove 2"},
		"a corrupt shard":            {corruptShard, "project api", doctor.Failure, "tessera index"},
		"a corrupt catalog":          {executeSQL("INSERT INTO collection_projects VALUES (1, 99)"), "catalog", doctor.Failure, "backup"},
		"too few watches":            {executeSQL("UPDATE projects SET watch_note = 'out of watches' WHERE id = 2"), "watch limits", doctor.Warning, "Raise"},
		"a foreign catalog":          {func(e testEnv) { e.writeFile("data/global.db", strings.Repeat("not ours", 100)) }, "data directory", doctor.Failure, "again"},
		"a world-readable directory": {makeDataDirReadable, "data directory", doctor.Warning, "chmod"},
		"a dropped token":            {writeClientEntry(`{"command": "tessera"}`), "client vscode", doctor.Warning, "tessera setup vscode"},
		"an unparsable file":         {writeClientEntry(`{`), "client vscode", doctor.Failure, "Fix the file"},
		"a nonexistent command":      {writeClientEntry(`{"command": "tesera"}`), "client vscode", doctor.Failure, "PATH"},
		"an invalid token":           {writeClientEntry(`{"command": "tessera", "env": {"TESSERA_SESSION_ID": "old"}}`), "client vscode", doctor.Failure, "tessera run"},
		"a hard-coded token":         {writeClientEntry(`{"command": "tessera", "env": {"TESSERA_SESSION_ID": "LIVE"}}`), "client vscode", doctor.Warning, "version control"},
		"another data directory":     {writeClientEntry(`{"command": "tessera", "env": {"TESSERA_HOME": "other"}}`), "client vscode", doctor.Warning, "one value"},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			e := newHealthyEnv(t)
			c.injectFault(e)
			found, code := e.listProblems()
			if len(found) != 1 || found[0].Check != c.check || found[0].Status != c.status || !strings.Contains(found[0].Remedy, c.remedy) || (code == 2) != (c.status == doctor.Failure) {
				t.Errorf("exit code %d, %+v", code, found)
			}
		})
	}
}

func TestIndexRepairsCorruptShard(t *testing.T) {
	e := newHealthyEnv(t)
	corruptShard(e)
	_, before := e.listProblems()
	e.runCommand("", "index", "../api")
	if found, after := e.listProblems(); before != 2 || after != 0 || len(found) > 0 {
		t.Errorf("exit codes %d and %d, %+v", before, after, found)
	}
}

func makeDataDirReadable(e testEnv) {
	if runtime.GOOS == "windows" {
		e.t.Skip("requires file modes")
	}
	e.requireNoError(os.Chmod(filepath.Join(e.root, "data"), 0o755))
}

func corruptShard(e testEnv) {
	shards, _ := filepath.Glob(filepath.Join(e.root, "data", "projects", "2", "*.shard"))
	if len(shards) == 0 {
		e.t.Fatal("project 2 has no shard file")
	}
	for _, name := range shards {
		text, err := os.ReadFile(name)
		e.requireNoError(err)
		text[len(text)/2] ^= 0xff
		e.requireNoError(os.WriteFile(name, text, 0o600))
	}
}
