package ignore

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"path"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"

	"tessera/internal/gitrepo"
)

// A directory contains the decision for a directory and the rules for its entries.
type directory struct {
	absPath             string
	rel                 string // relative to the root, with the names on disk
	matchPath           string // as matched against patterns; empty or with a trailing slash
	decision            Decision
	descendingNegations []*rule // the negations that set decision.Descend
	reincludedPath      string  // the matchPath of the nearest directory that a .tesseraignore negation matched
	repo                *gitrepo.Repo
	// securityPattern is the exemptible security-tier pattern that this directory or an ancestor matches. It still
	// excludes non-source files.
	securityPattern string
	// output is set in an ignored build output directory whose tracked, hand-written files are included.
	output *outputDir

	// These are inherited from the parent. loadDirectory adds the directory's own ignore files.
	tesseraRules, gitRules ruleStack
	tracked                *trackedFiles // nil outside a working tree
	ignoreCase             bool
	encoding               string
	loadOnce               sync.Once
	loadErr                error
}

// isFullyIgnored reports whether every descendant of the directory is ignored.
func (f *directory) isFullyIgnored() bool { return f.decision.Ignored && !f.decision.Descend }

// newRootDirectory finds the working tree that contains the root, and applies git's rules from its top level down to
// the root.
func (m *Matcher) newRootDirectory() (*directory, error) {
	f := &directory{absPath: m.root, encoding: m.opts.Encoding}
	if m.isEnabled(Git) {
		f.repo = gitrepo.Find(m.root)
	}
	if f.repo == nil {
		return f, nil
	}
	var names []string
	dir := m.root
	for dir != f.repo.TopLevelDir {
		dir, names = filepath.Dir(dir), append(names, filepath.Base(dir))
	}
	if err := m.loadRepository(f); err != nil {
		return nil, err
	}
	for _, name := range slices.Backward(names) {
		file := filepath.Join(dir, ".gitignore")
		m.addExternalFile(file)
		rules, err := m.readRules(file, ruleSource{Git, file, len(f.matchPath), f.ignoreCase})
		if err != nil {
			return nil, err
		}
		f.gitRules = f.gitRules.push(rules)
		e := entry{f.matchPath + normalizeName(name, f.encoding), normalizeName(name, f.encoding), true}
		if r := f.matchGitRules(e); r != nil && !r.isNegated && !f.decision.Ignored {
			f.decision = r.toDecision()
			f.decision.Descend = true
		}
		dir, f.matchPath = filepath.Join(dir, name), e.path+"/"
	}
	return f, nil
}

// loadDirectory reads the ignore files of dir on the first call.
func (m *Matcher) loadDirectory(f *directory) error {
	f.loadOnce.Do(func() {
		if !f.isFullyIgnored() {
			f.loadErr = m.readIgnoreFiles(f)
		}
	})
	return f.loadErr
}

func (m *Matcher) readIgnoreFiles(f *directory) error {
	readLayer := func(name string, layer Layer, ignoreCase bool) (*ruleFile, error) {
		if !m.isEnabled(layer) {
			return nil, nil
		}
		rel := path.Join(f.rel, name)
		rules, err := m.readRules(m.toAbsPath(rel), ruleSource{layer, rel, len(f.matchPath), ignoreCase})
		if errors.Is(err, syscall.ENAMETOOLONG) && isNonexistent(m.root, rel) {
			return nil, nil
		}
		return rules, err
	}
	rules, err := readLayer(".tesseraignore", Tesseraignore, false)
	if err != nil {
		return err
	}
	f.tesseraRules = f.tesseraRules.push(rules)
	if f.rel == "" && f.decision.Ignored && rules != nil {
		f.descendingNegations = rules.negations // git ignores the root, which no pattern can name
	}
	if f.repo != nil && f.rel != "" {
		if err := m.loadRepository(f); err != nil {
			return err
		}
	}
	if f.tracked != nil {
		rules, err = readLayer(".gitignore", Git, f.ignoreCase)
		f.gitRules = f.gitRules.push(rules)
	}
	return err
}

func (m *Matcher) toAbsPath(rel string) string { return filepath.Join(m.root, filepath.FromSlash(rel)) }

// maxPathLength is the largest limit of any OS. Every ancestor of a path is cached, so the cost is quadratic in its
// depth.
const maxPathLength = 32 << 10

// loadParent returns the loaded parent directory of rel, and the base name of rel.
func (m *Matcher) loadParent(rel string) (f *directory, name string, err error) {
	i := strings.LastIndexByte(rel, '/')
	name = rel[i+1:]
	if len(rel) > maxPathLength {
		return nil, "", fmt.Errorf("path length %d exceeds the limit of %d bytes: %w", len(rel), maxPathLength, fs.ErrInvalid)
	}
	if i == 0 || name == "" || name == "." || name == ".." || strings.IndexByte(name, 0) >= 0 ||
		filepath.Separator != '/' && strings.ContainsRune(name, filepath.Separator) {
		return nil, "", fmt.Errorf("%q is not a clean, slash-separated path below the project root: %w", rel, fs.ErrInvalid)
	}
	f = m.getCachedDirectory("")
	if i > 0 {
		f, err = m.getDirectory(rel[:i])
	}
	if err != nil {
		return nil, "", err
	}
	return f, name, m.loadDirectory(f)
}

func (m *Matcher) getCachedDirectory(rel string) *directory {
	m.mu.RLock()
	defer m.mu.RUnlock()
	return m.directories[rel]
}

func (m *Matcher) checkFile(rel string) (Decision, error) {
	parent, name, err := m.loadParent(rel)
	if err != nil {
		return Decision{}, err
	}
	d, _ := m.evaluateEntry(parent, parent.newEntry(rel, name, false))
	return d, nil
}

func (m *Matcher) checkDirectory(rel string) (Decision, error) {
	f, err := m.getDirectory(rel)
	if err != nil {
		return Decision{}, err
	}
	return f.decision, nil
}

// getDirectory returns the directory at rel with its decision. Its ignore files may not be loaded yet.
func (m *Matcher) getDirectory(rel string) (*directory, error) {
	if f := m.getCachedDirectory(rel); f != nil && rel != "" {
		return f, nil
	}
	parent, name, err := m.loadParent(rel)
	if err != nil {
		return nil, err
	}
	e := parent.newEntry(rel, name, true)
	f := &directory{
		absPath: m.toAbsPath(rel), rel: rel, matchPath: e.path + "/", reincludedPath: parent.reincludedPath, securityPattern: cmp.Or(parent.securityPattern, findSecurityPattern(e.name)),
		tesseraRules: parent.tesseraRules, gitRules: parent.gitRules, tracked: parent.tracked, ignoreCase: parent.ignoreCase, encoding: parent.encoding,
	}
	var matchedRule *rule
	f.decision, matchedRule = m.evaluateEntry(parent, e)
	switch {
	case parent.isFullyIgnored() || f.decision.Layer == Security:
	case f.decision.Ignored:
		f.descendingNegations = parent.findDescendingNegations(e, matchedRule)
		if f.decision.Layer != Tesseraignore {
			f.output = m.findOutputDir(parent, e)
		}
		hasTracked := f.decision.Layer == Git && parent.output == nil && !m.isIgnoredByDefault(parent, e) && parent.tracked.containsDescendant(e)
		f.decision.Descend = len(f.descendingNegations) > 0 || hasTracked || f.output != nil
	case matchedRule != nil:
		f.reincludedPath = f.matchPath
	}
	if !f.isFullyIgnored() && m.isEnabled(Git) {
		f.repo = gitrepo.FindAt(f.absPath)
		if f.repo != nil && f.repo.IsLinked {
			f.decision = Decision{Ignored: true, Layer: Worktree}
		}
	}

	m.mu.Lock()
	defer m.mu.Unlock()
	if cached := m.directories[rel]; cached != nil {
		return cached, nil
	}
	m.directories[rel] = f
	return f, nil
}

func (f *directory) newEntry(rel, name string, isDir bool) entry {
	e := entry{rel, normalizeName(name, f.encoding), isDir}
	if e.name != name || f.matchPath != rel[:len(rel)-len(name)] {
		e.path = f.matchPath + e.name
	}
	return e
}
