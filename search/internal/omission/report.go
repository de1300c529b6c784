package omission

import (
	"fmt"
	"slices"
	"strings"

	"github.com/dustin/go-humanize/english"

	"tessera/internal/lang"
	"tessera/internal/store/catalog"
)

// A Target is what a query examines.
type Target uint8

// The targets.
const (
	Text Target = iota
	Symbols
	FileNames
)

// A Query describes a query and its result, to select the entries that may have affected it.
type Query struct {
	Target Target
	// Languages, if not empty, restricts a Symbols query to files that can use definitions in one of them.
	Languages []*lang.Language
	// HasTypeFilter is set if the caller selected a language or a source type.
	HasTypeFilter bool
	// IsEmpty is set if the query found nothing.
	IsEmpty bool
}

// FindSamples returns the samples of e that are relevant to q. Source code always is. Dependencies, and
// data files that a rule excludes on purpose, are in most projects, so they are relevant only to an empty result.
func (e *Entry) FindSamples(q Query) (samples []Sample) {
	if e.isDependency && !q.IsEmpty {
		return nil
	}
	isExcludedByRule := e.Reason == catalog.Ignored || e.Reason == catalog.Security
	for _, s := range e.listSamples() {
		var isRelevant bool
		switch {
		case q.Target == Symbols:
			isRelevant = s.class == sourceContent && q.acceptsLanguage(s.Language) || s.Language == nil && q.IsEmpty
		case s.class == sourceContent, q.Target == FileNames && !e.IsDir && e.Reason != catalog.Security:
			isRelevant = true
		case s.class == textContent:
			isRelevant = !isExcludedByRule || q.IsEmpty || q.HasTypeFilter && s.Language != nil
		}
		if isRelevant {
			samples = append(samples, s)
		}
	}
	return samples
}

func (q Query) acceptsLanguage(language *lang.Language) bool {
	return language == nil || len(q.Languages) == 0 || slices.ContainsFunc(q.Languages, func(other *lang.Language) bool {
		return language == other || language.Family != "" && language.Family == other.Family
	})
}

// reasonLabels is in the order of the note.
var reasonLabels = []struct{ reason, label string }{
	{catalog.Security, "in the security tier"},
	{catalog.TooLarge, "over the size limit"},
	{catalog.Unreadable, "unreadable"},
	{catalog.Binary, "binary"},
	{catalog.Ignored, "ignored"},
	{catalog.Submodule, "in a submodule"},
	{catalog.Link, "linked from outside the project"},
}

// These limits keep a note short. The status tool lists more names.
const maxExamples, maxExampleBytes = 2, 60

// A Report counts omitted content by reason. The zero value is empty.
type Report struct {
	// MaskedFileCount is the number of searched files that contain masked values.
	MaskedFileCount int
	groups          map[string]group
}

type group struct {
	fileCount, dirCount int
	examples            []string
}

// Add counts e. displayName identifies it in the note, or is "" if its name is hidden.
func (r *Report) Add(e *Entry, displayName string) {
	if r.groups == nil {
		r.groups = map[string]group{}
	}
	g, suffix := r.groups[e.Reason], ""
	if e.IsDir {
		g.dirCount, suffix = g.dirCount+1, "/"
	} else {
		g.fileCount++
	}
	if displayName != "" && len(displayName) <= maxExampleBytes && len(g.examples) < maxExamples {
		g.examples = append(g.examples, displayName+suffix)
	}
	r.groups[e.Reason] = g
}

// FormatNotes returns the report as one note, or nil if it is empty.
func (r *Report) FormatNotes() []string {
	var clauses []string
	for _, l := range reasonLabels {
		if g, ok := r.groups[l.reason]; ok {
			clauses = append(clauses, g.formatClause(l.label))
		}
	}
	if r.MaskedFileCount > 0 {
		clauses = append(clauses, "masked credentials in "+english.Plural(r.MaskedFileCount, "file", ""))
	}
	if clauses == nil {
		return nil
	}
	return []string{"Not searched: " + strings.Join(clauses, "; ") + "."}
}

func (g group) formatClause(label string) string {
	var counts []string
	if g.fileCount > 0 {
		counts = append(counts, english.Plural(g.fileCount, "file", ""))
	}
	if g.dirCount > 0 {
		counts = append(counts, english.Plural(g.dirCount, "directory", "directories"))
	}
	clause := strings.Join(counts, " and ") + " " + label
	switch examples := strings.Join(g.examples, ", "); len(g.examples) {
	case 0:
		return clause
	case g.fileCount + g.dirCount:
		return fmt.Sprintf("%s (%s)", clause, examples)
	default:
		return fmt.Sprintf("%s (%s, …)", clause, examples)
	}
}
