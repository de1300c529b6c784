package gate

import (
	"context"
	"errors"
	"slices"

	"tessera/auth"
)

func (g *Gate) isRestricted() bool { return len(g.opts.Projects) > 0 }

// resolveServedProjects resolves Options.Projects, and registers new directories if Options.Token permits that.
// Under any other token it omits out-of-scope projects, so that the server starts and each call reports its own
// error.
func (g *Gate) resolveServedProjects(ctx context.Context) error {
	if !g.isRestricted() {
		return nil
	}
	session, err := g.auth.Tokens.GetCallerSession(ctx, g.opts.Token)
	if err != nil && toCallError(err).Code != Unauthenticated {
		return err
	}
	mayRegister := err == nil && session.Level == auth.Global
	resolver, err := g.auth.NewResolver(ctx, session)
	if err != nil {
		return err
	}
	for _, ref := range g.opts.Projects {
		if project, err := resolver.FindProjectRoot(ref); err == nil {
			g.servedIDs = append(g.servedIDs, project.ID)
			continue
		} else if !errors.Is(err, auth.ErrNotFound) {
			return err
		}
		if !mayRegister {
			g.opts.Logger.Warn("project omitted: it is outside the token's scope", "project", ref)
			continue
		}
		project, err := g.indexer.Register(ctx, ref, "")
		if err != nil {
			return err
		}
		for _, warning := range project.Warnings {
			g.opts.Logger.Warn(warning)
		}
		g.servedIDs = append(g.servedIDs, project.ID)
	}
	return nil
}

// intersect returns the IDs that are in both lists, in the order of ids.
func intersect(ids, others []int64) []int64 {
	return slices.DeleteFunc(slices.Clone(ids), func(id int64) bool { return !slices.Contains(others, id) })
}
