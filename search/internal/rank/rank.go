package rank

import (
	"cmp"
	"context"
	"slices"
	"sync/atomic"

	"tessera/internal/analyze"
	"tessera/internal/bitmap"
	"tessera/internal/store/shard"
	"tessera/internal/store/snapshot"
	"tessera/internal/syntax"
	"tessera/search/internal/corpus"
	"tessera/search/internal/pattern"
	"tessera/search/internal/task"
)

// rerankDepth is the number of hits that the second stage rescores. That stage only raises scores, so a fixed depth
// keeps the order consistent across pages.
const rerankDepth = 40

// roundingMargin prevents pruning a hit that misses a threshold only by floating-point rounding.
const roundingMargin = 0.999

// A Ranker ranks the hits of one query. It is not safe for concurrent use.
type Ranker struct {
	// Weights defaults to the weights for the kind of query. It may be modified before Rank.
	Weights Weights
	// Notes contains warnings to return with the results.
	Notes []string

	*query
	task          *taskQuery         // nil for a one-line query
	messageValues []float32          // the Message value, indexed by bigram count
	matchers      []*pattern.Matcher // one for each phrase

	reader         shard.TextReader
	outlines       map[corpus.File]*syntax.Outline
	word           analyze.Word
	conceptsByPart map[string]uint64 // caches the concept set of each word part
}

// New returns a Ranker for a one-line query or a task.
func New(text string) (_ *Ranker, err error) {
	r := &Ranker{Weights: queryWeights, outlines: map[corpus.File]*syntax.Outline{}, conceptsByPart: map[string]uint64{}}
	if task.IsTask(text) {
		r.Weights = taskWeights
		r.initTask(text)
		return r, nil
	}
	if r.query, err = parseQuery(text); err != nil {
		return nil, err
	}
	r.messageValues = computeMessageValues(len(r.pairs))
	for _, phrase := range r.phrases {
		r.matchers = append(r.matchers, phrase.NewMatcher())
	}
	return r, nil
}

// Rank returns the best hits in order: at least minHits of them, if that many exist. If ctx is done, it returns the
// best hits so far with ctx.Err().
func (r *Ranker) Rank(ctx context.Context, c corpus.Corpus, minHits int) ([]*Hit, error) {
	if r.task != nil {
		return r.rankTask(ctx, c, minHits)
	}
	hits, err := r.runFirstStage(ctx, c, max(minHits, rerankDepth))
	if len(hits) == 0 && err == nil && r.phrases != nil {
		if !r.hasUnquotedWords {
			r.Notes = append(r.Notes, "No line contains that exact text. Remove the quotes to match its words individually.")
			return nil, nil
		}
		// A pasted message often quotes runtime values that do not occur in the code.
		r.Notes = append(r.Notes, "No chunk contains the exact quoted text, so these results match its words individually.")
		r.phrases, r.matchers = nil, nil
		return r.Rank(ctx, c, minHits)
	}
	if err != nil {
		return hits, err
	}
	return hits, r.runSecondStage(hits[:min(len(hits), rerankDepth)])
}

func (r *Ranker) runFirstStage(ctx context.Context, c corpus.Corpus, minHits int) ([]*Hit, error) {
	for _, matcher := range r.matchers {
		matcher.SetContext(ctx)
	}
	parts := slices.Collect(c.Parts())
	stats := computeStatistics(parts)
	workspaces := make([]*workspace, r.computeWorkerCount(parts, stats))
	for i := range workspaces {
		workspaces[i] = newWorkspace()
		defer workspaces[i].release()
	}
	byShard := make([]shardOccurrences, len(parts))
	err := snapshot.ForEachParallel(len(parts), len(workspaces), func(worker, i int) (err error) {
		byShard[i], err = workspaces[worker].collectOccurrences(parts[i], r.concepts)
		return cmp.Or(err, ctx.Err())
	})
	if err != nil {
		return nil, err
	}
	assignWeights(r.concepts, byShard, stats)
	best := slices.Repeat([]topHits{{capacity: minHits, sharedThreshold: new(atomic.Uint32)}}, len(workspaces))
	err = snapshot.ForEachParallel(len(parts), len(workspaces), func(worker, i int) error {
		return r.offerFiles(ctx, &best[worker], r.scoreFiles(workspaces[worker], byShard[i], stats))
	})
	for _, other := range best[1:] {
		best[0].hits = append(best[0].hits, other.hits...)
	}
	return best[0].sortAndTruncate(), err
}

// computeWorkerCount returns the number of goroutines for the first stage.
func (r *Ranker) computeWorkerCount(parts []*corpus.Part, stats statistics) int {
	const chunksPerWorker = 30_000
	if r.phrases != nil {
		return 1 // the matchers are not safe for concurrent use
	}
	return max(snapshot.ChooseWorkerCount(len(parts)), min(int(stats.chunkCount/chunksPerWorker), computeTaskWorkerCount(parts)))
}

func (r *Ranker) offerFiles(ctx context.Context, best *topHits, s *scorer) error {
	part, w := s.part, &r.Weights
	// A phrase may occur in a chunk that has none of the query's terms, so its candidate blocks select the chunks.
	var phraseChunks bitmap.Bitmap
	if r.phrases != nil {
		phraseChunks = bitmap.New(len(part.Chunks))
		for block := range r.phrases[0].FindCandidates(ctx, part.Shard).All() {
			for chunk := part.FindChunkAt(part.Blocks[block].Start); part.Chunks[chunk].Start < part.Blocks[block+1].Start; chunk++ {
				phraseChunks.Add(chunk)
				file := int(part.Chunks[chunk].File)
				s.files[file].hasMatch = part.Visible.Has(file)
			}
		}
	}
	var hits []Hit
	for _, c := range s.findCandidates(best.loadThreshold() * roundingMargin) {
		// Most files and chunks are pruned by their score before any penalty is applied.
		threshold := best.loadThreshold() * roundingMargin
		if c.upperBound < threshold {
			break
		}
		n, file := c.file, &s.files[c.file]
		threshold -= w[WholeFile]*file.wholeFile + w[PathWords]*file.pathWords
		hits = hits[:0]
		hit := Hit{File: corpus.File{Part: part, Index: n}}
		hit.values[WholeFile], hit.values[PathWords] = file.wholeFile, file.pathWords
		first := int(hit.File.Info().FirstChunk)
		for i, v := range s.scoreChunks(hit.File.Info()) {
			if r.sumChunkSignals(v) < threshold {
				continue
			}
			onlyPathMatches := i == 0 && file.wholeFile == 0
			if phraseChunks.Has(first+i) || phraseChunks == nil && (v.text+v.symbolWords+v.defines > 0 || onlyPathMatches) {
				hit.chunk, hit.values[Text], hit.values[SymbolWords], hit.values[Defines] = first+i, v.text, v.symbolWords, v.defines
				hit.values[Message] = r.messageValues[v.pairs]
				hits = append(hits, hit)
			}
		}
		if len(hits) > 0 {
			if err := cmp.Or(ctx.Err(), r.offerChunks(best, hits)); err != nil {
				return err
			}
		}
	}
	return nil
}

// offerChunks adds one file's hits to best in descending order, until one is rejected.
func (r *Ranker) offerChunks(best *topHits, hits []Hit) error {
	role := r.computeRolePenalty(hits[0].File)
	var accepted []*Hit
	for i := range hits {
		hits[i].values[Role] = role
		hits[i].updateScore(&r.Weights)
		if best.accepts(&hits[i]) {
			accepted = append(accepted, &hits[i])
		}
	}
	slices.SortFunc(accepted, compareHits)
	fileRank := 0
	for _, hit := range accepted {
		hit.rankInFile = fileRank
		hit.updateScore(&r.Weights)
		if !best.accepts(hit) {
			break
		}
		hasPhrases, err := r.hasPhrases(hit)
		if err != nil {
			return err
		}
		if hasPhrases {
			best.addHit(new(*hit))
			fileRank++
		}
	}
	return nil
}

func (r *Ranker) hasPhrases(h *Hit) (bool, error) {
	for _, matcher := range r.matchers {
		text, err := r.reader.ReadChunk(h.File.Part.Shard, h.chunk)
		found := false
		matcher.ForEachLine(text, func(_, _ int) bool { found = true; return false })
		if !found {
			return false, err
		}
	}
	return true, nil
}
