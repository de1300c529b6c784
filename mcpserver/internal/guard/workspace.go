package guard

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"tessera/indexer"
	"tessera/internal/util/pathutil"
	"tessera/mcpserver/internal/gate"
	"tessera/schema/record"
)

// A Workspace restricts the directories that a network client may register as projects.
type Workspace struct {
	roots    []string // with symbolic links resolved
	maxFiles int
	indexer  *indexer.Indexer
}

// NewWorkspace returns a workspace rooted at dirs, or by default at the working directory. The default is empty if
// the working directory is the file system root or the home directory.
func NewWorkspace(dirs []string, maxFiles int, ix *indexer.Indexer) (*Workspace, error) {
	w := &Workspace{maxFiles: maxFiles, indexer: ix}
	for _, dir := range dirs {
		root, err := resolveWorkspaceRoot(dir)
		if err != nil {
			return nil, fmt.Errorf("invalid --workspace %q: %w; use the directory that contains the projects", dir, err)
		}
		w.roots = append(w.roots, root)
	}
	if root, err := resolveWorkspaceRoot("."); len(dirs) == 0 && err == nil {
		w.roots = []string{root}
	}
	return w, nil
}

func resolveWorkspaceRoot(dir string) (string, error) {
	root, err := pathutil.Resolve(dir)
	if err != nil {
		return "", err
	}
	info, err := os.Stat(root)
	if err != nil {
		return "", err
	}
	homePath, _ := os.UserHomeDir() // a service account may have no home directory
	switch homeInfo, err := os.Stat(homePath); {
	case dir == "" || !info.IsDir():
		return "", errors.New("it is not a directory")
	case filepath.Dir(root) == root:
		return "", errors.New("it is the root of the file system")
	case err == nil && os.SameFile(homeInfo, info):
		return "", errors.New("it is the home directory")
	}
	return root, nil
}

// Check resolves path, and returns an error unless it is a registered project, or a directory in the workspace with
// at most maxFiles files. A relative path is resolved against the first root.
func (w *Workspace) Check(ctx context.Context, path string, projects []record.Project) (string, error) {
	requestedPath := path
	if !filepath.IsAbs(path) && path != "" && len(w.roots) > 0 {
		path = w.roots[0] + string(filepath.Separator) + path // filepath.Join would remove link/.. without resolving the link
	}
	resolvedPath, err := filepath.EvalSymlinks(path)
	switch {
	case err == nil && slices.ContainsFunc(projects, func(p record.Project) bool { return p.Path == resolvedPath && !p.OnOtherHost }):
		return resolvedPath, nil
	case len(w.roots) == 0:
		return "", newWorkspaceError("this gateway has no workspace, so projects cannot be registered; start it with --workspace")
	case err != nil || !w.contains(resolvedPath): // one message for both, to avoid revealing which paths exist
		return "", newWorkspaceError("%q is not a directory in the workspace %q; use a path inside it, or start the gateway with another --workspace", requestedPath, w.roots)
	}
	fileCount, err := w.indexer.CountFiles(ctx, path, w.maxFiles)
	if err == nil && fileCount > w.maxFiles {
		err = newWorkspaceError("%q contains more than %d files; use a smaller directory, or start the gateway with a higher --max-files", requestedPath, w.maxFiles)
	}
	return resolvedPath, err
}

func (w *Workspace) contains(path string) bool {
	return slices.ContainsFunc(w.roots, func(root string) bool { return pathutil.Contains(root, path) })
}

func newWorkspaceError(format string, args ...any) error {
	return gate.Errorf(OutsideWorkspace, "%s: %s", OutsideWorkspace, fmt.Sprintf(format, args...))
}
