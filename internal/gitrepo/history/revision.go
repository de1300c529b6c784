package history

import (
	"bufio"
	"cmp"
	"context"
	"errors"
	"io/fs"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
)

// ErrUnknownRevision is returned both for a nonexistent revision and for one that is not an ancestor of HEAD, which
// may belong to another worktree.
var ErrUnknownRevision = errors.New("unknown revision")

// A Base is a commit to compare a worktree with.
type Base struct {
	// Commit is "" in a repository without commits.
	Commit ID
	// Branch is the default branch, if Commit is its merge base with HEAD.
	Branch string
}

// FindDefaultBase returns the merge base of HEAD and the default branch, or HEAD if there is none.
func (r *Repository) FindDefaultBase(ctx context.Context) (Base, error) {
	head := r.resolveHead(ctx)
	if head == "" {
		return Base{}, cmp.Or(r.refErr, ctx.Err())
	}
	branch, tips := r.findDefaultBranch(ctx)
	if tips == nil || r.refErr != nil {
		return Base{Commit: head}, cmp.Or(r.refErr, ctx.Err())
	}
	base, err := r.findMergeBase(ctx, head, tips)
	if base == "" {
		return Base{Commit: head}, err
	}
	return Base{base, branch}, err
}

// findDefaultBranch returns the default branch and its local and remote-tracking tips, any of which may be behind.
func (r *Repository) findDefaultBranch(ctx context.Context) (branch string, tips []ID) {
	remote, _ := strings.CutPrefix(r.readRef(ctx, "refs/remotes/origin/HEAD"), "ref: refs/remotes/origin/")
	for _, branch := range []string{remote, r.defaultBranch, "main", "master", "trunk", "develop"} {
		tips = r.resolveRefs(ctx, "refs/heads/"+branch, "refs/remotes/origin/"+branch, "refs/remotes/upstream/"+branch)
		if tips != nil {
			return branch, tips
		}
	}
	return "", nil
}

// ResolveRevision resolves a branch, tag, HEAD or ID prefix, with optional suffixes such as ~2 and ^. The result
// must be HEAD or one of its ancestors.
func (r *Repository) ResolveRevision(ctx context.Context, revision string) (ID, error) {
	head := r.resolveHead(ctx)
	if head == "" {
		return "", cmp.Or(r.refErr, ctx.Err(), ErrUnknownRevision)
	}
	name := revision
	if i := strings.IndexAny(revision, "~^"); i >= 0 {
		name = revision[:i]
	}
	suffix, start := revision[len(name):], head
	if name != "HEAD" && name != "@" {
		start = r.resolveRefName(ctx, name)
	}
	// The default branch is public. The existence of any other branch must not leak, even through one of its
	// ancestors.
	if _, tips := r.findDefaultBranch(ctx); slices.Contains(tips, start) {
		start, suffix = r.applyAncestrySuffix(ctx, start, suffix), ""
	}
	// A nonexistent name causes the same traversal, so timing leaks nothing.
	const minPrefixLength = 4
	prefix := strings.ToLower(name)
	found, err := r.findAncestor(ctx, head, func(id ID) bool {
		return id == start || start == "" && len(prefix) >= minPrefixLength && strings.HasPrefix(id.String(), prefix)
	})
	if err != nil {
		return "", err
	}
	found = r.applyAncestrySuffix(ctx, found, suffix)
	if found == "" {
		return "", cmp.Or(r.refErr, ctx.Err(), ErrUnknownRevision)
	}
	return found, nil
}

// applyAncestrySuffix applies a suffix such as "~2^2" to the commit id. It returns "" if there is no such ancestor.
func (r *Repository) applyAncestrySuffix(ctx context.Context, id ID, suffix string) ID {
	suffix = strings.NewReplacer("^{commit}", "", "^{}", "").Replace(suffix)
	for suffix != "" && id != "" {
		operator, rest := suffix[0], strings.TrimLeft(suffix[1:], "0123456789")
		n, err := strconv.Atoi(cmp.Or(suffix[1:len(suffix)-len(rest)], "1"))
		suffix = rest
		switch {
		case err != nil || n > maxCommits || operator != '~' && operator != '^':
			return ""
		case operator == '~':
			for ; n > 0 && id != ""; n-- {
				id = r.getParent(ctx, id, 1)
			}
		case n > 0:
			id = r.getParent(ctx, id, n)
		}
	}
	return id
}

func (r *Repository) getParent(ctx context.Context, id ID, n int) ID {
	c, err := r.readCommit(ctx, id)
	if err != nil || n > len(c.parents) || len(r.commits) > 2*maxCommits {
		return ""
	}
	return c.parents[n-1]
}

// resolveRefName returns the commit of the tag or branch name, in git's order of precedence, or "".
func (r *Repository) resolveRefName(ctx context.Context, name string) ID {
	found := r.resolveRefs(ctx, name, "refs/"+name, "refs/tags/"+name, "refs/heads/"+name, "refs/remotes/"+name, "refs/remotes/"+name+"/HEAD")
	if found == nil {
		return ""
	}
	id := found[0]
	for range maxIndirections {
		o, err := r.readObject(ctx, id)
		if err != nil || o.objectType != typeTag {
			return id
		}
		line, _, _ := strings.Cut(string(o.data), "\n")
		id = r.parseID(strings.TrimPrefix(line, "object "))
	}
	return ""
}

// maxIndirections limits a chain of tags or symbolic refs.
const maxIndirections = 5

// resolveHead returns "" on an unborn branch.
func (r *Repository) resolveHead(ctx context.Context) ID {
	return r.resolveRefValue(ctx, r.readRef(ctx, "HEAD"))
}

// resolveRefs returns the object IDs of the named refs that exist.
func (r *Repository) resolveRefs(ctx context.Context, names ...string) (ids []ID) {
	for _, name := range names {
		if id := r.resolveRefValue(ctx, "ref: "+name); id != "" {
			ids = append(ids, id)
		}
	}
	return ids
}

// resolveRefValue follows symbolic refs from content to an object ID. It returns "" if there is none.
func (r *Repository) resolveRefValue(ctx context.Context, content string) ID {
	for range maxIndirections {
		name, isSymbolic := strings.CutPrefix(content, "ref: ")
		if !isSymbolic {
			return r.parseID(content)
		}
		if !strings.HasPrefix(name, "refs/") || !fs.ValidPath(name) || strings.ContainsAny(name, "\\: \n") {
			return ""
		}
		content = r.readRef(ctx, name)
	}
	return ""
}

// readRef returns the value of a ref, which is a hexadecimal ID or "ref: TARGET", or "" if the ref does not exist.
func (r *Repository) readRef(ctx context.Context, name string) string {
	stack, looseFile := r.sharedRefs, name
	if name == "HEAD" {
		stack, looseFile = r.worktreeRefs, filepath.Join(r.gitDir, name)
	}
	if stack != nil {
		value, err := stack.ReadRef(name)
		r.refErr = cmp.Or(r.refErr, err)
		return value
	}
	if value := r.readText(looseFile); value != "" {
		return value
	}
	return r.readPackedRef(ctx, name)
}

func (r *Repository) readPackedRef(ctx context.Context, name string) string {
	f, err := r.openFile("packed-refs")
	if err != nil {
		return ""
	}
	defer f.Close()
	for lines := bufio.NewScanner(f); lines.Scan() && ctx.Err() == nil; {
		if line := lines.Bytes(); len(line) > 2*r.idSize && string(line[2*r.idSize+1:]) == name {
			return string(line[:2*r.idSize])
		}
	}
	return ""
}
