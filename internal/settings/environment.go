package settings

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"tessera/internal/gitrepo"
	"tessera/internal/store"
)

// gitVariables maps each variable that locates git's configuration or global excludes file to the relative paths of
// those files.
var gitVariables = map[string][]string{
	"HOME":              {".gitconfig", ".config/git/config", ".config/git/ignore"},
	"XDG_CONFIG_HOME":   {"git/config", "git/ignore"},
	"GIT_CONFIG_GLOBAL": {"."},
	"GIT_CONFIG_SYSTEM": {"."},
}

// An Environment contains the setting values from a process's environment variables.
type Environment struct{ variables []variable }

type variable struct {
	setting     *Setting
	name, value string
	// isFallback is true if value is stored only when no value is stored yet.
	isFallback bool
}

// ReadEnvironment reads the environment variables of this process. An invalid value is an error.
func ReadEnvironment() (env Environment, _ error) {
	for _, s := range All {
		text := strings.TrimSpace(os.Getenv(s.Variable))
		if text == "" {
			continue
		}
		value, err := s.parse(text)
		if err != nil {
			return env, fmt.Errorf("%s is %q; set it to %w", s.Variable, os.Getenv(s.Variable), err)
		}
		env.variables = append(env.variables, variable{setting: s, name: s.Variable, value: value})
	}
	for name, relativePaths := range gitVariables {
		// A sandbox's HOME, whose configuration may contain only user.name, must not replace the owner's.
		path := os.Getenv(name)
		if filepath.IsAbs(path) && slices.ContainsFunc(relativePaths, func(relativePath string) bool { return mayExcludeFiles(filepath.Join(path, relativePath)) }) {
			env.variables = append(env.variables, variable{setting: ExcludesFile, name: name, value: path})
		}
	}
	// A configuration outside HOME may specify its excludes file relative to "~".
	if home := os.Getenv("HOME"); filepath.IsAbs(home) && slices.ContainsFunc(env.variables, func(v variable) bool { return v.setting == ExcludesFile }) {
		env.variables = append(env.variables, variable{ExcludesFile, "HOME", home, true})
	}
	return env, nil
}

// mayExcludeFiles reports whether file is git's excludes file, or a configuration that may specify one.
func mayExcludeFiles(file string) bool {
	text, err := gitrepo.ReadFile(file)
	if err != nil || len(text) == 0 {
		return false
	}
	for s := range gitrepo.ParseConfig(string(text)) {
		if s.HasName("core.excludesfile") || strings.HasPrefix(s.Section, "include") {
			return true
		}
	}
	return filepath.Base(file) == "ignore"
}

// A Policy specifies which variables a command may store for other processes.
type Policy int

const (
	// StoreNone is for queries, which change no setting.
	StoreNone Policy = iota
	// StoreGit stores git's variables if none is stored yet.
	StoreGit
	// StoreSafe also stores values that cannot delete data: a higher size limit or a longer audit retention.
	StoreSafe
	// StoreAll stores every variable.
	StoreAll
)

// Store saves the variables that policy permits, for processes that lack them. It returns a notice for each
// variable that changed a setting or was ignored. Call it only for an owner's command.
func (env Environment) Store(ctx context.Context, st *store.Store, policy Policy) (notices []string, err error) {
	if len(env.variables) == 0 {
		return nil, nil
	}
	if !st.AllowsImplicitWrites() {
		policy = StoreNone
	}
	current, err := Load(ctx, st.Catalog)
	if err != nil {
		return nil, err
	}
	for _, v := range env.variables {
		key := formatVariableKey(v.name)
		if stored := current.stored[key]; stored == v.value || stored != "" && v.isFallback {
			continue
		}
		effective, source := current.Get(v.setting, 0)
		requiredPolicy, isChange := StoreAll, effective != v.value
		switch {
		case v.setting == ExcludesFile && (v.isFallback || !current.hasGitVariables()):
			requiredPolicy, isChange = StoreGit, false // until git's variables are stored, each process uses its own
		case v.setting != ExcludesFile && v.retainsMoreThan(effective):
			requiredPolicy = StoreSafe
		}
		notice := "%s=%s is ignored: this command does not change the setting %s. Run `tessera config set %[3]s VALUE`."
		if policy >= requiredPolicy {
			if err := storeValues(ctx, st.Catalog, v.setting, 0, map[string]string{key: v.value}); err != nil {
				return notices, err
			}
			notice = "%s=%s now defines the setting %s for all processes. `tessera config unset %[3]s` reverts it."
		}
		if isChange && source != FromSet {
			notices = append(notices, fmt.Sprintf(notice, v.name, v.value, v.setting.Name))
		}
	}
	return notices, nil
}

// retainsMoreThan reports whether the numeric value of v retains more data than limit does. 0 is unlimited.
func (v variable) retainsMoreThan(limit string) bool {
	requested, _ := strconv.ParseInt(v.value, 10, 64)
	current, _ := strconv.ParseInt(limit, 10, 64)
	return current != 0 && (requested == 0 || requested > current)
}
