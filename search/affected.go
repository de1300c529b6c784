package search

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"tessera/internal/lang"
	"tessera/internal/syntax"
	"tessera/search/internal/change"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph"
	"tessera/search/internal/role"
)

const (
	// minTestDepth is the minimum search depth for tests, which usually call the changed code indirectly.
	minTestDepth = 6
	// maxAffected is the number of dependents and tests at which the traversal stops.
	maxAffected = 2000
)

// addAffectedSymbols adds the tests and other code that depend on the changed symbols.
func (r *changeReport) addAffectedSymbols(ctx context.Context) error {
	g := graph.New(ctx, r.view.corpus)
	depth, skippedUses := cmp.Or(r.query.Depth, defaultDepth), map[string]int{}
	findDependents := func(roots []graph.Definition, maxDepth int) ([]graph.Dependent, error) {
		acceptAll := func(corpus.File) bool { return true }
		impact, err := g.FindImpact(graph.Subject{Definitions: roots}, graph.ImpactQuery{Depth: maxDepth, Filter: acceptAll, Limit: maxAffected, HasIndependentRoots: true})
		for name, n := range impact.SkippedUses {
			skippedUses[name] = max(skippedUses[name], n)
		}
		return impact.Dependents, err
	}
	changed := r.collectChangedDefinitions(g)
	danglingUses, err := r.findDanglingUses(g, skippedUses)
	var dependents, indirectDependents []graph.Dependent
	if err == nil {
		dependents, err = findDependents(changed, max(depth, minTestDepth))
	}
	if err == nil {
		var users []graph.Definition
		for _, d := range danglingUses {
			if d.Exists() {
				users = append(users, d.Definition)
			}
		}
		indirectDependents, err = findDependents(users, max(depth, minTestDepth)-1)
	}
	for i := range indirectDependents {
		indirectDependents[i].Depth, indirectDependents[i].IsResolved = indirectDependents[i].Depth+1, false
	}

	isListed := map[graph.Definition]bool{}
	for _, d := range changed {
		isListed[d] = true
	}
	// Uses of deleted symbols come first, because they are probably broken.
	for _, d := range slices.Concat(danglingUses, dependents, indirectDependents) {
		t := AffectedSymbol
		if isTestCode(d.Definition) {
			t = AffectedTest
		}
		if !isListed[d.Definition] && (t == AffectedTest || d.Depth <= depth) {
			isListed[d.Definition] = true
			r.changes = append(r.changes, newAffectedChange(t, newDependent(d)))
		}
	}
	if max(len(dependents), len(indirectDependents), len(danglingUses)) >= maxAffected {
		r.notes = append(r.notes, fmt.Sprintf("The search for dependents and tests stopped after the nearest %d; pass a path to follow fewer changes.", maxAffected))
	}
	if len(skippedUses) > 0 {
		r.notes = append(r.notes, formatOmittedUsesNote(skippedUses))
	}
	return err
}

// collectChangedDefinitions returns the added and modified definitions, and reports those that are tests as
// affected.
func (r *changeReport) collectChangedDefinitions(g *graph.Graph) (changed []graph.Definition) {
	for _, f := range r.files {
		for _, s := range f.Symbols {
			if s.Status == change.Deleted || s.Kind == syntax.Heading {
				continue
			}
			d := g.GetDefinition(f.Indexed, s.OutlineIndex)
			if !d.Exists() {
				continue
			}
			changed = append(changed, d)
			if isTestCode(d) && s.Kind.IsCallable() {
				r.changes = append(r.changes, newSymbolChange(AffectedTest, newLocation(f.Indexed), s))
			}
		}
	}
	return changed
}

// findDanglingUses finds the code that still references a deleted symbol or imports a removed path.
func (r *changeReport) findDanglingUses(g *graph.Graph, skippedUses map[string]int) (dependents []graph.Dependent, _ error) {
	for _, f := range r.files {
		family := lang.Detect(f.Path).Family
		for i, s := range f.Symbols {
			if s.Status != change.Deleted || s.Kind == syntax.Heading || family == "" || len(dependents) >= maxAffected {
				continue
			}
			users, skippedCount, err := g.FindDanglingUses(&f.Symbols[i].Symbol, family)
			dependents = append(dependents, users...)
			if err != nil {
				return dependents, err
			}
			if skippedCount > 0 {
				skippedUses[s.Name] = skippedCount
			}
		}
	}
	for i := 0; i < len(r.removedPaths) && len(dependents) < maxAffected; i++ {
		users, err := g.FindStaleImporters(r.removedPaths[i].project.ID, r.removedPaths[i].rel)
		dependents = append(dependents, users...)
		if err != nil {
			return dependents, err
		}
	}
	return dependents, nil
}

// isTestCode reports whether d is in a test file or in an inline test module, as is usual in Rust.
func isTestCode(d graph.Definition) bool {
	return role.Classify(d.File.File) == role.Test ||
		d.Exists() && slices.ContainsFunc(strings.Split(d.Container, "."), func(name string) bool { return name == "tests" || name == "test" })
}

func newAffectedChange(t ChangeType, d Dependent) Change {
	return Change{
		Type: t, Location: d.Location, QualifiedName: d.QualifiedName, Kind: d.Kind, StartLine: d.StartLine, EndLine: d.EndLine,
		Depth: d.Depth, Via: d.Via, Line: d.Line, Confidence: d.Confidence,
	}
}
