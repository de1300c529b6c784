package console

import (
	"cmp"
	"encoding/json"
	"maps"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"tessera/auth"
	"tessera/internal/util/lazy"
	"tessera/mcpserver/internal/guard"
	"tessera/search"
)

type searchView struct {
	Tokens []token
	// Selected is the selected token, or nil if it is no longer valid.
	Selected    *token
	Tool, Query string
	// Project selects one of the token's projects, or all.
	Project filter

	// IsSubmitted reports whether the gate was called. Either Reply or Error then contains the outcome.
	IsSubmitted  bool
	Reply, Error string
	Results      []result
	Notes        []string
	NextURL      string
}

// ListTools returns the tools in the form.
func (*searchView) ListTools() []string {
	return []string{"search", "grep", "symbols", "find_files", "read_file"}
}

// previewArguments is the union of the arguments of the form's tools.
type previewArguments struct {
	Query      string  `json:"query,omitempty"`
	Pattern    string  `json:"pattern,omitempty"`
	FilePath   string  `json:"file_path,omitempty"`
	Symbol     string  `json:"symbol,omitempty"`
	ProjectID  int64   `json:"project_id,omitempty"`
	ProjectIDs []int64 `json:"project_ids,omitempty"`
	StartLine  int     `json:"start_line,omitempty"`
	Offset     int     `json:"offset,omitempty"`
}

// A result is the union of the result fields of the form's tools.
type result struct {
	search.Location
	Line          int    `json:"line"`
	StartLine     int    `json:"start_line"`
	Symbol        string `json:"symbol"`
	QualifiedName string `json:"qualified_name"`
	Snippet       string `json:"snippet"`
	Text          string `json:"text"`
	Signature     string `json:"signature"`
	Content       string `json:"content"`

	Lines []line `json:"-"`
}

// GetOpeningLine returns the line from which to read the file so that one reply includes the result, or 0 for the
// start of the file.
func (r result) GetOpeningLine() int {
	const contextLineCount = 20
	if len(r.Lines) == 0 || r.Content != "" || r.Lines[0].Number <= 2*contextLineCount {
		return 0
	}
	return r.Lines[0].Number - contextLineCount
}

func (c *Console) loadSearch(r *http.Request, resolver *auth.Resolver) (_ any, err error) {
	query := r.URL.Query()
	view := &searchView{Tool: cmp.Or(query.Get("tool"), "search"), Query: query.Get("q")}
	view.Tokens, err = c.listActiveTokens(r.Context(), resolver)
	if err != nil {
		return nil, err
	}
	selectedIndex := slices.IndexFunc(view.Tokens, func(t token) bool { return !query.Has("as") || strconv.FormatInt(t.ID, 10) == query.Get("as") })
	if selectedIndex < 0 {
		return view, nil
	}
	view.Selected = &view.Tokens[selectedIndex]
	if query.Has("name") {
		query = c.followLink(r.Context(), view.Selected.Session, query)
		view.Tool, view.Query = query.Get("tool"), query.Get("q")
	}
	projects := []option{{"", "All projects"}}
	for _, id := range view.Selected.ReadableProjectIDs {
		projects = append(projects, option{strconv.FormatInt(id, 10), resolver.GetProject(id).Name})
	}
	view.Project = newFilter("project", "Project", query.Get("project"), projects...)
	view.IsSubmitted = view.Query != "" || view.Tool == "find_files"
	if !view.IsSubmitted {
		return view, nil
	}
	var arguments previewArguments
	arguments.Offset, _ = strconv.Atoi(query.Get("offset"))
	projectID, _ := strconv.ParseInt(query.Get("project"), 10, 64)
	if projectID != 0 && view.Tool != "read_file" {
		arguments.ProjectIDs = []int64{projectID}
	}
	switch view.Tool {
	case "search", "symbols":
		arguments.Query = view.Query
	case "grep", "find_files":
		arguments.Pattern = view.Query
	case "read_file":
		arguments.FilePath, arguments.Symbol, arguments.ProjectID = view.Query, query.Get("symbol"), projectID
		arguments.StartLine, _ = strconv.Atoi(query.Get("line"))
	default:
		return nil, errBadForm
	}
	reply, err := c.gate.Preview(r.Context(), view.Selected.Session, newRequest(view.Tool, arguments))
	if err != nil {
		view.Error = "Error: " + guard.NewProblem(err).Message
		return view, nil
	}
	if err := view.parseReply(reply.Text, query); err != nil {
		return nil, err
	}
	c.linkNames(r.Context(), view)
	return view, nil
}

func (v *searchView) parseReply(text string, query url.Values) error {
	var reply struct {
		result              // from read_file
		Results    []result `json:"results"`
		Notes      []string `json:"notes"`
		NextOffset int      `json:"next_offset"`
		EndLine    int      `json:"end_line"`
		TotalLines int      `json:"total_lines"`
	}
	if err := json.Unmarshal([]byte(text), &reply); err != nil {
		return err
	}
	v.Reply, v.Results, v.Notes = text, reply.Results, reply.Notes
	if reply.FilePath != "" {
		v.Results = []result{reply.result}
	}
	matchPattern := v.compileMatchPattern()
	for i := range v.Results {
		r := &v.Results[i]
		r.Symbol = cmp.Or(r.Symbol, r.QualifiedName)
		r.Lines = highlightLines(cmp.Or(r.Snippet, r.Text, r.Signature, r.Content), r.FilePath, cmp.Or(r.StartLine, r.Line), matchPattern)
	}
	v.Results = groupByFile(v.Results)
	switch {
	case reply.NextOffset > 0:
		v.NextURL = buildNextURL(query, "offset", reply.NextOffset)
	case reply.EndLine < reply.TotalLines:
		query.Del("symbol") // the next page is the rest of the file
		v.NextURL = buildNextURL(query, "line", reply.EndLine+1)
	}
	return nil
}

// buildNextURL returns the URL of a reply's next page.
func buildNextURL(query url.Values, name string, position int) string {
	next := maps.Clone(query)
	next.Set(name, strconv.Itoa(position))
	return "search?" + next.Encode()
}

// groupByFile merges consecutive grep matches in the same file.
func groupByFile(results []result) (groups []result) {
	for _, r := range results {
		if lastIndex := len(groups) - 1; lastIndex >= 0 && r.Line > 0 && groups[lastIndex].Location == r.Location {
			groups[lastIndex].Lines = append(groups[lastIndex].Lines, r.Lines...)
		} else {
			groups = append(groups, r)
		}
	}
	return groups
}

// longWord skips short words such as "the", which would be highlighted on every line.
var longWord = lazy.Regexp(`[\pL\pN]{4,}`)

// compileMatchPattern returns the pattern to highlight, or nil.
func (v *searchView) compileMatchPattern() *regexp.Regexp {
	pattern := v.Query
	switch v.Tool {
	case "read_file":
		return nil
	case "search", "symbols":
		words := longWord().FindAllString(v.Query, -1)
		if words == nil {
			words = []string{regexp.QuoteMeta(v.Query)}
		}
		pattern = "(?i)" + strings.Join(words, "|")
	}
	matchPattern, _ := regexp.Compile(pattern)
	return matchPattern
}
