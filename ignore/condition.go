package ignore

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"tessera/internal/gitrepo"
)

// evaluateCondition evaluates the condition of an includeIf section in file.
func (c *gitConfig) evaluateCondition(condition, file string) bool {
	if pattern, ok := strings.CutPrefix(condition, "hasconfig:remote.*.url:"); ok {
		return c.hasRemote(pattern)
	}
	kind, pattern, _ := strings.Cut(condition, ":")
	if strings.HasSuffix(pattern, "/") {
		pattern += "**"
	}
	switch kind {
	case "onbranch":
		c.sourceFiles = append(c.sourceFiles, c.repo.ListHeadFiles()...)
		branch, err := gitrepo.ReadBranch(c.repo.GitDir)
		if err != nil {
			c.branchErr = fmt.Errorf("cannot evaluate includeIf %q in %s, which may configure ignore rules: %w", condition, file, err)
		}
		return branch != "" && matchWildcard(pattern, branch, false)
	case "gitdir", "gitdir/i":
		if rest, ok := strings.CutPrefix(pattern, "./"); ok {
			pattern = gitrepo.ResolveSymlinks(filepath.Dir(file)) + "/" + rest
		}
		pattern = filepath.ToSlash(c.expandPath(pattern))
		if !filepath.IsAbs(pattern) {
			pattern = "**/" + pattern
		}
		return slices.ContainsFunc(c.listGitDirAliases(pattern), func(dir string) bool { return matchWildcard(pattern, dir, kind == "gitdir/i") })
	}
	return false
}

func (c *gitConfig) hasRemote(pattern string) bool {
	config, _ := gitrepo.ReadFile(filepath.Join(c.repo.CommonDir, "config")) // loadFile reports the error
	for s := range gitrepo.ParseConfig(string(config)) {
		if s.Section == "remote" && s.Key == "url" && s.Value != "" && matchWildcard(pattern, s.Value, false) {
			return true
		}
	}
	return false
}

// listGitDirAliases returns the paths of the git directory to match against pattern. Git also matches the unresolved
// path, so each symbolic link in or above the pattern's literal directory adds an alias.
func (c *gitConfig) listGitDirAliases(pattern string) []string {
	gitDir := filepath.ToSlash(c.repo.GitDir)
	names := []string{gitDir}
	literal := pattern
	if i := strings.IndexAny(pattern, `*?[\`); i >= 0 {
		literal = pattern[:max(strings.LastIndexByte(pattern[:i], '/'), 0)]
	}
	if _, err := os.Stat(literal); err != nil || !filepath.IsAbs(literal) {
		literal = filepath.ToSlash(c.expandPath("~")) // the usual location of such links
	}
	candidates := []string{literal}
	entries, _ := os.ReadDir(literal) // the home directory may not exist
	for _, e := range entries {
		if e.Type()&fs.ModeSymlink != 0 {
			candidates = append(candidates, literal+"/"+e.Name())
		}
	}
	for _, candidate := range candidates {
		if rest, ok := strings.CutPrefix(gitDir+"/", filepath.ToSlash(gitrepo.ResolveSymlinks(candidate))+"/"); ok {
			names = append(names, strings.TrimSuffix(candidate+"/"+rest, "/"))
		}
	}
	return names
}

func matchWildcard(pattern, path string, ignoreCase bool) bool {
	if ignoreCase {
		path = toLowerASCII(path)
	}
	tokens := tokenize(strings.TrimPrefix(pattern, "/"), ignoreCase)
	return len(tokens) > 0 && newGlob(tokens).matches(strings.TrimPrefix(path, "/"))
}
