package clone

import (
	"context"
	"fmt"
	"path"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"tessera/ignore"
)

func isSymlinkedTesseraignore(e treeEntry) bool {
	return e.mode == linkMode && path.Base(e.path) == ".tesseraignore"
}

// linkTesseraignore exports link, a .tesseraignore that is a symbolic link, as a link to a copy of its target
// under .git, where it is not indexed. It fails unless the target is a file of commit outside the security tier.
func (x *Export) linkTesseraignore(ctx context.Context, commit string, link treeEntry, entries []treeEntry) error {
	output, err := x.clone.git.readOutput(ctx, command{
		gitDir: x.clone.getGitDir(), args: []string{"cat-file", "--batch-check=%(objectname)", "--follow-symlinks"},
		stdin: strings.NewReader(commit + ":" + link.path + "\n"),
	})
	if err != nil {
		return err
	}
	i := slices.IndexFunc(entries, func(e treeEntry) bool { return e.id+"\n" == output && e.isFile() && !ignore.IsSecret(e.path) })
	if i < 0 || strings.Contains(link.path, "\n") {
		return fmt.Errorf("cannot read ignore rules: %q is a symbolic link whose target is not a readable file in the repository; commit a regular file instead", link.path)
	}
	target := entries[i]
	target.path = ".git/tesseraignore-" + strconv.Itoa(len(x.created))
	if err := x.writeBlobs(ctx, []treeEntry{target}); err != nil {
		return err
	}
	if err := x.createDirectory(path.Dir(link.path)); err != nil {
		return err
	}
	x.created[link.path] = true
	return x.root.Symlink(filepath.Join(x.Dir, target.path), link.path)
}
