package main

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"

	"tessera/auth"
	"tessera/internal/settings"
	"tessera/internal/util/pathutil"
	"tessera/internal/workdir"
	"tessera/schema/record"
)

// A resolver maps command-line references to the caller's projects, and audits references outside its scope.
type resolver struct {
	*auth.Resolver
	auditUnknown func(ref string)
}

// newResolver returns the caller's resolver. If the caller is below minLevel, the gate denies and audits action.
func (a *app) newResolver(ctx context.Context, action string, minLevel auth.Level) (r resolver, err error) {
	caller, err := a.authenticate(ctx, action, minLevel)
	if err != nil {
		return r, err
	}
	r.auditUnknown = func(ref string) {
		if caller.Level != auth.Global {
			_ = a.authorize(ctx, action, auditFields{"project": ref}) // always denied; the caller learns only that ref is unknown
		}
	}
	if r.Resolver, err = a.auth.NewResolver(ctx, caller); err != nil {
		return r, err
	}
	removedCount, err := a.newIndexer().RemoveReplaced(ctx, r.Projects)
	if err == nil && removedCount > 0 {
		r.Resolver, err = a.auth.NewResolver(ctx, caller)
	}
	return r, err
}

// newAdminResolver calls newResolver for a command that requires the owner or a global token.
func (a *app) newAdminResolver(ctx context.Context) (resolver, error) {
	return a.newResolver(ctx, a.getCommandName(), auth.Global)
}

// newIssuerResolver calls newResolver for an action that a delegate may also perform.
func (a *app) newIssuerResolver(ctx context.Context, action string) (resolver, error) {
	if a.isDelegate(ctx) {
		return a.newResolver(ctx, action, auth.Project)
	}
	return a.newResolver(ctx, action, auth.Global)
}

func (r resolver) resolveProject(ref string) (record.Project, error) {
	p, err := r.FindLocalProject(ref)
	if errors.Is(err, auth.ErrNotFound) {
		r.auditUnknown(ref)
	}
	return p, err
}

func (r resolver) resolveProjectIDs(refs []string) (ids []int64, err error) {
	for _, ref := range refs {
		p, err := r.resolveProject(ref)
		if err != nil {
			return nil, err
		}
		ids = append(ids, p.ID)
	}
	return ids, nil
}

// resolveDirectory returns the resolved path of the project or directory that ref identifies.
func (r resolver) resolveDirectory(ref string) (string, error) {
	p, err := r.FindProjectRoot(ref)
	switch isUnknown := errors.Is(err, auth.ErrNotFound); {
	case isUnknown && isDirectory(ref):
		return pathutil.Resolve(ref)
	case isUnknown:
		r.auditUnknown(ref)
	case p.OnOtherHost:
		return "", newNoCheckoutError(p)
	}
	return p.Path, err
}

func newNoCheckoutError(p record.Project) error {
	return fmt.Errorf("this host has no checkout of project %s, whose source is %s; pass a local directory", p.Name, p.FormatSource())
}

// findEnclosingProject returns the innermost project that contains a resolved path, and the path relative to it.
func (r resolver) findEnclosingProject(path string) (_ record.Project, rel string, found bool) {
	return workdir.New(path).FindProject(r.Projects)
}

// findProjectLexically is findEnclosingProject for an unresolved path. It follows symbolic links only
// outside projects, since a lookup inside one would reveal to a scoped caller which files exist.
func (r resolver) findProjectLexically(ref string) (p record.Project, rel string, found bool) {
	abs, err := filepath.Abs(ref)
	if err != nil {
		return p, "", false
	}
	var components []string
	for ; filepath.Dir(abs) != abs; abs = filepath.Dir(abs) {
		components = append(components, filepath.Base(abs))
	}
	for _, component := range slices.Backward(components) {
		_, _, isInside := r.findEnclosingProject(abs)
		abs = filepath.Join(abs, component)
		if !isInside {
			abs, _ = pathutil.Resolve(abs) // a missing path is left unresolved
		}
	}
	return r.findEnclosingProject(abs)
}

// ensureProject returns the project that contains a resolved path, and the path relative to it. If there is none and
// the caller is authorized, it indexes the directory or its enclosing worktree. ref is the name of path in errors.
func (a *app) ensureProject(ctx context.Context, r resolver, path, ref string) (p record.Project, rel string, err error) {
	dir := workdir.New(path)
	if p, rel, found := dir.FindProject(r.Projects); found {
		return p, rel, nil
	}
	root := dir.FindRoot(r.Projects)
	if err := a.authorize(ctx, "index", auditFields{"args": []string{root}}); err != nil {
		return p, "", fmt.Errorf("%w\n%s is in none of this token's projects, and only the owner or a global token can add one", err, ref)
	}
	if !isDirectory(root) {
		return p, "", fmt.Errorf("%s is in no project; run `tessera index` on its project directory first", ref)
	}
	if !a.getStore().AllowsImplicitWrites() {
		return p, "", fmt.Errorf("%s is in no project of this host; pass a project, or publish the directory to the team with `tessera index`", ref)
	}
	if p, err = a.addProject(ctx, root, ""); err != nil {
		return p, "", err
	}
	r.Projects = append(r.Projects, p)
	rel, _ = pathutil.RelativeTo(p.Path, path)
	return p, rel, nil
}

// addProject indexes the directory root as name, or under its default name. The caller must already be authorized.
func (a *app) addProject(ctx context.Context, root, name string) (record.Project, error) {
	// Without the owner's git variables, the next process would index the files that they exclude.
	if _, err := a.environment.Store(ctx, a.getStore(), settings.StoreGit); err != nil {
		return record.Project{}, err
	}
	result, err := a.indexDirectory(ctx, root, indexOptions{name: name})
	if err != nil {
		return record.Project{}, err
	}
	a.printStatus("%s", result)
	return record.Project{ID: result.ID, Name: result.Name, Path: result.Path}, nil
}

func isFile(path string) bool {
	info, err := os.Stat(path)
	return err == nil && !info.IsDir()
}

func isDirectory(path string) bool {
	info, err := os.Stat(path)
	return err == nil && info.IsDir()
}
