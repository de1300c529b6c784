package shard

import (
	"encoding/binary"
	"math/bits"
)

// The words section contains the postings of the chunks' text: stems, whole identifiers, numbers, and bigrams in
// string literals. All lookups are exact, so terms are stored as hashes, without a dictionary.
//
// The top bits of a hash select a bucket, and the bucket count grows with the shard. The section starts with two
// offsets for each bucket: that of its entries and that of their postings. An entry is the low four bytes of a hash
// and the size of its postings. A posting is 4 × the chunk delta + min(count − 1, 3); if the second term is 3,
// the rest of the count follows. Sizes and postings are varints.
const (
	minBucketBits  = 8
	wordHashBits   = minBucketBits + 32
	wordsPerBucket = 16

	countBits      = 2
	maxInlineCount = 1<<countBits - 1
)

// A Posting is the frequency of a term in a chunk.
type Posting struct{ Chunk, Count uint32 }

// hashWord is FNV-1a with a final mixing step, because FNV's top bits are poorly distributed for short words.
func hashWord[T string | []byte](word T) uint64 {
	hash := uint64(14695981039346656037)
	for i := range len(word) {
		hash = (hash ^ uint64(word[i])) * 1099511628211
	}
	return (hash ^ hash>>29) * 0x9e3779b97f4a7c15 >> (64 - wordHashBits)
}

// selectBucket returns the bucket index of hash. bucketCount must be a power of two.
func selectBucket(hash uint64, bucketCount int) int {
	return int(hash >> (wordHashBits - bits.TrailingZeros(uint(bucketCount))))
}

// AppendWordPostings appends the postings of word to dst, in chunk order. word is a stem, a number, the joined parts
// of an identifier, or a bigram from [analyze.ScanBigrams].
func (s *Shard) AppendWordPostings(dst []Posting, word string) []Posting {
	hash := hashWord(word)
	offset := 8 * selectBucket(hash, s.wordBuckets())
	offsets := castToTable[uint32](s.readVerified(wordsSection, offset, offset+8))
	start := int(offsets[1])
	for entries := s.readVerified(wordsSection, int(offsets[0]), start); len(entries) > 0; {
		size, n := binary.Uvarint(entries[4:])
		if binary.LittleEndian.Uint32(entries) == uint32(hash) {
			s.checkChunks()
			return decodePostings(dst, s.readVerified(wordsSection, start, start+int(size)))
		}
		entries, start = entries[4+n:], start+int(size)
	}
	return dst
}

// countWordBuckets derives the count from the offset of the first bucket's entries, which follow the offset table.
func (s *Shard) countWordBuckets() int {
	return int(binary.LittleEndian.Uint32(s.readVerified(wordsSection, 0, 4))) / 8
}

func appendPosting(dst []byte, delta, count uint32) []byte {
	dst = binary.AppendUvarint(dst, uint64(delta<<countBits|min(count-1, maxInlineCount)))
	if count > maxInlineCount {
		dst = binary.AppendUvarint(dst, uint64(count-1-maxInlineCount))
	}
	return dst
}

func decodePostings(dst []Posting, data []byte) []Posting {
	var chunk uint32
	for i := 0; i < len(data); {
		var step, extraCount uint32
		step, i = decodeVarint(data, i)
		if step&maxInlineCount == maxInlineCount {
			extraCount, i = decodeVarint(data, i)
		}
		chunk += step >> countBits
		dst = append(dst, Posting{chunk, 1 + step&maxInlineCount + extraCount})
	}
	return dst
}

// decodeVarint returns the value at offset and the offset after it. Unlike [binary.Uvarint], it is inlined.
func decodeVarint(data []byte, offset int) (value uint32, next int) {
	for shift := 0; ; shift += 7 {
		b := data[offset]
		offset++
		value |= uint32(b&0x7f) << (shift & 31)
		if b < 0x80 {
			return value, offset
		}
	}
}
