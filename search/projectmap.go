package search

import (
	"context"
	"slices"

	"tessera/internal/store/shard"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph"
	"tessera/search/internal/omission"
)

// A CrossRefsQuery selects the uses of a name that cross from one project of the view to another. Its default limit
// is 50.
type CrossRefsQuery struct {
	Filter
	// Name may be qualified, as in Server.Close.
	Name string
	// ProjectIDs, if not empty, selects the references that start or end in one of these projects.
	ProjectIDs []int64
}

// A CrossRef is a reference to a definition in another project.
type CrossRef struct {
	Reference
	DefiningProjectID   int64  `json:"defining_project_id"`
	DefiningProjectName string `json:"defining_project_name"`
}

// FindCrossRefs lists references between projects, in the order of [View.FindReferences].
func (v *View) FindCrossRefs(ctx context.Context, q CrossRefsQuery) (Page[CrossRef], error) {
	name, err := parseSymbolName(q.Name)
	if err != nil {
		return Page[CrossRef]{}, err
	}
	var subject graph.Subject
	var unparsed graph.UnparsedFiles
	find := func(c corpus.Corpus, w pageRange) ([]graph.CrossReference, error) {
		g := graph.New(ctx, v.corpus)
		subject = g.FindSubject(name)
		w.omissions = newSymbolOmissionQuery(subject)
		found, err := g.FindCrossReferences(subject, newMembershipFilter(c))
		if err == nil {
			unparsed, err = g.FindUnparsedFiles(name.Last, newMembershipFilter(c))
		}
		return recordTotal(w, slices.DeleteFunc(found, func(x graph.CrossReference) bool {
			return len(q.ProjectIDs) > 0 && !slices.Contains(q.ProjectIDs, x.File.Project().ID) && !slices.Contains(q.ProjectIDs, x.LikelyTarget.File.Project().ID)
		})), err
	}
	var reader shard.TextReader
	page, err := runQuery(ctx, v, q.Filter, 50, find, func(x graph.CrossReference) (CrossRef, error) {
		r, err := newReference(&reader, &x.Use)
		return CrossRef{r, x.LikelyTarget.File.Project().ID, x.LikelyTarget.File.Project().Name}, err
	})
	switch {
	case err != nil:
	case len(v.corpus) == 1:
		page.Notes = append(page.Notes, "Only one project is in scope; references lists the uses within it.")
	case len(subject.Definitions) == 0:
		page.Notes = append(page.Notes, v.explainUndefinedName(ctx, q.Name, len(page.Results))...)
	}
	page.Notes = append(page.Notes, formatUnparsedNotes(name.Last, unparsed)...)
	return page, err
}

// A ProjectMap is the dependency graph of the projects in a view.
type ProjectMap struct {
	Projects []MapProject `json:"projects"`
	// Edges is sorted by descending reference count.
	Edges []MapEdge `json:"edges"`
	// IsPartial and Notes are as in a [Page].
	IsPartial bool     `json:"-"`
	Notes     []string `json:"-"`
}

// A MapProject is a project with its number of visible files.
type MapProject struct {
	ID        int64  `json:"id"`
	Name      string `json:"name"`
	FileCount int    `json:"files"`
}

// A MapEdge records that one project uses the definitions of another.
type MapEdge struct {
	FromProjectID   int64  `json:"from_project_id"`
	FromProjectName string `json:"from_project_name"`
	ToProjectID     int64  `json:"to_project_id"`
	ToProjectName   string `json:"to_project_name"`
	// ReferenceCount is the number of resolved references, and FileCount the number of files that contain them.
	ReferenceCount int `json:"count"`
	FileCount      int `json:"files"`
	// Symbols lists the most frequently used symbols.
	Symbols []string `json:"symbols"`
}

// BuildProjectMap counts the resolved references between projects. A name-only match creates no edge.
func (v *View) BuildProjectMap(ctx context.Context) (ProjectMap, error) {
	m := ProjectMap{Projects: []MapProject{}, Edges: []MapEdge{}, Notes: v.ListIndexWarnings()}
	for _, p := range v.corpus {
		m.Projects = append(m.Projects, MapProject{p.ID, p.Name, corpus.Corpus{p}.CountFiles()})
	}
	err := v.runGuarded(ctx, func() error {
		edges, err := graph.New(ctx, v.corpus).CountEdges()
		for _, e := range edges {
			m.Edges = append(m.Edges, MapEdge{e.From.ID, e.From.Name, e.To.ID, e.To.Name, e.ReferenceCount, e.FileCount, findMostFrequent(e.SymbolCounts)})
		}
		if err != nil {
			return err
		}
		notes, err := v.reportOmissions(ctx, v.corpus, Filter{}, omissionQuery{Target: omission.Symbols})
		m.Notes = append(m.Notes, notes...)
		return err
	})
	m.IsPartial = describeExceededLimit(err) != ""
	if m.IsPartial {
		m.Notes = append(m.Notes, describeExceededLimit(err)+", so edges are missing or their counts too low. Map fewer projects.")
	} else if err != nil {
		return ProjectMap{}, err
	}
	return m, nil
}
