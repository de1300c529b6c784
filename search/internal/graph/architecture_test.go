package graph_test

import (
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"tessera/internal/lang"
	"tessera/search/internal/graph/languages"
)

// wordPattern splits identifiers at case changes, but keeps the names that contain one.
var wordPattern = regexp.MustCompile(`JavaScript|TypeScript|DotNet|CSharp|OCaml|[A-Z]?[a-z]+|[A-Z]+\b`)

func TestQueriesAndResolverNameNoLanguage(t *testing.T) {
	isLanguageName := map[string]bool{"golang": true}
	for _, name := range lang.ListNames() {
		if family := lang.Lookup(name).Family; family != "" {
			isLanguageName[name], isLanguageName[family] = true, true
		}
	}
	paths := slices.Concat(must(filepath.Glob("*.go"))(t), must(filepath.Glob("resolve/*.go"))(t))
	paths = slices.DeleteFunc(paths, func(path string) bool { return strings.HasSuffix(path, "_test.go") })
	if !slices.Contains(paths, filepath.Join("resolve", "resolver.go")) {
		t.Fatalf("resolver.go is not among the source files %q", paths)
	}
	for _, path := range paths {
		for i, line := range strings.Split(string(must(os.ReadFile(path))(t)), "\n") {
			for _, word := range wordPattern.FindAllString(line, -1) {
				isGoSyntax := word == "c" && !strings.Contains(line, `"c"`) || strings.Contains(line, "workers.Go(")
				if isLanguageName[strings.ToLower(word)] && !isGoSyntax {
					t.Errorf("%s:%d names the language %q; add a trait to resolve.Spec or a method to resolve.Language", path, i+1, word)
				}
			}
			if strings.Contains(line, `graph/languages/`) {
				t.Errorf("%s:%d imports the package of one language", path, i+1)
			}
		}
	}
}

func TestEveryLanguagePackageIsRegistered(t *testing.T) {
	registry := string(must(os.ReadFile("languages/registry.go"))(t))
	for _, entry := range must(os.ReadDir("languages"))(t) {
		if entry.IsDir() && !strings.Contains(registry, "\t"+entry.Name()+".Spec,") {
			t.Errorf("languages/%s is not in languages.Registry", entry.Name())
		}
	}
	for _, name := range lang.ListNames() {
		if actual, expected := languages.Registry.GetSpec(name).Family, lang.Lookup(name).Family; actual != expected {
			t.Errorf("the Spec of %s has the family %q, expected %q", name, actual, expected)
		}
	}
}

func TestModulePathOmitsOnlyItsOwnLanguagesIndexFile(t *testing.T) {
	for filePath, expected := range map[string]string{
		"ui/index.ts": "ui", "shop/__init__.py": "shop", "shop/index.py": "shop/index", "src/index.h": "src/index", "index.js": "index",
	} {
		if actual := languages.Registry.GetSpec(lang.Detect(filePath).Name).GetModulePath(filePath); actual != expected {
			t.Errorf("GetModulePath(%q) = %q, expected %q", filePath, actual, expected)
		}
	}
}
