// Package history reads commits, trees and blobs from a git repository.
//
// Write access to a worktree implies write access to its repository, so all content is untrusted. No program is run,
// alternates are not followed, symbolic links cannot escape the repository, and sizes and traversals are bounded.
//
// It does not use go-git, which loads each pack index into memory and links a PGP implementation to read a commit.
package history

import (
	"crypto/sha1"
	"crypto/sha256"
	"encoding/hex"
	"errors"
	"fmt"
	"hash"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"strings"
	"syscall"

	"tessera/internal/gitrepo"
	"tessera/internal/gitrepo/reftable"
)

// Errors that read methods wrap.
var (
	ErrObjectNotFound = errors.New("git object not found")
	ErrObjectTooLarge = errors.New("git object exceeds the size limit of 32 MiB")
	errCorrupt        = errors.New("the git repository is corrupt; check it with git fsck")
)

// An ID contains the raw bytes of an object's hash. "" means no object.
type ID string

func (id ID) String() string { return hex.EncodeToString([]byte(id)) }

// A Repository is not safe for concurrent use, and must be closed.
type Repository struct {
	root *os.Root // the common directory
	// gitDir is the worktree's git directory, relative to root.
	gitDir         string
	newHash        func() hash.Hash
	idSize         int
	defaultBranch  string // init.defaultBranch
	shallowCommits map[ID]bool
	commits        map[ID]*commit
	objects        objectReader
	// sharedRefs and worktreeRefs are nil unless the refs are stored in reftables.
	sharedRefs, worktreeRefs *reftable.Stack
	refErr                   error // the first error from reading a reftable
}

// Open opens repo after verifying that it belongs to its worktree.
func Open(repo *gitrepo.Repo) (*Repository, error) {
	if err := repo.VerifyWorktree(); err != nil {
		return nil, err
	}
	gitDir, err := filepath.Rel(repo.CommonDir, repo.GitDir)
	if err != nil {
		return nil, err
	}
	root, err := os.OpenRoot(repo.CommonDir)
	if err != nil {
		return nil, fmt.Errorf("cannot open git's repository: %w", errors.Unwrap(err))
	}
	r := &Repository{root: root, gitDir: gitDir, newHash: sha1.New, shallowCommits: map[ID]bool{}, commits: map[ID]*commit{}}
	if err := r.loadConfig(); err != nil {
		return nil, errors.Join(err, r.Close())
	}
	return r, nil
}

func (r *Repository) loadConfig() (err error) {
	refStorage := "files"
	for s := range gitrepo.ParseConfig(r.readText("config")) {
		switch {
		case s.HasName("extensions.objectformat") && s.Value == "sha256":
			r.newHash = sha256.New
		case s.HasName("extensions.refstorage"):
			refStorage = s.Value
		case s.HasName("init.defaultbranch"):
			r.defaultBranch = s.Value
		}
	}
	r.idSize = r.newHash().Size()
	for line := range strings.FieldsSeq(r.readText("shallow")) {
		r.shallowCommits[r.parseID(line)] = true
	}
	switch refStorage {
	case "files":
	case "reftable":
		if r.sharedRefs, err = reftable.Open(r.root, "."); err == nil {
			r.worktreeRefs, err = reftable.Open(r.root, r.gitDir)
		}
	default:
		err = errors.New(`extensions.refStorage must be "files" or "reftable"; refs in another format or directory are not supported`)
	}
	return err
}

// Close closes the repository's files.
func (r *Repository) Close() error {
	err := errors.Join(r.objects.close(), r.root.Close())
	for _, stack := range []*reftable.Stack{r.sharedRefs, r.worktreeRefs} {
		if stack != nil {
			err = errors.Join(err, stack.Close())
		}
	}
	return err
}

// HashBlob returns the object ID of a blob with the given content.
func (r *Repository) HashBlob(content []byte) ID {
	h := r.newHash()
	fmt.Fprintf(h, "blob %d\x00", len(content))
	h.Write(content)
	return ID(h.Sum(nil))
}

// parseID returns "" unless text is a full hexadecimal object ID.
func (r *Repository) parseID(text string) ID {
	raw, err := hex.DecodeString(text)
	if err != nil || len(raw) != r.idSize {
		return ""
	}
	return ID(raw)
}

// openFile opens a regular file, without blocking if name is a FIFO.
func (r *Repository) openFile(name string) (*os.File, error) {
	f, err := r.root.OpenFile(name, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return nil, err
	}
	if info, err := f.Stat(); err != nil || !info.Mode().IsRegular() {
		return nil, errors.Join(fs.ErrNotExist, f.Close())
	}
	return f, nil
}

// readText returns up to 1 MiB of a file with whitespace trimmed, or "" on error.
func (r *Repository) readText(name string) string {
	const limit = 1 << 20
	f, err := r.openFile(name)
	if err != nil {
		return ""
	}
	defer f.Close()
	text, _ := io.ReadAll(io.LimitReader(f, limit))
	return strings.TrimSpace(string(text))
}
