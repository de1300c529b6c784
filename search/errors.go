package search

import (
	"errors"

	"tessera/internal/store/shard"
	"tessera/internal/util/errkind"
	"tessera/internal/util/pathutil"
)

// Errors that queries wrap.
var (
	// ErrFileNotFound is identical for a file that is absent and one that is out of scope. For an in-scope path that
	// a rule excludes, the message includes the cause, whether or not the file exists.
	ErrFileNotFound = errors.New("file not found")
	ErrPathEscapes  = pathutil.ErrEscapes
	// ErrInvalid is wrapped with a message that names the argument and how to correct it.
	ErrInvalid = errors.New("invalid query")
	// ErrDamaged reports that a corrupt shard was withdrawn. A new View works without it, and the project's next
	// update rebuilds it.
	ErrDamaged = shard.ErrCorrupt
)

func newInvalidError(format string, args ...any) error {
	return errkind.Errorf(ErrInvalid, format, args...)
}
