package rpc

import (
	"context"
	"maps"
	"slices"
	"sync"
	"time"

	"tessera/auth"
	"tessera/internal/store/catalog"
)

const (
	// pollInterval is how often a gateway polls for messages that other gateways received for its running calls.
	pollInterval = 100 * time.Millisecond
	messageTTL   = 10 * time.Second
)

// A messageRouter delivers a later HTTP request, a cancellation or an elicitation response, to the running call that
// it refers to. In a team, that request may arrive at another gateway.
type messageRouter struct {
	shared catalog.Shared // nil on a local store

	mu          sync.Mutex
	subscribers map[address][]*subscriber
}

// An address identifies a request by its JSON-encoded ID and its owner, a session or a token.
type address struct{ kind, owner, id string }

// hashKey hashes the address, because a session ID is a credential after pairing.
func (a address) hashKey() string {
	return string(auth.ComputeDigest(a.kind + " " + a.owner + " " + a.id))
}

type subscriber struct {
	subscribedAt time.Time
	receive      func(value []byte)
}

// subscribe calls receive, which must not block, with each value published to a, until unsubscribe is called.
func (m *messageRouter) subscribe(a address, receive func(value []byte)) (unsubscribe func()) {
	r := &subscriber{time.Now(), receive}
	m.mu.Lock()
	defer m.mu.Unlock()
	m.subscribers[a] = append(m.subscribers[a], r)
	return func() {
		m.mu.Lock()
		defer m.mu.Unlock()
		m.subscribers[a] = slices.DeleteFunc(m.subscribers[a], func(other *subscriber) bool { return other == r })
		if len(m.subscribers[a]) == 0 {
			delete(m.subscribers, a)
		}
	}
}

func (m *messageRouter) publish(ctx context.Context, a address, value []byte) error {
	hasSubscriber := m.deliver(a, value, time.Now())
	if hasSubscriber || m.shared == nil {
		return nil
	}
	return m.shared.PutMessage(ctx, a.hashKey(), value, messageTTL)
}

// deliver reports whether a has a local subscriber. Request IDs are reused, so it drops a value that has several
// subscribers or was published before the subscription.
func (m *messageRouter) deliver(a address, value []byte, publishedAt time.Time) bool {
	m.mu.Lock()
	defer m.mu.Unlock()
	subscribers := m.subscribers[a]
	if len(subscribers) == 1 && !publishedAt.Before(subscribers[0].subscribedAt) {
		subscribers[0].receive(value)
	}
	return len(subscribers) > 0
}

// poll fetches, in one query, the shared messages for all calls that have run for at least pollInterval.
func (m *messageRouter) poll(ctx context.Context) error {
	addressByKey := map[string]address{}
	m.mu.Lock()
	for a, subscribers := range m.subscribers {
		if time.Since(subscribers[0].subscribedAt) >= pollInterval {
			addressByKey[a.hashKey()] = a
		}
	}
	m.mu.Unlock()
	if len(addressByKey) == 0 {
		return nil
	}
	notes, err := m.shared.TakeMessages(ctx, slices.Collect(maps.Keys(addressByKey)))
	for _, note := range notes {
		m.deliver(addressByKey[note.Key], note.Value, time.Now().Add(-note.Age))
	}
	return err
}

// PollSharedMessages delivers the messages that other gateways received for this gateway's calls, until ctx is
// cancelled.
func (s *Server) PollSharedMessages(ctx context.Context) {
	for tick := time.Tick(pollInterval); s.router.shared != nil; {
		select {
		case <-ctx.Done():
			return
		case <-tick:
			_ = s.router.poll(ctx) // the calls report an outage themselves
		}
	}
}
