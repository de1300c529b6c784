package rank

import (
	"cmp"
	"context"
	"slices"

	"tessera/internal/analyze"
	"tessera/internal/store/snapshot"
	"tessera/search/internal/corpus"
	"tessera/search/internal/task"
)

// A taskWord is a candidate concept of a task.
type taskWord struct {
	concept
	// frequency is the word's count in the task, weighted by passage kind. titleIndicator is 1 if the title contains
	// it.
	frequency, titleIndicator float32
	occursOutsideTrace        bool
}

// taskWords collects a task's distinct words.
type taskWords struct {
	list   []*taskWord
	byTerm map[string]*taskWord
}

func (ws *taskWords) addPassage(p task.Passage) {
	inTitle := p.Kind == task.Title
	var previous string // the previous word, if it had a single part that was added
	for _, text := range analyze.ScanWords([]byte(p.Text)) {
		word := analyze.Split(string(text))
		compound := string(word.Joined)
		isAdded := false
		for part := range word.Parts() {
			if inTitle || !analyze.IsNumber(part) {
				isAdded = ws.addPart(string(part), word.Len() == 1, p.Kind)
			}
		}
		switch {
		case word.Len() > 1:
			ws.addConcept(concept{terms: appendTerms(nil, 1, compound), weight: taskCompoundWeight}, p.Kind)
			isAdded = false
		case isAdded && previous != "" && p.Kind <= task.Prose:
			ws.addConcept(concept{terms: appendTerms(nil, 1, previous+compound), weight: joinedPairWeight * taskCompoundWeight, isImplied: true}, p.Kind)
		}
		previous = ""
		if isAdded {
			previous = compound
		}
	}
}

// addPart adds part unless it is a stop word or too short, and reports whether it did.
func (ws *taskWords) addPart(part string, isWord bool, kind task.Kind) bool {
	stem := analyze.Stem(part)
	if len(stem) < analyze.MinTermLength || analyze.IsStopWord(stem) || isWord && stopWords[part] {
		return false
	}
	c := concept{terms: appendTerms(nil, 1, stem, part), weight: 1}
	if kind == task.Title {
		c.terms = expandTerms(part, stem)
	}
	if isWord && (genericWords[part] || reportWords[part]) {
		c.weight = genericWordWeight
	}
	ws.addConcept(c, kind)
	return true
}

func (ws *taskWords) addConcept(c concept, kind task.Kind) {
	if len(c.terms) == 0 {
		return
	}
	w := ws.byTerm[c.terms[0].text]
	if w == nil {
		w = &taskWord{concept: c}
		ws.list, ws.byTerm[c.terms[0].text] = append(ws.list, w), w
	}
	w.weight, w.isImplied = max(w.weight, c.weight), w.isImplied && c.isImplied
	w.frequency, w.occursOutsideTrace = w.frequency+passageWeights[kind], w.occursOutsideTrace || kind != task.Trace
	if kind == task.Title {
		w.titleIndicator = 1
	}
}

// computeSalience returns the word's weight times its saturated frequency.
func (w *taskWord) computeSalience() float32 {
	return w.weight * w.frequency / (w.frequency + repeatDamping)
}

// computeTraceBoost returns the factor for the Trace weight, which is higher the fewer other words the task has.
func (ws *taskWords) computeTraceBoost() float32 {
	var relativeWordCount float32
	for _, w := range ws.list {
		if w.occursOutsideTrace && !w.isImplied {
			relativeWordCount += 1.0 / traceBoostHalfWords
		}
	}
	return 1 + traceOnlyBoost/(1+relativeWordCount*relativeWordCount)
}

// selectConcepts returns the most discriminative words for the corpus, as weighted concepts. The title's words
// receive a fixed fraction of the weight, regardless of the task's length.
func (ws *taskWords) selectConcepts(ctx context.Context, parts []*corpus.Part, stats statistics) ([]concept, error) {
	words := selectTop(ws.list, maxTaskWords, func(w *taskWord) float32 { return w.computeSalience() + w.titleIndicator })
	chunkFrequencies, err := countChunks(ctx, parts, words)
	if err != nil {
		return nil, err
	}
	idf := map[*taskWord]float32{}
	for i, w := range words {
		if chunkFrequencies[i] > 0 || w.titleIndicator > 0 && !w.isImplied { // a title word may match a path
			idf[w] = float32(stats.computeIDF(max(chunkFrequencies[i], 1)))
		}
	}
	words = slices.DeleteFunc(words, func(w *taskWord) bool { return idf[w] == 0 })
	words = selectTop(words, maxConcepts, func(w *taskWord) float32 { return idf[w] * (w.computeSalience() + w.titleIndicator*w.weight) })
	var totalWeight, titleWeight float32
	for _, w := range words {
		totalWeight, titleWeight = totalWeight+idf[w]*w.computeSalience(), titleWeight+idf[w]*w.titleIndicator*w.weight
	}
	concepts := make([]concept, len(words))
	for i, w := range words {
		concepts[i] = w.concept
		concepts[i].finalWeight = idf[w] * ((1-titleFraction)*w.computeSalience()/totalWeight + titleFraction*w.titleIndicator*w.weight/cmp.Or(titleWeight, 1))
	}
	return concepts, nil
}

// selectTop returns the n items with the highest value, in descending order. The sort is stable.
func selectTop[T any](items []T, n int, value func(T) float32) []T {
	items = slices.Clone(items)
	slices.SortStableFunc(items, func(a, b T) int { return cmp.Compare(value(b), value(a)) })
	return takeFirst(items, n)
}

// countChunks returns, for each word, the number of visible chunks that contain it.
func countChunks(ctx context.Context, parts []*corpus.Part, words []*taskWord) ([]int, error) {
	counts := make([][]int, len(parts))
	err := snapshot.ForEachParallel(len(parts), computeTaskWorkerCount(parts), func(_, i int) error {
		ws, part := newWorkspace(), parts[i]
		defer ws.release()
		allVisible := part.IsFullyVisible()
		for _, w := range words {
			ws.postings = part.AppendWordPostings(ws.postings[:0], w.terms[0].text)
			if !allVisible {
				ws.postings = filterVisible(part, ws.postings)
			}
			counts[i] = append(counts[i], len(ws.postings))
		}
		return ctx.Err()
	})
	sums := make([]int, len(words))
	for _, shardCounts := range counts {
		for i, n := range shardCounts {
			sums[i] += n
		}
	}
	return sums, err
}
