// Package checkout determines which projects are checkouts of the same git repository.
//
// Anyone with write access to a directory can make it claim any repository. This is harmless: a project shares a
// stored file only if it has the same path and content.
package checkout

import (
	"context"
	"crypto/sha256"
	"encoding/hex"
	"net/url"
	"path/filepath"
	"slices"
	"strings"

	"tessera/internal/gitrepo"
	"tessera/internal/gitrepo/history"
	"tessera/internal/util/pathutil"
	"tessera/schema/record"
)

// Identify returns the identity of the checkout at the canonical path dir. It is zero outside git, or if the
// repository does not list dir as a worktree.
func Identify(dir string) record.Checkout {
	repo := gitrepo.Find(dir)
	if repo == nil || repo.VerifyWorktree() != nil {
		return record.Checkout{}
	}
	subdir, _ := filepath.Rel(repo.TopLevelDir, dir) // both are absolute
	c := record.Checkout{Repository: repo.CommonDir, Origin: computeOriginID(resolveOrigin(repo.CommonDir), filepath.ToSlash(subdir))}
	c.CreatedAt = gitrepo.ReadCreationTime(repo.GitDir)
	if repo.IsLinked {
		c.Worktree = repo.GitDir
	}
	return c
}

// IdentifyURL returns the identity of a project that consists of the whole repository at the URL remote.
func IdentifyURL(remote string) record.Checkout {
	address, ok := parseNetworkAddress(remote)
	if !ok {
		address = resolveOrigin(findCommonDir(strings.TrimPrefix(remote, "file://")))
	}
	return record.Checkout{Origin: computeOriginID(address, ".")}
}

// localOriginPrefix marks the ID of an origin that is a local path, which is meaningless on other hosts.
const localOriginPrefix = "local-"

// computeOriginID identifies subdir of a repository. Projects in different subdirectories have no paths in common.
func computeOriginID(origin, subdir string) string {
	digest := sha256.Sum256([]byte(origin + "\n" + subdir)) // hashed because a URL may contain a password
	if filepath.IsAbs(origin) {
		return localOriginPrefix + hex.EncodeToString(digest[:16])
	}
	return hex.EncodeToString(digest[:16])
}

// ReadHeadCommit returns the ID of the commit that is checked out in dir, or "".
func ReadHeadCommit(ctx context.Context, dir string) string {
	repo := gitrepo.Find(dir)
	if repo == nil {
		return ""
	}
	repoHistory, err := history.Open(repo)
	if err != nil {
		return ""
	}
	defer repoHistory.Close()
	id, _ := repoHistory.ResolveRevision(ctx, "HEAD") // there may be no commit yet
	return id.String()
}

// RefreshIdentity recomputes the identity of p. While git removes a worktree, its directory appears to be in no
// repository or in an enclosing one, so p retains its worktree identity until the directory is deleted.
func RefreshIdentity(p record.Project) record.Checkout {
	current := Identify(p.Path)
	if p.Worktree != "" && (current == record.Checkout{} || gitrepo.FindAt(p.Path) == nil) {
		return p.Checkout
	}
	// A clone that is being replaced briefly has no remote. IsOtherRepository needs the previous origin.
	if hasNetworkOrigin(p.Checkout) && !hasNetworkOrigin(current) && current.CreatedAt != p.CreatedAt {
		current.Origin, current.CreatedAt = p.Origin, p.CreatedAt
	}
	return current
}

// resolveOrigin follows a chain of local remotes to a network address, or to a repository without a remote.
func resolveOrigin(commonDir string) string {
	var visited []string
	for !slices.Contains(visited, commonDir) {
		visited = append(visited, commonDir)
		remote := readRemoteURL(commonDir)
		if remote == "" {
			return commonDir
		}
		if address, ok := parseNetworkAddress(remote); ok {
			return address
		}
		dir := strings.TrimPrefix(remote, "file://")
		if !filepath.IsAbs(dir) {
			dir = filepath.Join(strings.TrimSuffix(commonDir, ".git"), dir)
		}
		commonDir = findCommonDir(dir)
	}
	return slices.Min(visited[slices.Index(visited, commonDir):]) // the remotes form a cycle
}

func findCommonDir(dir string) string {
	dir, _ = pathutil.Resolve(dir) // a deleted directory still identifies the origin
	if repo := gitrepo.FindAt(dir); repo != nil {
		return repo.CommonDir
	}
	return dir
}

// readRemoteURL returns the URL of the remote "origin", or else of the first remote.
func readRemoteURL(commonDir string) (firstURL string) {
	config, _ := gitrepo.ReadFile(filepath.Join(commonDir, "config")) // an unreadable file counts as empty
	for s := range gitrepo.ParseConfig(string(config)) {
		switch {
		case s.Section != "remote" || s.Key != "url":
		case s.Subsection == "origin":
			return s.Value
		case firstURL == "":
			firstURL = s.Value
		}
	}
	return firstURL
}

// parseNetworkAddress normalizes the HTTPS, SSH and scp-style URLs of a repository to host/path.
func parseNetworkAddress(remote string) (address string, ok bool) {
	host, path, ok := strings.Cut(remote, ":")
	if u, err := url.Parse(remote); err == nil && u.Host != "" {
		host, path = u.Hostname(), u.Path
	} else if !ok || host == "file" || filepath.IsAbs(remote) || strings.Contains(host, "/") {
		return "", false
	}
	host = host[strings.LastIndex(host, "@")+1:]
	return strings.ToLower(host + "/" + strings.TrimSuffix(strings.Trim(path, "/"), ".git")), true
}
