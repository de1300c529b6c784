package references

import (
	"cmp"
	"context"
	"fmt"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"

	"tessera/cmd/tessera-bench/internal/harness"
	"tessera/cmd/tessera-bench/internal/report"
	"tessera/cmd/tessera-bench/internal/require"
	"tessera/internal/toolapi"
	"tessera/search"
)

const (
	minPathLength, maxPathLength = 2, 5
	confirmedPathTarget          = 0.95
)

// RunPaths reports how often impact finds a path between two functions that a compiler's call graph connects.
// o.SampleSize is the total number of paths, divided evenly among the repositories and the lengths.
func RunPaths(ctx context.Context, b *harness.Bench, o Options) {
	require.True(o.SampleSize >= len(o.Corpora), "--sample is %d; pass at least the number of repositories", o.SampleSize)
	table := report.NewTable("Repository", "Compiler", "Paths", "Found", "Every step confirmed", "Target met")
	failures := report.NewTable("Repository", "From", "To", "Calls", "Result")
	var total pathScore
	for i, corpus := range o.Corpora {
		c, dir := parseCorpus(corpus)
		truth, server := openRepo(ctx, b, o, c, dir)
		graph := buildCallGraph(server, truth)
		var s pathScore
		for _, p := range graph.samplePaths(b.NewRand(0), (o.SampleSize+i)/len(o.Corpora)) {
			calls := server.FetchAll[search.Call](toolapi.ImpactArgs{SymbolName: p.from.query, To: p.to.query})
			if failure := s.addPath(graph, p, calls); failure != "" {
				failures.AddRow(filepath.Base(dir), report.FormatCode(p.from.query), report.FormatCode(p.to.query), p.length, failure)
			}
		}
		server.Close()
		require.True(s.pathCount > 0, "%s found no path of %d calls in %s; check the language in --corpus", c.name, minPathLength, dir)
		s.addRow(table, filepath.Base(dir), c.name)
		total = pathScore{total.pathCount + s.pathCount, total.foundCount + s.foundCount, total.confirmedCount + s.confirmedCount}
	}
	total.addRow(table, "All", "")
	b.PrintHeading("Call paths against compilers")
	b.PrintTable(table)
	if o.ListDifferences {
		b.PrintTable(failures)
	}
}

// A graphNode is one overload of a function, with the functions that the compiler finds on its lines.
type graphNode struct {
	occurrence
	query              string
	startLine, endLine int
	callees            []*graphNode
}

type callGraph struct {
	nodes []*graphNode
	// callees contains the functions that each line uses.
	callees map[location][]*graphNode
}

// buildCallGraph assigns each use to the innermost function around it. Compilers list only a function's first line,
// so its range is that of the symbols tool.
func buildCallGraph(server *harness.Client, truth *groundTruth) *callGraph {
	g := &callGraph{callees: map[location][]*graphNode{}}
	symbols, byFile := map[string][]search.Symbol{}, map[string][]*graphNode{}
	definitions := slices.SortedFunc(slices.Values(truth.definitions), func(a, b occurrence) int {
		return cmp.Or(cmp.Compare(a.file, b.file), a.line-b.line, cmp.Compare(a.name, b.name))
	})
	for _, d := range slices.Compact(definitions) {
		if _, isCached := symbols[d.name]; !isCached {
			symbols[d.name] = server.FetchAll[search.Symbol](toolapi.SymbolsArgs{Query: d.name})
		}
		n := &graphNode{occurrence: d, query: formatQuery(d.file, d.name), startLine: d.line, endLine: d.line}
		for _, s := range symbols[d.name] {
			if s.Name == d.name && s.FilePath == d.file && s.StartLine <= d.line && d.line <= s.EndLine {
				n.query, n.startLine, n.endLine = formatQuery(d.file, s.QualifiedName), s.StartLine, s.EndLine
			}
		}
		g.nodes, byFile[d.file] = append(g.nodes, n), append(byFile[d.file], n)
	}
	for _, callee := range g.nodes {
		for _, use := range truth.uses[callee.occurrence] {
			g.callees[use] = append(g.callees[use], callee)
			for _, caller := range slices.Backward(byFile[use.file]) {
				if caller.startLine <= use.line && use.line <= caller.endLine {
					caller.callees = append(caller.callees, callee)
					break
				}
			}
		}
	}
	return g
}

// A sampledPath is a pair of functions whose shortest path has length calls.
type sampledPath struct {
	from, to *graphNode
	length   int
}

// samplePaths returns up to count distinct pairs, cycling through the lengths.
func (g *callGraph) samplePaths(random *rand.Rand, count int) (paths []sampledPath) {
	for attempt := 0; len(paths) < count && attempt < 4*count; attempt++ {
		length := minPathLength + attempt%(maxPathLength-minPathLength+1)
		for _, i := range random.Perm(len(g.nodes)) {
			ends := g.nodes[i].listAtDistance(length)
			if len(ends) == 0 {
				continue
			}
			if p := (sampledPath{g.nodes[i], ends[random.IntN(len(ends))], length}); p.from.query != p.to.query && !slices.Contains(paths, p) {
				paths = append(paths, p)
				break
			}
		}
	}
	return paths
}

func (n *graphNode) listAtDistance(distance int) []*graphNode {
	level, isVisited := []*graphNode{n}, map[*graphNode]bool{n: true}
	for range distance {
		var next []*graphNode
		for _, caller := range level {
			for _, callee := range caller.callees {
				if !isVisited[callee] {
					isVisited[callee], next = true, append(next, callee)
				}
			}
		}
		level = next
	}
	return level
}

// confirmsCall reports whether the compiler finds the callee on the line of the call, or the caller defines the callee there.
func (g *callGraph) confirmsCall(c search.Call) bool {
	isNested := c.Edge == "value" && c.FilePath == c.Caller.FilePath && c.StartLine == c.Caller.Line && strings.HasPrefix(c.QualifiedName, c.Caller.QualifiedName+".")
	return isNested || slices.ContainsFunc(g.callees[location{c.Caller.FilePath, c.Caller.Line}], func(n *graphNode) bool {
		return n.query == formatQuery(c.FilePath, c.QualifiedName)
	})
}

func formatQuery(file, qualifiedName string) string { return trimExtension(file) + "." + qualifiedName }

type pathScore struct{ pathCount, foundCount, confirmedCount int }

// addPath scores the calls that impact returned for p, and describes the failure, if any.
func (s *pathScore) addPath(g *callGraph, p sampledPath, calls []search.Call) (failure string) {
	s.pathCount++
	if len(calls) == 0 || formatQuery(calls[0].Caller.FilePath, calls[0].Caller.QualifiedName) != p.from.query ||
		formatQuery(calls[len(calls)-1].FilePath, calls[len(calls)-1].QualifiedName) != p.to.query {
		return "not found"
	}
	s.foundCount++
	for i, c := range calls {
		previous := calls[max(i-1, 0)]
		isConnected := i == 0 || c.Caller.FilePath == previous.FilePath && previous.StartLine <= c.Caller.Line && c.Caller.Line <= previous.EndLine
		if !isConnected || !g.confirmsCall(c) {
			return fmt.Sprintf("unconfirmed %s edge to %s at %s:%d", c.Edge, c.QualifiedName, c.Caller.FilePath, c.Caller.Line)
		}
	}
	s.confirmedCount++
	return ""
}

func (s *pathScore) addRow(table *report.Table, name, compiler string) {
	confirmed := float64(s.confirmedCount) / float64(s.pathCount)
	table.AddRow(name, compiler, s.pathCount, formatPercent(float64(s.foundCount)/float64(s.pathCount)), formatPercent(confirmed), confirmed >= confirmedPathTarget)
}
