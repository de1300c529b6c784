package rpc

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"fmt"
	"maps"
	"strconv"
	"strings"
	"sync"
	"time"

	"tessera/internal/store/catalog"
	"tessera/mcpserver/internal/gate"
)

// A stateStore issues and verifies the requestState that binds an elicitation response to its request.
type stateStore interface {
	issue(ctx context.Context, question gate.Question) (state string, _ error)
	// redeem reports whether state was issued for question, has not expired, and has not been used before.
	redeem(ctx context.Context, state string, question gate.Question) bool
}

// A sharedStateStore lets any gateway redeem a state that another issued. The rate limit bounds the number of
// states.
type sharedStateStore struct{ shared catalog.Shared }

func computeStateKey(state string, question gate.Question) string {
	return address{"state", fmt.Sprintf("%x", question.Subject), strconv.Quote(state)}.hashKey()
}

func (q sharedStateStore) issue(ctx context.Context, question gate.Question) (string, error) {
	state := rand.Text()
	return state, q.shared.PutMessage(ctx, computeStateKey(state, question), nil, elicitationTimeout)
}

func (q sharedStateStore) redeem(ctx context.Context, state string, question gate.Question) bool {
	if state == "" {
		return false
	}
	notes, err := q.shared.TakeMessages(ctx, []string{computeStateKey(state, question)})
	return err == nil && len(notes) == 1
}

// A signedStateStore keeps no pending state in memory, so one client's requests cannot evict another's.
type signedStateStore struct {
	key []byte

	mu          sync.Mutex
	redeemed    map[string]time.Time // the expiry time of each redeemed state
	lastCleanup time.Time
}

func newSignedStateStore() *signedStateStore {
	return &signedStateStore{key: []byte(rand.Text()), redeemed: map[string]time.Time{}}
}

// issue returns a state of the form EXPIRY.NONCE.SIGNATURE.
func (q *signedStateStore) issue(_ context.Context, question gate.Question) (string, error) {
	return q.sign(time.Now().Add(elicitationTimeout).Unix(), rand.Text(), question), nil
}

func (q *signedStateStore) sign(expiry int64, nonce string, question gate.Question) string {
	mac := hmac.New(sha256.New, q.key)
	fmt.Fprintf(mac, "%d.%s.%x", expiry, nonce, question.Subject)
	return fmt.Sprintf("%d.%s.%x", expiry, nonce, mac.Sum(nil))
}

func (q *signedStateStore) redeem(_ context.Context, state string, question gate.Question) bool {
	seconds, rest, _ := strings.Cut(state, ".")
	nonce, _, _ := strings.Cut(rest, ".")
	expiry, _ := strconv.ParseInt(seconds, 10, 64) // a malformed expiry fails the signature check
	q.mu.Lock()
	defer q.mu.Unlock()
	now := time.Now()
	_, isRedeemed := q.redeemed[state]
	if isRedeemed || now.Unix() >= expiry || !hmac.Equal([]byte(state), []byte(q.sign(expiry, nonce, question))) {
		return false
	}
	if now.Sub(q.lastCleanup) > elicitationTimeout {
		maps.DeleteFunc(q.redeemed, func(_ string, expiry time.Time) bool { return now.After(expiry) })
		q.lastCleanup = now
	}
	q.redeemed[state] = time.Unix(expiry, 0)
	return true
}
