package ignore

import (
	"bytes"
	"io"
	"os"
	"path"
	"regexp"
	"slices"
	"strings"
	"sync"
	"syscall"
)

var (
	// outputDirNames are the directories in the defaults that projects also use for source code.
	outputDirNames = []string{"build", "dist", "coverage", "venv"}
	// toolDirNames are subdirectories that only tools write.
	toolDirNames = []string{"CMakeFiles", "lcov-report", "site-packages", ".doctrees", "_sources"}
	// toolMarkerFiles identify the directory that contains them as tool output.
	toolMarkerFiles = []string{
		"CMakeCache.txt", ".ninja_log", "config.status", "pyvenv.cfg", ".buildinfo", "searchindex.js", "asset-manifest.json",
		"lcov.info", "coverage-final.json", "clover.xml", ".resultset.json", ".last_build_id",
	}
)

const (
	// maxHandWrittenPages is the number of HTML files above which they count as a generated site or report.
	maxHandWrittenPages = 20
	// maxHandWrittenAssetSize is the size above which a script or stylesheet counts as a bundle.
	maxHandWrittenAssetSize = 128 << 10
	sampleSize              = 4 << 10
	minifiedLineLength      = 500
)

var (
	generatedNameRegexp = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`\.([cm]?js|css|ts)\.map$|\.tsbuildinfo$|\.(min|bundle|chunk|[0-9a-f]{8,})\.([cm]?js|css)$`)
	})
	// generatedNoticeRegexp matches only comments, because a generator's own source contains the notice in a string.
	generatedNoticeRegexp = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?im)^\s*(//+|#+|/?\*+|<!--|--|;)(.*(do not edit|@generated|(code|file (is|was)) (auto-?|automatically )?generated)|` +
			`\s*(auto-?|automatically )?generated (by|from|with|file))`)
	})
	compiledAssetRegexp = sync.OnceValue(func() *regexp.Regexp {
		return regexp.MustCompile(`(?m)\A/\*![^/]*\d\.\d+\.\d|^/[/*]# sourceMappingURL=|^Object\.defineProperty\(exports, .__esModule|^exports\.__esModule|` +
			`^var __(defProp|create|awaiter|importDefault) =|^/\*{6}/|typeof exports ={2,3} .object. && typeof module`)
	})
)

// An outputDir is a directory such as build/ that the defaults exclude but in which git tracks files.
// A tracked file in it is indexed unless there is evidence that a tool generated it.
type outputDir struct {
	tracked *trackedFiles
	// prefix and parentPrefix are the paths of the directory and its parent in git's index, each empty or with a trailing slash.
	prefix, parentPrefix string
	// mirrorsSource is set if most files have a counterpart in a source directory, as compiler output does.
	mirrorsSource bool
	pageCount     int
}

// findOutputDir returns the outputDir that applies in e, an ignored subdirectory of parent,
// or nil if e cannot contain tracked, hand-written files.
func (m *Matcher) findOutputDir(parent *directory, e entry) *outputDir {
	isOutputName := m.isIgnoredByDefault(parent, e) && slices.Contains(outputDirNames, e.name)
	isReachable := !parent.decision.Ignored || parent.decision.Layer == Git
	switch {
	case parent.output == nil && (!isOutputName || !isReachable),
		m.isIgnoredByDefault(parent, e) && !isOutputName, slices.Contains(toolDirNames, e.name), !parent.tracked.containsDescendant(e):
		return nil
	}
	t := parent.tracked
	prefix := t.normalizePath(e.path[t.baseLength:]) + "/"
	if slices.ContainsFunc(toolMarkerFiles, func(name string) bool { return t.containsPath(prefix + t.normalizePath(name)) }) {
		return nil
	}
	if parent.output != nil {
		return parent.output
	}
	o := &outputDir{tracked: t, prefix: prefix, parentPrefix: prefix[:len(prefix)-len(e.name)-1]}
	paths, mirroredCount := t.listWithPrefix(prefix), 0
	for _, file := range paths {
		if o.hasSourceCounterpart(file) {
			mirroredCount++
		}
		if path.Ext(file) == ".html" {
			o.pageCount++
		}
	}
	o.mirrorsSource = 2*mirroredCount > len(paths)
	return o
}

// hasSourceCounterpart reports whether git tracks a likely source of file, such as
// src/a.ts for dist/a.js or dist/esm/a.js, or pkg/a.py for build/lib/pkg/a.py.
func (o *outputDir) hasSourceCounterpart(file string) bool {
	dir, name := path.Split(strings.TrimPrefix(file, o.prefix))
	name = strings.TrimSuffix(name, ".map")
	stem := strings.TrimSuffix(strings.TrimSuffix(name, path.Ext(name)), ".d")
	_, innerDir, _ := strings.Cut(dir, "/")
	sourceDirs := []string{"src/" + dir, "src/" + innerDir, "lib/" + dir, "source/" + dir}
	if innerDir != "" {
		sourceDirs = append(sourceDirs, innerDir)
	}
	return stem != "" && slices.ContainsFunc(sourceDirs, func(sourceDir string) bool {
		return len(o.tracked.listWithPrefix(o.parentPrefix+sourceDir+stem+".")) > 0
	})
}

// isGenerated reports whether the tracked file e, at absPath, appears to be tool output.
func (o *outputDir) isGenerated(e entry, absPath string) bool {
	file := o.tracked.normalizePath(e.path[o.tracked.baseLength:])
	stem, isDeclaration := strings.CutSuffix(file, ".d.ts")
	return generatedNameRegexp().MatchString(e.name) ||
		o.tracked.containsPath(file+".map") ||
		isDeclaration && o.tracked.containsPath(stem+".js") ||
		o.pageCount > maxHandWrittenPages && path.Ext(file) == ".html" ||
		o.mirrorsSource && o.hasSourceCounterpart(file) ||
		hasGeneratedContent(absPath)
}

// hasGeneratedContent samples the start of a file, and the end of a script or stylesheet. It returns false for an unreadable file.
func hasGeneratedContent(absPath string) bool {
	info, err := os.Lstat(absPath)
	if err != nil || !info.Mode().IsRegular() {
		return false
	}
	file, err := os.OpenFile(absPath, os.O_RDONLY|syscall.O_NONBLOCK, 0)
	if err != nil {
		return false
	}
	defer file.Close()
	const maxNoticeOffset = 600
	head, _ := io.ReadAll(io.LimitReader(file, sampleSize))
	if generatedNoticeRegexp().Match(head[:min(len(head), maxNoticeOffset)]) {
		return true
	}
	if !slices.Contains([]string{".js", ".mjs", ".cjs", ".css"}, path.Ext(absPath)) {
		return false
	}
	tail, _ := io.ReadAll(io.NewSectionReader(file, max(info.Size()-sampleSize, int64(len(head))), sampleSize))
	sample := slices.Concat(head, tail)
	return info.Size() > maxHandWrittenAssetSize || len(sample) > minifiedLineLength*(bytes.Count(sample, []byte("\n"))+1) || compiledAssetRegexp().Match(sample)
}
