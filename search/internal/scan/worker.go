package scan

import (
	"bytes"
	"cmp"
	"context"
	"sync"

	"tessera/internal/render"
	"tessera/internal/store/shard"
	"tessera/search/internal/corpus"
	"tessera/search/internal/pattern"
)

// A worker searches one task at a time. It matches only the text of visible files, so that out-of-scope files cannot
// consume a query's time limit.
type worker struct {
	*scan
	matcher *pattern.Matcher
	buffer  *[]byte
	reader  shard.TextReader

	taskNumber int    // the current task's sequence number
	lines      []Line // not yet delivered
}

var (
	bufferPool = sync.Pool{New: func() any { return new([]byte) }}
	lineFeed   = []byte{'\n'}
)

func (s *scan) processTasks(ctx context.Context) error {
	w := worker{scan: s, matcher: s.Pattern.NewMatcher(), buffer: bufferPool.Get().(*[]byte)}
	defer bufferPool.Put(w.buffer)
	w.matcher.SetContext(ctx)
	search := w.searchBlock
	if s.Pattern.IsMultiline() {
		search = w.searchFile
	}
	for {
		t, number, ok := s.claimTask(ctx)
		if !ok {
			return nil
		}
		w.taskNumber, w.lines = number, nil
		err := ctx.Err()
		if err == nil {
			err = cmp.Or(search(t), w.matcher.Err())
		}
		s.deliverLines(number, w.lines, err == nil)
		if err != nil {
			return err
		}
	}
}

// addLine buffers line, and reports whether to continue searching its file.
func (w *worker) addLine(line Line) bool {
	w.lines = append(w.lines, line)
	if len(w.lines) < min(w.MaxLines, maxBufferedLines) {
		return !w.FirstOnly
	}
	shouldContinue := w.deliverLines(w.taskNumber, w.lines, false)
	w.lines = w.lines[:0]
	return shouldContinue && !w.FirstOnly
}

// extractText returns the text of line that TextMode selects. matchOffset is near the match.
func (w *worker) extractText(line []byte, matchOffset int) string {
	switch w.TextMode {
	case WholeLine:
		return string(line)
	case Excerpt:
		return render.TruncateLine(line, matchOffset)
	}
	return ""
}

func (w *worker) searchBlock(t task) (err error) {
	part, block := t.part, t.part.Blocks[t.block]
	var text []byte
	for n, end := w.queue.getFileRange(t); n < end; n++ {
		if !part.Visible.Has(n) {
			continue
		}
		if text == nil {
			text, err = part.AppendBlock((*w.buffer)[:0], t.block)
			if err != nil {
				return err
			}
			*w.buffer = text
		}
		info, to := &part.Files[n], len(text)
		if n+1 < len(part.Files) {
			to = min(to, int(part.Files[n+1].Start-block.Start))
		}
		from, firstLine := max(info.Start, block.Start)-block.Start, max(info.Line, block.Line)-info.Line+1
		w.searchLines(corpus.File{Part: part, Index: n}, text[from:to], int(firstLine))
	}
	return nil
}

// searchLines matches each line of text, a part of f whose first line has the given number.
func (w *worker) searchLines(f corpus.File, text []byte, number int) {
	countedOffset := 0
	w.matcher.ForEachLine(text, func(start, end int) bool {
		number += bytes.Count(text[countedOffset:start], lineFeed)
		countedOffset = start
		matchOffset := 0
		if w.TextMode == Excerpt && end-start > render.MaxLineBytes {
			matchOffset = w.matcher.FindExcerptOffset(text[start : end+1])
		}
		return w.matcher.Err() == nil && w.addLine(Line{f, number, w.extractText(text[start:end], matchOffset), 1})
	})
}

// searchFile adds each line that a multiline match covers.
func (w *worker) searchFile(t task) error {
	f := corpus.File{Part: t.part, Index: t.startFile}
	text, err := w.reader.ReadRange(t.part.Shard, f.Info().Start, f.Info().Start+f.Info().Size)
	if err != nil {
		return err
	}
	// The last line is buffered, because the next match may start on it.
	var pendingLine Line
	nextOffset, number, shouldContinue := 0, 1, true // the offset and number of the line after pendingLine
	w.matcher.ForEachMatch(text, func(start, end int) bool {
		if start < nextOffset {
			pendingLine.Count++
		}
		for shouldContinue && nextOffset < min(max(end, start+1), len(text)) {
			line, _, _ := bytes.Cut(text[nextOffset:], lineFeed)
			if start <= nextOffset+len(line) {
				shouldContinue = pendingLine.Number == 0 || w.addLine(pendingLine)
				pendingLine = Line{File: f, Number: number, Text: w.extractText(line, start-nextOffset)}
				if start >= nextOffset {
					pendingLine.Count = 1
				}
			}
			nextOffset, number = nextOffset+len(line)+1, number+1
		}
		return shouldContinue
	})
	if shouldContinue && pendingLine.Number > 0 {
		w.addLine(pendingLine)
	}
	return nil
}
