// Package shard writes and reads the immutable files that contain a project's index.
//
// A shard contains files with unique paths, sorted by path. Their masked texts, each terminated by a line feed, are
// concatenated into one stream. The stream is split at line boundaries in two ways: into blocks for storage and
// exact search, and into chunks for ranked search. Offsets are 32 bits, which limits the stream to 4 GiB, and a
// shard has at most 2^24 chunks.
//
// On disk a shard consists of these sections, each aligned to eight bytes, and a footer:
//
// # SECTIONTABLE
//
// Tables are little-endian and are accessed directly in the memory-mapped file.
package shard

import (
	"crypto/sha256"
	"errors"
	"hash/crc32"
	"unsafe"
)

// ErrCorrupt is wrapped by the error for a shard whose bytes are invalid.
var ErrCorrupt = errors.New("corrupt")

// Format is the version that this package writes and reads. [ReadLegacy] reads earlier versions.
// Any change to the layout, masking, analysis or outlines after a release requires a new version.
const Format = 3

// magic is "TSRASHD" followed by the digit of Format.
const magic = ('0'+Format)<<56 | 0x44485341525354

type section int

const (
	pathsSection section = iota
	languagesSection
	filesSection
	blocksSection
	chunksSection
	namesSection
	filterSection
	longFiltersSection
	textSection
	outlinesSection
	wordsSection
	termsSection
	checksumsSection
	sectionCount
)

type footer struct {
	sections [sectionCount]struct {
		start, size uint64
		checksum, _ uint32
	}
	magic    uint64
	checksum uint64 // the checksum of the preceding bytes of the footer
}

const footerSize = int(unsafe.Sizeof(footer{}))

func (f *footer) computeChecksum() uint64 {
	return uint64(computeChecksum(castToBytes([]footer{*f})[:unsafe.Offsetof(f.checksum)]))
}

// A File is one row of a shard's file table.
type File struct {
	// Hash is the hash of the masked text. A hash of the bytes on disk would allow a masked password to be
	// brute-forced.
	Hash Hash
	// Start and Size locate the file's text in the stream.
	Start, Size uint32
	// Line is the number of lines in the stream before the file.
	Line, LineCount uint32
	// FirstChunk is the index of the file's first chunk. ChunkCount is at least 1.
	FirstChunk, ChunkCount uint32
	// Length is the number of terms in the file.
	Length uint32

	pathStart, pathEnd            uint32
	outline, types, refs, refsEnd uint32
	language                      uint16
	Flags                         Flags
}

// A Hash identifies a text. It must be collision-resistant, because a file with the same path and Hash as a stored
// file reuses its text.
type Hash [sha256.Size]byte

// HashText returns the Hash of text.
func HashText(text []byte) Hash { return sha256.Sum256(text) }

// Flags are properties of a file's text.
type Flags uint16

// The values of Flags.
const (
	Generated     Flags = 1 << iota // generated or minified
	Unparsed                        // the outline is incomplete because of a syntax error
	ParseTimedOut                   // the outline is incomplete because parsing timed out
	Masked                          // masking changed the text
	InvalidBytes                    // decoding replaced invalid bytes with U+FFFD
)

// A Block is a range of the stream that is compressed as a unit.
type Block struct {
	// Start is the block's offset in the stream, and Line is the number of lines before it.
	Start, Line      uint32
	offset, checksum uint32
}

// A Chunk is a range of one file that is ranked as a unit.
type Chunk struct {
	// Start is the chunk's offset in the stream, and Line is the number of lines before it.
	Start, Line uint32
	File        uint32
	// Length is the number of terms in the chunk.
	Length uint32
}

var castagnoli = crc32.MakeTable(crc32.Castagnoli)

func computeChecksum(data []byte) uint32 { return crc32.Checksum(data, castagnoli) }

// castToBytes reinterprets table as bytes. Row must not contain pointers.
func castToBytes[Row any](table []Row) []byte {
	var row Row
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(table))), len(table)*int(unsafe.Sizeof(row)))
}

// castToTable reinterprets data, which must be aligned, as a table.
func castToTable[Row any](data []byte) []Row {
	var row Row
	n := len(data) / int(unsafe.Sizeof(row))
	if n == 0 {
		return nil
	}
	return unsafe.Slice((*Row)(unsafe.Pointer(unsafe.SliceData(data))), n)
}
