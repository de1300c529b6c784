package overview

import (
	"context"
	"path"
	"slices"
	"strings"

	"tessera/internal/lang"
	"tessera/internal/syntax"
	"tessera/search/internal/corpus"
	"tessera/search/internal/role"
	"tessera/search/internal/symbol"
)

var (
	manifestNames = strings.Fields(`go.mod go.work package.json deno.json Cargo.toml pyproject.toml setup.py setup.cfg requirements.txt
		pom.xml build.gradle build.gradle.kts settings.gradle settings.gradle.kts build.sbt Gemfile composer.json mix.exs
		Package.swift pubspec.yaml CMakeLists.txt meson.build configure.ac Makefile MODULE.bazel build.zig Dockerfile`)
	manifestExtensions = strings.Fields(".csproj .fsproj .sln .slnx .gemspec .cabal .podspec")
	// entryStems are the conventional names of the file in which a program or a library starts.
	entryStems = strings.Fields("main __main__ __init__ manage wsgi asgi index app application server cli lib program")
)

// FindManifests returns up to limit build and package files among files, nearest to the root first.
func FindManifests(files []corpus.File, limit int) []corpus.File {
	manifests := slices.DeleteFunc(slices.Clone(files), func(f corpus.File) bool {
		return !slices.Contains(manifestNames, path.Base(f.Path())) && !slices.Contains(manifestExtensions, path.Ext(f.Path())) || role.Classify(f) > role.Docs
	})
	return selectBest(manifests, limit, computeShallowness)
}

func computeShallowness(f corpus.File) float64 { return -float64(strings.Count(f.Path(), "/")) }

// FindEntryPoints returns up to limit main functions of c, nearest to the root first, and then the files whose name
// marks an entry point. The Symbol of such a file has only its line range.
func FindEntryPoints(ctx context.Context, c corpus.Corpus, limit int) (entryPoints []symbol.Definition, _ error) {
	const maxCompared = 500
	query := symbol.Query{Name: symbol.ParseName("main"), AcceptsKind: syntax.Kind.IsCallable, IgnoreCase: true}
	err := symbol.ForEachDefinition(ctx, c, query, func(d symbol.Definition) bool {
		if isMainCode(d.File) && !d.Declaration && (d.Name == "main" || d.Container != "" && d.Name == "Main") {
			entryPoints = append(entryPoints, d)
		}
		return !d.IsSecondary && len(entryPoints) < maxCompared
	})
	entryPoints = selectBest(entryPoints, limit, func(d symbol.Definition) float64 { return computeShallowness(d.File) })
	var named []corpus.File
	for f := range c.Files() {
		isListed := func(d symbol.Definition) bool { return d.File == f }
		if slices.Contains(entryStems, strings.ToLower(getStem(f))) && lang.Lookup(f.Language()).Family != "" &&
			f.Info().LineCount > 0 && isMainCode(f) && !slices.ContainsFunc(entryPoints, isListed) {
			named = append(named, f)
		}
	}
	named = selectBest(named, limit-len(entryPoints), computeShallowness)
	for _, f := range named {
		if computeShallowness(f) >= computeShallowness(named[0])-1 { // deeper ones, such as index.ts, start only a module
			entryPoints = append(entryPoints, symbol.Definition{File: f, StartLine: 1, EndLine: int(f.Info().LineCount)})
		}
	}
	return entryPoints, err
}
