package search

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"tessera/internal/syntax"
	"tessera/internal/util/errkind"
	"tessera/search/internal/corpus"
	"tessera/search/internal/omission"
	"tessera/search/internal/symbol"
)

// A DefinitionQuery selects the text of one definition.
type DefinitionQuery struct {
	// Filter restricts the files to search. Its Offset and Limit are ignored.
	Filter
	// Name is as in a [SymbolsQuery].
	Name string
	// FilePath, if set, is the file to search, as in a [ReadQuery].
	FilePath string
}

// maxComparedDefinitions bounds the number of definitions from which the best is selected.
const maxComparedDefinitions = 200

// ReadDefinition returns a definition with its doc comment. If the name has several, it prefers main code to tests,
// a body to a declaration, and types and functions to other kinds; a note lists the others. If there is none, the
// error wraps [ErrFileNotFound] and suggests similar names.
func (v *View) ReadDefinition(ctx context.Context, q DefinitionQuery) (c Content, notes []string, err error) {
	if strings.TrimSpace(q.Name) == "" {
		return c, nil, newInvalidError("symbol is empty; pass a name such as Close or Server.Close")
	}
	err = v.runGuarded(ctx, func() error {
		files, err := v.applyFilter(ctx, q.Filter)
		if err == nil && q.FilePath != "" {
			files, err = v.filterToFile(ctx, files, q.FilePath)
		}
		if err != nil {
			return err
		}
		query := symbol.Query{Name: symbol.ParseName(q.Name)}
		preferred := preferCurrentCheckout(v, files, func(p *corpus.Project) *corpus.Project { return p })
		if len(preferred) < len(files) && symbol.HasDefinition(ctx, preferred, query) {
			files = preferred
		}
		var found []symbol.Definition
		notes, err = forEachMatchingDefinition(ctx, files, query, func(d symbol.Definition) bool {
			found = append(found, d)
			return len(found) < maxComparedDefinitions
		})
		if err != nil {
			return err
		}
		if len(found) == 0 {
			return v.explainMissingDefinition(ctx, files, q, notes)
		}
		slices.SortStableFunc(found, func(a, b symbol.Definition) int {
			return cmp.Compare(computePreferenceRank(a), computePreferenceRank(b))
		})
		first, others := includeOverloads(found[0], found[1:])
		if len(others) > 0 {
			notes = append(notes, formatAlternativesNote(found[0], others))
		}
		c, err = readLines(found[0].File, first, found[0].EndLine)
		return err
	})
	return c, notes, err
}

// explainMissingDefinition returns the error for a name that searched does not define. notes may suggest similar names.
func (v *View) explainMissingDefinition(ctx context.Context, searched corpus.Corpus, q DefinitionQuery, notes []string) error {
	outlineNotes, err := v.reportUnoutlinedFiles(ctx, searched, symbol.ParseName(q.Name), true)
	notes = append(notes, outlineNotes...)
	if len(notes) == 0 {
		notes = []string{"search finds code by keywords."}
	}
	if err == nil && q.FilePath == "" {
		var omissionNotes []string
		omissionNotes, err = v.reportOmissions(ctx, searched, q.Filter, omissionQuery{Target: omission.Symbols, IsEmpty: true})
		notes = append(notes, omissionNotes...)
	}
	return cmp.Or(err, errkind.Errorf(ErrFileNotFound, "no definition of %q is in scope. %s", q.Name, strings.Join(notes, " ")))
}

func (v *View) filterToFile(ctx context.Context, c corpus.Corpus, name string) (corpus.Corpus, error) {
	f, err := v.findFile(name, 0)
	if err != nil {
		return nil, err
	}
	c = slices.DeleteFunc(slices.Clone(c), func(p *corpus.Project) bool { return p.ID != f.Part.Project.ID })
	return v.filterCache.FilterFiles(ctx, c, "file "+f.Path(), func(other corpus.File) bool { return other.Path() == f.Path() })
}

// computePreferenceRank is lowest for the definition that a caller most likely intends.
func computePreferenceRank(d symbol.Definition) (rank int) {
	for _, isDemoted := range []bool{d.Kind == syntax.Heading, d.IsSecondary, d.Declaration, !d.Kind.IsType() && !d.Kind.IsCallable()} {
		rank *= 2
		if isDemoted {
			rank++
		}
	}
	return rank
}

// includeOverloads returns the first line of d, extended to the overload declarations directly above it, where
// TypeScript has the doc comment. It also returns the remaining elements of others.
func includeOverloads(d symbol.Definition, others []symbol.Definition) (first int, remaining []symbol.Definition) {
	first = cmp.Or(d.DocLine, d.StartLine)
	for _, o := range slices.Backward(others) { // a file's declarations are in source order
		if o.File == d.File && o.Declaration && o.EndLine < first && o.EndLine >= first-2 {
			first = cmp.Or(o.DocLine, o.StartLine)
		} else {
			remaining = append(remaining, o)
		}
	}
	slices.Reverse(remaining)
	return first, remaining
}

func formatAlternativesNote(chosen symbol.Definition, others []symbol.Definition) string {
	const maxListed = 4
	var locations []string
	argumentNames := "file_path"
	for _, d := range others[:min(len(others), maxListed)] {
		location := fmt.Sprintf("%s at %s:%d-%d", d.QualifiedName(), d.File.Path(), d.StartLine, d.EndLine)
		if project := d.File.Part.Project; project.ID != chosen.File.Part.Project.ID {
			location += fmt.Sprintf(" in project %d", project.ID)
			argumentNames = "file_path or project_id"
		}
		locations = append(locations, location)
	}
	if len(others) > maxListed {
		locations = append(locations, "and more, which symbols lists")
	}
	return "The name has other definitions; qualify it, or pass " + argumentNames + ": " + strings.Join(locations, ", ") + "."
}

// forEachMatchingDefinition looks up a name exactly, then ignoring case, and finally suggests similar names. The
// notes report any fallback. Unless q selects a kind, keys and selectors are yielded only if no code symbol has the
// exact name, because they would far outnumber it.
func forEachMatchingDefinition(ctx context.Context, c corpus.Corpus, q symbol.Query, yield func(symbol.Definition) bool) (notes []string, err error) {
	shouldContinue := true
	lookUp := func(q symbol.Query) (found bool) {
		if err == nil && shouldContinue {
			err = symbol.ForEachDefinition(ctx, c, q, func(d symbol.Definition) bool {
				found, shouldContinue = true, yield(d)
				return shouldContinue
			})
		}
		return found
	}
	code, data := q.SplitByKind()
	if lookUp(code) {
		if symbol.HasDefinition(ctx, c, data) {
			notes = []string{"Matching keys and selectors are omitted; kind key or selector lists them."}
		}
		return notes, err
	}
	code.IgnoreCase = true
	hasCaseVariant := lookUp(code)
	switch hasDataKey := lookUp(data); {
	case hasCaseVariant && hasDataKey:
		return []string{"No name in code matches exactly. The code symbols, listed before the keys and selectors, differ in letter case or underscores."}, err
	case hasDataKey:
		return nil, err
	}
	data.IgnoreCase = true
	switch {
	case hasCaseVariant || lookUp(data):
		notes = []string{"No name matches exactly. These differ in letter case or underscores."}
	case err == nil:
		notes, err = suggestNames(ctx, c, code)
	}
	return notes, err
}

// suggestNames returns a note that lists similar names, if there are any.
func suggestNames(ctx context.Context, c corpus.Corpus, q symbol.Query) ([]string, error) {
	names, err := symbol.SuggestNames(ctx, c, q)
	if len(names) == 0 {
		return nil, err
	}
	return []string{"Near names: " + strings.Join(names, ", ") + "."}, nil
}

// explainUndefinedName returns a note that name has no definition. If useCount is 0, it also suggests similar names.
func (v *View) explainUndefinedName(ctx context.Context, name string, useCount int) []string {
	var suggestions []string
	if useCount == 0 {
		// An error here does not affect the query's result.
		_ = v.runGuarded(ctx, func() (err error) {
			suggestions, err = suggestNames(ctx, v.corpus, symbol.Query{Name: symbol.ParseName(name)})
			return err
		})
	}
	return append([]string{fmt.Sprintf("No definition of %q is in scope. Names are matched exactly; symbols finds similar ones.", name)}, suggestions...)
}
