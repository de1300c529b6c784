//go:build unix

package ignore

import (
	"errors"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"

	"tessera/internal/fixture"
)

func TestSymlinkedIgnoreFilesAreApplied(t *testing.T) {
	root := newProject(t, files{".git/HEAD": headContent, ".git/info/keep": "", "inner": "*.a\n", "outer": "*.b\n", "../shared": "*.c\n", "sub/x": ""})
	fixture.Must(t, os.Symlink("inner", filepath.Join(root, ".gitignore")))
	fixture.Must(t, os.Symlink("../shared", filepath.Join(root, ".tesseraignore")))
	fixture.Must(t, os.Symlink("../../outer", filepath.Join(root, ".git/info/exclude")))
	fixture.Must(t, syscall.Mkfifo(filepath.Join(root, "sub/.gitignore"), 0o644))
	fixture.Must(t, syscall.Mkfifo(filepath.Join(root, "sub/.git"), 0o644))
	assertOutcomes(t, root, outcomes{"x.a": "git", "x.b": "git", "x.c": "tesseraignore", "sub/y": "included"})
	fixture.AssertEqual(t, "rule file", checkPath(t, newMatcher(t, root), "x.c").File, filepath.Join(root, "../shared"))
}

func TestSymlinkPlaceholderIsFollowed(t *testing.T) {
	root := newProject(t, files{".cursorignore": "*.csv\n"})
	fixture.Must(t, os.Symlink(".cursorignore", filepath.Join(root, ".tesseraignore")))
	runGit(t, root, "init")
	runGit(t, root, "add", ".")
	runGit(t, root, "commit", "-m", "Start")
	runGit(t, root, "clone", "--config=core.symlinks=false", ".", "../clone")
	assertOutcomes(t, filepath.Join(root, "../clone"), outcomes{"a.csv": "tesseraignore", "a.go": "included"})
}

func TestTesseraignoreThatIsNotARegularFileIsAnError(t *testing.T) {
	root := newProject(t, files{"dangling/a": "", "loop/a": "", "fifo/a": "", "directory/.tesseraignore/a": ""})
	fixture.Must(t, os.Symlink("absent", filepath.Join(root, "dangling/.tesseraignore")))
	fixture.Must(t, os.Symlink(".tesseraignore", filepath.Join(root, "loop/.tesseraignore")))
	fixture.Must(t, syscall.Mkfifo(filepath.Join(root, "fifo/.tesseraignore"), 0o644))
	for _, dir := range []string{"dangling", "loop", "fifo", "directory"} {
		if _, err := newMatcher(t, root).Check(dir+"/a", false); err == nil || !strings.Contains(err.Error(), dir+"/.tesseraignore") {
			t.Errorf("%s: error = %v, expected one that names the file", dir, err)
		}
	}
}

func TestUnreadableIgnoreFileFailsButUnreadableDirectoryDoesNot(t *testing.T) {
	fixture.RunInChild(t, func() {
		root := newProject(t, files{"a/.tesseraignore": "x\n"})
		fixture.Must(t, os.Chmod(filepath.Join(root, "a/.tesseraignore"), 0))
		fixture.Must(t, os.Mkdir(filepath.Join(root, "unreadable"), 0))
		if _, err := newMatcher(t, root).Check("a/b", false); !errors.Is(err, fs.ErrPermission) {
			t.Errorf("got %v, expected a permission error", err)
		}
		assertOutcomes(t, root, outcomes{"unreadable/": "included", "unreadable/x": "included"})
	})
}

func TestCheckSupportsPathsBeyondOSLengthLimit(t *testing.T) {
	root := newProject(t, nil)
	dir, err := os.OpenRoot(root)
	fixture.Must(t, err)
	defer dir.Close()
	deepPath := strings.Repeat(strings.Repeat("d", 200)+"/", 25)
	fixture.Must(t, dir.MkdirAll(deepPath, 0o755))
	assertOutcomes(t, root, outcomes{deepPath + "a.go": "included", deepPath + "a.log": "defaults", strings.Repeat("n", 300) + "/a.go": "included"})

	fixture.Must(t, dir.WriteFile(deepPath+".tesseraignore", []byte("*.go"), 0o644))
	if _, err := newMatcher(t, root).Check(deepPath+"a.go", false); err == nil {
		t.Error("Check returned no error for an unreadable .tesseraignore")
	}
}
