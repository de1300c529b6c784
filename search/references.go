package search

import (
	"bytes"
	"context"
	"fmt"
	"slices"
	"strings"

	"tessera/internal/bitmap"
	"tessera/internal/render"
	"tessera/internal/store/shard"
	"tessera/internal/syntax"
	"tessera/search/internal/corpus"
	"tessera/search/internal/graph"
	"tessera/search/internal/symbol"
)

// A Confidence is the kind of evidence that links a reference to a definition.
type Confidence string

// The confidence levels.
const (
	// Resolved means that the file, its package or its imports identify the definition.
	Resolved Confidence = "resolved"
	// ByName means that only the name matches.
	ByName Confidence = "name"
)

func newConfidence(resolved bool) Confidence {
	if resolved {
		return Resolved
	}
	return ByName
}

// A ReferencesQuery selects the uses of a name. Its default limit is 50. The filter restricts the results;
// definitions are looked up in the whole view.
type ReferencesQuery struct {
	Filter
	// Name may be qualified, as in Server.Close, which excludes the uses of every other Close.
	Name string
	// Kind is call, import, extends or use. An empty Kind or "all" includes those four. The kind implements lists
	// the types or methods that implement or override the name.
	Kind string
	// Context is the number of lines to return before and after each reference.
	Context int
	// Definitions also lists the name's definitions, declarations and overrides, before its uses.
	Definitions bool
}

// A Reference is a use of a name in code, never in a comment or a string.
type Reference struct {
	Location
	Line int    `json:"line"`
	Text string `json:"text"`
	// Before and After are the context lines. If they are requested, Text keeps its indentation.
	Before []string `json:"before,omitempty"`
	After  []string `json:"after,omitempty"`
	// Kind is as in a [ReferencesQuery], or "definition" or "declaration".
	Kind string `json:"kind"`
	// FromSymbol is the qualified name of the enclosing symbol, if there is one.
	FromSymbol string     `json:"from_symbol"`
	Confidence Confidence `json:"confidence"`
	// Target is the definition of a resolved reference.
	Target Target `json:"target,omitzero"`
	// Via names the interface or base class method that the line uses, which may dispatch to the requested method at
	// run time. Such a reference is never resolved.
	Via string `json:"via,omitempty"`
}

// A Target is the location of a definition.
type Target struct {
	QualifiedName string `json:"qualified_name"`
	ProjectID     int64  `json:"project_id"`
	FilePath      string `json:"file_path"`
	Line          int    `json:"line"`
}

// FindReferences lists the uses of a name: resolved ones first and then those with Via, each in order of project,
// path and line. For a module name it lists the lines that import the module.
func (v *View) FindReferences(ctx context.Context, q ReferencesQuery) (Page[Reference], error) {
	name, err := parseSymbolName(q.Name)
	if err != nil {
		return Page[Reference]{}, err
	}
	kind := strings.ToLower(q.Kind)
	isAnyKind := kind == "" || kind == "all"
	if !isAnyKind && !slices.Contains(syntax.RefKindNames, kind) {
		return Page[Reference]{}, newInvalidError("unknown kind %q; choose from all, %s", q.Kind, strings.Join(syntax.RefKindNames, ", "))
	}
	if q.Context < 0 {
		return Page[Reference]{}, newInvalidError("context must not be negative, but is %d", q.Context)
	}
	var subject graph.Subject
	var unparsed graph.UnparsedFiles
	findUses := func(g *graph.Graph, isIncluded func(corpus.File) bool) ([]graph.Use, error) {
		if kind == syntax.Implements.String() {
			uses, err := g.FindImplementations(subject, isIncluded)
			if err == nil {
				unparsed, err = g.FindUnparsedFiles(name.Last, isIncluded)
			}
			return uses, err
		}
		uses, err := g.FindReferences(subject, isIncluded)
		if err == nil {
			unparsed, err = g.FindUnparsedFiles(name.Last, isIncluded)
		}
		if err == nil && (kind == syntax.Imported.String() || isAnyKind && (len(subject.Definitions) == 0 || subject.Definitions[0].Name != name.Last)) {
			uses, err = g.AppendImporters(uses, strings.TrimSpace(q.Name), isIncluded)
		}
		return slices.DeleteFunc(uses, func(u graph.Use) bool { return !isAnyKind && u.Kind.String() != kind }), err
	}
	find := func(c corpus.Corpus, w pageRange) ([]occurrence, error) {
		g, isIncluded := v.engine.graphCache.NewGraph(ctx, v.corpus), newMembershipFilter(c)
		subject = g.FindSubject(name)
		w.omissions = newSymbolOmissionQuery(subject)
		uses, err := findUses(g, isIncluded)
		var definitions []graph.Definition
		if q.Definitions && err == nil {
			definitions, err = g.ListDefinitions(subject, isIncluded)
		}
		return recordTotal(w, listOccurrences(definitions, uses)), err
	}
	var reader shard.TextReader
	page, err := runQuery(ctx, v, q.Filter, 50, find, func(o occurrence) (Reference, error) { return o.toReference(&reader, q.Context) })
	switch n := len(subject.Definitions); {
	case err != nil:
	case n == 0:
		page.Notes = append(page.Notes, v.explainUndefinedName(ctx, q.Name, len(page.Results))...)
	case subject.Definitions[0].Name != name.Last:
		page.Notes = append(page.Notes, fmt.Sprintf("%q is an alias of %s. Query that name to see its uses under every name.", q.Name, subject.Definitions[0].FormatLongName()))
	case n > 1:
		page.Notes = append(page.Notes, fmt.Sprintf("%q has %d definitions. %s", q.Name, n, formatQualifyHint(subject)))
	}
	if kind == syntax.Implements.String() && err == nil && page.Total == 0 && !page.IsPartial {
		page.Notes = append(page.Notes, fmt.Sprintf("Nothing in scope implements, extends or overrides %q. "+
			"Query an interface or base class, or one of its methods.", q.Name))
	}
	page.Notes = append(page.Notes, formatUnparsedNotes(name.Last, unparsed)...)
	return page, err
}

// formatUnparsedNotes names the files in which name may have uses that are not listed.
func formatUnparsedNotes(name string, unparsed graph.UnparsedFiles) (notes []string) {
	addNote := func(files []corpus.File, reason string) {
		const maxExamples = 3
		if len(files) == 0 {
			return
		}
		var paths []string
		for _, f := range files[:min(maxExamples, len(files))] {
			paths = append(paths, f.Path())
		}
		if omittedCount := len(files) - len(paths); omittedCount > 0 {
			paths = append(paths, fmt.Sprintf("and %d more", omittedCount))
		}
		notes = append(notes, fmt.Sprintf("Some uses may be missing: %q also occurs in files %s (%s). grep finds those lines.", name, reason, strings.Join(paths, ", ")))
	}
	addNote(unparsed.Unsupported, "that have no outline of references")
	addNote(unparsed.Partial, "that were only partially parsed")
	return notes
}

func parseSymbolName(text string) (symbol.Name, error) {
	name := symbol.ParseName(text)
	switch {
	case name.Last == "":
		return name, newInvalidError("symbol_name is empty; pass a name such as Close or Server.Close")
	case strings.Contains(name.Last, "*") && !strings.HasPrefix(name.Last, "operator"):
		return name, newInvalidError("symbol_name must not contain *; find the exact name with symbols first")
	}
	return name, nil
}

// newMembershipFilter returns a predicate that reports whether a file of the whole view is in the filtered corpus c.
func newMembershipFilter(c corpus.Corpus) func(corpus.File) bool {
	type shardKey struct { // worktrees share shards
		project int64
		shard   *shard.Shard
	}
	visible := map[shardKey]bitmap.Bitmap{}
	for part := range c.Parts() {
		visible[shardKey{part.Project.ID, part.Shard}] = part.Visible
	}
	return func(f corpus.File) bool { return visible[shardKey{f.Part.Project.ID, f.Part.Shard}].Has(f.Index) }
}

// formatQualifyHint explains how to select one of the definitions of s.
func formatQualifyHint(s graph.Subject) string {
	const maxExamples = 3
	var examples []string
	for _, d := range s.Definitions {
		if name := d.FormatLongName(); len(examples) < maxExamples && !slices.Contains(examples, name) {
			examples = append(examples, name)
		}
	}
	if len(examples) == 1 {
		return "They have the same full name; narrow the results by project or path."
	}
	return "To select one, qualify it, as in " + strings.Join(examples, " or ") + "."
}

func newReference(reader *shard.TextReader, u *graph.Use) (Reference, error) {
	line, err := reader.ReadLines(u.File.Part.Shard, u.File.Index, u.Line, u.Line)
	line = bytes.TrimSpace(line)
	return Reference{
		Location: newLocation(u.File.File), Line: u.Line, Text: render.TruncateLine(line, findWordOffset(line, u.Name)), Kind: u.Kind.String(),
		FromSymbol: u.FindEnclosingName(), Confidence: newConfidence(u.Target.Exists()), Target: newTarget(u.Target), Via: u.Via,
	}, err
}

// findWordOffset returns the offset of name as a whole word in line, or 0.
func findWordOffset(line []byte, name string) int {
	isWordByte := func(i int) bool {
		return 0 <= i && i < len(line) && (line[i] == '_' || '0' <= line[i] && line[i] <= '9' || 'a' <= line[i]|0x20 && line[i]|0x20 <= 'z')
	}
	for offset := 0; offset < len(line); offset++ {
		i := bytes.Index(line[offset:], []byte(name))
		if i < 0 {
			break
		}
		offset += i
		if !isWordByte(offset-1) && !isWordByte(offset+len(name)) {
			return offset
		}
	}
	return 0
}

func newTarget(d graph.Definition) Target {
	if !d.Exists() {
		return Target{}
	}
	return Target{d.QualifiedName(), d.File.Project().ID, d.File.Path(), d.StartLine}
}
