package source

import (
	"cmp"
	"iter"
	"path"
	"path/filepath"
	"slices"
	"strings"

	"tessera/search/internal/corpus"
)

// FindFile returns the file at a path relative to the root of p. The path may point into another project.
func (s *Finder) FindFile(p *corpus.Project, name string) (corpus.File, bool) {
	name = path.Clean(name)
	if strings.HasPrefix(name, "../") {
		name = path.Join(filepath.ToSlash(p.Root()), name)
	} else if !path.IsAbs(name) {
		return p.FindFile(name)
	}
	for _, other := range s.Corpus {
		if relativePath, ok := strings.CutPrefix(name, filepath.ToSlash(other.Root())+"/"); ok {
			if f, ok := other.FindFile(relativePath); ok {
				return f, true
			}
		}
	}
	return corpus.File{}, false
}

// FindRelative is FindFile for a path relative to the directory of base.
func (s *Finder) FindRelative(base corpus.File, elements ...string) (corpus.File, bool) {
	return s.FindFile(base.Part.Project, ResolvePath(base, path.Join(elements...)))
}

// FindWithSuffix returns the first file whose path is stem followed by one of suffixes.
func (s *Finder) FindWithSuffix(p *corpus.Project, stem string, suffixes []string) (corpus.File, bool) {
	for _, suffix := range suffixes {
		if f, ok := s.FindFile(p, stem+suffix); ok {
			return f, true
		}
	}
	return corpus.File{}, false
}

// FindByPathSuffix returns the importable files whose last path elements equal suffix.
func (s *Finder) FindByPathSuffix(suffix string) []corpus.File {
	if s.byBaseName == nil {
		s.byBaseName = map[string][]corpus.File{}
		for f := range s.Corpus.Files() {
			if s.IsImportable(f) {
				base := path.Base(f.Path())
				s.byBaseName[base] = append(s.byBaseName[base], f)
			}
		}
	}
	return slices.DeleteFunc(slices.Clone(s.byBaseName[path.Base(suffix)]), func(f corpus.File) bool { return !HasPathSuffix(f.Path(), suffix) })
}

// HasPathSuffix reports whether the last elements of filePath equal suffix.
func HasPathSuffix(filePath, suffix string) bool {
	prefix, ok := strings.CutSuffix(filePath, suffix)
	return ok && (prefix == "" || strings.HasSuffix(prefix, "/"))
}

// SelectClosest returns the candidate closest to importer in the same project, or else the one in another project. It reports false for a tie.
func SelectClosest(importer corpus.File, candidates []corpus.File) (corpus.File, bool) {
	if len(candidates) == 0 {
		return corpus.File{}, false
	}
	countSharedDirs := func(f corpus.File) (count int) {
		if f.Part.Project != importer.Part.Project {
			return -1
		}
		for a, b, i := f.Path(), importer.Path(), 0; i < min(len(a), len(b)) && a[i] == b[i]; i++ {
			if a[i] == '/' {
				count++
			}
		}
		return count
	}
	compareDistance := func(a, b corpus.File) int {
		return cmp.Or(countSharedDirs(b)-countSharedDirs(a), strings.Count(a.Path(), "/")-strings.Count(b.Path(), "/"))
	}
	closest := slices.MinFunc(candidates, compareDistance)
	return closest, !slices.ContainsFunc(candidates, func(f corpus.File) bool {
		return f != closest && (compareDistance(f, closest) == 0 || countSharedDirs(closest) < 0 && f.Part.Project != closest.Part.Project)
	})
}

// FindInParentDirs yields the files with one of names in the directory of f and in its parents, innermost first.
func FindInParentDirs(f corpus.File, names ...string) iter.Seq[corpus.File] {
	return func(yield func(corpus.File) bool) {
		for dir := f.Path(); dir != "."; {
			dir = path.Dir(dir)
			for _, name := range names {
				if match, ok := f.Part.Project.FindFile(path.Join(dir, name)); ok && !yield(match) {
					return
				}
			}
		}
	}
}

// FindNearest returns the first result of FindInParentDirs.
func FindNearest(f corpus.File, names ...string) (corpus.File, bool) {
	for match := range FindInParentDirs(f, names...) {
		return match, true
	}
	return corpus.File{}, false
}

// ResolvePath converts a path relative to the directory of base into one relative to the project root.
func ResolvePath(base corpus.File, name string) string {
	if path.IsAbs(name) {
		return name
	}
	return path.Join(path.Dir(base.Path()), name)
}

// GetDirPrefix returns the directory of f with a trailing slash, or "" for the project root.
func GetDirPrefix(f corpus.File) string { return f.Path()[:strings.LastIndexByte(f.Path(), '/')+1] }

// GetRootName returns the base name of the root directory of p.
func GetRootName(p *corpus.Project) string { return filepath.Base(p.Root()) }

// HasDirectory reports whether p has a visible file below dir.
func HasDirectory(p *corpus.Project, dir string) bool {
	return dir == "." || corpus.Corpus{p}.HasDirectory(dir)
}

// IsPublicDirectory reports whether dir conventionally contains the files that other projects import.
func IsPublicDirectory(dir string) bool {
	return slices.Contains([]string{".", "include", "lib", "lua", "src"}, path.Base(dir))
}
