package lang

import (
	"path"
	"strings"
)

// IsManifest reports whether a file of that name declares a package and its dependencies.
func IsManifest(name string) bool {
	name = strings.ToLower(name)
	switch name {
	case "package.json", "bower.json", "deno.json", "deno.jsonc", "composer.json", "go.mod", "go.work", "cargo.toml",
		"pom.xml", "build.gradle", "build.gradle.kts", "settings.gradle", "settings.gradle.kts", "build.sbt", "build.xml", "project.clj", "deps.edn",
		"pyproject.toml", "setup.py", "setup.cfg", "pipfile", "gemfile", "mix.exs", "rebar.config", "package.swift", "podfile", "pubspec.yaml",
		"build.zig", "vcpkg.json", "conanfile.txt", "conanfile.py", "stack.yaml":
		return true
	}
	switch path.Ext(name) {
	case ".csproj", ".fsproj", ".vbproj", ".gemspec", ".podspec", ".cabal", ".rockspec":
		return true
	}
	return false
}
