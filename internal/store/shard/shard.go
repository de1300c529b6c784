package shard

import (
	"fmt"
	"os"
	"sort"
	"strings"
	"sync"

	mmap "github.com/blevesearch/mmap-go"
	zap "github.com/blevesearch/zapx/v17"
)

// A Shard is a memory-mapped shard. It keeps no file descriptor open and is safe for concurrent use. Its tables
// point into the mapping and are invalid after Close, but the strings and texts that its methods return remain
// valid.
//
// If the file is corrupt, any method can panic or fault. Callers recover and then call [Shard.Verify].
type Shard struct {
	Files []File
	// Blocks and Chunks each end with a sentinel row for the end of the stream. The checksum of Chunks is verified
	// by the first method that takes or returns a chunk index.
	Blocks []Block
	Chunks []Chunk

	mapped      mmap.MMap
	footer      footer
	sections    Image
	paths       string
	languages   []string
	terms       func() (*zap.SegmentBase, error)
	checksums   [sectionCount][]uint32
	checkChunks func()
	wordBuckets func() int
	fileLengths func() *FileLengths
}

// Open maps the shard file at name into memory.
func Open(name string) (*Shard, error) {
	f, err := os.Open(name)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	info, err := f.Stat()
	if err != nil {
		return nil, err
	}
	if info.Size() < int64(footerSize) {
		return nil, fmt.Errorf("%w: the file has only %d bytes", ErrCorrupt, info.Size())
	}
	mapped, err := mmap.Map(f, mmap.RDONLY, 0)
	if err != nil {
		return nil, fmt.Errorf("mapping %s: %w", name, err)
	}
	s, err := parseShard(mapped)
	if err != nil {
		_ = mapped.Unmap() // the load error takes precedence
		return nil, err
	}
	s.mapped = mapped
	return s, nil
}

func parseShard(data []byte) (*Shard, error) {
	if len(data) < footerSize || len(data)%8 != 0 {
		return nil, fmt.Errorf("%w: invalid file size %d", ErrCorrupt, len(data))
	}
	s := &Shard{footer: castToTable[footer](data[len(data)-footerSize:])[0]}
	if s.footer.magic != magic || s.footer.checksum != s.footer.computeChecksum() {
		return nil, fmt.Errorf("%w: invalid footer", ErrCorrupt)
	}
	for i, entry := range s.footer.sections {
		if entry.start%8 != 0 || entry.start > uint64(len(data)) || entry.size > uint64(len(data))-entry.start {
			return nil, fmt.Errorf("%w: section %d is out of bounds", ErrCorrupt, i)
		}
		s.sections[i] = data[entry.start : entry.start+entry.size : entry.start+entry.size]
	}
	if err := s.verifySections(pathsSection, languagesSection, filesSection, blocksSection); err != nil {
		return nil, err
	}
	s.paths = string(s.sections[pathsSection])
	s.languages = strings.Split(string(s.sections[languagesSection]), "\n")
	s.Files = castToTable[File](s.sections[filesSection])
	s.Blocks = castToTable[Block](s.sections[blocksSection])
	s.Chunks = castToTable[Chunk](s.sections[chunksSection])
	s.prepareChecks()
	s.terms, s.wordBuckets, s.fileLengths = sync.OnceValues(s.openTerms), sync.OnceValue(s.countWordBuckets), sync.OnceValue(s.computeFileLengths)
	return s, nil
}

// Close unmaps the shard.
func (s *Shard) Close() error { return s.mapped.Unmap() }

// Path returns the path of file relative to the project's root.
func (s *Shard) Path(file int) string {
	return s.paths[s.Files[file].pathStart:s.Files[file].pathEnd]
}

// Language returns the name of the language of file.
func (s *Shard) Language(file int) string { return s.languages[s.Files[file].language] }

// Seek returns the index of the first file whose path is not less than path, and whether it equals path.
func (s *Shard) Seek(path string) (file int, found bool) {
	return sort.Find(len(s.Files), func(i int) int { return strings.Compare(path, s.Path(i)) })
}

// FindFileAt returns the index of the file that contains a stream offset.
func (s *Shard) FindFileAt(offset uint32) int {
	return sort.Search(len(s.Files), func(i int) bool { return s.Files[i].Start > offset }) - 1
}

// FindBlockAt returns the index of the block that contains a stream offset.
func (s *Shard) FindBlockAt(offset uint32) int {
	return sort.Search(len(s.Blocks), func(i int) bool { return s.Blocks[i].Start > offset }) - 1
}

// FindChunkAt returns the index of the chunk that contains a stream offset.
func (s *Shard) FindChunkAt(offset uint32) int {
	s.checkChunks()
	return sort.Search(len(s.Chunks), func(i int) bool { return s.Chunks[i].Start > offset }) - 1
}
