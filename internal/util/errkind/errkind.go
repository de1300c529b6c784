// Package errkind creates errors that match a sentinel error but have their own message.
package errkind

import "fmt"

type kindError struct {
	kind    error
	message string
}

func (e *kindError) Error() string { return e.message }
func (e *kindError) Unwrap() error { return e.kind }

// Errorf returns an error for which errors.Is(err, kind) is true. Its message does not include kind's.
func Errorf(kind error, format string, args ...any) error {
	return &kindError{kind, fmt.Sprintf(format, args...)}
}
