// Package omission classifies the paths that an index excludes, and summarizes
// those that may affect a query. It never reads the content of an excluded file.
package omission

import (
	"io/fs"
	"os"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"

	"tessera/internal/lang"
	"tessera/internal/store/catalog"
	"tessera/internal/util/pathutil"
)

// An Entry is an excluded file or directory.
type Entry struct {
	// Path is relative to the project root, and has no trailing slash.
	Path   string
	Reason string
	IsDir  bool

	// isDependency is set for a directory of third-party code or build output.
	isDependency bool
	// listSamples returns the file itself, or one file of each type in the directory.
	listSamples func() []Sample
}

// A Sample represents the files of one type in an [Entry].
type Sample struct {
	// Path is that of one such file. For a directory with unknown content, it ends with a placeholder.
	Path string
	// Language is nil if the content is unknown.
	Language *lang.Language
	class    contentClass
}

type contentClass uint8

const (
	assetContent contentClass = iota // images, archives and other files that only find_files lists
	textContent
	sourceContent
)

// NewEntries returns the skips that can affect some query. root is the project's
// directory, or "" if it is on another host.
func NewEntries(root string, skips []catalog.Skip) (entries []Entry) {
	for _, skip := range skips {
		e := Entry{Reason: skip.Reason}
		e.Path, e.IsDir = strings.CutSuffix(skip.Path, "/")
		name := path.Base(e.Path)
		samples := []Sample{newSample(e.Path)}
		switch {
		case skip.Reason == catalog.Special, isToolState(name), skip.Reason == catalog.Link && !isExternalLink(root, e.Path):
			continue
		case e.IsDir, skip.Reason == catalog.Link && path.Ext(name) == "":
			e.IsDir, e.isDependency = true, isDependencyDir(name)
			samples = []Sample{newUnknownSample(e.Path)}
		case skip.Reason == catalog.Binary && samples[0].class == textContent:
			samples[0].class = assetContent
		case skip.Reason == catalog.Unreadable && path.Ext(name) == "":
			samples[0].class = max(samples[0].class, textContent) // possibly a script
		case samples[0].class == assetContent && skip.Reason == catalog.Ignored:
			continue // object files, of which a build tree has thousands
		}
		e.listSamples = func() []Sample { return samples }
		if e.IsDir && !e.isDependency && root != "" && (e.Reason == catalog.Ignored || e.Reason == catalog.Security) {
			e.listSamples = sync.OnceValue(func() []Sample { return sampleDir(root, e.Path) })
		}
		entries = append(entries, e)
	}
	return entries
}

// textExtensions contains the extensions of common text files that package lang does not declare.
var textExtensions = []string{".txt", ".text", ".csv", ".tsv", ".ndjson", ".geojson", ".po", ".lock", ".patch", ".diff"}

func newSample(file string) Sample {
	s := Sample{Path: file, Language: lang.Detect(file)}
	switch extension := strings.ToLower(path.Ext(file)); {
	case extension == ".svg":
	case s.Language.SourceType == lang.Code || s.Language.Family != "":
		s.class = sourceContent
	case s.Language.Name != "text" || slices.Contains(textExtensions, extension) || strings.HasPrefix(path.Base(file), ".env"):
		s.class = textContent
	}
	return s
}

func newUnknownSample(dir string) Sample {
	return Sample{Path: dir + "/" + placeholder + "." + placeholder, class: sourceContent}
}

// isToolState reports whether name is that of an editor's, a tool's or git's own file or directory.
func isToolState(name string) bool {
	switch name {
	case ".git", ".gitignore", ".hg", ".svn", ".tessera", ".vscode", ".vs", ".idea", ".DS_Store", ".next", ".turbo",
		"__pycache__", "coverage", "htmlcov", ".nyc_output", ".ssh", ".aws", ".gnupg":
		return true
	}
	return strings.HasSuffix(name, ".egg-info") || name[0] == '.' && strings.HasSuffix(name, "cache")
}

func isDependencyDir(name string) bool {
	switch name {
	case "node_modules", "bower_components", "vendor", "venv", "Pods", "deps", "dist", "build", "_build", "target", "out", "obj",
		".venv", ".tox", ".nox", ".gradle", ".terraform", ".build", ".bundle", ".yarn", ".nuxt", ".svelte-kit", ".dart_tool":
		return true
	}
	return false
}

// isExternalLink reports whether a symbolic link's target is outside root. A target inside root is indexed under its own path.
func isExternalLink(root, link string) bool {
	if root == "" {
		return false
	}
	target, err := os.Readlink(filepath.Join(root, link))
	if !filepath.IsAbs(target) {
		target = filepath.Join(root, path.Dir(link), target)
	}
	return err == nil && !pathutil.Contains(root, target)
}

// maxSampledNames bounds the directory entries that sampleDir reads for one excluded directory.
const maxSampledNames = 128

// sampleDir returns one sample for each file type among the first names below dir. It reads only names, and follows no link.
func sampleDir(root, dir string) (samples []Sample) {
	remaining := maxSampledNames
	for stack := []string{dir}; len(stack) > 0 && remaining > 0; {
		current := stack[len(stack)-1]
		stack = stack[:len(stack)-1]
		children := readFirstEntries(filepath.Join(root, current), remaining)
		if slices.ContainsFunc(children, func(child fs.DirEntry) bool { return child.Name() == ".git" && !child.IsDir() }) {
			continue // a linked worktree is a separate project
		}
		remaining -= len(children)
		for _, child := range children {
			s := newSample(current + "/" + child.Name())
			isSameType := func(other Sample) bool {
				return other.Language == s.Language && path.Ext(other.Path) == path.Ext(s.Path)
			}
			switch {
			case isToolState(child.Name()):
			case child.IsDir():
				stack = append(stack, s.Path)
			case s.class != assetContent && !slices.ContainsFunc(samples, isSameType):
				samples = append(samples, s)
			}
		}
	}
	if remaining == 0 { // the unread names count only for an empty result
		s := newUnknownSample(dir)
		s.class = textContent
		samples = append(samples, s)
	}
	return samples
}

// readFirstEntries returns up to maxCount entries of dir, or none on error.
func readFirstEntries(dir string, maxCount int) []fs.DirEntry {
	// The trailing separator makes the open fail, and not block, if dir has been replaced by a named pipe.
	file, err := os.Open(dir + string(filepath.Separator))
	if err != nil {
		return nil
	}
	defer file.Close()
	entries, _ := file.ReadDir(maxCount)
	return entries
}
