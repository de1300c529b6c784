package main

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"log/slog"
	"slices"
	"strings"
	"sync"
	"time"
	"unicode"
	"unicode/utf8"

	"tessera/internal/render"
)

// A plainHandler writes human-readable log lines. It deduplicates warnings, since one command may update a project twice.
type plainHandler struct {
	out          io.Writer
	level        slog.Level
	attrs        []slog.Attr
	seenWarnings *sync.Map
}

func (h *plainHandler) Enabled(_ context.Context, level slog.Level) bool { return level >= h.level }
func (h *plainHandler) WithGroup(string) slog.Handler                    { return h }

func (h *plainHandler) WithAttrs(attrs []slog.Attr) slog.Handler {
	return &plainHandler{h.out, h.level, slices.Concat(h.attrs, attrs), h.seenWarnings}
}

func (h *plainHandler) Handle(_ context.Context, r slog.Record) error {
	line := strings.ToLower(r.Level.String()) + ": " + r.Message
	if r.Level == slog.LevelWarn {
		line = "warning: " + r.Message
	}
	r = r.Clone()
	r.AddAttrs(h.attrs...)
	for attr := range r.Attrs {
		line += " " + attr.String()
	}
	if r.Level == slog.LevelWarn {
		if _, isDuplicate := h.seenWarnings.LoadOrStore(line, true); isDuplicate {
			return nil
		}
	}
	_, err := fmt.Fprintln(h.out, render.EscapeControls(line))
	return err
}

const (
	maxBacklogBytes = 4 << 20
	drainTimeout    = 100 * time.Millisecond
)

// An asyncWriter writes JSON log lines in the background. Some MCP clients never read a server's stderr, and a
// full pipe must not block calls. Lines beyond maxBacklogBytes are dropped and counted; the audit table is unaffected.
type asyncWriter struct {
	out io.Writer

	mu           sync.Mutex
	backlog      []byte
	droppedCount int
	flushDone    chan struct{} // closed when the flush goroutine exits; nil if none is running
}

func (w *asyncWriter) Write(line []byte) (int, error) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if len(w.backlog)+len(line) > maxBacklogBytes {
		w.droppedCount++
	} else {
		w.backlog = append(w.backlog, line...)
	}
	if w.flushDone == nil {
		w.flushDone = make(chan struct{})
		go w.flush()
	}
	return len(line), nil
}

func (w *asyncWriter) flush() {
	for {
		w.mu.Lock()
		lines, droppedCount := w.backlog, w.droppedCount
		w.backlog, w.droppedCount = nil, 0
		if len(lines) == 0 && droppedCount == 0 {
			close(w.flushDone)
			w.flushDone = nil
			w.mu.Unlock()
			return
		}
		w.mu.Unlock()
		if droppedCount > 0 {
			lines = fmt.Appendf(lines, `{"level":"WARN","msg":"log lines dropped, as stderr was not read","count":%d}`+"\n", droppedCount)
		}
		_, _ = w.out.Write(escapeC1Controls(lines)) // a failure to write to stderr cannot be reported
	}
}

// drain waits up to drainTimeout for the backlog to be written.
func (w *asyncWriter) drain() {
	w.mu.Lock()
	flushDone := w.flushDone
	w.mu.Unlock()
	if flushDone != nil {
		select {
		case <-flushDone:
		case <-time.After(drainTimeout):
		}
	}
}

// escapeC1Controls escapes DEL and the C1 control characters, which JSON permits and a terminal interprets.
func escapeC1Controls(text []byte) (escaped []byte) {
	for {
		i := bytes.IndexFunc(text, func(r rune) bool { return r >= 0x7f && unicode.IsControl(r) })
		if i < 0 {
			return append(escaped, text...)
		}
		r, size := utf8.DecodeRune(text[i:])
		escaped = fmt.Appendf(append(escaped, text[:i]...), `\u%04x`, r)
		text = text[i+size:]
	}
}
