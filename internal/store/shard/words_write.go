package shard

import (
	"encoding/binary"
	"hash/maphash"
	"math/bits"

	"tessera/internal/analyze"
)

// A wordsWriter analyzes chunks incrementally and retains only their term counts. Most words repeat, so it caches
// each word's terms. Its tables are keyed by hash, which avoids a string allocation per word and contains no
// pointers for the garbage collector to scan.
type wordsWriter struct {
	chunks  [][]termCount
	counter termCounter

	hashes    []uint64          // indexed by term ID
	termIDs   hashTable[uint32] // keyed by hashWord
	stems     hashTable[uint32] // the term ID of each part's stem
	wordCache hashTable[cachedWord]
	terms     []uint32 // the concatenated term IDs of all cached words
	word      analyze.Word
}

type cachedWord struct {
	start         uint32 // an index into terms
	terms, length uint16
}

var seed = maphash.MakeSeed()

// addOnce adds term to the next chunk, unless that already contains it.
func (w *wordsWriter) addOnce(term []byte) {
	if n := w.getTermID(hashWord(term)); w.counter.counts[n] == 0 {
		w.counter.addTerm(n)
	}
}

// addChunk adds a chunk, and returns the number of word parts in text.
func (w *wordsWriter) addChunk(text []byte) (length uint32) {
	for _, word := range analyze.ScanWords(text) {
		if len(word) < analyze.MinTermLength {
			continue
		}
		cached, isNew := w.wordCache.findOrInsert(maphash.Bytes(seed, word))
		if isNew {
			*cached = w.analyzeWord(word)
		}
		for _, term := range w.terms[cached.start:][:cached.terms] {
			w.counter.addTerm(term)
		}
		length += uint32(cached.length)
	}
	for message := range analyze.ScanQuoted(text) {
		for pair := range analyze.ScanBigrams(message) {
			w.addOnce(pair)
		}
	}
	w.chunks = append(w.chunks, w.counter.flushCounts())
	return length
}

func (w *wordsWriter) analyzeWord(word []byte) cachedWord {
	cached := cachedWord{start: uint32(len(w.terms))}
	w.word.Set(word)
	for part := range w.word.Parts() {
		if len(part) >= analyze.MinTermLength {
			w.terms = append(w.terms, w.getStemID(part))
			cached.length++
		}
	}
	if w.word.Len() > 1 {
		w.terms = append(w.terms, w.getTermID(hashWord(w.word.Joined)))
	}
	cached.terms = uint16(len(w.terms) - int(cached.start))
	return cached
}

func (w *wordsWriter) getStemID(part []byte) uint32 {
	if analyze.IsNumber(part) {
		return w.getTermID(hashWord(part))
	}
	n, isNew := w.stems.findOrInsert(maphash.Bytes(seed, part))
	if isNew {
		*n = noTerm
		if stem := analyze.Stem(string(part)); !analyze.IsStopWord(stem) {
			*n = w.getTermID(hashWord(stem))
		}
	}
	return *n
}

func (w *wordsWriter) getTermID(hash uint64) uint32 {
	n, isNew := w.termIDs.findOrInsert(hash)
	if isNew {
		*n, w.hashes = w.counter.allocateTermID(), append(w.hashes, hash)
	}
	return *n
}

// encode serializes the section in two passes over the postings: the first computes each term's size, and the second
// writes them.
func (w *wordsWriter) encode() []byte {
	*w = wordsWriter{chunks: w.chunks, hashes: w.hashes} // let the garbage collector free the other fields
	sizes := make([]uint32, len(w.hashes))
	w.forEachPosting(func(term uint32, posting []byte) { sizes[term] += uint32(len(posting)) })
	out, next := w.allocateSection(sizes)
	w.forEachPosting(func(term uint32, posting []byte) { next[term] += uint32(copy(out[next[term]:], posting)) })
	return out
}

func (w *wordsWriter) forEachPosting(yield func(term uint32, posting []byte)) {
	last := make([]uint32, len(w.hashes))
	var posting []byte
	for chunk, counts := range w.chunks {
		for _, t := range counts {
			posting = appendPosting(posting[:0], uint32(chunk)-last[t.term], t.count)
			last[t.term] = uint32(chunk)
			yield(t.term, posting)
		}
	}
}

// allocateSection returns the section with zeroed space for the postings, and the offset of each term's space.
func (w *wordsWriter) allocateSection(sizes []uint32) (out []byte, starts []uint32) {
	buckets := make([][]uint32, 1<<max(bits.Len(uint(len(sizes)/wordsPerBucket)), minBucketBits))
	offsets := make([]uint32, 0, 2*len(buckets))
	total := 4 * cap(offsets)
	for term, hash := range w.hashes {
		b := selectBucket(hash, len(buckets))
		buckets[b] = append(buckets[b], uint32(term))
		total += 4 + 2 + int(sizes[term])
	}
	out, starts = make([]byte, 4*cap(offsets), total), make([]uint32, len(sizes))
	for _, terms := range buckets {
		offsets = append(offsets, uint32(len(out)))
		for _, term := range terms {
			out = binary.LittleEndian.AppendUint32(out, uint32(w.hashes[term]))
			out = binary.AppendUvarint(out, uint64(sizes[term]))
		}
		offsets = append(offsets, uint32(len(out)))
		for _, term := range terms {
			starts[term] = uint32(len(out))
			out = append(out, make([]byte, sizes[term])...)
		}
	}
	copy(out, castToBytes(offsets))
	return out, starts
}
