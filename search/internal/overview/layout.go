// Package overview summarizes the visible files of a project: its directories, most used symbols, entry points and
// manifests. It reads only postings and outlines, and resolves no reference.
package overview

import (
	"cmp"
	"maps"
	"math"
	"slices"
	"strings"

	"tessera/search/internal/corpus"
)

// A Directory contains the files below one path, at any depth.
type Directory struct {
	Project *corpus.Project
	// Path is relative to the project root, which is ".".
	Path  string
	Files []corpus.File

	// level is the number of listed directories above it.
	level int
}

// ListDirectories returns the deepest directory that contains all of a project's files, and the directories up to
// depth levels below it, parents first. A directory that contains only one subdirectory is merged with it, and
// counts as one level. files must be in order of project and path.
func ListDirectories(files []corpus.File, depth int) (directories []Directory) {
	for len(files) > 0 {
		count := countLeading(files, func(f corpus.File) bool { return f.Part.Project == files[0].Part.Project })
		directories, files = appendTree(directories, files[:count], 0, depth), files[count:]
	}
	return directories
}

func appendTree(directories []Directory, files []corpus.File, level, depth int) []Directory {
	prefix := findCommonDirectory(files[0].Path(), files[len(files)-1].Path())
	directories = append(directories, Directory{files[0].Part.Project, cmp.Or(strings.TrimSuffix(prefix, "/"), "."), files, level})
	for level < depth && len(files) > 0 {
		count := 1
		if name, _, isDirectory := strings.Cut(files[0].Path()[len(prefix):], "/"); isDirectory {
			childPrefix := prefix + name + "/"
			count = countLeading(files, func(f corpus.File) bool { return strings.HasPrefix(f.Path(), childPrefix) })
			directories = appendTree(directories, files[:count], level+1, depth)
		}
		files = files[count:]
	}
	return directories
}

func countLeading(files []corpus.File, matches func(corpus.File) bool) (count int) {
	for count < len(files) && matches(files[count]) {
		count++
	}
	return count
}

// findCommonDirectory returns the longest common prefix of two paths that is empty or ends with a slash.
func findCommonDirectory(a, b string) string {
	length := 0
	for length < min(len(a), len(b)) && a[length] == b[length] {
		length++
	}
	return a[:strings.LastIndexByte(a[:length], '/')+1]
}

// ListLanguages returns up to limit languages of d, by descending file count.
func (d Directory) ListLanguages(limit int) []string {
	fileCounts := map[string]int{}
	for _, f := range d.Files {
		fileCounts[f.Language()]++
	}
	languages := slices.SortedFunc(maps.Keys(fileCounts), func(a, b string) int {
		return cmp.Or(fileCounts[b]-fileCounts[a], strings.Compare(a, b))
	})
	return languages[:min(limit, len(languages))]
}

// SelectLargestDirectories returns up to limit results of [ListDirectories], in the same order. It prefers those
// with many files near the root.
func SelectLargestDirectories(files []corpus.File, depth, limit int) []Directory {
	directories := ListDirectories(files, depth)
	indexes := make([]int, len(directories))
	for i := range indexes {
		indexes[i] = i
	}
	indexes = selectBest(indexes, limit, func(i int) float64 {
		return float64(len(directories[i].Files)) / math.Pow(3, float64(directories[i].level))
	})
	slices.Sort(indexes)
	largest := make([]Directory, len(indexes))
	for i, index := range indexes {
		largest[i] = directories[index]
	}
	return largest
}
