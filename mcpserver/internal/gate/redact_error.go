package gate

import (
	"errors"

	"tessera/auth"
	"tessera/internal/store/catalog"
)

// RedactError returns err as a network client may see it. The message of a store outage or an
// internal error can contain the server's addresses and file paths, so a fixed text replaces it.
func RedactError(err error) *Error {
	if failure, ok := errors.AsType[*Error](err); ok && failure.isPublic {
		return failure
	}
	failure := toCallError(err)
	switch {
	case errors.Is(err, catalog.ErrUnavailable):
		failure.Message = "the gateway's storage is unavailable, and its log has the cause; try again shortly"
	case failure.Code == Internal:
		failure.Message = "internal error; ask the gateway's owner to check its log for the cause"
	}
	return failure
}

// redactError applies [RedactError] to the error of a network call. A global token administers
// the projects, so it still receives internal errors, such as an unreadable ignore file.
func (c *Call) redactError(err error) error {
	failure := toCallError(err)
	failure.isPublic = failure.Code == Internal && c.authErr == nil && c.Session.Level == auth.Global
	return RedactError(failure)
}
