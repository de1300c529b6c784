package clone

import (
	"strings"
	"testing"
	"time"

	"tessera/internal/fixture"
)

func parseTrace(headers ...string) *stderrParser {
	var parser stderrParser
	for _, header := range headers {
		_, _ = parser.Write([]byte("<= Recv header: " + header + "\n"))
	}
	return &parser
}

func TestRateLimitIsParsedFromLastResponse(t *testing.T) {
	for headers, expected := range map[string]*RateLimitError{
		"HTTP/1.1 429 Too Many Requests|Retry-After: 90":                                            {429, 90 * time.Second},
		"HTTP/2 429|retry-after: soon":                                                              {429, time.Minute},
		"HTTP/2 403|retry-after: 4000000000":                                                        {403, 24 * time.Hour},
		"HTTP/2 503|retry-after: Mon, 01 Jan 2001 00:05:00 GMT|date: Mon, 01 Jan 2001 00:00:00 GMT": {503, 5 * time.Minute},
		"HTTP/2 503":                           nil,
		"HTTP/2 429|retry-after: 5|HTTP/2 404": nil,
	} {
		fixture.AssertEqual(t, headers, parseTrace(strings.Split(headers, "|")...).parseRateLimit(), expected)
	}
}

func FuzzStderrParser(f *testing.F) {
	f.Add("<= Recv header: HTTP/2 429\n<= Recv header: retry-after: 1\nfatal: failed\n", uint(7))
	f.Fuzz(func(t *testing.T, prefix string, splitOffset uint) {
		const requestHeader = "=> Send header: Private-Token: value\n"
		if strings.Contains(prefix, "Private-Token") {
			t.Skip()
		}
		text := []byte(prefix + "\n" + requestHeader)
		var parser stderrParser
		splitOffset %= uint(len(text))
		_, _ = parser.Write(text[:splitOffset])
		_, _ = parser.Write(text[splitOffset:])
		fixture.AssertNotContains(t, string(parser.messages), requestHeader)
		if limit := parser.parseRateLimit(); limit != nil && (limit.RetryAfter < time.Second || limit.RetryAfter > maxRetryAfter) {
			t.Errorf("the delay %v is out of range", limit.RetryAfter)
		}
	})
}
