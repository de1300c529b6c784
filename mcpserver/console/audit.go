package console

import (
	"cmp"
	"maps"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"

	"tessera/auth"
	"tessera/internal/util/errkind"
	"tessera/internal/util/timeparse"
	"tessera/mcpserver/internal/gate"
	"tessera/schema/record"
)

const (
	rowsPerPage      = 50
	maxChartedAgents = 10
)

type auditView struct {
	*auth.Resolver
	query url.Values
	// The filter controls.
	Agent, Tool, Outcome, Since filter
	IncludesViews, OnlyAttempts bool
	File                        string
	// TokenID and FileProjectID are set by links, and have no control.
	TokenID, FileProjectID int64

	Timeline       timeline
	Total          record.CallCounts
	Bars           []bar
	UnchartedCount int
	Rows           []auditRow
	// OlderURL and NewestURL link to other pages, or are empty.
	OlderURL, NewestURL string
}

// A filter is a select control.
type filter struct {
	Name, Label, Selected string
	Options               []option
}

type option struct{ Value, Text string }

// newFilter adds selected to options if it is missing, so that the form shows the active filter.
func newFilter(name, label, selected string, options ...option) filter {
	if !slices.ContainsFunc(options, func(c option) bool { return c.Value == selected }) {
		options = append(options, option{selected, selected})
	}
	return filter{name, label, selected, options}
}

// A bar contains an agent's call counts, with segment lengths as percentages of the longest bar.
type bar struct {
	record.CallCounts
	Segments []barSegment
}

type barSegment struct {
	Outcome       string
	Start, Length float64
}

type auditRow struct{ record.AuditRow }

// FormatAttempt returns the row's attempt for display.
func (r auditRow) FormatAttempt() string { return strings.ReplaceAll(r.Attempt, "_", " ") }

// maxShownFiles bounds the files that the view lists for one row.
const maxShownFiles = 50

// ListShownFiles returns the first of the row's files.
func (r auditRow) ListShownFiles() []record.DisclosedFile {
	return r.Files[:min(len(r.Files), maxShownFiles)]
}

// HasFileList reports whether the row is of a format that records files.
func (r auditRow) HasFileList() bool { return r.Files != nil }

// FormatProjects returns the names that the projects of row had at the time of its call.
func (v auditView) FormatProjects(row auditRow) string {
	const maxNames = 4
	var names []string
	for _, id := range row.ProjectIDs {
		names = append(names, cmp.Or(row.ProjectNames[id], v.GetProject(id).Name))
	}
	if len(names) > maxNames {
		names = []string{formatCount(len(names), "project")}
	}
	for _, id := range slices.Sorted(maps.Keys(row.ProjectNames)) {
		if row.Attempt == record.OutOfScope && !slices.Contains(row.ProjectIDs, id) {
			names = append(names, row.ProjectNames[id]+" (out of scope)")
		}
	}
	return strings.Join(names, ", ")
}

// IsPreview reports whether the row is the operator's search as another token.
func (r auditRow) IsPreview() bool { return r.Transport == gate.PreviewTransport }

func (c *Console) loadAudit(r *http.Request, resolver *auth.Resolver) (_ any, err error) {
	query := r.URL.Query()
	view := auditView{Resolver: resolver, query: query, IncludesViews: query.Has("views"), OnlyAttempts: query.Has("attempts")}
	f := record.AuditFilter{Tool: query.Get("tool"), Outcome: query.Get("outcome"), OnlyAttempts: view.OnlyAttempts, Limit: rowsPerPage + 1}
	f.File = strings.TrimSpace(query.Get("file"))
	f.TokenID, _ = strconv.ParseInt(query.Get("token"), 10, 64)
	f.FileProjectID, _ = strconv.ParseInt(query.Get("project"), 10, 64)
	view.File, view.TokenID, view.FileProjectID = f.File, f.TokenID, f.FileProjectID
	if !view.IncludesViews {
		f.ExcludedTransport = viewTransport
	}
	since := cmp.Or(query.Get("since"), "24h")
	if since != "all" {
		if f.Since, err = timeparse.Since(since); err != nil {
			return nil, errkind.Errorf(auth.ErrInvalid, "%v", err)
		}
	}
	// The chart includes every agent, for comparison with the selected one.
	agentCounts, err := c.auth.Audit.CountByAgent(r.Context(), f)
	if err != nil {
		return nil, err
	}
	f.AgentID = query.Get("agent")
	if view.Timeline, err = c.loadTimeline(r.Context(), f); err != nil {
		return nil, err
	}
	f.BeforeID, _ = strconv.ParseInt(query.Get("before"), 10, 64)
	view.buildFilters(f, since, agentCounts, c.gate.Tools())
	view.buildChart(agentCounts)

	rows, err := c.auth.Audit.ListRows(r.Context(), f)
	if len(rows) > rowsPerPage {
		rows = rows[:rowsPerPage]
		view.OlderURL = view.BuildURL("before", strconv.FormatInt(rows[len(rows)-1].ID, 10))
	}
	if f.BeforeID != 0 {
		view.NewestURL = view.BuildURL("before", "")
	}
	for _, row := range rows {
		view.Rows = append(view.Rows, auditRow{row})
	}
	return view, err
}

func (v *auditView) buildFilters(f record.AuditFilter, since string, agentCounts []record.CallCounts, table []*gate.Tool) {
	agents, tools := []option{{"", "All agents"}}, []option{{"", "All tools"}}
	for _, t := range agentCounts {
		agents = append(agents, option{t.AgentID, t.AgentID})
	}
	for _, t := range table {
		tools = append(tools, option{t.Name, t.Name})
	}
	v.Agent = newFilter("agent", "Agent", f.AgentID, agents...)
	v.Tool = newFilter("tool", "Tool", f.Tool, tools...)
	v.Outcome = newFilter("outcome", "Outcome", f.Outcome, option{"", "All outcomes"},
		option{record.OutcomeOK, "Allowed"}, option{record.OutcomeRefused, "Refused"}, option{record.OutcomeError, "Failed"})
	v.Since = newFilter("since", "Period", since, option{"1h", "Last hour"}, option{"24h", "Last 24 hours"},
		option{"7d", "Last 7 days"}, option{"30d", "Last 30 days"}, option{"all", "All time"})
}

// minSegmentWidth keeps one refusal among thousands of calls visible.
const minSegmentWidth = 0.6

// buildChart adds the bars for agentCounts, which is sorted by descending call count.
func (v *auditView) buildChart(agentCounts []record.CallCounts) {
	for i, t := range agentCounts {
		isSelected := t.AgentID == v.Agent.Selected
		if isSelected || v.Agent.Selected == "" {
			v.Total.OKCount, v.Total.RefusedCount, v.Total.ErrorCount = v.Total.OKCount+t.OKCount, v.Total.RefusedCount+t.RefusedCount, v.Total.ErrorCount+t.ErrorCount
			v.Total.AttemptCount += t.AttemptCount
		}
		if i >= maxChartedAgents && !isSelected {
			v.UnchartedCount++
			continue
		}
		v.Bars = append(v.Bars, bar{t, stackSegments(t, agentCounts[0].Sum(), minSegmentWidth)})
	}
}

// BuildURL returns the URL of this view's first page with parameter name set to value.
func (v auditView) BuildURL(name, value string) string {
	query := maps.Clone(v.query)
	query.Del("before")
	query.Set(name, value)
	return "audit?" + query.Encode()
}
