// Package languages lists the languages whose references can be resolved. Each has a package below this one.
package languages

import (
	"tessera/search/internal/graph/languages/c"
	"tessera/search/internal/graph/languages/csharp"
	"tessera/search/internal/graph/languages/cue"
	"tessera/search/internal/graph/languages/dockerfile"
	"tessera/search/internal/graph/languages/elixir"
	"tessera/search/internal/graph/languages/elm"
	"tessera/search/internal/graph/languages/golang"
	"tessera/search/internal/graph/languages/gradle"
	"tessera/search/internal/graph/languages/groovy"
	"tessera/search/internal/graph/languages/hcl"
	"tessera/search/internal/graph/languages/java"
	"tessera/search/internal/graph/languages/javascript"
	"tessera/search/internal/graph/languages/kotlin"
	"tessera/search/internal/graph/languages/lua"
	"tessera/search/internal/graph/languages/ocaml"
	"tessera/search/internal/graph/languages/php"
	"tessera/search/internal/graph/languages/protobuf"
	"tessera/search/internal/graph/languages/python"
	"tessera/search/internal/graph/languages/ruby"
	"tessera/search/internal/graph/languages/rust"
	"tessera/search/internal/graph/languages/scala"
	"tessera/search/internal/graph/languages/shell"
	"tessera/search/internal/graph/languages/sql"
	"tessera/search/internal/graph/languages/swift"
	"tessera/search/internal/graph/languages/typescript"
	"tessera/search/internal/graph/resolve"
)

// Registry lists the languages that have traits or rules. One that shares the instance of another must follow it.
var Registry = resolve.NewRegistry(
	c.Spec,
	csharp.Spec,
	cue.Spec,
	dockerfile.Spec,
	elixir.Spec,
	elm.Spec,
	golang.Spec,
	gradle.Spec,
	groovy.Spec,
	hcl.Spec,
	java.Spec,
	javascript.Spec,
	kotlin.Spec,
	lua.Spec,
	ocaml.Spec,
	php.Spec,
	protobuf.Spec,
	python.Spec,
	ruby.Spec,
	rust.Spec,
	scala.Spec,
	shell.Spec,
	sql.Spec,
	swift.Spec,
	typescript.Spec,
)
