// Package gradle declares the traits of Gradle build scripts.
package gradle

import "tessera/search/internal/graph/resolve"

// Spec describes Gradle build scripts.
var Spec = &resolve.Spec{Names: []string{"gradle"}, HasImplicitSelf: true}
