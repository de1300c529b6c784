package manifest

import (
	"bytes"
	"encoding/json"
	"encoding/json/jsontext"
	"strings"

	"github.com/tailscale/hujson"

	"tessera/internal/util/lazy"
	"tessera/search/internal/graph/source"
)

// File names of the JavaScript manifests.
const (
	PackageFile       = "package.json"
	TSConfigFile      = "tsconfig.json"
	PnpmWorkspaceFile = "pnpm-workspace.yaml"
)

// A Package is a package.json file.
type Package struct {
	Name, Source, Main, Module, Types               string
	Exports, Imports                                subpathMap
	Workspaces                                      StringList
	Dependencies, DevDependencies, PeerDependencies map[string]string
}

// A TSConfig is a tsconfig.json or jsconfig.json file.
type TSConfig struct {
	Extends         StringList
	References      []struct{ Path string }
	CompilerOptions struct {
		BaseURL         *string
		Paths           map[string]StringList
		OutDir, RootDir string
	}
}

// NewPackageReader returns a Reader for package.json files.
func NewPackageReader(files *source.Finder) *Reader[*Package] {
	return &Reader[*Package]{files: files, fileName: PackageFile, parse: parseJSON[Package], getName: func(m *Package) string { return m.Name }}
}

// NewTSConfigReader returns a Reader for tsconfig.json and jsconfig.json files, which declare no name.
func NewTSConfigReader(files *source.Finder) *Reader[*TSConfig] {
	return &Reader[*TSConfig]{files: files, parse: parseJSON[TSConfig]}
}

var (
	pnpmPackageList = lazy.Regexp(`(?m)^packages:(?:.*\n[\s#-])*.*`)
	pnpmListItem    = lazy.Regexp(`(?m)(?:^\s*-|[\[,])\s*["']?([^\s"',\]]+)`)
)

// NewPnpmWorkspaceReader returns a Reader for the package globs of pnpm-workspace.yaml files, which declare no name.
func NewPnpmWorkspaceReader(files *source.Finder) *Reader[[]string] {
	return &Reader[[]string]{files: files, parse: func(text []byte) (globs []string) {
		list := pnpmPackageList().Find(bytes.ReplaceAll(text, []byte("\n-"), []byte("\n -")))
		for _, match := range pnpmListItem().FindAllSubmatch(list, -1) {
			globs = append(globs, string(match[1]))
		}
		return globs
	}}
}

// parseJSON accepts comments and trailing commas. A field of the wrong type stays empty.
func parseJSON[T any](text []byte) *T {
	var parsed T
	// Standardize modifies its input, and requires a newline after a line comment.
	if standard, err := hujson.Standardize([]byte(string(text) + "\n")); err == nil {
		_ = json.Unmarshal(standard, &parsed)
	}
	return &parsed
}

// A StringList contains all string values nested in a JSON value, in order: for conditional exports, the file of every condition.
type StringList []string

// UnmarshalJSON implements [json.Unmarshaler].
func (l *StringList) UnmarshalJSON(text []byte) error {
	decoder := jsontext.NewDecoder(bytes.NewReader(text), jsontext.AllowDuplicateNames(true), jsontext.AllowInvalidUTF8(true))
	for token, err := decoder.ReadToken(); err == nil; token, err = decoder.ReadToken() { // text is valid, so err is io.EOF
		if parent, tokenCount := decoder.StackIndex(decoder.StackDepth()); token.Kind() == '"' && (parent != '{' || tokenCount%2 == 0) {
			*l = append(*l, token.String())
		}
	}
	return nil
}

// A subpathMap maps import specifiers to files. Both may contain one "*".
type subpathMap map[string]StringList

// UnmarshalJSON also accepts the short forms of "exports", which specify only the entry point.
func (m *subpathMap) UnmarshalJSON(text []byte) error {
	var subpaths map[string]StringList
	if json.Unmarshal(text, &subpaths) == nil {
		for key := range subpaths {
			if strings.HasPrefix(key, ".") || strings.HasPrefix(key, "#") {
				*m = subpaths
				return nil
			}
		}
	}
	var entryPoints StringList
	err := entryPoints.UnmarshalJSON(text)
	*m = subpathMap{".": entryPoints}
	return err
}

// MapSpecifier returns the files for an import specifier: those of its exact key, or else those of the pattern with the longest prefix.
func MapSpecifier(mapping map[string]StringList, specifier string) (targets []string) {
	if exactTargets, ok := mapping[specifier]; ok {
		return exactTargets
	}
	var bestKey, wildcardText string
	for key := range mapping {
		prefix, suffix, isPattern := strings.Cut(key, "*")
		rest, hasPrefix := strings.CutPrefix(specifier, prefix)
		middle, hasSuffix := strings.CutSuffix(rest, suffix)
		bestLength := strings.Index(bestKey, "*")
		if isPattern && hasPrefix && hasSuffix && (len(prefix) > bestLength || len(prefix) == bestLength && len(key) > len(bestKey)) {
			bestKey, wildcardText = key, middle
		}
	}
	for _, target := range mapping[bestKey] {
		targets = append(targets, strings.ReplaceAll(target, "*", wildcardText))
	}
	return targets
}
