package guard

import (
	"container/list"
	"crypto/tls"
	"log/slog"
	"net"
	"net/http"
	"sync"
	"time"
)

// Timeouts contains a server's I/O timeouts and its connection limit.
type Timeouts struct {
	// Header and Request are the timeouts for reading the request header and the whole request.
	Header, Request time.Duration
	// Write applies to each write separately, so a stream stays open while its client reads.
	Write time.Duration
	// Idle is the maximum time between two requests on a connection.
	Idle     time.Duration
	MaxConns int
}

// DefaultTimeouts returns the limits of Tessera's servers.
func DefaultTimeouts() Timeouts {
	return Timeouts{Header: 5 * time.Second, Request: 10 * time.Second, Write: 30 * time.Second, Idle: 2 * time.Minute, MaxConns: 4096}
}

// Listen returns a listener that applies the write timeout, for use with [Timeouts.NewServer].
func (t Timeouts) Listen(addr *net.TCPAddr) (net.Listener, error) {
	listener, err := net.ListenTCP("tcp", addr)
	if err != nil {
		return nil, err
	}
	return timeoutListener{listener, t.Write}, nil
}

// NewServer returns an HTTP server that enforces the read timeouts and the connection limit.
func (t Timeouts) NewServer(handler http.Handler, log *slog.Logger) *http.Server {
	var protocols http.Protocols
	protocols.SetHTTP1(true) // in HTTP/2 a client can stall a stream without triggering the connection's write timeout
	tracker := &connTracker{maxConns: t.MaxConns, conns: map[net.Conn]*list.Element{}}
	return &http.Server{
		Handler: handler, Protocols: &protocols, ConnState: tracker.trackState, MaxHeaderBytes: 16 << 10,
		ReadHeaderTimeout: t.Header, ReadTimeout: t.Request, IdleTimeout: t.Idle,
		ErrorLog: slog.NewLogLogger(log.Handler(), slog.LevelDebug), // mostly failed TLS handshakes
	}
}

type timeoutListener struct {
	*net.TCPListener
	writeTimeout time.Duration
}

func (l timeoutListener) Accept() (net.Conn, error) {
	conn, err := l.AcceptTCP()
	if err != nil {
		return nil, err
	}
	return &timeoutConn{conn, l.writeTimeout}, nil
}

type timeoutConn struct {
	*net.TCPConn
	writeTimeout time.Duration
}

func (c *timeoutConn) Write(data []byte) (int, error) {
	if err := c.SetWriteDeadline(time.Now().Add(c.writeTimeout)); err != nil {
		return 0, err
	}
	return c.TCPConn.Write(data)
}

// A connTracker limits a server's open connections. At the limit it evicts the one that has been idle longest, so
// that idle clients cannot lock out others.
type connTracker struct {
	maxConns int

	mu        sync.Mutex
	conns     map[net.Conn]*list.Element // the element in idleQueue, or nil while a request is active
	idleQueue list.List
}

func (s *connTracker) trackState(conn net.Conn, state http.ConnState) {
	s.mu.Lock()
	defer s.mu.Unlock()
	if element := s.conns[conn]; element != nil {
		s.idleQueue.Remove(element)
	}
	switch state {
	case http.StateNew, http.StateIdle:
		s.conns[conn] = s.idleQueue.PushBack(conn)
	case http.StateActive:
		s.conns[conn] = nil
	default:
		delete(s.conns, conn)
	}
	if state == http.StateNew && len(s.conns) > s.maxConns {
		oldest := s.idleQueue.Remove(s.idleQueue.Front()).(net.Conn)
		delete(s.conns, oldest)
		if tlsConn, ok := oldest.(*tls.Conn); ok {
			oldest = tlsConn.NetConn() // sending the TLS close alert could block
		}
		_ = oldest.Close()
	}
}
