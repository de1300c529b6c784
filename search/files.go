package search

import (
	"context"
	"strings"

	"golang.org/x/text/unicode/norm"

	"tessera/internal/glob"
	"tessera/search/internal/corpus"
	"tessera/search/internal/omission"
)

// A FilesQuery selects files by path. Its default limit is 100.
type FilesQuery struct {
	Filter
	// Pattern is a glob, or a case-insensitive substring of a path. An empty Pattern matches all files.
	Pattern string
}

// A File is an indexed file.
type File struct {
	Location
	Language string `json:"language"`
	// Size is the length of the stored text, in bytes.
	Size int `json:"size"`
}

// maxCountedPaths is the largest number of paths that are all matched to compute a total, which takes a few
// milliseconds.
const maxCountedPaths = 20_000

// FindFiles lists files in order of project and path.
func (v *View) FindFiles(ctx context.Context, q FilesQuery) (Page[File], error) {
	find := func(c corpus.Corpus, w pageRange) ([]corpus.File, error) { return q.findFiles(ctx, c, w) }
	return runQuery(ctx, v, q.Filter, 100, find, func(f corpus.File) (File, error) {
		return File{newLocation(f), f.Language(), int(f.Info().Size)}, nil
	})
}

// findFiles returns the files of c that match q.Pattern, as far as the page w needs them.
func (q FilesQuery) findFiles(ctx context.Context, c corpus.Corpus, w pageRange) ([]corpus.File, error) {
	pattern := strings.TrimPrefix(q.Pattern, "./")
	g, globErr := glob.New(pattern)
	isGlob, substring := glob.HasMeta(pattern), strings.ToLower(norm.NFC.String(pattern))
	matchesName := func(path string) bool {
		return isGlob && g.MatchFile(path) || strings.Contains(strings.ToLower(norm.NFC.String(path)), substring)
	}
	if pattern != "" {
		w.omissions = omissionQuery{Target: omission.FileNames, namePattern: pattern, matchesName: matchesName}
	}
	found := collector[corpus.File]{pageRange: w, countsAll: c.CountFiles() <= maxCountedPaths}
	for f := range c.Files() {
		if ctx.Err() != nil || matchesName(f.Path()) && !found.addCandidate(f) {
			break
		}
	}
	if found.seenCount == 0 && globErr != nil {
		return nil, newInvalidError("pattern %q is %v", q.Pattern, globErr)
	}
	return found.finish(), ctx.Err()
}
