package indexer_test

import (
	"fmt"
	"os"
	"testing"

	"tessera/indexer"
	"tessera/internal/fixture"
	"tessera/internal/settings"
)

// This is the mode of macOS, Windows and network file systems.
func TestSyncScansWhenFileEventsAreDisabled(t *testing.T) {
	p, first := newWatchedProject(t, files{"sub/a.txt": "0\n"})
	must(t, settings.Set(t.Context(), p.catalog, settings.FileEvents, 0, "false"))
	p.update() // as `tessera config set` does
	p.sync(first)
	keepers := []*indexer.Keeper{first, p.newKeeper(indexer.Watch)}

	// A write through a hard link outside the project causes no event in it.
	must(t, os.Link(p.tree.Path("sub/a.txt"), p.tree.Path("../link")))
	for round := range 6 {
		p.tree.Write("../link", fmt.Sprintln(round))
		p.sync(keepers[round%len(keepers)])
		p.assertGrep(".", fmt.Sprint("sub/a.txt:1:", round))
	}
	fixture.AssertEqual(t, "watching", first.IsWatched(p.id), false)
}

func TestWatcherCoversDirectoriesThatSettingIncludes(t *testing.T) {
	p, keeper := newWatchedProject(t, files{"secrets/load.py": "first = 1\n"})
	must(t, settings.Set(t.Context(), p.catalog, settings.SecretNamedSource, p.id, "true"))
	p.update()
	p.sync(keeper)
	p.tree.Write("secrets/load.py", "second = 2\n")
	p.sync(keeper)
	p.assertGrep("=", "secrets/load.py:1:second = 2")
}

func TestWatcherDetectsWriteThroughHardLink(t *testing.T) {
	p := newProject(t, files{"a.txt": "one\n"})
	must(t, os.Link(p.tree.Path("a.txt"), p.tree.Path("../link")))
	keeper := p.newKeeper(indexer.Watch)
	for _, text := range []string{"two", "three", "four"} {
		p.tree.Write("../link", text+"\n")
		p.sync(keeper)
		p.assertGrep(".", "a.txt:1:"+text)
	}
}
