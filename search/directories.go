package search

import (
	"context"
	"strings"

	"github.com/dustin/go-humanize/english"

	"tessera/search/internal/corpus"
	"tessera/search/internal/overview"
)

// A Directory summarizes the files below one path, at any depth.
type Directory struct {
	// Location has the directory's path as its FilePath. That of a project's root is ".".
	Location
	FileCount int `json:"files"`
	// Languages lists the most frequent languages, and Symbols the most used top-level types and functions.
	Languages []string `json:"languages"`
	Symbols   []string `json:"symbols,omitempty"`
}

// The number of languages and symbols in a [Directory].
const maxDirectoryLanguages, maxDirectorySymbols = 3, 5

// FindDirectories lists the directories of the files that q selects, parents first: the deepest one that contains
// all of a project's selected files, and those up to depth levels below it. A directory that contains only one
// subdirectory is merged with it.
func (v *View) FindDirectories(ctx context.Context, q FilesQuery, depth int) (Page[Directory], error) {
	if depth < 1 {
		return Page[Directory]{}, newInvalidError("depth must be at least 1, but is %d", depth)
	}
	find := func(c corpus.Corpus, w pageRange) ([]overview.Directory, error) {
		// The directories are paged, but each counts all of its files.
		files, err := q.findFiles(ctx, c, pageRange{limit: c.CountFiles(), queryState: w.queryState})
		return recordTotal(w, overview.ListDirectories(files, depth)), err
	}
	usage := overview.NewUsageIndex(v.corpus)
	return runQuery(ctx, v, q.Filter, 100, find, func(d overview.Directory) (Directory, error) { return newDirectory(ctx, usage, d) })
}

func newDirectory(ctx context.Context, usage *overview.UsageIndex, d overview.Directory) (Directory, error) {
	directory := Directory{
		Location:  Location{d.Project.ID, d.Project.Name, d.Path},
		FileCount: len(d.Files), Languages: d.ListLanguages(maxDirectoryLanguages),
	}
	symbols, err := usage.FindMainSymbols(ctx, d.Files, maxDirectorySymbols)
	for _, s := range symbols {
		directory.Symbols = append(directory.Symbols, s.Name)
	}
	return directory, err
}

// FormatSummary returns the file count, languages and symbols of d on one line.
func (d Directory) FormatSummary() string {
	summary := english.Plural(d.FileCount, "file", "") + " (" + strings.Join(d.Languages, ", ") + ")"
	if len(d.Symbols) > 0 {
		summary += ": " + strings.Join(d.Symbols, ", ")
	}
	return summary
}
