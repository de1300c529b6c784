package reftable

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"tessera/internal/fixture"
)

func runGit(t testing.TB, tree fixture.Tree, stdin string, args ...string) string {
	t.Helper()
	cmd := exec.Command("git", append([]string{"-C", tree.Dir}, args...)...)
	cmd.Env = []string{"GIT_CONFIG_NOSYSTEM=1", "GIT_TEST_REFTABLE_AUTOCOMPACTION=false"}
	cmd.Stdin = strings.NewReader(stdin)
	output, err := cmd.Output()
	fixture.Must(t, err)
	return string(output)
}

// newRepository creates refCount branches, an annotated tag, a symbolic ref and a deletion record for refs/heads/topic/7.
func newRepository(t testing.TB, objectFormat string, refCount int) fixture.Tree {
	fixture.UseReftableGit(t)
	tree := fixture.NewTree(t, "shop", fixture.Files{"a.txt": "a\n"})
	tree.Git("init", "--ref-format=reftable", "--object-format="+objectFormat)
	tree.Commit()
	tree.Git("tag", "--annotate", "--message=One", "v1")
	tree.Git("symbolic-ref", "refs/remotes/origin/HEAD", "refs/heads/main")
	tree.Git("commit", "--allow-empty", "--message=Second")
	var commands strings.Builder
	for i := range refCount {
		fmt.Fprintf(&commands, "create refs/heads/topic/%d HEAD~%d\n", i, i%2)
	}
	runGit(t, tree, commands.String(), "update-ref", "--stdin")
	runGit(t, tree, "delete refs/heads/topic/7\nupdate refs/heads/topic/8 HEAD~\n", "update-ref", "--stdin")
	return tree
}

func openStack(t *testing.T, tree fixture.Tree) (*Stack, error) {
	root, err := os.OpenRoot(tree.Dir)
	fixture.Must(t, err)
	defer root.Close()
	return Open(root, ".git")
}

func TestReadRefMatchesGit(t *testing.T) {
	for _, objectFormat := range []string{"sha1", "sha256"} {
		tree := newRepository(t, objectFormat, 700)
		for _, args := range [][]string{{"status"}, {"pack-refs"}, {"-c", "reftable.blockSize=300", "update-ref", "refs/heads/last", "HEAD"}, {"-c", "reftable.blockSize=300", "pack-refs"}} {
			tree.Git(args...)
			expected := map[string]string{"HEAD": "ref: refs/heads/main", "refs/heads/topic/7": "", "refs/heads/topic": "", "A": "", "refs/z": ""}
			format := "--format=%(refname) %(if)%(symref)%(then)ref: %(symref)%(else)%(objectname)%(end)"
			for line := range strings.Lines(runGit(t, tree, "", "for-each-ref", format)) {
				name, value, _ := strings.Cut(strings.TrimSpace(line), " ")
				expected[name] = value
			}
			stack, err := openStack(t, tree)
			fixture.Must(t, err)
			actual := map[string]string{}
			for name := range expected {
				actual[name], err = stack.ReadRef(name)
				fixture.Must(t, err)
			}
			fixture.Must(t, stack.Close())
			fixture.AssertEqual(t, fmt.Sprint(objectFormat, args), actual, expected)
		}
	}
}

func TestOpenRejectsTruncatedOrMissingTable(t *testing.T) {
	tree := newRepository(t, "sha1", 10)
	paths, err := filepath.Glob(tree.Path(".git/reftable/*.ref"))
	fixture.Must(t, errors.Join(err, os.Truncate(paths[0], 100)))
	if _, err := openStack(t, tree); !errors.Is(err, ErrCorrupt) {
		t.Errorf("truncated table: error = %v, expected ErrCorrupt", err)
	}
	fixture.Must(t, os.Remove(paths[0]))
	if _, err := openStack(t, tree); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("missing table: error = %v, expected ErrNotExist", err)
	}
}

func FuzzFindRef(f *testing.F) {
	tree := newRepository(f, "sha1", 10)
	paths, err := filepath.Glob(tree.Path(".git/reftable/*.ref"))
	fixture.Must(f, err)
	for _, path := range paths {
		data, err := os.ReadFile(path)
		fixture.Must(f, err)
		f.Add(data, "refs/heads/topic/8")
	}
	f.Fuzz(func(t *testing.T, data []byte, name string) {
		table, err := parseTable(io.NewSectionReader(bytes.NewReader(data), 0, int64(len(data))))
		if err != nil {
			return
		}
		value, found, err := table.findRef(name)
		if err != nil && !errors.Is(err, ErrCorrupt) || !found && value != "" || len(value) > 2*len(data) {
			t.Fatalf("findRef(%q) = %q, %v, %v", name, value, found, err)
		}
	})
}
