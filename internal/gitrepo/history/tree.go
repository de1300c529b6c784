package history

import (
	"bytes"
	"context"
	"errors"
	"strconv"
	"strings"

	"tessera/internal/gitrepo"
)

// A File is a tree entry other than a directory.
type File struct {
	// Path is relative to the listed directory.
	Path string
	ID   ID
	Mode gitrepo.Mode
}

// A tree can reference one subtree many times, so the size of a listing is limited.
const (
	maxListedBytes = 96 << 20
	maxPathLength  = 4096
	entryOverhead  = 96
)

// ListFiles is [Repository.ListTree] for the tree of commit. It returns nil if commit is "".
func (r *Repository) ListFiles(ctx context.Context, commit ID, dir string) ([]File, error) {
	if commit == "" {
		return nil, nil
	}
	c, err := r.readCommit(ctx, commit)
	if err != nil {
		return nil, err
	}
	return r.ListTree(ctx, c.tree, dir)
}

// ListTree recursively lists the files of tree below the slash-separated directory dir, which is "." for all.
func (r *Repository) ListTree(ctx context.Context, tree ID, dir string) ([]File, error) {
	l := treeLister{Repository: r}
	if dir != "." {
		l.prefix = dir + "/"
	}
	err := l.appendFiles(ctx, tree, "")
	return l.files, err
}

type treeLister struct {
	*Repository
	prefix    string
	files     []File
	byteCount int
}

// appendFiles recursively reads tree, each of whose entries has a mode, a name and an ID.
func (l *treeLister) appendFiles(ctx context.Context, tree ID, dir string) error {
	data, err := l.readObjectData(ctx, tree, typeTree)
	l.byteCount += len(data)
	for err == nil && len(data) > 0 {
		header, rest, _ := bytes.Cut(data, []byte{0})
		modeText, name, _ := strings.Cut(string(header), " ")
		modeBits, parseErr := strconv.ParseUint(modeText, 8, 32)
		mode := gitrepo.Mode(modeBits)
		if parseErr != nil || len(rest) < l.idSize || name == "" || name == "." || name == ".." || strings.Contains(name, "/") {
			return errCorrupt
		}
		id, path := ID(rest[:l.idSize]), dir+name
		data = rest[l.idSize:]
		l.byteCount += len(path) + entryOverhead
		rel, isInDir := strings.CutPrefix(path, l.prefix)
		switch isTree := mode.IsDir(); {
		case l.byteCount > maxListedBytes || len(path) > maxPathLength:
			return errors.New("the commit's file list exceeds 96 MiB, or a path exceeds 4096 bytes")
		case isTree && (isInDir || strings.HasPrefix(l.prefix, path+"/")):
			err = l.appendFiles(ctx, id, path+"/")
		case !isTree && isInDir:
			l.files = append(l.files, File{rel, id, mode})
		}
	}
	return err
}
