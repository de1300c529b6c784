package gitrepo

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"strings"
	"testing"

	"tessera/internal/fixture"
)

func TestReadIndexListsTrackedFiles(t *testing.T) {
	longPath := strings.Repeat("long/", 40) + "a.go"
	for _, format := range []string{"sha1", "sha256"} {
		tree := fixture.NewTree(t, "shop", fixture.Files{"a.go": "", longPath: "", "src/b.go": "", "src/订单.go": ""})
		tree.Git("init", "--object-format="+format)
		tree.Commit()
		for _, args := range [][]string{{"--skip-worktree", "a.go"}, {"--index-version=4"}, {"--split-index"}} {
			tree.Git(append([]string{"update-index"}, args...)...)
			index, err := ReadIndex(FindAt(tree.Dir).GetIndexPath())
			fixture.Must(t, err)
			fixture.AssertElements(t, format+" "+args[0], index.Paths, "a.go", longPath, "src/b.go", "src/订单.go")
		}
	}
}

func TestSplitIndexEntriesMatchGit(t *testing.T) {
	files := fixture.Files{}
	for i := range 200 {
		files[fmt.Sprintf("d%d/%d.txt", i%4, i)] = fmt.Sprint(i)
	}
	tree := fixture.NewTree(t, "shop", files)
	tree.Git("init")
	tree.Commit()
	tree.Git("config", "splitIndex.maxPercentChange", "100")
	tree.Git("update-index", "--split-index")
	tree.Remove("d1")
	tree.Write("d2/6.txt", "edited")
	tree.Write("new.txt", "added")
	tree.Git("add", "--all")
	tree.Git("update-index", "--skip-worktree", "d3/199.txt", "d0/0.txt")
	entries, err := ReadIndexEntries(tree.Path(".git/index"))
	fixture.Must(t, err)
	var actual []string
	for _, e := range entries {
		actual = append(actual, fmt.Sprintf("%s %o %x 0\t%s\n", map[bool]string{false: "H", true: "S"}[e.SkipWorktree], e.Mode, e.ObjectID, e.Path))
	}
	output, err := exec.Command("git", "-C", tree.Dir, "ls-files", "--stage", "-t").Output()
	fixture.Must(t, err)
	fixture.AssertEqual(t, "entries", slices.Sorted(slices.Values(actual)), slices.Sorted(strings.Lines(string(output))))
}

func TestTruncatedIndexIsRejected(t *testing.T) {
	tree := newRepository(t, "shop")
	tree.Git("update-index", "--index-version=4")
	data, err := os.ReadFile(tree.Path(".git/index"))
	fixture.Must(t, err)
	for size := range len(data) {
		// Truncation at the end of the entries or of an extension drops no path.
		if file, ok := decodeIndex(data[:size], 20); ok && (len(file.entries) != 1 || file.entries[0].Path != "src/a.go") {
			t.Errorf("index truncated to %d bytes decoded as %+v", size, file)
		}
	}
}
