package ranking

import (
	"context"
	"path/filepath"

	"tessera/cmd/tessera-bench/internal/harness"
)

// A checkout is a temporary working tree of a repository, with its own git index and data directory. It never
// modifies the repository.
type checkout struct {
	treeDir string
	gitEnv  []string
	dataDir *harness.DataDir
}

// newCheckout returns an empty checkout of the repository in gitDir. It replaces the previous checkout of b.
func newCheckout(b *harness.Bench, gitDir string) *checkout {
	dir := b.CreateEmptyDir("history")
	treeDir := b.CreateEmptyDir(filepath.Join("history", "tree"))
	return &checkout{
		treeDir: treeDir,
		gitEnv:  []string{"GIT_DIR=" + gitDir, "GIT_WORK_TREE=" + treeDir, "GIT_INDEX_FILE=" + filepath.Join(dir, "index")},
		dataDir: b.NewDataDir("history"),
	}
}

func (c *checkout) runGit(ctx context.Context, args ...string) string {
	return runGit(ctx, c.gitEnv, args...)
}

// serveRevision checks out and indexes revision, and calls useServer with a server for it.
func (c *checkout) serveRevision(ctx context.Context, revision string, useServer func(*harness.Client)) {
	c.runGit(ctx, "read-tree", "-u", "--reset", "--end-of-options", revision)
	server := c.dataDir.ServeDir(ctx, c.treeDir)
	defer server.Close()
	useServer(server)
}
