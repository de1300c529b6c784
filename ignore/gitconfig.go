package ignore

import (
	"cmp"
	"fmt"
	"os"
	"os/exec"
	"os/user"
	"path/filepath"
	"strings"
	"sync"

	"tessera/internal/gitrepo"
)

// gitConfig is the subset of git's configuration that affects ignore rules. It is parsed here because starting git
// would cost more than the rest of a small update, and git may not be installed.
type gitConfig struct {
	excludesFile string
	ignoreCase   bool
	sourceFiles  []string // every path that was read, including nonexistent ones

	repo              *gitrepo.Repo
	lookupEnv         func(string) (string, bool)
	hasWorktreeConfig bool  // extensions.worktreeConfig
	branchErr         error // from evaluating an onbranch condition
}

const (
	maxIncludeDepth = 10   // as in git
	maxConfigFiles  = 1000 // the file count can grow exponentially with the depth
)

func readGitConfig(repo *gitrepo.Repo, opts Options) (*gitConfig, error) {
	c := &gitConfig{repo: repo, lookupEnv: opts.LookupEnv}
	if c.lookupEnv == nil {
		c.lookupEnv = os.LookupEnv
	}
	c.excludesFile = cmp.Or(opts.ExcludesFile, c.getXDGPath("ignore"))
	for _, file := range c.listGlobalFiles() {
		if err := c.loadFile(file, 0, opts.ExcludesFile != ""); err != nil {
			return nil, err
		}
	}
	if err := c.loadFile(filepath.Join(repo.CommonDir, "config"), 0, false); err != nil || !c.hasWorktreeConfig {
		return c, err
	}
	return c, c.loadFile(filepath.Join(repo.GitDir, "config.worktree"), 0, false)
}

func (c *gitConfig) getenv(name string) string {
	value, _ := c.lookupEnv(name)
	return value
}

func (c *gitConfig) listGlobalFiles() (files []string) {
	systemFile, isSet := c.lookupEnv("GIT_CONFIG_SYSTEM")
	switch {
	case gitrepo.IsTrue(c.getenv("GIT_CONFIG_NOSYSTEM")):
	case isSet:
		files = append(files, systemFile)
	default: // Homebrew's git and Git for Windows store the system file under their installation prefix
		files = append(files, "/etc/gitconfig", filepath.Join(findGitPrefix(), "etc", "gitconfig"))
	}
	if globalFile, ok := c.lookupEnv("GIT_CONFIG_GLOBAL"); ok {
		return append(files, globalFile)
	}
	return append(files, c.getXDGPath("config"), c.expandPath("~/.gitconfig"))
}

// loadFile applies the settings in file. If keepExcludes is set, only its conditional includes can override
// core.excludesFile.
func (c *gitConfig) loadFile(file string, depth int, keepExcludes bool) error {
	if !filepath.IsAbs(file) || file == os.DevNull {
		return nil
	}
	if depth > maxIncludeDepth || len(c.sourceFiles) > maxConfigFiles {
		return fmt.Errorf("git's configuration has an include cycle at %s; remove that include", file)
	}
	c.sourceFiles = append(c.sourceFiles, file)
	data, err := gitrepo.ReadFile(file)
	if err != nil {
		return fmt.Errorf("cannot read git's configuration, which may specify ignore rules: %w; fix or remove the file", err)
	}
	for s := range gitrepo.ParseConfig(string(data)) {
		switch {
		case s.HasName("include.path"), s.Section == "includeif" && s.Key == "path" && c.evaluateCondition(s.Subsection, file):
			if err := c.loadFile(c.resolvePath(filepath.Dir(file), s.Value), depth+1, keepExcludes && s.Section == "include"); err != nil {
				return err
			}
		case s.HasName("core.excludesfile") && !keepExcludes:
			c.excludesFile = c.resolvePath(c.repo.TopLevelDir, s.Value)
		case s.HasName("core.ignorecase"):
			c.ignoreCase = gitrepo.IsTrue(s.Value)
		case s.HasName("extensions.worktreeconfig"):
			c.hasWorktreeConfig = gitrepo.IsTrue(s.Value)
		}
	}
	return c.branchErr
}

// resolvePath converts value to an absolute path, relative to dir. An empty value, which means no file, stays empty.
func (c *gitConfig) resolvePath(dir, value string) string {
	value = c.expandPath(strings.TrimPrefix(value, ":(optional)"))
	if value == "" || filepath.IsAbs(value) {
		return value
	}
	return filepath.Join(dir, value)
}

// findGitPrefix returns git's installation prefix, derived from the path of its executable.
var findGitPrefix = sync.OnceValue(func() string {
	executable, err := exec.LookPath("git")
	if err != nil {
		return "/usr"
	}
	return filepath.Dir(gitrepo.ResolveSymlinks(filepath.Dir(executable)))
})

// expandPath expands a leading ~, ~user or %(prefix). It returns "" if the home directory is unknown.
func (c *gitConfig) expandPath(path string) string {
	if rest, ok := strings.CutPrefix(path, "%(prefix)/"); ok {
		if filepath.IsAbs(rest) { // Git for Windows writes absolute paths in this form
			return rest
		}
		return filepath.Join(findGitPrefix(), rest)
	}
	rest, ok := strings.CutPrefix(path, "~")
	if !ok {
		return path
	}
	name, rest, _ := strings.Cut(rest, "/")
	var home string
	if name == "" {
		home, _ = os.UserHomeDir()
		home = cmp.Or(c.getenv("HOME"), home) // git prefers HOME on Windows too
	} else if u, err := user.Lookup(name); err == nil {
		home = u.HomeDir
	}
	if home == "" {
		return ""
	}
	return filepath.Join(home, rest)
}

func (c *gitConfig) getXDGPath(name string) string {
	if dir := c.getenv("XDG_CONFIG_HOME"); filepath.IsAbs(dir) {
		return filepath.Join(dir, "git", name)
	}
	return c.expandPath("~/.config/git/" + name)
}

// loadRepository resets git's rules at the top level of a working tree, where an enclosing repository's rules do not
// apply.
func (m *Matcher) loadRepository(f *directory) error {
	config, err := readGitConfig(f.repo, m.opts)
	if err != nil {
		return err
	}
	for _, file := range config.sourceFiles {
		m.addExternalFile(file)
	}
	f.gitRules, f.ignoreCase = nil, config.ignoreCase
	f.tracked = m.newTrackedFiles(f)
	for _, file := range []string{config.excludesFile, filepath.Join(f.repo.CommonDir, "info", "exclude")} {
		if file == "" || file == os.DevNull {
			continue
		}
		m.addExternalFile(file)
		rules, err := m.readRules(file, ruleSource{Git, file, len(f.matchPath), f.ignoreCase})
		if err != nil {
			return err
		}
		f.gitRules = f.gitRules.push(rules)
	}
	return nil
}
