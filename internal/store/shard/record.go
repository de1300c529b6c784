package shard

import (
	"encoding/binary"
	"fmt"
	"strings"
	"sync"

	"github.com/klauspost/compress/zstd"

	"tessera/internal/syntax"
)

// A record is a checksum followed by a Zstandard frame that contains the count and lengths of its strings, their
// bytes, and its fields as varints. A string field is an index into those strings.

// Outlines are small and consist mostly of varints, which LZ4 compresses poorly because it has no entropy coder.
var (
	encoders = sync.Pool{New: func() any {
		encoder, _ := zstd.NewWriter(nil, zstd.WithEncoderLevel(zstd.SpeedFastest), zstd.WithEncoderCRC(false),
			zstd.WithEncoderConcurrency(1), zstd.WithWindowSize(1<<18)) // fails only for invalid options
		return encoder
	}}
	decoder = sync.OnceValue(func() *zstd.Decoder {
		d, _ := zstd.NewReader(nil) // fails only for invalid options
		return d
	})
)

type recordWriter struct {
	stringIndexes         map[string]int
	exprs                 map[*syntax.Expr]int
	lengths, text, fields []byte
	uncompressed          []byte
}

func (w *recordWriter) writeInts(values ...int) {
	for _, v := range values {
		w.fields = binary.AppendVarint(w.fields, int64(v))
	}
}

func (w *recordWriter) writeStrings(values ...string) {
	for _, s := range values {
		n, ok := w.stringIndexes[s]
		if !ok && s != "" {
			n = len(w.stringIndexes) + 1
			w.stringIndexes[s] = n
			w.lengths = binary.AppendVarint(w.lengths, int64(len(s)))
			w.text = append(w.text, s...)
			// The first use of a string has an implicit index, which compresses much better.
			n = -1
		}
		w.writeInts(n)
	}
}

// appendRecord calls write to encode a record, and appends that to dst.
func (w *recordWriter) appendRecord(dst []byte, write func()) []byte {
	w.stringIndexes, w.exprs = map[string]int{}, map[*syntax.Expr]int{}
	w.lengths, w.text, w.fields = w.lengths[:0], w.text[:0], w.fields[:0]
	write()
	w.uncompressed = binary.AppendVarint(w.uncompressed[:0], int64(len(w.stringIndexes)))
	w.uncompressed = append(append(append(w.uncompressed, w.lengths...), w.text...), w.fields...)
	return appendCompressedRecord(dst, w.uncompressed)
}

func appendCompressedRecord(dst, uncompressed []byte) []byte {
	start := len(dst)
	encoder := encoders.Get().(*zstd.Encoder)
	defer encoders.Put(encoder)
	dst = encoder.EncodeAll(uncompressed, append(dst, 0, 0, 0, 0))
	binary.LittleEndian.PutUint32(dst[start:], computeChecksum(dst[start+4:]))
	return dst
}

// A recordReader decodes a record, and returns zero values for malformed input. A query reads thousands of records,
// so readers and their buffers are pooled.
type recordReader struct {
	decompressed []byte
	offset       int
	// String n is text[ends[n-1]:ends[n]]. usedStringCount is the number of strings that fields have referred to.
	text            string
	ends            []int
	usedStringCount int
	// copies, if not nil, caches a copy of each string that was read, so that retaining one does not retain all of
	// text.
	copies map[int]string
	exprReader
	isMalformed bool
}

var recordReaders = sync.Pool{New: func() any { return new(recordReader) }}

func (r *recordReader) readInt() int {
	if r.offset < len(r.decompressed) && r.decompressed[r.offset] < 0x80 {
		v := int(r.decompressed[r.offset])
		r.offset++
		return v>>1 ^ -(v & 1)
	}
	v, n := binary.Varint(r.decompressed[r.offset:])
	if n <= 0 {
		r.isMalformed = true
		return 0
	}
	r.offset += n
	return int(v)
}

// readCount reads the number of items that follow, each of which occupies at least one byte.
func (r *recordReader) readCount() int {
	n := r.readInt()
	if n < 0 || n > len(r.decompressed)-r.offset {
		r.isMalformed = true
		return 0
	}
	return n
}

func (r *recordReader) readString() string { return r.getString(r.readStringIndex()) }

func (r *recordReader) readStringIndex() int {
	n := r.readInt()
	if n == -1 {
		r.usedStringCount++
		n = r.usedStringCount
	}
	if n < 0 || n >= len(r.ends) {
		r.isMalformed = true
		return 0
	}
	return n
}

func (r *recordReader) getString(n int) string {
	if n == 0 {
		return ""
	}
	s := r.text[r.ends[n-1]:r.ends[n]]
	if r.copies == nil {
		return s
	}
	if _, ok := r.copies[n]; !ok {
		r.copies[n] = strings.Clone(s)
	}
	return r.copies[n]
}

// readRecord calls read for the record at [start, end) of the outlines section, unless that range is empty.
func (s *Shard) readRecord(start, end uint32, read func(*recordReader)) (err error) {
	if start == end {
		return nil
	}
	stored := s.sections[outlinesSection][start:end]
	if len(stored) < 4 || computeChecksum(stored[4:]) != binary.LittleEndian.Uint32(stored) {
		return fmt.Errorf("%w: checksum mismatch in the outline record at offset %d", ErrCorrupt, start)
	}
	r := recordReaders.Get().(*recordReader)
	defer recordReaders.Put(r)
	r.decompressed, err = decoder().DecodeAll(stored[4:], r.decompressed[:0])
	if err != nil {
		return fmt.Errorf("%w: %w", ErrCorrupt, err)
	}
	r.offset, r.usedStringCount, r.copies, r.isMalformed = 0, 0, nil, false
	r.readStrings()
	read(r)
	r.reset()
	if r.isMalformed {
		return fmt.Errorf("%w: malformed outline record at offset %d", ErrCorrupt, start)
	}
	return nil
}

func (r *recordReader) readStrings() {
	size := 0
	r.ends = append(r.ends[:0], 0)
	for range r.readCount() {
		size += r.readCount()
		r.ends = append(r.ends, size)
	}
	if size > len(r.decompressed)-r.offset {
		r.ends, r.isMalformed = r.ends[:1], true
		return
	}
	r.text = string(r.decompressed[r.offset:][:size])
	r.offset += size
}
