package shard

import (
	"bytes"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"

	"tessera/internal/syntax"
)

// blockSize balances the compression ratio against the cost of reading a match. A block sets about a third of the
// filter's rows.
const blockSize = 16 << 10

// A Source is a file to be stored.
type Source struct {
	Path     string
	Language string
	Flags    Flags
	// Text is masked UTF-8 with line feeds.
	Text    []byte
	Outline syntax.Outline
}

// A Builder builds one shard in memory. The zero value is ready to use.
type Builder struct {
	paths     []byte
	languages []string
	files     []File
	blocks    []Block
	chunks    []Chunk
	names     []Definition
	filter    filterWriter
	text      []byte
	outlines  []byte
	words     wordsWriter
	terms     *termsWriter

	records     recordWriter
	pending     []byte // the tail of the stream that is not yet in a block
	size, lines uint32 // the stream's totals
	nextBlock   Block  // the position of pending
}

// Len returns the number of files added.
func (b *Builder) Len() int { return len(b.files) }

// Add adds a file, whose path must sort after all earlier ones, and returns its Hash. It does not retain src.
func (b *Builder) Add(src *Source) Hash {
	if b.Len() == 0 {
		b.terms = newTermsWriter()
	}
	language := slices.Index(b.languages, src.Language)
	if language < 0 {
		language, b.languages = len(b.languages), append(b.languages, src.Language)
	}
	f := File{
		Hash: HashText(src.Text), Flags: src.Flags, language: uint16(language),
		Start: b.size, Size: uint32(len(src.Text)), Line: b.lines, FirstChunk: uint32(len(b.chunks)),
		pathStart: uint32(len(b.paths)), outline: uint32(len(b.outlines)),
	}
	b.paths = append(b.paths, src.Path...)
	f.pathEnd = uint32(len(b.paths))
	b.outlines = b.records.appendSymbols(b.outlines, &src.Outline)
	f.types = uint32(len(b.outlines))
	b.outlines = b.records.appendTypes(b.outlines, &src.Outline)
	f.refs = uint32(len(b.outlines))
	b.outlines = b.records.appendRefs(b.outlines, src.Outline.Refs)
	f.refsEnd = uint32(len(b.outlines))
	b.names = appendSubtypes(b.names, &src.Outline, len(b.chunks))
	b.addReferrerPostings(&src.Outline)
	b.addChunks(&f, src)
	b.addText(src.Text)
	f.LineCount = b.lines - f.Line
	b.files = append(b.files, f)
	return f.Hash
}

func (b *Builder) addChunks(f *File, src *Source) {
	directories, name := path.Split(src.Path)
	var fields [fieldCount][]byte
	fields[FileName], fields[Directories] = []byte(strings.TrimSuffix(name, path.Ext(name))), []byte(directories)
	for p := range splitChunks(src.Text, src.Outline.Symbols) {
		fields[Symbols] = fields[Symbols][:0]
		for i := range p.symbols {
			s := &p.symbols[i]
			b.names = append(b.names, newDefinition(s, len(b.chunks)))
			if isMajorSymbol(s) && !s.Declaration {
				fields[Symbols] = append(append(fields[Symbols], s.Name...), ' ')
			}
		}
		b.terms.addChunk(fields)
		length := b.words.addChunk(src.Text[p.start:p.end])
		b.chunks = append(b.chunks, Chunk{
			Start: f.Start + uint32(p.start), Line: f.Line + uint32(p.line), File: uint32(len(b.files)), Length: length,
		})
		f.ChunkCount++
		f.Length += length
		fields[FileName], fields[Directories] = nil, nil
	}
}

var lineFeed = []byte{'\n'}

func (b *Builder) addText(text []byte) {
	start := len(b.pending)
	b.pending = append(b.pending, text...)
	if len(text) > 0 && !bytes.HasSuffix(text, lineFeed) {
		b.pending = append(b.pending, '\n')
	}
	b.size += uint32(len(b.pending) - start)
	b.lines += uint32(bytes.Count(b.pending[start:], lineFeed))

	rest := b.pending
	for len(rest) >= blockSize {
		end := blockSize + bytes.IndexByte(rest[blockSize-1:], '\n')
		b.addBlock(rest[:end])
		rest = rest[end:]
	}
	b.pending = append(b.pending[:0], rest...)
}

func (b *Builder) addBlock(text []byte) {
	block := b.nextBlock
	b.text = appendCompressed(b.text, text)
	block.checksum = computeChecksum(b.text[block.offset:])
	b.blocks = append(b.blocks, block)
	b.filter.addBlock(text)
	b.nextBlock = Block{
		Start:  block.Start + uint32(len(text)),
		Line:   block.Line + uint32(bytes.Count(text, lineFeed)),
		offset: uint32(len(b.text)),
	}
}

// An Image is a serialized shard in memory.
type Image [sectionCount][]byte

// Finish returns the shard. The Builder must contain at least one file, and cannot be reused.
func (b *Builder) Finish() (*Image, error) {
	if len(b.pending) > 0 {
		b.addBlock(b.pending)
	}
	words := b.words.encode()
	b.words = wordsWriter{} // free the memory before bleve allocates
	terms, err := b.terms.encode()
	if err != nil {
		return nil, fmt.Errorf("indexing terms: %w", err)
	}
	im := &Image{
		pathsSection:       b.paths,
		languagesSection:   []byte(strings.Join(b.languages, "\n")),
		filesSection:       castToBytes(b.files),
		blocksSection:      castToBytes(append(b.blocks, b.nextBlock)),
		chunksSection:      castToBytes(append(b.chunks, Chunk{Start: b.size, Line: b.lines})),
		namesSection:       castToBytes(sortDefinitions(b.names)),
		filterSection:      b.filter.encode(),
		longFiltersSection: b.filter.longFilters,
		textSection:        b.text,
		outlinesSection:    b.outlines,
		wordsSection:       words,
		termsSection:       terms,
	}
	im[checksumsSection] = castToBytes(im.computePageChecksums())
	return im, nil
}

// WriteTo writes the sections and the footer to w.
func (im *Image) WriteTo(w io.Writer) (written int64, err error) {
	write := func(data []byte) {
		if err == nil {
			var n int
			n, err = w.Write(data)
			written += int64(n)
		}
	}
	trailer := footer{magic: magic}
	for i, data := range im {
		s := &trailer.sections[i]
		s.start, s.size, s.checksum = uint64(written), uint64(len(data)), computeChecksum(data)
		write(data)
		write(make([]byte, -len(data)&7))
	}
	trailer.checksum = trailer.computeChecksum()
	write(castToBytes([]footer{trailer}))
	return written, err
}
