package watch

import (
	"os"
	"testing"

	"tessera/internal/fixture"
)

// A symbolic link simulates a rename between the check of a directory and its watch.
func TestPathCanBeWatchedAgainAfterRenameRace(t *testing.T) {
	tree := fixture.NewTree(t, "project", fixture.Files{"a/file": "", "b/file": ""})
	n, err := newNotifier(0)
	fixture.Must(t, err)
	defer n.close() //nolint:errcheck // test cleanup
	w, path := new(worker), tree.Path("path")
	fixture.Must(t, n.addWatch(w, tree.Path("b")))
	watchAs := func(target string) {
		fixture.Must(t, os.RemoveAll(path))
		fixture.Must(t, os.Symlink(target, path))
		fixture.Must(t, n.addWatch(w, path))
	}
	watchAs("a")
	watchAs("b")
	n.removeTree(tree.Dir)
	watchAs("a")
	fixture.AssertElements(t, "watches", n.watcher.WatchList(), path)
}
