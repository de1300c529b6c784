package shard

import (
	"bytes"
	"io"

	"github.com/blevesearch/bleve/v2/document"
	index "github.com/blevesearch/bleve_index_api"
	zap "github.com/blevesearch/zapx/v17"

	"tessera/internal/analyze"
)

// A Field is a field of a chunk in the bleve segment. The chunk's text is indexed in the words section instead.
type Field int

// The values of Field. Only a file's first chunk has FileName and Directories.
const (
	Symbols     Field = iota // the functions and types that the chunk defines
	FileName                 // the file's base name without its extension
	Directories              // the directory part of the file's path
	fieldCount
)

var fieldNames = [fieldCount]string{"symbols", "file", "directories"}

// A termsWriter analyzes names incrementally and retains only their term counts. bleve's own analysis would allocate
// a map for every chunk and an entry for every term.
type termsWriter struct {
	chunks  [][fieldCount][]termCount
	counter termCounter

	terms   []string
	termIDs map[string]uint32 // keyed by term
	stems   map[string]uint32 // caches the term ID of each part's stem
	word    analyze.Word
}

func newTermsWriter() *termsWriter {
	return &termsWriter{termIDs: map[string]uint32{}, stems: map[string]uint32{}}
}

func (w *termsWriter) addChunk(texts [fieldCount][]byte) {
	var chunk [fieldCount][]termCount
	for field, text := range texts {
		w.analyzeField(Field(field), text)
		chunk[field] = w.counter.flushCounts()
	}
	w.chunks = append(w.chunks, chunk)
}

func (w *termsWriter) analyzeField(field Field, text []byte) {
	for _, word := range analyze.ScanWords(text) {
		w.word.Set(word)
		for part := range w.word.Parts() {
			if len(part) >= analyze.MinTermLength {
				w.counter.addTerm(w.getStemID(part))
			}
		}
		if w.word.Len() > 1 && field != Symbols { // whole symbol names are in the names section
			w.counter.addTerm(w.getTermID(string(w.word.Joined)))
		}
	}
}

func (w *termsWriter) getStemID(part []byte) uint32 {
	n, ok := w.stems[string(part)]
	if !ok {
		text := string(part)
		n = w.getTermID(analyze.Stem(text))
		w.stems[text] = n
	}
	return n
}

func (w *termsWriter) getTermID(term string) uint32 {
	if analyze.IsStopWord(term) {
		return noTerm
	}
	n, ok := w.termIDs[term]
	if !ok {
		n = w.counter.allocateTermID()
		w.termIDs[term], w.terms = n, append(w.terms, term)
	}
	return n
}

// A countedField supplies precomputed term frequencies to bleve.
type countedField struct {
	*document.TextField
	terms  []string
	counts []termCount
}

func (f *countedField) AnalyzedTokenFrequencies() index.TokenFrequencies {
	byTerm, frequencies := make(index.TokenFrequencies, len(f.counts)), make([]index.TokenFreq, len(f.counts))
	for i, t := range f.counts {
		frequencies[i].SetFrequency(int(t.count))
		byTerm[f.terms[t.term]] = &frequencies[i]
	}
	return byTerm
}

func (w *termsWriter) encode() ([]byte, error) {
	var templates [fieldCount]*document.TextField
	for field, name := range fieldNames {
		templates[field] = document.NewTextFieldWithIndexingOptions(name, nil, nil, index.IndexField)
	}
	// bleve requires an _id field, but the document number already is the chunk index.
	id := document.NewTextFieldWithIndexingOptions("_id", nil, nil, index.IndexField|index.StoreField)
	documents := make([]index.Document, len(w.chunks))
	for i, chunk := range w.chunks {
		doc := document.NewDocument("").AddField(id)
		for field, counts := range chunk {
			if len(counts) > 0 {
				doc.AddField(&countedField{templates[field], w.terms, counts})
			}
		}
		documents[i] = doc
	}
	built, size, err := new(zap.ZapPlugin).New(documents)
	if err != nil {
		return nil, err
	}
	defer built.Close()
	out := bytes.NewBuffer(make([]byte, 0, size+zap.FooterSize))
	_, err = built.(io.WriterTo).WriteTo(out)
	return out.Bytes(), err
}
