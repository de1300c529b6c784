package guard

import (
	"cmp"
	"container/list"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/netip"
	"os"
	"strings"
	"testing"
	"testing/iotest"
	"testing/synctest"
	"time"

	"tessera/auth"
	"tessera/internal/fixture"
	"tessera/mcpserver/internal/gate"
)

func TestThrottleUsesSlidingWindow(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		throttle := NewThrottle(NewPerMinuteLimit("calls", 2), nil)
		must(t, throttle.Take(t.Context(), "a"))
		time.Sleep(40 * time.Second)
		must(t, throttle.Take(t.Context(), "a"))
		fixture.AssertContains(t, fmt.Sprint(throttle.Take(t.Context(), "a")), "RATE_LIMITED", "try again in 20 s")
		must(t, throttle.Take(t.Context(), "b"))
		time.Sleep(20 * time.Second)
		must(t, throttle.Take(t.Context(), "a"))
		fixture.AssertContains(t, fmt.Sprint(throttle.Take(t.Context(), "a")), "try again in 40 s")
	})
}

func TestLockout(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		limit := NewLockoutLimit()
		lockout, authErr := NewThrottle(limit, nil), gate.Errorf(gate.Unauthenticated, "wrong")
		recordFailure := func(p Peer) error { return cmp.Or(lockout.Take(t.Context(), p.Key()), authErr) }
		lockedPeer, otherPeer := Peer{Addr: netip.MustParseAddr("192.0.2.1")}, Peer{Addr: netip.MustParseAddr("192.0.2.2")}
		for range 2 * limit.MaxEvents {
			assertErrorCode(t, "failures below the rate", recordFailure(lockedPeer), gate.Unauthenticated)
			time.Sleep(7 * time.Second)
		}
		time.Sleep(time.Minute)
		for range limit.MaxEvents {
			assertErrorCode(t, "the first ten", recordFailure(lockedPeer), gate.Unauthenticated)
		}
		assertErrorCode(t, "another address", recordFailure(otherPeer), gate.Unauthenticated)
		time.Sleep(limit.BlockDuration - time.Second)
		assertErrorCode(t, "while blocked", recordFailure(lockedPeer), gate.RateLimited)
		time.Sleep(time.Second)
		assertErrorCode(t, "after the block expires", recordFailure(lockedPeer), gate.Unauthenticated)
	})
}

func TestThrottleMemoryIsBoundedAndFreed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		throttle := NewThrottle(NewPerMinuteLimit("calls", 1), nil)
		must(t, throttle.Take(t.Context(), "active"))
		for i := range 2 * maxKeys {
			must(t, throttle.Take(t.Context(), fmt.Sprint(i)))
			assertErrorCode(t, "a recently used key", throttle.Take(t.Context(), "active"), gate.RateLimited)
		}
		fixture.AssertEqual(t, "window count", throttle.windows.Len(), maxKeys)
		time.Sleep(time.Minute)
		must(t, throttle.Take(t.Context(), "active"))
		fixture.AssertEqual(t, "window count after the period", throttle.windows.Len(), 1)
	})
}

func TestRejectionLimiterDelaysAndThenRejects(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		limiter, peer := NewRejectionLimiter(), Peer{Addr: netip.MustParseAddr("192.0.2.1")}
		limiter.MarkValid("valid")
		assertWait := func(rejectionCount int, token auth.Digest, expectedDelay time.Duration, expectedCode gate.Code) {
			t.Helper()
			for range rejectionCount {
				limiter.Charge(peer.Key())
			}
			start := time.Now()
			_, err := limiter.Wait(t.Context(), token, peer)
			assertErrorCode(t, rejectionCount, err, expectedCode)
			fixture.AssertEqual(t, "delay", time.Since(start).Round(time.Millisecond), expectedDelay)
		}
		assertWait(rejectionBurst, "", 0, "")
		assertWait(rejectionsPerSecond, "", time.Second, "")
		assertWait(100*rejectionsPerSecond, "", 0, gate.RateLimited)
		assertWait(0, "valid", 0, "")
		time.Sleep(maxPenalty)
		assertWait(0, "", 0, "")
	})
}

func TestOnlyLargeMessagesAcquireSlot(t *testing.T) {
	isAcquired := false
	acquireSlot := func() (func(), error) {
		if isAcquired {
			return nil, NewRateLimitError("busy", time.Second)
		}
		isAcquired = true
		return func() { isAcquired = false }, nil
	}
	assertRead := func(size int, expected gate.Code) (release func()) {
		t.Helper()
		message, release, err := ReadMessage(strings.NewReader(strings.Repeat("x", size)), acquireSlot)
		assertErrorCode(t, size, err, expected)
		if err == nil && len(message) != size {
			t.Errorf("read %d bytes of %d", len(message), size)
		}
		return release
	}
	assertRead(gate.MaxMessageBytes+1, TooLarge)
	release := assertRead(gate.MaxMessageBytes, "")
	assertRead(smallMessageBytes+1, gate.RateLimited)
	assertRead(smallMessageBytes, "")
	release()
	assertRead(smallMessageBytes+1, "")
	_, _, err := ReadMessage(iotest.ErrReader(os.ErrDeadlineExceeded), acquireSlot)
	assertErrorCode(t, "read timeout", err, TooSlow)
	assertErrorCode(t, "maximum length", CheckLength(&http.Request{ContentLength: gate.MaxMessageBytes}), "")
	assertErrorCode(t, "maximum length + 1", CheckLength(&http.Request{ContentLength: gate.MaxMessageBytes + 1}), TooLarge)
}

func TestLongestIdleConnectionIsEvicted(t *testing.T) {
	tracker := &connTracker{maxConns: 2, conns: map[net.Conn]*list.Element{}}
	var conns [3]net.Conn
	for i := range conns {
		conns[i], _ = net.Pipe()
		if tracker.trackState(conns[i], http.StateNew); i == 0 {
			tracker.trackState(conns[i], http.StateActive)
		}
	}
	var isClosed []bool
	for _, conn := range conns {
		isClosed = append(isClosed, errors.Is(conn.SetDeadline(time.Time{}), io.ErrClosedPipe))
	}
	fixture.AssertElements(t, "closed", isClosed, false, true, false)
}

func TestWriteToStalledClientTimesOut(t *testing.T) {
	listener, err := Timeouts{Write: 10 * time.Millisecond}.Listen(&net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	must(t, err)
	defer listener.Close()
	client, err := net.Dial("tcp", listener.Addr().String())
	must(t, err)
	defer client.Close()
	conn, err := listener.Accept()
	must(t, err)
	defer conn.Close()
	for buffer := make([]byte, 1<<20); err == nil; {
		_, err = conn.Write(buffer)
	}
	if !errors.Is(err, os.ErrDeadlineExceeded) {
		t.Error(err)
	}
}
