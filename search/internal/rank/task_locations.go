package rank

import (
	"cmp"
	"context"
	"path"
	"slices"
	"strings"

	"tessera/internal/lang"
	"tessera/internal/syntax"
	"tessera/search/internal/corpus"
	"tessera/search/internal/task"
)

// fileEvidence contains a task's explicit references to one file.
type fileEvidence struct {
	defines, mention float32
	frames           []frame
	// inTitle is true if the title names the file, or a symbol that only this file defines.
	inTitle bool
}

type evidenceByFile map[corpus.File]*fileEvidence

func (e evidenceByFile) getOrCreate(f corpus.File) *fileEvidence {
	if e[f] == nil {
		e[f] = new(fileEvidence)
	}
	return e[f]
}

// A frame is a source location, with the likelihood that it contains the defect.
type frame struct {
	task.SourceLocation
	value float32
}

// scoreMatch returns the confidence that the frame is in s. A name outweighs a line number, because the report may
// come from another version.
func (f frame) scoreMatch(s *syntax.Symbol) float32 {
	hasLine := s.DocLine <= f.Line && f.Line <= s.EndLine
	switch hasName := hasFunctionName(s, f.Function); {
	case hasName && hasLine:
		return 1
	case hasName:
		return frameNameScore
	case hasLine:
		return frameLineScore
	}
	return 0
}

func hasFunctionName(s *syntax.Symbol, function string) bool {
	return trimQualifier(function) == s.Name
}

// resolveLocations finds the files that the task's mentions and stack traces refer to.
func (r *Ranker) resolveLocations(ctx context.Context, parts []*corpus.Part) error {
	mentions, traces := takeFirst(r.task.Mentions, maxMentions), takeFirst(r.task.Traces, maxTraces)
	files := newFileIndex(parts, slices.Concat(mentions, slices.Concat(traces...)))
	for _, location := range mentions {
		r.task.evidence.addMention(location, files.findFiles(location))
	}
	for _, trace := range traces {
		var depth float32 // counts only frames inside the project
		for _, location := range takeFirst(trace, maxFrames) {
			matches, err := r.resolveFrame(parts, files, location)
			if err != nil || ctx.Err() != nil {
				return cmp.Or(err, ctx.Err())
			}
			for _, f := range matches {
				entry := r.task.evidence.getOrCreate(f)
				entry.frames = append(entry.frames, frame{location, 1 / (1 + depth*frameDecay) / float32(len(matches))})
			}
			if matches != nil {
				depth++
			}
		}
	}
	return nil
}

func takeFirst[T any](items []T, n int) []T { return items[:min(len(items), n)] }

// addMention divides the value of a mention among its candidate files.
func (e evidenceByFile) addMention(location task.SourceLocation, files []corpus.File) {
	for _, f := range files {
		entry, value := e.getOrCreate(f), 1/float32(len(files))
		if location.Line > 0 {
			entry.frames = append(entry.frames, frame{location, value})
		}
		switch {
		case location.InTitle:
			value *= titleMentionWeight
			entry.inTitle = entry.inTitle || len(files) == 1
		case location.IsModule && packageIndexNames[extractStem(f.Path())]:
			value *= packageMentionWeight
		case location.IsModule:
			value *= moduleMentionWeight
		}
		entry.mention = max(entry.mention, value)
	}
}

// A fileIndex maps the last component of a module path to the visible files that have it.
type fileIndex map[string][]corpus.File

func newFileIndex(parts []*corpus.Part, locations []task.SourceLocation) fileIndex {
	x := fileIndex{}
	for _, location := range locations {
		for name := range strings.SplitSeq(location.Path, "/") {
			x[extractStem(name)] = nil
		}
	}
	for _, part := range parts {
		for n := range part.Visible.All() {
			name := deriveModuleName(part.Path(n))
			if files, isRequested := x[name]; isRequested {
				x[name] = append(files, corpus.File{Part: part, Index: n})
			}
		}
	}
	return x
}

// extractStem returns file's base name without its extension.
func extractStem(file string) string {
	name := file[strings.LastIndexByte(file, '/')+1:]
	return strings.TrimSuffix(name, path.Ext(name))
}

// deriveModulePath returns the import path of file: a/b for a/b.py and for a/b/index.js.
func deriveModulePath(file string) string {
	if dir, _ := path.Split(file); len(dir) > 1 && packageIndexNames[extractStem(file)] {
		return dir[:len(dir)-1]
	}
	return strings.TrimSuffix(file, path.Ext(file))
}

func deriveModuleName(file string) string {
	module := deriveModulePath(file)
	return module[strings.LastIndexByte(module, '/')+1:]
}

// findFiles returns the files that location most likely refers to, or nil if it is too ambiguous.
func (x fileIndex) findFiles(location task.SourceLocation) []corpus.File {
	if !location.IsModule {
		return x.findByLongestSuffix(deriveModulePath(location.Path), func(f corpus.File, suffixLength int, isFullMatch bool) bool {
			return (suffixLength > 1 || isFullMatch) && isSameLanguage(location.Path, f)
		})
	}
	for module := location.Path; strings.Contains(module, "/"); module = path.Dir(module) {
		matches := x.findByLongestSuffix(module, func(f corpus.File, suffixLength int, _ bool) bool {
			return suffixLength > 1 && lang.Lookup(f.Language()).SourceType == lang.Code
		})
		if matches != nil {
			return matches
		}
	}
	return nil
}

// isSameLanguage also matches a JavaScript path with a TypeScript file, from which it may be compiled.
func isSameLanguage(mentionedPath string, f corpus.File) bool {
	language := lang.Detect(mentionedPath).Name
	return language == f.Language() || language == "javascript" && lang.Lookup("typescript").Covers(f.Language())
}

// findByLongestSuffix returns the accepted files that share the longest suffix of components with module. accepts
// receives the length of that suffix, and whether it covers one of the two paths entirely.
func (x fileIndex) findByLongestSuffix(module string, accepts func(f corpus.File, suffixLength int, isFullMatch bool) bool) (best []corpus.File) {
	moduleParts, maxSuffixLength := strings.Split(module, "/"), 0
	for _, f := range x[moduleParts[len(moduleParts)-1]] {
		fileParts, suffixLength := strings.Split(deriveModulePath(f.Path()), "/"), 0
		for suffixLength < min(len(moduleParts), len(fileParts)) && moduleParts[len(moduleParts)-1-suffixLength] == fileParts[len(fileParts)-1-suffixLength] {
			suffixLength++
		}
		if suffixLength < maxSuffixLength || !accepts(f, suffixLength, suffixLength == min(len(moduleParts), len(fileParts))) {
			continue
		}
		if suffixLength > maxSuffixLength {
			best, maxSuffixLength = nil, suffixLength
		}
		best = append(best, f)
	}
	if len(best) > maxPathMatches {
		return nil
	}
	return best
}

// resolveFrame returns the files that may contain a frame. If its path is missing, or is that of a bundle or an
// installed copy, a file must define the frame's function.
func (r *Ranker) resolveFrame(parts []*corpus.Part, x fileIndex, location task.SourceLocation) ([]corpus.File, error) {
	if matches := x.findFiles(location); matches != nil || location.Function == "" {
		return matches, nil
	}
	var definingFiles []corpus.File
	for _, part := range parts {
		for _, d := range part.FindDefinitions(trimQualifier(location.Function)) {
			f := corpus.File{Part: part, Index: int(part.Chunks[d.Chunk()].File)}
			matchesPath := location.Path == "" || extractStem(location.Path) == extractStem(f.Path()) || isBundle(location.Path) && isSameLanguage(location.Path, f)
			if !matchesPath || !part.Visible.Has(f.Index) || !d.Kind().IsCallable() || d.IsDeclaration() || slices.Contains(definingFiles, f) {
				continue
			}
			definingFiles = append(definingFiles, f)
			if len(definingFiles) > maxDefiningFiles {
				return nil, nil
			}
		}
	}
	if len(definingFiles) == 1 && location.Path != "" || !strings.Contains(location.Function, ".") {
		return definingFiles, nil
	}
	return r.filterByContainer(definingFiles, location.Function)
}

// isBundle reports whether file is a script built from many files, whose original names are unavailable.
func isBundle(file string) bool {
	return strings.Contains("/"+file, "/dist/") || strings.Contains(file, "bundle") || strings.Contains(file, ".min.")
}

// filterByContainer returns the files that define function in the type or module that qualifies it.
func (r *Ranker) filterByContainer(files []corpus.File, function string) (filtered []corpus.File, _ error) {
	container := trimQualifier(strings.TrimSuffix(function, "."+trimQualifier(function)))
	for _, f := range files {
		outline, err := r.loadOutline(f)
		if err != nil {
			return nil, err
		}
		isModule := container == deriveModuleName(f.Path()) || container == outline.Package
		if slices.ContainsFunc(outline.Symbols, func(s syntax.Symbol) bool {
			return hasFunctionName(&s, function) && (isModule || container == trimQualifier(s.Container))
		}) {
			filtered = append(filtered, f)
		}
	}
	return filtered, nil
}
