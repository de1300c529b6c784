// Package disclosure determines which files and lines a reply discloses. It parses the bytes that the caller
// receives, so the result accounts for the output format and for truncation, and no tool has to declare anything.
//
// A reply type must follow the conventions of [Collector.AddJSON] and [Collector.AddText].
// TestAuditRowMatchesReply in package tools checks that for every tool.
package disclosure

import (
	"slices"
	"strings"

	"tessera/schema/record"
)

// A Collector accumulates the disclosures of one reply.
type Collector struct {
	// DefaultProjectID is the project of a file for which the reply names none.
	DefaultProjectID int64
	// LocateFile returns the projects in which path is a file that the caller can read. If it is nil, prose is ignored.
	LocateFile func(path string) (projectIDs []int64)

	lines map[fileKey]record.LineRanges
	// candidates contains the phrases of the reply's prose that may be paths.
	candidates []string
}

type fileKey struct {
	projectID int64
	path      string
}

// addFile records file, and lineCount of its lines from firstLine.
func (c *Collector) addFile(file fileKey, firstLine, lineCount int) {
	if file.path == "" {
		return
	}
	if c.lines == nil {
		c.lines = map[fileKey]record.LineRanges{}
	}
	ranges := c.lines[file]
	if firstLine > 0 && lineCount > 0 {
		ranges = ranges.Add(record.LineRange{First: firstLine, Last: firstLine + lineCount - 1})
	}
	c.lines[file] = ranges
}

// maxPathWords bounds the number of space-separated words in a path that is recognized in prose.
const maxPathWords = 4

// AddProse records the files that a note or an error message names. A path is recognized if its last word contains
// a dot or a slash, or is followed by a line number.
func (c *Collector) AddProse(text string) {
	c.addCandidates(text, func(word string) bool { return strings.ContainsAny(word, "./") })
}

// addHeading records the files that a heading names as PATH:LINE, or as the old path of a renamed file.
func (c *Collector) addHeading(projectID int64, text string) {
	if oldPath, isRename := strings.CutPrefix(text, "renamed from "); isRename {
		c.addFile(fileKey{projectID, oldPath}, 0, 0)
	} else if strings.Contains(text, ":") {
		c.addCandidates(text, func(string) bool { return false })
	}
}

// addCandidates adds the phrases that end with a word that has a line number or satisfies isPathEnd.
func (c *Collector) addCandidates(text string, isPathEnd func(word string) bool) {
	words := strings.Fields(text)
	for end, word := range words {
		word, line := cutLineSuffix(strings.TrimRight(word, "\"'`)].,;:?"))
		if line == 0 && !isPathEnd(word) {
			continue
		}
		for start, phrase := end, word; ; phrase = words[start] + " " + phrase {
			c.candidates = append(c.candidates, phrase, strings.TrimLeft(phrase, "\"'`(["), strings.TrimPrefix(phrase, "("))
			if start--; start < 0 || end-start == maxPathWords {
				break
			}
		}
	}
}

// cutLineSuffix splits "path:12" or "path:12-20" into the path and the first line, which is 0 if there is no suffix.
func cutLineSuffix(location string) (path string, line int) {
	path, suffix, found := strings.CutLast(location, ":")
	if line = parseLeadingInt(suffix); !found || line == 0 || strings.Trim(suffix, "0123456789-") != "" {
		return location, 0
	}
	return path, line
}

// parseLeadingInt returns the decimal number that text starts with, or 0.
func parseLeadingInt[T ~string | ~[]byte](text T) (n int) {
	for i := 0; i < len(text) && '0' <= text[i] && text[i] <= '9'; i++ {
		n = 10*n + int(text[i]-'0')
	}
	return n
}

// ListFiles returns the disclosed files, sorted by project and path. The result is never nil.
func (c *Collector) ListFiles() []record.DisclosedFile {
	if c.LocateFile != nil && len(c.candidates) > 0 {
		c.resolveCandidates()
	}
	files := make([]record.DisclosedFile, 0, len(c.lines))
	for file, lines := range c.lines {
		files = append(files, record.DisclosedFile{ProjectID: file.projectID, Path: file.path, Lines: lines})
	}
	slices.SortFunc(files, record.DisclosedFile.Compare)
	return files
}

// resolveCandidates records the candidates that are files. Prose does not identify a path's project, so a path that
// is not among the results is recorded for every project that has it.
func (c *Collector) resolveCandidates() {
	slices.Sort(c.candidates)
	for _, path := range slices.Compact(c.candidates) {
		projectIDs := c.LocateFile(path)
		isRecorded := slices.ContainsFunc(projectIDs, func(id int64) bool {
			_, found := c.lines[fileKey{id, path}]
			return found
		})
		if isRecorded {
			continue
		}
		for _, id := range projectIDs {
			c.addFile(fileKey{id, path}, 0, 0)
		}
	}
	c.candidates = nil
}
