// Package shell declares the traits of shell scripts.
package shell

import "tessera/search/internal/graph/resolve"

// Spec describes shell scripts.
var Spec = &resolve.Spec{Names: []string{"shell"}, HasIncludes: true}
