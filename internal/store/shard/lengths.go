package shard

import "math/bits"

// FileLengths is a compact copy of the file data that ranking reads for every posting. Unlike the file and chunk
// tables, it fits in the CPU cache even for a large project.
type FileLengths struct {
	// Lengths contains each file's Length, and Length is their sum.
	Lengths []uint32
	Length  uint64

	groups []chunkGroup
}

// A chunkGroup is a rank index over 64 consecutive chunks.
type chunkGroup struct {
	fileStarts         uint64 // a bit for each chunk that is the first of a file
	precedingFileCount int    // the number of files that start in earlier groups
}

// GetFileLengths returns the shard's FileLengths, which it computes on the first call.
func (s *Shard) GetFileLengths() *FileLengths { return s.fileLengths() }

func (s *Shard) computeFileLengths() *FileLengths {
	e := &FileLengths{Lengths: make([]uint32, len(s.Files)), groups: make([]chunkGroup, len(s.Chunks)/64+1)}
	for n := range s.Files {
		f := &s.Files[n]
		e.Lengths[n] = f.Length
		e.Length += uint64(f.Length)
		e.groups[f.FirstChunk/64].fileStarts |= 1 << (f.FirstChunk % 64)
	}
	for i, g := range e.groups[:len(e.groups)-1] {
		e.groups[i+1].precedingFileCount = e.groups[i].precedingFileCount + bits.OnesCount64(g.fileStarts)
	}
	return e
}

// FindFile returns the index of the file that contains chunk.
func (e *FileLengths) FindFile(chunk uint32) int {
	g := &e.groups[chunk/64]
	return g.precedingFileCount + bits.OnesCount64(g.fileStarts<<(63-chunk%64)) - 1
}
