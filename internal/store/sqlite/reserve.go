package sqlite

import (
	"context"
	"errors"
	"io"
	"math/rand/v2"
	"os"
	"path/filepath"
	"syscall"

	sqlite3 "modernc.org/sqlite/lib"

	"tessera/internal/store/catalog"
)

// The reserve is a file that preallocates disk space for urgent writes on a full disk. It is released in steps,
// because other writers consume any free space.
const (
	reserveBytes = 2 << 20
	reserveStep  = 64 << 10
)

func (db *database) getReservePath() string { return filepath.Join(filepath.Dir(db.file), "reserve") }

// fillReserve restores the reserve to reserveBytes, if at least that much space remains free afterwards.
func (db *database) fillReserve() {
	if info, err := os.Stat(db.getReservePath()); err == nil && info.Size() == reserveBytes {
		return
	}
	f, err := os.OpenFile(db.getReservePath(), os.O_CREATE|os.O_WRONLY, 0o600)
	if err != nil {
		return
	}
	defer f.Close()
	size, _ := f.Seek(0, io.SeekEnd)
	// Random data, because a compressing file system would allocate no space for zeros.
	if _, err := io.CopyN(f, rand.NewChaCha8([32]byte{}), 2*reserveBytes-size); err == nil {
		size = reserveBytes
	}
	_ = f.Truncate(min(size, reserveBytes)) // the next Open retries
}

// releaseReserve frees reserveStep bytes if the reserve is larger than minBytes, and reports whether it did.
func (db *database) releaseReserve(minBytes int64) bool {
	info, err := os.Stat(db.getReservePath())
	return err == nil && info.Size() > minBytes && os.Truncate(db.getReservePath(), max(info.Size()-reserveStep, 0)) == nil
}

// retryOnFullDisk calls write. If ctx is urgent and the disk is full, it frees space and retries.
func (db *database) retryOnFullDisk(ctx context.Context, write func() error) error {
	err := write()
	if !IsDiskFull(err) || !catalog.IsUrgent(ctx) {
		return err
	}
	// A complete checkpoint makes the WAL's space reusable, but may itself need space.
	runCheckpoint := func() error {
		_, err := db.durablePool.ExecContext(context.WithoutCancel(ctx), "PRAGMA wal_checkpoint(PASSIVE)")
		return err
	}
	for IsDiskFull(runCheckpoint()) {
		if !db.releaseReserve(reserveBytes / 4) {
			break
		}
	}
	err = write()
	for IsDiskFull(err) && db.releaseReserve(0) {
		err = write()
	}
	return err
}

// IsDiskFull reports whether err, from SQLite or the operating system, may mean that a disk is full.
func IsDiskFull(err error) bool {
	code := getResultCode(err)
	return code == sqlite3.SQLITE_FULL || code == sqlite3.SQLITE_IOERR || errors.Is(err, syscall.ENOSPC) || errors.Is(err, syscall.EDQUOT)
}
