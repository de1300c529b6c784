// Package settings defines the values that affect shared data. They are stored in the catalog, so that a process
// that lacks an environment variable never deletes or exposes data that the owner retained or excluded.
//
// In order of precedence, a value comes from Set, from a Go program's option, from a stored environment variable, or
// from the default.
package settings

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"

	"tessera/internal/decode"
)

// A Setting is a named value of the store.
type Setting struct {
	Name, Doc string
	// Variable, if not empty, names the environment variable that supplies the value until Set is called.
	Variable string
	Default  string
	// PerProject is true if each project has a separate value.
	PerProject bool
	// Rescan is true if the setting affects which files are indexed.
	Rescan bool
	// parse returns text in its stored form. Its error describes the valid values.
	parse func(text string) (string, error)
}

// The settings.
var (
	AuditDays = &Setting{
		Name: "audit-days", Variable: "TESSERA_AUDIT_DAYS", Default: "90",
		Doc:   "days to keep audit rows; 0 keeps all",
		parse: newIntegerParser(0, "a whole number of days, or 0 to keep all rows"),
	}
	MaxFileBytes = &Setting{
		Name: "max-file-bytes", Variable: "TESSERA_MAX_FILE_BYTES", Default: "2097152", Rescan: true,
		Doc:   "the maximum size of an indexed file",
		parse: newIntegerParser(1, "a number of bytes above 0, such as 4194304"),
	}
	ExcludesFile = &Setting{
		Name: "excludes-file", Rescan: true,
		Doc:   "the global excludes file, instead of the one in git's configuration",
		parse: parseExistingFile,
	}
	FileEvents = &Setting{
		Name: "file-events", Default: "true", Rescan: true,
		Doc:   "use file events where they are reliable; false scans a project before each query",
		parse: parseBool,
	}
	SecretNamedSource = &Setting{
		Name: "index-secret-named-source", Default: "false", PerProject: true, Rescan: true,
		Doc:   "index a project's source files whose paths contain secret or credentials",
		parse: parseBool,
	}
	Encoding = &Setting{
		Name: "encoding", Default: "utf-8", PerProject: true, Rescan: true,
		Doc:   "the encoding of a project's files that are not UTF-8 and have no byte-order mark",
		parse: parseEncoding,
	}
)

// All lists the settings.
var All = []*Setting{AuditDays, MaxFileBytes, ExcludesFile, FileEvents, SecretNamedSource, Encoding}

// Find returns the setting with the given name.
func Find(name string) (*Setting, error) {
	if i := slices.IndexFunc(All, func(s *Setting) bool { return s.Name == name }); i >= 0 {
		return All[i], nil
	}
	return nil, fmt.Errorf("unknown setting %q; choose from %s", name, strings.Join(ListNames(), ", "))
}

// ListNames returns the names of all settings.
func ListNames() (names []string) {
	for _, s := range All {
		names = append(names, s.Name)
	}
	return names
}

func newIntegerParser(minValue int64, description string) func(string) (string, error) {
	return func(text string) (string, error) {
		n, err := strconv.ParseInt(text, 10, 64)
		if err != nil || n < minValue {
			return "", errors.New(description)
		}
		return strconv.FormatInt(n, 10), nil
	}
}

func parseEncoding(text string) (string, error) {
	encoding, err := decode.ParseEncoding(text)
	if err != nil {
		return "", errors.New("an encoding such as windows-1252, windows-1251, shift_jis, gbk, big5 or euc-kr")
	}
	return string(encoding), nil
}

func parseBool(text string) (string, error) {
	isEnabled, err := strconv.ParseBool(text)
	if err != nil {
		return "", errors.New("true or false")
	}
	return strconv.FormatBool(isEnabled), nil
}

// parseExistingFile rejects a nonexistent path, since a misspelled one would expose the files that the intended one
// excludes.
func parseExistingFile(text string) (string, error) {
	if info, err := os.Stat(text); err != nil || info.IsDir() {
		return "", errors.New("the path of a file that exists")
	}
	return filepath.Abs(text)
}
