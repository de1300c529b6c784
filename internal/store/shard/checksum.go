package shard

import (
	"fmt"
	"runtime/debug"
	"slices"
	"sync"
)

// Every byte of a shard is verified against a checksum before it affects a result, but
// opening a shard reads only its small sections:
//
//	paths, languages, files, blocks   entirely, when the shard is opened
//	chunks, terms                     entirely, at their first use
//	text, outlines                    a block or a record, at every read
//	names, filters, words             a page, at every read

// pageSize is small because a query reads a few bytes at each of many offsets.
const pageSize = 256

var pagedSections = [...]section{namesSection, filterSection, longFiltersSection, wordsSection}

func (im *Image) computePageChecksums() (checksums []uint32) {
	for _, i := range pagedSections {
		for page := range slices.Chunk(im[i], pageSize) {
			checksums = append(checksums, computeChecksum(page))
		}
	}
	return checksums
}

func (s *Shard) prepareChecks() {
	checksums := castToTable[uint32](s.sections[checksumsSection])
	for _, i := range pagedSections {
		pages := min((len(s.sections[i])+pageSize-1)/pageSize, len(checksums))
		s.checksums[i], checksums = checksums[:pages], checksums[pages:]
	}
	s.checkChunks = sync.OnceFunc(func() {
		if err := s.verifySections(chunksSection); err != nil {
			panic(err)
		}
	})
}

// readVerified returns the bytes [start, end) of a paged section. It panics on a checksum mismatch, just as it would
// fault if the file were truncated.
func (s *Shard) readVerified(i section, start, end int) []byte {
	data := s.sections[i]
	for offset := start &^ (pageSize - 1); offset < end; offset += pageSize {
		if computeChecksum(data[offset:min(offset+pageSize, len(data))]) != s.checksums[i][offset/pageSize] {
			panic(fmt.Errorf("%w: checksum mismatch in a page of section %d", ErrCorrupt, i))
		}
	}
	return data[start:end]
}

// Verify reads the entire shard and verifies its checksums.
func (s *Shard) Verify() (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if recover() != nil {
			err = fmt.Errorf("%w: the file is truncated", ErrCorrupt)
		}
	}()
	for i := range sectionCount {
		if err := s.verifySections(i); err != nil {
			return err
		}
	}
	return nil
}

func (s *Shard) verifySections(sections ...section) error {
	for _, i := range sections {
		if computeChecksum(s.sections[i]) != s.footer.sections[i].checksum {
			return fmt.Errorf("%w: checksum mismatch in section %d", ErrCorrupt, i)
		}
	}
	return nil
}
