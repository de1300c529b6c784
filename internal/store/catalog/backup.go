package catalog

import (
	"context"
	"errors"

	"tessera/schema/record"
)

// ErrLost reports a catalog that is missing, corrupt, rolled back or replaced by another.
var ErrLost = errors.New("the catalog is missing, corrupt or replaced")

// ErrUnavailable reports an unreachable database or bucket. A retry may succeed.
var ErrUnavailable = errors.New("the catalog is unavailable")

// Backups copies a catalog to and from a SQLite file in the current format, regardless of the catalog's backend.
type Backups interface {
	// Export writes a consistent snapshot of the catalog to a new file.
	Export(ctx context.Context, file string) error
	// Import replaces the projects, indexes, collections and settings with those in file, which it modifies. It
	// merges the audit rows of both catalogs, revokes the credentials of both, and disables dev mode.
	Import(ctx context.Context, file string) (revoked []record.Credential, err error)
}

type urgentKey struct{}

// MarkUrgent returns a context for writes that revoke access or free space. A catalog attempts those even on a full
// disk.
func MarkUrgent(ctx context.Context) context.Context {
	return context.WithValue(ctx, urgentKey{}, true)
}

// IsUrgent reports whether ctx is derived from [MarkUrgent].
func IsUrgent(ctx context.Context) bool { return ctx.Value(urgentKey{}) != nil }
