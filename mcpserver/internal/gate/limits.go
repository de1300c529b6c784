package gate

import (
	"bytes"
	"cmp"
	"context"
	"runtime"
	"slices"
	"time"

	"tessera/indexer"
	"tessera/internal/util/jsonlines"
	"tessera/schema/record"
)

// Limits on every call. Argument limits are declared in struct tags; see [Param].
const (
	MaxMessageBytes = jsonlines.MaxBytes
	// MaxReplyBytes allows for client overhead. Gemini CLI wraps a reply in tags, and truncates the middle of
	// anything over 40,000 characters.
	MaxReplyBytes = 39_000
	// DefaultTimeout starts when a call arrives, and excludes the wait for consent.
	DefaultTimeout = 10 * time.Second
	// IndexTimeout applies to a call that walks or indexes a project's directory.
	IndexTimeout = time.Hour
)

// MeasureReply returns the size of text to compare with [MaxReplyBytes]. Gemini CLI escapes its own closing tag,
// which adds six bytes per occurrence.
func MeasureReply(text []byte) int {
	return len(text) + 6*bytes.Count(text, []byte("</untrusted_context>"))
}

// getTimeout returns the timeout for a call of t, which is nil for an unknown tool.
func (g *Gate) getTimeout(t *Tool) time.Duration {
	switch {
	case t == nil:
		return DefaultTimeout
	case t.PerProject && g.opts.Freshness == indexer.Refresh: // the call updates the index first
		return IndexTimeout
	}
	return cmp.Or(t.Timeout, DefaultTimeout)
}

// accessCheckInterval bounds how long a call keeps running after its token is revoked.
const accessCheckInterval = 250 * time.Millisecond

// watchAccess returns a context that is cancelled when the call's token becomes invalid, or one of the call's
// projects leaves its scope. It polls the catalog, because any process can revoke a token.
func (c *Call) watchAccess(ctx context.Context) (context.Context, context.CancelFunc) {
	ctx, cancel := context.WithCancel(ctx)
	projects := slices.Clone(c.Projects)
	timer := time.AfterFunc(accessCheckInterval, func() {
		for tick := time.Tick(accessCheckInterval); ctx.Err() == nil; <-tick {
			err := c.recheckAccess(ctx, projects)
			if err != nil && toCallError(err).Code.toOutcome() != record.OutcomeError {
				cancel()
			}
		}
	})
	return ctx, func() { timer.Stop(); cancel() }
}

// getQueryConcurrency returns the maximum number of concurrent queries per token. It leaves CPUs for other tokens.
func getQueryConcurrency() int { return max(2, runtime.GOMAXPROCS(0)/2) }

// fastLaneTimeout limits a query that runs while all of its token's slots are in use.
const fastLaneTimeout = 100 * time.Millisecond

// runInSlot runs query in one of the token's slots. If all are in use, it first tries the query for fastLaneTimeout,
// so that a fast query does not wait for slow ones.
func (c *Call) runInSlot(ctx context.Context, query func(context.Context) error) (err error) {
	release := c.gate.querySlots.TryAcquire(string(c.token))
	if release == nil {
		isFinished, fastLaneErr := c.tryFastLane(ctx, query)
		if isFinished {
			return fastLaneErr
		}
		release, err = c.gate.querySlots.Acquire(ctx, string(c.token))
		if err != nil {
			return err
		}
	}
	defer release()
	return query(ctx)
}

func (c *Call) tryFastLane(ctx context.Context, query func(context.Context) error) (isFinished bool, _ error) {
	release, err := c.gate.fastLaneSlots.Acquire(ctx, string(c.token))
	if err != nil {
		return true, err
	}
	defer release()
	fastLaneCtx, cancel := context.WithTimeout(ctx, fastLaneTimeout)
	defer cancel()
	err = query(fastLaneCtx)
	return fastLaneCtx.Err() == nil || ctx.Err() != nil, err
}
