package gate

import (
	"context"
	"log/slog"
	"sync/atomic"
)

// An indexLog forwards the indexer's warnings until it is muted. They can name any project's files and rules, and
// the client of a stdio server can read its log.
type indexLog struct {
	slog.Handler
	isMuted atomic.Bool
}

func (l *indexLog) Enabled(ctx context.Context, level slog.Level) bool {
	return !l.isMuted.Load() && l.Handler.Enabled(ctx, level)
}
