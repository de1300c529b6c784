package search

import (
	"context"
	"slices"
	"strings"

	"tessera/internal/lang"
	"tessera/internal/render"
	"tessera/internal/store/shard"
	"tessera/internal/syntax"
	"tessera/search/internal/corpus"
	"tessera/search/internal/omission"
	"tessera/search/internal/symbol"
)

// A SymbolsQuery selects definitions by name. Its default limit is 50.
type SymbolsQuery struct {
	Filter
	// Name is exact, or contains * as a wildcard. It may be qualified, as in Server.Close.
	Name string
	// Kind is one of function, method, class, struct, interface, enum, type, module, constant, variable, field,
	// macro, heading, key and selector. "type" includes class, struct, interface and enum.
	Kind string
}

// A Definition is a symbol within its file.
type Definition struct {
	Name          string `json:"name"`
	QualifiedName string `json:"qualified_name"`
	Kind          string `json:"kind"`
	Signature     string `json:"signature"`
	StartLine     int    `json:"start_line"`
	EndLine       int    `json:"end_line"`
	// IsDeclaration is true for a declaration without a body, such as a C prototype.
	IsDeclaration bool `json:"declaration,omitempty"`
}

// A Symbol is a definition with its location.
type Symbol struct {
	Location
	Definition
}

// FindSymbols lists definitions by name, with those in tests and examples last. If no name matches exactly, it
// retries ignoring case and adds a note. If that also fails, a note suggests similar names. Configuration keys and
// selectors are listed only if q.Kind selects them, or if no code symbol has the name.
func (v *View) FindSymbols(ctx context.Context, q SymbolsQuery) (Page[Symbol], error) {
	if strings.TrimSpace(q.Name) == "" {
		return Page[Symbol]{}, newInvalidError("query is empty; pass a symbol name, or a pattern such as Serve*")
	}
	query := symbol.Query{Name: symbol.ParseName(q.Name)}
	isDataKind := false
	if q.Kind != "" {
		i := slices.Index(syntax.KindNames, strings.ToLower(q.Kind))
		if i < 0 {
			return Page[Symbol]{}, newInvalidError("unknown kind %q; choose from %s", q.Kind, strings.Join(syntax.KindNames, ", "))
		}
		requestedKind := syntax.Kind(i)
		isDataKind = requestedKind == syntax.Heading || requestedKind == syntax.Key
		query.AcceptsKind = func(k syntax.Kind) bool { return k == requestedKind || requestedKind == syntax.Type && k.IsType() }
	}
	var notes []string
	find := func(c corpus.Corpus, w pageRange) (_ []symbol.Definition, err error) {
		found := collector[symbol.Definition]{pageRange: w, countsAll: isCheapToCount(c)}
		notes, err = forEachMatchingDefinition(ctx, c, query, found.addCandidate)
		if !isDataKind {
			w.omissions.Target = omission.Symbols
		}
		if err == nil && !isDataKind {
			var outlineNotes []string
			outlineNotes, err = v.reportUnoutlinedFiles(ctx, c, query.Name, found.seenCount == 0)
			notes = append(notes, outlineNotes...)
		}
		return found.finish(), err
	}
	var reader shard.TextReader
	page, err := runQuery(ctx, v, q.Filter, 50, find, func(d symbol.Definition) (Symbol, error) {
		definition, err := newDefinition(&reader, d.File, &d.Symbol)
		return Symbol{newLocation(d.File), definition}, err
	})
	page.Notes = append(page.Notes, notes...)
	return page, err
}

// HasDefinition reports whether the view contains a definition of exactly name that code in language could use.
func (v *View) HasDefinition(ctx context.Context, name, language string) (isDefined bool, err error) {
	err = v.runGuarded(ctx, func() error {
		callerLanguage := lang.Lookup(language)
		query := symbol.Query{Name: symbol.ParseName(name), AcceptsKind: func(k syntax.Kind) bool { return k < syntax.Heading }}
		return symbol.ForEachDefinition(ctx, v.corpus, query, func(d symbol.Definition) bool {
			definitionLanguage := lang.Lookup(d.File.Language())
			isDefined = definitionLanguage == callerLanguage || callerLanguage != nil && definitionLanguage.Family != "" && definitionLanguage.Family == callerLanguage.Family
			return !isDefined
		})
	})
	return isDefined, err
}

func newDefinition(reader *shard.TextReader, f corpus.File, s *syntax.Symbol) (Definition, error) {
	info := f.Info()
	end := min(s.Signature.End, s.Signature.Start+4*render.MaxLineBytes, int(info.Size))
	text, err := reader.ReadRange(f.Part.Shard, info.Start+uint32(min(s.Signature.Start, end)), info.Start+uint32(end))
	signature := strings.Join(strings.Fields(strings.ToValidUTF8(string(text), "")), " ")
	return Definition{
		Name: s.Name, QualifiedName: s.QualifiedName(), Kind: s.Kind.String(), Signature: render.TruncateLine([]byte(signature), 0),
		StartLine: s.StartLine, EndLine: s.EndLine, IsDeclaration: s.Declaration,
	}, err
}

// A FileContext is a file's outline.
type FileContext struct {
	Location
	Language   string       `json:"language"`
	TotalLines int          `json:"total_lines"`
	Symbols    []Definition `json:"symbols"`
	// Imports lists the distinct modules and files, as written in the file.
	Imports []string `json:"imports"`
	// OutlineNote is set if Symbols may be incomplete, and describes the cause.
	OutlineNote string `json:"-"`
}

// GetFileContext returns the outline of one file. projectID may be 0 if only one project contains it.
func (v *View) GetFileContext(ctx context.Context, filePath string, projectID int64) (c FileContext, err error) {
	err = v.runGuarded(ctx, func() error {
		f, err := v.findFile(filePath, projectID)
		if err != nil {
			return err
		}
		outline, err := f.Part.ReadOutline(f.Index)
		if err != nil {
			return err
		}
		c = FileContext{newLocation(f), f.Language(), int(f.Info().LineCount), make([]Definition, len(outline.Symbols)), []string{}, ""}
		if cause := explainIncompleteOutline(f); cause != "" {
			c.OutlineNote = "Definitions may be missing (" + cause + "). read_file returns the text."
		}
		seenPaths := map[string]bool{"": true}
		for _, imp := range outline.Imports {
			if !seenPaths[imp.Path] {
				seenPaths[imp.Path] = true
				c.Imports = append(c.Imports, imp.Path)
			}
		}
		var reader shard.TextReader
		for i := range outline.Symbols {
			c.Symbols[i], err = newDefinition(&reader, f, &outline.Symbols[i])
			if err != nil {
				return err
			}
		}
		return nil
	})
	return c, err
}
