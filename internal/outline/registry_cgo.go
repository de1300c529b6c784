//go:build cgo

package outline

import (
	"tessera/internal/outline/builder"
	"tessera/internal/outline/languages/c"
	"tessera/internal/outline/languages/component"
	"tessera/internal/outline/languages/csharp"
	"tessera/internal/outline/languages/cue"
	"tessera/internal/outline/languages/elixir"
	"tessera/internal/outline/languages/elm"
	"tessera/internal/outline/languages/java"
	"tessera/internal/outline/languages/javascript"
	"tessera/internal/outline/languages/kotlin"
	"tessera/internal/outline/languages/ocaml"
	"tessera/internal/outline/languages/php"
	"tessera/internal/outline/languages/python"
	"tessera/internal/outline/languages/ruby"
	"tessera/internal/outline/languages/rust"
	"tessera/internal/outline/languages/scala"
	"tessera/internal/outline/languages/shell"
	"tessera/internal/outline/languages/swift"
)

// cgoReaders is the registry of the readers that use tree-sitter.
var cgoReaders = map[string]builder.ReadFunc{
	"astro":      component.NewReader("astro"),
	"c":          c.ReadC,
	"cpp":        c.ReadCPP,
	"csharp":     csharp.Reader.Read,
	"cue":        cue.Reader.Read,
	"elixir":     elixir.Reader.Read,
	"elm":        elm.Reader.Read,
	"java":       java.Reader.Read,
	"javascript": javascript.JavaScriptReader.Read,
	"kotlin":     kotlin.Reader.Read,
	"notebook":   python.Reader.Read,
	"ocaml":      ocaml.Reader.Read,
	"php":        php.Reader.Read,
	"python":     python.Reader.Read,
	"ruby":       ruby.Reader.Read,
	"rust":       rust.Reader.Read,
	"scala":      scala.Reader.Read,
	"shell":      shell.Reader.Read,
	"svelte":     component.NewReader("svelte"),
	"swift":      swift.Reader.Read,
	"tsx":        javascript.TSXReader.Read,
	"typescript": javascript.TypeScriptReader.Read,
	"vue":        component.NewReader("vue"),
}
