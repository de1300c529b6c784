// Package role classifies files as main code, tests, examples and so on, by common naming conventions.
package role

import (
	"path"
	"slices"
	"strconv"
	"strings"

	"tessera/internal/lang"
	"tessera/internal/store/shard"
	"tessera/internal/syntax"
	"tessera/internal/util/lazy"
	"tessera/search/internal/corpus"
)

// A Role is a category of file. The roles after Docs are secondary to the project's main code.
type Role int

// The roles.
const (
	Main Role = iota
	Docs
	Test
	Example
	Legacy
	Generated // includes vendored code
)

var rolesByDirName = map[string]Role{
	"test": Test, "tests": Test, "__tests__": Test, "spec": Test, "specs": Test, "e2e": Test, "selftests": Test, "cypress": Test,
	"testdata": Test, "testfixtures": Test, "fixtures": Test, "__fixtures__": Test, "mocks": Test, "__mocks__": Test, "__snapshots__": Test,
	"bench": Test, "benches": Test, "benchmark": Test, "benchmarks": Test,
	"example": Example, "examples": Example, "_examples": Example, "sample": Example, "samples": Example,
	"demo": Example, "demos": Example, "docs": Example, "doc": Example, "docs_src": Example,
	"legacy": Legacy, "compat": Legacy, "_compat": Legacy, "deprecated": Legacy, "old": Legacy,
	"third_party": Generated, "third-party": Generated, "thirdparty": Generated, "vendor": Generated, "generated": Generated,
	"3rdparty": Generated, "_vendor": Generated, "vendored": Generated, "extern": Generated, "externals": Generated,
}

var testSuffixes = []string{"_test", "_tests", "-test", ".test", ".test-d", "_spec", ".spec", ".cy", ".e2e", ".e2e-spec", "_unittest", ".bench", "Test", "Tests", "Spec"}

// Classify returns the role of f.
func Classify(f corpus.File) Role {
	return classifyPath(f.Path(), f.Language(), f.Info().Flags&shard.Generated != 0)
}

func classifyPath(file, language string, isGenerated bool) Role {
	dir, name := path.Split(file)
	stem := strings.TrimSuffix(name, path.Ext(name))
	isDocs := lang.Lookup(language).SourceType == lang.Docs
	switch {
	case isDocs:
	case strings.HasPrefix(stem, "test_"), stem == "conftest", stem == "tests",
		slices.ContainsFunc(testSuffixes, func(suffix string) bool { return len(stem) > len(suffix) && strings.HasSuffix(stem, suffix) }):
		return Test
	case isGenerated, strings.HasSuffix(stem, ".min"):
		return Generated
	}
	for dirName := range strings.SplitSeq(dir, "/") {
		if r := classifyDir(dirName); r != Main && (r != Example || !isDocs) {
			return r
		}
	}
	switch {
	case isDocs:
		return Docs
	case rolesByDirName[strings.ToLower(stem)] == Legacy:
		return Legacy
	}
	return Main
}

func classifyDir(name string) Role {
	// Gradle uses androidTest, Xcode AppTests and .NET App.UnitTest, but SpeedTest may be a product name.
	kind, isSingular := strings.CutSuffix(name, "Test")
	isTest := isSingular && (kind == strings.ToLower(kind) || strings.Contains(kind, "."))
	if isTest || strings.HasSuffix(name, "Tests") || strings.HasSuffix(name, ".tests") {
		return Test
	}
	return rolesByDirName[strings.ToLower(name)]
}

// FindTestSubject returns the base name, without extension, of the file that test is named after.
func FindTestSubject(test corpus.File) string {
	name := path.Base(test.Path())
	stem := strings.TrimSuffix(name, path.Ext(name))
	for _, suffix := range testSuffixes {
		stem = strings.TrimSuffix(stem, suffix)
	}
	return strings.TrimPrefix(stem, "test_")
}

// IsInlineTest reports whether s is in a test module inside a source file, as is conventional in Rust.
func IsInlineTest(s *syntax.Symbol) bool {
	outerModule, _, _ := strings.Cut(s.Container, ".")
	return outerModule == "tests" || outerModule == "test"
}

var translationPath = lazy.Regexp(`(?i)(?:^|/)(?:_?locales?|i18n|l10n|langs?|translations?)/(?:.*/)?[a-z]{2}(?:[-_][a-z]{2,4})?[./]`)

// IsTranslation reports whether f is a locale file in a translations directory.
func IsTranslation(f corpus.File) bool { return translationPath().MatchString(f.Path()) }

// IsBundledDependency reports whether f is in a subdirectory of a top-level deps or external directory. Some
// projects keep their own modules there, so a visible src or lib directory must exist beside it.
func IsBundledDependency(f corpus.File) bool {
	topDir, subpath, _ := strings.Cut(f.Path(), "/")
	if topDir != "deps" && topDir != "external" || !strings.Contains(subpath, "/") {
		return false
	}
	project := corpus.Corpus{f.Part.Project}
	return project.HasDirectory("src") || project.HasDirectory("lib")
}

// FindOldVersionDir returns the version directory in f's path, such as "v1", that has a visible sibling with the
// next version number. It returns "" if there is none.
func FindOldVersionDir(f corpus.File) string {
	for dir := path.Dir(f.Path()); dir != "."; dir = path.Dir(dir) {
		parent, dirName := path.Split(dir)
		if len(dirName) < 2 || dirName[0] != 'v' {
			continue
		}
		if n, err := strconv.Atoi(dirName[1:]); err == nil && (corpus.Corpus{f.Part.Project}).HasDirectory(parent+"v"+strconv.Itoa(n+1)) {
			return dirName
		}
	}
	return ""
}

// IsTest reports whether file belongs to a test suite, including that of an example or of vendored code.
func IsTest(file, language string) bool {
	r := classifyPath(file, language, false)
	isTestDir := func(dirName string) bool { return classifyDir(dirName) == Test }
	return r == Test || r > Test && slices.ContainsFunc(strings.Split(path.Dir(file), "/"), isTestDir)
}

// IsGenerated reports whether f is generated, minified or vendored, even if it is also a test.
func IsGenerated(f corpus.File) bool {
	return f.Info().Flags&shard.Generated != 0 || IsGeneratedPath(f.Path())
}

// IsGeneratedPath is [IsGenerated] for a file whose content is unknown.
func IsGeneratedPath(file string) bool {
	isGeneratedDir := func(dirName string) bool { return classifyDir(dirName) == Generated }
	return strings.HasSuffix(strings.TrimSuffix(file, path.Ext(file)), ".min") || slices.ContainsFunc(strings.Split(path.Dir(file), "/"), isGeneratedDir)
}
