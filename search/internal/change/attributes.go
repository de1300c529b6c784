package change

import (
	"path"
	"path/filepath"
	"slices"
	"strings"

	"tessera/internal/gitrepo"
	"tessera/internal/glob"
)

// A filterRule is a line of a gitattributes file that sets or unsets an attribute whose conversion cannot be reversed without git.
type filterRule struct {
	pattern    glob.Glob
	isAnchored bool
	isSet      bool
}

// An attributeCache maps the absolute path of a gitattributes file to its rules.
type attributeCache map[string][]filterRule

// hasFilter reports whether name, relative to the top-level directory, has the filter or
// working-tree-encoding attribute. It does not expand macros or read the global attributes file.
func (cache attributeCache) hasFilter(repo *gitrepo.Repo, name string) bool {
	// Files are in order of precedence, and the last matching line of a file wins.
	file, dir := filepath.Join(repo.CommonDir, "info", "attributes"), "."
	for remaining := name; ; {
		rel := strings.TrimPrefix(name, dir+"/")
		for _, rule := range slices.Backward(cache.loadRules(file)) {
			if rule.isAnchored && rule.pattern.MatchFromRoot(rel) || !rule.isAnchored && rule.pattern.MatchFile(rel) {
				return rule.isSet
			}
		}
		if remaining == "." {
			return false
		}
		dir = path.Dir(remaining)
		file, remaining = filepath.Join(repo.TopLevelDir, dir, ".gitattributes"), dir
	}
}

func (cache attributeCache) loadRules(file string) []filterRule {
	rules, isCached := cache[file]
	if isCached {
		return rules
	}
	text, _ := gitrepo.ReadFile(file) // git also skips an unreadable file
	for line := range strings.Lines(strings.TrimPrefix(string(text), "\uFEFF")) {
		fields := strings.Fields(line)
		for i := 1; i < len(fields) && fields[0][0] != '#'; i++ {
			if name, _, hasValue := strings.Cut(strings.TrimLeft(fields[i], "-!"), "="); name == "filter" || name == "working-tree-encoding" {
				pattern, _ := glob.New(strings.TrimPrefix(fields[0], "/")) // an invalid pattern matches literally
				rules = append(rules, filterRule{pattern, strings.Contains(fields[0], "/"), hasValue})
			}
		}
	}
	cache[file] = rules
	return rules
}
