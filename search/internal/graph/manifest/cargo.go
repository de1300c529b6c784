package manifest

import (
	"cmp"
	"maps"
	"slices"
	"strings"

	"github.com/pelletier/go-toml/v2"

	"tessera/search/internal/graph/source"
)

// CargoFile is the file name of a Cargo manifest.
const CargoFile = "Cargo.toml"

// Cargo is a Cargo.toml file.
type Cargo struct {
	Package struct{ Name string }
	Lib     struct{ Name, Path string }
	cargoDependencies
	Target    map[string]cargoDependencies
	Workspace *cargoDependencies
	Patch     map[string]map[string]any
}

// Each value is a version string or a table.
type cargoDependencies struct {
	Dependencies map[string]any
	Dev          map[string]any `toml:"dev-dependencies"`
	Build        map[string]any `toml:"build-dependencies"`
}

// A CargoDependency is an entry of a dependency table.
type CargoDependency struct {
	IsDeclared, IsInherited bool
	Path, CrateName         string // CrateName is set for a renamed dependency
}

// NewCargoReader returns a Reader for Cargo.toml files.
func NewCargoReader(files *source.Finder) *Reader[*Cargo] {
	return &Reader[*Cargo]{files: files, fileName: CargoFile, getName: (*Cargo).GetCrateName, parse: func(text []byte) *Cargo {
		var m Cargo
		_ = toml.Unmarshal(text, &m) // the fields before a syntax error are still set
		return &m
	}}
}

// GetCrateName returns the identifier of the package's library crate.
func (m *Cargo) GetCrateName() string { return cmp.Or(m.Lib.Name, NormalizeCrateName(m.Package.Name)) }

// NormalizeCrateName converts a package name to an identifier.
func NormalizeCrateName(packageName string) string { return strings.ReplaceAll(packageName, "-", "_") }

// FindDependency searches all of the package's dependency tables for a crate.
func (m *Cargo) FindDependency(name string) CargoDependency {
	tables := []map[string]any{m.Dependencies, m.Dev, m.Build}
	for _, target := range slices.Sorted(maps.Keys(m.Target)) {
		tables = append(tables, m.Target[target].Dependencies, m.Target[target].Dev, m.Target[target].Build)
	}
	return FindCargoDependency(name, tables...)
}

// FindCargoDependency returns the first entry for a crate in tables.
func FindCargoDependency(name string, tables ...map[string]any) CargoDependency {
	for _, table := range tables {
		for key, value := range table {
			if NormalizeCrateName(key) == name {
				fields, _ := value.(map[string]any)
				dir, _ := fields["path"].(string)
				packageName, _ := fields["package"].(string)
				return CargoDependency{true, fields["workspace"] == true, dir, NormalizeCrateName(packageName)}
			}
		}
	}
	return CargoDependency{}
}
