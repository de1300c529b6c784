package rank

import (
	"cmp"
	"context"
	"fmt"
	"runtime"
	"slices"
	"strings"

	"golang.org/x/text/unicode/norm"

	"tessera/internal/analyze"
	"tessera/internal/lang"
	"tessera/internal/store/snapshot"
	"tessera/search/internal/corpus"
	"tessera/search/internal/role"
	"tessera/search/internal/task"
)

// A taskQuery is a parsed task with its ranking features.
type taskQuery struct {
	*task.Task
	words    taskWords
	names    taskNames
	evidence evidenceByFile
}

// initTask configures r to rank the task in text.
func (r *Ranker) initTask(text string) {
	if len(text) > maxTaskBytes {
		text = strings.ToValidUTF8(text[:maxTaskBytes], "")
		r.Notes = append(r.Notes, fmt.Sprintf("Only the first %d KiB of the query were read.", maxTaskBytes>>10))
	}
	t := &taskQuery{Task: task.Parse(norm.NFC.String(text)), evidence: evidenceByFile{}}
	t.words.byTerm, t.names.byNormalizedName = map[string]*taskWord{}, map[string]*taskName{}
	r.task, r.query = t, &query{curves: taskCurves}
	seen := map[task.Passage]bool{}
	for _, p := range t.Passages {
		if !seen[p] {
			seen[p] = true
			t.words.addPassage(p)
			t.names.addPassage(p)
		}
	}
	r.Weights[Trace] *= t.words.computeTraceBoost()
	for _, kind := range []task.Kind{task.Title, task.Error, task.Prose, task.Code} {
		for _, p := range t.Passages {
			switch {
			case p.Kind != kind:
			case kind == task.Code && strings.ContainsAny(p.Text, "=;{}("): // source code; any other line may be pasted output
			case kind == task.Prose:
				for message := range analyze.ScanQuoted([]byte(p.Text)) {
					r.addPairs(message)
				}
			default:
				r.addPairs([]byte(p.Text))
			}
		}
	}
	// A task contains other words besides a message, so the value depends on the count of matching bigrams, not
	// their fraction.
	r.messageValues = make([]float32, len(r.pairs)+1)
	for n := 1; n < len(r.messageValues); n++ {
		r.messageValues[n] = min(float32(n-1)/confidentPairCount, 1)
	}
}

// rankTask selects the best files from postings, and then ranks their definitions.
func (r *Ranker) rankTask(ctx context.Context, c corpus.Corpus, minHits int) (_ []*Hit, err error) {
	parts := slices.Collect(c.Parts())
	stats := computeStatistics(parts)
	if r.concepts, err = r.task.words.selectConcepts(ctx, parts, stats); err != nil {
		return nil, err
	}
	r.indexTerms()
	if err := r.task.names.findDefinitions(ctx, parts, r.task.evidence); err != nil {
		return nil, err
	}
	if err := r.resolveLocations(ctx, parts); err != nil {
		return nil, err
	}
	files, err := r.selectBestFiles(ctx, parts, stats)
	if err != nil {
		return nil, err
	}
	hits, err := r.rankDefinitions(ctx, files)
	if len(files) == maxTaskFiles && len(hits) < minHits {
		r.Notes = append(r.Notes, fmt.Sprintf("Results for a task come from its %d best-matching files. Narrow the search to see others.", maxTaskFiles))
	}
	return hits, cmp.Or(err, ctx.Err())
}

// computeTaskWorkerCount allows more workers than for a one-line query, because a task takes milliseconds for each
// shard.
func computeTaskWorkerCount(parts []*corpus.Part) int {
	return max(min(len(parts), runtime.GOMAXPROCS(0), maxWorkers), 1)
}

// A shortlist contains one worker's best files and best test files, each as a hit.
type shortlist struct{ files, tests topHits }

func newShortlist() shortlist {
	return shortlist{topHits{capacity: maxTaskFiles}, topHits{capacity: maxTaskTests}}
}

// accepts updates the score of h, and reports whether either list would accept it.
func (l *shortlist) accepts(h *Hit, w *Weights) bool {
	h.updateScore(w)
	return l.files.accepts(h) || l.tests.accepts(h)
}

// selectBestFiles returns a hit for each of the best files. If ctx is done, it returns the best so far.
func (r *Ranker) selectBestFiles(ctx context.Context, parts []*corpus.Part, stats statistics) ([]*Hit, error) {
	lists := make([]shortlist, computeTaskWorkerCount(parts))
	for i := range lists {
		lists[i] = newShortlist()
	}
	err := snapshot.ForEachParallel(len(parts), len(lists), func(worker, i int) error {
		if ctx.Err() != nil {
			return nil
		}
		ws := newWorkspace()
		defer ws.release()
		occurrences, err := ws.collectOccurrences(parts[i], r.concepts)
		if err == nil {
			r.shortlistFiles(&lists[worker], r.scoreFiles(ws, occurrences, stats))
		}
		return err
	})
	merged := newShortlist()
	for _, list := range lists {
		merged.files.hits, merged.tests.hits = append(merged.files.hits, list.files.hits...), append(merged.tests.hits, list.tests.hits...)
	}
	files := merged.files.sortAndTruncate()
	boostTestedFiles(files, merged.tests.sortAndTruncate())
	return files, err
}

func (r *Ranker) shortlistFiles(list *shortlist, s *scorer) {
	for n := range s.part.Visible.All() {
		hit := Hit{File: corpus.File{Part: s.part, Index: n}}
		fileEvidence, info, v := r.task.evidence[hit.File], hit.File.Info(), &hit.values
		file := s.files[n]
		if fileEvidence == nil && !file.hasMatch {
			continue
		}
		// The second stage normalizes PathWords, Text and WholeFile by the best file's values, which are not known
		// yet.
		v[PathWords] = file.pathWords / typicalBestCoverage
		setText := func(text float32) {
			v[Text], v[WholeFile] = text/typicalBestCoverage, (file.wholeFile+bestChunkWeight*text)/typicalBestCoverage
		}
		if fileEvidence != nil {
			v[FileName], v[Defines] = fileEvidence.mention, fileEvidence.defines/(fileEvidence.defines+definesDamping)
			for _, f := range fileEvidence.frames {
				v[Trace] = max(v[Trace], f.value)
			}
		}
		setText(file.upperBound.text / roundingMargin)
		v[Message] = r.messageValues[file.upperBound.pairs]
		if !list.accepts(&hit, &r.Weights) {
			continue
		}
		chunks := s.scoreChunks(info)
		var best chunkValues
		for _, chunk := range chunks {
			best.text, best.pairs = max(best.text, chunk.text), max(best.pairs, chunk.pairs)
		}
		setText(best.text)
		v[Message] = r.messageValues[best.pairs]
		if !list.accepts(&hit, &r.Weights) {
			continue
		}
		kind := role.Classify(hit.File)
		if kind == role.Test && list.tests.accepts(&hit) {
			list.tests.addHit(new(hit))
		}
		if fileEvidence == nil || !fileEvidence.inTitle {
			v[Role] = r.computeTaskRolePenalty(hit.File, kind)
		}
		hit.updateScore(&r.Weights)
		if list.files.accepts(&hit) {
			hit.chunks = slices.Clone(chunks)
			list.files.addHit(new(hit))
		}
	}
}

// computeTaskRolePenalty returns the fraction of the Role weight that is deducted for f. Unlike in a query, words
// such as "test" in a task do not request a role.
func (r *Ranker) computeTaskRolePenalty(f corpus.File, kind role.Role) float32 {
	switch {
	case kind != role.Main:
		return taskRolePenalties[kind]
	case role.IsBundledDependency(f), role.IsTranslation(f) && r.conceptsByTerm["local"]|r.conceptsByTerm["translat"] == 0:
		return taskRolePenalties[role.Generated]
	case lang.Lookup(f.Language()).SourceType != lang.Code:
		return taskRolePenalties[role.Docs]
	}
	return 0
}

// boostTestedFiles boosts the files that the best tests are named after. A report's example often resembles a test
// more than the code under test.
func boostTestedFiles(files, tests []*Hit) {
	for i, test := range slices.Backward(tests) {
		subject := role.FindTestSubject(test.File)
		for _, f := range files {
			if f.values[Role] == 0 && strings.TrimPrefix(deriveModuleName(f.File.Path()), "_") == subject {
				f.values[Tests] = 1 / float32(1+i)
			}
		}
	}
}
