package gate

import (
	"context"

	"tessera/indexer"
	"tessera/internal/guide"
)

// FormatInstructions returns the guide to the tools that conn can call.
func (g *Gate) FormatInstructions(ctx context.Context, conn *Conn) string {
	var names []string
	for _, t := range g.ListTools(ctx, conn, false) {
		names = append(names, t.Name)
	}
	return guide.Format(names, g.getFreshness(ctx, conn))
}

// getFreshness returns whether the projects that conn can read reflect its client's edits.
func (g *Gate) getFreshness(ctx context.Context, conn *Conn) guide.Freshness {
	if conn.origin == networkOrigin {
		return guide.Gateway
	}
	if g.opts.Freshness == indexer.Manual {
		return guide.Snapshot
	}
	session, err := g.authenticate(ctx, conn, conn.Token())
	if err != nil {
		return guide.Unknown
	}
	projects, err := g.auth.ListProjects(ctx, session)
	if _, _, isCovered := g.workDir.FindProject(projects); err != nil || len(projects) == 0 || g.workDir.Worktree != nil && !isCovered {
		return guide.Unknown // in an uncovered worktree, each reply has a note
	}
	localCount := 0
	for _, p := range projects {
		if !p.OnOtherHost {
			localCount++
		}
	}
	switch localCount {
	case 0:
		return guide.Snapshot
	case len(projects):
		return guide.Live
	}
	return guide.PartlyLive
}
