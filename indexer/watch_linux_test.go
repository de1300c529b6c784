package indexer_test

import (
	"fmt"
	"os"
	"path/filepath"
	"runtime"
	"strings"
	"testing"

	"tessera/indexer"
	"tessera/internal/fixture"
)

// countInProc counts the occurrences of text in the files under /proc/self that match glob.
func countInProc(t *testing.T, glob, text string) (n int) {
	names, err := filepath.Glob("/proc/self/" + glob)
	must(t, err)
	for _, name := range names {
		data, _ := os.ReadFile(name) // the glob's own descriptor is closed by now
		n += strings.Count(string(data), text)
	}
	return n
}

func countInotifyWatches(t *testing.T) int { return countInProc(t, "fdinfo/*", "inotify wd:") }

func TestIgnoredDirectoriesUseNoWatches(t *testing.T) {
	p := newProject(t, nil)
	for i := range 3000 {
		p.tree.Sub(fmt.Sprintf("node_modules/p%d", i), nil)
	}
	for i := range 10 {
		p.tree.Write(fmt.Sprintf("src%d/a.txt", i), "")
	}
	k := p.newKeeper(indexer.Watch)
	expected := func(label string, directoryCount int) {
		t.Helper()
		p.sync(k)
		const rootAndCookies = 2
		if actual := countInotifyWatches(t); actual != directoryCount+rootAndCookies {
			t.Errorf("%s: %d watches for %d directories", label, actual, directoryCount)
		}
	}
	expected("at first", 10)
	p.tree.Write(".tesseraignore", "src[0-3]/\n")
	expected("with four ignored", 6)
	p.tree.Move("src4", "../away")
	p.tree.Remove("src5")
	expected("with two removed", 4)
	must(t, p.Remove(t.Context(), p.id))
	fixture.WaitUntil(t, "a removed project has no watches", func() bool { return countInotifyWatches(t) == 0 })
}

func TestKeepersLeakNothing(t *testing.T) {
	p := newIndexedProject(t, generateFiles(10, 100))
	p.readStatus()
	goroutines := runtime.NumGoroutine()
	for round := range 10 {
		k := p.NewKeeper(indexer.Watch)
		for i := range 5 {
			p.tree.Write(fmt.Sprint("f", i), fmt.Sprint(round))
			p.sync(k)
		}
		must(t, k.Close())
	}
	must(t, p.engine.Close())
	fixture.WaitUntil(t, "the goroutines have ended", func() bool { return runtime.NumGoroutine() <= goroutines })
	if n := countInProc(t, "maps", filepath.Join(p.dir, "projects")); n > 0 {
		t.Errorf("%d shards are still mapped", n)
	}
	descriptors, err := filepath.Glob("/proc/self/fd/*")
	must(t, err)
	for _, fd := range descriptors {
		target, _ := os.Readlink(fd) // the glob's own descriptor is closed by now
		if strings.Contains(target, "inotify") || strings.HasPrefix(target, p.tree.Dir) || strings.HasPrefix(target, filepath.Join(p.dir, "projects")) {
			t.Errorf("still open: %s", target)
		}
	}
}
