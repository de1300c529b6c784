package gate

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"unicode/utf8"

	"tessera/auth"
	"tessera/indexer"
	"tessera/internal/store/catalog"
	"tessera/mcpserver/internal/keyedsem"
	"tessera/schema/record"
	"tessera/search"
)

// A Code is a machine-readable error category. Each transport maps it to a status.
type Code string

// The codes.
const (
	Unauthenticated  Code = "UNAUTHENTICATED"
	ForbiddenScope   Code = "FORBIDDEN_SCOPE"
	ForbiddenSession Code = "FORBIDDEN_SESSION"
	ConsentRequired  Code = "CONSENT_REQUIRED"
	InvalidCode      Code = "INVALID_CLAIM_CODE"
	RateLimited      Code = "RATE_LIMITED"
	InvalidArgument  Code = "INVALID_ARGUMENT"
	NotFound         Code = "NOT_FOUND"
	Cancelled        Code = "CANCELLED"
	TimedOut         Code = "TIMED_OUT"
	Unavailable      Code = "UNAVAILABLE"
	Internal         Code = "INTERNAL"
)

// An Error is the failure of a call. The tool's reply is "Error: " followed by Message.
type Error struct {
	Code    Code
	Message string
	cause   error
	// isPublic exempts Message from [RedactError].
	isPublic bool
}

func (e *Error) Error() string { return e.Message }
func (e *Error) Unwrap() error { return e.cause }

// Errorf returns an error with a code. Its message should name the cause and the next step.
func Errorf(code Code, format string, args ...any) error {
	err := fmt.Errorf(format, args...)
	return &Error{Code: code, Message: err.Error(), cause: err}
}

// toOutcome returns the audit outcome for the code.
func (c Code) toOutcome() string {
	switch c {
	case InvalidArgument, NotFound, Cancelled, TimedOut, Unavailable, Internal:
		return record.OutcomeError
	}
	return record.OutcomeRefused
}

// translations maps the sentinel errors of other packages to codes, and to fixed messages where one is set.
var translations = []struct {
	sentinel error
	code     Code
	message  string
}{
	{auth.ErrInvalidSession, Unauthenticated, "Invalid session"},
	{auth.ErrExpired, Unauthenticated, "Session expired"},
	{auth.ErrInsufficientScope, ForbiddenScope, ""},
	{auth.ErrInvalidCode, InvalidCode, ""},
	{auth.ErrThrottled, RateLimited, ""},
	{auth.ErrInvalid, InvalidArgument, ""},
	{auth.ErrNotFound, NotFound, ""},
	{search.ErrPathEscapes, ForbiddenScope, "Path escapes project root"},
	{search.ErrFileNotFound, NotFound, ""},
	{search.ErrInvalid, InvalidArgument, ""},
	{indexer.ErrRefused, InvalidArgument, ""},
	{indexer.ErrNoLocalCheckout, InvalidArgument, ""},
	{context.Canceled, Cancelled, "the call was cancelled, or the server is stopping"},
	{context.DeadlineExceeded, TimedOut, "the call reached its time limit while running or queued behind your other calls; narrow the query, or send fewer concurrent calls"},
	{catalog.ErrUnavailable, Unavailable, ""},
	{keyedsem.ErrQueueFull, RateLimited, ""},
}

// TranslateError converts err to the [*Error] that a caller receives.
func TranslateError(err error) error { return toCallError(err) }

// maxErrorBytes keeps an error that quotes its input below the reply size limit.
const maxErrorBytes = 8 << 10

// toCallError is TranslateError with a concrete result type.
func toCallError(err error) *Error {
	failure := Error{Code: Internal, Message: err.Error(), cause: err}
	if callErr, ok := errors.AsType[*Error](err); ok {
		failure.Code = callErr.Code
	} else {
		for _, t := range translations {
			if errors.Is(err, t.sentinel) {
				failure.Code = t.code
				if t.message != "" {
					failure.Message = t.message
				}
				break
			}
		}
	}
	if rest, ok := strings.CutPrefix(failure.Message, "file not found"); ok {
		failure.Message = "File not found" + rest
	}
	failure.Message = Truncate(auth.RedactTokens(failure.Message), maxErrorBytes)
	return &failure
}

// Truncate shortens text to at most limit bytes, at a character boundary, and appends an ellipsis.
func Truncate(text string, limit int) string {
	if len(text) <= limit {
		return text
	}
	const ellipsis = "…"
	end := limit - len(ellipsis)
	for end > 0 && !utf8.RuneStart(text[end]) {
		end--
	}
	return text[:end] + ellipsis
}
