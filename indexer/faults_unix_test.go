//go:build unix

package indexer_test

import (
	"fmt"
	"io/fs"
	"math/rand/v2"
	"os"
	"path/filepath"
	"syscall"
	"testing"

	"tessera/indexer"
	"tessera/internal/fixture"
	"tessera/internal/redact/redacttest"
	"tessera/schema"
)

func TestUnreadableFilesAreListedUntilTheyCanBeRead(t *testing.T) {
	fixture.RunInChild(t, func() {
		runInEachMode(t, files{"a.txt": "", "locked.txt": "", "closed/b.txt": ""}, func(t *testing.T, p testProject, refreshIndex func()) {
			p.tree.Chmod("locked.txt", 0)
			p.tree.Chmod("closed", 0)
			refreshIndex()
			p.assertFiles("a.txt")
			fixture.AssertElements(t, "unreadable", p.assertState("ready").SkippedFiles["unreadable"], "closed/", "locked.txt")

			p.tree.Chmod("locked.txt", 0o644)
			p.tree.Chmod("closed", 0o755)
			refreshIndex()
			p.tree.Write("closed/c.txt", "")
			refreshIndex()
			p.assertFiles("a.txt", "closed/b.txt", "closed/c.txt", "locked.txt")
			fixture.AssertElements(t, "unreadable", p.readStatus().SkippedFiles["unreadable"])
		})
	})
}

func TestUnreadableIgnoreFileStopsTheUpdate(t *testing.T) {
	fixture.RunInChild(t, func() {
		p, k := newWatchedProject(t, files{"a.txt": "", "sub/.tesseraignore": "*\n", "sub/private.txt": "not for agents\n"})
		p.tree.Chmod("sub/.tesseraignore", 0)
		p.tree.Write("b.txt", "")
		p.sync(k)
		assertContains(t, p.assertState("failed").Problem, "sub/.tesseraignore")
		assertContains(t, p.readNotes(), "may be out of date")
		assertContains(t, p.updateExpectingError(), "sub/.tesseraignore", "permission denied")
		p.assertFiles("a.txt")
		if p.storesText("not for agents") {
			t.Error("a file under the unreadable rules was stored")
		}

		p.tree.Chmod("sub/.tesseraignore", 0o644)
		p.sync(k)
		p.assertState("ready")
		p.assertFiles("a.txt", "b.txt")
	})
}

func TestUnreadableRootKeepsTheLastIndex(t *testing.T) {
	fixture.RunInChild(t, func() {
		p := newIndexedProject(t, files{"a.txt": ""})
		p.tree.Chmod(".", 0)
		assertContains(t, p.updateExpectingError(), p.tree.Dir, "check its permissions")
		p.assertState("failed")
		p.assertFiles("a.txt")
	})
}

func TestReadOnlyDataDirectoryIsReported(t *testing.T) {
	fixture.RunInChild(t, func() {
		data := fixture.NewTree(t, "data", nil)
		p := openStore(t, data.Dir, indexer.Options{}).register(fixture.NewTree(t, "app", files{"a.txt": ""}))
		for _, locked := range []string{".", "projects/1"} {
			before := p.listFiles()
			p.tree.Write("b.txt", locked)
			data.Chmod(locked, 0o500)
			assertContains(t, p.updateExpectingError(), data.Dir, "writable")
			assertContains(t, p.assertState("failed").Problem, data.Dir)
			p.assertFiles(before...)
			data.Chmod(locked, 0o700)
			p.update()
			p.assertGrep(".", "b.txt:1:"+locked)
		}

		for _, used := range []bool{false, true} {
			data := fixture.NewTree(t, "data", files{"README": ""})
			if used {
				dataDir, err := schema.Open(data.Dir)
				must(t, err)
				must(t, dataDir.Close())
			}
			data.Chmod(".", 0o500)
			_, err := schema.Open(data.Dir)
			assertContains(t, fmt.Sprint(err), data.Dir, "writable", "TESSERA_HOME")
		}
	})
}

func TestWatcherClearsFailureFromAnotherProcess(t *testing.T) {
	fixture.RunInChild(t, func() {
		p, k := newWatchedProject(t, files{"a.txt": ""})
		shards := filepath.Dir(p.listShards()[0])
		must(t, os.Chmod(shards, 0o500))
		_, err := p.Update(t.Context(), p.id, indexer.UpdateOptions{Full: true})
		must(t, os.Chmod(shards, 0o700))
		assertContains(t, fmt.Sprint(err), "writable")
		p.sync(k)
		p.assertState("ready")
	})
}

// limitFileSize makes writes beyond limit fail, as on a full disk, until restore is called.
func limitFileSize(t *testing.T, limit syscall.Rlimit) (restore func()) {
	var old syscall.Rlimit
	must(t, syscall.Getrlimit(syscall.RLIMIT_FSIZE, &old))
	limit.Max = old.Max
	must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &limit))
	return func() { must(t, syscall.Setrlimit(syscall.RLIMIT_FSIZE, &old)) }
}

func TestFullDiskLosesNothing(t *testing.T) {
	fixture.RunInChild(t, func() {
		p := newIndexedProject(t, files{"a.txt": "one\n"})
		before := p.listShards()
		p.tree.Write("large.txt", redacttest.GenerateString(rand.New(rand.NewPCG(1, 1)), redacttest.Alnum+" \n", 600<<10))
		restore := limitFileSize(t, syscall.Rlimit{Cur: 400 << 10})
		assertContains(t, p.updateExpectingError(), p.dir, "free space")
		assertContains(t, p.assertState("failed").Problem, "free space")
		p.assertFiles("a.txt")
		fixture.AssertElements(t, "shards", p.listShards(), before...)
		restore()
		p.update()
		p.assertState("ready")
		p.assertFiles("a.txt", "large.txt")
	})
}

func TestSyncReportsStalenessWhenCatalogIsFull(t *testing.T) {
	fixture.RunInChild(t, func() {
		for _, policy := range []indexer.Policy{indexer.Refresh, indexer.Watch} {
			p := newIndexedProject(t, files{"a.txt": ""})
			k := p.newKeeper(policy)
			p.sync(k)
			restore := limitFileSize(t, syscall.Rlimit{Cur: 100})
			p.tree.Write("b.txt", "")
			notes, err := k.Sync(t.Context(), []int64{p.id})
			assertContains(t, fmt.Sprint(notes, err), "latest changes may be missing")
			assertContains(t, p.updateExpectingError(), "global.db", "free space")
			restore()
			p.sync(k)
			p.assertFiles("a.txt", "b.txt")
		}
	})
}

func TestDataDirectoryIsPrivateUnderAnyUmask(t *testing.T) {
	fixture.RunInChild(t, func() {
		syscall.Umask(0)
		p := openStore(t, filepath.Join(t.TempDir(), "data"), indexer.Options{}).register(fixture.NewTree(t, "app", files{"a.txt": ""}))
		p.sync(p.newKeeper(indexer.Watch))
		var seen string
		must(t, filepath.Walk(p.dir, func(name string, info fs.FileInfo, err error) error {
			seen += name
			if err == nil && info.Mode() != 0o600 && info.Mode() != fs.ModeDir|0o700 {
				t.Errorf("%s has mode %v", name, info.Mode())
			}
			return err
		}))
		assertContains(t, seen, "global.db-wal", ".shard", "watch.lock")
	})
}

func TestPipesAreNeverOpened(t *testing.T) {
	runInEachMode(t, files{"a.txt": "", "b.txt": ""}, func(t *testing.T, p testProject, refreshIndex func()) {
		p.tree.Remove("b.txt")
		must(t, syscall.Mkfifo(p.tree.Path("b.txt"), 0o644))
		refreshIndex()
		p.assertFiles("a.txt")
		fixture.AssertElements(t, "special", p.readStatus().SkippedFiles["special"], "b.txt")
	})
}

func TestFileReplacedByPipeOrSymlinkDuringUpdateIsSkipped(t *testing.T) {
	p := newProject(t, files{"a.txt": "", "b.txt": "", "c.txt": "", "d.txt": "", ".env": "hidden\n", "../outside.txt": "hidden\n"})
	_, err := p.Update(t.Context(), p.id, indexer.UpdateOptions{Progress: func(done, _ int) {
		if done == 1 {
			for _, name := range []string{"b.txt", "c.txt", "d.txt"} {
				p.tree.Remove(name)
			}
			must(t, syscall.Mkfifo(p.tree.Path("b.txt"), 0o644))
			p.tree.Link("c.txt", ".env")
			p.tree.Link("d.txt", "../outside.txt")
		}
	}})
	must(t, err)
	p.assertFiles("a.txt")
}
