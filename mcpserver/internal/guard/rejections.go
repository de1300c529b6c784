package guard

import (
	"context"
	"time"

	lru "github.com/hashicorp/golang-lru/v2"
	"golang.org/x/time/rate"

	"tessera/auth"
	"tessera/mcpserver/internal/gate"
)

const (
	rejectionsPerSecond = 250
	rejectionBurst      = 500
	// A caller that exceeds the rate is delayed. If the delay would exceed maxLookupDelay, the request is rejected.
	maxLookupDelay = 5 * time.Second
	// maxPenalty limits how long past rejections can delay a caller.
	maxPenalty = time.Minute
)

// A RejectionLimiter slows down callers whose requests keep being rejected, because each costs a lookup in the
// team's database. It has a token bucket per previously valid token, and otherwise per address.
// It is safe for concurrent use. A nil RejectionLimiter imposes no limit.
type RejectionLimiter struct {
	buckets     *lru.Cache[string, *rate.Limiter]
	validTokens *lru.Cache[auth.Digest, struct{}]
}

// NewRejectionLimiter returns a limiter with no recorded rejections.
func NewRejectionLimiter() *RejectionLimiter {
	l := new(RejectionLimiter)
	l.buckets, _ = lru.New[string, *rate.Limiter](maxKeys) // fails only for a non-positive size
	l.validTokens, _ = lru.New[auth.Digest, struct{}](maxKeys)
	return l
}

// Wait blocks until token, which may be "", may be looked up. If the request is then rejected, pass key to Charge.
func (l *RejectionLimiter) Wait(ctx context.Context, token auth.Digest, peer Peer) (key string, _ error) {
	if l == nil {
		return "", nil
	}
	key = peer.Key()
	if l.validTokens.Contains(token) {
		key = string(token)
	}
	bucket, ok := l.buckets.Get(key)
	if !ok {
		return key, nil
	}
	delay := bucket.ReserveN(time.Now(), 0).Delay()
	if delay > maxLookupDelay {
		return "", NewRateLimitError("too many of your requests were rejected", delay)
	}
	select {
	case <-ctx.Done():
		return "", gate.TranslateError(ctx.Err())
	case <-time.After(delay):
		return key, nil
	}
}

// MarkValid gives token its own bucket, so that other callers at its address cannot delay it.
func (l *RejectionLimiter) MarkValid(token auth.Digest) {
	if l != nil {
		l.validTokens.Add(token, struct{}{})
	}
}

// Charge counts a rejection for key.
func (l *RejectionLimiter) Charge(key string) {
	if l == nil {
		return
	}
	bucket, ok := l.buckets.Get(key)
	if !ok {
		bucket = rate.NewLimiter(rejectionsPerSecond, rejectionBurst)
		l.buckets.Add(key, bucket)
	}
	if reservation := bucket.Reserve(); reservation.Delay() > maxPenalty {
		reservation.Cancel()
	}
}
