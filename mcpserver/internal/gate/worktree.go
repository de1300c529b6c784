package gate

import (
	"context"
	"fmt"
	"slices"

	"tessera/auth"
	"tessera/internal/render"
	"tessera/internal/util/pathutil"
	"tessera/internal/workdir"
	"tessera/schema/record"
)

// enterWorkDir records the server's working directory. If that is an unindexed worktree of an indexed repository, it
// registers the worktree. Only a server with global access does so, so no scope widens.
func (g *Gate) enterWorkDir(ctx context.Context, dir string) {
	if dir == "" {
		return
	}
	path, _ := pathutil.Resolve(dir) // a deleted directory is in no worktree
	g.workDir = workdir.New(path)
	if g.workDir.Worktree == nil || g.isRestricted() {
		return
	}
	session, err := g.auth.Tokens.GetCallerSession(ctx, g.opts.Token)
	if err != nil || session.Level != auth.Global {
		return
	}
	projects, err := g.auth.ListProjects(ctx, session)
	_, _, isIndexed := g.workDir.FindProject(projects)
	if _, hasSibling := g.workDir.FindSibling(projects); hasSibling && !isIndexed {
		_, err = g.indexer.Register(ctx, g.workDir.FindRoot(projects), "")
	}
	if err != nil {
		g.opts.Logger.Warn("this worktree is not indexed", "error", err)
	}
}

// noteOtherCheckout adds a note if the caller works in a worktree, but can read only another checkout of its
// repository.
func (c *Call) noteOtherCheckout(ctx context.Context) error {
	workDir := c.gate.workDir
	if workDir.Worktree == nil || c.conn.origin == networkOrigin {
		return nil
	}
	projects, err := c.Auth.ListProjects(ctx, c.Session)
	if _, _, isCovered := workDir.FindProject(projects); isCovered || err != nil {
		return err
	}
	sibling, found := workDir.FindSibling(slices.DeleteFunc(projects, func(p record.Project) bool { return !slices.Contains(c.Projects, p.ID) }))
	if !found {
		return nil
	}
	checkout := "the main checkout"
	if sibling.Worktree != "" {
		checkout = "another worktree"
	}
	c.AddNotes(fmt.Sprintf("You are in a git worktree that your scope does not cover. Results come from %s, project %q, and lack this worktree's edits. "+
		"`tessera run --project %s` gives a token for it.", checkout, sibling.Name, render.QuoteShell(workDir.Worktree.TopLevelDir)))
	return nil
}
