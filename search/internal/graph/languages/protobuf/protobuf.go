// Package protobuf declares the traits of Protocol Buffers.
package protobuf

import "tessera/search/internal/graph/resolve"

// Spec describes Protocol Buffers.
var Spec = &resolve.Spec{Names: []string{"protobuf"}, HasImplicitSelf: true, HasNamespaces: true, ImportsNamespaces: true}
