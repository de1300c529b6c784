package snapshot

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"runtime/debug"

	"tessera/internal/store/shard"
)

var errPanic = errors.New("internal error")

// RecoverFaults calls read, and converts a panic or a memory fault in a mapped file to an error for
// [DiagnoseCorruption]. Every goroutine that reads shards must use it.
func RecoverFaults(read func() error) (err error) {
	defer debug.SetPanicOnFault(debug.SetPanicOnFault(true))
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("%w: %v", errPanic, cause)
		}
	}()
	return read()
}

// RunGuarded calls read, which reads snapshots. If read fails because one of their shards is corrupt, it withdraws
// that shard and returns the corruption error.
func RunGuarded(ctx context.Context, read func() error, snapshots ...*Snapshot) error {
	return DiagnoseCorruption(ctx, RecoverFaults(read), snapshots...)
}

// DiagnoseCorruption verifies snapshots if err, from [RecoverFaults], may be caused by a corrupt shard. It returns
// the corruption error, or else err.
func DiagnoseCorruption(ctx context.Context, err error, snapshots ...*Snapshot) error {
	if !errors.Is(err, errPanic) && !errors.Is(err, shard.ErrCorrupt) {
		return err
	}
	var corruption error
	for _, s := range snapshots {
		corruption = errors.Join(corruption, s.Verify(ctx))
	}
	return cmp.Or(corruption, err)
}
