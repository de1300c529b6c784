package rank

import (
	"cmp"
	"context"
	"math"
	"math/bits"
	"slices"
	"sort"

	"tessera/internal/analyze"
	"tessera/internal/syntax"
	"tessera/search/internal/corpus"
	"tessera/search/internal/role"
	"tessera/search/internal/symbol"
)

// rankDefinitions splits file-level hits into hits for their functions and chunks, and sorts those.
func (r *Ranker) rankDefinitions(ctx context.Context, files []*Hit) (hits []*Hit, _ error) {
	maxWholeFile, maxText := findMaxValue(files, WholeFile), findMaxValue(files, Text)
	for _, f := range files {
		if len(hits) > 0 && ctx.Err() != nil {
			break
		}
		outline, err := r.loadOutline(f.File)
		if err != nil {
			return nil, err
		}
		f.values[PathWords] /= maxWholeFile
		f.values[WholeFile] = min(f.values[WholeFile]/maxWholeFile, 1)
		if !slices.ContainsFunc(outline.Symbols, isFunction) {
			f.values[Function] = functionlessFileValue
		}
		for _, h := range r.splitFileHit(f, outline) {
			if r.scoreDefinition(h, outline, maxText*typicalBestCoverage) {
				hits = append(hits, h)
			}
		}
	}
	maxBodyWords := findMaxValue(hits, BodyWords)
	for _, h := range hits {
		h.values[BodyWords] = min(h.values[BodyWords]/maxBodyWords, 1)
		h.updateScore(&r.Weights)
	}
	slices.SortFunc(hits, compareHits)
	if err := r.scoreReferences(hits); err != nil {
		return nil, err
	}
	r.rescoreAndSort(hits)
	return hits, nil
}

// findMaxValue returns the maximum of s over the hits in source files, or over all hits if none is in one. The
// fraction of a task that one file can match varies widely, so values are normalized by this maximum.
func findMaxValue(hits []*Hit, s Signal) (best float32) {
	hasSource := slices.ContainsFunc(hits, func(h *Hit) bool { return h.values[Role] == 0 })
	best = minNormalizer
	for _, h := range hits {
		if h.values[Role] == 0 || !hasSource {
			best = max(best, h.values[s])
		}
	}
	return best
}

// splitFileHit returns a hit for each function of a file, at its best chunk, and for each chunk outside all
// functions.
func (r *Ranker) splitFileHit(file *Hit, outline *syntax.Outline) (hits []*Hit) {
	first := int(file.File.Info().FirstChunk)
	localWeights := r.computeLocalWeights(file.chunks)
	addHit := func(chunk int, s *syntax.Symbol, pairs int32, concepts uint64) *Hit {
		h := *file
		h.chunk, h.symbol, h.chunks = first+chunk, s, nil
		h.values[Text], h.values[Message] = file.chunks[chunk].text, r.messageValues[pairs]
		for ; concepts != 0; concepts &= concepts - 1 {
			h.values[BodyWords] += localWeights[bits.TrailingZeros64(concepts)]
		}
		hits = append(hits, &h)
		return &h
	}
	outerEndLine := 0 // of the last function that is not nested
	inFunction := make([]bool, len(file.chunks))
	for i := range outline.Symbols {
		s := &outline.Symbols[i]
		if !isFunction(*s) {
			continue
		}
		best := findChunkAtLine(file.File, s.StartLine)
		pairs, concepts := file.chunks[best].pairs, file.chunks[best].concepts
		for c, last := findChunkAtLine(file.File, s.DocLine), findChunkAtLine(file.File, s.EndLine); c <= last; c++ {
			inFunction[c], pairs, concepts = true, max(pairs, file.chunks[c].pairs), concepts|file.chunks[c].concepts
			if file.chunks[c].text > file.chunks[best].text {
				best = c
			}
		}
		h := addHit(best, s, pairs, concepts)
		h.values[Function] = nestedFunctionValue
		if s.EndLine > outerEndLine {
			h.values[Function], outerEndLine = 1, s.EndLine
		}
	}
	for c := range file.chunks {
		if !inFunction[c] {
			addHit(c, nil, file.chunks[c].pairs, file.chunks[c].concepts)
		}
	}
	return hits
}

// computeLocalWeights returns each concept's weight, divided by the square root of the number of chunks that contain
// it. A word that occurs throughout a file selects the file, but none of its functions.
func (r *Ranker) computeLocalWeights(chunks []chunkValues) (weights [maxConcepts]float32) {
	var chunkCounts [maxConcepts]int
	for _, chunk := range chunks {
		for concepts := chunk.concepts; concepts != 0; concepts &= concepts - 1 {
			chunkCounts[bits.TrailingZeros64(concepts)]++
		}
	}
	for i := range r.concepts {
		weights[i] = r.concepts[i].finalWeight / float32(math.Sqrt(float64(max(chunkCounts[i], 1))))
	}
	return weights
}

func isFunction(s syntax.Symbol) bool { return s.Kind.IsCallable() && !s.Declaration }

// findChunkAtLine returns the index, within f, of the chunk that contains line.
func findChunkAtLine(f corpus.File, line int) int {
	info := f.Info()
	chunks := f.Part.Chunks[info.FirstChunk:][:info.ChunkCount]
	return max(sort.Search(len(chunks), func(i int) bool { return int(chunks[i].Line-info.Line) >= line })-1, 0)
}

// scoreDefinition adds the hit's own values to those of its file, and reports whether it matches the task at all.
func (r *Ranker) scoreDefinition(h *Hit, outline *syntax.Outline, bestText float32) bool {
	v, s := &h.values, h.symbol
	v[Text] = min(v[Text]/bestText, 1)
	var nameScore, containerScore float32
	if s != nil {
		nameScore, containerScore = r.task.names.scoreSymbol(h.File, outline, s)
		v[SymbolWords] = r.scoreNameWords(s.Name, bestText) + containerWordsWeight*r.scoreNameWords(trimQualifier(s.Container), bestText)
		v[Size] = functionSizeWeight * float32(math.Log(float64(min(s.EndLine-s.StartLine+1, maxFunctionLines))))
		if role.IsInlineTest(s) {
			v[Role] = taskRolePenalties[role.Test]
		}
	} else {
		nameScore = r.scoreNonFunctionChunk(h, outline)
	}
	frameScore := r.scoreFrames(h)
	h.mentionConfidence = max(nameScore, frameScore)
	v[Defines] += nameScore + containerWeight*containerScore
	v[Trace] = (v[Trace] + frameScore) / 2
	return v[Text]+v[Message]+h.mentionConfidence+containerScore > 0 || h.chunk == int(h.File.Info().FirstChunk) && v[FileName]+v[PathWords]+v[Trace] > 0
}

// scoreNonFunctionChunk returns the confidence that the task names a symbol in a chunk outside all functions. A
// named value, such as a setting, is as likely to need a change as a function.
func (r *Ranker) scoreNonFunctionChunk(h *Hit, outline *syntax.Outline) (nameScore float32) {
	first, last := h.getLineRange()
	symbols := outline.Symbols
	symbols = symbols[sort.Search(len(symbols), func(i int) bool { return symbols[i].StartLine >= first }):]
	for i := 0; i < len(symbols) && symbols[i].StartLine <= last; i++ {
		s := &symbols[i]
		symbolScore, _ := r.task.names.scoreSymbol(h.File, outline, s)
		symbolScore *= scoreDefinitionKind(s.Kind, s.Declaration)
		if symbolScore > nameScore {
			nameScore, h.line = symbolScore, s.StartLine
			if !s.Kind.IsType() && s.Kind != syntax.Module {
				h.values[Function] = max(h.values[Function], min(2*symbolScore, 1))
			}
		}
	}
	return nameScore
}

// scoreFrames returns the value of the best stack frame in h, and moves h to that frame's line.
func (r *Ranker) scoreFrames(h *Hit) (best float32) {
	evidence := r.task.evidence[h.File]
	if evidence == nil || evidence.frames == nil {
		return 0
	}
	first, last := h.getLineRange()
	s := cmp.Or(h.symbol, &syntax.Symbol{Name: "?", DocLine: first, EndLine: last})
	for _, f := range evidence.frames {
		if value := f.value * f.scoreMatch(s); value > best {
			best = value
			if s.DocLine <= f.Line && f.Line <= s.EndLine {
				h.line, h.chunk = f.Line, int(h.File.Info().FirstChunk)+findChunkAtLine(h.File, f.Line)
			}
		}
	}
	return best
}

// scoreNameWords returns the SymbolWords value: the mean of the task's coverage by name and name's coverage by the
// task.
func (r *Ranker) scoreNameWords(name string, bestText float32) float32 {
	var concepts uint64
	var partCount, matchedCount float32
	for _, word := range analyze.ScanWords([]byte(name)) {
		r.word.Set(word)
		for part := range r.word.Parts() {
			partConcepts := r.lookUpPartConcepts(part)
			concepts, partCount, matchedCount = concepts|partConcepts, partCount+1, matchedCount+float32(min(partConcepts, 1))
		}
	}
	return (min(r.sumWeights(concepts)/bestText, 1) + matchedCount/max(partCount, 1)) / 2
}

// scoreReferences reads the references of the top functions. It boosts functions that use the task's names, and
// callees of the top hits and of the functions that the task mentions. hits must be sorted.
func (r *Ranker) scoreReferences(hits []*Hit) error {
	refsByFile := map[corpus.File][]syntax.Ref{}
	calleeScores, topCalleeScores := map[string]float32{}, map[string]float32{}
	var maxUses float32
	for i, h := range takeFirst(hits, maxReferenceHits) {
		refs, ok := refsByFile[h.File]
		if h.symbol == nil || !ok && len(refsByFile) == maxReferenceFiles {
			continue
		}
		if !ok {
			var err error
			if refs, err = h.File.Part.ReadRefs(h.File.Index); err != nil {
				return err
			}
			refsByFile[h.File] = refs
		}
		seen := map[string]bool{h.symbol.Name: true}
		refs = refs[sort.Search(len(refs), func(i int) bool { return refs[i].Line >= h.symbol.StartLine }):]
		for _, ref := range refs[:sort.Search(len(refs), func(i int) bool { return refs[i].Line > h.symbol.EndLine })] {
			if ref.Kind == syntax.Call && ref.Name != h.symbol.Name && h.values[Role] == 0 {
				calleeScores[ref.Name] = max(calleeScores[ref.Name], min(h.mentionConfidence, 1))
			}
			if !seen[ref.Name] {
				seen[ref.Name] = true
				if i < maxCallerHits && ref.Kind == syntax.Call && h.values[Role] == 0 {
					topCalleeScores[ref.Name] += 2 / float32(2+i)
				}
				h.values[Uses] += r.scoreReferencedName(ref.Name)
			}
		}
		maxUses = max(maxUses, h.values[Uses])
	}
	// References are matched by name, so a call's value is divided among the functions with that name.
	countByName := map[string]float32{}
	for _, h := range hits {
		if h.symbol != nil && calleeScores[h.symbol.Name]+topCalleeScores[h.symbol.Name] > 0 {
			countByName[h.symbol.Name]++
		}
	}
	for _, h := range hits {
		if h.symbol != nil {
			h.values[Uses] /= cmp.Or(maxUses, 1)
			calleeScore := calleeScores[h.symbol.Name] + topCalleeWeight*min(topCalleeScores[h.symbol.Name], maxTopCalleeScore)
			h.values[Called] = calleeScore/max(countByName[h.symbol.Name], 1) + constructedTypeWeight*calleeScores[trimQualifier(h.symbol.Container)]
		}
	}
	return nil
}

// scoreReferencedName returns the fraction of the task's weight that name covers, or 0 if it is not one of the
// task's names.
func (r *Ranker) scoreReferencedName(name string) float32 {
	normalized := symbol.NormalizeName(name)
	entry := r.task.names.byNormalizedName[normalized]
	if entry == nil {
		return 0
	}
	return min(entry.weight, 1) * r.sumWeights(cmp.Or(r.conceptsByTerm[normalized], r.lookUpPartConcepts([]byte(normalized))))
}
