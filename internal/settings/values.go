package settings

import (
	"context"
	"fmt"
	"os"
	"strconv"
	"strings"
	"time"

	"tessera/ignore"
	"tessera/internal/store/catalog"
	"tessera/internal/util/timeparse"
	"tessera/schema/record"
)

// A Source is the origin of a value.
type Source string

// The sources, in descending order of precedence.
const (
	FromSet      Source = "set"
	FromVariable Source = "variable"
	FromDefault  Source = "default"
)

// Values is a snapshot of a store's settings.
type Values struct{ stored map[string]string }

// Load reads the settings.
func Load(ctx context.Context, db catalog.Settings) (Values, error) {
	stored, err := db.GetSettings(ctx)
	return Values{stored}, err
}

func (s *Setting) formatKey(project int64) string {
	if s.PerProject {
		return fmt.Sprintf("%s%d.%s", catalog.ProjectSettingPrefix, project, s.Name)
	}
	return "set." + s.Name
}

func formatVariableKey(name string) string { return "variable." + name }

// Get returns a setting's value. project is 0 unless the setting is per project.
func (v Values) Get(s *Setting, project int64) (string, Source) {
	if value := v.stored[s.formatKey(project)]; value != "" {
		return value, FromSet
	}
	if value := v.stored[formatVariableKey(s.Variable)]; value != "" {
		return value, FromVariable
	}
	return s.Default, FromDefault
}

func (v Values) getInteger(s *Setting) (n int64, isSet bool) {
	text, source := v.Get(s, 0)
	n, _ = strconv.ParseInt(text, 10, 64) // validated when it was stored
	return n, source == FromSet
}

// GetAuditRetention returns how long audit rows are kept; a result of 0 or less means indefinitely. option is a Go
// program's value, or 0 for none.
func (v Values) GetAuditRetention(option time.Duration) time.Duration {
	const maxDays = 100_000 // prevents Duration overflow
	days, isSet := v.getInteger(AuditDays)
	if option != 0 && !isSet {
		return option
	}
	return time.Duration(min(days, maxDays)) * timeparse.Day
}

// maxFileBytesLimit keeps a shard's offsets within 32 bits.
const maxFileBytesLimit = 256 << 20

// GetMaxFileBytes returns the size above which a file is skipped. option is a Go program's value, or 0 for none.
func (v Values) GetMaxFileBytes(option int64) int64 {
	size, isSet := v.getInteger(MaxFileBytes)
	if option > 0 && !isSet {
		size = option
	}
	return min(size, maxFileBytesLimit)
}

// UsesFileEvents reports whether a server may rely on file events instead of scanning before each query.
func (v Values) UsesFileEvents() bool {
	value, _ := v.Get(FileEvents, 0)
	return value == "true"
}

// GetIgnoreOptions returns the ignore options that the owner configured for project.
func (v Values) GetIgnoreOptions(project int64) ignore.Options {
	excludesFile, _ := v.Get(ExcludesFile, 0)
	allowed, _ := v.Get(SecretNamedSource, project)
	return ignore.Options{ExcludesFile: excludesFile, LookupEnv: v.lookupGitVariable, AllowSecretNames: allowed == "true", Encoding: v.stored[Encoding.formatKey(project)]}
}

// lookupGitVariable is os.LookupEnv for the variables that locate git's configuration. Stored values take
// precedence.
func (v Values) lookupGitVariable(name string) (string, bool) {
	if value := v.stored[formatVariableKey(name)]; value != "" {
		return value, true
	}
	// A variable that the owner did not set would redirect git away from the owner's files. HOME is exempt, since it
	// expands "~".
	if gitVariables[name] != nil && name != "HOME" && v.hasGitVariables() {
		return "", false
	}
	return os.LookupEnv(name)
}

func (v Values) hasGitVariables() bool {
	for name := range gitVariables {
		if v.stored[formatVariableKey(name)] != "" {
			return true
		}
	}
	return false
}

// Set stores the value of s for all processes.
func Set(ctx context.Context, db catalog.Catalog, s *Setting, project int64, text string) error {
	value, err := s.parse(strings.TrimSpace(text))
	if err != nil {
		return fmt.Errorf("%s cannot be %q; use %w", s.Name, text, err)
	}
	// An environment variable above the limit is clamped instead, so that it cannot stop a server from starting.
	if n, _ := strconv.ParseInt(value, 10, 64); s == MaxFileBytes && n > maxFileBytesLimit {
		return fmt.Errorf("%s cannot be %q; use at most %d, which is 256 MiB", s.Name, text, maxFileBytesLimit)
	}
	return storeValues(ctx, db, s, project, map[string]string{s.formatKey(project): value})
}

// Unset resets s to its default, until a command stores its environment variable again.
func Unset(ctx context.Context, db catalog.Catalog, s *Setting, project int64) error {
	cleared := map[string]string{s.formatKey(project): "", formatVariableKey(s.Variable): ""}
	if s == ExcludesFile {
		for name := range gitVariables {
			cleared[formatVariableKey(name)] = ""
		}
	}
	return storeValues(ctx, db, s, project, cleared)
}

// storeValues saves values. If s affects which files are indexed, it marks the projects as outdated, so that a
// running watcher rescans them before the next query.
func storeValues(ctx context.Context, db catalog.Catalog, s *Setting, project int64, values map[string]string) error {
	if err := db.SetSettings(ctx, values); err != nil || !s.Rescan {
		return err
	}
	projects, err := db.ListProjects(ctx)
	for _, p := range projects {
		if err == nil && p.State == record.Ready && (project == 0 || p.ID == project) {
			err = db.SetState(ctx, p.ID, record.Outdated, "the setting "+s.Name+" has changed")
		}
	}
	return err
}
