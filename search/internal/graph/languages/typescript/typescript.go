// Package typescript declares the traits of TypeScript.
package typescript

import (
	"tessera/search/internal/graph/languages/javascript"
	"tessera/search/internal/graph/resolve"
)

// Spec is that of JavaScript, with static types. The two share one instance, so that each manifest is parsed once.
var Spec = func() *resolve.Spec {
	spec := *javascript.Spec
	spec.Names, spec.IsTyped = []string{"typescript", "tsx"}, true
	spec.New = func(base resolve.Base) resolve.Language { return base.GetLanguage(javascript.Spec) }
	return &spec
}()
