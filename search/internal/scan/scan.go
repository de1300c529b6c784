// Package scan finds the lines of a corpus that match a pattern.
package scan

import (
	"cmp"
	"context"
	"errors"
	"math"
	"runtime"
	"sync"

	"tessera/internal/store/snapshot"
	"tessera/internal/util/yield"
	"tessera/search/internal/corpus"
	"tessera/search/internal/pattern"
)

// A Line is a line that matches, or that a multiline match covers.
type Line struct {
	File   corpus.File
	Number int
	Text   string
	// Count is 1, or for a multiline pattern the number of matches that start on the line.
	Count int
}

// TextMode selects how much of a line's text a [Line] contains.
type TextMode int

// The text modes.
const (
	NoText  TextMode = iota
	Excerpt          // a long line is truncated around its match
	WholeLine
)

// A Query specifies a scan.
type Query struct {
	Pattern *pattern.Pattern
	// MaxLines, if not 0, is the line count at which the scan stops.
	MaxLines int
	// FirstOnly returns at most one line for each file.
	FirstOnly bool
	TextMode  TextMode
}

// CollectLines returns the lines that [ForEachLine] emits.
func CollectLines(ctx context.Context, c corpus.Corpus, q Query) (lines []Line, err error) {
	err = ForEachLine(ctx, c, q, func(line Line) { lines = append(lines, line) })
	return lines, err
}

// ForEachLine calls emit for each matching line, in order of project, path and line number. If ctx is done, it
// returns ctx.Err() after emitting a gapless prefix of the lines. Its memory use is independent of the line count.
func ForEachLine(ctx context.Context, c corpus.Corpus, q Query, emit func(Line)) error {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	q.MaxLines = cmp.Or(q.MaxLines, math.MaxInt)
	s := &scan{Query: q, yield: emit, cancel: cancel, queue: newQueue(c, q.Pattern), pendingLines: map[int][]Line{}}
	s.headChanged.L = &s.mu
	s.runWorker(yield.Context(ctx))
	s.workers.Wait()
	if s.scanErr != nil || s.emittedCount == q.MaxLines {
		return s.scanErr
	}
	return s.contextErr
}

// A scan coordinates the workers of one query. Workers claim tasks in order, and a task's lines are emitted only
// after those of all earlier tasks, so the emitted lines are always a prefix of the full result.
type scan struct {
	Query
	yield   func(Line)
	cancel  context.CancelFunc
	workers sync.WaitGroup

	mu           sync.Mutex
	queue        *queue
	claimedCount int

	headTask         int       // the number of the task whose lines are emitted next
	headChanged      sync.Cond // signals that headTask has advanced, or that the scan has stopped
	pendingLines     map[int][]Line
	pendingLineCount int
	emittedCount     int
	lastFile         corpus.File

	isStopped           bool
	contextErr, scanErr error
}

const (
	// sequentialTaskCount is the number of tasks after which a scan starts more workers. Most scans finish sooner,
	// and waking another thread costs as much as these tasks.
	sequentialTaskCount = 24
	// maxBufferedLines bounds both one worker's buffer and the total lines of the tasks that finished out of order.
	maxBufferedLines = 4096
)

func (s *scan) runWorker(ctx context.Context) {
	err := snapshot.RecoverFaults(func() error { return s.processTasks(ctx) })
	if err == nil {
		return
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	if errors.Is(err, ctx.Err()) {
		s.contextErr = err
	} else {
		s.scanErr = errors.Join(s.scanErr, err)
	}
	s.stop()
}

func (s *scan) stop() {
	s.isStopped = true
	s.cancel()
	s.headChanged.Broadcast()
}

// claimTask returns the next task and its sequence number. It starts more workers at sequentialTaskCount.
func (s *scan) claimTask(ctx context.Context) (t task, number int, ok bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if s.isStopped {
		return t, 0, false
	}
	t, ok = s.queue.popTask(ctx)
	if !ok {
		return t, 0, false
	}
	s.claimedCount++
	if s.claimedCount == sequentialTaskCount {
		for range runtime.GOMAXPROCS(0) - 1 {
			s.workers.Go(func() { s.runWorker(ctx) })
		}
	}
	return t, s.claimedCount - 1, true
}

// deliverLines emits lines of the task with the given number, and reports whether the scan continues. isFinal marks
// the task's last batch. It may block until all earlier tasks have been emitted.
func (s *scan) deliverLines(number int, lines []Line, isFinal bool) bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	for number != s.headTask && !s.isStopped {
		if isFinal && s.pendingLineCount+len(lines) <= maxBufferedLines {
			s.pendingLines[number] = lines
			s.pendingLineCount += len(lines)
			return true
		}
		s.headChanged.Wait()
	}
	s.emitLines(lines)
	for isFinal {
		s.headTask++
		lines, isFinal = s.pendingLines[s.headTask]
		delete(s.pendingLines, s.headTask)
		s.pendingLineCount -= len(lines)
		s.emitLines(lines)
	}
	s.headChanged.Broadcast()
	return !s.isStopped
}

func (s *scan) emitLines(lines []Line) {
	for _, line := range lines {
		// A file that spans several blocks has a first line in each block.
		if s.isStopped || s.FirstOnly && line.File == s.lastFile {
			continue
		}
		s.yield(line)
		s.emittedCount++
		s.lastFile = line.File
		if s.emittedCount == s.MaxLines {
			s.stop()
		}
	}
}
