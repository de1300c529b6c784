package scan

import (
	"context"

	"tessera/internal/bitmap"
	"tessera/internal/store/snapshot"
	"tessera/search/internal/corpus"
	"tessera/search/internal/pattern"
)

// A task is the part of one block that belongs to the files [startFile, endFile). For a multiline pattern it is one
// whole file, and block is unused.
type task struct {
	part                      *corpus.Part
	block, startFile, endFile int
}

// A queue returns the tasks that may contain a match, in order of project, path and line. It evaluates each shard's
// filter lazily, so a scan that stops early skips the later shards.
type queue struct {
	pattern  *pattern.Pattern
	projects corpus.Corpus // not yet started

	project    *corpus.Project
	candidates []bitmap.Bitmap // indexed by part
	runs       []snapshot.Run  // not yet started
	tasks      []task          // the remainder of the current run
}

func newQueue(c corpus.Corpus, p *pattern.Pattern) *queue { return &queue{pattern: p, projects: c} }

func (q *queue) popTask(ctx context.Context) (t task, ok bool) {
	for len(q.tasks) == 0 {
		switch {
		case len(q.runs) > 0:
			q.enqueueRun(ctx, q.runs[0])
			q.runs = q.runs[1:]
		case len(q.projects) > 0:
			q.project, q.projects = q.projects[0], q.projects[1:]
			q.runs, q.candidates = q.project.Snapshot.GetRuns(), make([]bitmap.Bitmap, len(q.project.Parts))
		default:
			return t, false
		}
	}
	t, q.tasks = q.tasks[0], q.tasks[1:]
	return t, true
}

func (q *queue) enqueueRun(ctx context.Context, run snapshot.Run) {
	part := &q.project.Parts[run.Part]
	if q.candidates[run.Part] == nil {
		if part.Visible.IsEmpty() {
			return
		}
		q.candidates[run.Part] = q.pattern.FindCandidates(ctx, part.Shard)
	}
	candidates := q.candidates[run.Part]
	if q.pattern.IsMultiline() {
		for n := run.Start; n < run.End; n++ {
			if candidates.Has(n) && part.Visible.Has(n) {
				q.tasks = append(q.tasks, task{part: part, startFile: n, endFile: n + 1})
			}
		}
		return
	}
	// The tables are read last, because most shards have no candidate and each first access causes a page fault.
	for block := range candidates.All() {
		if last := &part.Files[run.End-1]; part.Blocks[block].Start >= last.Start+last.Size {
			break
		}
		if part.Blocks[block+1].Start > part.Files[run.Start].Start {
			q.tasks = append(q.tasks, task{part, block, run.Start, run.End})
		}
	}
}

// getFileRange returns the range of t's files that overlap its block.
func (q *queue) getFileRange(t task) (first, end int) {
	if q.pattern.IsMultiline() {
		return t.startFile, t.endFile
	}
	return max(t.startFile, t.part.FindFileAt(t.part.Blocks[t.block].Start)),
		min(t.endFile, t.part.FindFileAt(t.part.Blocks[t.block+1].Start-1)+1)
}

// ListCandidateFiles returns, in order, the files that may contain a match. It reads no file content.
func ListCandidateFiles(ctx context.Context, c corpus.Corpus, p *pattern.Pattern) (files []corpus.File) {
	q := newQueue(c, p)
	for t, ok := q.popTask(ctx); ok; t, ok = q.popTask(ctx) {
		for n, end := q.getFileRange(t); n < end; n++ {
			f := corpus.File{Part: t.part, Index: n}
			if t.part.Visible.Has(n) && (len(files) == 0 || files[len(files)-1] != f) {
				files = append(files, f)
			}
		}
	}
	return files
}
