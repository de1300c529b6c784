// Package guard contains the checks that run on a network request before the gate. Each returns a [gate.Error],
// which [WriteError] converts to an HTTP response.
package guard

import (
	"cmp"
	"errors"
	"io"
	"net/http"
	"strconv"
	"time"

	"tessera/auth"
	"tessera/mcpserver/internal/gate"
)

// Error codes specific to network transports.
const (
	ForbiddenOrigin  gate.Code = "FORBIDDEN_ORIGIN"
	ForbiddenAddress gate.Code = "FORBIDDEN_ADDRESS"
	OutsideWorkspace gate.Code = "OUTSIDE_WORKSPACE"
	TooLarge         gate.Code = "TOO_LARGE"
	TooSlow          gate.Code = "TOO_SLOW"
	WrongMethod      gate.Code = "METHOD_NOT_ALLOWED"
	Unavailable                = gate.Unavailable
)

var statusByCode = map[gate.Code]int{
	gate.InvalidArgument:  http.StatusBadRequest,
	OutsideWorkspace:      http.StatusBadRequest,
	gate.Unauthenticated:  http.StatusUnauthorized,
	gate.ForbiddenScope:   http.StatusForbidden,
	gate.ForbiddenSession: http.StatusForbidden,
	gate.ConsentRequired:  http.StatusForbidden,
	gate.InvalidCode:      http.StatusForbidden,
	ForbiddenOrigin:       http.StatusForbidden,
	ForbiddenAddress:      http.StatusForbidden,
	gate.NotFound:         http.StatusNotFound,
	WrongMethod:           http.StatusMethodNotAllowed,
	TooSlow:               http.StatusRequestTimeout,
	TooLarge:              http.StatusRequestEntityTooLarge,
	gate.RateLimited:      http.StatusTooManyRequests,
	gate.Cancelled:        http.StatusServiceUnavailable,
	gate.TimedOut:         http.StatusGatewayTimeout,
	Unavailable:           http.StatusServiceUnavailable,
}

// A Problem is the JSON representation of an error.
type Problem struct {
	Code    gate.Code `json:"code"`
	Message string    `json:"message"`
}

// NewProblem returns the code and message of err, redacted for a network client.
func NewProblem(err error) Problem {
	failure := gate.RedactError(err)
	return Problem{failure.Code, failure.Message}
}

// A retryAfter is the retry delay of a rate limit error, in seconds.
type retryAfter int

func (s retryAfter) Error() string { return "try again in " + strconv.Itoa(int(s)) + " s" }

// NewRateLimitError returns an error that asks the client to retry after delay.
func NewRateLimitError(reason string, delay time.Duration) error {
	return gate.Errorf(gate.RateLimited, "%s: %s; %w", gate.RateLimited, reason, retryAfter((delay+time.Second-1)/time.Second))
}

// WriteError responds with {"error": {"code", "message"}} and the HTTP status for the error's code.
func WriteError(w http.ResponseWriter, r *http.Request, err error) {
	problem := NewProblem(err)
	body, _ := gate.Marshal(map[string]Problem{"error": problem}) // marshaling strings cannot fail
	WriteJSON(w, SetErrorHeaders(w.Header(), err), body)
	if problem.Code == TooLarge {
		discardBody(w, r)
	}
}

// SetErrorHeaders sets the response headers for err, and returns its HTTP status.
func SetErrorHeaders(header http.Header, err error) int {
	code := NewProblem(err).Code
	switch code {
	case gate.Unauthenticated:
		header.Set("WWW-Authenticate", cmp.Or(header.Get("WWW-Authenticate"), `Bearer realm="tessera"`))
	case gate.RateLimited:
		seconds, ok := errors.AsType[retryAfter](err)
		if !ok {
			seconds = retryAfter(auth.ClaimWindow / time.Second)
		}
		header.Set("Retry-After", strconv.Itoa(int(seconds)))
	case TooLarge, TooSlow:
		header.Set("Connection", "close")
	}
	return cmp.Or(statusByCode[code], http.StatusInternalServerError)
}

// discardBody drains the request body. A client that writes the whole body before reading would otherwise get a
// broken pipe instead of the response.
func discardBody(w http.ResponseWriter, r *http.Request) {
	controller := http.NewResponseController(w)
	if controller.Flush() == nil && controller.SetReadDeadline(time.Now().Add(time.Second)) == nil {
		_, _ = io.CopyN(io.Discard, r.Body, 16*gate.MaxMessageBytes)
	}
}

// WriteJSON writes a complete JSON response. It ignores write errors from a disconnected client.
func WriteJSON(w http.ResponseWriter, status int, body []byte) {
	header := w.Header()
	header.Set("Content-Type", "application/json")
	header.Set("Content-Length", strconv.Itoa(len(body)))
	header.Set("Cache-Control", "no-store")
	header.Set("X-Content-Type-Options", "nosniff")
	w.WriteHeader(status)
	_, _ = w.Write(body)
}
