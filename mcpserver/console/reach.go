package console

import (
	"context"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"tessera/auth"
	"tessera/internal/glob"
	"tessera/schema/record"
	"tessera/search"
)

// A reachView compares the files that an agent received with those that its tokens allow.
type reachView struct {
	AgentID string
	Tokens  []token
	// Projects contains the root directory of each project.
	Projects []*directory
	Notes    []string
}

// A directory is a node of the reach tree. Its counts include its subdirectories.
type directory struct {
	Name                        string
	AllowedCount, ReceivedCount int
	// Files contains the received files that are directly in the directory.
	Files    []receivedFile
	children map[string]*directory
}

type receivedFile struct {
	record.FileSummary
	Name, CallsURL string
	// IsAllowed is false if the file is no longer indexed, or in the scope of no current token.
	IsAllowed bool
}

// ListChildren returns the subdirectories, by name.
func (d *directory) ListChildren() []*directory {
	return slices.SortedFunc(maps.Values(d.children), func(a, b *directory) int { return strings.Compare(a.Name, b.Name) })
}

// visitAncestors calls visit for d and each directory on the way to path, which it creates as needed. It returns the
// last of them, and the base name of path.
func (d *directory) visitAncestors(path string, visit func(*directory)) (parent *directory, name string) {
	visit(d)
	name, rest, isNested := strings.Cut(path, "/")
	if !isNested {
		return d, name
	}
	if d.children[name] == nil {
		d.children[name] = &directory{Name: name + "/", children: map[string]*directory{}}
	}
	return d.children[name].visitAncestors(rest, visit)
}

func (c *Console) loadReach(r *http.Request, resolver *auth.Resolver) (any, error) {
	ctx, view := r.Context(), reachView{AgentID: r.URL.Query().Get("agent")}
	if view.AgentID == "" {
		return nil, errBadForm
	}
	tokens, err := c.listActiveTokens(ctx, resolver)
	if err != nil {
		return nil, err
	}
	view.Tokens = slices.DeleteFunc(tokens, func(t token) bool { return t.AgentID != view.AgentID })
	allowed, err := c.listAllowedFiles(ctx, view.Tokens)
	if err != nil {
		return nil, err
	}
	filter := record.AuditFilter{AgentID: view.AgentID}
	received, err := c.auth.Audit.SummarizeFiles(ctx, filter)
	if err != nil {
		return nil, err
	}
	view.buildTree(allowed, received)
	view.Notes, err = c.auth.Audit.ListFileQueryNotes(ctx, filter)
	return view, err
}

// listAllowedFiles returns the indexed files that are in the scope of any of tokens.
func (c *Console) listAllowedFiles(ctx context.Context, tokens []token) (files []search.File, err error) {
	globsByProject := map[int64][]glob.Glob{}
	for _, t := range tokens {
		paths := t.Paths
		if len(paths) == 0 {
			paths = []string{"**"}
		}
		for _, path := range paths {
			g, _ := glob.NewScope(path) // an invalid glob matches only literally, as in a view
			for _, id := range t.ReadableProjectIDs {
				globsByProject[id] = append(globsByProject[id], g)
			}
		}
	}
	if len(globsByProject) == 0 {
		return nil, nil
	}
	err = c.gate.ReadAsOperator(ctx, viewTransport, newRequest("console allowed files", struct{}{}), slices.Sorted(maps.Keys(globsByProject)),
		func(ctx context.Context, view *search.View) error {
			page, err := view.FindFiles(ctx, search.FilesQuery{Limit: -1})
			files = page.Results
			return err
		})
	return slices.DeleteFunc(files, func(f search.File) bool {
		return !slices.ContainsFunc(globsByProject[f.ProjectID], func(g glob.Glob) bool { return g.MatchFromRoot(f.FilePath) })
	}), err
}

func (v *reachView) buildTree(allowed []search.File, received []record.FileSummary) {
	roots := map[int64]*directory{}
	getRoot := func(id int64, name string) *directory {
		if roots[id] == nil {
			roots[id] = &directory{Name: name, children: map[string]*directory{}}
			v.Projects = append(v.Projects, roots[id])
		}
		return roots[id]
	}
	isAllowed := make(map[search.Location]bool, len(allowed))
	for _, f := range allowed {
		getRoot(f.ProjectID, f.ProjectName).visitAncestors(f.FilePath, func(d *directory) { d.AllowedCount++ })
		isAllowed[search.Location{ProjectID: f.ProjectID, FilePath: f.FilePath}] = true
	}
	for _, f := range received {
		if strings.HasSuffix(f.Path, "/") {
			continue // a directory's name
		}
		parent, name := getRoot(f.ProjectID, f.ProjectName).visitAncestors(f.Path, func(d *directory) { d.ReceivedCount++ })
		parent.Files = append(parent.Files, receivedFile{
			FileSummary: f, Name: name, CallsURL: buildCallsURL(v.AgentID, f.DisclosedFile),
			IsAllowed: isAllowed[search.Location{ProjectID: f.ProjectID, FilePath: f.Path}],
		})
	}
}

// buildCallsURL returns the URL of the calls that returned file to agentID, or to any agent if that is "".
func buildCallsURL(agentID string, file record.DisclosedFile) string {
	return "audit?" + url.Values{
		"agent": {agentID}, "file": {"./" + file.Path}, "project": {strconv.FormatInt(file.ProjectID, 10)}, "since": {"all"},
	}.Encode()
}
