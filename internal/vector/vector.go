// Package vector implements the two inner loops of exact search with AVX2 on amd64 and NEON on arm64. The SIMD code
// processes multiples of 32 bytes, and portable Go code the remainder. Other architectures, and builds with the
// purego tag, use only the portable code.
package vector

import (
	"encoding/binary"
	"math/bits"
)

// stepSize is the number of bytes that one iteration of a SIMD loop processes.
const stepSize = 32

// A Byte matches c if c|Mask equals Value. A Mask of 0x20 ignores the case of a letter.
type Byte struct{ Value, Mask byte }

func (b Byte) matches(c byte) bool { return c|b.Mask == b.Value }

// lowBits has the lowest bit of each byte set.
const lowBits = 0x0101010101010101

// findMismatches compares the first eight bytes of text with b. Each byte of the result is 0 if the corresponding
// byte matches.
func (b Byte) findMismatches(text []byte) uint64 {
	return (binary.LittleEndian.Uint64(text) | lowBits*uint64(b.Mask)) ^ lowBits*uint64(b.Value)
}

// IndexPair returns the first i at which x[i] matches a and y[i] matches b, or -1. y must be at least as long as x.
func IndexPair(x, y []byte, a, b Byte) int {
	y, start := y[:len(x)], 0
	if hasSIMD && len(x) >= stepSize {
		start = indexPair(&x[0], &y[0], len(x)&^(stepSize-1), &[2]Byte{a, b})
	}
	return indexPairGeneric(x, y, start, a, b)
}

func indexPairGeneric(x, y []byte, start int, a, b Byte) int {
	i := start
	for ; i+8 <= len(x); i += 8 {
		mismatches := a.findMismatches(x[i:]) | b.findMismatches(y[i:])
		// The subtraction sets the top bit of the first zero byte, and of no earlier byte.
		if zeros := (mismatches - lowBits) &^ mismatches & (lowBits << 7); zeros != 0 {
			return i + bits.TrailingZeros64(zeros)/8
		}
	}
	for ; i < len(x); i++ {
		if a.matches(x[i]) && b.matches(y[i]) {
			return i
		}
	}
	return -1
}

// And computes dst &= src, and reports whether any bit remains set. src must be at least as long as dst.
func And(dst, src []byte) (isNonZero bool) {
	src, simdLength := src[:len(dst)], 0
	if hasSIMD && len(dst) >= stepSize {
		simdLength = len(dst) &^ (stepSize - 1)
		isNonZero = and(&dst[0], &src[0], simdLength)
	}
	return andGeneric(dst[simdLength:], src[simdLength:]) || isNonZero
}

func andGeneric(dst, src []byte) bool {
	var union uint64
	for ; len(dst) >= 8; dst, src = dst[8:], src[8:] {
		word := binary.LittleEndian.Uint64(dst) & binary.LittleEndian.Uint64(src)
		binary.LittleEndian.PutUint64(dst, word)
		union |= word
	}
	for i := range dst {
		dst[i] &= src[i]
		union |= uint64(dst[i])
	}
	return union != 0
}
