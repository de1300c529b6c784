package clone

import (
	"context"
	"errors"
	"fmt"
	"strings"
)

const branchPrefix = "refs/heads/"

// A Tip is the current commit of a remote branch. It is zero for an empty repository.
type Tip struct {
	// Branch is "" if the remote's HEAD is detached.
	Branch, Commit string
}

func (t Tip) formatRef() string {
	if t.Branch == "" {
		return "HEAD"
	}
	return branchPrefix + t.Branch
}

// FetchTip queries the remote for the tip of branch, or of its default branch if branch is "". lastBranch is the
// result of the previous query, if any. It needs no clone, and writes nothing.
func (g *Git) FetchTip(ctx context.Context, url, branch, lastBranch string) (Tip, error) {
	if branch != "" {
		refs, err := g.listRemoteRefs(ctx, "--heads", "--", url, branchPrefix+branch)
		if err == nil && refs[branchPrefix+branch] == "" {
			err = fmt.Errorf("the repository has no branch %q; push it, or name another with `tessera project add --branch`", branch)
		}
		return Tip{branch, refs[branchPrefix+branch]}, err
	}
	refs, err := g.listRemoteRefs(ctx, "--symref", "--", url, "HEAD")
	if err != nil {
		return Tip{}, err
	}
	if commit := refs["HEAD"]; commit != "" {
		return Tip{parseBranchRef(refs[symrefPrefix+"HEAD"]), commit}, nil
	}
	return g.fetchTipWithoutHead(ctx, url, lastBranch)
}

// fetchTipWithoutHead handles a remote whose HEAD names a nonexistent branch, as after a push of main to a
// repository that was created with master. A project never switches to another branch because its own was deleted.
func (g *Git) fetchTipWithoutHead(ctx context.Context, url, lastBranch string) (Tip, error) {
	refs, err := g.listRemoteRefs(ctx, "--heads", "--", url)
	if err != nil || len(refs) == 0 && lastBranch == "" {
		return Tip{}, err
	}
	for ref, commit := range refs {
		if name := parseBranchRef(ref); name != "" && (name == lastBranch || lastBranch == "" && (len(refs) == 1 || name == "main")) {
			return Tip{name, commit}, nil
		}
	}
	return Tip{}, errors.New("the repository's default branch does not exist; push it, or name another with `tessera project add --branch`")
}

// parseBranchRef returns the branch name in ref, or "" if it is invalid. The remote controls ref.
func parseBranchRef(ref string) string {
	if name, ok := strings.CutPrefix(ref, branchPrefix); ok && checkBranch(name) == nil {
		return name
	}
	return ""
}

// symrefPrefix marks a symbolic ref in the output of git ls-remote.
const symrefPrefix = "ref: "

// listRemoteRefs maps each ref to its commit, and symrefPrefix+NAME to the target of the symbolic ref NAME.
func (g *Git) listRemoteRefs(ctx context.Context, args ...string) (map[string]string, error) {
	out, err := g.readOutput(ctx, command{args: append([]string{"ls-remote"}, args...)})
	refs := map[string]string{}
	for line := range strings.Lines(out) {
		value, ref, _ := strings.Cut(strings.TrimSpace(line), "\t")
		if target, ok := strings.CutPrefix(value, symrefPrefix); ok {
			ref, value = symrefPrefix+ref, target
		}
		refs[ref] = value
	}
	return refs, err
}
