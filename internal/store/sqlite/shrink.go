package sqlite

import (
	"context"
	"math"

	"tessera/internal/store/sqlcatalog"
)

// Shrink releases as many free pages as it can without waiting for readers. SQLite reuses the others.
func (db *database) Shrink(ctx context.Context) {
	// A catalog created in format 1 needs one full VACUUM to enable incremental vacuuming.
	var needsVacuum bool
	_ = db.readRow("SELECT auto_vacuum = 0 AND 4 * freelist_count > page_count FROM pragma_auto_vacuum, pragma_freelist_count, pragma_page_count", &needsVacuum)
	if needsVacuum {
		_, _ = db.durablePool.ExecContext(ctx, "PRAGMA auto_vacuum = INCREMENTAL; VACUUM")
	}
	for previousCount := math.MaxInt; ctx.Err() == nil; sqlcatalog.YieldWriteLock() {
		var freePageCount int
		_ = db.readRow("PRAGMA freelist_count", &freePageCount)
		if freePageCount == 0 || freePageCount >= previousCount {
			break
		}
		previousCount = freePageCount
		_ = db.runWrite(ctx, func() error {
			_, err := db.quickPool.Exec("PRAGMA incremental_vacuum(128)")
			return err
		})
	}
	defer db.fillReserve()
	checkpointPool := db.newPool(1, "synchronous(FULL)")
	defer checkpointPool.Close()
	_, _ = checkpointPool.ExecContext(ctx, "PRAGMA busy_timeout = 100; PRAGMA wal_checkpoint(TRUNCATE)")
}
