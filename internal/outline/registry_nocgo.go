//go:build !cgo

package outline

import "tessera/internal/outline/builder"

var cgoReaders map[string]builder.ReadFunc
