package main

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"
	"slices"
	"strings"

	"tessera/auth"
	"tessera/cmd/tessera/internal/worktree"
	"tessera/indexer"
	"tessera/internal/gitrepo"
	"tessera/internal/util/pathutil"
	"tessera/internal/workdir"
	"tessera/mcpserver"
	"tessera/schema/record"
)

const worktreeAction = "worktree add"

// enterWorktree checks out and indexes opts.branch of the first project in opts, or of the working directory, and
// substitutes it in opts. It returns the directory in which to start the command.
func (a *app) enterWorktree(ctx context.Context, opts *runOptions) (string, error) {
	r, err := a.newIssuerResolver(ctx, a.getCommandName())
	if err != nil {
		return "", err
	}
	ref, otherRefs := ".", []string(nil)
	if len(opts.projects) > 0 {
		ref, otherRefs = opts.projects[0], opts.projects[1:]
	}
	if len(otherRefs) > 0 && (len(opts.collections) > 0 || opts.isGlobal) {
		return "", a.newUsageError("with --collection or --global, --project only selects the repository of --worktree; pass at most one")
	}
	source, err := r.resolveDirectory(ref)
	if err != nil {
		return "", err
	}
	dir, err := a.ensureWorktree(ctx, r, source, opts.branch)
	if err != nil {
		return "", err
	}
	p, err := a.ensureWorktreeProject(ctx, r, dir, opts.branch)
	if err == nil && len(opts.collections) > 0 && len(opts.projects) > 0 && dir != p.Path {
		return "", a.newUsageError("--project %s is a subdirectory, but a collection token covers the whole worktree; pass the project's root, and restrict the token with --path", ref)
	}
	opts.projects, opts.worktreeID = otherRefs, p.ID
	if len(opts.collections) == 0 && !opts.isGlobal {
		opts.projects = append([]string{dir}, otherRefs...)
	}
	return dir, err
}

// ensureWorktree returns the directory that corresponds to source in the worktree of branch.
func (a *app) ensureWorktree(ctx context.Context, r resolver, source, branch string) (string, error) {
	repo, isDelegate := gitrepo.Find(source), r.Caller.Level != auth.Global
	// A repository below a project's root has other relative paths, so the delegate's globs would not apply to it.
	if p, _, found := r.findEnclosingProject(source); isDelegate && (!found || repo != nil && !pathutil.Contains(repo.TopLevelDir, p.Path)) {
		err := a.authorize(ctx, worktreeAction, auditFields{"repository": source, "branch": branch})
		return "", fmt.Errorf("%w\nA delegate can create worktrees only of its own projects; pass one with --project", cmp.Or(err, auth.ErrInsufficientScope))
	}
	if repo == nil {
		return "", fmt.Errorf("%s is not in a git repository; pass one with --project, or omit --worktree", source)
	}
	fields := auditFields{"repository": repo.TopLevelDir, "branch": branch}
	if err := a.server.AuthorizeIssuer(ctx, mcpserver.Request{Tool: worktreeAction, Arguments: fields.encode(), Client: clientName}); err != nil {
		return "", err
	}
	rel, _ := pathutil.RelativeTo(repo.TopLevelDir, source)
	w, err := worktree.Ensure(ctx, repo, branch, func(existingDir string) error {
		if _, _, found := r.findEnclosingProject(filepath.Join(existingDir, rel)); !isDelegate || existingDir != "" && found {
			return nil
		}
		err := cmp.Or(a.authorize(ctx, worktreeAction, fields), auth.ErrInsufficientScope)
		return fmt.Errorf("%w\nBranch %s exists, and its worktree is not in this delegate's scope; choose a new branch name", err, branch)
	})
	if err != nil {
		return "", err
	}
	if w.Created {
		a.printStatus("Created the worktree %s. It remains until you run `git worktree remove` on it.", w.Dir)
	}
	for _, skipped := range w.Skipped {
		a.printStatus("warning: %s was not run, since a repository can configure any command. Run it in the worktree if you trust it.", skipped)
	}
	if err := worktree.CheckExclusions(repo, w.Dir); err != nil {
		return "", err
	}
	dir, err := auth.ValidatePath(w.Dir, filepath.FromSlash(rel)) // rel may be a symbolic link on branch
	if err != nil || !isDirectory(dir) {
		return "", fmt.Errorf("branch %s has no directory %s; pass another with --project", branch, rel)
	}
	return dir, nil
}

// ensureWorktreeProject returns the project that contains dir, which is in the worktree of branch. It indexes a new
// one, and adds it to the scope of a delegate.
func (a *app) ensureWorktreeProject(ctx context.Context, r resolver, dir, branch string) (record.Project, error) {
	workDir := workdir.New(dir)
	if p, _, found := workDir.FindProject(r.Projects); found {
		return p, nil
	}
	if workDir.Worktree == nil {
		return record.Project{}, fmt.Errorf("%s is no longer in a worktree; run `git worktree prune` and retry", dir)
	}
	allProjects, err := a.getStore().Catalog.ListProjects(ctx)
	if err != nil {
		return record.Project{}, err
	}
	root := workDir.FindRoot(r.Projects)
	name := chooseWorktreeName(workDir, root, branch, r.Projects, allProjects)
	if r.Caller.Level != auth.Global {
		// The indexer's warnings could name files outside the delegate's paths.
		p, _, err := indexer.New(a.dataDir, indexer.Options{}).Publish(ctx, root, name, indexer.UpdateOptions{})
		if err == nil {
			err = a.getStore().Catalog.AddTokenProject(ctx, append(r.Caller.DelegatorIDs, r.Caller.ID), p.ID)
		}
		return record.Project{ID: p.ID, Name: p.Name, Path: p.Path}, err
	}
	if err := a.authorize(ctx, "index", auditFields{"args": []string{root}}); err != nil {
		return record.Project{}, err
	}
	return a.addProject(ctx, root, name)
}

// maxWorktreeNameLength leaves room for a numeric suffix within the limit on project names.
const maxWorktreeNameLength = 190

// chooseWorktreeName returns PROJECT@BRANCH for the project at root, with a numeric suffix if that name is taken.
func chooseWorktreeName(workDir workdir.Dir, root, branch string, visibleProjects, allProjects []record.Project) string {
	base := strings.TrimSuffix(filepath.Base(strings.TrimSuffix(workDir.Worktree.CommonDir, string(filepath.Separator)+".git")), ".git")
	rel, _ := pathutil.RelativeTo(workDir.Worktree.TopLevelDir, root)
	sameRoots := slices.DeleteFunc(slices.Clone(visibleProjects), func(p record.Project) bool {
		repo := gitrepo.Find(p.Path)
		return repo == nil || filepath.Join(repo.TopLevelDir, rel) != p.Path
	})
	if sibling, found := workDir.FindSibling(sameRoots); found {
		base, _, _ = strings.Cut(sibling.Name, "@")
	}
	prefix := base + "@" + strings.ReplaceAll(branch, "/", "-")
	prefix = strings.ToValidUTF8(prefix[:min(len(prefix), maxWorktreeNameLength)], "")
	name := prefix
	isTaken := func(p record.Project) bool { return p.Name == name && (p.OnOtherHost || p.Path != root) }
	for suffix := 2; slices.ContainsFunc(allProjects, isTaken); suffix++ {
		name = fmt.Sprintf("%s-%d", prefix, suffix)
	}
	return name
}
