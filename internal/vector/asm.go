//go:build (amd64 || arm64) && !purego

package vector

import (
	"runtime"

	"golang.org/x/sys/cpu"
)

// Every arm64 processor has NEON.
var hasSIMD = runtime.GOARCH == "arm64" || cpu.X86.HasAVX2

// In both functions, n is a positive multiple of stepSize.

// indexPair returns n if there is no match.
//
//go:noescape
func indexPair(x, y *byte, n int, pair *[2]Byte) int

//go:noescape
func and(dst, src *byte, n int) (isNonZero bool)
