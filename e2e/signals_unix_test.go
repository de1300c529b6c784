//go:build unix

package e2e

import (
	"fmt"
	"os"
	"os/exec"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"tessera/internal/fixture"
)

// suspend sends SIGSTOP, and waits until the process has stopped.
func (p *process) suspend() {
	p.t.Helper()
	fixture.Must(p.t, p.cmd.Process.Signal(syscall.SIGSTOP))
	var status syscall.WaitStatus
	_, err := syscall.Wait4(p.cmd.Process.Pid, &status, syscall.WUNTRACED, nil)
	fixture.Must(p.t, err)
}

func (p *process) resume() {
	p.t.Helper()
	fixture.Must(p.t, p.cmd.Process.Signal(syscall.SIGCONT))
}

// suspend suspends p while it does not hold the catalog's write lock, which would block all other processes.
func (env testEnv) suspend(p *process) {
	env.t.Helper()
	db := env.openCatalog()
	defer db.Close()
	db.SetMaxOpenConns(1)
	_, err := db.Exec("BEGIN IMMEDIATE")
	fixture.Must(env.t, err)
	p.suspend()
	_, err = db.Exec("ROLLBACK")
	fixture.Must(env.t, err)
}

func TestQueriesSucceedWhileOtherProcessIndexes(t *testing.T) {
	env := newTestEnv(t)
	p := env.indexProject("app", files{"a.txt": "hello\n"})
	writeCopies(t, p.Tree, 4000, generateText(100_000))
	indexer := env.withVariables("GOMAXPROCS=1").start("index", p.Dir)
	fixture.WaitUntil(t, "the update is running", func() bool { return isLocked(t, env.getProjectFile(p.ID, "update.lock")) })
	env.suspend(indexer) // a query that waited for the indexer would now block indefinitely

	agents := []*agent{env.serve(), env.serve(), env.serve()}
	cli := env.start("search", "hello", p.Dir)
	replies := make(chan string, len(agents))
	for _, a := range agents {
		go func() {
			text, _ := a.tryCall("search", toolArgs{"query": "hello"})
			replies <- text
		}()
	}
	for range agents {
		fixture.AssertContains(t, <-replies, "a.txt", "catching up")
	}
	fixture.AssertContains(t, cli.waitForSuccess(), "a.txt")
}

func TestReplyHasStalenessNoteWhileWatcherIsSuspended(t *testing.T) {
	env := newTestEnv(t)
	p := env.indexProject("app", files{"a.txt": "hello\n"})
	watcher := env.startWatcher()
	reader := env.serve()
	env.suspend(watcher.server)
	p.Write("b.txt", "hello\n")
	start := time.Now()
	fixture.AssertContains(t, reader.call("grep", toolArgs{"pattern": "hello"}), "a.txt", "catching up")
	const expectedDuration, toleranceFactor = time.Second, 10
	if elapsed := time.Since(start); elapsed > expectedDuration*toleranceFactor {
		t.Errorf("the reply took %v, expected about 1s", elapsed)
	}
	watcher.server.resume()
	reader.assertGrep("hello", "app/a.txt", "app/b.txt")
}

func TestRevocationRejectsInFlightCall(t *testing.T) {
	env := newTestEnv(t)
	p := env.indexProject("app", files{"a.txt": "hello\n"})
	watcher := env.startWatcher()
	worker := env.withToken(env.createToken("worker", "--project", "app")).serve()
	worker.assertGrep("hello", "app/a.txt")

	// An authorized call creates a cookie file, and waits for the watcher to delete it.
	env.suspend(watcher.server)
	isWaiting := func() bool {
		cookies, err := os.ReadDir(env.getProjectFile(p.ID, "cookies"))
		fixture.Must(t, err)
		return len(cookies) > 0
	}
	reply := make(chan string, 1)
	fixture.WaitUntil(t, "a call is suspended in flight", func() bool {
		go func() {
			text, _ := worker.tryCall("grep", toolArgs{"pattern": "hello"})
			reply <- text
		}()
		fixture.WaitUntil(t, "the call has begun", func() bool { return isWaiting() || len(reply) > 0 })
		if env.suspend(worker.server); isWaiting() {
			return true
		}
		worker.server.resume()
		<-reply
		return false
	})
	env.mustRun("token", "revoke", "worker")
	worker.server.resume()
	if text := <-reply; text != "Error: Invalid session" {
		t.Errorf("the in-flight call returned %q, expected an invalid session error", text)
	}
}

func TestEventQueueOverflowTriggersRescan(t *testing.T) {
	limit, err := os.ReadFile("/proc/sys/fs/inotify/max_queued_events")
	if err != nil {
		t.Skip("requires inotify, whose queue size is known")
	}
	queueSize, err := strconv.Atoi(strings.TrimSpace(string(limit)))
	fixture.Must(t, err)
	env := newTestEnv(t)
	p := env.indexProject("app", files{"a.txt": "", "b.txt": "", "old/deep/c.txt": "hello\n"})
	a := env.startWatcher()

	a.server.suspend()
	for i := range queueSize + 10 { // alternate files, because inotify coalesces consecutive identical events
		fixture.Must(t, os.Chmod(p.Path([]string{"a.txt", "b.txt"}[i%2]), 0o644))
	}
	p.Move("old", "new") // this event is dropped
	a.server.resume()
	a.assertGrep("hello", "app/new/deep/c.txt")
	fixture.AssertContains(t, a.getStatus()[0].WatchNote, "overflowed")

	p.Write("new/deep/d.txt", "hello\n")
	a.assertGrep("hello", "app/new/deep/c.txt", "app/new/deep/d.txt")
}

// If each watched file requires a descriptor, as on macOS, the watcher must fall back to rescans.
func TestSearchWorksUnderALowDescriptorLimit(t *testing.T) {
	env := newTestEnv(t)
	sh, err := exec.LookPath("sh")
	fixture.Must(t, err)
	tree := fixture.NewTree(t, "app", nil)
	for i := range 600 {
		tree.Write(fmt.Sprintf("d%d/f%d.txt", i%150, i), "text\n")
	}
	a := env.withVariables("GOMAXPROCS=4").startProgram(sh, "-c", `ulimit -n 48 && exec "$0" serve --project "$1"`, binaryPath, tree.Dir).connect()
	for round := range 20 {
		name := fmt.Sprintf("d%d/f%d.txt", round, round)
		tree.Write(name, fmt.Sprintf("edit %d.\n", round))
		a.assertGrep(fmt.Sprintf(`edit %d\.`, round), "app/"+name)
	}
	if s := a.getStatus()[0]; s.State != "ready" || s.Files != 600 || !s.Watching && s.WatchNote == "" {
		t.Errorf("status: %+v", s)
	}
}
