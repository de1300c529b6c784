package search

import (
	"context"
	"slices"

	"tessera/internal/store/shard"
	"tessera/internal/syntax"
	"tessera/search/internal/corpus"
	"tessera/search/internal/overview"
)

// An Overview introduces the projects of a view.
type Overview struct {
	// Directories contains the largest results of [View.FindDirectories].
	Directories []Directory `json:"directories"`
	// EntryPoints contains main functions, and files with a name such as main.py or index.ts.
	EntryPoints []SymbolRange `json:"entry_points,omitempty"`
	// Manifests contains build and package files.
	Manifests []SymbolRange `json:"manifests,omitempty"`
	// Symbols contains the most used top-level types and functions, with their signatures.
	Symbols []SymbolRange `json:"symbols,omitempty"`
}

// The limits of an [Overview].
const (
	maxOverviewDepth, maxOverviewDirectories = 3, 40
	maxEntryPoints, maxManifests             = 8, 10
	maxOverviewSymbols                       = 20
)

func (v *View) addOverview(ctx context.Context, x *Exploration, c corpus.Corpus, q ExploreQuery) error {
	o, files, usage := &x.Overview, slices.Collect(c.Files()), overview.NewUsageIndex(v.corpus)
	defer x.truncateOverview(q) // also after a deadline
	for _, f := range overview.FindManifests(files, maxManifests) {
		o.Manifests = append(o.Manifests, newFileRange(f, &syntax.Symbol{StartLine: 1, EndLine: int(f.Info().LineCount)}))
	}
	entryPoints, err := overview.FindEntryPoints(ctx, c, maxEntryPoints)
	if err != nil {
		return err
	}
	for _, d := range entryPoints {
		o.EntryPoints = append(o.EntryPoints, newFileRange(d.File, &d.Symbol))
	}
	symbols, err := usage.FindMainSymbols(ctx, files, maxOverviewSymbols)
	if err != nil {
		return err
	}
	var reader shard.TextReader
	for _, d := range symbols {
		definition, err := newDefinition(&reader, d.File, &d.Symbol)
		if err != nil {
			return err
		}
		r := newFileRange(d.File, &d.Symbol)
		r.Signature = definition.Signature
		o.Symbols = append(o.Symbols, r)
	}
	directories := overview.SelectLargestDirectories(files, maxOverviewDepth, maxOverviewDirectories)
	for _, d := range directories {
		directory, err := newDirectory(ctx, usage, d)
		if err != nil {
			return err
		}
		o.Directories = append(o.Directories, directory)
	}
	if len(files) > 0 {
		x.Notes = append(x.Notes, "These are the largest directories; find_files with depth lists all. Pass a query to read code.")
	}
	return nil
}

// truncateOverview shortens the longest lists of x.Overview until x fits in q.MaxBytes.
func (x *Exploration) truncateOverview(q ExploreQuery) {
	o := &x.Overview
	if q.Measure(*x) > q.MaxBytes {
		x.Notes = append(x.Notes, "Truncated at max_bytes.")
	}
	for length := maxOverviewDirectories - 1; length >= 0 && q.Measure(*x) > q.MaxBytes; length-- {
		o.Directories = o.Directories[:min(length, len(o.Directories))]
		for _, list := range []*[]SymbolRange{&o.EntryPoints, &o.Manifests, &o.Symbols} {
			*list = (*list)[:min(length/2, len(*list))]
		}
	}
}
