package sqlcatalog

import (
	"context"
	"crypto/sha256"
	"encoding/binary"
	"errors"
	"fmt"
	"time"

	"tessera/internal/store/catalog"
	"tessera/schema/record"
)

// A seal is one link of the audit log's hash chain. It covers the rows after the previous seal's lastRowID. Any
// process may append one, by a compare-and-swap on the newest seal, so all processes of a store share one chain.
type seal struct {
	number    int64
	lastRowID int64
	// newestAt is the latest timestamp of its rows.
	newestAt string
	// prunedBefore is the latest cutoff of any pruning, and firstNumber the oldest seal that pruning has retained.
	prunedBefore string
	firstNumber  int64
	// entries contains a sealEntry for each row, so that a row can be verified after its neighbors are pruned.
	entries            []byte
	previousHash, hash string
}

// A sealEntry is stored in big-endian binary form.
type sealEntry struct {
	RowID, UnixMilli int64
	Digest           [sha256.Size]byte
}

func newSealEntry(row *storedRow) sealEntry {
	return sealEntry{row.ID, parseTime(row.timestamp).UnixMilli(), row.computeDigest()}
}

// parseTime returns the zero time if text is not a result of formatTime.
func parseTime(text string) time.Time {
	t, _ := time.Parse(time.RFC3339, text)
	return t
}

const sealFields = "number, first_number, last_row_id, newest_at, pruned_before, entries, previous_hash, hash"

func bindSeal(s *seal) []any {
	return []any{&s.number, &s.firstNumber, &s.lastRowID, &s.newestAt, &s.prunedBefore, &s.entries, &s.previousHash, &s.hash}
}

func (s seal) computeHash() string {
	header := fmt.Appendf(nil, "%s\n%d\n%d\n%d\n%s\n%s\n", s.previousHash, s.number, s.firstNumber, s.lastRowID, s.newestAt, s.prunedBefore)
	return fmt.Sprintf("%x", sha256.Sum256(append(header, s.entries...)))
}

func (s seal) toHead() record.AuditHead { return record.AuditHead{Number: s.number, Hash: s.hash} }

// newSuccessor returns the seal of rows that follows s, without its hash.
func (s seal) newSuccessor(rows []storedRow) seal {
	next := seal{
		number: s.number + 1, firstNumber: max(s.firstNumber, 1), lastRowID: s.lastRowID,
		prunedBefore: s.prunedBefore, entries: []byte{}, previousHash: s.hash,
	}
	for _, row := range rows {
		next.entries, _ = binary.Append(next.entries, binary.BigEndian, newSealEntry(&row)) // a fixed-size struct cannot fail
		next.lastRowID, next.newestAt = row.ID, max(next.newestAt, row.timestamp)
	}
	return next
}

// getNewestSeal returns the zero value if there is no seal.
func (db *sqlCatalog) getNewestSeal(ctx context.Context) (seal, error) {
	newest, err := selectOne(ctx, db, bindSeal, "SELECT "+sealFields+" FROM audit_seals ORDER BY number DESC LIMIT 1")
	if errors.Is(err, catalog.ErrNotFound) {
		err = nil
	}
	return newest, err
}

// appendSeal sets the hash of s, and stores s and indexes its rows unless another process has changed the chain.
func (db *sqlCatalog) appendSeal(ctx context.Context, s *seal, rows []storedRow) (isAppended bool, err error) {
	s.hash = s.computeHash()
	update := newIndexUpdate(rows)
	err = db.runTransaction(ctx, Quick, func(tx Tx) error {
		insertedCount, err := tx.Exec("INSERT INTO audit_seals ("+sealFields+`) SELECT ?1, ?2, ?3, ?4, ?5, ?6, ?7, ?8
			WHERE ?7 = coalesce((SELECT hash FROM audit_seals ORDER BY number DESC LIMIT 1), '') ON CONFLICT DO NOTHING`,
			s.number, s.firstNumber, s.lastRowID, s.newestAt, s.prunedBefore, s.entries, s.previousHash, s.hash)
		if isAppended = insertedCount == 1; !isAppended {
			return err
		}
		return update.apply(tx)
	})
	return isAppended && err == nil, err
}

// rowsPerSeal bounds how long sealing holds SQLite's write lock, which every call needs.
const rowsPerSeal = 128

func (db *sqlCatalog) SealAuditRows(ctx context.Context) (head record.AuditHead, err error) {
	// Cancellation is checked between seals only, so that every call makes progress.
	dbCtx := context.WithoutCancel(ctx)
	remaskFlags, err := selectAll(dbCtx, db, BindValue[string], "SELECT value FROM settings WHERE name = ? AND value != ''", catalog.RemaskSetting)
	if err != nil || len(remaskFlags) > 0 {
		return head, err
	}
	for {
		newest, err := db.getNewestSeal(dbCtx)
		if err != nil {
			return head, err
		}
		head = newest.toHead()
		rows, err := db.listStoredRows(dbCtx, newAuditQuery(record.AuditFilter{AfterID: newest.lastRowID}), true, rowsPerSeal, 0)
		if len(rows) == 0 {
			return head, err
		}
		next := newest.newSuccessor(rows)
		isAppended, err := db.appendSeal(dbCtx, &next, rows)
		if isAppended {
			head = next.toHead()
		}
		if err != nil || isAppended && len(rows) < rowsPerSeal {
			return head, err
		}
		if err := ctx.Err(); err != nil {
			return head, err
		}
		YieldWriteLock()
	}
}

// sealPruning appends a seal that permits the deletion of the rows before cutoff, and returns its firstNumber.
func (db *sqlCatalog) sealPruning(ctx context.Context, cutoff string) (firstNumber int64, _ error) {
	for {
		newest, err := db.getNewestSeal(ctx)
		if err != nil {
			return 0, err
		}
		next := newest.newSuccessor(nil)
		next.prunedBefore = max(next.prunedBefore, cutoff)
		retained, err := SelectInMode(ctx, db, LongRead, BindValue[int64],
			"SELECT number FROM audit_seals WHERE newest_at >= ? ORDER BY number LIMIT 1", cutoff)
		if err != nil {
			return 0, err
		}
		next.firstNumber = max(next.firstNumber, min(next.number, append(retained, next.number)[0]))
		if isAppended, err := db.appendSeal(ctx, &next, nil); isAppended || err != nil {
			return next.firstNumber, err
		}
	}
}
