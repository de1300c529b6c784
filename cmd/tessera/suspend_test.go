//go:build unix

package main

import (
	"database/sql"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"tessera/internal/fixture"
)

// suspendRun stops the process group of a run once it has extended tokenCount tokens, backdates
// their expiry by two hours, and runs cleanup. It returns a function that resumes the group.
func (e testEnv) suspendRun(r runProcess, tokenCount int) (resume func()) {
	db, err := sql.Open("sqlite", "file:"+filepath.Join(e.root, "data", "global.db")+"?_pragma=busy_timeout(100)")
	e.requireNoError(err)
	defer db.Close()
	fixture.WaitUntil(e.t, "the tokens are extended", func() bool {
		var extendedCount int
		return db.QueryRow("SELECT count(*) FROM sessions WHERE extended").Scan(&extendedCount) == nil && extendedCount == tokenCount
	})
	resume = func() { _ = syscall.Kill(-r.Process.Pid, syscall.SIGCONT) } // the group may have exited
	e.t.Cleanup(resume)
	fixture.WaitUntil(e.t, "the group is stopped outside a transaction", func() bool {
		e.requireNoError(syscall.Kill(-r.Process.Pid, syscall.SIGSTOP))
		time.Sleep(50 * time.Millisecond)
		_, err := db.Exec("UPDATE sessions SET valid_until = strftime('%Y-%m-%dT%H:%M:%fZ', 'now', '-2 hours')")
		if err != nil {
			resume()
		}
		return err == nil
	})
	if stdout, stderr, _ := e.runCommand("", "token", "cleanup"); !strings.Contains(stdout, "Deleted 1 expired token") {
		e.t.Errorf("expected cleanup to delete only the fixture's token: %s%s", stdout, stderr)
	}
	return resume
}

func TestNestedRunsResumeAfterSuspension(t *testing.T) {
	t.Parallel()
	e := newTestEnv(t)
	r := e.startRun("", "echo $"+tokenVariable+" >../outer\nexec tessera run --project web --ttl 3s -- sh -c 'echo $"+tokenVariable+"; read line'", "--global", "--ttl", "6s")
	outerToken, err := os.ReadFile(filepath.Join(e.root, "outer"))
	e.requireNoError(err)
	resume := e.suspendRun(r, 2)
	fixture.AssertEqual(t, "error while suspended", e.getCallError(r.token), "Error: Session expired")
	resume()
	fixture.WaitUntil(t, "both tokens are valid", func() bool { return e.getCallError(r.token)+e.getCallError(string(outerToken)) == "" })
	e.requireNoError(r.stdin.Close())
	_ = r.Wait() // both runs exit before their data directory is deleted
}

func TestRunDoesNotResumeRevokedToken(t *testing.T) {
	t.Parallel()
	e := newTestEnv(t)
	r := e.startRun("", "", "--project", "web", "--agent", "suspended", "--ttl", "1s")
	resume := e.suspendRun(r, 1)
	e.runCommand("", "token", "revoke", "suspended")
	resume()
	time.Sleep(time.Second) // three renewal intervals
	fixture.AssertEqual(t, "error after resuming", e.getCallError(r.token), "Error: Invalid session")
}
