package auth

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strconv"

	"tessera/internal/util/errkind"
	"tessera/internal/util/pathutil"
	"tessera/internal/workdir"
	"tessera/schema/record"
)

// A Resolver maps the names, IDs and paths in commands, forms and tool arguments to projects and
// collections. It contains only those in Caller's scope, so a forbidden name is reported as unknown.
type Resolver struct {
	Caller Session
	// Projects and Collections are sorted by ID.
	Projects    []record.Project
	Collections []record.Collection

	isTeam bool
}

// NewResolver loads the projects and collections that caller can read.
func (s *Service) NewResolver(ctx context.Context, caller Session) (*Resolver, error) {
	projects, err := s.ListProjects(ctx, caller)
	if err != nil {
		return nil, err
	}
	collections, err := s.Collections.List(ctx, caller.Scope)
	return &Resolver{caller, projects, collections, s.Tokens.isTeam}, err
}

// FindProject returns the project whose ID or name is ref. It does not access the file system, so it suits
// remote callers. The error is [ErrNotFound], or [ErrInvalid] if ref is one project's ID and another's name.
func (r *Resolver) FindProject(ref string) (record.Project, error) {
	var matches []record.Project
	for _, p := range r.Projects {
		if p.Name == ref || formatID(p.ID) == ref {
			matches = append(matches, p)
		}
	}
	switch len(matches) {
	case 0:
		return record.Project{}, errkind.Errorf(ErrNotFound, "no project has the name %.200q; status lists the projects", ref)
	case 1:
		return matches[0], nil
	}
	return record.Project{}, newInvalidError("project %q is ambiguous: it is the id of one project and the name of another; write %s for %s, or %s for %s",
		ref, formatOtherRef(matches[0], ref), matches[0].FormatSource(), formatOtherRef(matches[1], ref), matches[1].FormatSource())
}

// FindLocalProject is FindProject for a command line, where ref may also be the path of a project root.
// It returns [ErrInvalid] if ref is both a project's name or ID and a directory outside that project.
func (r *Resolver) FindLocalProject(ref string) (record.Project, error) {
	return r.findByNameOrPath(ref, false)
}

// FindProjectRoot is FindLocalProject for an argument that accepts any directory.
// A subdirectory that has its own project's name is therefore ambiguous too.
func (r *Resolver) FindProjectRoot(ref string) (record.Project, error) {
	return r.findByNameOrPath(ref, true)
}

func (r *Resolver) findByNameOrPath(ref string, acceptsSubdirectory bool) (record.Project, error) {
	path, _ := pathutil.Resolve(ref) // the root of a project may have been deleted
	named, err := r.FindProject(ref)
	if errors.Is(err, ErrNotFound) {
		if i := slices.IndexFunc(r.Projects, func(p record.Project) bool { return ref != "" && p.Path == path && !p.OnOtherHost }); i >= 0 {
			return r.Projects[i], nil
		}
		return named, errkind.Errorf(ErrNotFound, "no project has the id, name or path %q; `tessera status` lists the projects, and `tessera index PATH` adds one", ref)
	}
	if info, statErr := os.Stat(ref); err != nil || statErr != nil || !info.IsDir() {
		return named, err
	}
	enclosing, rel, isIndexed := workdir.New(path).FindProject(r.Projects)
	switch {
	case enclosing.ID == named.ID && (rel == "." || !acceptsSubdirectory):
	case r.Caller.Level != Global && (!isIndexed || !r.Caller.MayMatchPath(rel)): // an out-of-scope directory must not affect the result
	case r.isTeam && named.OnOtherHost && !isIndexed: // an unpublished checkout cannot be selected
	default:
		return record.Project{}, newInvalidError("project %q is ambiguous: it matches project %d (%s) and the directory %s; write %s for the project, or ./%s for the directory",
			ref, named.ID, named.FormatSource(), path, formatOtherRef(named, ref), ref)
	}
	return named, nil
}

// formatOtherRef returns the project's ID if ref is its name, and otherwise its name.
func formatOtherRef(p record.Project, ref string) string {
	if p.Name == ref {
		return formatID(p.ID)
	}
	return p.Name
}

func formatID(id int64) string { return strconv.FormatInt(id, 10) }

// FindCollection returns the collection whose ID or name is ref, or [ErrNotFound].
func (r *Resolver) FindCollection(ref string) (record.Collection, error) {
	if i := slices.IndexFunc(r.Collections, func(c record.Collection) bool { return c.Name == ref || formatID(c.ID) == ref }); i >= 0 {
		return r.Collections[i], nil
	}
	return record.Collection{}, errkind.Errorf(ErrNotFound, "no collection has the id or name %.200q; `tessera collection list` and list_collections_tool list the collections", ref)
}

// GetProject returns the project with the given ID, or a placeholder named "#ID" if there is none.
func (r *Resolver) GetProject(id int64) record.Project {
	if i := slices.IndexFunc(r.Projects, func(p record.Project) bool { return p.ID == id }); i >= 0 {
		return r.Projects[i]
	}
	return record.Project{ID: id, Name: fmt.Sprintf("#%d", id)}
}

// GetProjectNames returns the name that GetProject reports for each of ids.
func (r *Resolver) GetProjectNames(ids []int64) (names []string) {
	for _, id := range ids {
		names = append(names, r.GetProject(id).Name)
	}
	return names
}

// GetCollectionNames returns the name of each collection in ids, or "#ID" if there is none.
func (r *Resolver) GetCollectionNames(ids []int64) (names []string) {
	for _, id := range ids {
		collection, err := r.FindCollection(formatID(id))
		if err != nil {
			collection.Name = fmt.Sprintf("#%d", id)
		}
		names = append(names, collection.Name)
	}
	return names
}
