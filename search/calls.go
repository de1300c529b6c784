package search

import (
	"cmp"
	"context"
	"fmt"
	"strings"

	"tessera/search/internal/corpus"
	"tessera/search/internal/graph"
)

// A Call is an edge of the call graph. Its Location, names, Kind and lines are those of the callee.
type Call struct {
	Location
	Name          string `json:"name"`
	QualifiedName string `json:"qualified_name"`
	Kind          string `json:"kind"`
	StartLine     int    `json:"start_line"`
	EndLine       int    `json:"end_line"`
	// Depth is 1 for a call in the queried symbol.
	Depth int `json:"depth"`
	// Caller is the calling symbol, with the line of the call.
	Caller Target `json:"caller"`
	// Edge is "direct", "virtual" (through an interface or base class), "value" (the callee is passed or stored as
	// a value, or called through a variable) or "name" (only the name matches).
	Edge string `json:"edge"`
	// Via names the method, field or variable that the caller uses, if that is not the callee.
	Via string `json:"via,omitempty"`
	// Confidence is Resolved for a direct edge. In the result of [View.FindCallees], it is the lowest in the chain.
	Confidence Confidence `json:"confidence"`
}

func newCall(c graph.Call, depth int, isResolved bool) Call {
	d, caller := c.Callee, newTarget(c.Caller)
	caller.Line = c.Line
	return Call{
		Location: newLocation(d.File.File), Name: d.Name, QualifiedName: d.QualifiedName(), Kind: d.Kind.String(), StartLine: d.StartLine, EndLine: d.EndLine,
		Depth: depth, Caller: caller, Edge: c.Kind.String(), Via: c.Via, Confidence: newConfidence(isResolved),
	}
}

// FindCallees lists the functions that q.Name may call, directly or transitively, in the order of
// [View.FindDependents]. A type stands for its methods. A note lists the calls that were not followed.
func (v *View) FindCallees(ctx context.Context, q ImpactQuery) (Page[Call], error) {
	name, err := parseSymbolName(q.Name)
	if err = cmp.Or(err, validateDepth(q.Depth)); err != nil {
		return Page[Call]{}, err
	}
	var subject graph.Subject
	var result graph.Callees
	find := func(c corpus.Corpus, w pageRange) (_ []graph.Callee, err error) {
		g := v.engine.graphCache.NewGraph(ctx, v.corpus)
		subject = g.FindSubject(name)
		w.omissions = newSymbolOmissionQuery(subject)
		result, err = g.FindTransitiveCallees(subject, graph.ImpactQuery{Depth: cmp.Or(q.Depth, defaultDepth), Filter: newMembershipFilter(c), Limit: w.computeFetchCount()})
		return result.Callees, err
	}
	page, err := runQuery(ctx, v, q.Filter, 50, find, func(c graph.Callee) (Call, error) { return newCall(c.Call, c.Depth, c.IsChainResolved), nil })
	if err != nil {
		return page, err
	}
	page.Notes = append(page.Notes, v.explainRoots(ctx, q.Name, subject, "callees", len(page.Results))...)
	if len(result.UnresolvedCalls) > 0 {
		page.Notes = append(page.Notes, "Omitted calls, whose callees are unknown or too many: "+formatNameCounts(result.UnresolvedCalls)+". The symbols tool lists the candidates.")
	}
	return page, nil
}

// A PathQuery selects a chain of calls between two symbols. If the filter matches some definitions of a name, the
// others are ignored; the chain may pass through the whole view.
type PathQuery struct {
	Filter
	// From and To may be qualified, as in Server.Close. A type stands for its methods.
	From, To string
	// Depth is the maximum number of calls, up to 10. 0 selects 10.
	Depth int
}

// FindCallPath lists the calls of one path from q.From to q.To, in order. It prefers short paths and resolved calls.
// If there is none, the results end at the function where the path most likely breaks, and a note says so.
func (v *View) FindCallPath(ctx context.Context, q PathQuery) (Page[Call], error) {
	fromName, fromErr := parseSymbolName(q.From)
	toName, toErr := parseSymbolName(q.To)
	if toErr != nil {
		toErr = newInvalidError("to must be an exact name such as Close or Server.Close, but is %q", q.To)
	}
	if err := cmp.Or(fromErr, toErr, validateDepth(q.Depth)); err != nil {
		return Page[Call]{}, err
	}
	var from, to graph.Subject
	var path graph.Path
	depth := cmp.Or(q.Depth, maxDepth)
	find := func(c corpus.Corpus, w pageRange) (calls []Call, err error) {
		g, isIncluded := v.engine.graphCache.NewGraph(ctx, v.corpus), newMembershipFilter(c)
		from, to = g.FindSubject(fromName).Prefer(isIncluded), g.FindSubject(toName).Prefer(isIncluded)
		if w.omissions = newSymbolOmissionQuery(from); len(from.Definitions) > 0 {
			w.omissions = newSymbolOmissionQuery(to)
		}
		path, err = g.FindPath(from, to, depth)
		for i, call := range path.Calls {
			calls = append(calls, newCall(call, i+1, call.IsResolved()))
		}
		return recordTotal(w, calls), err
	}
	page, err := runQuery(ctx, v, q.Filter, 50, find, func(c Call) (Call, error) { return c, nil })
	switch {
	case err != nil || page.IsPartial:
	case len(from.Definitions) == 0:
		page.Notes = append(page.Notes, v.explainUndefinedName(ctx, q.From, 0)...)
	case len(to.Definitions) == 0:
		page.Notes = append(page.Notes, v.explainUndefinedName(ctx, q.To, 0)...)
	case !path.IsComplete:
		page.Notes = append(page.Notes, describeBrokenPath(q, depth, path))
	default:
		for i, s := range []graph.Subject{from, to} {
			if n := len(s.Definitions); n > 1 {
				page.Notes = append(page.Notes, fmt.Sprintf("%q has %d definitions, and the path uses the nearest. %s", []string{q.From, q.To}[i], n, formatQualifyHint(s)))
			}
		}
	}
	return page, err
}

func describeBrokenPath(q PathQuery, depth int, path graph.Path) string {
	sentences := []string{fmt.Sprintf("No path from %q to %q was found (functions searched: %d).", q.From, q.To, path.VisitedCount)}
	switch {
	case path.VisitedCount == graph.MaxVisitedFunctions:
		sentences = append(sentences, "That is the limit of one search; start from a function nearer to the destination.")
	case path.IsTruncated:
		sentences = append(sentences, fmt.Sprintf("The search stopped at depth %d.", depth))
	}
	if b := path.Break; b != nil {
		sentences = append(sentences, fmt.Sprintf("It may break at %s:%d, where %s calls %s, whose callee is unknown; the results end there.",
			b.Caller.File.Path(), b.Line, b.Caller.QualifiedName(), b.Name))
	} else {
		sentences = append(sentences, "Every call of a name was followed; calls of local variables, and reflection, are not.")
	}
	if len(path.Tail) > 0 {
		first := path.Tail[0].Caller
		names := []string{fmt.Sprintf("%s (%s:%d)", first.QualifiedName(), first.File.Path(), first.StartLine)}
		for _, call := range path.Tail {
			names = append(names, call.Callee.QualifiedName())
		}
		sentences = append(sentences, "The destination is reached by "+strings.Join(names, " -> ")+".")
	}
	return strings.Join(sentences, " ")
}
