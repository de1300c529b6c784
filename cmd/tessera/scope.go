package main

import (
	"context"
	"errors"
	"fmt"
	"path"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"tessera/auth"
	"tessera/internal/toolapi"
	"tessera/mcpserver"
	"tessera/schema/record"
)

// scopeOptions specifies what a token or grant may access.
type scopeOptions struct {
	projects, collections, paths, tools []string
	isGlobal, isDelegate                bool
}

func (o *scopeOptions) addFlags(flags *pflag.FlagSet) {
	flags.StringArrayVar(&o.projects, "project", nil, "grant this `project`, by id or name, or any directory (repeatable)")
	flags.StringArrayVar(&o.collections, "collection", nil, "grant this `collection`, by id or name (repeatable)")
	flags.BoolVar(&o.isGlobal, "global", false, "grant all projects, and administration")
	flags.StringArrayVar(&o.paths, "path", nil, "only files that match this `glob` from the project root; [brackets] in names are literal (repeatable)")
	flags.StringSliceVar(&o.tools, "tool", nil, "only this `tool` (repeatable)")
	flags.BoolVar(&o.isDelegate, "delegate", false, "allow issuing and revoking tokens within this scope")
}

func (o *scopeOptions) getLevel() (auth.Level, error) {
	switch hasProjects, hasCollections := len(o.projects) > 0, len(o.collections) > 0; {
	case hasProjects && !hasCollections && !o.isGlobal:
		return auth.Project, nil
	case hasCollections && !hasProjects && !o.isGlobal:
		return auth.Collection, nil
	case o.isGlobal && !hasProjects && !hasCollections:
		return auth.Global, nil
	}
	return "", errors.New("pass exactly one of --project, --collection and --global")
}

// tokenOptions specifies a token to issue.
type tokenOptions struct {
	scopeOptions
	agent string
	ttl   time.Duration
	// worktreeID is a project that a collection token covers in addition to its collections, or 0.
	worktreeID int64
}

func (o *tokenOptions) addTokenFlags(flags *pflag.FlagSet, defaultTTL time.Duration, ttlUsage string) {
	o.addFlags(flags)
	o.ttl = defaultTTL
	flags.StringVar(&o.agent, "agent", "", "the agent's `name` in the audit log")
	addDurationFlag(flags, &o.ttl, "ttl", ttlUsage)
}

// resolveGrant resolves the project and collection references in opts.
func (a *app) resolveGrant(ctx context.Context, r resolver, opts tokenOptions) (g auth.Grant, err error) {
	g = auth.Grant{AgentID: opts.agent, TTL: opts.ttl, Scope: auth.Scope{Paths: opts.paths, Tools: opts.tools, Delegate: opts.isDelegate}}
	if g.Scope.Level, err = opts.getLevel(); err != nil {
		return g, err
	}
	if g.TTL > auth.MaxTTL {
		return g, errors.New("--ttl must be at most a year (365d)")
	}
	for _, ref := range opts.collections {
		c, err := r.FindCollection(ref)
		if err != nil {
			return g, err
		}
		g.Scope.CollectionIDs = append(g.Scope.CollectionIDs, c.ID)
	}
	if g.Scope.Level == auth.Project {
		err = a.restrictScope(ctx, r, &g.Scope, opts.projects)
	} else if g.Scope.Level == auth.Collection && opts.worktreeID != 0 {
		g.Scope.ProjectIDs = []int64{opts.worktreeID}
	}
	return g, err
}

// resolveAdminGrant is resolveGrant for a command that stores the grant itself, so no tool validates it.
func (a *app) resolveAdminGrant(ctx context.Context, opts tokenOptions) (r resolver, g auth.Grant, err error) {
	if r, err = a.newAdminResolver(ctx); err == nil {
		g, err = a.resolveGrant(ctx, r, opts)
	}
	if err == nil {
		err = g.Scope.CheckTools(listToolNames(func(t mcpserver.Tool) bool { return t.IsGrantable }))
	}
	return r, g, err
}

func listToolNames(filter func(mcpserver.Tool) bool) (names []string) {
	for _, t := range mcpserver.ListTools() {
		if filter(t) {
			names = append(names, t.Name)
		}
	}
	return names
}

// restrictScope limits scope to the projects or directories in refs. The globs in scope.Paths are relative to those directories.
func (a *app) restrictScope(ctx context.Context, r resolver, scope *auth.Scope, refs []string) error {
	dirsByProject := map[int64][]string{}
	for _, ref := range refs {
		p, rel, err := a.resolveScopeRoot(ctx, r, ref)
		if err != nil {
			return err
		}
		if dirsByProject[p.ID] == nil {
			scope.ProjectIDs = append(scope.ProjectIDs, p.ID)
		}
		dirsByProject[p.ID] = slices.Compact(slices.Sorted(slices.Values(append(dirsByProject[p.ID], rel))))
	}
	commonDirs := dirsByProject[scope.ProjectIDs[0]]
	for _, dirs := range dirsByProject {
		if !slices.Equal(dirs, commonDirs) {
			return errors.New("a token has one list of paths for all its projects, so --project cannot select different subdirectories of each; create a token for each project")
		}
	}
	if slices.Contains(commonDirs, ".") {
		return nil
	}
	globs := scope.Paths
	if len(globs) == 0 {
		globs = []string{"**"}
	}
	scope.Paths = nil
	for _, dir := range commonDirs {
		for _, glob := range globs {
			if path.IsAbs(glob) || strings.HasPrefix(glob, "!") {
				return fmt.Errorf("--path %q is not relative to the directory %s; use a glob such as src/**", glob, dir)
			}
			scope.Paths = append(scope.Paths, globEscaper.Replace(dir)+"/"+glob)
		}
	}
	return nil
}

func (a *app) resolveScopeRoot(ctx context.Context, r resolver, ref string) (_ record.Project, rel string, _ error) {
	if p, err := r.FindProjectRoot(ref); err == nil && p.OnOtherHost {
		return p, ".", nil
	}
	dir, err := r.resolveDirectory(ref)
	if err != nil {
		return record.Project{}, "", err
	}
	return a.ensureProject(ctx, r, dir, ref)
}

// issueToken creates the token that opts specifies, and returns the tool's reply and its JSON.
func (a *app) issueToken(ctx context.Context, opts tokenOptions) (reply toolapi.TokenReply, text string, err error) {
	r, err := a.newIssuerResolver(ctx, toolapi.CreateScopeArgs{}.ToolName())
	if err != nil {
		return reply, "", err
	}
	g, err := a.resolveGrant(ctx, r, opts)
	if err != nil {
		return reply, "", err
	}
	reply, text, err = callTool[toolapi.TokenReply](ctx, a, toolapi.CreateScopeArgs{
		AgentID: g.AgentID, Level: toolapi.ScopeLevel(g.Scope.Level), TTLMinutes: new(g.TTL.Minutes()),
		ProjectIDs: g.Scope.ProjectIDs, CollectionIDs: g.Scope.CollectionIDs, Paths: g.Scope.Paths, Tools: g.Scope.Tools, Delegate: g.Scope.Delegate,
	})
	a.printLabeled("note", reply.Notes)
	return reply, text, err
}

// formatScope returns a one-line description of s.
func (r resolver) formatScope(s record.Scope) string {
	text := s.Level
	if names := append(r.GetProjectNames(s.ProjectIDs), r.GetCollectionNames(s.CollectionIDs)...); len(names) > 0 {
		text += " " + strings.Join(names, ", ")
	}
	if len(s.Paths) > 0 {
		text += fmt.Sprintf(" (paths %s)", strings.Join(s.Paths, ", "))
	}
	if len(s.Tools) > 0 {
		text += fmt.Sprintf(" (tools %s)", strings.Join(s.Tools, ", "))
	}
	if s.Delegate {
		text += " (delegate)"
	}
	return text
}
