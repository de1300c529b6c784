package shard

import (
	"bytes"
	"fmt"
	"slices"
	"sort"
	"sync"

	"github.com/pierrec/lz4/v4"
)

// LZ4 HC compresses source code as well as S2 does, and decompresses in under half the time. Decompression dominates
// the cost of grep.
var compressors = sync.Pool{New: func() any { return &lz4.CompressorHC{Level: searchDepth} }}

// searchDepth is the number of earlier matches that the compressor tries. Its lowest named level tries 512.
const searchDepth = 16

func appendCompressed(dst, uncompressed []byte) []byte {
	compressor := compressors.Get().(*lz4.CompressorHC)
	defer compressors.Put(compressor)
	dst = slices.Grow(dst, lz4.CompressBlockBound(len(uncompressed)))
	n, _ := compressor.CompressBlock(uncompressed, dst[len(dst):cap(dst)]) // fails only if dst is too small
	return dst[:len(dst)+n]
}

// AppendBlock appends the decompressed text of block to dst.
func (s *Shard) AppendBlock(dst []byte, block int) ([]byte, error) {
	current, next := s.Blocks[block], s.Blocks[block+1]
	stored, size := s.sections[textSection][current.offset:next.offset], int(next.Start-current.Start)
	if computeChecksum(stored) != current.checksum {
		return dst, fmt.Errorf("%w: checksum mismatch in block %d", ErrCorrupt, block)
	}
	dst = slices.Grow(dst, size)
	if n, err := lz4.UncompressBlock(stored, dst[len(dst):len(dst)+size]); err != nil || n != size {
		return dst, fmt.Errorf("%w: cannot decompress block %d", ErrCorrupt, block)
	}
	return dst[:len(dst)+size], nil
}

// ReadText returns the text of file.
func (s *Shard) ReadText(file int) ([]byte, error) {
	f := &s.Files[file]
	return new(TextReader).ReadRange(s, f.Start, f.Start+f.Size)
}

// A TextReader reads ranges of shard streams. It caches the most recently read blocks, so a result is valid only
// until the next call. The zero value is ready to use.
type TextReader struct {
	shard *Shard
	start uint32 // the stream offset of text
	text  []byte
}

// ReadRange returns the bytes [start, end) of a shard's stream.
func (r *TextReader) ReadRange(s *Shard, start, end uint32) (_ []byte, err error) {
	if start == end {
		return nil, nil
	}
	if s != r.shard || start < r.start || end > r.start+uint32(len(r.text)) {
		first, last := s.FindBlockAt(start), s.FindBlockAt(end-1)
		r.shard, r.start = s, s.Blocks[first].Start
		r.text = slices.Grow(r.text[:0], int(s.Blocks[last+1].Start-r.start))
		for block := first; block <= last; block++ {
			r.text, err = s.AppendBlock(r.text, block)
			if err != nil {
				return nil, err
			}
		}
	}
	return r.text[start-r.start : end-r.start], nil
}

// ReadChunk returns the text of chunk.
func (r *TextReader) ReadChunk(s *Shard, chunk int) ([]byte, error) {
	s.checkChunks()
	return r.ReadRange(s, s.Chunks[chunk].Start, s.Chunks[chunk+1].Start)
}

// ReadSource returns the Source that was added for file.
func (r *TextReader) ReadSource(s *Shard, file int) (src Source, err error) {
	f := &s.Files[file]
	src = Source{Path: s.Path(file), Language: s.Language(file), Flags: f.Flags}
	src.Text, err = r.ReadRange(s, f.Start, f.Start+f.Size)
	if err != nil {
		return src, err
	}
	src.Outline, err = s.ReadOutline(file)
	if err != nil {
		return src, err
	}
	if err := s.AddTypes(file, &src.Outline); err != nil {
		return src, err
	}
	src.Outline.Refs, err = s.ReadRefs(file)
	return src, err
}

// ReadLines returns the lines first to last of file, 1-based and clamped to the file. Each line ends with a line
// feed.
func (r *TextReader) ReadLines(s *Shard, file, first, last int) ([]byte, error) {
	f := &s.Files[file]
	first, last = max(first, 1), min(last, int(f.LineCount))
	if first > last {
		return nil, nil
	}
	from, to := f.Line+uint32(first-1), f.Line+uint32(last)
	start := sort.Search(len(s.Blocks), func(i int) bool { return s.Blocks[i].Line > from }) - 1
	end := sort.Search(len(s.Blocks), func(i int) bool { return s.Blocks[i].Line >= to })
	text, err := r.ReadRange(s, s.Blocks[start].Start, s.Blocks[end].Start)
	if err != nil {
		return nil, err
	}
	text = text[measureLines(text, from-s.Blocks[start].Line):]
	return text[:measureLines(text, to-from)], nil
}

// measureLines returns the total length of the first n lines of text.
func measureLines(text []byte, n uint32) (end int) {
	for range n {
		end += bytes.IndexByte(text[end:], '\n') + 1
	}
	return end
}

// IsMissingFinalNewline reports whether the Builder appended the line feed that terminates file in the stream.
func (s *Shard) IsMissingFinalNewline(file int) bool {
	s.checkChunks()
	f := &s.Files[file]
	return s.Chunks[f.FirstChunk+f.ChunkCount].Start > f.Start+f.Size
}
