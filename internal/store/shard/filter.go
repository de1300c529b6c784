package shard

import (
	"bytes"
	"encoding/binary"
	"iter"
	"math/bits"

	"tessera/internal/analyze"
	"tessera/internal/bitmap"
)

// The filter is a bit-sliced signature index of the blocks that may contain a string. Every lower-cased 3-gram and
// 5-gram of a block is hashed to a row, in which it sets the block's bit. A string can occur only in blocks whose
// bit is set in the rows of all its n-grams. The 5-grams exclude the many blocks that contain a phrase's trigrams
// but not the phrase. Unlike a trigram index, the filter needs no dictionary and no decoding, and its size is a
// fixed 5/32 of the text.
const (
	filterRows = blockSize * 5 / 4
	// A shard with at most this many blocks, as an edit produces, has no filter, which would dominate its size.
	maxUnfilteredBlocks = 2

	shortNgramLength, longNgramLength = 3, 5
)

// hashNgram hashes the last length bytes of window to a value below size.
func hashNgram(window uint64, length int, size uint64) uint64 {
	return (window&(1<<(8*length)-1) + uint64(length)<<56) * 0x9e3779b97f4a7c15 >> 32 * size >> 32
}

// hashNgrams yields the hash of each n-gram of text. The 5-grams come first, because they are more selective.
func hashNgrams[T string | []byte](text T, size uint64) iter.Seq[int] {
	return func(yield func(int) bool) {
		for _, length := range [...]int{longNgramLength, shortNgramLength} {
			var window uint64
			for i := range len(text) {
				window = window<<8 | uint64(text[i])
				if i+1 >= length && !yield(int(hashNgram(window, length, size))) {
					return
				}
			}
		}
	}
}

// The only non-ASCII characters that case-fold to ASCII letters.
var kelvinSign, longS = []byte("\u212a"), []byte("\u017f")

// FoldsIntoASCII reports whether text contains a non-ASCII character that [Fold] changes.
func FoldsIntoASCII(text []byte) bool {
	return bytes.Contains(text, kelvinSign) || bytes.Contains(text, longS)
}

// Fold appends text to dst in the filter's normal form: ASCII letters, and the characters that case-fold to them,
// become lower-case ASCII.
func Fold(dst, text []byte) []byte {
	if FoldsIntoASCII(text) {
		text = bytes.ReplaceAll(bytes.ReplaceAll(text, kelvinSign, []byte("k")), longS, []byte("s"))
	}
	start := len(dst)
	dst = append(dst, text...)
	analyze.LowerASCII(dst[start:])
	return dst
}

// A column has one byte per row, with one bit for each of eight blocks.
type column [filterRows]byte

type filterWriter struct {
	columns     []*column
	blockCount  int
	folded      []byte
	longFilters []byte
}

func (w *filterWriter) addBlock(text []byte) {
	if w.blockCount%8 == 0 {
		w.columns = append(w.columns, new(column))
	}
	w.folded = Fold(w.folded[:0], text)
	w.columns[w.blockCount/8].addNgrams(w.folded, 1<<(w.blockCount%8))
	if len(text) > longBlockSize {
		w.addLongBlock()
	}
	w.blockCount++
}

// addNgrams is an unrolled hashNgrams, because it processes every indexed byte.
func (c *column) addNgrams(folded []byte, bit byte) {
	var window uint64
	for _, b := range folded {
		window = window<<8 | uint64(b)
		c[hashNgram(window, shortNgramLength, filterRows)] |= bit
		c[hashNgram(window, longNgramLength, filterRows)] |= bit
	}
}

// encode serializes the filter in row-major order, so that a query reads only the rows that it needs.
func (w *filterWriter) encode() []byte {
	if w.blockCount <= maxUnfilteredBlocks {
		return nil
	}
	const stripeRows = 64 // the number of rows transposed at a time, to stay in the CPU cache
	width := len(w.columns)
	filter := make([]byte, filterRows*width)
	for first := 0; first < filterRows; first += stripeRows {
		for x, c := range w.columns {
			for row := first; row < first+stripeRows; row++ {
				filter[row*width+x] = c[row]
			}
		}
	}
	return filter
}

// FilterBlocks removes from blocks those that cannot contain literal, and returns false only if none remain. literal
// must be normalized with [Fold].
func (s *Shard) FilterBlocks(blocks bitmap.Bitmap, literal string) bool {
	width := len(s.sections[filterSection]) / filterRows
	for row := range hashNgrams(literal, filterRows) {
		if width > 0 && !blocks.And(s.readVerified(filterSection, row*width, (row+1)*width)) {
			return false
		}
	}
	s.filterLongBlocks(blocks, literal)
	return true
}

// A very long line, as in minified code, produces a block that sets nearly every row and would match every query. A
// block longer than longBlockSize therefore also has its own bitmap, with two to four bits per byte. For each such
// block, the section contains its index (4 bytes), the hash width in bits (1 byte), and the bitmap.
const longBlockSize = 3 * blockSize

func (w *filterWriter) addLongBlock() {
	size := uint8(bits.Len(uint(len(w.folded))) + 1)
	set := bitmap.New(1 << size)
	for hash := range hashNgrams(w.folded, 1<<size) {
		set.Add(hash)
	}
	w.longFilters = append(append(binary.LittleEndian.AppendUint32(w.longFilters, uint32(w.blockCount)), size), set...)
}

func (s *Shard) filterLongBlocks(blocks bitmap.Bitmap, literal string) {
	for next := 0; next < len(s.sections[longFiltersSection]); {
		set := next + 5
		header := s.readVerified(longFiltersSection, next, set)
		block, size := int(binary.LittleEndian.Uint32(header)), header[4]
		next = set + 1<<size/8
		for hash := range hashNgrams(literal, 1<<size) {
			offset := set + hash/8
			if !blocks.Has(block) || !bitmap.Bitmap(s.readVerified(longFiltersSection, offset, offset+1)).Has(hash%8) {
				blocks.Remove(block)
				break
			}
		}
	}
}
