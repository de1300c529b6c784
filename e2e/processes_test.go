package e2e

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/gofrs/flock"

	"tessera/internal/fixture"
)

// writeCopies creates n files with the same text under bulk/. Most are hard links, for speed.
func writeCopies(t *testing.T, tree fixture.Tree, n int, text string) {
	t.Helper()
	const filesPerDir = 500
	for i := range n {
		first := fmt.Sprintf("bulk/%d/0.txt", i/filesPerDir)
		if i%filesPerDir == 0 {
			tree.Write(first, text)
		} else {
			fixture.Must(t, os.Link(tree.Path(first), tree.Path(fmt.Sprintf("bulk/%d/%d.txt", i/filesPerDir, i%filesPerDir))))
		}
	}
}

// generateText returns about n bytes of text.
func generateText(n int) string {
	return strings.Repeat("Every invoice has a total, and every ledger has a cache.\n", n/57)
}

func isLocked(t *testing.T, name string) bool {
	t.Helper()
	probe := flock.New(name)
	isUnlocked, err := probe.TryRLock()
	fixture.Must(t, err)
	fixture.Must(t, probe.Unlock())
	return !isUnlocked
}

// startWatcher starts a server, and waits until it watches its first project.
func (env testEnv) startWatcher() *agent {
	env.t.Helper()
	a := env.serve()
	a.callListWhenFresh("find_files", nil)
	fixture.WaitUntil(env.t, "the project is watched", func() bool { return a.getStatus()[0].Watching })
	return a
}

func TestConcurrentProcessesInitializeDataDirectory(t *testing.T) {
	env := newTestEnv(t)
	var indexProcesses, tokenProcesses []*process
	for i := range 8 {
		indexProcesses = append(indexProcesses, env.start("index", "--json", fixture.NewTree(t, "app", files{"a.txt": fmt.Sprintln("project", i)}).Dir))
	}
	for i, p := range indexProcesses {
		id := decodeJSON[project](t, p.waitForSuccess()).ID
		tokenProcesses = append(tokenProcesses, env.start("token", "create", "--agent", fmt.Sprint("agent", i), "--project", fmt.Sprint(id)))
	}
	a := env.serve("--require-auth")
	for i, p := range tokenProcesses {
		reply := a.call("read_file", toolArgs{"file_path": "a.txt", "session_id": strings.TrimSpace(p.waitForSuccess())})
		fixture.AssertContains(t, reply, fmt.Sprint("project ", i))
	}
	fixture.AssertElements(t, "tokens", env.queryCatalog("SELECT count(DISTINCT projects_list) FROM sessions"), "8")
}

func TestWriteIsImmediatelyVisibleToAllProcesses(t *testing.T) {
	env := newTestEnv(t)
	p := env.indexProject("app", nil)
	agents := []*agent{env.startWatcher(), env.serve(), env.serve("--no-watch")}
	for round := range 60 {
		name := fmt.Sprintf("d%d/a.txt", round%7)
		p.Write(name, fmt.Sprintf("round %d.\n", round))
		agents[round%3].assertGrep(fmt.Sprintf(`round %d\.`, round), "app/"+name)
	}
}

func TestCommandLineQueryRefreshesFirst(t *testing.T) {
	env := newTestEnv(t)
	p := env.indexProject("app", files{"a.txt": "old\n"})
	p.Write("a.txt", "new\n")
	fixture.AssertContains(t, env.mustRun("grep", "--no-refresh", ".", p.Dir), "a.txt:1:old")
	fixture.AssertContains(t, env.mustRun("grep", ".", p.Dir), "a.txt:1:new")
}

func TestWatcherFailsOverAfterKill(t *testing.T) {
	env := newTestEnv(t)
	p := env.indexProject("app", files{"a.txt": "first\n"})
	first := env.startWatcher()
	second := env.serve()
	second.assertGrep("first", "app/a.txt")
	first.server.kill()
	p.Write("b.txt", "added\n")
	second.assertGrep("added", "app/b.txt")
	fixture.WaitUntil(t, "the second server is the watcher", func() bool { return second.getStatus()[0].Watching })
}

func TestWatchCommandKeepsIndexesFresh(t *testing.T) {
	env := newTestEnv(t)
	env.start("watch")
	p := env.indexProject("app", nil)
	for _, text := range []string{"one", "two"} {
		p.Write("a.txt", text+"\n")
		fixture.WaitUntil(t, "the edit is indexed", func() bool { return strings.Contains(string(fixture.ReadShardText(t, env.dataDir)), text) })
	}
}

func TestServerReloadsIndexRebuiltByOtherProcess(t *testing.T) {
	env := newTestEnv(t)
	p := env.indexProject("app", files{"old.txt": "hello\n"})
	a := env.serve("--no-watch")
	a.assertGrep("hello", "app/old.txt")
	p.Move("old.txt", "new.txt")
	env.mustRun("index", "--full", p.Dir)
	a.assertGrep("hello", "app/new.txt")

	env.mustRun("project", "remove", "app")
	a.assertGrep("hello")
	fixture.AssertElements(t, "shards", fixture.ListShards(t, env.dataDir))
}

func TestServerRebuildsCorruptShard(t *testing.T) {
	env := newTestEnv(t)
	env.indexProject("app", files{"a.txt": "hello\n"})
	a := env.serve()
	a.assertGrep("hello", "app/a.txt")
	shard := fixture.ListShards(t, env.dataDir)[0]
	fixture.Must(t, os.Truncate(shard, 16))
	a.assertGrep("hello", "app/a.txt")
	fixture.WaitUntil(t, "the log contains the shard name", func() bool { return strings.Contains(env.readLogs(), filepath.Base(shard)) })
}

func TestKilledIndexerPreservesPreviousIndex(t *testing.T) {
	env := newTestEnv(t)
	p := env.indexProject("app", files{"a.txt": "old\n"})
	p.Write("a.txt", "new\n")
	writeCopies(t, p.Tree, 4000, generateText(100_000))
	indexer := env.withVariables("GOMAXPROCS=1").start("index", p.Dir)
	fixture.WaitUntil(t, "a new shard is on the disk", func() bool { return len(fixture.ListShards(t, env.dataDir)) > 1 })
	indexer.kill()
	if actual := env.withWorkDir(p.Dir).mustRun("grep", "--no-refresh", "."); actual != "a.txt:1:old\n" {
		t.Errorf("grep after the kill = %.200q, expected the previous index", actual)
	}

	p.Remove("bulk")
	env.mustRun("index", p.Dir)
	fixture.AssertContains(t, env.withWorkDir(p.Dir).mustRun("grep", "--no-refresh", "."), "a.txt:1:new")
	if shards := fixture.ListShards(t, env.dataDir); len(shards) != 1 {
		t.Errorf("the killed process's shards were not deleted: %q", shards)
	}
}

func TestServerRespondsDuringInitialIndexAndExitsOnEOF(t *testing.T) {
	env := newTestEnv(t)
	tree := fixture.NewTree(t, "app", files{"a.txt": "hello\n"})
	writeCopies(t, tree, 50_000, generateText(20_000))
	a := env.withVariables("GOMAXPROCS=1").serve("--project", tree.Dir)
	// The project is 1 GB, so this note shows that the server did not wait for indexing.
	fixture.AssertContains(t, fmt.Sprint(a.callList("search", toolArgs{"query": "hello"}).Notes), `Indexing of project "app" is in progress`)
	locks := []string{env.getProjectFile(1, "update.lock"), env.getProjectFile(1, "watch.lock")}
	fixture.WaitUntil(t, "the update is running", func() bool { return isLocked(t, locks[0]) })

	closeTime := time.Now()
	a.server.waitForSuccess()
	const expectedDuration, toleranceFactor = 2 * time.Second, 3
	if elapsed := time.Since(closeTime); elapsed > expectedDuration*toleranceFactor {
		t.Errorf("the server exited after %v, expected about 2s", elapsed)
	}
	fixture.AssertElements(t, "locks held", []bool{isLocked(t, locks[0]), isLocked(t, locks[1])}, false, false)
	fixture.AssertContains(t, env.mustRun("call", "--no-refresh", "status"), `"state":"indexing"`)

	tree.Remove("bulk")
	fixture.AssertContains(t, env.mustRun("index", "--json", tree.Dir), `"files":1,`)
}
