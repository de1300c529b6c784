// Package dockerfile declares the traits of Dockerfiles.
package dockerfile

import "tessera/search/internal/graph/resolve"

// Spec describes Dockerfiles.
var Spec = &resolve.Spec{Names: []string{"dockerfile"}, HasImplicitSelf: true}
