package console

import (
	"encoding/json"
	"net/http"
	"path/filepath"
	"slices"
	"strings"

	"tessera/auth"
	"tessera/internal/gitrepo"
	"tessera/internal/store/catalog"
	"tessera/schema/record"
	"tessera/search"
)

type projectsView struct {
	Projects              []project
	FileCount, TokenCount int
	Groups                []*group
}

// A group is a standalone project, or the projects of one repository: those of the main checkout, then those of
// linked worktrees.
type group struct {
	Repository          string
	Projects, Worktrees []project
}

type project struct {
	search.ProjectStatus
	IsWatched bool `json:"watching"`

	Collections []string
	// TokenCount is the number of active tokens that can read the project.
	TokenCount int
}

func (c *Console) loadProjects(r *http.Request, resolver *auth.Resolver) (any, error) {
	req := newRequest("status", struct{}{})
	req.DisableTruncation = true
	reply, err := c.gate.Call(r.Context(), c.gate.NewConsoleConn(viewTransport), req)
	if err != nil {
		return nil, err
	}
	var view projectsView
	if err := json.Unmarshal([]byte(reply.Text), &view); err != nil {
		return nil, err
	}
	tokens, err := c.listActiveTokens(r.Context(), resolver)
	view.TokenCount = len(tokens)
	for i := range view.Projects {
		p := &view.Projects[i]
		view.FileCount += p.Files
		for _, t := range tokens {
			if slices.Contains(t.ReadableProjectIDs, p.ID) {
				p.TokenCount++
			}
		}
		for _, collection := range resolver.Collections {
			if slices.Contains(collection.ProjectIDs, p.ID) {
				p.Collections = append(p.Collections, collection.Name)
			}
		}
	}
	view.Groups = groupByRepository(view.Projects, resolver.Projects)
	return view, err
}

func groupByRepository(projects []project, rows []record.Project) (groups []*group) {
	checkouts := map[int64]record.Checkout{}
	for _, row := range rows {
		if !row.OnOtherHost {
			checkouts[row.ID] = row.Checkout
		}
	}
	byRepository := map[string]*group{}
	for _, p := range projects {
		checkout := checkouts[p.ID]
		if repo := gitrepo.Find(p.Path); checkout.Repository != "" && repo != nil && repo.CommonDir == checkout.Repository && p.State != string(record.Missing) {
			p.Branch = repo.ReadBranch()
		}
		g := byRepository[checkout.Repository]
		if g == nil || checkout.Repository == "" {
			g = &group{Repository: strings.TrimSuffix(checkout.Repository, string(filepath.Separator)+".git")}
			byRepository[checkout.Repository], groups = g, append(groups, g)
		}
		if checkout.Worktree == "" {
			g.Projects = append(g.Projects, p)
		} else {
			g.Worktrees = append(g.Worktrees, p)
		}
	}
	return groups
}

// CountSkipped returns the number of skipped files for all reasons.
func (p project) CountSkipped() (n int) {
	for _, skipped := range p.Skipped {
		n += skipped
	}
	return n
}

// CountUnlisted returns the number of files that were skipped for reason and are not listed.
func (p project) CountUnlisted(reason string) int {
	return p.Skipped[reason] - len(p.SkippedFiles[reason])
}

// DescribeReason returns the explanation of a skip reason.
func (project) DescribeReason(reason string) string {
	return map[string]string{
		catalog.Ignored:         "An ignore rule or a default excludes it.",
		catalog.Security:        "Its name suggests credentials. It is never read, and never named to an agent.",
		catalog.Link:            "A symlink. A target inside the project is indexed under its own path.",
		catalog.Special:         "A pipe, socket or device.",
		catalog.TooLarge:        "Over the size limit, TESSERA_MAX_FILE_BYTES.",
		catalog.Binary:          "A binary file.",
		catalog.Unreadable:      "Tessera could not read it.",
		catalog.SyntaxError:     "Searchable, but some of its symbols may be missing.",
		catalog.ParseTimeout:    "Searchable, but too slow to parse for all of its symbols.",
		catalog.InvalidEncoding: "Searchable, but it has invalid bytes. Name its encoding with tessera config set encoding.",
	}[reason]
}
