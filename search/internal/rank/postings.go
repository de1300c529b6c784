package rank

import (
	"cmp"
	"math"
	"slices"
	"sync"

	"tessera/internal/store/shard"
	"tessera/search/internal/corpus"
)

// An occurrence is the weighted frequency of a concept's terms in a visible chunk.
type occurrence struct {
	chunk uint32
	count float32
}

// conceptLists contains one concept's occurrences in a shard. Each list is sorted by chunk.
type conceptLists struct {
	text  []occurrence
	names [shard.Directories + 1][]occurrence
}

// shardOccurrences contains the occurrences in one shard, indexed by concept.
type shardOccurrences struct {
	part  *corpus.Part
	lists []conceptLists
}

// A workspace contains one worker's reusable buffers for the first stage.
type workspace struct {
	postings []shard.Posting
	arena    []occurrence
	merged   []occurrence
	scorer   scorer
}

var workspacePool = sync.Pool{New: func() any { return new(workspace) }}

func newWorkspace() *workspace {
	ws := workspacePool.Get().(*workspace)
	ws.arena = ws.arena[:0]
	return ws
}

func (ws *workspace) release() {
	ws.scorer.Ranker, ws.scorer.shardOccurrences = nil, shardOccurrences{}
	workspacePool.Put(ws)
}

func (ws *workspace) collectOccurrences(part *corpus.Part, concepts []concept) (_ shardOccurrences, err error) {
	result := shardOccurrences{part, make([]conceptLists, len(concepts))}
	allVisible := part.IsFullyVisible()
	// mergePostings merges the visible postings into the list that begins at start.
	mergePostings := func(start int, weight float32) {
		if !allVisible {
			ws.postings = filterVisible(part, ws.postings)
		}
		middle := len(ws.arena)
		ws.arena = slices.Grow(ws.arena, len(ws.postings))[:middle+len(ws.postings)]
		for i, p := range ws.postings {
			ws.arena[middle+i] = occurrence{p.Chunk, weight * float32(p.Count)}
		}
		if start < middle && middle < len(ws.arena) {
			ws.merged = mergeOccurrences(ws.merged[:0], ws.arena[start:middle], ws.arena[middle:])
			ws.arena = append(ws.arena[:start], ws.merged...)
		}
	}
	reader := part.NewTermReader()
	for i, c := range concepts {
		lists, start := &result.lists[i], len(ws.arena)
		for _, t := range c.terms {
			ws.postings = part.AppendWordPostings(ws.postings[:0], t.text)
			mergePostings(start, t.weight)
		}
		lists.text = ws.arena[start:]
		for field := range lists.names {
			start := len(ws.arena)
			for _, t := range c.terms {
				ws.postings, err = reader.AppendPostings(ws.postings[:0], shard.Field(field), []byte(t.text))
				if err != nil {
					return result, err
				}
				mergePostings(start, t.weight)
			}
			lists.names[field] = ws.arena[start:]
		}
	}
	return result, nil
}

// filterVisible removes, in place, the postings of files that are not visible.
func filterVisible(part *corpus.Part, postings []shard.Posting) []shard.Posting {
	filtered, extents := postings[:0], part.GetFileLengths()
	for _, p := range postings {
		if part.Visible.Has(extents.FindFile(p.Chunk)) {
			filtered = append(filtered, p)
		}
	}
	return filtered
}

func mergeOccurrences(dst, a, b []occurrence) []occurrence {
	for len(a) > 0 && len(b) > 0 {
		switch {
		case a[0].chunk < b[0].chunk:
			dst, a = append(dst, a[0]), a[1:]
		case a[0].chunk > b[0].chunk:
			dst, b = append(dst, b[0]), b[1:]
		default:
			dst, a, b = append(dst, occurrence{a[0].chunk, a[0].count + b[0].count}), a[1:], b[1:]
		}
	}
	return append(append(dst, a...), b...)
}

// statistics describe the visible files.
type statistics struct {
	chunkCount                      uint64
	meanChunkLength, meanFileLength float32 // means, in terms
}

func computeStatistics(parts []*corpus.Part) statistics {
	var fileCount, chunkCount, termCount uint64
	for _, part := range parts {
		if part.IsFullyVisible() {
			fileCount, chunkCount, termCount = fileCount+uint64(len(part.Files)), chunkCount+uint64(len(part.Chunks)-1), termCount+part.GetFileLengths().Length
			continue
		}
		for n := range part.Visible.All() {
			f := &part.Files[n]
			fileCount, chunkCount, termCount = fileCount+1, chunkCount+uint64(f.ChunkCount), termCount+uint64(f.Length)
		}
	}
	return statistics{chunkCount, float32(termCount+1) / float32(chunkCount+1), float32(termCount+1) / float32(fileCount+1)}
}

// computeIDF returns BM25's inverse document frequency for a term that occurs in chunkFrequency chunks.
func (s statistics) computeIDF(chunkFrequency int) float64 {
	return math.Log1p((max(float64(s.chunkCount)-float64(chunkFrequency), 0) + 0.5) / (float64(chunkFrequency) + 0.5))
}

// assignWeights sets each concept's finalWeight, normalized so that the explicit concepts sum to 1.
func assignWeights(concepts []concept, byShard []shardOccurrences, stats statistics) {
	var total float32
	for i := range concepts {
		c := &concepts[i]
		var chunkFrequency, pathFrequency int
		for _, o := range byShard {
			chunkFrequency += len(o.lists[i].text)
			pathFrequency += len(o.lists[i].names[shard.FileName]) + len(o.lists[i].names[shard.Directories])
		}
		c.finalWeight = 0
		if chunkFrequency+pathFrequency > 0 {
			c.finalWeight = c.weight * float32(math.Pow(stats.computeIDF(chunkFrequency), idfExponent))
		}
		if !c.isImplied {
			total += c.finalWeight
		}
	}
	for i := range concepts {
		concepts[i].finalWeight /= cmp.Or(total, 1)
	}
}
