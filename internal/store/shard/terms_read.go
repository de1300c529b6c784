package shard

import (
	"encoding/binary"
	"fmt"

	segment "github.com/blevesearch/scorch_segment_api/v2"
	zap "github.com/blevesearch/zapx/v17"
)

// openTerms opens the bleve segment in the mapped memory. bleve's own API would require a separate file, and keep a
// file descriptor open while the shard is in use.
func (s *Shard) openTerms() (*zap.SegmentBase, error) {
	if err := s.verifySections(chunksSection, termsSection); err != nil {
		return nil, err
	}
	var trailer struct {
		WriterIDSize                uint32
		Documents, Stored, Sections uint64
		ChunkMode, Version, Sum     uint32
	}
	data := s.sections[termsSection]
	_, err := binary.Decode(data[max(0, len(data)-zap.FooterSize):], binary.BigEndian, &trailer)
	if err != nil || trailer.Version != zap.Version || trailer.Documents != uint64(len(s.Chunks)-1) {
		return nil, fmt.Errorf("%w: invalid bleve segment footer", ErrCorrupt)
	}
	return zap.InitSegmentBase(data, trailer.Sum, trailer.ChunkMode, trailer.Documents, trailer.Stored, trailer.Sections, nil, new(segment.Stats))
}

// A TermReader reads the postings in one shard's bleve segment. It is not safe for concurrent use.
type TermReader struct {
	shard        *Shard
	dictionaries [fieldCount]segment.TermDictionary
	list         segment.PostingsList
	iterator     segment.PostingsIterator
}

// NewTermReader returns a TermReader for s.
func (s *Shard) NewTermReader() *TermReader { return &TermReader{shard: s} }

// AppendPostings appends the postings of term in field to dst, in chunk order.
func (r *TermReader) AppendPostings(dst []Posting, field Field, term []byte) ([]Posting, error) {
	dst, err := r.appendPostings(dst, field, term)
	if err != nil {
		err = fmt.Errorf("%w: %w", ErrCorrupt, err) // corruption is the only cause of a failed read from memory
	}
	return dst, err
}

func (r *TermReader) appendPostings(dst []Posting, field Field, term []byte) (_ []Posting, err error) {
	if r.dictionaries[field] == nil {
		terms, err := r.shard.terms()
		if err != nil {
			return dst, err
		}
		r.dictionaries[field], err = terms.Dictionary(fieldNames[field])
		if err != nil {
			return dst, err
		}
	}
	r.list, err = r.dictionaries[field].PostingsList(term, nil, r.list)
	if err != nil || r.list.Count() == 0 {
		return dst, err
	}
	r.iterator = r.list.Iterator(true, false, false, r.iterator)
	for {
		p, err := r.iterator.Next()
		if p == nil || err != nil {
			return dst, err
		}
		dst = append(dst, Posting{uint32(p.Number()), uint32(p.Frequency())})
	}
}
