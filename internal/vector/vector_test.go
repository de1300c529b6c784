package vector

import (
	"bytes"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

// maxLength spans several steps, so that each loop is tested with a match at every offset.
const maxLength = 4*stepSize + 9

func TestIndexPairReturnsFirstMatch(t *testing.T) {
	a, b := Byte{'k', 0x20}, Byte{0xe2, 0}
	for size := range maxLength {
		for expected := -1; expected < size; expected++ {
			// Every offset matches half of the pair, and a complete match is just past the end.
			x, y := bytes.Repeat([]byte("kj"), maxLength), bytes.Repeat([]byte("\xc2\xe2"), maxLength)
			for _, offset := range []int{expected, expected + 3, size} {
				if offset == size || expected >= 0 {
					x[offset], y[offset] = "kK"[size%2], 0xe2
				}
			}
			actual, generic := IndexPair(x[:size], y, a, b), indexPairGeneric(x[:size], y, 0, a, b)
			if actual != expected || generic != expected {
				t.Fatalf("in %d bytes: got %d, and from the generic code %d; expected %d", size, actual, generic, expected)
			}
		}
	}
}

func TestAndComputesIntersection(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	for size := range maxLength {
		for commonOffset := -1; commonOffset < size; commonOffset++ {
			dst, src, expected := make([]byte, size+1), make([]byte, size+1), make([]byte, size+1)
			for i := range dst {
				dst[i] = byte(rng.Uint32()) | 1
				src[i] = ^dst[i]
			}
			expected[size] = dst[size] // past the end, so it must not change
			if commonOffset >= 0 {
				src[commonOffset], expected[commonOffset] = 0xff, dst[commonOffset]
			}
			for name, and := range map[string]func(_, _ []byte) bool{"And": And, "andGeneric": andGeneric} {
				actual := slices.Clone(dst)
				if isNonZero := and(actual[:size], src); isNonZero != (commonOffset >= 0) || !bytes.Equal(actual, expected) {
					t.Fatalf("%s of %d bytes = %x, %v; expected %x", name, size, actual, isNonZero, expected)
				}
			}
		}
	}
}

func BenchmarkIndexPair(b *testing.B) {
	block := []byte(strings.Repeat("if err != nil {\n", 1024))
	b.Run("vector", func(b *testing.B) {
		for b.Loop() {
			IndexPair(block[:len(block)-2], block[2:], Byte{'n', 0x20}, Byte{'t', 0x20})
		}
	})
	b.Run("generic", func(b *testing.B) {
		for b.Loop() {
			indexPairGeneric(block[:len(block)-2], block[2:], 0, Byte{'n', 0x20}, Byte{'t', 0x20})
		}
	})
}

func BenchmarkAnd(b *testing.B) {
	const row = 128 // the row size of a full shard's filter
	dst, src := make([]byte, row), make([]byte, row)
	for name, and := range map[string]func(_, _ []byte) bool{"vector": And, "generic": andGeneric} {
		b.Run(name, func(b *testing.B) {
			for b.Loop() {
				and(dst, src)
			}
		})
	}
}
