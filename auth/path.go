package auth

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"tessera/internal/util/pathutil"
)

// ErrPathEscapes reports a path that resolves outside its root.
var ErrPathEscapes = pathutil.ErrEscapes

// maxSymlinks bounds the resolution of a symlink cycle.
const maxSymlinks = 255

// ValidatePath resolves path, which is absolute or relative to root, and returns its canonical absolute form, or
// [ErrPathEscapes] if that is outside root. It follows symlinks, including dangling ones, and path need not exist.
//
// The result is stale as soon as a symlink changes. To open a file in a directory that other users can write to, use
// [os.Root].
func ValidatePath(root, path string) (string, error) {
	if strings.ContainsRune(path, 0) {
		return "", fmt.Errorf("%w: path contains a NUL byte", ErrInvalid)
	}
	root, err := pathutil.Resolve(cmp.Or(root, "."))
	if err != nil {
		return "", fmt.Errorf("project root: %w", err)
	}
	resolved, err := resolvePath(root, path)
	if err != nil {
		return "", err
	}
	if !pathutil.Contains(root, resolved) {
		return "", ErrPathEscapes
	}
	return resolved, nil
}

// resolvePath resolves path from dir one component at a time, as the kernel does. Cleaning path first would be
// incorrect, because "link/.." is the parent of the link's target.
func resolvePath(dir, path string) (string, error) {
	dir, remaining := splitStartDir(dir, path)
	for symlinkCount := 0; remaining != ""; {
		var name string
		name, remaining, _ = strings.Cut(remaining, "/")
		next := filepath.Join(dir, name)
		info, err := os.Lstat(next)
		switch {
		case errors.Is(err, fs.ErrNotExist), errors.Is(err, syscall.ENOTDIR):
		case err != nil:
			return "", err
		case info.Mode()&(fs.ModeSymlink|fs.ModeIrregular) != 0: // a Windows junction is irregular
			symlinkCount++
			if symlinkCount > maxSymlinks {
				return "", fmt.Errorf("%w: too many links in %s", ErrInvalid, path)
			}
			target, err := os.Readlink(next)
			if err != nil {
				return "", err
			}
			next, remaining = splitStartDir(dir, target+"/"+remaining)
		}
		dir = next
	}
	return dir, nil
}

// splitStartDir returns the directory in which the resolution of path from dir starts, and the remaining components.
func splitStartDir(dir, path string) (start, components string) {
	volume := filepath.VolumeName(path)
	components = filepath.ToSlash(path[len(volume):])
	switch {
	case volume != "":
		return volume + string(filepath.Separator), components
	case strings.HasPrefix(components, "/"):
		return filepath.VolumeName(dir) + string(filepath.Separator), components
	}
	return dir, components
}
