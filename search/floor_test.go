package search_test

import (
	"encoding/json"
	"io/fs"
	"os"
	"reflect"
	"slices"
	"strings"
	"testing"

	"tessera/internal/fixture"
	"tessera/search"
)

// rankingScores counts the queries of one set that satisfy each metric.
type rankingScores struct{ fileFirst, fileInTopFive, functionInTopTen int }

type labelledQuery struct{ Query, File, Function string }

// The queries are model-labelled. No weight was fitted on them, but they constrain the weights. The floors are
// the exact scores of release 2 on pgx v5.14.1; measure them again when go.mod changes that version.
func TestRankingMeetsFloorOnPinnedModule(t *testing.T) {
	p := newTestProject(t, readGoFiles(t, fixture.FindModuleDir(t, "github.com/jackc/pgx/v5")))
	encoded, err := os.ReadFile("testdata/floor.json")
	fixture.Must(t, err)
	var querySets map[string][]labelledQuery
	fixture.Must(t, json.Unmarshal(encoded, &querySets))

	// An unlimited query has no score threshold, so it prunes no posting.
	for _, q := range querySets["questions"][:6] {
		pruned := p.runSearch(search.SearchQuery{Text: q.Query}).Results
		exhaustive := p.runSearch(search.SearchQuery{Text: q.Query, Limit: -1}).Results[:len(pruned)]
		if !reflect.DeepEqual(pruned, exhaustive) {
			t.Errorf("query %q: hits with pruning = %q, expected %q", q.Query, listHitLocations(pruned), listHitLocations(exhaustive))
		}
	}

	for name, floor := range map[string]rankingScores{"questions": {13, 16, 8}, "tasks": {11, 11, 10}} {
		actual := scoreQueries(p, querySets[name])
		if actual.fileFirst < floor.fileFirst || actual.fileInTopFive < floor.fileInTopFive || actual.functionInTopTen < floor.functionInTopTen {
			t.Errorf("scores of %d %s = %+v, expected at least %+v", len(querySets[name]), name, actual, floor)
		}
	}
}

func readGoFiles(t *testing.T, dir string) files {
	t.Helper()
	contents, tree := files{}, os.DirFS(dir)
	fixture.Must(t, fs.WalkDir(tree, ".", func(name string, _ fs.DirEntry, err error) error {
		if err != nil || !strings.HasSuffix(name, ".go") {
			return err
		}
		text, err := fs.ReadFile(tree, name)
		contents[name] = string(text)
		return err
	}))
	return contents
}

func scoreQueries(p testProject, queries []labelledQuery) (scores rankingScores) {
	for _, q := range queries {
		hits := p.runSearch(search.SearchQuery{Text: q.Query}).Results
		var distinctPaths []string
		for _, path := range listHitPaths(hits) {
			if !slices.Contains(distinctPaths, path) {
				distinctPaths = append(distinctPaths, path)
			}
		}
		fileRank := slices.Index(distinctPaths, q.File)
		if fileRank == 0 {
			scores.fileFirst++
		} else {
			p.t.Logf("query %.50q: expected %s first, top hits = %q", q.Query, q.File, listHitLocations(hits[:min(len(hits), 3)]))
		}
		if 0 <= fileRank && fileRank < 5 {
			scores.fileInTopFive++
		}
		if slices.Contains(listHitLocations(hits), q.File+" "+q.Function) {
			scores.functionInTopTen++
		}
	}
	return scores
}
