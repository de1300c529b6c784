package doctor

import (
	"context"
	"fmt"

	"tessera/internal/render"
	"tessera/internal/util/pathutil"
	"tessera/internal/workdir"
)

// checkWorktree returns a finding only if the working directory is in a linked worktree.
func (d Doctor) checkWorktree(ctx context.Context) []Finding {
	const check = "worktree"
	path, _ := pathutil.Resolve(".")
	workDir := workdir.New(path)
	projects, err := d.getCatalog().ListProjects(ctx)
	if workDir.Worktree == nil || err != nil { // another check has reported the error
		return nil
	}
	if p, _, found := workDir.FindProject(projects); found {
		return []Finding{newOKFinding(check, "this directory is in a git worktree, which is project %s", p.Name)}
	}
	detail := "this directory is in a git worktree that is not indexed"
	if sibling, found := workDir.FindSibling(projects); found {
		detail += fmt.Sprintf(", so a token for project %s does not see its edits", sibling.Name)
	}
	root := render.QuoteShell(workDir.FindRoot(projects))
	return []Finding{{check, Warning, detail, "Run `tessera index " + root + "`, or start the agent with `tessera run --project " + root + "`."}}
}
