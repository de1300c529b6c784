package rank

import (
	"cmp"
	"iter"
	"slices"
	"sort"

	"tessera/internal/store/shard"
	"tessera/internal/syntax"
	"tessera/search/internal/corpus"
	"tessera/search/internal/role"
)

type chunkValues struct {
	text, symbolWords, defines float32
	pairs                      int32
	// concepts is the set of concepts in the chunk's text.
	concepts uint64
}

type fileValues struct {
	wholeFile, pathWords float32
	// upperBound is at least the values of each of the file's chunks.
	upperBound chunkValues
	hasMatch   bool
}

// A curve is BM25's term frequency saturation function, scaled to stay below 1.
type curve struct{ k1, b float32 }

// curves contains the curve of each scored field.
type curves struct{ chunk, file, fileSymbols curve }

func (c curve) evaluate(count, relativeLength float32) float32 {
	return count / (count + c.k1*(1-c.b+c.b*relativeLength))
}

// A scorer computes the first stage's values in one shard. File values come first. They bound the scores of each
// file's chunks, so the postings of most files can be skipped.
type scorer struct {
	*Ranker
	shardOccurrences
	stats statistics

	files []fileValues
	// pairs counts the query's bigrams in each chunk. defines contains the value of each definition of a query name.
	pairs, defines []occurrence
	chunks         []chunkValues
	candidates     []candidate
}

// A candidate is a file, with an upper bound on the score of its chunks.
type candidate struct {
	file       int
	upperBound float32
}

// findCandidates returns the files that may reach threshold, by descending upper bound, which raises the threshold
// fastest.
func (s *scorer) findCandidates(threshold float32) []candidate {
	s.candidates = s.candidates[:0]
	for n := range s.files {
		if f := &s.files[n]; f.hasMatch {
			upperBound := s.Weights[WholeFile]*f.wholeFile + s.Weights[PathWords]*f.pathWords + s.sumChunkSignals(f.upperBound)
			if upperBound >= threshold {
				s.candidates = append(s.candidates, candidate{n, upperBound})
			}
		}
	}
	slices.SortFunc(s.candidates, func(a, b candidate) int { return cmp.Compare(b.upperBound, a.upperBound) })
	return s.candidates
}

// scoreFiles returns a scorer that contains the values of a shard's files.
func (r *Ranker) scoreFiles(ws *workspace, o shardOccurrences, stats statistics) *scorer {
	s := &ws.scorer
	s.Ranker, s.shardOccurrences, s.stats, s.files = r, o, stats, resizeAndClear(s.files, len(o.part.Files))
	for i := range r.concepts {
		s.addConcept(r.concepts[i].finalWeight, &o.lists[i])
	}
	s.findPairs(ws)
	s.findDefinitions()
	return s
}

func (s *scorer) addConcept(weight float32, lists *conceptLists) {
	part, lengths := s.part, s.part.GetFileLengths().Lengths
	for file, count := range sumByFile(part, lists.text) {
		f := &s.files[file]
		f.wholeFile += weight * s.curves.file.evaluate(count, float32(lengths[file])/s.stats.meanFileLength)
		f.upperBound.text += weight * s.curves.chunk.evaluate(count, 0)
		f.hasMatch = true
	}
	for file, count := range sumByFile(part, lists.names[shard.Symbols]) {
		f := &s.files[file]
		f.wholeFile += weight * fileSymbolsWeight * s.curves.fileSymbols.evaluate(count, float32(lengths[file])/s.stats.meanFileLength)
		f.upperBound.symbolWords += weight
		f.hasMatch = true
	}
	addToPaths := func(list []occurrence, weight float32) {
		for file, count := range sumByFile(part, list) {
			s.files[file].pathWords += weight * min(count, 1)
			s.files[file].hasMatch = true
		}
	}
	addToPaths(lists.names[shard.FileName], weight)
	addToPaths(lists.names[shard.Directories], weight*directoryWeight)
}

func (s *scorer) findPairs(ws *workspace) {
	s.pairs = s.pairs[:0]
	for _, pair := range s.query.pairs {
		ws.postings = s.part.AppendWordPostings(ws.postings[:0], pair)
		for _, p := range ws.postings {
			s.pairs = append(s.pairs, occurrence{p.Chunk, 1})
		}
	}
	slices.SortFunc(s.pairs, compareByChunk)
	for file, count := range sumByFile(s.part, s.pairs) {
		s.files[file].upperBound.pairs = int32(min(int(count), len(s.query.pairs)))
	}
}

func (s *scorer) findDefinitions() {
	s.defines = s.defines[:0]
	for _, n := range s.names {
		for _, d := range s.part.FindDefinitions(n.Last) {
			if s.part.Visible.Has(int(s.part.Chunks[d.Chunk()].File)) {
				s.defines = append(s.defines, occurrence{uint32(d.Chunk()), n.weight * normalizedMatchScore * scoreDefinitionKind(d.Kind(), d.IsDeclaration())})
			}
		}
	}
	slices.SortFunc(s.defines, compareByChunk)
	for file, sum := range sumByFile(s.part, s.defines) {
		s.files[file].upperBound.defines = sum
		s.files[file].hasMatch = true
	}
}

func compareByChunk(a, b occurrence) int { return cmp.Compare(a.chunk, b.chunk) }

// scoreChunks returns the values of f's chunks. The slice is valid until the next call.
func (s *scorer) scoreChunks(f *shard.File) []chunkValues {
	s.chunks = resizeAndClear(s.chunks, int(f.ChunkCount))
	for i := range s.concepts {
		weight, lists := s.concepts[i].finalWeight, &s.lists[i]
		for _, posting := range sliceByFile(lists.text, f) {
			v := &s.chunks[posting.chunk-f.FirstChunk]
			v.text += weight * s.curves.chunk.evaluate(posting.count, float32(s.part.Chunks[posting.chunk].Length)/s.stats.meanChunkLength)
			v.concepts |= 1 << i
		}
		for _, posting := range sliceByFile(lists.names[shard.Symbols], f) {
			s.chunks[posting.chunk-f.FirstChunk].symbolWords += weight * min(posting.count, 1)
		}
	}
	for _, posting := range sliceByFile(s.pairs, f) {
		s.chunks[posting.chunk-f.FirstChunk].pairs++
	}
	for _, posting := range sliceByFile(s.defines, f) {
		v := &s.chunks[posting.chunk-f.FirstChunk]
		v.defines = max(v.defines, posting.count)
	}
	return s.chunks
}

// sliceByFile returns the occurrences in list that belong to f.
func sliceByFile(list []occurrence, f *shard.File) []occurrence {
	start := sort.Search(len(list), func(i int) bool { return list[i].chunk >= f.FirstChunk })
	end := start
	for end < len(list) && list[end].chunk < f.FirstChunk+f.ChunkCount {
		end++
	}
	return list[start:end]
}

// sumChunkSignals returns the weighted sum of a chunk's own values.
func (r *Ranker) sumChunkSignals(v chunkValues) float32 {
	w := &r.Weights
	return w[Text]*v.text + w[SymbolWords]*v.symbolWords + w[Defines]*v.defines + w[Message]*r.messageValues[v.pairs]
}

// computeMessageValues returns the Message value for each count of matching bigrams, from 0 to pairCount.
func computeMessageValues(pairCount int) []float32 {
	values := make([]float32, pairCount+1)
	for n := 2; n <= pairCount; n++ {
		confidence := min(float32(n-1)/(confidentPairCount-1), 1)
		values[n] = (confidence + float32(n)/float32(pairCount)) / 2 * float32(n) / float32(pairCount)
	}
	return values
}

// sumByFile yields each file in list with the sum of its chunks' counts.
func sumByFile(part *corpus.Part, list []occurrence) iter.Seq2[int, float32] {
	return func(yield func(int, float32) bool) {
		extents := part.GetFileLengths()
		for i := 0; i < len(list); {
			file, sum := extents.FindFile(list[i].chunk), list[i].count
			for i++; i < len(list) && extents.FindFile(list[i].chunk) == file; i++ {
				sum += list[i].count
			}
			if !yield(file, sum) {
				return
			}
		}
	}
}

func resizeAndClear[T any](s []T, n int) []T {
	s = slices.Grow(s[:0], n)[:n]
	clear(s)
	return s
}

func scoreDefinitionKind(kind syntax.Kind, isDeclaration bool) float32 {
	if isDeclaration {
		return kindValues[kind] * declarationFactor
	}
	return kindValues[kind]
}

// computeRolePenalty returns the fraction of the Role weight that is deducted for f.
func (q *query) computeRolePenalty(f corpus.File) float32 {
	r := role.Classify(f)
	if version := role.FindOldVersionDir(f); r == role.Main && version != "" && q.conceptsByTerm[version] == 0 {
		r = role.Legacy
	}
	switch {
	case q.requestedRoles[r]:
		return 0
	case r == role.Main && len(q.requestedRoles) > 0:
		return unrequestedMainPenalty
	}
	return rolePenalties[r]
}
