package clone

import (
	"bytes"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// traceVariables make git write HTTP headers to standard error, which is the only way to
// get a response's Retry-After header from most versions.
var traceVariables = []string{"GIT_TRACE_CURL=2", "GIT_TRACE_CURL_NO_DATA=1", "GIT_TRACE_BARE=1"}

const (
	// defaultRetryAfter applies to a 429 response without a valid Retry-After header.
	defaultRetryAfter = time.Minute
	maxRetryAfter     = 24 * time.Hour
	maxStderrBytes    = 8 << 10
)

// A RateLimitError reports that the git host accepts no requests for some time.
type RateLimitError struct {
	Status     int
	RetryAfter time.Duration
}

func (e *RateLimitError) Error() string {
	return fmt.Sprintf("the git host responded with HTTP %d, so its repositories are not fetched for %v; if this recurs, increase --every",
		e.Status, e.RetryAfter)
}

// A stderrParser splits git's standard error into messages and the HTTP trace. Of the trace, which
// can contain credentials, it retains only the status and two headers of the last response.
type stderrParser struct {
	partialLine, messages []byte
	status                int
	retryAfter, date      string
}

func (p *stderrParser) Write(data []byte) (int, error) {
	for line := range bytes.Lines(data) {
		p.partialLine = appendBounded(p.partialLine, line)
		if line[len(line)-1] == '\n' {
			p.flushLine()
		}
	}
	return len(data), nil
}

func appendBounded(buffer, data []byte) []byte {
	return append(buffer, data[:min(len(data), maxStderrBytes-len(buffer))]...)
}

func (p *stderrParser) flushLine() {
	line := string(p.partialLine)
	p.partialLine = p.partialLine[:0]
	if header, ok := strings.CutPrefix(line, "<= Recv header: "); ok {
		p.parseHeader(header)
	} else if !strings.HasPrefix(line, "<= ") && !strings.HasPrefix(line, "=> ") && !strings.HasPrefix(line, "== Info") {
		p.messages = appendBounded(p.messages, []byte(line))
	}
}

func (p *stderrParser) parseHeader(header string) {
	name, value, _ := strings.Cut(header, ":")
	switch fields := strings.Fields(header); {
	case len(fields) > 1 && strings.HasPrefix(header, "HTTP/"):
		p.status, _ = strconv.Atoi(fields[1]) // a malformed status is 0
		p.retryAfter, p.date = "", ""
	case strings.EqualFold(name, "Retry-After"):
		p.retryAfter = strings.TrimSpace(value)
	case strings.EqualFold(name, "Date"):
		p.date = strings.TrimSpace(value)
	}
}

// parseRateLimit returns nil unless the last response was a 429, or another error with Retry-After.
func (p *stderrParser) parseRateLimit() *RateLimitError {
	if p.status != http.StatusTooManyRequests && (p.status < http.StatusBadRequest || p.retryAfter == "") {
		return nil
	}
	delay := defaultRetryAfter
	if seconds, err := strconv.ParseUint(p.retryAfter, 10, 32); err == nil {
		delay = time.Duration(seconds) * time.Second
	} else if retryAt, err := http.ParseTime(p.retryAfter); err == nil {
		serverTime, err := http.ParseTime(p.date)
		if err != nil {
			serverTime = time.Now()
		}
		delay = retryAt.Sub(serverTime).Round(time.Second)
	}
	return &RateLimitError{p.status, min(max(delay, time.Second), maxRetryAfter)}
}
