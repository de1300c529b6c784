package outline

import (
	"tessera/internal/outline/builder"
	"tessera/internal/outline/languages/css"
	"tessera/internal/outline/languages/dockerfile"
	"tessera/internal/outline/languages/golang"
	"tessera/internal/outline/languages/groovy"
	"tessera/internal/outline/languages/hcl"
	"tessera/internal/outline/languages/json"
	"tessera/internal/outline/languages/lua"
	"tessera/internal/outline/languages/markdown"
	"tessera/internal/outline/languages/protobuf"
	"tessera/internal/outline/languages/sql"
	"tessera/internal/outline/languages/toml"
	"tessera/internal/outline/languages/yaml"
)

// readers is the registry of the pure Go readers, by the language names of package lang.
var readers = map[string]builder.ReadFunc{
	"css":        css.Read,
	"dockerfile": dockerfile.Read,
	"go":         golang.Read,
	"gradle":     groovy.Read,
	"groovy":     groovy.Read,
	"hcl":        hcl.Read,
	"json":       json.Read,
	"lua":        lua.Read,
	"markdown":   markdown.Read,
	"protobuf":   protobuf.Read,
	"sql":        sql.Read,
	"toml":       toml.Read,
	"yaml":       yaml.Read,
}
